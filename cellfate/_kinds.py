"""What the client and the command know of each kind of data set."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

DataKind = Literal["clones", "time_course"]


class Kind(NamedTuple):
    # The field that holds its rows, and the columns that a row must and may have.
    rows: str
    required: str
    optional: str
    # The fields that say how the experiment was done.
    experiment: str


# A data set with no `kind` has the first whose `rows` it has.
KINDS: dict[str, Kind] = {
    "clones": Kind(
        "counts", "time size clones", "up_to or_more animal", "start counted min_size synchronised"
    ),
    "time_course": Kind("values", "time quantity value", "sd", "initial noise synchronised interventions"),
}


def experiment_fields(data: Mapping[str, Any]) -> list[str]:
    kind = KINDS.get(str(data.get("kind")))
    return kind.experiment.split() if kind else []
