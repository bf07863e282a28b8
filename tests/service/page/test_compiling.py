import threading

from core.kernels import waiting
from service.http.direct import DirectRunner


def test_a_request_that_waits_for_a_kernel_says_so(open_page, monkeypatch):
    page, compiled, resolve = open_page(), threading.Event(), DirectRunner.resolve
    kernel = waiting.Compiling("the ODE solver (take_steps)", 0.25)
    monkeypatch.setattr(waiting, "compiling", lambda: None if compiled.is_set() else kernel)
    monkeypatch.setattr(DirectRunner, "resolve", lambda *given: compiled.wait() and resolve(*given))
    try:
        page.pick("#examples", "bistable")
        page.wait_for_text("#compiling", "Compiling the ODE solver (take_steps).")
        assert page["#compiling progress"].get_property("value") == 0.25
    finally:
        compiled.set()
    page.wait_for("#compiling[hidden]")
    page.wait_for_verdict()
