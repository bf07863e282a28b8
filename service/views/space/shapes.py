"""Where a map's sites lie in a picture: the hexagons of a sheet, or the sectors of a ring."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats, Ints
from schemas.space_job import SpaceResult

ROW_HEIGHT = math.sqrt(3) / 2
_OUTSIDE = -1
# Sites have a line between them if they are so many pixels across, and so large a share of the picture.
_PARTED_PIXELS, _PARTED_SHARE = 12, 1 / 70
_HOLE = 0.6
# A narrower sheet is stretched.
_LONGEST = 12


@dataclass(frozen=True)
class Shape(ABC):
    rows: int
    columns: int

    @property
    @abstractmethod
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top."""

    @property
    def aspect(self) -> float:
        """Of the picture: its height over its width."""
        left, right, bottom, top = self.extent
        return float(np.clip(abs(top - bottom) / (right - left), 1 / _LONGEST, _LONGEST))

    @abstractmethod
    def outlines(self) -> Floats:
        """By site and corner: x and y."""

    @abstractmethod
    def sites_at(self, x: Floats, y: Floats) -> Ints:
        """Each is its place in the flattened map, or -1."""

    @property
    @abstractmethod
    def pitch(self) -> float:
        """The distance between two sites."""

    def pixels(self, width: int, height: int) -> Ints:
        """By pixel from the top left, as `sites_at`."""
        left, right, bottom, top = self.extent
        x = left + (right - left) * (np.arange(width) + 0.5) / width
        y = top + (bottom - top) * (np.arange(height) + 0.5) / height
        sites = self.sites_at(x[None, :], y[:, None])
        if self.pitch * width / (right - left) >= max(_PARTED_PIXELS, _PARTED_SHARE * max(width, height)):
            sites[:-1, :-1][(sites[:-1, :-1] != sites[1:, :-1]) | (sites[:-1, :-1] != sites[:-1, 1:])] = (
                _OUTSIDE
            )
        return sites


@dataclass(frozen=True)
class Sheet(Shape):
    """In sites: x is the column, and y the row, from the top. Each site of a coarse map is a block."""

    step: int = 1
    pitch = 1.0

    @property
    def extent(self) -> tuple[float, float, float, float]:
        if self.step > 1:
            return 0, self.columns * self.step, self.rows * self.step, 0
        return -0.5, self.columns - (0.5 if self.rows == 1 else 0), self.rows - 1 / 3, -2 / 3

    @property
    def aspect(self) -> float:
        return ROW_HEIGHT * super().aspect

    def outlines(self) -> Floats:
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        if self.step > 1:
            corners = np.array([(0.0, 0), (1, 0), (1, 1), (0, 1)])
            return np.asarray(self.step * (np.column_stack([column, row])[:, None] + corners))
        corners = np.array([(0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1)]) / (2, 3)
        return np.asarray(np.column_stack([column + row % 2 / 2, row])[:, None] + corners)

    def sites_at(self, x: Floats, y: Floats) -> Ints:
        if self.step > 1:
            return np.asarray(y // self.step * self.columns + x // self.step, np.int64)
        # The nearest centre is in the row above or in that below.
        rows = np.floor(y).astype(np.int64) + np.arange(2)[:, None, None]
        columns = np.round(x - rows % 2 / 2).astype(np.int64)
        distances = (columns + rows % 2 / 2 - x) ** 2 + (ROW_HEIGHT * (rows - y)) ** 2
        is_site = (rows >= 0) & (rows < self.rows) & (columns >= 0) & (columns < self.columns)
        above, below = np.where(is_site, rows * self.columns + columns, _OUTSIDE)
        return np.asarray(np.where(distances[0] <= distances[1], above, below))


class Ring(Shape):
    """Clockwise from the top."""

    extent = (-1.02, 1.02, -1.02, 1.02)

    @property
    def pitch(self) -> float:
        return 2 * math.pi * _HOLE / self.columns

    def outlines(self) -> Floats:
        angles = (
            2
            * math.pi
            / self.columns
            * (np.arange(self.columns)[:, None] + np.linspace(0, 1, 2 + 180 // self.columns))
        )
        rim = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
        return np.concatenate([rim, _HOLE * rim[:, ::-1]], axis=1)

    def sites_at(self, x: Floats, y: Floats) -> Ints:
        sites = np.floor(np.arctan2(x, y) / (2 * math.pi) * self.columns).astype(np.int64) % self.columns
        radius = np.hypot(x, y)
        return np.where((radius >= _HOLE) & (radius <= 1), sites, _OUTSIDE)


def shape_of(result: SpaceResult) -> Shape:
    rows, columns = len(result.maps.clones[0]), len(result.maps.clones[0][0])
    return Sheet(rows, columns, result.maps.step) if result.shape == "sheet" else Ring(rows, columns)
