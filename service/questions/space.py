from cellfate._words import counted, moment
from core.space.job import SPACE
from schemas.space_job import SpaceRequest, SpaceResult
from service.catalogue import JobKind
from service.views.by_time import space_digests
from service.views.movie import Movie
from service.views.present import Views
from service.views.space import curves, maps
from service.views.space.layers import clone_layer, density_layers, total_layer
from service.views.style import Figure
from service.views.table import Rows, along


def _one_state(divide: float | str, lose: float | str) -> dict[str, object]:
    processes = [{"from": "S", "to": ["S", "S"], "rate": divide}, {"from": "S", "to": [], "rate": lose}]
    return {"states": ["S"], "processes": processes}


def headline(result: SpaceResult) -> list[str]:
    place = {"mixed": "mixed space"}.get(result.shape, result.shape)
    end, clones = moment(result.times[-1], result.provenance.units), result.clones
    runs = (
        f"{counted(result.runs, 'run')} of a {'packed' if result.packed else 'loose'} {place} of "
        f"{counted(result.sites, 'site')}, with seed {result.seed}."
    )
    cells, surviving, size = result.total.mean[-1], clones.surviving[-1], clones.mean_size[-1]
    if not cells:
        return [f"Not all runs reached {end}" if cells is None else f"No cell is left at {end}", runs]
    lines = [f"At {end}, no clone of a starting cell is left"]
    if surviving and size:
        share = f"{100 * surviving:.3g}% of {counted(clones.founders, 'clone')}"
        lines = [f"At {end}, {share} survive, with a mean size of {size:,.1f} cells"]
    if cells != result.sites or not result.packed:
        lines.append(f"The tissue has {cells:,.0f} cells{' on average' if result.runs > 1 else ''}.")
    if result.mutant_share and result.mutant_fixed and result.mutant_lost:
        now, fixed, lost = (
            f"{100 * (own[-1] or 0):.3g}%"
            for own in (result.mutant_share, result.mutant_fixed, result.mutant_lost)
        )
        ends = f" They have taken over in {fixed} of the runs, and are lost in {lost}."
        lines.append(f"Mutants are {now} of the cells.{ends if result.runs > 1 else ''}")
    elif result.runs > 1 and (monoclonal := result.monoclonal[-1]):
        lines.append(f"One clone has all the cells in {100 * monoclonal:.3g}% of the runs.")
    return [*lines, runs]


QUESTION = JobKind(
    route="jobs/space",
    request=SpaceRequest,
    result=SpaceResult,
    work=SPACE,
    headline=headline,
    views=Views(digest=space_digests),
    summary="Simulate a tissue in space, with its clones",
    description="Follows every cell exactly, on a ring or a sheet of sites. A packed site holds one "
    "self-renewing cell, which only a neighbour can replace. A loose site is a small tissue under the model "
    "as it is. Each starting cell founds a clone, some may be mutant, and an intervention may act in a "
    "`region`, as a wound does. The result has the clones' statistics, and maps of the first run, which play "
    "as a movie.",
    examples={
        "Mutant clones spread through a basal layer, which is then wounded": {
            "model": "single-progenitor",
            "space": {"shape": "sheet", "sites": [24, 24], "packed": True},
            "times": {"end": 40, "points": 5},
            "mutant": {"freeze": {"renew": 1.5}},
            "mutant_share": 0.05,
            "interventions": [{"time": 30, "scale": {"A": 0}, "region": {"centre": [12, 12], "radius": 5}}],
            "seed": 1,
        },
        "Crypts of eight stem cells drift to one clone": {
            "model": "single-progenitor",
            "space": {"shape": "ring", "sites": 8, "packed": True},
            "times": {"end": 100, "points": 11},
            "max_size": 8,
            "runs": 200,
            "seed": 1,
        },
        "Cells that sense crowding at a distance gather in clusters": {
            "model": _one_state("2/(1 + rho/20)", 1),
            "space": {"shape": "ring", "sites": 80, "reach": 5, "moves": {"S": 0.1}},
            "times": {"end": 40, "points": 21},
            "seed": 1,
        },
        "A graft spreads through a sheet that sheds any cell too many": {
            "model": _one_state(1, "if(S > 3, 1000, 0.1)"),
            "space": {"shape": "sheet", "sites": [12, 12], "moves": {"S": 0.5}},
            "initial": {},
            "times": {"end": 12, "points": 5},
            "interventions": [
                {"time": 0, "add": {"S": 3}, "region": {"centre": [6, 6], "radius": 1}},
                {"when": "S > 1.5", "once": True},
            ],
            "seed": 1,
        },
    },
)


