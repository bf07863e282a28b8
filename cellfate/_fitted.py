"""What a finished fit can go on to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from cellfate import _display
from cellfate._errors import refusal
from cellfate._kinds import KINDS
from cellfate._shown import Shown
from cellfate._values import plain
from cellfate._words import counted

# Of a fit's data sets, those that are predicted unless a `kind` is named.
_PLANNED_KINDS = ("clones", "time_course", "label_course")


def repeated(result: Mapping[str, Any]) -> dict[str, Any]:
    """The request of a plain result. It starts at the peak that was found, so that it cannot end lower."""
    options = result["provenance"]["options"]
    estimate = {
        name: own if "among" in own else own | {"start": result["estimates"][name]["value"]}
        for name, own in options["estimate"].items()
    }
    seed = result["provenance"]["seed"]
    return {"model": result["model"], "estimate": estimate, "data": options["data"], "seed": seed}


def like_the_data(data: list[dict[str, Any]], fields: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A planned set for each data set, with these fields changed. A `kind` or a `name` picks among them."""
    wanted = [fields["kind"]] if "kind" in fields else _PLANNED_KINDS
    sets = [own for own in data if own.get("kind") in wanted]
    sets = [own for own in sets if own.get("name") == fields.get("name", "")] or sets
    planned = []
    for own in sets:
        changed = {name: value for name, value in own.items() if name != KINDS[own["kind"]].rows} | dict(
            fields
        )
        if isinstance(more := fields.get("parameters"), Mapping):
            changed["parameters"] = {**own.get("parameters", {}), **more}
        planned.append(changed)
    return planned or [dict(fields)]


class Fitted(Shown):
    def _words(self) -> str:
        # The estimates are in the table that follows.
        count = len(self["estimates"])
        lines = [counted(count, "estimate"), *self._headline()[1 + count :]]
        return _display.words(lines, self._doubts(), self.notes)

    def predict(self, planned: Any = None, /, **fields: Any) -> Self:
        """The fit again, with `predictions`: what it implies of experiments that were not done, with bands.

        `fit.predict(times=[12, 24])` takes each data set's experiment on to other times, and further
        keywords change that experiment, as `initial` or `parameters` do. A `kind` or a `name` picks among the
        data sets. See the bands with `plot("predictions")` and `to_pandas("predictions")`.

        Args:
            planned: In place of keywords, one planned set or a list: data sets with `times` in place of
                their measurements.
        """
        if planned is None and fields.keys() == {"predict"}:
            planned = fields.pop("predict")
        if (planned is None) == (not fields):
            raise refusal("Give either `times=...` and other keywords, or planned sets.", at="/predict")
        request = repeated(plain(self))
        del request["model"]
        predict = like_the_data(request["data"], fields) if fields else planned
        result: Self = self["model"].fit(**request, predict=predict)
        return result
