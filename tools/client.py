"""Writes the package's typed methods, results and headlines from the questions. `make client` runs it."""

import inspect
import keyword
import re
import textwrap
from datetime import datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from cellfate import _words
from schemas.base import Input, Output, Result
from schemas.data import ImportedData
from schemas.files import ImportResult
from schemas.fit import FitResult
from schemas.health import Health, Readiness
from schemas.jobs import Job
from schemas.model import Model
from schemas.preview import DataPreview
from service.catalogue import questions
from service.files.reading import model_headline

PACKAGE = Path(__file__).parents[1] / "cellfate"
NOTICE = "Written by `make client`, from the questions."
RENAMED = {Model: "ModelFields", Job: "JobState"}
PARENTS = {Result: "_Shown", ImportedData: "_ShownData"}
# The methods that a result has beside those of all.
MIXINS = {FitResult: "_Fitted"}
# Where the package takes more than the request does.
WIDER = {
    "data": (
        "Data",
        "A DataFrame, the path of a spreadsheet, what `import_data` gave, a dict, or a list of those. In a "
        "dict, `file`, `counts` or `values` may be such a table, beside keywords of `import_data`.",
    ),
    "estimate": ("ByName[Fields | Iterable[SupportsFloat]]", "Each may also be `(low, high)`."),
    "observed": ("Fields | Frame | File", "`counts`, or the whole, may be a DataFrame or a spreadsheet."),
    "interventions": ("Rows", "By default those of the model's file."),
}
RESULTS_HEAD = f'''"""The types of results, and of their parts.

{NOTICE}
"""
# ruff: noqa: N805

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from cellfate import _words
from cellfate._fitted import Fitted as _Fitted
from cellfate._records import Record as _Record
from cellfate._records import field as _field
from cellfate._shown import Shown as _Shown
from cellfate._shown import ShownData as _ShownData

if TYPE_CHECKING:
    from cellfate._model import Model
'''
ROUTES_HEAD = f'''"""A method for each route that takes a model.

{NOTICE}
"""
# mypy: disable-error-code="empty-body"

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, SupportsFloat, SupportsInt

from cellfate import results
from cellfate._asking import RESULTS, Asking, route, submitting
from cellfate._values import ByName, Data, Fields, File, Frame, Rows


class Routes(Asking):'''


def is_schema(hint):
    return isinstance(hint, type) and issubclass(hint, BaseModel)


def schemas_in(hint):
    return [hint] if is_schema(hint) else [found for part in get_args(hint) for found in schemas_in(part)]


def spelt(hint, *, sent):
    """The type as it is sent, which takes arrays and their like, or as it is returned."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is Annotated:
        return spelt(parts[0], sent=sent)
    if origin is Literal:
        return f"Literal[{', '.join(map(literal, parts))}]"
    inner = [spelt(part, sent=sent) for part in parts]
    if origin in (Union, UnionType):
        return " | ".join(dict.fromkeys(inner))
    if origin in (list, tuple):
        return "Rows" if inner[0] == "Fields" else f"{'Iterable' if sent else 'list'}[{inner[0]}]"
    if origin is dict:
        return f"ByName[{inner[1]}]" if sent else f"dict[str, {inner[1]}]"
    if is_schema(hint):
        return "Fields" if sent else hint.__name__
    if sent and hint in (float, int):
        return f"Supports{hint.__name__.title()}"
    return (
        "None" if hint is NoneType else hint.__name__ if hint in (float, int, str, bool, datetime) else "Any"
    )


def literal(value):
    return (
        '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"' if isinstance(value, str) else repr(value)
    )


def wrapped(text, indent, hanging=0):
    first = " " * indent
    return textwrap.fill(
        text, 110, initial_indent=first, subsequent_indent=first + " " * hanging, break_on_hyphens=False
    )


def result_classes(kind, written):
    """Adds it to `written`, after all that it needs."""
    if kind in written:
        return
    base = kind.__base__
    if base in (Input, Output) or base.__name__.startswith("_"):
        parent, inherited = PARENTS.get(kind, "_Record"), {}
    else:
        result_classes(base, written)
        parent, inherited = base.__name__, base.model_fields
    parent += f", {MIXINS[kind]}" if kind in MIXINS else ""
    lines = [f"class {RENAMED.get(kind, kind.__name__)}({parent}):"]
    if kind.__doc__:
        lines += [wrapped(f'"""{" ".join(kind.__doc__.split())}"""', 4), ""]
    for name, field in kind.model_fields.items():
        if name not in inherited:
            for part in schemas_in(field.annotation):
                result_classes(part, written)
            name = field.alias or name
            default = [] if field.is_required() else [field.default]
            arguments = map(literal, [field.description or "", *default])
            attribute = f"{name}_" if keyword.iskeyword(name) else name
            declared = f"{attribute}: {spelt(field.annotation, sent=False)}"
            lines.append(f"    {declared} = _field({', '.join(arguments)})".replace('_field("")', "_field()"))
    written[kind] = "\n".join(lines)


def headline_method(headline):
    """Its source, as a method of the result's record."""
    source = re.sub(r"def \w+\(result: \w+\)", "def _headline(result)", inspect.getsource(headline), count=1)
    helpers = "|".join(name for name, _ in inspect.getmembers(_words, inspect.isfunction))
    return textwrap.indent(re.sub(rf"(?<![\w.])(?=({helpers})\()", "_words.", source.rstrip()), "    ")


