"""Single cells with a label, in a table whose headers say what each column measures."""

from service.files.data.guess.content import is_whole, repeats
from service.files.data.guess.named import Named
from service.files.data.tables.kind import COMMON_ROLES

KINDS = ("divisions", "intensities")


def named_kind(named: Named) -> str | None:
    """With few rows for each time and animal, or other measures beside it, such a column is a time course."""
    found, table = named.found - {*COMMON_ROLES, None, "index", "unused"}, named.table
    if "divisions" in found and found <= {"divisions", "cells", "clones", "or_more"}:
        is_counted = all(is_whole(table, column) for column in named.meaning("divisions"))
        if is_counted and set(named.free()) <= {own for own, what in named.meanings.items() if what}:
            return "divisions" if repeats(table, named.samples()) > 1 else None
    if found == {"intensity"} and "animal" in named.found | named.settled:
        return "intensities" if repeats(table, named.samples()) > 1 else None
    return None


def assign_divisions(named: Named) -> None:
    named.take(["divisions", "cells", "or_more"])
    if not named.table.columns_of("cells"):
        named.roles |= dict.fromkeys(named.meaning("clones"), "cells")
    if not named.table.columns_of("cells") and (
        free := [own for own in named.free() if not named.meanings[own]]
    ):
        choices = [*named.offers("cells"), named.columns.choice("if each row is one cell", "unused", free)]
        raise named.unclear("No header says which column counts the cells.", choices, free[0])


def assign_intensities(named: Named) -> None:
    named.take(["intensity"])
    free = [column for column in named.free() if named.meanings[column] != "index"]
    if not named.table.columns_of("intensity") and free:
        if len(set(map(named.name, free))) > 1:
            choices = [named.offer("intensity", [column]) for column in free[:5]]
            raise named.unclear("No header says which column is the intensity.", choices, free[0])
        named.roles |= dict.fromkeys(free, "intensity")
