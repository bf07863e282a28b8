"""Reads each sheet that a request asks for, and leaves out those that are unclear."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from core.prose import in_words
from schemas.data import ReadingOptions
from service.files.data.cells.parsing import Cells
from service.files.data.cells.refusals import Choice, Refusal, Unclear
from service.files.data.cells.sheet import Sheet
from service.files.data.guess.proposal import Proposal, proposals
from service.files.data.tables.observations import Group, read_table
from service.files.data.tables.table import Table
from service.files.data.tables.wishes import Wish, wishes


@dataclass(eq=False)
class Outcome:
    """Of one sheet, or one range of it."""

    wish: Wish
    cells: Cells
    # With a refusal, one of them is not complete, and those after it are only outlined.
    tables: list[Table] = field(default_factory=list)
    # The first row of each one's titles.
    tops: list[int] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    refusal: Refusal | None = None
    refused: Table | None = None
    has_used_time: bool = False


def read_sheets(sheets: Sequence[Sheet], options: ReadingOptions) -> list[Outcome]:
    sheets = [sheet for sheet in sheets if sheet.rows or options.sheet]
    cells = {sheet: Cells(sheet, options) for sheet in sheets}
    return [_read(cells[wish.sheet], wish) for wish in wishes(sheets, options)]


def _read(cells: Cells, wish: Wish) -> Outcome:
    outcome, found, proposal = Outcome(wish, cells), [], None
    try:
        found = proposals(cells, wish)
        for proposal in found:
            outcome.groups += read_table(cells, proposal.complete())
    except Refusal as refusal:
        outcome.refusal, outcome.groups = refusal, []
        outcome.refused = proposal.table if proposal else None
        if proposal and len(found) > 1:
            refusal.faults[
                0
            ].detail += f" The sheet has tables in {in_words([str(own.area) for own in found])}."
            refusal.choices = [_within(choice, proposal) for choice in refusal.choices]
    outcome.tables = [proposal.table for proposal in found]
    outcome.tops = [proposal.area.top for proposal in found]
    outcome.has_used_time = any(proposal.has_used_time for proposal in found)
    return outcome


def _within(choice: Choice, proposal: Proposal) -> Choice:
    """For one of several tables. `headers` count from the top of a range."""
    area = proposal.table.sheet.area if "headers" in choice.options else proposal.area
    return Choice(choice.meaning, {"range": [str(area)], **choice.options})


def fatal(outcomes: Sequence[Outcome], options: ReadingOptions) -> list[Outcome]:
    """Those that refuse the file: the first faulty cell; or the unclear, if they were named or are all."""
    refused = [outcome for outcome in outcomes if outcome.refusal]
    if faulty := [outcome for outcome in refused if not isinstance(outcome.refusal, Unclear)]:
        return faulty[:1]
    is_named = options.sheet or len(options.range) > 1
    return refused if is_named or not any(outcome.groups for outcome in outcomes) else []