def results_module():
    written = {}
    for kind in (
        *(own.result for own in questions()),
        ImportResult,
        ImportedData,
        DataPreview,
        Job,
        Health,
        Readiness,
    ):
        result_classes(kind, written)
    for headline in dict.fromkeys([*(own.headline for own in questions()), model_headline]):
        written[get_type_hints(headline)["result"]] += f"\n\n{headline_method(headline)}"
    return "\n\n\n".join([RESULTS_HEAD.rstrip(), *written.values()]) + "\n"


def keyword_of(name, field):
    """Its declaration, and its entry in the docstring."""
    hint, more = WIDER.get(name, (spelt(field.annotation, sent=True), ""))
    default = None if isinstance(field.default, list | dict) else field.default
    if not field.is_required():
        hint = (
            f"{hint.removesuffix(' | None')} | None = None"
            if default is None
            else f"{hint} = {literal(default)}"
        )
    keys = " or ".join(
        f"{{{', '.join(part.model_fields)}}}" for part in schemas_in(field.annotation) if name != "times"
    )
    listed = f"By default {field.default}." if field.default and isinstance(field.default, list) else ""
    words = [field.description, listed, more, keys and f"Fields: {keys}."]
    return f"{name}: {hint}", f"{name}: {' '.join(filter(None, words))}"


def method(question):
    name, route = question.name, question.route
    fields = sorted(question.request.model_fields.items(), key=lambda item: not item[1].is_required())
    keywords = [keyword_of(*item) for item in fields if item[0] != "model"]
    # Lines break only between keywords.
    declared = ", ".join(
        ["self", *(["*"] if keywords else []), *(own.replace(" ", "\0") for own, _ in keywords)]
    )
    lines = [f'    @route("{route}")', f"    def {name}(", wrapped(declared, 8).replace("\0", " ")]
    lines += [f"    ) -> results.{question.result.__name__}:", f'        """{question.summary}.']
    lines += ["", wrapped(question.description, 8)]
    if keywords:
        lines += ["", "        Args:", *(wrapped(text, 12, 4) for _, text in keywords)]
    lines.append('        """')
    if route.startswith("jobs/"):
        lines += ["", f"    submit_{name} = submitting({name})"]
    return "\n".join(lines)


def routes_module():
    methods = "\n\n".join(method(own) for own in questions() if own.has_model)
    others = (own for own in questions() if not own.has_model)
    known = "".join(f'RESULTS["{own.route}"] = results.{own.result.__name__}\n' for own in others)
    return f"{ROUTES_HEAD}\n{methods}\n\n\n# Those that take no one model are methods of a client.\n{known}"


MODULES = {"results.py": results_module, "_routes.py": routes_module}

if __name__ == "__main__":
    for file, text in MODULES.items():
        (PACKAGE / file).write_text(text(), encoding="utf-8")
