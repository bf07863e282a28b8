"""Invaders, and mutants of tissues with molecules and stages."""

import pytest

from tests.calls import answer, refusal, result_of
from tests.core.jobs import computed
from tests.core.stochastic.ensembles import assert_fraction
from tests.models import SIGNALLED, birth_death, competitor, model, staged, with_molecules


def _line(name, renewal, division, loss):
    stem, mature = f"{name}1", f"{name}2"
    return (
        (f"{stem} -> {stem} + {stem}", f"{renewal}*s*{division}", f"renew_{name}"),
        (f"{stem} -> {mature} + {mature}", f"(1 - {renewal}*s)*{division}", f"commit_{name}"),
        (f"{mature} ->", loss),
    )


# In the manner of Stiehl and Marciniak-Czochra. The healthy line rests at s = 1/1.74.
LINES = (*_line("c", 0.87, 0.45, 2.3), *_line("l", 0.9, 0.2, 0.5))
LEUKAEMIA = model(*LINES, definitions={"s": "1/(1 + 1.85e-9*c2 + 1.85e-9*l2)"})
RIVALS = model(*competitor("W", 1), *competitor("A", 1.5))


def test_a_leukaemia_invades_a_resident_that_is_stable_without_it(client):
    result = answer(client, "establishment", LEUKAEMIA, invader="l1")
    assert result["probability"] == pytest.approx(1 / 15)
    assert result["by_state"] == pytest.approx({"c1": 0, "c2": 0, "l1": 1 / 15, "l2": 0})
    assert (result["mu"], result["states"], result["warnings"]) == (pytest.approx(0.2 / 29), ["l1"], [])
    assert result["resident"]["c2"] == pytest.approx(4e8)
    for hopeless in ("l2", "c1"):
        result = answer(client, "establishment", LEUKAEMIA, invader=hopeless)
        assert result["probability"] == 0
        assert "the invader has no advantage" in result["warnings"][-1]
    # With no mature cells about, s = 1.
    result = answer(client, "establishment", LEUKAEMIA, invader="l1", steady_state=0)
    assert result["probability"] == pytest.approx(1 - 0.1 / 0.9)


def test_stages_of_one_clock_do_not_change_an_invaders_chance(client):
    result = answer(client, "establishment", staged(LEUKAEMIA, renew_l=4, commit_l=4), invader="l1")
    assert (result["probability"], result["by_state"]["l1"]) == pytest.approx((1 / 15, 1 / 15))
    assert result["mu"] == pytest.approx(0.8 * ((30 / 29) ** 0.25 - 1))


def test_an_invader_starts_at_any_stage_unless_synchronised(client):
    # A cell passes a stage with the chance 0.8, so g = 0.64 (2 g - g^2), and g / 0.8 from the second.
    written, first = staged(birth_death(2, 1), divide=2), 2 - 1 / 0.64
    for synchronised, chance in ((True, first), (False, (first + first / 0.8) / 2)):
        result = answer(client, "establishment", written, invader="S", synchronised=synchronised)
        assert (result["probability"], result["by_state"]["S"]) == pytest.approx((chance, chance))


def test_a_third_line_does_not_hide_the_resident(client):
    third = (("B -> B + B", "1.2/(1 + (W + A)/1000)"), ("B ->", 0.5))
    result = answer(
        client, "establishment", model(*competitor("W", 1), *competitor("A", 1.5), *third), invader="A"
    )
    assert result["probability"] == pytest.approx(1 / 3)
    assert "other lines" in result["warnings"][-1]


@pytest.mark.parametrize(
    ("written", "fields", "where", "cause"),
    [
        (LEUKAEMIA, {}, "/mutant", "or 'invader'"),
        (LEUKAEMIA, {"invader": "l1", "mutant": {"freeze": {"s": 1}}}, "/mutant", "takes no `mutant`"),
        (LEUKAEMIA, {"invader": "l1", "cell_type": "l1"}, "/cell_type", "takes no `cell_type`"),
        (LEUKAEMIA, {"invader": "L1"}, "/invader", "Did you mean 'l1'"),
        (LEUKAEMIA, {"invader": "l1", "steady_state": 1}, "/steady_state", "has cells in 'l1'"),
        (LEUKAEMIA, {"invader": "l1", "steady_state": 7}, "/steady_state", "does not exist"),
        (SIGNALLED, {"invader": "c"}, "/invader", "is a molecule"),
        (SIGNALLED, {"mutant": {"freeze": {"p": 1}}, "cell_type": "c"}, "/cell_type", "is a molecule"),
        (SIGNALLED, {"mutant": {"freeze": {"decay": 2}}}, "/mutant/freeze/decay", "a molecule's process"),
        (SIGNALLED, {"mutant": {"freeze": {"q": 2}}}, "/mutant/freeze/q", "process id or definition"),
        (model(("-> S", 1), ("S ->", 1)), {"invader": "S"}, "/invader", "No steady state lacks"),
    ],
)
def test_what_cannot_invade_is_refused(client, written, fields, where, cause):
    assert cause in refusal(client, "establishment", written, **fields)[where]


