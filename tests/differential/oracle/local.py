"""The steady state close to some densities: its digits, whether it lies on a line, and its eigenvalues."""

import numpy as np
from flint import acb_mat, arb, arb_mat, ctx

from tests.differential.oracle.system import components

BITS = 768
# Below this share of the largest, the difference quotients do not tell an eigenvalue from 0.
NEGLIGIBLE = 1e-26


def _linearised(system, x, present):
    """The residuals, and their Jacobian by the logarithms of the densities. Each row is of order 1."""
    (net, turnover), jacobian = system.flows(x), system.jacobian(x)
    rows = [(net[i], turnover[i], [jacobian[i][j] * x[j] for j in present]) for i in present]
    for weights, value in system.totals:
        terms = [weights[j] * x[j] for j in present]
        rows.append((sum(terms, -arb(value)), abs(arb(value)), terms))
    rows = [(net, (size + sum(map(abs, row))).mid(), row) for net, size, row in rows]
    rows = [(net, arb(1) if size.is_zero() else size, row) for net, size, row in rows]
    residuals = arb_mat([[(net / size).mid()] for net, size, _ in rows])
    return residuals, arb_mat([[(entry / size).mid() for entry in row] for _, size, row in rows])


def refined(system, x):
    """By Levenberg and Marquardt's method, which also settles on a line. None unless one is close by."""
    present, x = [i for i, density in enumerate(x) if not density.is_zero()], list(x)
    with ctx.workprec(BITS):
        for _ in range(14 if present else 0):
            residuals, jacobian = _linearised(system, x, present)
            misfit = sum(r * r for r in residuals.entries()).mid()
            if not all(entry.is_finite() for entry in (misfit, *jacobian.entries())):
                return None
            if misfit < arb(10) ** -360:
                break
            normal = jacobian.transpose() * jacobian
            for k in range(len(present)):
                normal[k, k] += misfit + 1e-100
            steps = normal.solve(jacobian.transpose() * residuals, nonstop=True, algorithm="approx").entries()
            if not all(abs(step) < 0.02 for step in steps):
                return None
            for i, step in zip(present, steps, strict=True):
                x[i] = (x[i] * (-step).exp()).mid()
        else:
            if present:
                return None
        return x if system.is_steady(x) else None


def refined_from(system, by_name):
    """The densities say nothing of the stages, so those first settle at the rates that they give."""
    x = list(map(arb, system.spread(by_name)))
    with ctx.workprec(BITS):
        for _ in range(60 if len(x) > len(by_name) else 0):
            for i in range(len(x)):
                net, turnover = (flows[i] for flows in system.flows(x))
                x[i] = x[i] if turnover.is_zero() else (x[i] * (turnover + net) / (turnover - net)).mid()
            sums = system.folded(map(float, x))
            factors = system.spread({name: by_name[name] / (sums[name] or 1) for name in sums}, evenly=False)
            x = [(density * factor).mid() for density, factor in zip(x, factors, strict=True)]
    return refined(system, x)


def lies_on_a_line(system, x):
    """Whether the same species can also rest close by, at the same conserved totals."""
    present = [i for i, density in enumerate(x) if not density.is_zero()]
    if not present:
        return False
    with ctx.workprec(BITS):
        jacobian = np.array([list(map(float, row)) for row in _linearised(system, x, present)[1].tolist()])
        _, values, directions = np.linalg.svd(jacobian)
        for sign in (1, -1) if values[-1] < 1e-12 else ():
            moved = list(x)
            for i, share in zip(present, directions[-1].tolist(), strict=True):
                moved[i] = (x[i] * (1 + sign * 1e-3 * share)).mid()
            if (other := refined(system, moved)) and any(abs(other[i] / x[i] - 1) > 1e-4 for i in present):
                return True
    return False


def ends_a_line(system, x, line):
    """Whether it has some of the line's species and no other, and a zero eigenvalue."""
    fewer = all(own.is_zero() or not other.is_zero() for own, other in zip(x, line, strict=True))
    return fewer and not all(density.is_zero() for density in x) and _has_zero(system, x)


def _has_zero(system, x):
    values = eigenvalues(system, x)
    return any(abs(value) <= NEGLIGIBLE * max(map(abs, values)) for value in values)


def eigenvalues(system, x, gains=None):
    """By rising size, without the zeros of conserved totals. `gains` are those of `System.jacobian`."""
    with ctx.workprec(BITS):
        rows, values = system.jacobian(x, gains), []
    with ctx.workprec(256):
        for members in components([[not entry.is_zero() for entry in row] for row in rows]):
            block = [[rows[i][j].mid() for j in members] for i in members]
            values += map(complex, block[0] if len(block) == 1 else acb_mat(block).eig(algorithm="approx"))
    return sorted(values, key=abs)[len(system.totals) :]


def stability_of(values, *, on_a_line=False):
    """None where a real part is too near 0 to tell."""
    zero, leading = NEGLIGIBLE * max(map(abs, values), default=0), max((v.real for v in values), default=-1)
    # At a density of 0, a difference quotient leaves this much of a rate whose derivative is 0.
    if leading > max(zero, 1e-200):
        return "unstable"
    return "marginal" if on_a_line else "stable" if leading < -zero else None
