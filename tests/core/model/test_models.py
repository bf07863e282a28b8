import pytest

from core.budget import Budget
from core.model.report import lineage
from core.model.resolve import resolve
from schemas.steady_states import AnalysisRequest
from tests.calls import answer, refusal
from tests.models import EXPECTED, birth_death, example, model
from tests.networks import network_model, networks


def test_every_example_is_listed_described_and_valid(client):
    listed = client.get("/v1/examples").json()["examples"]
    assert {entry["name"] for entry in listed} >= set(EXPECTED)
    for entry in listed:
        assert entry["description"].endswith(".")
        by_value = answer(client, "models/validate", client.get(f"/v1/examples/{entry['name']}").json())
        assert by_value == answer(client, "models/validate", entry["name"])


def test_a_misspelt_example_gets_a_near_name(client):
    response = client.get("/v1/examples/three-stat")
    assert response.status_code == 404
    assert "'three-state'" in response.json()["detail"]
    assert "'three-state'" in refusal(client, "conditions", "tree-state")["/model"]


def test_the_hierarchy(client):
    written = model(
        ("D ->", 1), ("A -> B", 1), ("B -> A + D", 1), ("D -> A", "k * rho"), ("-> E", 2), parameters={"k": 0}
    )
    types = answer(client, "models/validate", written)["cell_types"]
    assert [(t["states"], t["apex"], t["parents"], t["children"], t["influx"]) for t in types] == [
        (["A", "B"], True, [], [1], False),
        (["D"], False, [0], [], False),
        (["E"], True, [], [], True),
    ]
    assert [t["kind"] for t in types] == ["self_renewing", "declining", "self_renewing"]


def test_the_papers_rates_are_derived(client):
    written = model(
        ("A -> B + B + D", 2), ("A -> A + B", 3), ("A ->", 5), ("B -> A", "7*rho"), ("B -> D", 11)
    )
    rates = answer(client, "models/validate", written)["cell_types"][0]["derived_rates"]
    assert {rate["name"]: rate["value"] for rate in rates} == {
        "lambda[A]": 2 * 2 + 3,
        "gamma[A]": 2 + 5,
        "kappa[A->B]": 2 * 2 + 3,
        "gamma[B]": 11,
        "kappa[B->A]": None,
    }
    assert rates[-1]["formula"] == "7*rho"


def test_missing_ids_are_spelt_out_and_distinct(client):
    written = model(("S -> S + P", 1), ("P ->", 1), ("P ->", 2), ("-> P", 1), ("S ->", 1, "P->#2"))
    resolved = answer(client, "models/validate", written)["model"]
    assert [process["id"] for process in resolved["processes"]] == ["S->S+P", "P->", "P->#3", "->P", "P->#2"]
    assert answer(client, "models/validate", resolved)["model"] == resolved


def test_all_faults_come_at_once(client):
    written = {
        "states": ["Stem", "Stem", "rho"],
        "parameters": {"lambda": 1, "2k": 1},
        "definitions": {"a": "b + 1", "b": "a", "c": "c"},
        "processes": [
            {"id": "x", "from": "Stem", "to": ["stem"], "rate": "2 * lamda"},
            {"id": "x", "from": "Steam", "to": [], "rate": "1 + * 2"},
            {"from": "Stem", "to": [], "rate": "1 - 2*lambda"},
            {"from": None, "to": [], "rate": "1/0"},
            {"from": "Stem", "to": [], "rate": "a", "rates": 1},
        ],
        "initial": {"Q": 1},
    }
    expected = {
        "states/1": "Duplicate name",
        "states/2": "reserved",
        "parameters/2k": "not a name",
        "definitions/a": "a, b depend on one another",
        "definitions/c": "depends on itself",
        "processes/0/to/0": "Did you mean 'Stem'?",
        "processes/0/rate": "At position 5: Unknown name 'lamda'. Did you mean 'lambda'?",
        "processes/1/id": "Duplicate id 'x'",
        "processes/1/from": "Did you mean 'Stem'?",
        "processes/1/rate": "At position 5",
        "processes/2/rate": "cannot be negative",
        "processes/3/to": "must add a cell",
        "processes/3/rate": "not a finite number",
        "processes/4/rates": "Did you mean 'rate'?",
        "initial/Q": "Unknown state",
    }
    faults = refusal(client, "models/validate", written)
    assert set(faults) == {f"/model/{where}" for where in expected}
    for where, cause in expected.items():
        assert cause in faults[f"/model/{where}"]


