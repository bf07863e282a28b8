"""A small quadratic programme, by the primal active-set method (Nocedal and Wright 2006, section 16.5)."""

import numpy as np

from core.arrays import Floats


def maximise_quadratic(curvature: Floats, gradient: Floats, rows: Floats, slack: Floats) -> Floats:
    """The d that maximises gradient.d - d.curvature.d/2 where rows.d + slack >= 0, with slack >= 0."""
    # With a unit diagonal, rounding in one estimate does not swamp another.
    scales = 1 / np.sqrt(curvature.diagonal())
    curvature, gradient, rows = curvature * np.outer(scales, scales), gradient * scales, rows * scales
    norms = np.maximum(np.sqrt((rows * rows).sum(axis=1)), 1e-300)
    rows, slack = rows / norms[:, None], slack / norms
    step, working = np.zeros(len(gradient)), list[int]()
    for _ in range(4 * len(slack) + 1):
        basis = np.linalg.svd(rows[working])[2][len(working) :].T if working else np.eye(len(step))
        move = basis @ np.linalg.solve(basis.T @ curvature @ basis, basis.T @ (gradient - curvature @ step))
        closing = -(rows @ move)
        is_closing = closing > 1e-12 * np.abs(move).max(initial=0.0)
        shares = np.where(is_closing, np.maximum(slack + rows @ step, 0.0) / closing, np.inf)
        if shares.min(initial=1.0) < 1:
            working.append(int(shares.argmin()))
            step += shares.min() * move
            continue
        step += move
        if not working:
            break
        multipliers = np.linalg.lstsq(rows[working].T, curvature @ step - gradient)[0]
        if multipliers.min() >= 0:
            break
        del working[multipliers.argmin()]
    return np.asarray(step * scales)
