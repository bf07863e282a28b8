import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import poisson

from core.budget import Budget
from core.errors import ComputationFailed
from core.labels.report import labels
from schemas.faults import InvalidInput
from schemas.labels import LabelsRequest
from tests.core.labels import cells
from tests.models import (
    SIGNALLED,
    SIGNALLED_BY_HAND,
    birth_death,
    example,
    model,
    staged,
    tissue_of,
    with_molecules,
)

# It changes nothing, but takes the label along the ODE.
IDLE = [{"time": 0, "scale": {"S": 1}}]
BOTH_WAYS = pytest.mark.parametrize("interventions", [[], IDLE], ids=["constant", "ode"])
CROWDED = model(("S -> S + S", "2/(1 + S)", "divide"), ("S -> D", 1), ("D ->", 2), ("-> D", 0.5))


def ask(written, times, **fields):
    with Budget().entered():
        return labels(tissue_of(written), LabelsRequest(model=written, times=times, **fields))


def close(expected, rel=1e-7):
    return pytest.approx(np.asarray(expected, dtype=float), rel=rel, abs=1e-11)


def oesophagus(stages):
    written = example("single-progenitor", **{"lambda": 2.9, "gamma": 5.4})
    return staged(written, renew=stages, split=stages, commit=stages)


def test_the_basal_layer_with_eight_stages():
    found = ask(oesophagus(8), [1, 2], pools={"basal": ["A", "B"]})
    assert found.divisions["basal"].mean == pytest.approx([2.909135, 5.808898], abs=1e-6)
    assert found.divisions["basal"].variance == pytest.approx([0.573712, 0.937851], abs=1e-6)
    assert found.divisions["A"].mean == close([2.9, 5.8])
    assert (found.share["basal"], found.warnings) == ([1, 1], [])


@BOTH_WAYS
@pytest.mark.parametrize("loss", [0.2, 1.5, 4])
def test_a_line_divides_at_twice_the_rate_whether_the_tissue_grows_or_not(loss, interventions):
    times = np.array([0, 0.01, 1, 6])
    found = ask(birth_death(1.5, loss), list(times), labelled={"S": 0.3}, interventions=interventions)
    counts = found.divisions["S"]
    assert (found.share["S"], found.signal["S"]) == (close([0.3] * 4), close(0.3 * np.exp(-1.5 * times)))
    assert (counts.mean, counts.variance) == (close(3 * times), close(3 * times))
    assert np.array(counts.shares) == close(poisson.pmf(np.arange(len(counts.shares[0])), 3 * times[:, None]))
    assert max(counts.beyond) < 1e-12


@BOTH_WAYS
def test_three_daughters_share_the_label_and_a_secretion_is_no_division(interventions):
    written = with_molecules(
        model(("S -> S + S + S + c", 1), ("S ->", 2), ("S -> S + c", 50), ("c ->", 1)), "c"
    )
    found = ask(written, [2], interventions=interventions, max_divisions=3)
    assert (found.signal["S"], found.divisions["S"].mean) == (close([np.exp(-4)]), close([6]))
    assert found.divisions["S"].shares[0] == close(poisson.pmf(range(4), 6))
    assert found.divisions["S"].beyond == close([poisson.sf(3, 6)])
    assert list(found.share) == ["S"]


@BOTH_WAYS
@pytest.mark.parametrize("source", [[("-> S", 3)], [("-> c", 6), ("c -> S", 2), ("c ->", 2)]])
def test_cells_that_flow_in_have_no_label(source, interventions):
    written = model(("S -> S + S", 1), ("S ->", 1.5), *source)
    found = ask(with_molecules(written, "c") if source[1:] else written, [1, 4], interventions=interventions)
    assert found.share["S"] == close(np.exp(-0.5 * np.array([1, 4])))
    assert found.divisions["S"].mean == close([2, 8])


@BOTH_WAYS
@pytest.mark.parametrize("growth", [-0.3, 0, 0.4])
def test_a_label_flows_down_a_hierarchy(growth, interventions):
    written = model(("S -> S + S", 1 + growth), ("S -> P", 1), ("P -> P + P", 1), ("P ->", 1.5))
    found = ask(written, [2], labelled={"S": 1}, pools={"all": ["S", "P"]}, interventions=interventions)
    share, size = -np.expm1(-2 * (0.5 + growth)), 1 / (0.5 + growth)
    assert (found.share["P"], found.share["all"]) == (
        close([share]),
        close([(1 + size * share) / (1 + size)]),
    )
    assert not found.warnings


