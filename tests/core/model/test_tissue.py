"""The resolved tissue: its stages, and the definitions that a freeze can hold."""

import numpy as np
import pytest

from core.model.freezing import freeze_faults
from core.model.kinetics import kinetics_of
from core.model.observe import rate_observer
from core.steady.host import find_host
from schemas.experiments import ExperimentRequest
from tests.models import birth_death, model, staged, tissue_of

SECRETING = staged(
    model(
        ("S -> S + S", "2/(1 + rho)", "divide"),
        ("S -> D", 1, "commit"),
        ("S -> S + D", 0.5, "shed"),
        ("D ->", 3, "lose"),
    ),
    divide=3,
    commit=3,
    lose=2,
)


def test_later_stages_are_appended_and_stay_in_their_cell_type():
    tissue = tissue_of(SECRETING)
    assert tissue.states == ("S", "D", "S", "S", "D")
    assert [own.states for own in kinetics_of(tissue)] == [(0, 2, 3), (1, 4)]
    assert [own.label for own in kinetics_of(tissue)] == ["S", "D"]

    def arrows(name):
        return [(tissue.processes[i].source, tissue.processes[i].products) for i in tissue.processes_of[name]]

    assert arrows("divide") == [(0, (2,)), (2, (3,)), (3, (0, 0))]
    assert arrows("shed") == [(0, (0, 1)), (2, (2, 1)), (3, (3, 1))]


def test_values_fold_into_the_users_names_and_spread_back():
    tissue, densities = tissue_of(SECRETING), np.array([1.0, 10, 2, 4, 30])
    assert tissue.by_name(densities) == {"S": 7, "D": 40}
    assert tissue.fold(np.array([densities, 2 * densities])).tolist() == [[7, 40], [14, 80]]
    assert tissue.restricted_to([1, 4]).by_name(densities[[1, 4]]) == {"D": 40}
    rates = tissue.rates_by_id(rate_observer(tissue)(densities))
    assert rates == {"divide": 0.25, "commit": 1, "shed": 0.5, "lose": 3}
    assert tissue.vector({"S": 21}).tolist() == [7, 0, 7, 7, 0]
    assert tissue.vector({"S": 21}, tissue.stage_shares(densities)).tolist() == [3, 0, 6, 12, 0]
    assert tissue.vector({"S": 21}, tissue.stage_shares(synchronised=True)).tolist() == [21, 0, 0, 0, 0]


def test_cells_that_only_pass_through_stages_decline_at_the_rate_of_one_stage():
    tissue = tissue_of(SECRETING)
    chain = kinetics_of(tissue)[1]
    growth = chain.growth(rate_observer(tissue)(np.ones(5))[chain.own])
    assert (growth.mu, growth.kind, growth.influence.sum()) == (-6, "declining", -1)


def _frozen_rates(written, factors, densities):
    host = find_host(tissue_of(written), ExperimentRequest(model="unused"), [])
    frozen = host.frozen(factors)
    return frozen.rates_by_id(rate_observer(frozen)(np.array(densities, dtype=float)))


def test_a_definition_is_held_only_where_it_is_named():
    # At rest S = 1. `twin` is the same expression as `crowd`, and so is the S in `lose`.
    written = birth_death(
        "2*free", "S/twin", definitions={"free": "1/(1 + crowd)", "crowd": "S", "twin": "S"}
    )
    tissue = tissue_of(written)
    assert [tissue.definition_users(name) for name in ("crowd", "free", "twin")] == [[0], [0], [1]]
    assert _frozen_rates(written, {"crowd": 3}, [9]) == pytest.approx({"divide": 0.5, "lose": 1})
    assert _frozen_rates(written, {"twin": 1}, [9]) == pytest.approx({"divide": 0.2, "lose": 9})
    assert _frozen_rates(written, {"crowd": 3, "free": 1}, [9])["divide"] == pytest.approx(1)


def test_a_definition_of_rho_is_held_at_each_types_own_value():
    # At rest S = 1, and D = 2.
    written = model(
        ("S -> S + S", "2/(1 + crowd)", "divide"),
        ("S -> D", 1),
        ("D ->", "crowd/4", "lose"),
        definitions={"crowd": "own", "own": "rho"},
    )
    rates = _frozen_rates(written, {"own": 3}, [50, 50])
    assert (rates["divide"], rates["lose"]) == pytest.approx((0.5, 1.5))


def test_a_process_id_wins_a_clash_of_names():
    written = birth_death("2/(1 + S)", "divide", definitions={"divide": 1})
    assert _frozen_rates(written, {"divide": 2}, [9]) == pytest.approx({"divide": 2, "lose": 1})
    (fault,) = freeze_faults(tissue_of(written), {"divide": 1, "loose": 1}, "freeze")
    assert fault.pointer == "/freeze/loose"
    assert "Did you mean 'lose'" in fault.detail
