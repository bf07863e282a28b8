import gc
import tracemalloc

import pytest

from core.stochastic.ensemble.effort import expected_effort
from core.stochastic.runs import simulate
from tests.core.stochastic.ensembles import experiment
from tests.models import birth_death, model


def test_forecasts_leave_no_work_arrays_behind():
    """Those of one forecast hold more than 100^2 numbers."""
    chain = experiment(model(*((f"X{n} -> X{n + 1}", 1) for n in range(100))), [9] + [0] * 100, [0.01])
    expected_effort(chain)
    tracemalloc.start()
    for _ in range(10):
        expected_effort(chain)
    gc.collect()
    left = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert left < 8 * 100**2


@pytest.mark.parametrize("cells", [10**4, 10**6, 10**10])
def test_the_forecast_of_work_is_near_the_work(cells):
    setting = experiment(birth_death("2/(1 + rho)", 1), [cells // 2], [0.5], cells)
    (batch,) = simulate(setting, 1, range(1))
    assert 0.5 < expected_effort(setting).work / batch.work[0] < 2
