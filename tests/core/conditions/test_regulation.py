"""Each link's margin, against stated values and against eigenvalues of a Jacobian built by differences."""

import numpy as np
import pytest

from core.conditions.gains import TransferFunctions
from tests.calls import answer
from tests.models import birth_death, chain, example, model, with_molecules


def edges(gains):
    return [(gain["low"], gain["high"]) for gain in gains]


def test_the_margins_of_a_blood_lineage(client):
    (entry,) = answer(client, "conditions", "three-compartment")["regulation"]
    links = {link["process"]: link for link in entry["links"]}
    assert (entry["steady_state"], entry["unstable_gains"][0]["low"]) == (
        1,
        pytest.approx(1.157442, abs=1e-6),
    )
    for name, edge in (("renew1", 1.269644), ("commit1", 1.178493), ("commit2", 7.948121)):
        assert links[name]["unstable_gains"][0]["low"] == pytest.approx(edge, abs=1e-6)
    assert edges(links["renew2"]["unstable_gains"])[0] == (0, pytest.approx(0.577584, abs=1e-6))
    assert {name: link["essential"] for name, link in links.items()} == {
        name: name == "renew2" for name in links
    }
    assert {tuple(link["responds_to"]) for link in links.values()} == {("M",)}


def test_the_only_link_is_essential_though_no_gain_is_unstable(client):
    (link,) = answer(client, "conditions", birth_death("2/(1 + rho)", 1))["regulation"][0]["links"]
    assert link == {"process": "divide", "responds_to": ["S"], "unstable_gains": [], "essential": True}


@pytest.mark.parametrize("size", [2, 3, 5, 9, 60])
def test_margins_match_eigenvalues(size):
    generator, changes = np.random.default_rng(size), 0
    for _ in range(12 if size < 50 else 1):
        held = np.diag(generator.uniform(0.5, 2, size - 1), -1) - np.diag(
            10 ** generator.uniform(-1, 0.5, size)
        )
        signals = generator.random((generator.integers(1, 4), size)) * (np.arange(size) >= size - 3)
        pushes = generator.normal(size=(size, 4)) * (generator.random((size, 4)) < 0.6)
        slopes = signals[generator.integers(len(signals), size=4)] * generator.normal(size=(4, 1))
        jacobian = held + pushes @ slopes
        feedback = TransferFunctions(jacobian, pushes, slopes, np.linalg.eigvals(jacobian).astype(complex))
        for chosen, margins in [
            *(([k], feedback.of_link(k)) for k in range(4)),
            (range(4), feedback.of_all()),
        ]:
            changes += len(margins.unstable)
            for gain in np.geomspace(1e-3, 1e4, 40 if size < 50 else 10):
                unstable = (
                    np.linalg.eigvals(jacobian + (gain - 1) * pushes[:, chosen] @ slopes[chosen]).real.max()
                    > 0
                )
                assert unstable == any(part.low < gain < (part.high or np.inf) for part in margins.unstable)
    assert changes


def test_the_summary_names_the_signal_and_the_pathway(client):
    chain = "ORN rises and p0 falls, so the rate of diff0 rises and the rate of renew0 falls"
    assert chain in answer(client, "conditions", "olfactory")["summary"]


def test_the_necessary_condition_with_its_shares(client):
    entry = answer(client, "conditions", "olfactory")["regulation"][-1]
    stem = entry["cell_types"][0]
    # mu = v0 (2 p0 - 1), with p0 = 0.8/(1 + 0.002 ORN) at ORN = 300.
    share = -0.3 * 0.8 * 0.002 / 1.6**2
    assert (stem["signal"], stem["signal_value"], stem["necessary"]["holds"]) == (
        {"ORN": 1},
        pytest.approx(300),
        True,
    )
    assert stem["necessary"]["shares"] == pytest.approx({"renew0": share, "diff0": share})


def test_cells_that_lower_their_signal_need_growth_to_rise_with_it(client):
    found = [entry["cell_types"][0] for entry in answer(client, "conditions", "hormone-loop")["regulation"]]
    assert [(kind["mu_prime"] > 0, kind["necessary"]["holds"]) for kind in found] == [
        (False, False),
        (True, True),
    ]


def test_a_staged_process_is_one_link_with_the_margins_of_its_stages_by_hand(client):
    rate = "2*hill_down(D, 100, 4)"
    below = [("P -> D", 0.3), ("D ->", 0.2)]
    staged = model(("S -> S + S", rate, "divide"), ("S -> P", 0.5), *below)
    staged["processes"][0]["stages"] = 2
    by_hand = model(
        ("A -> B", f"2*{rate}"), ("B -> A + A", f"2*{rate}"), ("A -> P", 0.5), ("B -> P", 0.5), *below
    )
    (one,), (other,) = (answer(client, "conditions", written)["regulation"] for written in (staged, by_hand))
    (link,) = one["links"]
    assert other["unstable_gains"]
    assert [edge[0] for edge in edges(link["unstable_gains"])] == pytest.approx(
        [edge[0] for edge in edges(other["unstable_gains"])]
    )


def test_a_long_loop_is_proved_to_persist(client):
    result = answer(client, "conditions", chain(30, "L"))
    assert (result["verdict"], result["basis"], len(result["regulation"][0]["links"])) == (
        "dynamic",
        "proved",
        29,
    )


def test_a_shared_definition_is_one_pathway(client):
    result = answer(client, "robustness", example("olfactory"))
    assert result["pathways"][-3:] == ["p0", "p1", "v1"]
    # Once p0 is held, or both rates that it sets, nothing changes the growth of S.
    assert (result["minimal_failures"], result["search"]["complete"]) == ([["p0"], ["renew0", "diff0"]], True)


def test_cells_that_a_passing_poison_nearly_kills_do_not_die_out(client):
    # Without cells G rests at 1/3, where S grows at 3/4 - 1/2 - 3/82. So no start dies out.
    written = model(
        ("S -> S + S", "G / (G + 1/9)"),
        ("S ->", "0.5 + 3 * hill_up(G, 1, 4)"),
        ("-> G", 1 / 30),
        ("G ->", "0.1 + S / (1 + G)"),
        initial={"S": 1, "G": 1e5},
    )
    report = answer(client, "conditions", with_molecules(written, "G"))
    assert [outcome["kind"] for outcome in report["outcomes"]] == ["settles"]
