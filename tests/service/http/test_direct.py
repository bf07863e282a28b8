import asyncio
import threading
import time

import pytest
from numba.core.compiler_lock import global_compiler_lock
from starlette.exceptions import HTTPException

from core.budget import checkpoint, current_budget
from core.errors import LimitExceeded
from service.http.direct import DirectRunner
from service.settings import Settings


def run_like_a_kernel():
    while not current_budget().stop_flag[0]:
        time.sleep(0.001)
    checkpoint()


def test_work_that_sees_only_the_stop_flag_is_stopped_at_the_limit():
    runner = DirectRunner(Settings(max_direct_seconds=0.05))
    with pytest.raises(LimitExceeded, match="CELLFATE_MAX_DIRECT_SECONDS"):
        asyncio.run(runner.run(run_like_a_kernel))


def test_work_that_heeds_nothing_is_answered_at_the_limit_and_keeps_its_thread():
    async def scenario():
        runner, release = DirectRunner(Settings(threads=1, max_direct_seconds=0.05)), threading.Event()
        try:
            plans = [runner.run(release.wait, "planning") for _ in range(4)]
            assert {type(end) for end in await asyncio.gather(*plans, return_exceptions=True)} == {
                LimitExceeded
            }
            with pytest.raises(HTTPException, match="429"):
                await runner.run(int, "planning")
            assert [await runner.run(int, purpose) for purpose in ("reading", "answering")] == [0, 0]
        finally:
            release.set()

    asyncio.run(scenario())


def test_the_time_in_the_compiler_is_not_counted():
    def compile_slowly():
        with global_compiler_lock, global_compiler_lock:
            time.sleep(1.5)
        checkpoint()
        return 7

    assert asyncio.run(DirectRunner(Settings(max_direct_seconds=1)).run(compile_slowly)) == 7


def test_a_stop_interrupts_the_work():
    async def scenario():
        runner = DirectRunner(Settings())
        asyncio.get_running_loop().call_later(0.02, runner.stop)
        await runner.run(run_like_a_kernel)

    with pytest.raises(HTTPException, match="503"):
        asyncio.run(scenario())


def test_full_slots_give_a_429_and_still_leave_room_for_reading():
    async def scenario():
        runner, release = DirectRunner(Settings(threads=1, max_direct_seconds=0.1)), threading.Event()
        held = [asyncio.create_task(runner.run(release.wait)) for _ in range(4)]
        await asyncio.sleep(0)
        try:
            with pytest.raises(HTTPException, match="429"):
                await runner.run(int)
            assert await runner.run(lambda: 7, "reading") == 7
        finally:
            release.set()
        await asyncio.wait(held)
        assert await runner.run(lambda: 8) == 8

    asyncio.run(scenario())
