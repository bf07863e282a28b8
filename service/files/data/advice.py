"""The options that would settle a refusal. Each is tried before it is offered, so that it works."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from pydantic import ValidationError

from core.budget import current_budget
from schemas.data import ReadingOptions
from schemas.faults import Fault, InvalidInput
from service.files.data.cells.refusals import SOME_TIME, Choice
from service.files.data.cells.sheet import Sheet
from service.files.data.data_sets import DataSets
from service.files.data.sheets import Outcome, fatal, read_sheets
from service.files.data.tables.columns import split

_MOST_OFFERED = 6
_MOST_STEPS = 4
# What the trials of one file may cost: in readings, and in cells read.
_MOST_TRIALS, _MOST_CELLS = 200, 3_000_000


class Advice(NamedTuple):
    meaning: str
    # Each takes the place of the request's field of that name.
    options: dict[str, Any]

    def __str__(self) -> str:
        return f"`{urlencode(self.options, doseq=True, safe=':$', quote_via=quote)}` {self.meaning}"


class Adviser:
    def __init__(self, sheets: Sequence[Sheet], options: ReadingOptions, outcomes: Sequence[Outcome]) -> None:
        self._sheets, self._options, self._outcomes = sheets, options, outcomes
        self._last: list[Advice] = []
        self._trials = self._cells = 0
        # The first fault that a choice met, and that no option can mend.
        self._obstacle: str | None = None

    def fault(self, outcome: Outcome, most: int = _MOST_OFFERED) -> Fault:
        """Its refusal, with the advice."""
        assert outcome.refusal is not None
        (fault,), advice = outcome.refusal.faults, self.advice(outcome, most)
        if advice and advice == self._last:
            more = " The same options settle it."
        elif advice:
            self._last = advice
            more = f" Give {'; or '.join(map(str, advice))}."
        else:
            more = f" There is another fault. {self._obstacle}" if self._obstacle else ""
        return fault.model_copy(update={"detail": fault.detail + more})

    def advice(self, outcome: Outcome, most: int = _MOST_OFFERED) -> list[Advice]:
        """For all sheets at once if they are unclear alike, and else for this one alone."""
        assert outcome.refusal is not None
        self._obstacle, asked, choices = None, self._options.model_dump(), outcome.refusal.choices
        is_alone = len(self._outcomes) == 1
        others = (own.refusal for own in self._outcomes if own.tables)
        is_common = all(own and own.choices == choices for own in others) and len(self._options.range) < 2
        found: list[Advice] = []
        if is_alone or is_common:
            found = list(islice(self._working(choices, asked, (), is_alone), most))
        if not (found or is_alone):
            alone = asked | outcome.wish.alone()
            found = list(islice(self._working(choices, alone, (), is_alone=True), most))
        return [Advice(own.meaning, _changes(own.options, asked)) for own in found]

    def _working(
        self, choices: Sequence[Choice], asked: Mapping[str, Any], before: tuple[str, ...], is_alone: bool
    ) -> Iterator[Advice]:
        """A choice that leads to another is offered with each way of going on."""
        for choice in choices:
            options, meanings = _with(asked, choice), (*before, choice.meaning)
            if options == asked or (not is_alone and choice.options.keys() & {"time", "range"}):
                continue
            if (further := self._tried(options)) is None:
                yield Advice(", ".join(meanings), options)
            elif len(meanings) < _MOST_STEPS:
                yield from self._working(further, options, meanings, is_alone)

    def _tried(self, options: Mapping[str, Any]) -> Sequence[Choice] | None:
        """None if they work; and else the choices that are then offered."""
        names = options["sheet"] if options["sheet"] != self._options.sheet else None
        sheets = [
            next(own for own in self._sheets if own.name == name) for name in names or ()
        ] or self._sheets
        self._trials += 1
        self._cells += sum(len(row) for sheet in sheets for row in sheet.rows.values())
        if self._trials > _MOST_TRIALS or self._cells > _MOST_CELLS or current_budget().share_spent > 0.5:
            # A file too large to try has its choices offered as they are.
            return None
        times = [
            index if str(own).startswith(SOME_TIME) else own for index, own in enumerate(options["time"], 1)
        ]
        try:
            trial = ReadingOptions.model_validate({**options, "time": times})
            outcomes = read_sheets(sheets, trial)
            if refusals := [own.refusal for own in fatal(outcomes, trial) if own.refusal]:
                self._obstacle = self._obstacle or (None if refusals[0].choices else str(refusals[0]))
                return refusals[0].choices
            DataSets((group for own in outcomes for group in own.groups), trial)
        except (InvalidInput, ValidationError):
            return []
        return None


def _with(asked: Mapping[str, Any], choice: Choice) -> dict[str, Any]:
    added = choice.options.get("columns", ())
    kept = [own for own in asked["columns"] if split(own)[1] not in {split(entry)[1] for entry in added}]
    return {**asked, **choice.options, "columns": [*kept, *added]}


def _changes(options: Mapping[str, Any], asked: Mapping[str, Any]) -> dict[str, Any]:
    order = ("sheet", "range", "headers", "columns", *options)
    return {name: options[name] for name in order if options[name] and options[name] != asked[name]}
