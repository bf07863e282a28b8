"""Patterns, against closed forms and the Jacobian of the whole lattice by finite differences."""

import math

import numpy as np
import pytest

from core.lattice import Lattice
from core.model.observe import rate_observer
from core.patterns import dispersion
from core.patterns.report import patterns
from core.patterns.waves import Waves
from core.steady.solve import SteadyStateSolver
from schemas.patterns import PatternsRequest
from tests.calls import answer, refusal
from tests.models import SIGNALLED, birth_death, example, model, tissue_of, with_molecules

CROWDED = birth_death("2/(1 + rho/100)", 1)
# Gierer and Meinhardt's: at A = H = 1 the Jacobian is [[1, -1], [4, -2]].
TURING = with_molecules(model(("A -> A + A", "A/H"), ("A ->", 1), ("A -> A + H", "2*A"), ("H ->", 2)), "H")
FED = model(("-> S", "4/(1 + D^4)"), ("S -> D", 1), ("D ->", "2*D"), ("S -> S + S", 0.2))
SWINGING = model(
    ("S -> S + S", "2/(1 + D)"), ("S ->", "1 + (S - 1)/2"), ("S -> S + D", "2*S^3/(1 + S^3)"), ("D ->", 1)
)
EXCHANGE = model(("A -> B", 1), ("B -> A", 3))

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def ask(written, shape, sites, reach=0, moves=None, **fields):
    tissue, space = tissue_of(written), {"shape": shape, "sites": sites, "reach": reach, "moves": moves or {}}
    return patterns(tissue, PatternsRequest(model=tissue.model, space=space, **fields))


def hops(shape, sites):
    """The chance that a hop from each site ends at each other."""
    if shape == "mixed":
        return (1 - np.eye(sites)) / (sites - 1)
    width, height = sites if shape == "sheet" else (sites, 1)
    steps = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)][: 6 if shape == "sheet" else 2]
    same = np.eye(width * height).reshape(-1, height, width)
    return np.mean([np.roll(same, step, axis=(2, 1)) for step in steps], axis=0).reshape(len(same), -1)


def whole_spectrum(written, shape, sites, reach, moves):
    """As a function of the factor on the movement."""
    tissue, hopping = tissue_of(written), hops(shape, sites)
    sensed = np.linalg.matrix_power(hopping + np.eye(len(hopping)), reach) > 0
    sensed, rates = sensed / sensed.sum(axis=1, keepdims=True), rate_observer(tissue)

    def velocity(field):
        cells = [np.ones(len(field)) if p.source is None else field[:, p.source] for p in tissue.processes]
        return ((rates(sensed @ field) * np.transpose(cells)) @ tissue.changes.T).ravel()

    rest = np.tile(SteadyStateSolver(tissue).steady_states.found[-1].densities, (len(hopping), 1))
    nudges = 1e-5 * np.diag(rest.ravel()).reshape(-1, *rest.shape)
    local = np.transpose([(velocity(rest + x) - velocity(rest - x)) / (2 * x.sum()) for x in nudges])
    moving = np.kron(hopping - np.eye(len(hopping)), np.diag([moves.get(name, 0) for name in tissue.states]))
    return lambda factor=1: np.linalg.eigvals(local + factor * moving)


def test_crowding_that_is_sensed_at_a_distance_makes_clusters(client):
    space = {"shape": "ring", "sites": 200, "reach": 5, "moves": {"S": 0.1}}
    result = answer(client, "patterns", CROWDED | {"units": {"time": "day"}}, space=space)
    assert result["stable"] is False
    assert result["fastest"] == pytest.approx(
        {"wavelength": 8, "growth_rate": 0.080448, "frequency": 0}, 1e-5
    )
    assert result["least_movement"] == pytest.approx(3.84657, 1e-5)
    assert result["modes"][0] == pytest.approx({"wavelength": None, "growth_rate": -0.5, "frequency": 0})
    assert [mode["wavelength"] for mode in result["modes"][1:]] == [200 / k for k in range(1, 101)]
    assert result["summary"] == (
        "The even tissue breaks into clusters about 8 sites apart. The pattern doubles in 8.62 days. "
        "More than 3.85 times the present movement (S at 0.385 per day) would hold it."
    )


