"""Candidates for the steady states of types that feel their own totals, by a scan of each total.

With u the type's supply, A x + u = 0 and sum(x) = rho have a solution only where the bordered matrix
[[A, u], [1, -rho]] is singular.
"""

from itertools import pairwise

from flint import arb, arb_mat, ctx

from tests.differential.oracle.growth import CrowdedType
from tests.differential.oracle.roots import refine
from tests.differential.oracle.system import Unsure

DENSE = [10 ** ((k + 0.37) / 25) for k in range(-9 * 25, 15 * 25)]
GRID = [*(1.1 * 10.0**k for k in range(-300, -30, 10)), *(1.1 * 10.0**k for k in range(-30, -9))]
GRID += [*DENSE, *(1.1 * 10.0**k for k in range(15, 60))]


def candidates(system):
    found = [[arb(0)] * len(system.names)]
    for members in system.types:
        crowded = CrowdedType(system, members)
        if not crowded.feels_only_its_total:
            raise Unsure("types regulate one another, and elimination does not serve")
        found = [x for above in found for x in _Scan(crowded, above).states()]
    return found


class _Scan:
    """Of one type, below types that rest at the densities `above`."""

    def __init__(self, crowded, above):
        self._crowded, self._above, self._members = crowded, above, crowded.members
        self._feeds = [
            process
            for process in crowded.system.processes
            if process.source not in self._members and set(process.products) & set(self._members)
        ]

    def _supply(self, rho):
        x = self._crowded.spread(rho, self._above)
        fluxes = [(p, p.flux(x if p.source is None else self._above)) for p in self._feeds]
        return [sum((p.change.get(i, 0) * flux for p, flux in fluxes), arb(0)) for i in self._members]

    def _bordered(self, rho):
        rows = [[*row, u] for row, u in zip(self._crowded.matrix(rho), self._supply(rho), strict=True)]
        return [*rows, [arb(1)] * len(rows) + [-arb(rho)]]

    def _determinant(self, rho):
        return arb_mat(self._bordered(rho)).det() / rho

    def _sample(self, rho):
        for bits in (256, 4096):
            with ctx.workprec(bits):
                value = self._determinant(rho)
            if value.rel_accuracy_bits() > 40 and not value.is_zero():
                return value
        if DENSE[0] <= rho <= DENSE[-1]:
            raise Unsure("the scan met a value with no sign")
        return None

    def _dip(self, low, high, side):
        """A sample of the other sign, if two roots hide between low and high."""
        for _ in range(45):
            a, b = low * (high / low) ** 0.45, low * (high / low) ** 0.55
            at_a, at_b = self._sample(a), self._sample(b)
            if at_a is None or at_b is None:
                break
            if side * at_a < 0:
                return [(a, at_a)]
            low, high = (low, b) if side * at_a < side * at_b else (a, high)
        return []

    def states(self):
        if all(u.is_zero() for u in self._supply(0)):
            yield self._above
        samples = [(rho, value) for rho in GRID if (value := self._sample(rho)) is not None]
        for (low, a), (_, b), (high, c) in list(zip(samples, samples[1:], samples[2:], strict=False)):
            if a / b > 1 and c / b > 1 and (a + c) / b > 2.001:
                samples += self._dip(low, high, 1 if b > 0 else -1)
        for (low, a), (high, b) in pairwise(sorted(samples, key=lambda sample: sample[0])):
            if a * b < 0:
                yield from self._composition(refine(self._determinant, arb(low), arb(high)))

    def _composition(self, rho):
        """One row is redundant, but to drop a rare state's own would lose that state."""
        rows = self._bordered(rho)
        for dropped in range(len(self._members)):
            kept = rows[:dropped] + rows[dropped + 1 :]
            left, right = arb_mat([row[:-1] for row in kept]), arb_mat([[-row[-1]] for row in kept])
            shares = left.solve(right, nonstop=True).entries()
            if any(share < -1e-100 * rho for share in shares):
                return
            if all(share.rel_accuracy_bits() > 300 and share >= 0 for share in shares):
                x = list(self._above)
                for i, share in zip(self._members, shares, strict=True):
                    x[i] = share.mid()
                net, turnover = self._crowded.system.flows(x)
                if all(abs(net[i]) <= 1e-70 * turnover[i] for i in self._members):
                    yield x
                    return
        raise Unsure("a composition could not be resolved")
