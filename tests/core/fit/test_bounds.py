"""The bounds that a fit's form starts from."""

import pytest

from core.fit.bounds import valid_bounds
from core.model.resolve import resolve
from schemas.model import Model
from tests.models import example


def bounds_of(model, *names):
    return valid_bounds(resolve(Model.model_validate(model)), names or list(model["parameters"]))


def ends(bounds):
    return {name: (low.value, high.value) for name, (low, high) in bounds.items()}


def test_the_chance_of_a_symmetric_division_stops_at_a_half():
    bounds = bounds_of(example("single-progenitor"))
    assert ends(bounds) == {"lambda": (0.19, 19), "r": (0.01, 0.5), "gamma": (0.35, 35)}
    assert [own.limited_by for pair in bounds.values() for own in pair if own.limited_by] == [
        "the rate of 'split'"
    ]


def test_a_chance_under_feedback_stops_at_one():
    assert ends(bounds_of(example("three-compartment"), "a1", "p1")) == {"a1": (0.07, 1), "p1": (0.1, 10)}


@pytest.mark.parametrize(
    ("rate", "parameters", "expected"),
    [
        ("a - 2*r*a", {"a": 1, "r": 0.2}, {"a": (0.1, 10), "r": (0.02, 0.5)}),
        ("1 - p - q", {"p": 0.1, "q": 0.4}, {"p": (0.01, 0.2), "q": (0.04, 0.8)}),
        ("1 - p - q", {"p": 0.3, "q": 0.7}, {"p": (0.03, 0.3), "q": (0.07, 0.7)}),
        ("a - b", {"a": 4, "b": 1}, {"a": (2, 40), "b": (0.1, 2)}),
        ("0.25 + d", {"d": 0}, {"d": (-0.25, 1)}),
        ("3 + d", {"d": -1}, {"d": (-3, -0.1)}),
        ("sqrt(2 - a)", {"a": 1}, {"a": (0.1, 2)}),
        ("1/(2 - a)", {"a": 1}, {"a": (0.1, 1.9)}),
        ("log(a)", {"a": 2}, {"a": (1, 20)}),
        # Both ends of the usual range are valid, and between them lies a gap, a pole or a step.
        ("(a - 3)^2 - 1.01", {"a": 1}, {"a": (0.1, 1.9)}),
        ("5 + 1/(a - 3)", {"a": 1}, {"a": (0.1, 2.8)}),
        ("if(abs(a - 3) < 0.55, -1, 1)", {"a": 1}, {"a": (0.1, 2.4)}),
        ("1 - a*hill_up(rho, K, 2)", {"a": 0.5, "K": 10}, {"a": (0.05, 1), "K": (1, 100)}),
        ("(1 - p)*(1 - rho/K)", {"p": 0.5, "K": 10}, {"p": (0.05, 1), "K": (1, 100)}),
        ("1 + a*sin(t)", {"a": 0.5}, {"a": (0.05, 1)}),
    ],
)
def test_the_whole_box_is_valid_and_no_smaller_than_it_must_be(rate, parameters, expected):
    model = {"states": ["S"], "parameters": parameters, "processes": [{"from": "S", "to": [], "rate": rate}]}
    assert ends(bounds_of(model)) == expected


def test_a_start_stays_valid_and_the_other_parameters_stay_as_they_are():
    model = {
        "states": ["S"],
        "parameters": {"f": 0.2, "p": 0.1, "q": 0.4},
        "initial": {"S": "1 - f"},
        "processes": [{"from": "S", "to": [], "rate": "1 - p - q"}],
    }
    bounds = bounds_of(model, "f", "p")
    assert ends(bounds) == {"f": (0.02, 1), "p": (0.01, 0.6)}
    assert bounds["f"][1].limited_by == "the start of 'S'"
