"""Run a job, and write its table or plot.

By default it solves the ODE, and with --runs it simulates a stochastic ensemble. It starts from the model's
`initial`, or else from its steady state.
"""

import json
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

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


def _request(arguments: Namespace, kind: str, file: dict[str, Any]) -> dict[str, Any]:
    """`file` has the model, and any interventions."""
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
    if kind in _TIME_COURSES:
        body["interventions"] = file["interventions"]
        if body["initial"] is None and file["model"].get("initial") is None:
            body["initial"] = "steady"
    given = {name: value for name, value in body.items() if value is not None}
    return {"model": file["model"], **given, **dict(arguments.field)}


def run(arguments: Namespace) -> int:
    from service.cli.backend import Form
    from service.cli.session import Session, run_command

    def simulate(session: Session) -> None:
        session.refuse_overwriting(arguments.output)
        is_stochastic = any(
            getattr(arguments, name) is not None for name in ("runs", "volume", "seed", "keep")
        )
        kind = arguments.kind or ("gillespie" if is_stochastic else "ode")
        file = session.model_file()
        if file.interventions and kind not in _TIME_COURSES:
            session.warn([f"A {kind} job does not use the file's interventions or events."])
        body = _request(arguments, kind, {"interventions": []} | file.model_dump(exclude_unset=True))
        formats = [extension(path) for path in arguments.output] or ["csv"]
        forms = [Form(format, None if format == "json" else arguments.view) for format in formats]
        with session.progress("Simulating") as show:
            result, contents = session.backend.run_job(kind, body, forms, show)
        session.warn(result.warnings)
        if result.provenance.seed is not None and "seed" not in body:
            session.tell("seed", str(result.provenance.seed), "bold")
        writers = [path.write_bytes for path in arguments.output] or [sys.stdout.buffer.write]
        for write, content in zip(writers, contents, strict=True):
            write(content)

    return run_command(arguments, simulate)
