"""Array types, and arrays as JSON."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complex = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def spans_between(times: Floats) -> list[float]:
    """From 0 to the first, and from each to the next."""
    return [end - start for start, end in pairwise([0.0, *times.tolist()])]


def spread_places(length: int, most: int) -> list[int]:
    """At most so many places, evenly through a list of this length, and its last among them."""
    return sorted(round(place) for place in np.linspace(length - 1, 0, min(length, most)).tolist())


def finite_or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def finite_values(values: dict[str, float]) -> dict[str, float | None]:
    return {name: finite_or_none(value) for name, value in values.items()}


def finite_list(values: Floats) -> list[float | None]:
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))


def encoded(values: Mapping[str, Any]) -> dict[str, Any]:
    """An array goes as its bytes: they are exact, quick, and may be NaN, which JSON's numbers may not."""
    return {
        name: {"type": own.dtype.str, "shape": list(own.shape), "bytes": b64encode(own.tobytes()).decode()}
        if isinstance(own, np.ndarray)
        else own
        for name, own in values.items()
    }


def decoded(data: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: np.frombuffer(b64decode(own["bytes"]), own["type"]).reshape(own["shape"]).copy()
        if isinstance(own, dict)
        else own
        for name, own in data.items()
    }
