"""One command's client and model, and what it tells the user on standard error."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.text import Text

import cellfate
from cellfate._errors import refusal
from cellfate._words import Note, counted, printable
from service.cli.arguments import extension


def plain(text: str, style: str = "") -> Text:
    """Neither markup nor the control characters in a user's text reach the terminal."""
    return Text(printable(text), style)


def print_json(result: cellfate.Result) -> None:
    # It spells numbers as the API does.
    from pydantic_core import to_json

    sys.stdout.buffer.write(to_json(result.to_dict(), indent=2) + b"\n")


def run_command(arguments: Namespace, work: Callable[["Session"], None]) -> int:
    """The exit status: 1 if there is no answer."""
    for stream in (sys.stdout, sys.stderr):
        # A console with a legacy code page has no μ.
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    session = Session(arguments)
    try:
        with warnings.catch_warnings(action="always", category=cellfate.ModelWarning):
            warnings.showwarning = lambda message, *_, **__: session.warn(_text_of(message))
            with closing(_client(arguments.url)) as session.client:
                try:
                    work(session)
                finally:
                    session.tell_warnings()
        sys.stdout.flush()
        return 0
    except cellfate.Error as error:
        faults = [f"{arguments.model}: {fault}" if fault.line else str(fault) for fault in error.faults]
        for text in faults or [error.detail]:
            session.tell("error", text, "bold red")
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would flush again as it ends.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        session.tell("error", str(error), "bold red")
    return 1


def _text_of(message: Warning | str) -> list[str]:
    """With its mark, if it is a note."""
    return list(message.args) if isinstance(message, cellfate.ModelWarning) else [str(message)]


def _client(url: str | None) -> cellfate.Client:
    if url:
        return cellfate.connect(url)
    # This process is ours, so it needs no child. Imported here, since `--url` has no need of the solvers.
    from service.local.engine import Engine

    return cellfate.Client(Engine())


class Session:
    client: cellfate.Client

    def __init__(self, arguments: Namespace) -> None:
        self.arguments = arguments
        self._console = Console(stderr=True, soft_wrap=True)
        self._waiting: list[str] = []

    def model(self) -> cellfate.Model:
        name = self.arguments.model
        return self.client.load(
            sys.stdin.buffer.read() if name == "-" else name, encoding=self.arguments.encoding
        )

    def refuse_overwriting(self, outputs: Iterable[Path], data: Iterable[str] = ()) -> None:
        inputs = {self.arguments.model: "model"} | dict.fromkeys(data, "data")
        for path, (name, what) in product(outputs, inputs.items()):
            if path.exists() and os.path.exists(name) and path.samefile(name):
                raise refusal(f"{str(path)!r} is the {what} itself. Give the output another name.")

    def output_forms(self, route: str) -> list[tuple[Any, str | None]]:
        """The format and view of each output. Checked first, so that no long run is lost to a slip."""
        self.refuse_overwriting(self.arguments.output)
        formats = [extension(path) for path in self.arguments.output] or ["csv"]
        forms = [(format, None if format == "json" else self.arguments.view) for format in formats]
        if not self.arguments.url:
            from schemas.faults import InvalidInput
            from service.catalogue import question_at

            try:
                for form in forms:
                    if question := question_at(route):
                        question.views.check(*form)
            except InvalidInput as error:
                raise refusal(str(error)) from None
        return forms

    def write(self, contents: Iterable[bytes]) -> None:
        writers = [path.write_bytes for path in self.arguments.output] or [sys.stdout.buffer.write]
        for write, content in zip(writers, contents, strict=True):
            write(content)

    def tell_seed(self, result: cellfate.Result, fields: Mapping[str, Any]) -> None:
        if result.provenance.seed is not None and fields.get("seed") is None:
            self.tell("seed", str(result.provenance.seed), "bold")

    def tell(self, kind: str, text: str, style: str) -> None:
        self._console.print(Text.assemble((f"{kind}: ", style), plain(text)))

    def warn(self, texts: Iterable[str], about: str = "") -> None:
        """They wait for the result, whose own may be graver. `about` names the file that they come from."""
        self._waiting += (type(text)(f"{about}: {text}") if about else text for text in texts)

    def tell_warnings(self, result: cellfate.Result | None = None) -> None:
        """Doubts, and then the routine notes. On a terminal those are only counted, unless asked for."""
        texts = dict.fromkeys([*(result._marked_warnings() if result else ()), *self._waiting])
        notes, self._waiting = [text for text in texts if isinstance(text, Note)], []
        for text in texts:
            if text not in notes:
                self.tell("warning", text, "bold yellow")
        if notes and self._console.is_terminal and not self.arguments.notes:
            notes = [Note(f"--notes shows {counted(len(notes), 'routine note')}.")]
        for text in notes:
            self.tell("note", text, "dim")
