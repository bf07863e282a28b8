"""The data of a fit, from tables, files and data sets."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cellfate._asking import Asking
from cellfate._errors import refusal
from cellfate._kinds import KINDS, experiment_fields, likeliest_kind
from cellfate._reading import (
    OPTIONS,
    as_data_set,
    different_units,
    in_time_unit,
    is_heeded,
    is_unit_note,
    unit_doubts,
)
from cellfate._records import Record
from cellfate._times import known_time_unit
from cellfate._values import is_file, is_frame, plain, with_index
from cellfate._words import Note, listed
from cellfate.results import ImportedData


def assumed_start(data: Mapping[str, Any], model: Asking) -> dict[str, str]:
    """A table does not say how its experiment began."""
    usual = {"start": model.states[0]}
    if data.get("kind") == "time_course" and not model.initial:
        usual["initial"] = "steady"
    return {field: usual[field] for field in experiment_fields(data) if field in usual and field not in data}


class DataReader:
    """`notes` says how tables were read, and what was assumed."""

    def __init__(self, model: Asking) -> None:
        self._model = model
        self.notes: list[str] = []
        self._time_units: list[str | None] = []

    def data_sets(self, data: Any) -> list[Any]:
        is_one = _is_table(data) or isinstance(data, Mapping | Record) or not isinstance(data, Iterable)
        found = [self._data_set(one, f"/data/{at}") for at, one in enumerate([data] if is_one else data)]
        if cause := different_units(self._time_units):
            advice = 'Give each as {"file": ..., "time_unit": ...}, with the unit of the model\'s rates.'
            raise refusal(f"{cause} {advice}", at="/data")
        return found

    def observed(self, observed: Any) -> Any:
        """For `clone_sizes`."""
        if _is_table(observed):
            observed = {"counts": observed}
        if isinstance(observed, Mapping):
            read = self._with_tables({"kind": "clones", **observed}, "/observed")
            return {name: value for name, value in read.items() if name in observed or name == "counts"}
        return observed

    def _with_tables(self, given: Mapping[str, Any], pointer: str) -> dict[str, Any]:
        """A data set whose `file`, or whose rows, may be a table with the options for reading it."""
        data = dict(given)
        if kind := _assumed_kind(data):
            data.setdefault("kind", kind)
        rows = KINDS[data["kind"]].rows if str(data.get("kind")) in KINDS else "file"
        if not (field := next((own for own in ("file", rows) if _is_table(data.get(own))), None)):
            return data
        options = {name: data.pop(name) for name in (*OPTIONS, "only") if name in data}
        known = len(self.notes)
        read = self._read(data.pop(field), options, f"{pointer}/{field}")
        # Several data sets may come from one file.
        new = (own for own in self.notes[known:] if own not in self.notes[:known])
        self.notes[known:] = [own for own in new if not is_heeded(own, data.get("parts"))]
        if field == "file":
            return read | data
        return data | {"kind": read["kind"], rows: read[rows]}

    def _data_set(self, given: Any, pointer: str) -> Any:
        if _is_table(given):
            data = self._started(self._read(given, {}, pointer))
        elif isinstance(given, Record):
            data = self._started(given.to_dict())
        elif isinstance(given, Mapping):
            data = self._with_tables(given, pointer)
            data = self._started(data) if "file" in given else data
        else:
            return given
        if "interventions" in (fields := experiment_fields(data)):
            data["interventions"] = self._model._interventions_for(data.get("interventions"))
        elif fields:
            subject = data["kind"].replace("_", " ").capitalize()
            self._model._leave_interventions(f"{subject} do not use the file's interventions or events.")
        return data

    def _started(self, data: dict[str, Any]) -> dict[str, Any]:
        for field, value in (assumed := assumed_start(data, self._model)).items():
            note = {
                "start": f"The labelled cell is taken to be {value!r}. For another",
                "initial": "The time course is taken to start at the steady state. For another start",
            }[field]
            rows = KINDS[data["kind"]].rows
            note = f'{note}, give {{"{rows}": ..., "{field}": ...}} as the data.'
            self.notes.append(Note(note) if field == "start" and not self._model.states[1:] else note)
        return data | assumed

    def _read(self, table: Any, options: Mapping[str, Any], pointer: str) -> dict[str, Any]:
        """`only` names one of the table's data sets."""
        kind, only = options.get("kind"), options.get("only")
        reading = {name: value for name, value in options.items() if name != "only"}
        if (
            is_frame(table)
            and options.keys() <= {"kind"}
            and (data := _as_it_stands(with_index(table), kind, pointer))
        ):
            return data
        unit = reading.get("time_unit") or known_time_unit(self._model.units)
        if not isinstance(table, ImportedData):
            found = self._model._client._import_data(table, reading | {"time_unit": unit}, as_data_set)
            self.notes += (own for own in found._marked_warnings() if not is_unit_note(own))
        elif reading.keys() <= {"kind"}:
            found = table
        else:
            raise refusal("The table has been read already. Give these options to `import_data`.", at=pointer)
        chosen = [own for own in found.data if only in (None, own.name)]
        if len(chosen) != 1:
            names = listed(repr(own.name) for own in found.data)
            example = as_data_set({"only": [found.data[0].name or ""]})
            has = "several data sets" if only is None else f"no data set {only!r}, but"
            raise refusal(
                f"The table has {has}: {names}. Name one, as in {example}. Or read it with `import_data`, "
                "and give a list of those in its `data` that share all parameters.",
                at=pointer,
            )
        if kind not in (None, chosen[0].kind) and (kind, chosen[0].kind) != ("label_course", "time_course"):
            raise refusal(f"The table holds data of the kind {chosen[0].kind}, not {kind}.", at=pointer)
        read_in = dict(found).get("reading", {}).get("time_unit")
        self._time_units.append(unit or read_in)
        (data,), notes = in_time_unit([chosen[0].to_dict() | {"kind": kind or chosen[0].kind}], read_in, unit)
        self.notes += notes
        remedy = (
            f'use `with_units(time="{str(read_in)[:-1]}")` or the like, `units` in the model\'s file, '
            "or `time_unit` beside the data file"
        )
        self.notes += [
            own for own in unit_doubts(read_in, unit, found.warnings, remedy) if own not in self.notes
        ]
        is_named = isinstance(table, os.PathLike) or (isinstance(table, str) and "\n" not in table)
        return ({"name": Path(table).stem[:200]} if is_named else {}) | data


