"""What the job does for any engine: chunks, statistics, maps, saves and limits."""

import numpy as np
import pytest
from pydantic import ValidationError

from core.budget import Budget
from core.errors import Cancelled
from core.model.resolve import resolve
from core.space.job import SPACE
from core.space.packed import engine
from core.space.packed.engine import PackedEngine
from core.work import Saves
from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.model import Model
from schemas.ode import OdeRequest
from tests.core.space.packed_runs import NICHE, mutant, packed, request
from tests.models import tissue_of
from tests.resuming import run_with_saves

TISSUE = tissue_of(NICHE)
MUTANTS = {"mutant": mutant(1.5, 1), "mutant_share": 0.2}
THINNED = {"interventions": [{"time": 1.5, "every": 2, "until": 4, "scale": {"S": 0.4}}]}


def in_chunks(asked, chunks):
    plan = SPACE.plan(TISSUE, asked).model_copy(update={"chunks": chunks})
    return SPACE.combine(
        TISSUE, asked, plan, [SPACE.run_chunk(TISSUE, asked, plan, i) for i in range(chunks)]
    )


def test_the_statistics_are_those_of_the_single_runs(monkeypatch):
    runs, sizes = 30, []
    census = PackedEngine.census

    def watched(self):
        sizes.append((found := census(self)).sizes.copy())
        return found

    monkeypatch.setattr(PackedEngine, "census", watched)
    result = in_chunks(request("sheet", [5, 4], [4], runs=runs, max_size=3, **MUTANTS, **THINNED), 4)
    sizes = np.concatenate(sizes)
    cells, alive = sizes.sum(axis=1), sizes.any(axis=1)

    def ratio(above, below):
        value = above.sum() / below.sum()
        return pytest.approx([value, np.std(above - value * below, ddof=1) / np.sqrt(runs) / below.mean()])

    assert [*result.total.mean, *result.total.sd] == pytest.approx([cells.mean(), cells.std(ddof=1)])
    shares = sizes[:, :4].sum(axis=1) / np.maximum(cells, 1)
    assert [*result.mutant_share, *result.mutant_share_se] == ratio(shares, alive)
    for found, own in [(result.clones, sizes), (result.mutant_clones, sizes[:, :4])]:
        founders, surviving = np.full(runs, found.founders), (own > 0).sum(axis=1)
        assert [*found.surviving, *found.surviving_se] == ratio(surviving, founders)
        assert [*found.mean_size, *found.mean_size_se] == ratio(own.sum(axis=1), surviving)
        assert [*found.beyond, *found.beyond_se] == ratio((own > 3).sum(axis=1), founders)
        for size, pair in enumerate(zip(found.probabilities[0], found.probabilities_se[0], strict=True)):
            assert list(pair) == ratio((own == size).sum(axis=1), founders)


def test_a_run_depends_on_the_seed_and_not_on_its_chunk_or_batch(monkeypatch):
    asked = request("ring", 50, [1, 5], runs=12, **MUTANTS, **THINNED)
    whole, parts = in_chunks(asked, 1), in_chunks(asked, 5)
    assert (parts.maps, parts.events) == (whole.maps, whole.events)
    assert parts.clones.probabilities == whole.clones.probabilities
    monkeypatch.setattr(engine, "_BATCH_SITES", 1)
    assert in_chunks(asked, 1) == whole
    assert in_chunks(asked.model_copy(update={"seed": 2}), 1).maps != whole.maps


@pytest.mark.parametrize(
    "asked",
    [
        request("sheet", [100, 100], [1, 2, 900], mutant=mutant(1.01, 1), mutant_share=0.1, **THINNED),
        request("ring", 12_000, [2, 500, 1000], runs=3),
    ],
    ids=["within a stretch", "batches at the frontier"],
)
def test_a_chunk_goes_on_from_its_saves_to_the_same_bits(asked):
    plan = SPACE.plan(TISSUE, asked).model_copy(update={"chunks": 1})
    plain = SPACE.run_chunk(TISSUE, asked, plan, 0)
    data, states = run_with_saves(lambda: SPACE.run_chunk(TISSUE, asked, plan, 0))
    assert data == plain
    assert len(states) >= 6
    for state in [states[1], states[2], *states[-2:]]:
        with Saves(state).entered():
            assert SPACE.run_chunk(TISSUE, asked, plan, 0) == plain
    assert len(run_with_saves(lambda: SPACE.run_chunk(TISSUE, asked, plan, 0), states[-1])[1]) == 1


