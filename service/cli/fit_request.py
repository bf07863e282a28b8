"""The request of `cellfate fit`, from its files and options."""

import json
import sys
from argparse import ArgumentTypeError
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cellfate import Error, Model
from cellfate._data import assumed_start
from cellfate._errors import refusal
from cellfate._files import data_content
from cellfate._fitted import like_the_data
from cellfate._kinds import experiment_fields
from cellfate._reading import different_units, in_time_unit, unit_doubts
from cellfate._times import known_time_unit
from cellfate._words import Note
from schemas.faults import quoted, unknown_name
from service.cli.commands.fit import named_values
from service.cli.reading import read_data, reading_options
from service.cli.session import Session

Body = dict[str, Any]
# Either way from the model's value.
_DEFAULT_RANGE = 100
_DEFAULT_STAGES = [1, 2, 4, 8, 16]
_NOT_OF_A_REQUEST = ("model", "warnings", "unused")


def content_of(name: str) -> bytes:
    return sys.stdin.buffer.read() if name == "-" else data_content(name)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Puts a file's name before its faults."""
    try:
        yield
    except Error as error:
        details = [own.detail for own in error.faults] or [error.detail]
        raise refusal(*(f"{name}: {detail}" for detail in details)) from None


def _require_known(option: str, what: str, names: Iterable[str], known: Collection[str]) -> None:
    if faults := [f"{option}: {unknown_name(what, name, known)}" for name in names if name not in known]:
        raise refusal(*faults)


def _written_request(content: bytes) -> Body:
    try:
        request = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise refusal(f"It is not JSON: {error}.") from None
    data = request.get("data") if isinstance(request, dict) else None
    if not (
        isinstance(data, list)
        and all(isinstance(own, dict) for own in data)
        and isinstance(request.get("estimate", {}), dict)
    ):
        raise refusal("It needs `data`, a list of data sets, and may have `estimate`.")
    return {name: value for name, value in request.items() if name not in _NOT_OF_A_REQUEST}


def _read(session: Session, name: str, options: Body) -> Body:
    """The part of the request that one data file gives, with its `reading` and `notes`."""
    content, chosen = content_of(name), session.arguments.only
    if name.lower().endswith(".json") or content.lstrip().startswith(b"{"):
        part = _written_request(content)
        # What `cellfate read` wrote may have more data sets than are wanted.
        named = [own for own in part["data"] if own.get("name") in (chosen or ())]
        return part | {"data": named} if named and "reading" in part else part
    found = read_data(session, name, content, options)
    names = [own.name or "" for own in found.data]
    if len(names) > 1 and not set(names) & set(chosen or ()):
        listing = ", ".join(map(quoted, names[:20]))
        raise refusal(
            f"It has several data sets: {listing}. Name with --only those that share all parameters."
        )
    kept = [own for own in found.data if len(names) == 1 or own.name in chosen]
    return {
        "data": [{"name": Path(name).stem[:200], **own.to_dict()} for own in kept],
        "reading": found.reading,
        "notes": found.notes,
    }


def _bounds(session: Session, model: Model, names: list[str]) -> dict[str, Any]:
    bounds, parameters = dict[str, Any](), model.parameters
    _require_known("--estimate", "parameter", names, parameters)
    for name in names:
        if any(process.stages == name for process in model.processes):
            bounds[name] = {"among": _DEFAULT_STAGES}
            advice = f"`--estimate {name}=among:X,Y,...` sets that."
            session.warn(
                [Note(f"{name} is estimated among {', '.join(map(str, _DEFAULT_STAGES))}. {advice}")]
            )
            continue
        if not parameters[name]:
            raise refusal(f"--estimate: {quoted(name)} is 0 in the model, so give its bounds.")
        low, high = sorted([parameters[name] / _DEFAULT_RANGE, parameters[name] * _DEFAULT_RANGE])
        bounds[name] = {"low": low, "high": high}
        advice = f"`--estimate {name}=LOW:HIGH` sets that."
        session.warn([Note(f"{name} is estimated between {low:g} and {high:g}. {advice}")])
    return bounds


