"""What the client and the command know of each kind of data set."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

DataKind = Literal["clones", "time_course", "label_course", "divisions", "intensities"]


class Kind(NamedTuple):
    # The field that holds its rows, and the columns that a row must and may have.
    rows: str
    required: str
    optional: str
    # The fields that say how the experiment was done.
    experiment: str


_CHASE = "labelled initial interventions synchronised"
KINDS: dict[str, Kind] = {
    "clones": Kind(
        "counts",
        "time size clones",
        "up_to or_more animal",
        "start counted min_size synchronised mutant delay space parts",
    ),
    "time_course": Kind("values", "time quantity value", "sd", "initial noise synchronised interventions"),
    "label_course": Kind("values", "time quantity value", "sd", f"measure pools scale noise {_CHASE}"),
    "divisions": Kind("counts", "time divisions cells", "or_more animal", f"counted {_CHASE}"),
    "intensities": Kind("values", "time intensity animal", "", f"counted {_CHASE}"),
}


def likeliest_kind(data: Mapping[str, Any]) -> str | None:
    """Of a data set that names none: the first kind that has most of its fields, and of its rows' columns."""

    def agreement(name: str) -> int:
        kind, rows = KINDS[name], data[KINDS[name].rows]
        first = rows[0] if isinstance(rows, list) and rows else getattr(rows, "columns", ())
        columns = first if isinstance(first, Iterable) else ()
        return len(data.keys() & set(kind.experiment.split())) + len(
            {*map(str, columns)} & {*kind.required.split()}
        )

    return max((name for name, kind in KINDS.items() if kind.rows in data), key=agreement, default=None)


def experiment_fields(data: Mapping[str, Any]) -> list[str]:
    kind = KINDS.get(str(data.get("kind")))
    return kind.experiment.split() if kind else []
