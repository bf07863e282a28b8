"""The checks of the fit that take too long for `make test`. Give this file's path to pytest."""

import numpy as np
import pytest

from tests.calls import result_of
from tests.core.fit.requests import bounds, course
from tests.core.fit.test_coverage import balanced, is_as_promised, regulated, tally
from tests.core.fit.test_published import MICE, check_mice
from tests.models import birth_death, model

EXPERIMENTS = 100


def fit(run_job, written, estimate, data):
    return result_of(run_job, "fit", written, estimate=estimate, data=[data])


@pytest.mark.parametrize("experiment", [balanced, regulated])
def test_coverage(experiment):
    counts = tally(experiment, EXPERIMENTS)
    print(f"{experiment.__name__}, of {EXPERIMENTS}: {dict(counts)}")
    assert is_as_promised(counts, EXPERIMENTS)


@pytest.mark.parametrize("row", MICE, ids=lambda row: f"{row[0]}-{row[2]}")
def test_mouse_clones(client, run_job, row):
    check_mice(client, run_job, *row)


def test_the_best_of_many_peaks_is_found(run_job):
    written = model(("-> S", "1 + cos(w*t)"), parameters={"w": 1})
    times = np.linspace(0.25, 4, 16)
    result = fit(
        run_job,
        written,
        bounds(w=(0.5, 12)),
        course(times + np.sin(7 * times) / 7, sd=0.01, times=times, initial={"S": 0}),
    )
    assert result["estimates"]["w"]["value"] == pytest.approx(7, rel=1e-5)


def test_the_steady_state_is_the_fullest_wherever_the_search_came_from(run_job):
    # The lower steady state is at K, and an upper one at 20 K is there only for K > 3.
    written = birth_death(
        "if(S < 10*K, 2*K, if(K > 3, 40*K, 0))/(if(S < 10*K, K, 20*K) + S)", 1, parameters={"K": 1}
    )
    result = fit(run_job, written, bounds(K=(0.5, 8)), course([100] * 6, sd=1, initial="steady"))
    assert result["estimates"]["K"]["value"] == pytest.approx(5, rel=1e-5)
