"""The geometry of a space: its sites, their neighbours, and the steps between them.

A sheet is a hexagonal lattice on a torus, in axial coordinates: site `y * width + x` lies at
(x + y/2, y sqrt(3)/2), and both coordinates wrap. So any width and height will do, and a sheet with equal
sides looks the same in all six directions. A ring and a mixed space are a single row. Every site is like
every other, so a neighbourhood is a list of offsets.

Users count `[column, row]` as a map shows them: a rectangle whose odd rows stand half a site to the right.
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from core.arrays import Bools, Ints
from schemas.faults import Fault, InvalidInput, raise_if_any
from schemas.limits import Limits
from schemas.space import Region, Space

_NEIGHBOURS = {"ring": [(1, 0), (-1, 0)], "sheet": [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)]}


def _centre(region: Region) -> tuple[int, int]:
    return region.centre if isinstance(region.centre, tuple) else (region.centre, 0)


@dataclass(frozen=True)
class Lattice:
    shape: Literal["ring", "sheet", "mixed"]
    width: int
    height: int = 1

    @classmethod
    def of(cls, space: Space, limits: Limits) -> Self:
        """Raises `InvalidInput` if it is too large."""
        lattice = cls(space.shape, *(space.sites if isinstance(space.sites, tuple) else (space.sites,)))
        if lattice.sites > limits.max_sites:
            detail = limits.exceeded("max_sites", f"The space has {lattice.sites:,} sites")
            raise InvalidInput.at("/space/sites", detail)
        return lattice

    @property
    def sites(self) -> int:
        return self.width * self.height

    @property
    def neighbours(self) -> Ints:
        """Rows (dx, dy). On a very narrow ring or sheet, two of them may lead to the same site."""
        if self.shape == "mixed":
            return np.column_stack([np.arange(1, self.width), np.zeros(self.width - 1, dtype=np.int64)])
        return np.array(_NEIGHBOURS[self.shape])

    def steps(self) -> Ints:
        """By [y, x]: the fewest steps from site 0."""
        y, x = np.ogrid[: self.height, : self.width]
        if self.shape == "mixed":
            return np.minimum(x, 1)
        images = [(dx, dy) for dx in (x, x - self.width) for dy in (y, y - self.height)]
        fewest: Ints = np.minimum.reduce([(abs(dx) + abs(dy) + abs(dx + dy)) // 2 for dx, dy in images])
        return fewest

    def region_faults(self, region: Region, pointer: str) -> list[Fault]:
        """At the region's pointer, if its centre is no site."""
        column, row = _centre(region)
        is_sheet = self.shape == "sheet"
        if isinstance(region.centre, tuple) == is_sheet and column < self.width and row < self.height:
            return []
        last = f"{self.width - 1:,}"
        sites = f"from [0, 0] to [{last}, {self.height - 1:,}]" if is_sheet else f"0 to {last}"
        return [Fault(pointer=f"{pointer}/centre", detail=f"The centre must be one of the sites, {sites}.")]

    def within(self, region: Region, pointer: str) -> Bools:
        """By site. Raises `InvalidInput` with the `region_faults`."""
        raise_if_any(self.region_faults(region, pointer))
        column, row = _centre(region)
        return np.roll(self.steps() <= region.radius, (row, column - row // 2), axis=(0, 1)).ravel()

    def as_mapped(self, by_site: NDArray[Any]) -> NDArray[Any]:
        """The same values by [row, column]."""
        row, column = np.ogrid[: self.height, : self.width]
        return np.asarray(by_site[row * self.width + (column - row // 2) % self.width])