@QUESTION.views.add_plot("clones")
def _clone_map(result: SpaceResult, figure: Figure) -> None:
    maps.draw_maps(figure, result, lambda _: [clone_layer(result)])


@QUESTION.views.add_plot("density")
def _density_map(result: SpaceResult, figure: Figure) -> None:
    maps.draw_maps(figure, result, lambda frames: density_layers(result, frames))


@QUESTION.views.add_movie("movie")
def _clone_movie(result: SpaceResult) -> Movie:
    return maps.movie_of(result, clone_layer)


@QUESTION.views.add_movie("density_movie")
def _density_movie(result: SpaceResult) -> Movie:
    return maps.movie_of(result, total_layer)


QUESTION.views.add_plot("survival")(curves.draw_survival)
QUESTION.views.add_plot("sizes")(curves.draw_sizes)
QUESTION.views.add_plot("mutant_share")(curves.draw_mutant_share)
QUESTION.views.add_plot("statistics")(curves.draw_cells)


@QUESTION.views.add_table("survival", "time founders surviving surviving_se mean_size mean_size_se")
def _survival_table(result: SpaceResult) -> Rows:
    for name, own in curves.censuses(result).items():
        yield from along(
            result.times, [name], own.surviving, own.surviving_se, own.mean_size, own.mean_size_se
        )


@QUESTION.views.add_table("sizes", "time founders size or_more probability probability_se")
def _sizes_table(result: SpaceResult) -> Rows:
    for name, own in curves.censuses(result).items():
        for output, time in enumerate(result.times):
            listed = list(zip(own.probabilities[output], own.probabilities_se[output], strict=True))
            yield from ((time, name, size, False, *pair) for size, pair in enumerate(listed))
            yield time, name, len(listed), True, own.beyond[output], own.beyond_se[output]


@QUESTION.views.add_table("mutant_share", "time share share_se fixed lost")
def _mutant_share_table(result: SpaceResult) -> Rows:
    columns = [result.mutant_share, result.mutant_share_se, result.mutant_fixed, result.mutant_lost]
    return along(result.times, [], *filter(None, columns)) if result.mutant_share else ()


@QUESTION.views.add_table("statistics", "time state mean sd lost")
def _cells_table(result: SpaceResult) -> Rows:
    for state, mean in result.mean.items():
        yield from along(result.times, [state], mean, result.sd[state], result.lost[state])


@QUESTION.views.add_table("total", "time extinct monoclonal mean sd")
def _all_cells_table(result: SpaceResult) -> Rows:
    return along(result.times, [], result.extinct, result.monoclonal, result.total.mean, result.total.sd)


@QUESTION.views.add_table("maps", "time column row state cells clone mutant")
def _maps_table(result: SpaceResult) -> Rows:
    found, mutants = result.maps, result.mutant_clones.founders if result.mutant_clones else 0
    for frame, time in enumerate(found.times):
        for state in result.mean:
            for row, clones in enumerate(found.clones[frame]):
                counts = found.cells[state][frame][row] if found.cells else [int(own >= 0) for own in clones]
                for column, (clone, cells) in enumerate(zip(clones, counts, strict=True)):
                    place = column * found.step, row * found.step
                    yield time, *place, state, cells, clone if clone >= 0 else None, 0 <= clone < mutants


@QUESTION.views.add_table("fired", "time intervention share")
def _fired_table(result: SpaceResult) -> Rows:
    for own in result.fired:
        yield from along(result.times, [own.intervention], own.share_by_time)