def test_the_mutation_job_follows_an_invader(run_job):
    result = result_of(run_job, "mutation", RIVALS, invader="A", cells=200, runs=600, seed=1, keep=1)
    assert (result["predicted"], result["states"]) == (pytest.approx(1 / 3), ["A"])
    assert result["settled"] + result["extinct"] == 600
    assert_fraction(result["probability"], 1 / 3, 600)
    assert result["trajectories"][0]["total"][0] == 201


def test_a_mutant_with_a_frozen_probability_shares_the_molecules(client):
    mutant = {"freeze": {"p": 1.25}}
    result = answer(client, "establishment", SIGNALLED, mutant=mutant)
    assert result["by_state"] == pytest.approx({"S": 1 - 0.375 / 0.625, "D": 0})
    runs = computed("mutation", SIGNALLED, mutant=mutant, cells=300, runs=300, seed=1, keep=300)
    assert (runs["volume"], runs["states"], runs["undecided"]) == (pytest.approx(200), ["S"], 0)
    assert_fraction(runs["probability"], 0.4, 300)
    for path in runs["trajectories"]:
        assert (path["total"][0], path["mutant"][0]) == (300, 1)
        assert path["total"][-1] == 1500 if path["outcome"] == "overgrown" else path["mutant"][-1] == 0


def test_a_mutant_feels_the_molecules_that_it_makes():
    # Alone it rests at c = 4, with twice the cells. Blind to its own molecules, it would overgrow.
    fields = {"mutant": {"parameters": {"top": 1}}, "cells": 300, "runs": 100, "seed": 1}
    runs = computed("mutation", SIGNALLED, **fields)
    assert (runs["overgrown"], runs["undecided"], runs["predicted"]) == (0, 0, pytest.approx(0.5))
    assert_fraction(runs["probability"], 0.5, 100)


def test_a_molecule_that_makes_itself_is_no_clone(client):
    written = with_molecules(
        model(
            ("S -> S + S", "2/(1 + S)", "divide"),
            ("S ->", 1),
            ("S -> S + c", "leak"),
            ("c -> c + c", "2/(1 + c)"),
            ("c ->", "1"),
            ("-> c", "drip"),
            parameters={"leak": 0, "drip": 0.1},
        ),
        "c",
    )
    result = answer(client, "establishment", written, mutant={"parameters": {"leak": 1, "drip": 5}})
    assert result["by_state"] == {"S": 0}
    assert "keeps its rate: ->c" in " ".join(result["warnings"])


def test_where_only_molecules_remain_the_tissue_has_died_out(client):
    supplied = SIGNALLED | {"processes": [*SIGNALLED["processes"], {"from": None, "to": ["c"], "rate": 4}]}
    result = answer(client, "depletion", supplied, remove=["S"])
    assert (result["verdict"], result["after"]["total"]) == ("extinct", 0)
    assert result["after"]["densities"] == pytest.approx({"S": 0, "D": 0, "c": 1})
    assert [(kind["states"], kind["fate"]) for kind in result["cell_types"]] == [
        (["S"], "removed"),
        (["D"], "lost"),
    ]
    assert result["summary"].startswith("The tissue dies out.")


def test_depletion_stops_all_stages_of_a_process(client):
    result = answer(client, "depletion", SIGNALLED, stop=["renew"])
    assert (result["verdict"], [kind["fate"] for kind in result["cell_types"]]) == ("extinct", ["lost"] * 2)
    result = answer(client, "depletion", SIGNALLED, stop=["shed"], remove=["S"])
    assert result["after"]["densities"] == pytest.approx({"S": 0, "D": 1, "c": 2})
    assert result["cell_types"][1]["fate"] == "resting"
    assert "is a definition" in refusal(client, "depletion", SIGNALLED, stop=["p"])["/stop/0"]
