"""Real `cellfate` processes that share one job store."""

import multiprocessing
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import httpx

ROOT = Path(__file__).parents[1]
# Only a bound on a test that has gone wrong.
PATIENCE = 300
# A client of loopback needs no proxy, and no certificates, which are slow to load.
PLAIN = {"trust_env": False, "verify": False}


def eventually(observe):
    """The first true value of `observe()`."""
    until = time.monotonic() + PATIENCE
    while not (value := observe()):
        assert time.monotonic() < until, "It never happened."
        time.sleep(0.02)
    return value


class _Forked:
    """As a `Popen` of tests/probe.py, without the seconds that its imports take."""

    def __init__(self, arguments, environment, log):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.forked"])
        self._process = context.Process(target=_run_forked, args=(arguments, environment, log))
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds=None):
        self._process.join(seconds)
        return self.poll()


def _run_forked(arguments, environment, log):
    import tests.forked  # noqa: F401
    from service.cli import main

    os.environ.clear()
    os.environ.update(environment)
    with log.open("a") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.exit(main(arguments))


class Process:
    def __init__(self, command, arguments, environment, log):
        self._log = log
        with log.open("w") as file:
            if command == [sys.executable, "-m", "tests.probe"]:
                self._process = _Forked(arguments, environment, log)
            else:
                self._process = subprocess.Popen(
                    [*command, *arguments], env=environment, cwd=ROOT, stdout=file, stderr=file
                )
        self.pid = self._process.pid
        self._client = None

    @property
    def log(self):
        return self._log.read_text()

    @property
    def is_alive(self):
        return self._process.poll() is None

    @property
    def client(self):
        """Waits for the server to start."""
        if self._client is None:
            url = self.wait_for_line(r"Serving at (\S+),")[1]
            self._client = httpx.Client(base_url=url, timeout=PATIENCE, **PLAIN)
        return self._client

    def wait_for_line(self, pattern):
        eventually(lambda: not self.is_alive or re.search(pattern, self.log))
        match = re.search(pattern, self.log)
        assert match, self.log
        return match

    def terminate(self):
        """Its exit status."""
        self._process.terminate()
        return self._process.wait(PATIENCE)

    def kill(self):
        self._process.kill()
        self._process.wait()
        if self._client:
            self._client.close()


class Deployment:
    """Keyword arguments are settings. `module` is run as the command, after any `prefix`."""

    def __init__(self, folder, module="tests.probe", prefix=(), **settings):
        self.folder = folder
        self.settings = {"data_dir": folder, "threads": 2, "warm_up": False, **settings}
        self._command = [*prefix, sys.executable, "-m", module]
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()

    def serve(self, *arguments, **settings):
        return self.start("serve", "--port", "0", *arguments, **settings)

    def worker(self, **settings):
        return self.start("worker", **settings)

    def start(self, *arguments, environment=(), **settings):
        variables = {
            f"CELLFATE_{name.upper()}": str(value)
            for name, value in (self.settings | settings).items()
            if value is not None
        }
        process = Process(
            self._command,
            arguments,
            {**os.environ, "PYTHONPATH": str(ROOT), **variables, **dict(environment)},
            self.folder / f"process-{len(self._processes)}.log",
        )
        self._processes.append(process)
        return process