@pytest.mark.parametrize("growth", [-0.01, 0])
def test_a_pile_of_dead_cells_leaves_the_living_ones_as_they_are(growth):
    written = model(("S -> S + S", 1 + growth), ("S -> P", 1), ("P -> D", 0.5))
    found = ask(written, [2], labelled={"S": 1})
    assert (found.share["P"], found.share["D"]) == (close([-np.expm1(-2 * (0.5 + growth))]), close([0]))
    assert "almost nothing but 'D'" in found.warnings[0]


@pytest.mark.parametrize("initial", [None, {"S": 1, "T": 3}])
def test_separate_lineages_keep_the_proportions_of_the_models_start(initial):
    written = model(
        ("S -> S + S", 0.3), ("S ->", "0.1 + 0.2"), ("T -> T + D", 1), ("D ->", 1), initial=initial
    )
    found = ask(written, [1], labelled={"S": 1}, pools={"stem": ["S", "T"]})
    assert found.share["stem"] == close([0.25 if initial else 0.5])
    assert len(found.warnings) == (initial is None)


def test_a_growing_cycle_has_more_young_cells():
    """With k stages the tissue grows at g = k (2^(1/k) - 1), and each stage has 2^(-1/k) of the last."""
    found = ask(staged(model(("S -> S + S", 1, "divide")), divide=2), [0.5])
    young, old = np.array([1, 2**-0.5]) / (1 + 2**-0.5)
    undivided = np.exp(-1) * (2 * young + old) / np.exp(2 * (2**0.5 - 1) * 0.5)
    assert found.divisions["S"].shares[0][0] == close(undivided)


@BOTH_WAYS
def test_synchronised_cells_wait_a_whole_cycle(interventions):
    written = staged(model(("S -> S + D", 1, "divide"), ("D ->", 1)), divide=6)
    found = ask(written, [1.3], synchronised=True, interventions=interventions)
    assert found.divisions["S"].shares[0][:2] == close(np.diff(poisson.cdf([-1, 5, 11], 6 * 1.3)))


@pytest.mark.parametrize("loss", [0.5, 1, 2])
def test_long_times(loss):
    found = ask(birth_death(1, loss), [1000, 1e6], max_divisions=2100)
    counts = found.divisions["S"]
    assert (found.share["S"], counts.mean, counts.variance) == (
        [1, 1],
        close([2e3, 2e6]),
        close([2e3, 2e6], 1e-5),
    )
    assert counts.shares[0] == close(poisson.pmf(range(2101), 2000))
    assert counts.beyond[1] == close(1)


def test_shares_that_are_cut_short_say_so():
    found = ask(birth_death(1, 1), [1e5])
    assert "shares stop at" in found.warnings[0]
    assert found.divisions["S"].beyond == close([1])
    with pytest.raises(ComputationFailed, match="too many to follow"):
        ask(birth_death(1, 1), [1e15])


@BOTH_WAYS
def test_stiff_rates(interventions):
    written = model(("S -> Q", 1e7), ("Q -> S", 1e7), ("S -> S + S", 2), ("Q ->", 2))
    found = ask(written, [0.5, 3], interventions=interventions)
    assert found.signal["Q"] == close(np.exp([-0.5, -3]), 1e-5)
    assert found.divisions["Q"].variance == close([1, 6], 1e-5)
    assert found.divisions["Q"].shares[1][:12] == close(poisson.pmf(range(12), 6), 1e-5)


@BOTH_WAYS
def test_a_state_is_null_while_it_is_empty(interventions):
    written = model(("S -> P", 1), ("P ->", 1), ("X ->", 1))
    found = ask(written, [0, 1], initial={"S": 5}, labelled={"S": 0.5, "X": 1}, interventions=interventions)
    assert (found.share["P"], found.share["X"]) == ([None, pytest.approx(0.5)], [None, None])
    assert found.divisions["P"].shares == [None, [1]]
    assert ["'X'" in warning for warning in found.warnings] == [True, True]


