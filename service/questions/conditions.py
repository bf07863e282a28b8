from core.growth.signals import signal_label
from core.verdict.report import conditions
from schemas.conditions import ConditionsResult
from schemas.steady_states import AnalysisRequest
from service.catalogue import Computation
from service.views import style
from service.views.digests import checks_in, verdict_digests
from service.views.present import Views
from service.views.style import INK, MOST_BARS, STABLE, UNSTABLE, Figure
from service.views.table import Row, Rows, cell_type_name


def headline(result: ConditionsResult) -> list[str]:
    return [f"Verdict: {result.verdict} ({result.basis})", result.summary]


QUESTION = Computation(
    route="conditions",
    tag="Analysis",
    request=AnalysisRequest,
    result=ConditionsResult,
    compute=conditions,
    headline=headline,
    views=Views(digest=verdict_digests),
    summary="Learn whether the tissue holds, and why",
    description="Gives a verdict, a summary in plain language, the ends that the tissue can come to, the "
    "margin of each feedback link, and for each cell type every necessary and "
    "sufficient condition of Parigini and Greulich. A sufficient condition that fails shows no instability.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Right signs, yet unstable": {"model": "amplifier"},
        "Cell types that regulate one another": {"model": "olfactory"},
    },
)


@QUESTION.views.add_plot("regulation")
def _regulation_plot(result: ConditionsResult, figure: Figure) -> None:
    """Of the stable steady states, or of all if none is."""
    entries = [entry for entry in result.regulation if entry.links]
    style.require(entries, "No isolated steady state with cells has feedback.")
    entries = [entry for entry in entries if entry.stability == "stable"] or entries
    rows = [
        (f"{name}, state {entry.steady_state}" if len(entries) > 1 else name, gains)
        for entry in entries
        for name, gains in [
            *((style.label(link.process, 20), link.unstable_gains) for link in entry.links),
            ("all together", entry.unstable_gains),
        ]
    ]
    axes = style.named_rows(figure, [name for name, _ in rows], "strength of the feedback; the model's is 1")
    ends = [end for _, gains in rows for gain in gains or [] for end in (gain.low, gain.high) if end]
    left, right = min([0.3, *ends]) / 3, max([3, *ends]) * 3
    for row, (_, gains) in enumerate(rows[:MOST_BARS]):
        if gains is not None:
            axes.barh(row, right - left, 0.6, left, color=STABLE, alpha=0.2)
        for gain in gains or []:
            low, high = gain.low or left, gain.high or right
            axes.barh(row, high - low, 0.6, low, color=UNSTABLE)
        if not gains:
            finding = "undetermined" if gains is None else "never unstable"
            axes.annotate(finding, (1, row), (6, 0), textcoords="offset points", va="center", fontsize=9)
    style.logarithmic(axes, "x")
    axes.set_xlim(left, right)
    axes.axvline(1, color=INK, linewidth=1)
    which = f"steady state {entries[0].steady_state}" if len(entries) == 1 else "the steady state"
    style.footnote(figure, f"Orange: the strengths at which {which} is unstable.")


@QUESTION.views.add_table("conditions", "cell_type rho condition holds basis detail")
def _conditions_table(result: ConditionsResult) -> Rows:
    def rows(part: object, cell_type: str | None = None, rho: float | None = None) -> Rows:
        for name, check in checks_in(part).items():
            yield cell_type, rho, name, check.holds, check.basis, check.detail

    yield from rows(result.lineage_rules)
    for kind in result.cell_types:
        yield from rows(kind.dynamic, cell_type_name(kind.states))
        for steady in kind.steady_states:
            yield from rows(steady, cell_type_name(kind.states), steady.rho)


@QUESTION.views.add_table("unstable_gains", "cell_type rho low high frequency frequency_at_high")
def _gains_table(result: ConditionsResult) -> Rows:
    for kind in result.cell_types:
        name = cell_type_name(kind.states)
        for steady in kind.steady_states:
            for gain in steady.unstable_gains or []:
                yield name, steady.rho, gain.low, gain.high, gain.frequency, gain.frequency_at_high


@QUESTION.views.add_table("outcomes", "outcome kind steady_state basis state start")
def _outcomes_table(result: ConditionsResult) -> Rows:
    for index, outcome in enumerate(result.outcomes):
        for state, density in outcome.start.items():
            yield index, outcome.kind, outcome.steady_state, outcome.basis, state, density


@QUESTION.views.add_table(
    "regulation", "steady_state process responds_to essential gains_known low high frequency"
)
def _regulation_table(result: ConditionsResult) -> Rows:
    """A row for each unstable range of each link, or one with none. All links together have no process."""
    for entry in result.regulation:
        links = [
            (one.process, cell_type_name(one.responds_to), one.essential, one.unstable_gains)
            for one in entry.links
        ]
        for *labels, gains in [(None, None, None, entry.unstable_gains), *links]:
            ranges: list[Row] = [(gain.low, gain.high, gain.frequency) for gain in gains or []]
            for ends in ranges or [[None] * 3]:
                yield entry.steady_state, *labels, gains is not None, *ends


@QUESTION.views.add_table("shares", "steady_state cell_type signal necessary process share")
def _shares_table(result: ConditionsResult) -> Rows:
    for entry in result.regulation:
        for kind in entry.cell_types:
            name, signal = cell_type_name(kind.states), signal_label(kind.signal)
            for process, share in kind.necessary.shares.items():
                yield entry.steady_state, name, signal, kind.necessary.holds, process, share
