"""The clones of one experiment, beside what models say of them."""

from dataclasses import dataclass, field

from schemas.base import Result
from schemas.clone_curves import CloneCurves, CumulativeCurve
from service.views import style
from service.views.clones.samples import Sample

_PARTS = dict(enumerate(["halves", "thirds", "quarters", "fifths", "sixths", "sevenths", "eighths"], 2))
_PARTS |= {10: "tenths", 12: "twelfths", 16: "sixteenths"}


@dataclass(frozen=True, kw_only=True)
class CloneSet:
    # It has the units.
    result: Result
    name: str = ""
    min_size: int
    counted: list[str] | None
    is_mutant: bool = False
    in_niche: bool = False
    # Of the niche, if sizes are in those.
    parts: int | None = None
    # The size of a clone that has the whole niche, where that is known.
    whole: int | None = None
    samples: list[Sample] = field(default_factory=list)
    # The number of clones, if the samples were simulated.
    runs: int | None = None
    # By name, the best first. A lone model has no name.
    models: dict[str, CloneCurves] = field(default_factory=dict)
    # Of the models that have names.
    looks: dict[str, style.Look] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return "simulated" if self.runs else "observed"

    @property
    def times(self) -> list[float]:
        """Those with a distribution to draw."""
        modelled = (own.time for model in self.models.values() for own in model.cumulative if own.sizes)
        return [own.time for own in self.samples] or sorted(set(modelled))

    def sample_at(self, time: float) -> Sample | None:
        return next((own for own in self.samples if own.time == time), None)

    def curves_at(self, time: float) -> dict[str, CumulativeCurve]:
        return {
            name: own
            for name, model in self.models.items()
            for own in model.cumulative
            if own.time == time and own.sizes
        }

    def mean_at(self, time: float) -> float | None:
        """That of the best model."""
        means = (zip(own.mean_size.times, own.mean_size.value, strict=True) for own in self.models.values())
        return dict(next(means, ())).get(time)

    def largest_at(self, time: float, rarest: float) -> int:
        """That was seen, or else that so great a share of the best model's clones reach."""
        if sample := self.sample_at(time):
            return int(sample.sizes[-1])
        curve = next(iter(self.curves_at(time).values()))
        return curve.sizes[int((style.numbers(curve.value) > rarest).sum()) - 1]

    @property
    def mean_label(self) -> str:
        return f"mean {'' if self.parts else 'clone '}size ({self.size_unit})"

    @property
    def size_unit(self) -> str:
        if not self.in_niche:
            return f"cells of {style.label(', '.join(self.counted), 16)}" if self.counted else "cells"
        parts = self.parts
        return f"{_PARTS.get(parts, f'parts of {parts}')} of the niche" if parts else "sites"
