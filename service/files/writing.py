"""Writes a model file: SBML, or YAML the way one would by hand: a process to a line."""

import io
import re
from collections.abc import Sequence
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.representer import RoundTripRepresenter

from schemas.files import ModelFile
from schemas.limits import Limits
from schemas.model import Model
from schemas.simulation import Intervention
from service.files.checks import checked

# What a reader of YAML 1.1 would not take for text.
_NOT_TEXT = re.compile(r"y|n|yes|no|on|off|true|false|null|~|<<|=|[-+.\d][\d_:.a-fxo+-]*", re.IGNORECASE)
_INLINE_ENTRIES = 4


def needs_quotes(text: str) -> bool:
    return bool(_NOT_TEXT.fullmatch(text) or not text.isprintable() or re.search("[,?:(“„]", text))


class _Representer(RoundTripRepresenter):
    def _text(self, text: str) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:str", text, style='"' if needs_quotes(text) else None)

    def _number(self, number: float) -> Any:
        text = repr(number).removesuffix(".0")
        if text.lstrip("-").isdigit():
            return self.represent_scalar("tag:yaml.org,2002:int", text)
        # YAML 1.1 needs the point in 1.0e-06.
        return self.represent_scalar(
            "tag:yaml.org,2002:float", text if "." in text else text.replace("e", ".0e")
        )

    def _null(self, _: None) -> Any:
        return self.represent_scalar("tag:yaml.org,2002:null", "~")


_Representer.add_representer(str, _Representer._text)
_Representer.add_representer(float, _Representer._number)
_Representer.add_representer(type(None), _Representer._null)


def _inline(value: dict[str, Any] | list[Any]) -> Any:
    collection = CommentedMap(value) if isinstance(value, dict) else CommentedSeq(value)
    collection.fa.set_flow_style()
    return collection


def write_model_file(file: ModelFile, format: str, limits: Limits) -> str:
    tissue = checked(file, limits)
    if format == "yaml":
        return _write_yaml(tissue.model, file.interventions)
    # libSBML takes a third of a second to load.
    from service.files.sbml.writer import write_sbml

    return write_sbml(tissue, file.interventions)


def _write_yaml(model: Model, interventions: Sequence[Intervention]) -> str:
    document = model.model_dump(exclude_defaults=True)
    for field in document.keys() & {"states", "molecules", "units"}:
        document[field] = _inline(document[field])
    document["processes"] = [_inline(process) for process in document["processes"]]
    for field in ("parameters", "initial"):
        if 0 < len(document.get(field, ())) <= _INLINE_ENTRIES:
            document[field] = _inline(document[field])
    if interventions:
        steps = [_inline(step.model_dump(exclude_defaults=True)) for step in interventions]
        document = {"model": document, "interventions": steps}
    yaml, stream = YAML(), io.StringIO()
    yaml.Representer, yaml.width = _Representer, 2**30
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.dump(document, stream)
    return stream.getvalue()
