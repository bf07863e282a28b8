"""Following, cancelling and interrupting jobs."""

import json
import math
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import cellfate
from cellfate._transport import Request, in_background
from service.local import jobs
from service.local.engine import Engine
from tests.cellfate.samples import DECAY, ENDLESS
from tests.processes import eventually


@contextmanager
def interrupted(when):
    def interrupt():
        eventually(when)
        # Until the caller is waiting.
        time.sleep(0.3)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGINT, inherited)


def test_a_job_is_followed_listed_fetched_and_deleted(either):
    job = either.load(DECAY).submit_ode(times=[1])
    eventually(lambda: job.status == "succeeded")
    assert (job.progress, job.kind, job.error) == (1, "ode", None)
    assert job.created_at <= job.finished_at
    assert either.jobs(limit=1, kind="ode", status="succeeded")[0].id == job.id
    assert job.id not in [other.id for other in either.jobs(before=job.id)]
    result = either.job(job.id).result()
    assert result.total == pytest.approx([100 / math.e])
    assert result == json.loads(job.download())
    assert job.download("csv", "mu").startswith(b"time,cell_type,mu")
    job.delete()
    with pytest.raises(cellfate.Error, match="There is no job"):
        either.job(job.id)
    assert list(result.to_pandas()["density"]) == result.total


def test_a_job_outlasts_a_timeout_until_it_is_cancelled(either):
    job = either.load("three-state").submit_gillespie(**ENDLESS)
    try:
        with pytest.raises(TimeoutError):
            job.result(timeout=0)
        with pytest.raises(cellfate.Error, match="has no result yet"):
            job.download()
    finally:
        job.cancel()
    with pytest.raises(cellfate.Error, match="was cancelled"):
        job.result()


def test_an_interrupt_cancels_the_job_and_the_client_goes_on(either):
    model = either.load("three-state")
    with interrupted(lambda: either.jobs(status="running")):
        model.gillespie(**ENDLESS)
    eventually(lambda: either.jobs(limit=1)[0].status == "cancelled")
    assert either.load(DECAY).ode(times=[1]).total == pytest.approx([100 / math.e])


def test_a_job_that_is_accepted_after_the_interrupt_is_cancelled(remote):
    is_sending, is_interrupted = threading.Event(), threading.Event()

    class Slow:
        def start(self, request: Request):
            def send():
                if request.path.endswith("gillespie"):
                    is_sending.set()
                    is_interrupted.wait()
                return remote._transport.start(request).result()

            return in_background(send)

    model, earlier = cellfate.Client(Slow()).load("three-state"), {job.id for job in remote.jobs()}
    with pytest.MonkeyPatch.context() as patch, interrupted(is_sending.is_set):
        patch.setattr("cellfate._jobs._CANCELLING_SECONDS", 0.1)
        model.gillespie(**ENDLESS)
    is_interrupted.set()
    eventually(lambda: [job.status for job in remote.jobs() if job.id not in earlier] == ["cancelled"])


def test_threads_share_a_client(either):
    model = either.load(DECAY)
    with ThreadPoolExecutor(6) as pool:
        ends = list(pool.map(lambda k: model.with_parameters(k=k).ode(times=[1]).total[0], range(6)))
    assert ends == pytest.approx([100 * math.exp(-k) for k in range(6)])


def test_only_results_that_were_fetched_are_forgotten(monkeypatch):
    monkeypatch.setattr(jobs, "_KEPT_CHARACTERS", 1)
    with cellfate.Client(Engine()) as client:
        unfetched, *fetched = (client.load(DECAY).submit_ode(times=[1]) for _ in range(4))
        assert all(job.result() for job in fetched)
        assert [job.id for job in client.jobs()] == [fetched[-1].id, unfetched.id]