def test_progress_moves_within_a_run_and_a_cancel_ends_it():
    asked, budget, seen = request("sheet", [300, 300], [1e5]), Budget(), []

    def watch(_):
        seen.append(budget.progress[0])
        if len(seen) == 4:
            budget.cancel()
        saves.ask()

    saves = Saves(keep=watch)
    saves.ask()
    with budget.entered(), saves.entered(), pytest.raises(Cancelled):
        SPACE.run(TISSUE, asked)
    assert len(seen) == 4
    assert 0 < seen[2] < seen[3] < 0.01


def test_maps_show_the_first_run():
    wound = {"time": 2, "scale": {"S": 0}, "region": {"centre": [3, 2], "radius": 1}}
    result = packed("sheet", [8, 6], [0, 1, 2], interventions=[wound], **MUTANTS)
    maps = np.array(result.maps.clones)
    assert (result.maps.times, result.maps.step, maps.shape) == ([0, 1, 2], 1, (3, 6, 8))
    assert np.argwhere(maps[2] < 0).tolist() == [[1, 2], [1, 3], [2, 2], [2, 3], [2, 4], [3, 2], [3, 3]]
    for output, clones in enumerate(maps):
        clones = clones[clones >= 0]
        assert result.clones.surviving[output] == len(set(clones)) / 48
        assert result.mutant_share[output] == np.mean(clones < result.mutant_clones.founders)
    assert result.clones.surviving_se == result.sd["S"] == [None] * 3


def test_maps_lose_times_and_then_sites_to_fit():
    def run(room, **fields):
        tissue = resolve(Model.model_validate(NICHE), Limits(max_output_values=41 * 23 + room))
        return SPACE.run(tissue, request("sheet", [20, 10], {"end": 4, "points": 41}, max_size=1, **fields))

    whole, brief, coarse = run(41 * 200), run(21 * 200), run(21 * 50)
    assert (len(whole.maps.times), whole.warnings) == (41, [])
    assert brief.maps.clones == whole.maps.clones[::2]
    assert coarse.maps.clones == np.array(whole.maps.clones)[::2, ::2, ::2].tolist()
    assert (coarse.maps.step, coarse.clones) == (2, whole.clones)
    assert ["21 of the 41" in coarse.warnings[0], "coarse" in coarse.warnings[1]] == [True, True]
    assert run(200, frames=1).maps.clones == whole.maps.clones[-1:]
    assert run(0, frames=0).maps.clones == []


def test_the_largest_sheet_is_planned_within_the_limit_on_a_result():
    framing = SPACE.plan(TISSUE, request("sheet", [2000, 2000], {"end": 200})).data["framing"]
    assert framing["frames"] * (2000 / framing["step"]) ** 2 < Limits().max_output_values
    alone = SPACE.plan(TISSUE, request("sheet", [2000, 2000], {"end": 200}, frames=1))
    assert alone.data["framing"] == {"frames": 1, "step": 1}


@pytest.mark.parametrize(
    ("asked", "limit"),
    [
        (request("sheet", [2001, 2000], [1]), "MAX_SITES"),
        (request("sheet", [10**15, 10**15], [1]), "MAX_SITES"),
        (request("sheet", [2000, 2000], [1e6]), "MAX_EVENTS"),
        (request("sheet", [300, 300], [200], runs=10**6), "MAX_JOB_EVENTS"),
        (request("ring", 5, [1], runs=10**8), "MAX_RUNS"),
        (request("ring", 5, [1], max_size=10**9), "MAX_CLONE_SIZE"),
        (request("ring", 5, {"end": 1, "points": 10**5}), "MAX_OUTPUT_VALUES"),
    ],
)
def test_too_much_is_refused_at_once(asked, limit):
    with pytest.raises(InvalidInput, match=limit):
        SPACE.plan(TISSUE, asked)


def test_a_region_is_refused_where_there_are_no_sites():
    wound = {"time": 1, "scale": {"S": 0}, "region": {"centre": 0, "radius": 1}}
    with pytest.raises(ValidationError, match="needs sites"):
        OdeRequest(model="", times=[1], interventions=[wound])
