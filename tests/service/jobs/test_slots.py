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


def queues(slots):
    return tuple(queue for _, queue in slots.turns([""]))


def task(job="a", *, crashes=0, is_old=False, owner=""):
    return Task(job, 0, crashes, owner, claimed_at=time.monotonic() + (-1000 if is_old else 1000))


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ([True], (SMALL_JOBS, LARGE_JOBS)),
        ([True, False], ()),
        ([True, True], (SMALL_JOBS,)),
        ([True, True, False], ()),
        ([True, True, True], (SMALL_JOBS,)),
        ([True, True, True, True], ()),
    ],
)
def test_spare_threads_are_few_and_only_for_small_jobs_behind_long_chunks(ages, expected):
    assert queues(holding(*(task(is_old=age) for age in ages))) == expected


def test_a_suspect_lets_nothing_in_and_waits_for_other_jobs_to_leave():
    suspect = task(crashes=2)
    assert queues(holding(task(crashes=1)))
    assert not queues(holding(suspect))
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


def test_a_free_thread_goes_to_the_owner_who_holds_the_fewest():
    assert holding(task(owner="alice")).turns(["alice", "bob"])[0][0] == "bob"
    assert holding(task(owner="bob")).turns(["alice", "bob"])[0][0] == "alice"


def test_owners_get_equal_time_whatever_their_chunks_and_a_newcomer_has_saved_nothing_up():
    slots, lengths = Slots(threads=1), {"alice": 1, "bob": 25, "carol": 5}

    def shares(owners):
        served = dict.fromkeys(owners, 0)
        while sum(served.values()) < 3000:
            owner = slots.turns(owners)[0][0]
            slots.add(chunk := Task("a", 0, 0, owner, claimed_at=time.monotonic() - lengths[owner]))
            slots.release(chunk)
            served[owner] += lengths[owner]
        return list(served.values())

    assert shares(["alice", "bob"]) == pytest.approx([1500] * 2, abs=30)
    assert shares(["alice", "bob", "carol"]) == pytest.approx([1000] * 3, abs=30)


def test_an_owner_with_no_thread_gets_a_spare_one_for_a_large_job_and_leaves_the_others_theirs():
    slots = holding(*(task(is_old=True, owner="alice") for _ in range(3)))
    assert slots.turns(["alice", "bob"]) == [("bob", SMALL_JOBS), ("bob", LARGE_JOBS), ("alice", SMALL_JOBS)]
    slots.add(task(is_old=True, owner="bob"))
    assert slots.turns(["alice", "bob"]) == [("bob", SMALL_JOBS), ("alice", SMALL_JOBS)]
