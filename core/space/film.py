"""The maps of the first run: which times and sites they have, and their way into the result."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from core.arrays import spread_places
from core.lattice import Lattice
from core.space.engine import Picture, Prospect, Setting
from schemas.faults import InvalidInput
from schemas.space_job import Maps
from schemas.warnings import Note

# Unless `frames` is given, the maps hold at most so many numbers. They lose times down to a short movie's,
# and only then sites.
_USUAL_VALUES = 2_000_000
_SHORT_MOVIE = 21


class Framing(BaseModel):
    frames: int
    step: int

    @classmethod
    def of(cls, setting: Setting, prospect: Prospect, room: int) -> Self:
        """`room` is how many more numbers the result may hold."""
        request, times = setting.request, len(setting.schedule.times)
        layers = 1 if request.space.packed else 1 + len(prospect.species) + bool(prospect.mutants)
        if request.frames is None:
            room = min(room, _USUAL_VALUES)
            frames = min(times, max(room // (layers * setting.lattice.sites), _SHORT_MOVIE), room // layers)
        elif (frames := min(times, request.frames)) * layers > room:
            subject = f"The result has no room for {frames:,} maps beside its other numbers"
            raise InvalidInput.at("/frames", setting.tissue.limits.exceeded("max_output_values", subject))
        step = 1
        while frames * layers * math.prod(_shape(setting.lattice, step)) > room:
            step += 1 + step // 100
        return cls(frames=frames, step=step)

    def outputs(self, times: int) -> list[int]:
        """Those that get a map."""
        return spread_places(times, self.frames)

    def warnings(self, setting: Setting) -> list[str]:
        times, found = len(setting.schedule.times), list[str]()
        if setting.request.frames is None and self.frames < times:
            found.append(
                Note(f"Only {self.frames} of the {times:,} times have a map. `frames` sets how many.")
            )
        if self.step > 1:
            which = "row and column" if setting.lattice.shape == "sheet" else "site"
            found.append(
                Note(
                    f"The maps are coarse: they hold one {which} in {self.step}. Fewer `frames` are "
                    "finer. The statistics are of all sites."
                )
            )
        return found


def _shape(lattice: Lattice, step: int) -> tuple[int, int]:
    return -(-lattice.height // step), -(-lattice.width // step)


class Film:
    def __init__(self, framing: Framing, lattice: Lattice, times: int) -> None:
        self._frame_of = {output: frame for frame, output in enumerate(framing.outputs(times))}
        self._sites = lattice.as_mapped(np.arange(lattice.sites))[:: framing.step, :: framing.step].copy()
        # By the fields of a `Picture`; then by frame, row and column.
        self.layers: dict[str, NDArray[Any]] = {}

    def wants(self, output: int) -> bool:
        return output in self._frame_of

    def add(self, output: int, picture: Picture) -> None:
        for name, by_site in picture._asdict().items():
            if by_site is not None:
                frame = by_site[self._sites]
                if name not in self.layers:
                    self.layers[name] = np.zeros((len(self._frame_of), *frame.shape), frame.dtype)
                self.layers[name][self._frame_of[output]] = frame


def maps_of(layers: dict[str, NDArray[Any]], times: list[float], step: int, species: list[str]) -> Maps:
    """The first frames, one for each of the times. Checking millions of numbers again would be slow."""
    shown = {name: layer[: len(times)] for name, layer in layers.items()}
    counts = shown.get("counts")
    return Maps.model_construct(
        times=times,
        step=step,
        clones=shown["clones"].tolist() if shown else [],
        cells={} if counts is None else {name: counts[..., i].tolist() for i, name in enumerate(species)},
        mutants=shown["mutants"].tolist() if "mutants" in shown else None,
    )
