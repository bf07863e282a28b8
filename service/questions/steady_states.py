from collections import Counter

from cellfate._words import counted, density, listed
from core.steady.report import steady_states
from schemas.steady_states import SteadyStatesRequest, SteadyStatesResult
from service.catalogue import Computation
from service.views import style
from service.views.digests import steady_states_digests
from service.views.present import Views
from service.views.style import MUTED, NEUTRAL, STABILITIES, STABLE, UNSTABLE, Figure
from service.views.table import Rows, cell_type_name

# They tell apart the steady states that have one stability, and so one colour.
_HATCHES = ("", "///", "...", "xxx", "|||", "ooo")


def headline(result: SteadyStatesResult) -> list[str]:
    lines = [counted(len(result.steady_states), "steady state")]
    for stability in ("stable", "marginal", "unstable"):
        own = [one for one in result.steady_states if one.stability == stability]
        totals = listed(
            density(one.total, result.provenance.units) + ("" if one.isolated else " (one of a line)")
            for one in own
            if one.total
        )
        places = [f"at a total density of {totals}"] if totals else []
        places += ["with no cells"] if any(not one.total for one in own) else []
        lines += [f"{stability.capitalize()} {', and '.join(places)}."] if own else []
    return [*lines, "It is proved that there is no other." if result.complete else "There may be others."]


QUESTION = Computation(
    route="steady-states",
    tag="Analysis",
    request=SteadyStatesRequest,
    result=SteadyStatesResult,
    compute=steady_states,
    headline=headline,
    views=Views(digest=steady_states_digests),
    summary="Find all steady states",
    description="Needs no initial guess, works at any scale, and never gives a negative density. "
    "`complete` is true where interval bounds prove that there is no other steady state.",
    examples={
        "The paper's test case": {"model": "three-state"},
        "Two steady states 0.02% apart": {"model": "close-roots"},
        "Cell types that regulate one another": {"model": "three-compartment"},
    },
)


@QUESTION.views.add_plot("eigenvalues")
def _eigenvalues_plot(result: SteadyStatesResult, figure: Figure) -> None:
    style.require(result.steady_states, "No steady state was found.")
    for axes, steady in style.panels(figure, result.steady_states):
        axes.set(
            title=f"Total {style.figures(steady.total, 5)}: {steady.stability}",
            xlabel=style.rate_label(result, "real part"),
            ylabel=style.rate_label(result, "imaginary part"),
        )
        style.zero_line(axes)
        axes.axvline(0, color=MUTED, linewidth=0.8)
        values = steady.eigenvalues
        # Where the state is marginal, the sign of its leading real part is that of rounding.
        level = steady.leading_eigenvalue if steady.stability == "marginal" else None
        colours = [NEUTRAL if own.re in (0, level) else UNSTABLE if own.re > 0 else STABLE for own in values]
        axes.scatter([value.re for value in values], [value.im for value in values], c=colours, zorder=3)
        axes.margins(0.1)
        if not any(value.im for value in values):
            reach = max(map(abs, axes.get_xlim()))
            axes.set_ylim(-reach, reach)
    style.footnote(figure, "The eigenvalues of each steady state. One to the right of 0 makes it unstable.")


@QUESTION.views.add_plot("densities")
def _densities_plot(result: SteadyStatesResult, figure: Figure) -> None:
    groups = {
        f"{index}: {steady.stability}{'' if steady.isolated else ', on a line'}": steady
        for index, steady in enumerate(result.steady_states)
        if any(steady.densities.values())
    }
    style.require(groups, "No steady state was found but the empty tissue.")
    shown = dict(list(groups.items())[-len(_HATCHES) :])
    looks, earlier = {}, Counter[str]()
    for name, steady in shown.items():
        hatch = _HATCHES[earlier[steady.stability]]
        looks[name] = {"color": STABILITIES[steady.stability], "edgecolor": "white", "hatch": hatch}
        earlier[steady.stability] += 1
    densities = {name: steady.densities for name, steady in shown.items()}
    style.bars(figure, style.density_label(result, "steady density"), densities, looks)
    if len(groups) == 1:
        style.footnote(figure, f"Steady state {next(iter(groups))}.")
    elif len(shown) < len(groups):
        style.footnote(figure, f"The {len(shown)} fullest of {len(groups)} steady states are shown.")


@QUESTION.views.add_table(
    "densities", "steady_state state density total stability isolated leading_eigenvalue"
)
def _steady_densities_table(result: SteadyStatesResult) -> Rows:
    for index, one in enumerate(result.steady_states):
        for state, value in one.densities.items():
            yield index, state, value, one.total, one.stability, one.isolated, one.leading_eigenvalue


@QUESTION.views.add_table("cell_types", "steady_state cell_type apex rho mu kind")
def _steady_cell_types_table(result: SteadyStatesResult) -> Rows:
    for index, steady in enumerate(result.steady_states):
        for kind in steady.cell_types:
            yield index, cell_type_name(kind.states), kind.apex, kind.rho, kind.mu, kind.kind


@QUESTION.views.add_table("eigenvalues", "steady_state re im")
def _eigenvalues_table(result: SteadyStatesResult) -> Rows:
    for index, steady in enumerate(result.steady_states):
        yield from ((index, value.re, value.im) for value in steady.eigenvalues)


@QUESTION.views.add_table("sensitivities", "steady_state parameter state sensitivity")
def _sensitivities_table(result: SteadyStatesResult) -> Rows:
    for index, steady in enumerate(result.steady_states):
        for parameter, by_state in (steady.sensitivities or {}).items():
            yield from ((index, parameter, state, sensitivity) for state, sensitivity in by_state.items())
