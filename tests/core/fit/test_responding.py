import math

import pytest

from tests.calls import result_of
from tests.models import birth_death


def test_a_fit_moves_a_trigger_with_its_estimates(run_job):
    def refilled(time):
        """Lost at 0.5 from 30, and topped up by 20 whenever it falls to 10."""
        return 30 * math.exp(-(0.5 * time % math.log(3)))

    data = {
        "kind": "time_course",
        "initial": {"S": 30},
        "interventions": [{"when": "S < 10", "add": {"S": "dose"}}],
        "values": [{"time": t, "quantity": "S", "value": refilled(t), "sd": 0.1} for t in (1, 1.5, 3, 3.5)],
    }
    estimate = {"k": {"low": 0.4, "high": 0.6, "start": 0.45}, "dose": {"low": 15, "high": 25, "start": 17}}
    written = birth_death(0, "k", parameters={"k": 1, "dose": 1})
    found = result_of(run_job, "fit", written, estimate=estimate, data=[data], seed=1)["estimates"]
    assert [found[name]["value"] for name in estimate] == pytest.approx([0.5, 20], rel=1e-4)
