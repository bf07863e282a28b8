"""A model, and where it is computed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat

from cellfate import _data, _display, _jobs
from cellfate._calls import call, decoded, given
from cellfate._errors import refusal, warn
from cellfate._findings import listed
from cellfate._progress import Progress
from cellfate._routes import RESULTS, Routes
from cellfate._transport import Request
from cellfate._values import ByName, encoded, plain
from cellfate.results import Intervention, Result

if TYPE_CHECKING:
    from cellfate._client import Client

# By the ending of a file's name.
MODEL_FORMATS: dict[str, Literal["yaml", "sbml"]] = {
    "yaml": "yaml",
    "yml": "yaml",
    "xml": "sbml",
    "sbml": "sbml",
}
_TIME_COURSES = ("jobs/ode", "jobs/gillespie")


class Model(Routes):
    """A cell-fate model, from `cellfate.load` or `Client.load`. Each question about it is a method.

    A method has the name of its route in the HTTP API, and takes the request's fields as keywords. Arrays,
    Series and DataFrames may stand for lists, dicts and rows. A refusal raises `cellfate.Error`.
    """

    def __init__(self, client: Client, fields: Mapping[str, Any], interventions: Iterable[Any] = ()) -> None:
        super().__init__(fields)
        self._client = client
        self._interventions = [Intervention(plain(one)) for one in interventions]

    @property
    def interventions(self) -> list[Intervention]:
        """Those of its file, or its SBML events. Time courses use them, unless a call gives others."""
        return self._interventions

    def with_parameters(self, values: ByName[SupportsFloat] | None = None, /, **more: SupportsFloat) -> Model:
        """A copy with other values, as in `with_parameters(K=50)` or `with_parameters({"lambda": 2})`."""
        changes = plain({**({} if values is None else dict(values.items())), **more}, "/model/parameters")
        for name in changes.keys() - self.parameters.keys():
            near = get_close_matches(name, self.parameters, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Known: {listed(self.parameters) or 'none'}."
            raise refusal(f"Unknown parameter {name!r}. {hint}", at=f"/model/parameters/{name}")
        fields = super().to_dict() | {"parameters": self.parameters | changes}
        return Model(self._client, fields, self.interventions)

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

    def __repr__(self) -> str:
        return _display.model_as_text(self)

    def _repr_html_(self) -> str:
        return _display.model_as_html(self)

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
        if route in _TIME_COURSES:
            fields["interventions"] = self._interventions_for(fields.get("interventions"))
        elif route == "jobs/fit":
            fields |= given(estimate=_data.bounds(fields.get("estimate")))
            if "data" in fields:
                fields["data"] = reader.data_sets(fields["data"])
        elif route == "conditions":
            self._leave_interventions(
                "The verdict is that of the model before the file's interventions or events."
            )
        elif route != "models/validate":
            subject = f"A {route[5:]} job" if route.startswith("jobs/") else f"`{route.replace('-', '_')}`"
            self._leave_interventions(f"{subject} does not use the file's interventions or events.")
        if "observed" in fields:
            fields["observed"] = reader.observed(fields["observed"])
        return encoded({"model": self, **fields}), reader.notes

    def _interventions_for(self, chosen: Any) -> Any:
        own = plain(self.interventions)
        if chosen is None:
            return own
        chosen = plain(chosen, "/interventions")
        if chosen and isinstance(chosen, list) and any(one not in chosen for one in own):
            warn(
                "These interventions take the place of the file's interventions or events. "
                "To have both, give `[*model.interventions, ...]`."
            )
        return chosen

    def _leave_interventions(self, warning: str) -> None:
        if self.interventions:
            warn(warning)


def read_result(
    client: Client, route: str, interventions: Iterable[Any], notes: list[str], fields: dict[str, Any]
) -> Result:
    """A model in it can be gone on with, where the result came from."""
    if "model" in fields:
        fields["model"] = Model(client, fields["model"], interventions)
    return RESULTS.get(route, Result)(fields | {"warnings": notes + fields.get("warnings", [])}, route)
