"""What a part of the benchmarks aims at, and whether it got there."""

import math
from dataclasses import dataclass

from benchmarks.timing import print_table


@dataclass(frozen=True)
class Target:
    work: str
    ratio: float
    at_least: float = 0.0
    at_most: float = math.inf


def print_targets(targets: list[Target]) -> None:
    rows = [
        (
            target.work,
            f"at least {target.at_least:g}×" if target.at_least else f"at most {target.at_most:g}×",
            f"{target.ratio:.3g}×",
            "yes" if target.at_least <= target.ratio <= target.at_most else "**no**",
        )
        for target in targets
    ]
    print_table(["ratio", "target", "measured", "met"], rows)
