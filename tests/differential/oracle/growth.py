"""Leading eigenvalues, and the matrix A(rho) of a type that feels only its own total."""

from collections import Counter
from functools import reduce

from flint import acb_mat, arb, ctx

from tests.differential.oracle.system import STEP, components


def leading_eigenvalue(rows):
    """A ball around the largest real part. It is not finite if the precision is too low."""
    parts = []
    for members in components([[not entry.is_zero() for entry in row] for row in rows]):
        block = [[rows[i][j] for j in members] for i in members]
        values = block[0] if len(block) == 1 else acb_mat(block).eig(multiple=True, nonstop=True)
        parts += [value.real for value in values]
    return reduce(arb.max, parts)


class CrowdedType:
    def __init__(self, system, members):
        self.system, self.members = system, members
        self.processes = [process for process in system.processes if process.source in members]
        self.influxes = [p for p in system.processes if p.source is None and p.products[0] in members]

    @property
    def feels_only_its_total(self):
        """Whether its rates name no other type, and stay as they are wherever its cells are put."""
        processes, size = self.processes + self.influxes, len(self.system.names)
        if not all(process.feels <= set(self.members) for process in processes):
            return False
        with ctx.workprec(256):
            return all(
                p.rate([arb(rho if i == filled else 0) for i in range(size)]).overlaps(
                    p.rate(self.spread(rho))
                )
                for rho in (1e-8, 1e-2, 1e4, 1e10)
                for filled in self.members[1:]
                for p in processes
            )

    def spread(self, rho, x=None):
        """The densities x, with the total rho in this type."""
        x = list(x or [arb(0)] * len(self.system.names))
        for i in self.members:
            x[i] = arb(rho) if i == self.members[0] else arb(0)
        return x

    def matrix(self, rho):
        x, place = self.spread(rho), self.members.index
        rows = [[arb(0)] * len(self.members) for _ in self.members]
        for process in self.processes:
            rate = process.rate(x)
            for i, count in process.change.items():
                if i in self.members:
                    rows[place(i)][place(process.source)] += count * rate
        return rows

    def mu(self, rho):
        with ctx.workprec(512):
            return leading_eigenvalue(self.matrix(rho))

    def mu_prime(self, rho, side=1):
        """From the right, or with side -1 from the left. The ball holds 0 if 4,900 digits find no sign."""
        for bits in (512, 2048, 16384):
            with ctx.workprec(bits):
                step = side * STEP * (rho or STEP)
                here, there = (leading_eigenvalue(self.matrix(at)) for at in (rho, rho + step))
                slope = (there - here) / step
            if slope > 0 or slope < 0:
                break
        return slope

    def derived_slopes(self, rho, side=1):
        """Of the paper's rates, by (kind, state, target)."""
        slopes, names = Counter(), self.system.names
        with ctx.workprec(4096):
            step = side * STEP * (rho or STEP)
            for process in (process for process in self.processes if process.feels):
                slope = (process.rate(self.spread(rho + step)) - process.rate(self.spread(rho))) / step
                state = names[process.source]
                daughters = [i for i in process.products if i in self.system.cells]
                slopes["lambda" if daughters else "gamma", state, None] += abs(len(daughters) - 1) * slope
                for i in daughters:
                    if i not in self.members:
                        slopes["gamma", state, None] += slope
                    elif i != process.source:
                        slopes["kappa", state, names[i]] += slope
        return slopes
