import json
import math

import numpy as np
from pydantic import Field

from schemas.base import Output
from service.jobs import pieces


class Part(Output):
    source: str = Field(alias="from")
    values: list[float | None]


class Whole(Output):
    parts: list[Part | None]
    by_name: dict[str, list[list[float]]]
    many: list[Part] = Field(alias="all")
    count: int


def whole(series):
    parts = [None, Part.model_construct(source='é"', values=series), Part(source="", values=[])]
    many = [Part(source="S", values=[math.inf])] * 6000
    return Whole.model_construct(parts=parts, by_name={"<β>\n": [[0.5] * 15_000, []]}, many=many, count=1)


def test_the_pieces_are_small_and_make_up_what_pydantic_writes():
    series = np.random.default_rng(1).normal(size=100_001) ** 31
    series[[0, 9_999, 10_000]] = np.nan, np.inf, -0.0
    for values in (series, series.tolist(), series[:0], series[:3]):
        found = list(pieces.result_pieces(whole(values)))
        assert "".join(found) == whole(list(map(float, values))).model_dump_json()
        assert max(map(len, found)) < 2 * pieces.PIECE_CHARACTERS


def test_large_data_keep_their_bits():
    table = np.random.default_rng(1).normal(size=(2, 220_000))
    data = {"table": table, "count": 2**70, "end": math.inf, "none": None}
    text = pieces.write_data(data)
    assert len(text) > 8e6
    assert pieces.read_data(text) == json.loads(text) == data | {"table": table.tolist()}
