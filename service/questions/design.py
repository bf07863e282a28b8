from collections import Counter
from collections.abc import Iterator
from typing import Any

from cellfate._words import Digest
from core.fit.planned.design import DESIGN
from schemas.design import DesignRequest, DesignResult
from service.catalogue import JobKind
from service.views import style
from service.views.present import Views
from service.views.style import INK, Axes, Figure
from service.views.table import Rows

# A standard error of more than this many times the least is off the plot.
_WIDE = 5


def headline(result: DesignResult) -> list[str]:
    return [result.summary]


def _digests(result: DesignResult) -> Iterator[Digest]:
    rows = [
        (name, f"{result.values[name]:.5g}", "unfixed" if error is None else f"{error:.4g}")
        for name, error in result.standard_errors.items()
    ]
    yield Digest("", ("parameter", "taken as", "standard error"), rows)


QUESTION = JobKind(
    route="jobs/design",
    request=DesignRequest,
    result=DesignResult,
    work=DESIGN,
    has_measurements=True,
    headline=headline,
    views=Views(digest=_digests),
    summary="Choose the measurements that would fix the parameters best",
    description="Takes the model's values as true, and gives the standard errors that each candidate "
    "measurement would leave, the best few together, how many clones a precision needs, and what no "
    "candidate can fix.",
    examples={
        "When to count clones": {
            "model": "single-progenitor",
            "estimate": {"r": {"low": 0.01, "high": 0.5}, "gamma": {"low": 0.1, "high": 100}},
            "candidates": [
                {"kind": "clones", "start": "A", "min_size": 2, "times": [0.5, 1, 2, 4, 8], "clones": 200}
            ],
            "choose": 2,
        }
    },
)


def _draw_options(axes: Axes, result: DesignResult, errors: list[float | None]) -> dict[str, Any]:
    """A line for each candidate, by its name, with a ring at each chosen time."""
    lines = {}
    for index, name in enumerate(result.candidates[: style.MOST_LINES]):
        own = {
            one.time: error
            for one, error in zip(result.options, errors, strict=True)
            if one.candidate == index
        }
        lines[name] = style.line(axes, list(own), list(own.values()), **style.look(index))
        times = [one.time for one in result.chosen if one.candidate == index]
        heights = style.numbers([own[time] for time in times])
        axes.plot(times, heights, "o", color=INK, markersize=10, fillstyle="none")
    return lines


@QUESTION.views.add_plot("options")
def _options_plot(result: DesignResult, figure: Figure) -> None:
    """Where several are chosen, one alone may fix nothing. So each is then shown as one more beside those."""
    is_alone, times = len(result.chosen) == 1, [own.time for own in result.options]
    for axes, name in style.panels(figure, result.values):
        axes.set(
            xlabel=style.time_label(result), ylabel=f"standard error of {style.label(name, 20)}", xmargin=0.05
        )
        errors = [(own.standard_errors if is_alone else own.with_chosen)[name] for own in result.options]
        lines, shown = _draw_options(axes, result, errors), [own for own in errors if own]
        if not is_alone and (after := result.standard_errors[name]):
            axes.axhline(after, color=INK, linewidth=0.9, linestyle="--")
        if not shown:
            words = "No candidate fixes it." if name in result.unfixed else "It needs more options."
            axes.text(0.5, 0.5, words, transform=axes.transAxes, ha="center", color=style.MUTED)
            axes.set(xticks=[], yticks=[])
            continue
        if max(shown) > _WIDE * min(shown):
            axes.set_ylim(0, _WIDE * min(shown))
        if 0 < 30 * min(times) < max(times) and len(set(times)) < 20:
            style.logarithmic(axes, "x")
    if len(lines) > 1:
        style.shared_legend(figure, lines)
    style.footnote(
        figure,
        "The ring marks the chosen option."
        if is_alone
        else "Dashed: with the chosen options, which have rings. Curves: with one more.",
    )
    if len(result.candidates) > style.MOST_LINES:
        style.footnote(figure, f"The first {style.MOST_LINES} candidates are shown.")


@QUESTION.views.add_table("options", "candidate time parameter standard_error with_chosen")
def _options_table(result: DesignResult) -> Rows:
    for own in result.options:
        for name, error in own.standard_errors.items():
            yield result.candidates[own.candidate], own.time, name, error, own.with_chosen[name]


@QUESTION.views.add_table("chosen", "candidate time repeats")
def _chosen_table(result: DesignResult) -> Rows:
    counts = Counter((own.candidate, own.time) for own in result.chosen)
    return ((result.candidates[index], time, count) for (index, time), count in counts.items())


@QUESTION.views.add_table("standard_errors", "parameter value standard_error")
def _errors_table(result: DesignResult) -> Rows:
    return ((name, result.values[name], error) for name, error in result.standard_errors.items())
