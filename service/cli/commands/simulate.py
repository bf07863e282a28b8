"""Run a job, and write its table or plot.

By default it solves the ODE, and with --runs it simulates a stochastic ensemble. It starts from the model's
`initial`, or else from its steady state.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from cellfate import Model
from service.cli.arguments import add_model_arguments, add_output_arguments, named_value, number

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


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--kind", help="ode, gillespie, mutation, clones, space or scan")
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
        "--continuous",
        action="store_true",
        default=None,
        help="molecules follow their ODE in stochastic runs",
    )
    parser.add_argument(
        "--field",
        type=named_value,
        action="append",
        default=[],
        metavar="NAME=JSON",
        help="any other field of the job's request, such as method=tau_leaping",
    )
    add_output_arguments(parser, "CSV on standard output")


def _request(arguments: Namespace, kind: str, model: Model) -> dict[str, Any]:
    body = {
        name: getattr(arguments, name)
        for name in ("initial", "runs", "volume", "seed", "keep", "synchronised", "continuous")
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


def run(arguments: Namespace) -> int:
    from service.cli.session import Session, run_command

    def simulate(session: Session) -> None:
        is_stochastic = any(
            getattr(arguments, name) is not None for name in ("runs", "volume", "seed", "keep", "continuous")
        )
        kind = arguments.kind or ("gillespie" if is_stochastic else "ode")
        model = session.model()
        forms = session.output_forms(f"jobs/{kind}")
        fields = _request(arguments, kind, model)
        job = model._submit(kind, fields)
        result = job.result()
        contents = [job.download(*form) for form in forms]
        session.tell_warnings(result)
        session.tell_seed(result, fields)
        session.write(contents)

    return run_command(arguments, simulate)
