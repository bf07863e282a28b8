"""What puts a result in doubt comes first and whole, and routine notes fold away."""

import re

import pytest

import cellfate
from cellfate import _words
from cellfate.results import Units
from tests.models import birth_death

DECAY = birth_death(0, "k", parameters={"k": 1}, initial={"S": 100})
# No exponential falls and rises again. Its last row has a number that belongs to nothing.
TABLE = "time;S;sd\n0;100;1\n1;20;1\n2;60;1\n3;10;1\n4;50;1\n\n\n;;;;;7\n"


@pytest.fixture(scope="module")
def fit():
    return cellfate.load(DECAY).fit(data=TABLE, estimate={"k": (0.01, 10)}, seed=1)


def test_a_fit_that_fails_says_so_first(fit):
    first, second, *lines = repr(fit).splitlines()
    assert first == f"Warning: {fit.warnings[0]}"
    assert "The model does not fit" in first
    assert "went unused" in second
    low, high = fit.estimates["k"].interval
    assert f"k = {fit.estimates['k'].value:.5g} ({low:.4g} to {high:.4g})" in lines
    assert lines[-1] == "See `notes` for 2 routine notes."
    assert fit.warnings[2:] == fit.notes
    assert "separated by semicolons" in fit.notes[0]
    assert fit.data[0].goodness.p_value == 0
    assert "test of fit p < 0.0001" in repr(fit)
    assert "p = 0" not in repr(fit)


def test_a_notebook_folds_only_the_notes(fit):
    shown, folded = fit._words().split("<details>")
    assert shown.index("does not fit") < shown.index("went unused") < shown.index("Log-likelihood")
    assert re.findall("<li>(The cells|The file: rows)", folded) == ["The cells", "The file: rows"]


def test_no_doubt_is_cut():
    doubts = [f"Doubt {index}: {'long ' * 200}end." for index in range(9)]
    shown = repr(cellfate.Result({"warnings": doubts}))
    assert shown.splitlines()[:9] == [f"Warning: {doubt}" for doubt in doubts]


@pytest.mark.parametrize(
    ("unit", "long", "one", "rate"),
    [
        ("day", "1230 days", "1 day", "0.5 per day"),
        ("weeks", "1230 weeks", "1 week", "0.5 per week"),
        ("cell cycle", "1230 cell cycles", "1 cell cycle", "0.5 per cell cycle"),
        ("ms", "1230 ms", "1 ms", "0.5 per ms"),
        (None, "a time of 1230", "t = 1", "0.5"),
    ],
)
def test_times_are_in_the_models_unit(unit, long, one, rate):
    units = Units({"time": unit})
    assert (_words.duration(1234, units), _words.moment(1, units), _words.rate(0.5, units)) == (
        long,
        one,
        rate,
    )


@pytest.mark.parametrize(
    ("ends", "words", "text"),
    [
        ((0, 2), ("found", "found"), "0 to 2"),
        ((None, 2), ("open", "found"), "at most 2, no lower end"),
        ((1, None), ("found", "undetermined"), "at least 1, upper end undetermined"),
        ((None, None), None, "not fixed by the data"),
        ((None, None), ("undetermined", "open"), "lower end undetermined, no upper end"),
    ],
)
def test_an_interval_says_why_an_end_is_missing(ends, words, text):
    assert _words.span(ends, words) == text


def test_a_share_is_none_or_all_only_if_it_is():
    shares = [_words.percent(share) for share in (0, 1e-9, 0.0625, 0.9999, 1)]
    assert shares == ["0%", "under 0.001%", "6.25%", "over 99.9%", "100%"]


def test_a_verdict_has_the_models_units():
    tissue = cellfate.load(birth_death("2/(1 + rho/300)", 1, units={"time": "day", "density": "cells/mm²"}))
    assert tissue.conditions().summary == (
        "The tissue holds steady at a total density of 300 cells/mm², and recovers from small disturbances. "
        "S renews itself, and limits its own number: with more of its cells, the rate of 'divide' falls."
    )
    assert "fades in 2 days" in repr(tissue.noise(volume=1))