@pytest.mark.parametrize(
    ("written", "space"),
    [
        (CROWDED, ("sheet", [8, 7], 2, {"S": 0.01})),
        (CROWDED, ("sheet", [9, 1], 1, {"S": 0.1})),
        (CROWDED, ("ring", 2, 0, {"S": 1})),
        (CROWDED, ("ring", 7, 50, {"S": 0.3})),
        (CROWDED, ("mixed", 5, 1, {"S": 0.3})),
        (TURING, ("mixed", 4, 0, {"A": 0.2, "H": 20})),
        (TURING, ("ring", 24, 0, {"A": 1, "H": 40})),
        (TURING, ("sheet", [6, 6], 0, {"A": 0.001, "H": 0.03})),
        (FED, ("ring", 12, 2, {"D": 0.5})),
        (SIGNALLED, ("ring", 9, 1, {"S": 0.01, "c": 2})),
        (SWINGING, ("ring", 15, 3, {"S": 0.02, "D": 0.1})),
        (example("three-state"), ("sheet", [5, 4], 1, {"X1": 0.01, "X2": 0.02, "X3": 0.003})),
        (example("oscillator"), ("ring", 6, 1, {})),
    ],
)
def test_against_the_whole_lattice(written, space):
    result, spectrum = ask(written, *space), whole_spectrum(written, *space)
    values = spectrum()
    leading = values[values.real.argmax()]
    assert (result.fastest.growth_rate, result.fastest.frequency) == pytest.approx(
        (leading.real, abs(leading.imag)), abs=1e-6
    )
    assert result.stable == (leading.real < 0)
    assert all(np.abs(values - complex(m.growth_rate, m.frequency)).min() < 1e-6 for m in result.modes)
    if (least := result.least_movement) is None:
        assert spectrum(1e4).real.max() > 0
    else:
        assert all(spectrum(factor * (least or 1e-3)).real.max() < 0 for factor in (1.001, 1.5, 4, 30, 1e3))
        assert not least or spectrum(0.999 * least).real.max() > 0


def test_a_sheets_wavelengths_are_those_of_its_plane_waves():
    """The longest wave that has the same phases at the sites (x + y/2, y sqrt(3)/2)."""
    across, along = (np.arange(-2 * side, 2 * side).reshape(4, side) / side for side in (6, 9))
    u, v = across[:, None, :, None], along[None, :, None, :]
    shortest = np.hypot(u, (2 * v - u) / math.sqrt(3)).min(axis=(0, 1)).ravel()[1:]
    found = Waves.of(Lattice("sheet", 6, 9), 1).wavelengths
    assert set(found.round(9)) == set((1 / shortest).round(9))
    assert found[-1] == pytest.approx(1.5)


@pytest.mark.parametrize("ratio", [40, 11.66])
def test_more_movement_can_make_a_pattern(ratio):
    """The determinant (1 - t)(-2 - ratio t) + 4 is negative between two roots, which meet at 11.657."""
    result = ask(TURING, "ring", 10, moves={"A": 0.001, "H": 0.001 * ratio})
    upper = np.roots([ratio, 2 - ratio, 2]).max()
    assert result.stable
    assert result.least_movement == pytest.approx(upper / (1 - math.cos(math.pi / 5)) / 0.001)
    assert "Faster movement can break it up" in result.summary


def test_no_movement_is_enough_if_the_cells_stay_put():
    result = ask(TURING, "ring", 10, moves={"H": 50})
    assert (result.stable, result.least_movement, result.fastest.wavelength) == (False, None, 2)
    assert "Fast movement would not hold it" in result.summary


def test_waves_oscillate():
    """The Jacobian is [[-6 g, -3 g], [12 g, -1]], with the eigenvalues (1 ± i √7) / 2 at the gain -1/3."""
    written = model(("X -> X + X", "10 - 6*X - 3*Y"), ("X ->", 1), ("-> Y", "12*X - 11"), ("Y ->", 1))
    result = ask(written, "ring", 6, 1)
    assert dict(result.fastest) == pytest.approx(
        {"wavelength": 2, "growth_rate": 0.5, "frequency": 7**0.5 / 2}
    )
    assert "breaks into waves about 2 sites long" in result.summary


def test_an_unstable_even_mode_is_told():
    result = ask(example("oscillator"), "ring", 6, moves={"X1": 1})
    assert (result.stable, result.least_movement) == (False, None)
    assert result.summary.startswith("The tissue is unstable even when it is well mixed")


