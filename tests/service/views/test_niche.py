"""The tables and plots of clones in a niche."""

import numpy as np
import pytest

from core.budget import Budget
from core.clones.sizes import clone_sizes
from schemas.clones import CloneSizesRequest
from service.questions.clone_sizes import QUESTION as SIZES
from tests.core.clones.plain_niche import by_sites, niche
from tests.core.clones.test_packed import CRYPT
from tests.models import tissue_of
from tests.service.views.figures import check_figure, with_units

TIMES = [7, 21, 100]


@pytest.fixture(scope="module")
def sizes():
    request = CloneSizesRequest(model=CRYPT, start="S", times=TIMES, space=niche("ring", 5), parts=8)
    with Budget().entered():
        return with_units(clone_sizes(tissue_of(CRYPT), request))


def test_the_tables_end_at_the_whole_niche(sizes):
    assert [row[1] for row in SIZES.views.table(sizes, "probabilities").rows] == [*range(9)] * 3
    table = SIZES.views.table(sizes, "survival")
    assert [row[table.columns.split().index("fixed")] for row in table.rows] == sizes.fixed


def test_the_share_of_fixed_clones(sizes):
    figure, expected = SIZES.views.figure(sizes, "fixed"), by_sites("ring", 5, 0.1, 0.1, TIMES)
    check_figure(figure)
    drawn = np.array([line.get_ydata() for line in figure.axes[0].lines])
    assert drawn == pytest.approx(expected[:, 5] / [1 - expected[:, 0], np.ones(3)])
