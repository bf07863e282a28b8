import math

import pytest

from tests.calls import result_of
from tests.service.files.generated_events import events_of, file_of, outcomes
from tests.service.files.sbml_files import imported, sbml

DECAY = ("X ->", "X")
WOUNDED = ("-> X", "0.5 * X * (1 - X / 1000)"), ("X ->", "piecewise(2 * X, time >= 30 && time < 32, 0)")


def converted(client, *events, reactions=(DECAY,), start=30, species=(), **fields):
    def true_before_the_start(model):
        for event in model.events:
            event.getTrigger().setInitialValue(True)

    file = imported(
        client,
        sbml({"X": start, **dict(species)}, *reactions, events=events, edit=true_before_the_start, **fields),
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


def ranked(*events, **options):
    """By falling priority, with the values from when each fires."""
    return [
        (trigger, assignments, {"priority": -place, "early_values": False} | options)
        for place, (trigger, assignments) in enumerate(events)
    ]


CASCADE = ("time >= 1", {"B": 5}), ("B > 1", {"C": "3 * C"}), ("time >= 1", {"C": "C + 1"})
UNDONE = ("time >= 1", {"B": 5}), ("time >= 1", {"B": 0}), ("B > 1", {"C": "C + 1"})


@pytest.mark.parametrize(
    ("events", "cells"),
    [
        (ranked(*CASCADE), 4),
        (ranked(*CASCADE)[::-1], 4),
        (ranked(CASCADE[0], CASCADE[2], CASCADE[1]), 6),
        (ranked(*UNDONE), 2),
        (ranked(("time >= 0", {"B": 5}), CASCADE[1], ("time >= 0", {"C": "C + 1"})), 4),
        (ranked(("time >= T", {"C": "3 * C"}), ("time >= 1.5", {"C": "C + 1"})), 4),
    ],
)
def test_events_at_one_moment_keep_their_order_in_every_run(client, run_job, events, cells):
    file = imported(client, file_of(events))
    assert not [warning for warning in file["warnings"] if "vent" in warning]
    fields = {"times": [1.5], "interventions": file["interventions"]}
    assert result_of(run_job, "ode", file["model"], **fields)["densities"]["C"] == [cells]
    assert result_of(run_job, "gillespie", file["model"], runs=2, seed=1, **fields)["mean"]["C"] == [cells]


@pytest.mark.parametrize(
    ("events", "cells"),
    [(ranked(*CASCADE, early_values=True), 2), (ranked(*UNDONE, persistent=False), 1)],
)
def test_what_no_order_can_say_is_taken_from_a_run_and_named(client, run_job, events, cells):
    file = imported(client, file_of(events))
    assert "'e3'" in " ".join(file["warnings"])
    result = result_of(run_job, "ode", file["model"], times=[2], interventions=file["interventions"])
    assert result["densities"]["C"] == [cells]


@pytest.mark.parametrize(
    ("first", "second", "is_named"),
    [
        ("X < 5", "X < L", True),
        ("time >= T", "time >= 1", True),
        ("time >= T", "time >= L", True),
        ("time >= T", "time >= T + 1", False),
        ("X < 5", "X < 4", False),
        ("X < 5", "X > L", False),
        ("X < 5", "time >= 1", False),
        ("time >= 2", "time >= 1", False),
    ],
)
def test_triggers_that_other_parameters_would_bring_together_are_named(client, first, second, is_named):
    events = ranked((first, {"C": "3 * C"}), (second, {"C": "C + 1"}), early_values=True)
    file = converted(client, *events, parameters={"T": 1.5, "L": 3}, species={"C": 1})
    assert ("'e1', 'e2' may meet" in file["warnings"]) is is_named


@pytest.mark.parametrize("seed", range(15))
def test_generated_events_match_roadrunner_or_are_named(seed):
    assert not {"differs", "refused"}.intersection(outcomes(events_of(seed)))


def test_an_import_has_no_more_interventions_than_a_run_takes(client, run_job):
    events = ("time >= k", {"X": 10, "k": "k + 2"}), ("X > 99", {"X": 0})
    file = converted(client, *events, reactions=[("X ->", "k * X")], parameters={"k": 2})
    assert len(file["interventions"]) == 1_000
    assert "followed to t = 2000" in file["warnings"]
    result_of(run_job, "ode", file["model"], times=[1], interventions=file["interventions"])


def test_events_that_a_run_would_refuse_are_owned_up_to(client):
    file = converted(client, ("time >= 1", {"k": -1}), reactions=[("X ->", "X / k^0.5")], parameters={"k": 2})
    assert "A simulation will refuse" in file["warnings"]


def test_events_are_kept_up_to_where_the_ode_has_no_solution(client):
    """X = 30 exp(-t) falls below 15 at ln 2. The second rate is undefined after t = 1.9."""
    reactions = (DECAY, ("-> Y", "sqrt(1.9 - time)"))
    file = converted(client, ("X < 15", {"X": 40}, {"delay": 1}), reactions=reactions, species={"Y": 0})
    assert file["interventions"][0]["time"] == pytest.approx(1 + math.log(2))
    assert "followed to t = 1.69315; any later ones are left out" in file["warnings"]