def test_definitions_that_double_cannot_blow_up(client):
    doubling = {"d0": "rho"} | {f"d{n}": f"d{n - 1} * d{n - 1}" for n in range(1, 200)}
    faults = refusal(client, "conditions", birth_death("d199", 1, definitions=doubling))
    assert ["CELLFATE_MAX_FORMULA_SIZE" in detail for detail in faults.values()] == [True]


def test_a_long_chain_of_definitions_needs_no_recursion(client):
    chain = {f"d{n}": f"d{n - 1} + 0.001" for n in range(3000, 0, -1)} | {"d0": "rho"}
    written = birth_death(4, "d3000", definitions=chain)
    assert answer(client, "steady-states", written)["steady_states"][-1]["total"] == pytest.approx(1)


def test_too_many_states(client):
    written = {"states": [f"S{n}" for n in range(501)], "processes": []}
    assert "CELLFATE_MAX_STATES" in refusal(client, "models/validate", written)["/model/states"]


def test_names_that_break_other_simulators_are_ordinary(client):
    written = model(
        ("S -> S + S", "lambda / (1 + S/nanog)"),
        ("S -> Sa", "gamma"),
        ("Sa -> E", "λ1"),
        ("E -> I", "influx"),
        ("I -> 1", 1),
        ("1 ->", 2),
        parameters={"lambda": 2, "gamma": 1, "influx": 4, "nanog": 8, "λ1": 2},
    )
    densities = answer(client, "steady-states", written)["steady_states"][-1]["densities"]
    assert densities == pytest.approx({"S": 8, "Sa": 4, "E": 2, "I": 8, "1": 4})


@pytest.mark.parametrize(
    ("rate", "finding"),
    [
        ("1 - rho/100", "negative for S > 100"),
        ("(rho - 2)*(rho - 3)", "negative for 2 < S < 3"),
        ("1 - t/5", "negative for t > 5"),
        ("1 - S - D/4", "negative for S > 1 (with the other variables at 0)"),
        ("sqrt(2 - rho)", "undefined for S > 2"),
    ],
)
def test_a_rate_that_goes_wrong_somewhere_gets_a_warning(client, rate, finding):
    (warning,) = answer(client, "models/validate", model(("S -> D", rate, "leave")))["warnings"]
    assert "'leave'" in warning
    assert finding in warning


@pytest.mark.parametrize(
    "rate", ["max(0, 1 - rho)", "1 - 1/(1 + rho)", "1 + sin(t)", "2 - 2*hill_up(rho, 1, 2)"]
)
def test_a_rate_that_only_touches_zero_gets_none(client, rate):
    assert answer(client, "models/validate", birth_death(rate, 1))["warnings"] == []


def test_the_hash_follows_the_content_and_not_the_name(client):
    def hash_of(written):
        return answer(client, "models/validate", written)["provenance"]["model_hash"]

    assert hash_of("three-state") == hash_of(example("three-state") | {"name": "mine"})
    assert hash_of("three-state") != hash_of(example("three-state", c=0.06))


@pytest.mark.parametrize("label", ["GIA", "GPA"])
def test_published_networks_get_the_apex_that_their_authors_labelled(label):
    assert len(networks(label)) == 200
    for network in networks(label):
        request = AnalysisRequest(model=network_model(network), tolerance=1e-4)
        with Budget().entered():
            types = lineage(resolve(request.model), request).cell_types
        # Some networks also have a declining side lineage that nothing feeds.
        (apex,) = [own for own in types if own.apex and own.kind != "declining"]
        assert apex.states == [f"X{n}" for n in range(1, network["n_renewing"] + 1)]
        assert apex.kind == "self_renewing"


@pytest.mark.parametrize("label", ["GIA", "GPA"])
def test_published_networks_are_neutral_unless_their_dead_are_counted(client, label):
    for network in networks(label)[::20]:
        for sink, verdict in ((False, "neutral"), (True, "unbounded")):
            result = answer(client, "conditions", network_model(network, sink=sink), tolerance=1e-4)
            assert result["verdict"] == verdict


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"to": "Lgr5+"}, "such as [D]"),
        ({"from": ["Lgr5+", "D"]}, "one state"),
        ({"rate": "0.1*Lgr5+"}, "cannot spell the state 'Lgr5+'"),
    ],
)
def test_a_common_slip_is_told_its_fix(client, change, advice):
    written = {"states": ["Lgr5+", "D"], "processes": [{"from": "Lgr5+", "to": ["D"], "rate": 1} | change]}
    assert advice in refusal(client, "models/validate", written)[f"/model/processes/0/{next(iter(change))}"]
