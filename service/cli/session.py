"""One command's model, its backend, and what it tells the user on standard error."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import product
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.text import Text

from core.errors import ComputationFailed
from schemas.faults import InvalidInput, near_name, quoted
from schemas.files import ModelFile
from service.cli.backend import Backend, ShowProgress
from service.examples import examples


def plain(text: str, style: str = "") -> Text:
    """Neither markup nor the control characters in a user's text reach the terminal."""
    return Text("".join(letter if letter.isprintable() else " " for letter in text), style)


def run_command(arguments: Namespace, work: Callable[["Session"], None]) -> int:
    """The exit status: 1 if there is no answer."""
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page has no μ.
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    session = Session(arguments)
    try:
        work(session)
        sys.stdout.flush()
        return 0
    except InvalidInput as error:
        for fault in error.faults:
            place = arguments.model if fault.line else fault.pointer.removeprefix("/")
            session.tell("error", f"{place}: {fault.detail}" if place else fault.detail, "bold red")
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would flush again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ComputationFailed, OSError) as error:
        session.tell("error", str(error), "bold red")
    return 1


class Session:
    def __init__(self, arguments: Namespace) -> None:
        self.arguments = arguments
        self._console = Console(stderr=True, soft_wrap=True)
        self._warned: set[str] = set()

    @cached_property
    def backend(self) -> Backend:
        """Imported here, since a client has no need of the solvers."""
        if self.arguments.url:
            from service.cli.remote import Remote

            return Remote(self.arguments.url)
        from service.cli.local import Local

        return Local()

    def model_file(self) -> ModelFile:
        name = self.arguments.model
        if name != "-" and (not os.path.exists(name) or os.path.isdir(name)):
            if name in examples():
                return ModelFile(model=examples()[name])
            near = near_name(name, [*examples(), *os.listdir()])
            hint = (
                f"Did you mean {quoted(near)}?"
                if near and near != name
                else f"The examples are {', '.join(examples())}."
            )
            raise InvalidInput.at("", f"There is no file or example {quoted(name)}. {hint}")
        content = sys.stdin.buffer.read() if name == "-" else Path(name).read_bytes()
        with self.progress("Reading"):
            found = self.backend.read(content, self.arguments.encoding)
        self.warn(found.warnings)
        return ModelFile(model=found.model, interventions=found.interventions)

    def refuse_overwriting(self, outputs: Iterable[Path], data: Iterable[str] = ()) -> None:
        inputs = {self.arguments.model: "model"} | dict.fromkeys(data, "data")
        for path, (name, what) in product(outputs, inputs.items()):
            if path.exists() and os.path.exists(name) and path.samefile(name):
                raise InvalidInput.at(
                    "", f"{quoted(str(path))} is the {what} itself. Give the output another name."
                )

    def tell(self, kind: str, text: str, style: str) -> None:
        self._console.print(Text.assemble((f"{kind}: ", style), plain(text)))

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                self.tell("warning", warning, "bold yellow")

    @contextmanager
    def progress(self, title: str) -> Iterator[ShowProgress]:
        """A bar on a terminal, and nothing in a pipe."""
        columns = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn())
        with Progress(
            *columns, console=self._console, transient=True, disable=not self._console.is_terminal
        ) as bar:
            task = bar.add_task(title, total=None)
            yield lambda done: bar.update(task, completed=done, total=1)
