"""The request of `cellfate fit`, from its files and options."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from schemas.data import ReadingOptions
from schemas.faults import Fault, InvalidInput, quoted, raise_if_any, unknown_name
from service.cli.backend import Body
from service.cli.session import Session
from service.examples import example_data

# Either way from the model's value.
_DEFAULT_RANGE = 100
_FIELDS = {
    "clones": ("start", "counted", "min_size", "synchronised"),
    "time_course": ("initial", "noise", "synchronised"),
}


def _content(name: str) -> bytes:
    if name == "-":
        return sys.stdin.buffer.read()
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name).read_bytes()
    if name not in example_data():
        raise InvalidInput.at("", f"There is no such file. The examples are {', '.join(example_data())}.")
    return example_data()[name]


def _options(arguments: Namespace) -> ReadingOptions:
    given = {name: getattr(arguments, name) for name in ReadingOptions.model_fields}
    given["encoding"] = arguments.data_encoding
    try:
        return ReadingOptions.model_validate(
            {name: value for name, value in given.items() if value is not None}
        )
    except ValidationError as error:
        raise InvalidInput(
            Fault(pointer="", detail=f"--{str(fault['loc'][0]).replace('_', '-')}: {fault['msg']}.")
            for fault in error.errors()
        ) from None


def _written_request(content: bytes) -> Body:
    try:
        request = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InvalidInput.at("", f"It is not JSON: {error}.") from None
    data = request.get("data") if isinstance(request, dict) else None
    if not (
        isinstance(data, list)
        and all(isinstance(own, dict) for own in data)
        and isinstance(request.get("estimate", {}), dict)
    ):
        raise InvalidInput.at("", "It needs `data`, a list of data sets, and may have `estimate`.")
    return {name: value for name, value in request.items() if name not in ("model", "warnings")}


def _read(session: Session, name: str, options: ReadingOptions) -> Body:
    """The part of the request that one data file gives."""
    content = _content(name)
    if name.lower().endswith(".json") or content.lstrip().startswith(b"{"):
        return _written_request(content)
    with session.progress("Reading"):
        found = session.backend.read_data(content, options)
    session.warn(f"{name}: {warning}" for warning in found.warnings)
    names, chosen = [own.name or "" for own in found.data], session.arguments.only
    if len(names) > 1 and not set(names) & set(chosen or ()):
        listing = ", ".join(map(quoted, names[:20]))
        raise InvalidInput.at(
            "", f"It has several data sets: {listing}. Name with --only those that share all parameters."
        )
    kept = [own for own in found.data if len(names) == 1 or own.name in chosen]
    return {
        "data": [{"name": Path(name).stem[:200], **own.model_dump(exclude_defaults=True)} for own in kept]
    }


def _bounds(session: Session, parameters: dict[str, float], names: list[str]) -> dict[str, Any]:
    bounds = {}
    for name in names:
        if name not in parameters:
            raise InvalidInput.at("", f"--estimate: {unknown_name('parameter', name, parameters)}")
        if not parameters[name]:
            raise InvalidInput.at("", f"--estimate: {quoted(name)} is 0 in the model, so give its bounds.")
        low, high = sorted([parameters[name] / _DEFAULT_RANGE, parameters[name] * _DEFAULT_RANGE])
        bounds[name] = {"low": low, "high": high}
        session.warn(
            [f"{name} is estimated between {low:g} and {high:g}. `--estimate {name}=LOW:HIGH` sets that."]
        )
    return bounds


def _complete(session: Session, data: Body, file: Body) -> Body:
    """Options go before what the data set says, and the model's file after it."""
    kind, model = str(data.get("kind")), file["model"]
    given = {field: getattr(session.arguments, field) for field in _FIELDS.get(kind, ())}
    data = data | {field: value for field, value in given.items() if value is not None}
    if kind == "clones" and "start" not in data:
        data["start"] = model["states"][0]
        session.warn(
            [f"The labelled cell is taken to be {quoted(data['start'])}. `--start` names another state."]
        )
    if kind == "clones" and file.get("interventions"):
        session.warn(["Clones do not use the file's interventions or events."])
    if kind == "time_course":
        data = {
            "initial": None if model.get("initial") else "steady",
            "interventions": file.get("interventions", []),
        } | data
    return data


def fit_request(session: Session) -> Body:
    arguments, body = session.arguments, dict[str, Any](data=[], estimate={})
    options, file = _options(arguments), session.model_file().model_dump(exclude_unset=True)
    parameters = file["model"].setdefault("parameters", {})
    raise_if_any(
        [
            Fault(pointer="", detail=f"--set: {unknown_name('parameter', name, parameters)}")
            for name in arguments.set
            if name not in parameters
        ]
    )
    parameters |= arguments.set
    for name in arguments.data:
        try:
            part = _read(session, name, options)
        except InvalidInput as error:
            raise InvalidInput(
                Fault(pointer="", detail=f"{name}: {own.detail}") for own in error.faults
            ) from None
        body |= part | {
            "data": body["data"] + part["data"],
            "estimate": body["estimate"] | part.get("estimate", {}),
        }
    known = [str(own.get("name")) for own in body["data"]]
    raise_if_any(
        [
            Fault(pointer="", detail=f"--only: {unknown_name('data set', name, known)}")
            for name in arguments.only or ()
            if name not in known
        ]
    )
    body["data"] = [_complete(session, own, file) for own in body["data"]]
    unbounded = [name for name, bounds in arguments.estimate if not bounds]
    if not (arguments.estimate or body["estimate"]):
        unbounded = [name for name, value in parameters.items() if value and name not in arguments.set]
    body["estimate"] |= dict(arguments.estimate) | _bounds(session, parameters, unbounded)
    return body | {"model": file["model"]} | ({} if arguments.seed is None else {"seed": arguments.seed})
