"""Each animal's part of the likelihood of counted clones or cells."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.clones.counts import Counts
from core.fit.likelihood import Evaluation
from schemas.clones import ObservedCount


def counts_by_animal(rows: Sequence[ObservedCount], counts: Counts, table: Floats) -> dict[str, Evaluation]:
    """`counts` are those rows, added up. Rows that name no animal are left out."""
    kept = [index for index, row in enumerate(rows) if row.animal is not None and row.clones]
    names, animals = np.unique([rows[index].animal or "" for index in kept], return_inverse=True)
    ranges, clones = counts.range_of_row[kept], np.array([rows[index].clones for index in kept], dtype=float)
    moments = counts.moments[ranges]
    chances, scored = counts.chances(table)[:, ranges], counts.scored(table)[:, moments]
    terms = np.vstack([np.log(chances[0] / scored[0]), chances[1:] / chances[0] - scored[1:] / scored[0]])
    sums, totals = np.zeros((len(names), len(table))), np.zeros((len(names), len(counts.times)))
    np.add.at(sums, animals, (terms * clones).T)
    np.add.at(totals, (animals, moments), clones)
    informations = np.tensordot(totals, counts.information_of_one(table), axes=1)
    return {
        str(name): Evaluation(float(own[0]), own[1:], information)
        for name, own, information in zip(names, sums, informations, strict=True)
    }
