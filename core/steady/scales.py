"""The densities at which something happens in a model, so that no search assumes a unit."""

import numpy as np

from core.arrays import Floats
from core.steady.linearisation import Linearisation

_TRIED = 10.0 ** np.arange(-60, 60.1, 0.5)


def density_scales(field: Linearisation, densities: Floats) -> Floats:
    """Densities at which a rate, or the turnover of a state, bends away from a power law.

    The field's own states are set to each trial density; the others keep theirs.
    """
    table = np.tile(densities, (len(_TRIED), 1))
    table[:, field.states] = _TRIED[:, None]
    # Simplified, or the density at which 1 - p rounds to 0 would pass for a scale.
    rates = field.rates(table)
    turnover = np.nan_to_num(np.abs(field.cells(table) * rates), posinf=1e300) @ np.abs(field.changes).T
    logs = np.log(np.clip(np.abs(np.hstack([rates, turnover])), 1e-300, 1e300))
    bends = np.abs(np.diff(logs, n=2, axis=0)) > 0.1
    # Far from where it starts, an exponential bends ever more, and a power law overflows.
    ordinary = np.abs(logs) < 200
    bends &= ordinary[:-2] | ordinary[1:-1] | ordinary[2:]
    scales: Floats = _TRIED[1:-1][bends.any(axis=1)]
    return scales if len(scales) else np.ones(1)
