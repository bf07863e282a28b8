"""The whole list of a model's non-negative steady states, with their stability."""

from contextlib import suppress

from flint import ctx

from tests.differential.oracle import scan
from tests.differential.oracle.elimination import TooLarge
from tests.differential.oracle.growth import leading_eigenvalue
from tests.differential.oracle.rational import RationalSystem, is_rational
from tests.differential.oracle.system import System, Unsure


def steady_states(model, *, by_scan=False):
    """[{densities, stability, leading_eigenvalue}], by rising sum of densities. Raises `Unsure`."""
    system = System(model)
    found = []
    with ctx.workprec(2048):
        for x in scan.candidates(system) if by_scan else _candidates(system):
            if system.is_steady(x) and not any(_same(x, other) for other in found):
                found.append(x)
    return sorted((_describe(system, x) for x in found), key=lambda state: sum(state["densities"].values()))


def _candidates(system):
    if is_rational(system):
        with suppress(TooLarge):
            return list(RationalSystem(system).candidates())
    return scan.candidates(system)


def _same(x, y):
    return all(abs(a - b) <= 1e-50 * a for a, b in zip(x, y, strict=True))


def _describe(system, x):
    if not all(density.is_zero() or 1e-290 < density < 1e290 for density in x):
        raise Unsure("a density is beyond the range of a float")
    for bits in (768, 4096):
        with ctx.workprec(bits):
            leading = leading_eigenvalue(system.jacobian(x))
        # A smaller one could be the error of the difference quotients. The empty tissue's can be exact.
        if abs(leading) > 1e-45 or (leading.is_zero() and all(density.is_zero() for density in x)):
            return {
                "densities": dict(zip(system.names, map(float, x), strict=True)),
                "stability": "stable" if leading < 0 else "unstable" if leading > 0 else "marginal",
                "leading_eigenvalue": float(leading),
            }
    raise Unsure("a leading eigenvalue is zero, or nearly")
