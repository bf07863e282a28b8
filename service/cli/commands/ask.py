"""Ask any question of the API, with the fields of its request as options.

`cellfate ask QUESTION --help` lists them. The value of each is a number, a word, a list with commas,
or JSON.
"""

from argparse import REMAINDER, ArgumentParser, BooleanOptionalAction, Namespace
from functools import partial
from typing import TYPE_CHECKING, Any

from service.cli.arguments import (
    add_model_arguments,
    add_output_arguments,
    add_session_arguments,
    json_or_word,
)
from service.discovery import module_names

if TYPE_CHECKING:
    from service.catalogue import Question
    from service.cli.session import Session


def add_arguments(parser: ArgumentParser) -> None:
    names = [name.replace("_", "-") for name in module_names("service.questions")]
    parser.add_argument("question", choices=names, metavar="QUESTION", help=", ".join(names))
    parser.add_argument("rest", nargs=REMAINDER, metavar="MODEL ...", help="the model, and the options")


def _value(schema: dict[str, Any], text: str) -> Any:
    # A name such as 1e3 stays a name.
    first = (schema.get("anyOf") or schema.get("oneOf") or [schema])[0]
    if first.get("type") == "array" and not text.lstrip().startswith(("[", "{")):
        return [_value(first.get("items", {}), part) for part in text.split(",")]
    if text.lstrip().startswith("{") and ("anyOf" in schema or "oneOf" in schema):
        return json_or_word(text)
    return text if first.get("type") == "string" and "const" not in first else json_or_word(text)


def _parser(question: "Question[Any, Any]", name: str) -> ArgumentParser:
    parser = ArgumentParser(
        prog=f"cellfate ask {name}", description=f"{question.summary}. {question.description}"
    )
    if question.has_model:
        add_model_arguments(parser)
    else:
        add_session_arguments(parser)
        parser.set_defaults(model="")
    add_output_arguments(parser, "the findings, in words")
    schemas = question.request.model_json_schema()["properties"]
    group = parser.add_argument_group("the request")
    for field, about in question.request.model_fields.items():
        if field != "model":
            how: Any = (
                {"action": BooleanOptionalAction}
                if about.annotation is bool
                else {"type": partial(_value, schemas[field])}
            )
            text = (about.description or "").replace("%", "%%")
            group.add_argument(f"--{field.replace('_', '-')}", required=about.is_required(), help=text, **how)
    return parser


def answer(session: "Session", question: "Question[Any, Any]", fields: dict[str, Any]) -> None:
    """Asks, and prints or writes what the arguments call for."""
    from service.cli.report import print_findings

    forms = session.output_forms(question.route)
    if question.has_model:
        found = session.model()._ask(question.route, fields)
    else:
        found = getattr(session.client, question.name)(**fields)
    session.tell_warnings(found)
    session.tell_seed(found, fields)
    result = question.result.model_validate_json(found._json())
    if session.arguments.output or session.arguments.view:
        session.write([question.views.present(result, *form) for form in forms])
    else:
        print_findings(found._headline(), question.views.digests(result))


def run(chosen: Namespace) -> int:
    from service.catalogue import question_named
    from service.cli.session import run_command

    question = question_named(chosen.question.replace("-", "_"))
    arguments = _parser(question, chosen.question).parse_args(chosen.rest)
    fields = {name: getattr(arguments, name) for name in question.request.model_fields if name != "model"}
    return run_command(arguments, lambda session: answer(session, question, fields))
