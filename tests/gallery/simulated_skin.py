"""The clones of the skin study, from code that shares nothing with the fit.

`python -m tests.gallery.simulated_skin` writes them again.
"""

import numpy as np
from openpyxl import Workbook

from cellfate._installation import EXAMPLE_DATA
from tests.core.fit.simulated import clone_sizes, single_progenitor

DIVISION, R, GAMMA = 1.2, 0.1, 0.8
# By the weeks of the chase: later, more cells must be labelled to find as many clones.
LABELLED = {2: 90, 6: 130, 16: 220, 40: 420}
MICE = 3


def write(path):
    """A column for each mouse, with the size of each clone that was found."""
    generator, book = np.random.default_rng(1), Workbook()
    sheet = book.active
    sheet.title = "Epidermis"
    sheet["A1"] = "Simulated data: basal cells per clone"
    for column, weeks in enumerate(np.repeat(list(LABELLED), MICE).tolist(), start=1):
        sizes = clone_sizes(generator, single_progenitor(DIVISION, R, GAMMA), weeks, LABELLED[weeks])
        heads = [f"{weeks} weeks" if column % MICE == 1 else None, f"mouse {column}"]
        for row, value in enumerate([*heads, *sizes[sizes > 0].tolist()], start=3):
            sheet.cell(row, column, value)
    book.save(path)


if __name__ == "__main__":
    write(EXAMPLE_DATA / "skin-clones.xlsx")
