"""A small quadratic programme, by the primal active-set method (Nocedal and Wright 2006, section 16.5)."""

import numpy as np

from core.arrays import Floats
from core.linalg import solve


def maximise_quadratic(curvature: Floats, gradient: Floats, rows: Floats, slack: Floats) -> Floats:
    """The d that maximises gradient.d - d.curvature.d/2 where rows.d + slack >= 0, with slack >= 0."""
    if len(gradient) == 1:
        return np.array([_on_a_line(gradient[0] / curvature[0, 0], rows[:, 0], slack)])
    # With a unit diagonal, rounding in one estimate does not swamp another.
    scales = 1 / np.sqrt(curvature.diagonal())
    curvature, gradient, rows = curvature * (scales[:, None] * scales), gradient * scales, rows * scales
    move = solve(curvature, gradient)
    if (rows @ move + slack).min(initial=0.0) >= 0:
        return np.asarray(move * scales)
    norms = np.maximum(np.sqrt((rows * rows).sum(axis=1)), 1e-300)
    rows, slack = rows / norms[:, None], slack / norms
    step, working = np.zeros(len(gradient)), list[int]()
    for _ in range(4 * len(slack) + 1):
        share, blocking = _first_in_the_way(rows, slack + rows @ step, move)
        step += share * move
        if blocking is not None:
            working.append(blocking)
        elif not working:
            break
        else:
            multipliers = _multipliers(rows[working], curvature @ step - gradient)
            if multipliers.min() >= 0:
                break
            del working[multipliers.argmin()]
        move = _to_the_peak(curvature, gradient - curvature @ step, rows[working])
    return np.asarray(step * scales)


def _on_a_line(peak: float, rows: Floats, slack: Floats) -> float:
    for row, room in zip(rows.tolist(), slack.tolist(), strict=True):
        if row * peak + room < 0:
            peak = -room / row
    return peak


def _first_in_the_way(rows: Floats, slack: Floats, move: Floats) -> tuple[float, int | None]:
    """The share of the move that can be made, and the row that stops it there, if any."""
    share, blocking, rounding = 1.0, None, 1e-12 * max(map(abs, move.tolist()))
    for index, (opening, room) in enumerate(zip((rows @ move).tolist(), slack.tolist(), strict=True)):
        if -opening > rounding and (own := max(room, 0.0) / -opening) < share:
            share, blocking = own, index
    return share, blocking


def _to_the_peak(curvature: Floats, gradient: Floats, held: Floats) -> Floats:
    """Within the null space of the rows that are `held`."""
    if len(held) >= len(gradient):
        return np.zeros(len(gradient))
    basis = np.linalg.svd(held)[2][len(held) :].T if len(held) else np.eye(len(gradient))
    return basis @ solve(basis.T @ curvature @ basis, basis.T @ gradient)


def _multipliers(held: Floats, force: Floats) -> Floats:
    """Lagrange's. Each row has the length 1."""
    return held @ force if len(held) == 1 else np.asarray(np.linalg.lstsq(held.T, force)[0])
