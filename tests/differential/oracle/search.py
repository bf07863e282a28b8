"""Candidates for the steady states of any model, from many starts for each set of survivors.

It may miss some. So it can show that a list is not complete, but never that it is.
"""

from itertools import product

import numpy as np
from flint import arb

from tests.differential.oracle.local import refined
from tests.differential.oracle.system import Process, Unsure, as_python, nodes

STARTS, ITERATIONS = 48, 45
MOST_REFINED = 10
ARRAYS = {"switch": lambda test, a, b: np.where(test > 0, a, b), "clipped": np.asarray}
ARRAYS |= {name: getattr(np, name) for name in ("exp", "tanh", "log", "sqrt")}


def candidates(system, size):
    """`size` is a density near which the rates bend."""
    with np.errstate(all="ignore"):
        return list(_Search(system, size).states())


def _has_cancelled(process, x):
    """Whether a rate is 0 only as 1 - tanh(1000) is, even in many digits."""
    has_cells = process.source is None or not x[process.source].is_zero()
    arguments = [node[1] for node in nodes(process.tree) if node[0] == "tanh"]
    is_saturated = any(abs(Process(None, [], tree, None).rate(x)) > 100 for tree in arguments)
    return has_cells and is_saturated and process.rate(x).is_zero()


class _Search:
    def __init__(self, system, size):
        self._system, self._size = system, size
        source, numbers = as_python([process.tree for process in system.processes])
        self._rates = eval(source, ARRAYS | {"n": [int(q.p) / int(q.q) for q in numbers]})
        count = len(system.names)
        self._changes = np.array([[p.change.get(i, 0) for p in system.processes] for i in range(count)])
        self._sources = [count if p.source is None else p.source for p in system.processes]
        self._random = np.random.default_rng(0)

    def _fluxes(self, x):
        """For a column of densities for each point."""
        cells = np.vstack([x, np.ones(x.shape[1])])[self._sources]
        rates = np.empty_like(cells)
        for row, rate in enumerate(self._rates(np.maximum(x, 1e-60 * self._size))):
            rates[row] = rate
        return np.where(cells == 0, 0.0, cells * rates)

    def states(self):
        count = len(self._system.names)
        if count > 12:
            raise Unsure("there are too many sets of survivors")
        sure = [
            (p.source, p.products) for p in self._system.processes if not p.feels and p.source is not None
        ]
        for present in product((False, True), repeat=count):
            if all(present[i] for source, products in sure if present[source] for i in products):
                yield from self._with_only(np.array(present))

    def _with_only(self, present):
        if not present.any():
            yield [arb(0)] * len(present)
            return
        spreads = self._random.choice([1.0, 2.5, 5.0], STARTS)
        logs = self._random.normal(size=(present.sum(), STARTS)) * spreads
        logs += self._random.normal(size=STARTS) * spreads
        x = self._densities(logs, present)
        fluxes = np.nan_to_num(self._fluxes(x))
        gross = np.abs(self._changes) @ np.abs(fluxes)
        # A start is of use only if it sends next to nothing into the empty states.
        closed = (gross[~present] <= 1e-20 * gross.max(axis=0)).all(axis=0)
        if not closed.any():
            return
        per_cell = np.abs(self._changes[present][:, :, None] * fluxes) / x[present][:, None]
        typical = np.quantile(per_cell, 0.75, axis=2)
        pace = np.where(typical > 0, typical, np.inf).min(axis=1, initial=1e100)
        found = self._solved(logs, present, np.where(pace < 1e100, pace, 1.0)[:, None])
        found = found[:, np.argsort(np.abs(found).max(axis=0))]
        for _ in range(MOST_REFINED):
            if not found.size:
                return
            start = self._densities(found[:, :1], present)[:, 0]
            found = found[:, np.abs(found - found[:, :1]).max(axis=0) > 1e-3]
            point = refined(self._system, list(map(arb, start.tolist())))
            if point and not any(_has_cancelled(process, point) for process in self._system.processes):
                yield point

    def _densities(self, logs, present):
        x = np.zeros((len(present), logs.shape[1]))
        x[present] = self._size * np.exp(logs)
        return x

    def _residuals(self, logs, present, pace):
        """log(gain / loss), with a turnover added to both, for a state whose flow is all one way."""
        x, changes = self._densities(logs, present), self._changes[present]
        fluxes = self._fluxes(x)
        forward, backward = np.maximum(fluxes, 0), np.maximum(-fluxes, 0)
        up, down = np.maximum(changes, 0), np.maximum(-changes, 0)
        gain, loss = up @ forward + down @ backward, down @ forward + up @ backward
        rows = [np.log1p((gain - loss) / (loss + pace * x[present]))]
        for weights, value in self._system.totals:
            weights, value = np.array(weights, dtype=float), int(value.p) / int(value.q)
            above, below = np.maximum(weights, 0) @ x, np.maximum(-weights, 0) @ x
            rows.append(np.log((above + max(-value, 0)) / (below + max(value, 0)))[None])
        return np.vstack(rows)

    def _solved(self, logs, present, pace):
        """By Levenberg and Marquardt's method, with forward differences. A column for each solution."""
        size, solved = len(logs), [logs[:, :0]]
        shifts = 1e-7 * np.eye(size, size + 1, 1)
        for iteration in range(ITERATIONS):
            values = self._residuals((logs[:, :, None] + shifts[:, None]).reshape(size, -1), present, pace)
            values = values.reshape(len(values), -1, size + 1).transpose(1, 0, 2)
            residuals, jacobian = values[..., :1], (values[..., 1:] - values[..., :1]) / 1e-7
            misfit = np.abs(residuals).max(axis=(1, 2))
            alive = np.isfinite(values).all(axis=(1, 2)) & (np.abs(logs).max(axis=0) < 200)
            solved.append(logs[:, alive & (misfit < 1e-12)])
            going = alive & (misfit >= 1e-12)
            if not going.any():
                break
            jacobian, transposed = jacobian[going], jacobian[going].transpose(0, 2, 1)
            normal = transposed @ jacobian
            damping = 1e-14 * normal.max(axis=(1, 2)) + 1e-3 * np.minimum(misfit[going], 1) ** 2
            normal += damping[:, None, None] * np.eye(size)
            steps = np.linalg.solve(normal, transposed @ residuals[going])[..., 0].T
            longest = self._random.uniform(0.3, 1, steps.shape[1]) * (4 if iteration < 25 else 1)
            logs = logs[:, going] - steps * np.minimum(1, longest / np.abs(steps).max(axis=0))
        return np.hstack(solved)
