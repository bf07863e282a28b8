import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from core.lattice import Lattice
from schemas.faults import InvalidInput
from schemas.space import Region

LATTICES = [("ring", 1), ("ring", 2), ("ring", 9), ("mixed", 5)]
LATTICES += [("sheet", *sides) for sides in [(6, 6), (7, 4), (3, 11), (12, 1), (1, 5), (2, 2)]]


@pytest.mark.parametrize("sides", LATTICES, ids=str)
def test_steps_are_the_shortest_paths_between_neighbours(sides):
    lattice = Lattice(*sides)
    links = np.zeros((lattice.sites, lattice.sites))
    for site in range(lattice.sites):
        y, x = divmod(site, lattice.width)
        for dx, dy in lattice.neighbours:
            links[site, (y + dy) % lattice.height * lattice.width + (x + dx) % lattice.width] = 1
    assert lattice.steps().ravel().tolist() == shortest_path(links, indices=0).tolist()


@pytest.mark.parametrize("row", [9, 10])
def test_a_region_is_a_hexagon_about_its_place_on_the_map(row):
    sheet = Lattice("sheet", 30, 20)
    rows, columns = np.nonzero(sheet.as_mapped(sheet.within(Region(centre=(7, row), radius=3), "")))
    across, up = columns + rows % 2 / 2 - (7 + row % 2 / 2), (rows - row) * np.sqrt(3) / 2
    assert len(rows) == 1 + 6 + 12 + 18
    assert (across.mean(), up.mean(), np.hypot(across, up).max()) == pytest.approx((0, 0, 3), abs=1e-12)


@pytest.mark.parametrize(("sides", "centre"), [(("ring", 9), 9), (("ring", 9), (1, 0)), (("sheet", 4, 3), 2)])
def test_a_centre_must_be_a_site(sides, centre):
    with pytest.raises(InvalidInput, match="must be one of the sites"):
        Lattice(*sides).within(Region(centre=centre, radius=1), "/region")
