"""The clones that are large enough to be scored."""

import numpy as np

from core.arrays import Floats, finite_list
from schemas.clones import Scored

# Of the chances and of the mean; and the least that is asked of a mean that is their difference.
_PRECISION, _LEAST_PRECISION = 1e-9, 1e-4


def scored(table: Floats, mean: Floats, min_size: int, least: float = 0.0) -> Scored:
    """`table` has the chances by time and size, then that of all larger sizes. Below `least` they are 0."""
    sizes = np.arange(table.shape[1])
    kept = np.where(sizes >= min_size, table, 0.0)
    share = kept.sum(axis=1)
    known = np.where(share > 1e10 * least, share, np.nan)
    # Where the larger sizes count, their cells are what the others leave of the mean.
    left = mean - table[:, :min_size] @ sizes[:min_size]
    left = np.where(_PRECISION * mean < _LEAST_PRECISION * left, left, np.nan)
    cells = np.where(table[:, -1] <= _PRECISION * share, kept @ sizes, left)
    return Scored(
        min_size=min_size,
        share=np.minimum(share, 1.0).tolist(),
        probabilities=[finite_list(row) for row in kept[:, :-1] / known[:, None]],
        beyond=finite_list(kept[:, -1] / known),
        mean_size=finite_list(cells / known),
    )
