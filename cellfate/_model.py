"""A model, and where it is computed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat

from cellfate import _data, _display, _jobs
from cellfate._asking import RESULTS
from cellfate._calls import call, decoded, given
from cellfate._connection import Connection
from cellfate._errors import Error, refusal
from cellfate._plots import Plot
from cellfate._progress import Progress
from cellfate._reading import is_heeded
from cellfate._routes import Routes
from cellfate._transport import Request
from cellfate._values import ByName, encoded, plain
from cellfate._words import Digest, Note, cell_text, counted, listed, printable
from cellfate.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By the ending of a file's name.
MODEL_FORMATS: dict[str, Literal["yaml", "sbml"]] = {
    "yaml": "yaml",
    "yml": "yaml",
    "xml": "sbml",
    "sbml": "sbml",
}


class Model(Routes):
    """A cell-fate model, from `cellfate.load` or `Client.load`. Each question about it is a method.

    A method has the name of its route in the HTTP API, and takes the request's fields as keywords. Arrays,
    Series and DataFrames may stand for lists, dicts and rows. A refusal raises `cellfate.Error`.
    """

    def with_parameters(self, values: ByName[SupportsFloat] | None = None, /, **more: SupportsFloat) -> Model:
        """A copy with other values, as in `with_parameters(K=50)` or `with_parameters({"lambda": 2})`."""
        changes = plain({**({} if values is None else dict(values.items())), **more}, "/model/parameters")
        for name in changes.keys() - self.parameters.keys():
            near = get_close_matches(name, self.parameters, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Known: {listed(self.parameters) or 'none'}."
            raise refusal(f"Unknown parameter {name!r}. {hint}", at=f"/model/parameters/{name}")
        fields = super().to_dict() | {"parameters": self.parameters | changes}
        return Model(self._client, fields, self.interventions)

    def with_units(self, *, time: str | None = None, density: str | None = None) -> Model:
        """A copy whose rates are said to be in these units, as in `with_units(time="week")`.

        They label axes and sentences, and a fit converts its data's times to them. No rate is converted.
        """
        fields = super().to_dict()
        units = (fields.get("units") or {}) | given(time=time, density=density)
        return Model(self._client, fields | {"units": plain(units, "/model/units")}, self.interventions)

    def to_dict(self) -> dict[str, Any]:
        """A copy in plain dicts and lists, for `load`. It has `interventions` if the model has any."""
        return super().to_dict() | given(interventions=plain(self.interventions) or None)

    def export(self, format: Literal["sbml", "yaml"] = "sbml") -> str:
        """The text of a file that holds the model and its interventions."""
        body = encoded({"model": self, "interventions": self.interventions})
        return self._client._call(Request("POST", "/v1/models/export", body, {"format": format})).decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model and its interventions as .yaml, or in SBML as .xml."""
        file = Path(path).expanduser()
        if (format := MODEL_FORMATS.get(file.suffix[1:].lower())) is None:
            raise refusal(f"End the file's name with one of .{', .'.join(MODEL_FORMATS)}.")
        file.write_bytes(self.export(format).encode())

    def plot(self) -> Plot:
        """The picture of its lineage."""
        return self.validate().plot()

    def figure(self) -> Figure:
        """Its lineage as a new Matplotlib figure, to change, add to and save."""
        return self.validate().figure()

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        parts = [
            f"states {listed(self.states)}",
            counted(len(self.processes), "process", "es"),
            self._values(),
        ]
        if self.interventions:
            parts.append(counted(len(self.interventions), "intervention"))
        return printable(f"<Model{name}: {'; '.join(filter(None, parts))}>")

    def _repr_html_(self) -> str:
        words = [self.name or "Model", self.description or "", self._values()]
        words.append(listed(f"{name} = {formula}" for name, formula in self.definitions.items()))
        if self.interventions:
            words.append(f"Its simulations have {counted(len(self.interventions), 'intervention')}.")
        rows = [
            (one.id, one.from_ or "outside", " + ".join(one.to) or "nothing", one.rate, one.stages)
            for one in self.processes
        ]
        width = 5 if any(one.stages != 1 for one in self.processes) else 4
        table = Digest("", ("process", "from", "to", "rate", "stages")[:width], [row[:width] for row in rows])
        parts = [_display.words(words), _display.table(table)]
        with suppress(Error):
            parts.append(self.validate()._image(["lineage"]))
        return _display.whole(parts)

    def _values(self) -> str:
        return listed(f"{name} = {cell_text(value)}" for name, value in self.parameters.items())

    def _ask(self, route: str, fields: dict[str, Any]) -> Result:
        body, notes = self._request(route, fields)
        with self._client._progress(route.rpartition("/")[2]) as progress:
            if route.startswith("jobs/"):
                return self._job(route.removeprefix("jobs/"), body, notes, progress)._awaited(progress)
            content = call(self._client._transport, Request("POST", f"/v1/{route}", body), progress)
        return read_result(self._client, route, self.interventions, notes, decoded(content))

    def _submit(self, kind: str, fields: dict[str, Any]) -> _jobs.Job[Result]:
        body, notes = self._request(f"jobs/{kind}", fields)
        with self._client._progress(kind) as progress:
            return self._job(kind, body, notes, progress)

    def _job(self, kind: str, body: bytes, notes: list[str], progress: Progress) -> _jobs.Job[Result]:
        read = partial(read_result, self._client, f"jobs/{kind}", self.interventions, notes)
        return _jobs.Job(self._client, _jobs.submit(self._client._transport, kind, body, progress), read)

    def _request(self, route: str, fields: dict[str, Any]) -> tuple[bytes, list[str]]:
        """Its body, and how its tables were read."""
        if "model" in fields:
            raise refusal(
                "The model is the one whose method is called. Load another to ask about that.", at="/model"
            )
        fields = {name: value for name, value in fields.items() if value is not None}
        reader = _data.DataReader(self)
        method = route.rpartition("/")[2].replace("-", "_")
        keywords = getattr(getattr(Routes, method, None), "__annotations__", {})
        tables = {"estimate": _data.bounds, "data": reader.data_sets, "observed": reader.observed}
        tables |= dict.fromkeys(("predict", "candidates"), reader.data_sets)
        fields |= {
            name: read(fields[name]) for name, read in tables.items() if name in fields.keys() & keywords
        }
        if "interventions" in keywords:
            fields["interventions"] = self._interventions_for(fields.get("interventions"))
        elif route == "conditions":
            self._leave_interventions(
                "The verdict is that of the model before the file's interventions or events."
            )
        # Each data set has interventions of its own.
        elif "data" not in keywords and route != "models/validate":
            subject = f"A {method} job" if route.startswith("jobs/") else f"`{method}`"
            self._leave_interventions(f"{subject} does not use the file's interventions or events.")
        notes = [own for own in reader.notes if not is_heeded(own, fields.get("parts"))]
        return encoded({"model": self, **fields}), notes


def read_result(
    client: Connection, route: str, interventions: Iterable[Any], notes: list[str], fields: dict[str, Any]
) -> Result:
    """A model in it can be gone on with, where it came from. A comparison's `interventions` are by fit."""
    if "model" in fields:
        fields["model"] = Model(client, fields["model"], interventions)
    result = RESULTS.get(route, Result)(fields | _with_reading(fields, notes), route)
    for name, fit in fields.get("fits", {}).items():
        own = interventions[name] if isinstance(interventions, Mapping) else ()
        result["fits"][name] = read_result(client, "jobs/fit", own, [], fit)
    return result


def _with_reading(fields: Mapping[str, Any], reading: list[str]) -> dict[str, list[str]]:
    """A result's `warnings` and `notes`, with those on how its tables were read."""
    if not reading:
        return {}
    notes = [*fields.get("notes", []), *(str(text) for text in reading if isinstance(text, Note))]
    doubts = [text for text in [*fields["warnings"], *reading] if text not in notes]
    return {"warnings": doubts + notes, "notes": notes}
