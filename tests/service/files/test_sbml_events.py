import math

import pytest

from tests.calls import result_of
from tests.service.files.sbml_files import imported, sbml

DECAY = ("X ->", "X")
WOUNDED = ("-> X", "0.5 * X * (1 - X / 1000)"), ("X ->", "piecewise(2 * X, time >= 30 && time < 32, 0)")


def converted(client, *events, reactions=(DECAY,), start=30, **fields):
    def true_before_the_start(model):
        for event in model.events:
            event.getTrigger().setInitialValue(True)

    file = imported(
        client, sbml({"X": start}, *reactions, events=events, edit=true_before_the_start, **fields)
    )
    return file | {"warnings": " ".join(warning for warning in file["warnings"] if "vent" in warning)}


@pytest.mark.parametrize(
    ("event", "step"),
    [
        (("X < 5", {"X": 0}), {"when": "X < 5", "set": {"X": 0}}),
        (("X <= 0", {"X": 30}), {"when": "X <= 0", "set": {"X": 30}}),
        (("!(X < T)", {"X": "X / 2 + T"}), {"when": "T <= X", "scale": {"X": 0.5}, "add": {"X": "T"}}),
        (
            ("X > 2 && time > 1", {"X": "X^2"}),
            {"when": "if(2 < X, if(1 < t, 1, 0), 0) > 0", "set": {"X": "X^2"}},
        ),
        (("time == T", {"k": 2}), {"when": "t >= T", "parameters": {"k": 2}}),
        (("time >= 2", {"X": "X * 0.25"}), {"time": 2, "scale": {"X": 0.25}}),
        (("3 < time", {"X": 7, "k": "k + 1"}), {"time": 3, "set": {"X": 7}, "parameters": {"k": 2}}),
        (("time >= 2", {"X": "max(X - T, 0)"}), {"time": 2, "set": {"X": "max(X - T, 0)"}}),
        (("time >= 2", {"X": "T"}, {"delay": 1}), {"time": 3, "set": {"X": "T"}}),
        (("X < 5 && k == 1", {"X": 9, "k": 0}), {"when": "X < 5", "once": True, "set": {"X": 9}}),
        (("time >= k", {"X": 9, "k": "k + 2"}), {"time": 1, "every": 2, "set": {"X": 9}}),
        (
            ("time >= k && k < 7", {"X": 9, "k": "k + 2"}),
            {"time": 1, "every": 2, "until": 5, "set": {"X": 9}},
        ),
        (("time % 24 == 0", {"X": "X + 2"}), {"time": 24, "every": 24, "add": {"X": 2}}),
    ],
)
def test_an_event_means_the_same_in_every_run(client, event, step):
    file = converted(client, event, parameters={"k": 1, "T": 4})
    assert (file["interventions"], file["warnings"]) == ([step], "")


@pytest.mark.parametrize("period", [0.1, 7 / 3])
def test_a_course_of_doses_ends(client, period):
    event = (f"time % {period!r} == 0 && time < {30.5 * period}", {"X": "X + 2"})
    (step,) = converted(client, event, size=49)["interventions"]
    assert step.pop("add") == {"X": "2*c"}
    assert step == pytest.approx({"time": period, "every": period, "until": 30 * period}, rel=1e-13)


@pytest.mark.parametrize("options", [{}, {"delay": 0}, {"delay": 1e-9, "early_values": False}])
def test_a_graft_after_a_quiet_start(client, run_job, options):
    file = converted(client, ("X < 100", {"X": "X + 500"}, options), reactions=WOUNDED, start=1000)
    result = result_of(run_job, "ode", file["model"], times=[32, 35], interventions=file["interventions"])
    assert result["total"] == pytest.approx([206.184, 537.907], abs=1e-3)


def test_what_no_trigger_can_say_is_timed_by_the_ode_with_a_warning(client):
    file = converted(client, ("X < 10", {"X": "X / 10"}, {"delay": 1}), ("X > 99", {"X": 0}))
    assert file["interventions"] == [
        {"time": pytest.approx(math.log(3) + 1), "set": {"X": pytest.approx(1)}},
        {"when": "X > 99", "set": {"X": 0}},
    ]
    assert file["warnings"].startswith("The event 'e1' depends on the states")


def test_a_decay_invents_no_event(client):
    file = converted(client, ("X <= 0", {"X": 30}, {"delay": 1}))
    assert not file["interventions"]
    assert "'e1' never fires" in file["warnings"]


def test_a_number_that_was_worked_out_from_a_parameter_is_owned_up_to(client):
    file = converted(client, ("X < 5", {"k": "2 * T"}), parameters={"k": 1, "T": 4})
    assert file["interventions"] == [{"when": "X < 5", "parameters": {"k": 8}}]
    assert "worked out from the file's 'T'" in file["warnings"]


def test_an_endless_series_that_is_listed_says_where_it_stops(client):
    file = converted(
        client, ("time >= k", {"X": 10, "k": "k + 2"}), reactions=[("X ->", "k * X")], parameters={"k": 2}
    )
    assert [step["time"] for step in file["interventions"]] == list(range(2, 2001, 2))
    assert "followed to t = 2002" in file["warnings"]


def test_warnings_of_one_kind_are_one(client, run_job):
    events = [(f"time >= {day}", {"X": day}) for day in range(1, 41)] + [("X < 0", {"X": 1})] * 20
    file = imported(client, sbml({"X": 1}, DECAY, events=events))
    (warning,) = file["warnings"]
    assert warning.endswith("'e52' and 8 more never fires.")
    result = result_of(run_job, "ode", file["model"], times=[2], interventions=file["interventions"])
    assert result["warnings"] == ["38 interventions, from t = 3 on, come after the last output."]