def _assumed_kind(data: Mapping[str, Any]) -> str | None:
    """A table that has been read knows its kind, unless it may be a label's course."""
    for name, kind in KINDS.items():
        table = data.get(kind.rows)
        if isinstance(table, ImportedData) and table.data[0].kind == name != "time_course":
            return name
    return likeliest_kind(data) or ("label_course" if "measure" in data else None)


def _is_table(value: object) -> bool:
    return is_frame(value) or is_file(value) or isinstance(value, ImportedData)


def _as_it_stands(frame: Any, wanted: str | None, pointer: str) -> dict[str, Any] | None:
    """A frame whose columns are the request's own fields has nothing that needs interpreting."""
    for name, kind in KINDS.items():
        required = set(kind.required.split())
        if wanted in (None, name) and required <= set(frame.columns) <= {*required, *kind.optional.split()}:
            rows = plain(frame, pointer)
            if all(
                required <= row.keys() and not isinstance(row.get("size", row.get("divisions")), str)
                for row in rows
            ):
                return {"kind": name, kind.rows: rows}
    return None


def bounds(estimate: Any) -> Any:
    """(low, high), (low, high, start) or a frame's row may stand for an object of the request."""
    if is_frame(estimate):
        estimate = dict(zip(estimate.index, plain(estimate.reset_index(drop=True)), strict=True))
    if not isinstance(estimate := plain(estimate, "/estimate"), dict):
        return estimate
    return {
        name: dict(zip(("low", "high", "start"), ends, strict=False))
        if isinstance(ends, list) and len(ends) in (2, 3)
        else ends
        for name, ends in estimate.items()
    }
