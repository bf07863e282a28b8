"""The list of a model's non-negative steady states, with their stability."""

from contextlib import suppress

from flint import arb, ctx

from tests.differential.oracle import local, scan, search
from tests.differential.oracle.elimination import TooLarge
from tests.differential.oracle.growth import leading_eigenvalue
from tests.differential.oracle.rational import RationalSystem, is_rational
from tests.differential.oracle.system import System, Unsure


def steady_states(model, *, by_scan=False):
    """All of them, as [{densities, stability, leading_eigenvalue, exact}], by rising sum. Raises `Unsure`."""
    system = System(model)
    with ctx.workprec(2048):
        found = _distinct(system, scan.candidates(system) if by_scan else _candidates(system))
    return _sorted(_describe(system, x) for x in found)


def searched_states(model, size):
    """Those that a search finds. One entry stands for each `line`."""
    system, lines, points = System(model), {}, []
    with ctx.workprec(local.BITS):
        for x in _distinct(system, search.candidates(system, size)):
            support = tuple(density.is_zero() for density in x)
            if support not in lines and local.lies_on_a_line(system, x):
                lines[support] = x
            elif support not in lines:
                points.append(x)
    found = [describe_locally(system, x, line=True) for x in lines.values()]
    return _sorted(found + [describe_locally(system, x, line=False) for x in points])


def describe_locally(system, x, *, line):
    values = local.eigenvalues(system, x)
    leading = max((value.real for value in values), default=0.0)
    return _entry(system, x, local.stability_of(values, on_a_line=line), leading) | {"line": line}


def exactly(state):
    """The densities of all species, in many digits."""
    with ctx.workprec(local.BITS):
        return [arb(text).mid() for text in state["exact"]]


def _sorted(states):
    return sorted(states, key=lambda state: sum(state["densities"].values()))


def _candidates(system):
    if is_rational(system):
        with suppress(TooLarge):
            return list(RationalSystem(system).candidates())
    return scan.candidates(system)


def _distinct(system, candidates):
    found = []
    for x in candidates:
        if system.is_steady(x) and not any(_same(x, other) for other in found):
            found.append(x)
    return found


def _same(x, y):
    return all(abs(a - b) <= 1e-50 * a for a, b in zip(x, y, strict=True))


def _entry(system, x, stability, leading):
    if not all(density.is_zero() or 1e-290 < density < 1e290 for density in x):
        raise Unsure("a density is beyond the range of a float")
    return {
        "densities": system.folded(map(float, x)),
        "stability": stability,
        "leading_eigenvalue": float(leading),
        "exact": [density.mid().str(90, radius=False, more=True) for density in x],
    }


def _describe(system, x):
    for bits in (768, 4096):
        with ctx.workprec(bits):
            leading = leading_eigenvalue(system.jacobian(x))
        # A smaller one could be the error of the difference quotients. The empty tissue's can be exact.
        if abs(leading) > 1e-45 or (leading.is_zero() and all(density.is_zero() for density in x)):
            stability = "stable" if leading < 0 else "unstable" if leading > 0 else "marginal"
            return _entry(system, x, stability, leading)
    raise Unsure("a leading eigenvalue is zero, or nearly")
