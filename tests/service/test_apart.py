import os
import time
from functools import partial

import pytest

from core.budget import Budget
from core.errors import LimitExceeded
from schemas.faults import Fault, InvalidInput, raise_if_any
from service.apart import call_apart


def test_the_value_comes_from_another_process():
    assert call_apart(os.getppid) == os.getpid()


def test_faults_come_back():
    faults = [Fault(pointer="/a", detail="It is wrong.", line=3)]
    with pytest.raises(InvalidInput) as raised:
        call_apart(partial(raise_if_any, faults))
    assert raised.value.faults == faults


def test_it_is_stopped_with_its_budget():
    with Budget(0.2).entered(), pytest.raises(LimitExceeded):
        call_apart(partial(time.sleep, 1e6))
