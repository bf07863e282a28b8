import threading
import time

import pytest

from core.errors import Cancelled
from service.jobs.queue import LARGE_JOBS, SMALL_JOBS
from service.jobs.slots import Slots, Task


def holding(*tasks):
    slots = Slots(threads=2)
    for task in tasks:
        slots.add(task)
    return slots


def task(job="a", *, crashes=0, is_old=False):
    return Task(job, 0, crashes, claimed_at=time.monotonic() + (-1000 if is_old else 1000))


@pytest.mark.parametrize(
    ("ages", "queues"),
    [
        ([True], (SMALL_JOBS, LARGE_JOBS)),
        ([True, False], ()),
        ([True, True], (SMALL_JOBS,)),
        ([True, True, False], ()),
        ([True, True, True], (SMALL_JOBS,)),
        ([True, True, True, True], ()),
    ],
)
def test_spare_threads_are_few_and_only_for_small_jobs_behind_long_chunks(ages, queues):
    assert holding(*(task(is_old=age) for age in ages)).open_queues() == queues


def test_a_suspect_lets_nothing_in_and_waits_for_other_jobs_to_leave():
    suspect = task(crashes=2)
    assert holding(task(crashes=1)).open_queues()
    assert not holding(suspect).open_queues()
    neighbour = task("b")
    slots = holding(suspect, neighbour)
    threading.Timer(0.05, slots.release, [neighbour]).start()
    slots.wait_until_alone(suspect)
    assert slots.tasks() == [suspect]


def test_a_waiting_suspect_can_be_cancelled():
    suspect = task(crashes=2)
    suspect.budget.cancel()
    with pytest.raises(Cancelled):
        holding(suspect, task("b")).wait_until_alone(suspect)
