"""The marks of interventions, and what a treated course is said to come to."""

import math

import numpy as np
import pytest

from service.catalogue import question_at
from tests.core.ode.test_triggers import DECAY, LOG_3, ode
from tests.core.stochastic.ensembles import gillespie
from tests.models import model, tissue_of
from tests.service.views.figures import check_figure, handed_over, with_units

CYCLES = {"time": 1, "every": 2, "duration": 0.5, "parameters": {"k": 0}}
SPANS = [(1, 1.5), (3, 3.5), (5, 5.25)]
END = {"end": 5.25, "points": 8}


def marks(route, result, view=None):
    """The places of each kind along the time axis."""
    figure, found = handed_over(question_at(route).views, result, view), {}
    for own in figure.axes[0].collections:
        if own.get_gid() == "durations":
            found["durations"] = [
                (path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in own.get_paths()
            ]
        elif own.get_gid():
            ticks = [line[0, 0] for line in own.get_segments()] if hasattr(own, "get_segments") else None
            found[own.get_gid()] = ticks or own.get_offsets()[:, 0].tolist()
    return found


def answered(route, **fields):
    question = question_at(route)
    request = question.request(**fields)
    run = question.work.run if route.startswith("jobs/") else question.compute
    return run(tissue_of(fields["model"]), request)


def test_doses_durations_and_firings_are_marked_apart():
    graft = {"when": "S < 10", "once": True, "duration": 0.1, "parameters": {"k": 0}}
    steps = [CYCLES | {"time": 2}, {"time": 0, "scale": {"S": 3}}, graft, {"when": "S < 30/exp(0.5)"}]
    result = ode(DECAY, {"S": 10}, END, *steps, {"time": 9, "add": {"S": 1}})
    found = marks("jobs/ode", result)
    assert np.array(found.pop("durations")) == pytest.approx(
        np.array([(LOG_3, LOG_3 + 0.1), (2, 2.5), (4, 4.5)])
    )
    assert found == {"dose": [0], "trigger": pytest.approx([LOG_3]), "watch": pytest.approx([0.5])}
    check_figure(handed_over(question_at("jobs/ode").views, with_units(result)))


def test_hundreds_of_doses_keep_to_the_top_edge():
    step = {"time": 0, "every": 0.01, "duration": 0.004, "parameters": {"k": 1}, "scale": {"S": 1.01}}
    axes = handed_over(question_at("jobs/ode").views, ode(DECAY, {"S": 1}, {"end": 2}, step)).axes[0]
    assert {own.get_gid(): len(own.get_paths()) for own in axes.collections} == {
        "durations": 201,
        "dose": 201,
    }
    assert min(path.vertices[:, 1].min() for own in axes.collections for path in own.get_paths()) > 0.9


def test_each_plot_of_an_ensemble_and_of_a_label_has_them():
    steps = [CYCLES, {"when": "S >= 0", "after": 2}]
    runs = gillespie(DECAY, {"S": 5}, END, interventions=steps, runs=3, keep=1)
    label = answered("labels", model=DECAY, initial={"S": 5}, times=END, interventions=steps)
    for route, result, views in (
        ("jobs/gillespie", runs, ("statistics", "total", "trajectories", "lost")),
        ("labels", label, ("share", "signal", "divisions")),
    ):
        for view in views:
            assert marks(route, result, view) == {"durations": SPANS, "watch": [2]}, view


def test_a_fit_and_its_prediction_each_have_their_own():
    # Lost at 0.5 while the drug is off, so that S passes 5 at t = 2 ln 2 + 0.5.
    values = [
        {"time": t, "quantity": "S", "value": 10 * math.exp(-x / 2), "sd": 0.1}
        for t, x in ((2, 1.5), (5.25, 4))
    ]
    course = {"kind": "time_course", "initial": {"S": 10}}
    fit = answered(
        "jobs/fit",
        model=DECAY,
        estimate={"k": {"low": 0.1, "high": 2}},
        data=[course | {"values": values, "interventions": [CYCLES, {"when": "S < 5"}]}],
        predict=[
            course
            | {"times": [0, 4], "interventions": [{"when": "S < 5", "duration": 1, "freeze": {"lose": 0}}]}
        ],
    )
    half = 2 * math.log(2)
    assert marks("jobs/fit", fit, "fit") == {"durations": SPANS, "watch": pytest.approx([half + 0.5])}
    assert fit.predictions[0].quantities["S"].value[1] == pytest.approx(10 * math.exp(-1.5))
    found = marks("jobs/fit", fit, "predictions")
    assert (found["trigger"], found["durations"]) == (
        pytest.approx([half]),
        [pytest.approx((half, half + 1))],
    )


def test_the_nadir_and_the_day_of_recovery_are_told():
    # It halves in the first day, and then doubles each day.
    written = model(
        ("S -> S + S", "log(2)"), ("S ->", "k*log(2)"), parameters={"k": 0}, units={"time": "day"}
    )
    steps = [
        {"time": 0, "duration": 1, "parameters": {"k": 2}},
        {"when": "S > 100", "after": 1},
        {"when": "S < 1"},
    ]
    result, question = ode(written, {"S": 100}, [0, 3], *steps), question_at("jobs/ode")
    assert question.headline(result)[1:] == [
        "S has its nadir of 50 at 1 day.",
        "The trigger S > 100 fired at 2 days.",
        "The trigger S < 1 never fired.",
    ]
    densities, triggers, _ = question.views.digests(result)
    assert densities.rows == [["S", 100, *map(pytest.approx, (200, 50, 1, 200, 3))]]
    assert [row[:3] for row in triggers.rows] == [["S > 100", 1, pytest.approx(2)], ["S < 1", 0, None]]


def test_the_chance_of_a_loss_is_told():
    result = gillespie(model(("S -> D", 1), ("E ->", 1)), {"S": 1}, [0, 99], runs=3)
    question = question_at("jobs/gillespie")
    assert question.headline(result)[1:] == ["By then a state is empty in some runs: S in 100%."]
    assert [row[:4] for row in question.views.digests(result)[0].rows[:2]] == [["S", 0, 0, 1], ["D", 1, 0, 0]]
