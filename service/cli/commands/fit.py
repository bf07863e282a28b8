"""Fit a model's parameters to counted clones, time courses or labels.

It prints the estimates with their intervals, a test of fit, and the verdicts that the data leave possible.
The exit status is 0 however well the model fits.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from typing import Any

from cellfate._errors import refusal
from cellfate._model import MODEL_FORMATS
from cellfate._plots import PLOT_FORMATS
from service.cli.arguments import add_model_arguments, extension, number, output_path
from service.cli.reading import add_reading_arguments

_VIEWS = ("estimates", "fit", "profiles", "residuals", "predictions")
# Not every fit has these, so the end of a file's name does not choose them.
_OF_CLONES = ("cumulative", "mean_size", "scaled", "fixed")


def _estimate(text: str) -> tuple[str, dict[str, Any] | None]:
    name, equals, bounds = text.partition("=")
    with suppress(ValueError):
        if bounds.startswith("among:"):
            return name.strip(), {"among": list(map(number, bounds.removeprefix("among:").split(",")))}
        values = [number(part) for part in bounds.replace(",", ":").split(":")] if equals else []
        if len(values) in (0, 2, 3):
            return name.strip(), dict(zip(("low", "high", "start"), values, strict=False)) or None
    raise ArgumentTypeError(
        "write a name with its bounds, as in r=0.01:0.5; with a start, r=0.01:0.5:0.1; or with its values, "
        "n=among:1,2,4,8"
    )


def named_values(text: str) -> dict[str, float | str]:
    """A value that is no number is the name of an estimate."""
    values: dict[str, float | str] = {}
    for part in text.split(","):
        name, equals, value = (word.strip() for word in part.rpartition("="))
        if not equals:
            raise ArgumentTypeError("write names with values, as in S=100,D=0")
        values[name] = value
        with suppress(ValueError):
            values[name] = number(value)
    return values


def _times(text: str) -> list[float]:
    try:
        return list(map(number, text.split(",")))
    except ValueError:
        raise ArgumentTypeError("write times with commas between them, as in 12,26,52") from None


def _pools(text: str) -> dict[str, list[str]]:
    pairs = [part.partition("=") for part in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise ArgumentTypeError("write names with sums of states, as in basal=A+B")
    return {name.strip(): [state.strip() for state in states.split("+")] for name, _, states in pairs}


def _mutant(text: str) -> dict[str, dict[str, float | str]]:
    values = named_values(text)
    return {
        "freeze": {name[:-1]: value for name, value in values.items() if name.endswith("*")},
        "parameters": {name: value for name, value in values.items() if not name.endswith("*")},
    }


def _space(text: str) -> dict[str, Any]:
    shape, colon, sites = (word.strip() for word in text.partition(":"))
    if not (colon and sites and shape in ("ring", "mixed")):
        raise ArgumentTypeError(
            "write ring or mixed with its sites, as in ring:5; or with the name of an estimate, as in ring:n"
        )
    return {"shape": shape, **named_values(f"sites={sites}"), "packed": True}


def add_arguments(parser: ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument(
        "data",
        nargs="+",
        help="a CSV, TSV, xlsx, xls or ods file; or JSON with the `data` and `estimate` of a request",
    )
    parser.add_argument(
        "-e",
        "--estimate",
        type=_estimate,
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="or NAME=among:X,Y,...; may be repeated (default: all parameters, within a factor of 100 of the "
        "model's values)",
    )
    parser.add_argument("--set", type=named_values, default={}, metavar="NAME=X,...", help="known parameters")
    parser.add_argument(
        "--predict",
        type=_times,
        metavar="T,...",
        help="times at which to predict each experiment, with bands; a JSON file's `predict` has any other",
    )
    parser.add_argument("--seed", type=int, help="places the starts of the search")
    parser.add_argument("--json", action="store_true", help="print the whole result")
    parser.add_argument(
        "-o",
        "--output",
        type=output_path(("csv", *PLOT_FORMATS, "json", *MODEL_FORMATS)),
        action="append",
        default=[],
        metavar="FILE",
        help="a .csv, .svg, .png, .pdf or .json file, or the fitted model as .yaml or .xml; may be repeated",
    )
    parser.add_argument(
        "--view", choices=_VIEWS + _OF_CLONES, help="which table or plot (default: as the file's name ends)"
    )

    group = parser.add_argument_group("the experiment")
    group.add_argument(
        "--start",
        metavar="STATE",
        help="of the labelled cell; or weights, as in S=1,P=w; or steady (default: the first state)",
    )
    group.add_argument(
        "--mutant",
        type=_mutant,
        metavar="NAME=X,...",
        help="the clones' own parameters; NAME*=X freezes a process or a definition at X times its value",
    )
    group.add_argument(
        "--mutant-in",
        action="append",
        metavar="NAME",
        help="a data set whose clones are mutant; may be repeated (default: all)",
    )
    group.add_argument(
        "--space",
        type=_space,
        metavar="SHAPE:SITES",
        help="the clones' packed niche, as in ring:5 or mixed:20; the sites may name an estimate",
    )
    group.add_argument("--parts", type=int, help="8 if sizes were scored in eighths of the niche")
    group.add_argument(
        "--delay",
        type=lambda text: named_values(f"delay={text}")["delay"],
        help="before clones start; or the name of an estimate",
    )
    group.add_argument("--counted", type=lambda text: text.split(","), metavar="S,...", help="(default: all)")
    group.add_argument("--min-size", type=int, help="the least clone size that was scored (default: 1)")
    group.add_argument(
        "--synchronised", action="store_true", default=None, help="cells start at their first stage"
    )
    group.add_argument(
        "--initial",
        type=lambda text: text if text == "steady" else named_values(text),
        metavar="S=X,...",
        help="of a time course; or steady (default: the model's, or else steady)",
    )
    group.add_argument("--noise", choices=("normal", "lognormal"), help="of a time course (default: normal)")
    group.add_argument(
        "--measure",
        choices=("share", "signal"),
        help="the time course is that of a label: its share or its signal",
    )
    group.add_argument(
        "--labelled",
        type=named_values,
        metavar="S=X,...",
        help="the share that has the label (default: all cells)",
    )
    group.add_argument(
        "--pools", type=_pools, metavar="NAME=S+P,...", help="sums of states that were measured"
    )
    group.add_argument(
        "--scale",
        type=lambda text: named_values(f"scale={text}")["scale"],
        help="the value of a measure of 1, such as 100; or the name of an estimate",
    )

    add_reading_arguments(parser).add_argument(
        "--only", action="append", metavar="NAME", help="of several data sets; may be repeated"
    )


def run(arguments: Namespace) -> int:
    from service.cli.fit_request import fit_request
    from service.cli.report import print_fit
    from service.cli.session import Session, print_json, run_command

    def form(stem: str, format: str) -> tuple[Any, str | None]:
        named = (view for view in (_VIEWS if format == "csv" else _VIEWS[1:]) if stem.endswith(view))
        return format, None if format == "json" else arguments.view or next(named, None)

    def fit(session: Session) -> None:
        session.refuse_overwriting(arguments.output, arguments.data)
        if arguments.view == "estimates" and set(PLOT_FORMATS) & set(map(extension, arguments.output)):
            raise refusal("--view: The estimates are a table, and have no plot.")
        model, fields = fit_request(session)
        job = model.submit_fit(**fields)
        result = job.result()
        session.tell_warnings(result)
        (print_json if arguments.json else print_fit)(result)
        for path in arguments.output:
            if extension(path) in MODEL_FORMATS:
                result.model.save(path)
            else:
                path.write_bytes(job.download(*form(path.stem, extension(path))))

    return run_command(arguments, fit)
