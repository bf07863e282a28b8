"""Confirms each edge of the unstable gains by the eigenvalues on both sides of it.

The sweep over frequencies can find an edge that is only rounding: a double eigenvalue 0 moves by 1e-8 when
the Jacobian changes in its last digit.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from core.arrays import Floats
from core.conditions.gains import Margins
from core.steady.linearisation import Linearisation
from core.steady.solve import Part
from core.steady.stability import ZeroCriteria, spectrum_in_floats
from schemas.conditions import GainRange
from schemas.steady_states import Stability

_UNCONFIRMED = (
    "Some edges of the unstable gains come from the frequency response alone: with so many states, "
    "confirming them by eigenvalues would be too slow."
)
# How far from an edge, as a share of its gain, the eigenvalues are worked out.
_STEP = 0.01
# Rounding can move an edge from 0 to anywhere below this.
_NEAR_ZERO = 1e-4
# Of all the eigenvalue problems at one steady state: the sum of their sizes cubed.
_MOST_WORK = 5e8


class EdgeCheck:
    """At one steady state. If `skipped`, the work ran out, and some edges were passed unseen."""

    def __init__(self, linear: Linearisation, densities: Floats, criteria: ZeroCriteria) -> None:
        self._linear, self._densities, self._criteria = linear, densities, replace(criteria, tolerance=0.0)
        self._known: dict[tuple[bytes, float], Stability] = {}
        self.skipped = False

    def confirmed(self, margins: Margins | None, ids: Collection[str] | None = None) -> Margins | None:
        """For a gain on these processes, or on all. None where rounding decides."""
        edges = [
            edge for part in (margins.unstable if margins else ()) for edge in (part.low, part.high) if edge
        ]
        if margins is None or not edges:
            return margins
        linear, ranges = self._linear, margins.unstable
        if (len(self._known) + 2 * len(edges)) * len(linear.states) ** 3 > _MOST_WORK:
            self.skipped = True
            return margins if edges[0] > _NEAR_ZERO else None
        scaled = np.array(
            [ids is None or linear.processes[p].id in ids for p in linear.rate_gradients.owners]
        )

        def agrees(gain: float) -> bool:
            is_inside = any(part.low < gain < (part.high or np.inf) for part in ranges)
            return self._stability(scaled, gain) == ("unstable" if is_inside else "stable")

        step = min([_STEP, *((high / low - 1) / 3 for low, high in pairwise(edges))])
        failed = [edge for edge in edges if not (agrees(edge * (1 - step)) and agrees(edge * (1 + step)))]
        if not failed:
            return margins
        is_at_zero = failed[-1] < _NEAR_ZERO and failed == edges[: len(failed)]
        beyond = min([10 * _NEAR_ZERO, *(edge * (1 - step) for edge in edges[len(failed) :])])
        if not (is_at_zero and self._stability(scaled, 0.0) == "marginal" and agrees(beyond)):
            return None
        return Margins([_from_zero(part, beyond) for part in ranges if (part.high or np.inf) > beyond], False)

    @cached_property
    def _partials(self) -> Floats:
        return self._linear.partials(self._densities, max(self._criteria.radius, 1e-14))

    def _stability(self, scaled: np.ndarray, gain: float) -> Stability:
        key = scaled.tobytes(), float(f"{gain:.9g}")
        if key not in self._known:
            factors = np.append(np.ones(len(self._linear.processes)), np.where(scaled, gain, 1.0))
            gradients = self._linear.with_errors(self._partials * factors, self._densities)
            is_finite = np.isfinite(gradients).all()
            self._known[key] = (
                spectrum_in_floats(self._linear.changes, gradients, self._criteria)[0].stability
                if is_finite
                else "marginal"
            )
        return self._known[key]


class EdgeChecks:
    """The paper's conditions and the margins of regulation ask about the same edges."""

    def __init__(self) -> None:
        self._checks: dict[int, EdgeCheck] = {}

    def of(self, part: Part, densities: Floats) -> EdgeCheck:
        new = EdgeCheck(part.block.linear, densities, part.solution.criteria)
        return self._checks.setdefault(id(part.spectrum), new)

    @property
    def warnings(self) -> list[str]:
        return [_UNCONFIRMED] if any(check.skipped for check in self._checks.values()) else []


def _from_zero(part: GainRange, below: float) -> GainRange:
    return part.model_copy(update={"low": 0.0, "frequency": 0.0}) if part.low < below else part
