"""A progress bar, in a notebook or on a terminal."""

import html
import json
import sys
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Self

from cellfate._transport import Answer, Request, Transport
from cellfate._words import printable

_QUIET_SECONDS = 0.5
# A bar that cannot tell how far the work is says little.
_QUIET_SECONDS_IF_UNKNOWN = 2
_SECONDS_PER_QUESTION = 0.5


def notebook() -> Any:
    """The IPython shell, if it shows more than text."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell if hasattr(shell, "kernel") else None


class Progress:
    """It appears once the work has taken a moment. Pipes and threads other than the main one get none."""

    def __init__(self, title: str, transport: Transport | None = None) -> None:
        # From 0 to 1; None while that is not known.
        self.done: float | None = None
        self.title = title
        self._compiler = _Compiler(transport)
        self._started = time.monotonic()
        self._bar: _InNotebook | _OnTerminal | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._bar:
            ending = "done" if kind is None else "cancelled" if kind is KeyboardInterrupt else "failed"
            self._bar.close(
                f"{self.title}: {ending} after {time.monotonic() - self._started:.0f} s", self.done
            )

    def show(self) -> None:
        seconds = time.monotonic() - self._started
        quiet = _QUIET_SECONDS_IF_UNKNOWN if self.done is None else _QUIET_SECONDS
        if seconds < quiet or threading.current_thread() is not threading.main_thread():
            return
        if self._bar is None and notebook():
            self._bar = _InNotebook()
        elif self._bar is None and sys.stderr and sys.stderr.isatty():
            self._bar = _OnTerminal()
        if self._bar:
            activity, done = self._compiler.look() or ("", self.done)
            share = "" if done is None else f"{done:.0%}, "
            self._bar.update(f"{self.title}: {activity}{share}{seconds:.0f} s", done)
            if activity and isinstance(self._bar, _OnTerminal):
                self._bar.forget_pace()


class _Compiler:
    """Asks whoever computes what it is compiling, and never waits for the answer."""

    def __init__(self, transport: Transport | None) -> None:
        self._transport, self._asked = transport, 0.0
        self._call: Future[Answer] | None = None
        self._found: tuple[str, float] | None = None

    def look(self) -> tuple[str, float] | None:
        """Words for it, and its progress."""
        if self._call and self._call.done():
            call, self._call, self._found = self._call, None, None
            # It may compile nothing, be of an earlier release, or fail, which the work itself will report.
            with suppress(Exception):
                found = json.loads(call.result().content)["compiling"]
                self._found = f"compiling {printable(found['subject'])}, ", float(found["progress"])
        if self._transport and not self._call and time.monotonic() > self._asked + _SECONDS_PER_QUESTION:
            self._call, self._asked = self._transport.start(Request("GET", "/health")), time.monotonic()
        return self._found


class _InNotebook:
    def __init__(self) -> None:
        self._handle: Any = None
        self._text = ""

    def update(self, text: str, done: float | None) -> None:
        if text != self._text:
            value = "" if done is None else f' value="{done:.3f}"'
            self._text = text
            self._send({"text/plain": text, "text/html": f"<progress{value}></progress> {html.escape(text)}"})

    def close(self, text: str, done: float | None) -> None:
        if done is None:
            self._send({"text/plain": ""})
        else:
            self.update(text, done)

    def _send(self, bundle: dict[str, str]) -> None:
        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = sys.modules["IPython"].display.display(bundle, raw=True, display_id=True)


class _OnTerminal:
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.BarColumn(20),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None)

    def update(self, text: str, done: float | None) -> None:
        self._bar.update(self._task, description=text, completed=done, total=None if done is None else 1)
        self._bar.start()
        self._bar.refresh()

    def forget_pace(self) -> None:
        """That of compiling tells nothing of the time that is left."""
        self._bar.reset(self._task, completed=self._bar.tasks[0].completed)  # type: ignore[arg-type]

    def close(self, text: str, done: float | None) -> None:
        self._bar.stop()