@pytest.mark.parametrize("treatment", [[], [{"time": 1, "freeze": {"p": 1.1}, "scale": {"c": 0.5}}]])
def test_stages_and_molecules_are_as_if_written_by_hand(treatment):
    stem, mature = ["S1", "S2", "S3", "S4"], ["D1", "D2", "D3"]
    fields = {"labelled": dict.fromkeys(stem, 1), "pools": {"S": stem, "D": mature}}
    by_hand = ask(SIGNALLED_BY_HAND, [0.5, 3], interventions=treatment, **fields)
    found = ask(SIGNALLED, [0.5, 3], labelled={"S": 1}, interventions=treatment)
    for name in "SD":
        assert found.signal[name] == close(by_hand.signal[name])
        assert found.divisions[name].variance == close(by_hand.divisions[name].variance)
    if not treatment:
        assert found.divisions["S"].mean == close([0.5, 3])


@pytest.mark.parametrize(
    ("action", "share"),
    [
        ({"scale": {"S": 0.2}}, 1),
        ({"scale": {"S": 3}}, 1),
        ({"add": {"S": 30}}, 0.25),
        ({"set": {"S": 4}}, 1),
        ({"set": {"S": 40}}, 0.25),
        ({"set": {"S": "2*S"}}, 0.5),
        ({"set": {"S": 0}, "add": {"S": 1}}, 0),
        ({"set": {"S": 5}, "scale": {"S": 2}, "add": {"S": "S"}}, 0.5),
        ({"add": {"S": 10}, "every": 0.4}, 0.25),
    ],
)
def test_what_an_intervention_does_to_the_label(action, share):
    written = staged(model(("S -> S + D", 1, "divide"), ("D ->", 1)), divide=3)
    found = ask(written, [2], initial={"S": 10}, interventions=[{"time": 1, **action}])
    assert found.share["S"] == close([share])
    assert found.divisions["S"].mean == (close([2]) if share else [None])


def test_a_trigger_a_change_of_parameters_and_a_freeze():
    written = birth_death("b", 1, parameters={"b": 2}, initial={"S": 1})
    treatment = [{"when": "S > 2", "parameters": {"b": 0.5}}, {"time": 2, "freeze": {"divide": 6}}]
    found = ask(written, [2.1], interventions=treatment)
    divisions = 2 * np.log(2) + 0.5 * (2 - np.log(2)) + 3 * 0.1
    assert (found.divisions["S"].mean, found.signal["S"]) == (
        close([2 * divisions]),
        close([np.exp(-divisions)]),
    )
    assert [firing.time for firing in found.fired] == close([np.log(2)])


def test_a_drug_in_a_tissue_that_is_balanced_without_it():
    written = with_molecules(
        model(("S -> S + S", "1/(1 + c)"), ("S ->", 1), ("c ->", 1), initial={"S": 1}), "c"
    )
    found = ask(written, [3], interventions=[{"time": 0, "add": {"c": 4}}])
    assert found.signal["S"] == close([5 / (np.exp(3) + 4)])


def test_rates_that_depend_on_time():
    written = birth_death("1 + t", 1)
    assert ask(written, [2], initial={"S": 1}).divisions["S"].mean == close([8])
    with pytest.raises(InvalidInput, match="Give the densities"):
        ask(written, [2])


def test_a_wound_against_equations_written_by_hand():
    def velocity(time, amounts, z):
        stem, mature, own, flowed = amounts
        rate = 2 / (1 + stem)
        return [(rate - 1) * stem, stem - 2 * mature + 0.5, ((2 * z - 1) * rate - 1) * own, own - 2 * flowed]

    found = ask(CROWDED, [2], labelled={"S": 0.5}, interventions=[{"time": 0, "scale": {"S": 0.1}}])
    for z, values in ((1, found.share), (0.5, found.signal)):
        end = solve_ivp(velocity, (0, 2), [0.1, 0.75, 0.05, 0], "DOP853", args=[z], rtol=1e-12, atol=1e-14).y[
            :, -1
        ]
        assert values["S"] + values["D"] == close(end[2:] / end[:2])


@pytest.mark.parametrize("seed", range(6))
def test_random_hierarchies_against_a_dense_exponential(seed):
    generator, names = np.random.default_rng(seed), "SPQRT"
    stay, births, processes = np.zeros((5, 5)), np.zeros((5, 5)), []
    for source in range(5):
        for count in generator.integers(0, 4, 3):
            rate, to = generator.uniform(0.1, 2), generator.integers(max(source - 1, 0), 5, count)
            processes.append((f"{names[source]} -> {'+'.join(names[own] for own in to)}", rate))
            stay[source, source] -= rate
            np.add.at((births if count > 1 else stay)[:, source], to, rate)
    start = generator.uniform(0.5, 2, 5)
    fields = {"initial": dict(zip(names, start, strict=True)), "interventions": IDLE if seed % 2 else []}
    found = ask(model(*processes, states=list(names)), [1.5], max_divisions=4, **fields)
    layers = expm(1.5 * (np.kron(np.eye(5), stay) + np.kron(np.eye(5, k=-1), births)))[:, :5] @ start
    expected = layers.reshape(5, 5) / (expm(1.5 * (stay + births)) @ start)
    assert np.transpose([found.divisions[name].shares[0] for name in names]) == close(expected)


