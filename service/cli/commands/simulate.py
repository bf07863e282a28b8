"""Run a job, and write its table or plot.

By default it solves the ODE, and with --runs it simulates a stochastic ensemble. It starts from the model's
`initial`, or else from its steady state.
"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from cellfate import Model
from cellfate._errors import refusal
from service.cli.arguments import add_model_arguments, extension, number, output_path

_TIME_COURSES = ("ode", "gillespie")
_DEFAULT_END = 50


def _numbers(text: str) -> list[float]:
    try:
        return [number(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError("write numbers between commas, as in 1,2.5,10") from None


def _initial(text: str) -> str | dict[str, float]:
    try:
        pairs = [part.rpartition("=") for part in text.split(",")]
        return text if text == "steady" else {state.strip(): number(value) for state, _, value in pairs}
    except ValueError:
        raise ArgumentTypeError("write steady, or states with values, as in S=100,D=0") from None


def _field(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    try:
        if equals:
            return name, json.loads(value, parse_float=number, parse_constant=number)
    except ValueError:
        if not value.lstrip().startswith(("{", "[")):
            return name, value
    raise ArgumentTypeError(
        """write a name, =, and a word or JSON, as in 'mutant={"freeze": {"renew": 1.1}}'"""
    )


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--kind", help="ode, gillespie, mutation, clones or scan")
    times = parser.add_mutually_exclusive_group()
    times.add_argument("--end", type=number, help=f"the last time (default: {_DEFAULT_END})")
    times.add_argument("--times", type=_numbers, metavar="T,T,...", help="the times to report")
    parser.add_argument("--points", type=int, help="evenly spaced times up to --end (default: 101)")
    parser.add_argument(
        "--initial", type=_initial, metavar="S=X,...", help="densities, or cells for an ensemble; or steady"
    )
    parser.add_argument("--runs", type=int, help="the number of stochastic runs")
    parser.add_argument("--volume", type=number, help="the cells in one unit of density")
    parser.add_argument("--seed", type=int, help="gives the same runs again")
    parser.add_argument("--keep", type=int, help="how many single runs to return")
    parser.add_argument(
        "--synchronised", action="store_true", default=None, help="start all cells at their first stage"
    )
    parser.add_argument(
        "--field",
        type=_field,
        action="append",
        default=[],
        metavar="NAME=JSON",
        help="any other field of the job's request, such as method=tau_leaping",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=output_path(("csv", "svg", "png", "json")),
        action="append",
        default=[],
        metavar="FILE",
        help="a .csv, .svg, .png or .json file; may be repeated (default: CSV on standard output)",
    )
    parser.add_argument("--view", help="which table or plot, such as mu or trajectories")


def _request(arguments: Namespace, kind: str, model: Model) -> dict[str, Any]:
    body = {
        name: getattr(arguments, name)
        for name in ("initial", "runs", "volume", "seed", "keep", "synchronised")
    }
    if kind == "mutation":
        body |= {"end": arguments.end, "times": arguments.times, "points": arguments.points}
    elif arguments.times:
        body |= {"times": arguments.times, "points": arguments.points}
    elif kind != "scan" or arguments.end is not None or arguments.points is not None:
        grid = {"end": _DEFAULT_END if arguments.end is None else arguments.end, "points": arguments.points}
        body["times"] = {name: value for name, value in grid.items() if value is not None}
    if kind in _TIME_COURSES and body["initial"] is None and model.initial is None:
        body["initial"] = "steady"
    return body | dict(arguments.field)


def _check_views(kind: str, forms: list[tuple[Any, str | None]]) -> None:
    """Before the work, since a job of this process is gone when it ends."""
    from schemas.faults import InvalidInput
    from service.catalogue import job_kinds
    from service.views.present import check_view

    try:
        for form in forms if kind in job_kinds() else ():
            check_view(job_kinds()[kind].result, *form)
    except InvalidInput as error:
        raise refusal(str(error)) from None


def run(arguments: Namespace) -> int:
    from service.cli.session import Session, run_command

    def simulate(session: Session) -> None:
        session.refuse_overwriting(arguments.output)
        is_stochastic = any(
            getattr(arguments, name) is not None for name in ("runs", "volume", "seed", "keep")
        )
        kind = arguments.kind or ("gillespie" if is_stochastic else "ode")
        model = session.model()
        formats: list[Any] = [extension(path) for path in arguments.output] or ["csv"]
        forms = [(format, None if format == "json" else arguments.view) for format in formats]
        if not arguments.url:
            _check_views(kind, forms)
        fields = _request(arguments, kind, model)
        job = model._submit(kind, fields)
        result = job.result()
        contents = [job.download(*form) for form in forms]
        session.warn(result.warnings)
        if result.provenance.seed is not None and fields["seed"] is None:
            session.tell("seed", str(result.provenance.seed), "bold")
        writers = [path.write_bytes for path in arguments.output] or [sys.stdout.buffer.write]
        for write, content in zip(writers, contents, strict=True):
            write(content)

    return run_command(arguments, simulate)