def _complete(session: Session, data: Body, model: Model) -> Body:
    """Options go before what the data set says, and the model's file after it."""
    if session.arguments.measure and data.get("kind") == "time_course":
        data = data | {"kind": "label_course"}
    given = {field: getattr(session.arguments, field, None) for field in experiment_fields(data)}
    if session.arguments.mutant_in and data.get("name") not in session.arguments.mutant_in:
        given.pop("mutant", None)
    if "=" in (start := given.get("start") or "") and start not in model.states:
        try:
            given["start"] = named_values(start)
        except ArgumentTypeError as error:
            raise refusal(f"--start: {error}.") from None
    data = data | {field: value for field, value in given.items() if value is not None}
    if state := (assumed := assumed_start(data, model)).get("start"):
        text = f"The labelled cell is taken to be {quoted(state)}. `--start` names another state."
        session.warn([text if model.states[1:] else Note(text)])
    return data | assumed


def fit_request(session: Session) -> tuple[Model, Body]:
    """The model, and the keywords of its `fit`."""
    arguments, body = session.arguments, dict[str, Any](data=[], estimate={})
    options, model = reading_options(arguments), session.model()
    _require_known("--set", "parameter", arguments.set, model.parameters)
    model = model.with_parameters(arguments.set)
    units, unit = [], options.get("time_unit") or known_time_unit(model.units)
    options |= {"time_unit": unit} if unit else {}
    for name in arguments.data:
        with about(name):
            part = _read(session, name, options)
        notes = written if isinstance(written := part.pop("notes", None), list) else []
        if isinstance(reading := part.pop("reading", None), dict):
            read_in = str(reading.get("time_unit", ""))
            units.append(unit or read_in)
            part["data"], conversions = in_time_unit(part["data"], read_in, unit)
            session.warn(conversions, name)
            session.warn(
                unit_doubts(read_in, unit, notes, "give `--time-unit`, or `units` in the model's file")
            )
        body |= part | {
            "data": body["data"] + part["data"],
            "estimate": body["estimate"] | part.get("estimate", {}),
        }
    if cause := different_units(units):
        raise refusal(f"{cause} Give --time-unit, as that of the model's rates.")
    for option, names in (("--only", arguments.only), ("--mutant-in", arguments.mutant_in)):
        _require_known(option, "data set", names or (), [str(own.get("name")) for own in body["data"]])
    if arguments.mutant_in and not arguments.mutant:
        raise refusal("--mutant-in: Say with --mutant how those clones differ.")
    body["data"] = [_complete(session, own, model) for own in body["data"]]
    taken = {field for own in body["data"] for field in experiment_fields(own)}
    for field in ("measure", "labelled", "pools", "scale"):
        if getattr(arguments, field) is not None and field not in taken:
            raise refusal(
                f"--{field}: No data set has a use for it. `--measure` makes a time course that of a label."
            )
    for field in ("mutant", "delay", "space", "parts"):
        if getattr(arguments, field) is not None and field not in taken:
            raise refusal(f"--{field}: It is for clones, and no data set has any.")
    unbounded = [name for name, bounds in arguments.estimate if not bounds]
    if not (arguments.estimate or body["estimate"]):
        unbounded = [name for name, value in model.parameters.items() if value and name not in arguments.set]
    body["estimate"] |= dict(arguments.estimate) | _bounds(session, model, unbounded)
    if arguments.predict:
        if not isinstance(written := body.get("predict", []), list):
            raise refusal("`predict` must be a list of planned sets.")
        body["predict"] = written + like_the_data(body["data"], {"times": arguments.predict})
    return model, body | ({} if arguments.seed is None else {"seed": arguments.seed})
