"""What holds for every file, checked on generated ones."""

import copy
import random

import pytest
from openpyxl.utils import range_boundaries

from schemas.data import ImportedData
from schemas.faults import InvalidInput
from tests.service.files.data.files import advice_in, observations, read, refused
from tests.service.files.data.layouts import Spare, damaged, layout


def listed_as_unused(found, answer):
    """The places of the numbers that `unused` covers. Each entry must count its own, and no two may meet."""
    places = []
    for entry in answer["unused"]:
        left, top, right, bottom = range_boundaries(entry["range"])
        own = [
            (sheet, row, column)
            for sheet, row, column in found.numbers()
            if sheet == entry["sheet"] and top <= row <= bottom and left <= column <= right
        ]
        assert len(own) == entry["numbers"], entry
        assert entry["reason"]
        places += own
    assert len(places) == len(set(places))
    return set(places)


def check_known(seed):
    found = layout(seed)
    answer = read(content := found.content(), **found.options)
    assert observations(answer) == list(found.data.values())
    assert listed_as_unused(found, answer) == {
        place for place, cell in found.numbers().items() if isinstance(cell, Spare)
    }
    assert ImportedData.model_validate(answer).model_dump(exclude_defaults=True)["data"] == answer["data"]
    again = read(content, **answer["reading"])
    assert (again["data"], again["reading"]) == (answer["data"], answer["reading"])


def changed(found, place):
    sheet, row, column = place
    other = copy.deepcopy(found)
    other.sheets[sheet or "data"][row - 1][column - 1] += 1000
    return other.content()


def check_damaged(seed):
    """Gives how many pieces of advice it followed."""
    found = damaged(seed)
    content = found.content()
    try:
        answer = read(content, **found.options)
    except InvalidInput as error:
        advice = advice_in(str(error))
        return sum(bool(read(content, **found.options | options)["data"]) for options in advice)
    assert read(content, **answer["reading"])["data"] == answer["data"]
    for options in advice_in(" ".join(answer["warnings"])):
        read(content, **found.options | options)
    # With no known answer, a number shows that it is used by making a difference.
    numbers = {place: cell for place, cell in found.numbers().items() if not isinstance(cell, str)}
    unused = (
        listed_as_unused(found, answer) if all(_is_plain(rows) for rows in found.sheets.values()) else None
    )
    for place in [] if unused is None else random.Random(seed).sample(list(numbers), min(3, len(numbers))):
        try:
            data = read(changed(found, place), **answer["reading"] if place in unused else found.options)[
                "data"
            ]
        except InvalidInput:
            data = None
        assert (data == answer["data"]) == (place in unused) or _heads_nothing(found, place), place
    return 0


def _is_plain(rows):
    """Whether no text stands for a number, which `Layout.numbers` would miss."""
    return not any(
        isinstance(cell, str) and (cell in ("10³", "1,250") or cell.isdigit()) for row in rows for cell in row
    )


def _heads_nothing(found, place):
    """The label of a row that has no counts serves as its header, and makes no difference."""
    sheet, row, column = place
    others = found.sheets[sheet or "data"][row - 1][column:]
    return not any(isinstance(cell, int | float) and not isinstance(cell, Spare) for cell in others)


@pytest.mark.parametrize("batch", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 20))])
def test_every_number_is_in_the_data_or_a_header_or_else_listed(batch):
    for seed in range(150 * batch, 150 * (batch + 1)):
        check_known(seed)


@pytest.mark.parametrize("batch", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 20))])
def test_a_damaged_file_is_accounted_for_or_refused_with_advice_that_works(batch):
    assert sum(map(check_damaged, range(100 * batch, 100 * (batch + 1)))) > 10


def ear(header, names):
    rows = (f"m{at % 2},{names[at % 2]},7,{at},{at % 3 + 1},{at % 4}" for at in range(12))
    return "\n".join([f"Mouse ID,{header},Days,Clone #,Basal cells,Suprabasal cells", *rows])


def test_what_the_choice_of_a_size_leaves_out_is_routine():
    assert "cell E1: No header says which column is the size" in refused(ear("Sex", "FM"))
    answer = read(ear("Sex", "FM"), columns="size:Basal cells")
    assert answer["warnings"] == answer["notes"]
    assert [own["range"] for own in answer["unused"]] == ["D2:D13", "F2:F13"]


def test_a_column_that_may_be_a_group_stays_a_doubt():
    answer = read(ear("Line", ["Kras", "Apc"]), columns="size:Basal cells")
    (doubt,) = (own for own in answer["warnings"] if own not in answer["notes"])
    assert "'Line' was not used" in doubt
