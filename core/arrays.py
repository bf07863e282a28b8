"""Array types."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def finite_values(values: dict[str, float]) -> dict[str, float | None]:
    return {name: finite_or_none(value) for name, value in values.items()}


def finite_list(values: Floats) -> list[float | None]:
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))