def agrees(samples, expected):
    samples = np.array(samples)
    return (
        np.abs(samples.mean(axis=0) - expected) < 4 * samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    ).all()


def test_cells_simulated_one_by_one_with_regular_cycles():
    events, samples = cells.timed_progenitor(2.9, 0.1, 5.4, 8), []
    for seed in range(30):
        seen = cells.chase(np.random.default_rng(seed), events, {"A": 5400, "B": 2900}, [1])[1]
        divisions, label = np.hstack([seen["A"], seen["B"]])
        samples.append(
            [divisions.mean(), divisions.var(), label.mean(), np.mean(divisions == 2), seen["B"][0].mean()]
        )
    for stages, is_right in ((8, True), (7, False)):
        found = ask(oesophagus(stages), [1], pools={"basal": ["A", "B"]})
        own, signal = found.divisions["basal"], found.signal["basal"]
        assert (
            agrees(samples, [*own.mean, *own.variance, *signal, own.shares[0][2], *found.divisions["B"].mean])
            == is_right
        )


def test_cells_simulated_one_by_one_through_a_wound():
    samples = []
    for seed in range(16):
        mature = cells.crowded(random.Random(seed), 1000, [2], 0.5)[2]["D"]
        own = mature[mature >= 0]
        samples.append([len(own) / len(mature), (0.5**own).sum() / len(mature), own.mean(), own.var()])
    treatment = [{"time": 0.5, "scale": {"S": 0.2}, "add": {"S": 0.1}}]
    for interventions, is_right in ((treatment, True), ([], False)):
        found = ask(CROWDED, [2], labelled={"S": 0.5}, interventions=interventions)
        counts = found.divisions["D"]
        assert (
            agrees(samples, [*found.share["D"], *found.signal["D"], *counts.mean, *counts.variance])
            == is_right
        )


def test_a_net_rate_is_warned_of_and_refused_once_it_is_negative():
    logistic = model(("S -> S + S", "1 - S/10", "grow"))
    assert any("net rate" in warning for warning in ask(logistic, [1]).warnings)
    assert ask(logistic, [1], interventions=IDLE).divisions["S"].mean == close([0])
    with pytest.raises(ComputationFailed, match="'grow' turns negative before t = 2"):
        ask(logistic, [0.5, 2], interventions=[{"time": 1, "add": {"S": 5}}])


def test_a_population_that_blows_up():
    found = ask(model(("S -> S + S", "S")), [0.5, 2], initial={"S": 1})
    assert found.signal["S"] == [pytest.approx(0.5), None]
    assert "without limit at t = 1" in found.warnings[0]


@pytest.mark.parametrize(
    ("fields", "where", "words"),
    [
        ({"labelled": {"c": 1}}, "/labelled/c", "'c' is a molecule"),
        ({"labelled": {"s": 1}}, "/labelled/s", "Unknown state 's'"),
        ({"labelled": {"S": 0}}, "/labelled", "No cell has the label"),
        ({"pools": {"all": ["S", "c"]}}, "/pools/all/1", "'c' is a molecule"),
        ({"pools": {"S": ["S", "D"]}}, "/pools/S", "already the name"),
        ({"initial": {"S": 1}, "steady_state": 0}, "/steady_state", "steady"),
        ({"interventions": [{"time": 1, "add": {"X": 1}}]}, "/interventions/0/add/X", "Unknown state"),
        ({"interventions": IDLE, "max_divisions": 5000}, "/max_divisions", "takes too long"),
        ({"times": {"end": 1, "points": 10**7}}, "/times", "MAX_OUTPUT_VALUES"),
    ],
)
def test_bad_input_is_named(fields, where, words):
    with pytest.raises(InvalidInput) as refusal:
        ask(SIGNALLED, **{"times": [1]} | fields)
    assert [(fault.pointer, words in fault.detail) for fault in refusal.value.faults] == [(where, True)]
