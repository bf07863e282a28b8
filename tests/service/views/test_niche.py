"""The tables and plots of clones in a niche."""

import pytest

from core.budget import Budget
from core.clones.sizes import clone_sizes
from core.fit.job import FIT
from schemas.clones import CloneSizesRequest
from schemas.fit import FitRequest
from service.questions.clone_sizes import QUESTION as SIZES
from service.questions.fit import QUESTION as FITS
from tests.core.clones.plain_niche import by_sites, niche
from tests.core.clones.test_packed import CRYPT
from tests.core.fit.requests import bounds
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


def drawn(figure):
    """Of its last axes: the model's line, and the points that were counted."""
    check_figure(figure)
    axes = figure.axes[-1]
    return axes.lines[-1].get_xydata().T, [own.lines[0].get_xydata().tolist() for own in axes.containers]


def share_fixed(times, b=0.1):
    chances = by_sites("ring", 5, b, b, times)
    return chances[:, 5] / (1 - chances[:, 0])


def test_the_share_of_fixed_clones(sizes):
    assert drawn(SIZES.views.figure(sizes, "fixed"))[0][1] == pytest.approx(share_fixed(TIMES))


@pytest.mark.parametrize("is_fitted", [False, True])
def test_it_stands_beside_the_counts_unless_a_bin_hides_it(is_fitted):
    counts = [
        {"time": 7, "size": 2, "clones": 30},
        {"time": 21, "size": 3, "clones": 20},
        {"time": 21, "size": 6, "or_more": True, "clones": 9},
        {"time": 50, "size": 5, "clones": 10},
        {"time": 50, "size": 8, "or_more": True, "clones": 30},
    ]
    fields = {"start": "S", "space": niche("ring", 5), "parts": 8}
    with Budget().entered():
        if is_fitted:
            data = [{"kind": "clones", "counts": counts, **fields}]
            result = FIT.run(
                tissue_of(CRYPT), FitRequest(model=CRYPT, estimate=bounds(b=(0.01, 1)), data=data)
            )
        else:
            request = CloneSizesRequest(model=CRYPT, times=TIMES, observed={"counts": counts}, **fields)
            result = clone_sizes(tissue_of(CRYPT), request)
    (times, shares), points = drawn((FITS if is_fitted else SIZES).views.figure(with_units(result), "fit"))
    assert points == [[[7, 0], [50, 0.75]]]
    assert shares == pytest.approx(share_fixed(times, result.estimates["b"].value if is_fitted else 0.1))