@pytest.mark.parametrize("pace", [1e-9, 1, 1e9])
def test_an_eigenvalue_of_zero_decides_nothing(pace):
    """A site that senses the whole ring has no hold on its own density."""
    written = birth_death(f"{2.3 * pace}/(1 + rho/70)", 0.7 * pace)
    still, moving = (ask(written, "ring", 9, 4, {"S": speed * pace}) for speed in (0, 1e-6))
    assert (still.stable, still.fastest.growth_rate, still.least_movement) == (None, 0, None)
    assert "undetermined" in still.summary
    assert (moving.stable, moving.least_movement) == (True, 0)


def test_conserved_cells_even_out_only_if_they_move():
    held = EXCHANGE | {"initial": {"A": 4}}
    assert ask(held, "ring", 8).stable is None
    moving = ask(held, "ring", 8, moves={"A": 1, "B": 1})
    assert moving.stable
    assert moving.fastest.growth_rate == pytest.approx(math.cos(math.pi / 4) - 1)
    assert "conserved totals" in moving.notes[0]
    free = ask(EXCHANGE, "ring", 8, moves={"A": 1})
    assert free.stable is None
    assert "form a line" in free.warnings[0]


def test_each_steady_state_has_its_own_answer():
    written = birth_death("1 - (rho - 1)*(rho - 2)*(rho - 4)/100", 1)
    fullest, chosen = (ask(written, "ring", 4, **fields) for fields in ({}, {"steady_state": 1}))
    assert [own.fastest.growth_rate for own in (fullest, chosen)] == pytest.approx([-0.24, -0.03])
    assert any("2 stable steady states" in text for text in fullest.warnings)
    assert ask(written, "ring", 4, steady_state=2).stable is False


def test_the_sides_of_a_kink_must_agree():
    """The slopes are -1 and -3, so at the gain -1/3 and the damping 2 the growth is 1/3 - 2 m or 1 - 2 m."""
    written = birth_death("1 + max(1 - rho, 3*(1 - rho))", 1)
    results = [ask(written, "ring", 4, 1, {"S": speed}) for speed in (0.1, 0.3, 0.6)]
    assert [result.stable for result in results] == [False, None, True]
    assert results[0].fastest.growth_rate == pytest.approx(0.8, 1e-6)
    assert results[0].least_movement == pytest.approx(5, 1e-6)
    assert all(any("kink" in text for text in result.warnings) for result in results)


@pytest.mark.parametrize(
    ("written", "reach", "moves"), [(CROWDED, 6, {"S": 0.05}), (TURING, 2, {"A": 10, "H": 200})]
)
def test_a_sample_of_the_modes_finds_the_fastest(monkeypatch, written, reach, moves):
    whole = ask(written, "sheet", [120, 101], reach, moves)
    monkeypatch.setattr(dispersion, "_EFFORT", 1)
    sampled = ask(written, "sheet", [120, 101], reach, moves)
    assert (whole.notes, len(sampled.notes)) == ([], 1)
    assert sampled.fastest == whole.fastest
    assert sampled.least_movement == pytest.approx(whole.least_movement)
    assert whole.fastest in whole.modes
    assert len(whole.modes) <= 1001


@pytest.mark.slow
def test_the_largest_sheet():
    """Long waves are alike in all directions: the damping is q^2 / 4."""
    result = ask(TURING, "sheet", [2000, 2000], moves={"A": 100, "H": 4000})
    longest = 2000 * math.sqrt(3) / 2
    upper = np.roots([40, -38, 2]).max()
    assert result.least_movement == pytest.approx(upper / (math.pi / longest) ** 2 / 100, 1e-5)
    assert len(result.model_dump_json()) < 100_000


@pytest.mark.parametrize(
    ("written", "space", "pointer", "reason"),
    [
        (CROWDED, {"packed": True}, "/space/packed", "one cell at every site"),
        (CROWDED, {"moves": {"s": 1}}, "/space/moves/s", "Did you mean 'S'?"),
        (TURING, {"moves": {"A": 1e-9, "H": 1e9}}, "/space/moves", "within a factor of 1e12"),
        (CROWDED, {"sites": 10**7}, "/space/sites", "CELLFATE_MAX_SITES"),
        (birth_death(2, 1), {}, "/model", "no stable steady state"),
        (birth_death("t", 1), {}, "/model/processes/0/rate", "depends on the time"),
    ],
)
def test_refusals(client, written, space, pointer, reason):
    assert (
        reason in refusal(client, "patterns", written, space={"shape": "ring", "sites": 8} | space)[pointer]
    )
