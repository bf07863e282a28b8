"""Says why a run failed."""

import math
from collections.abc import Sequence

import numpy as np

from core.arrays import Ints
from core.errors import ComputationFailed
from core.model.schedule import Trigger
from core.model.tissue import Process, Tissue
from core.stochastic.common.layout import Ending, Records
from core.stochastic.engine import Runs
from core.stochastic.interventions.orders import Orders
from schemas.faults import quoted

_MOST_STATES_SHOWN = 12


def raise_any_failure(
    runs: Runs, tissue: Tissue, processes: Sequence[Process], orders: Orders, triggers: Sequence[Trigger]
) -> None:
    for index in np.flatnonzero(runs.records["ending"] >= Ending.BAD_RATE.value):
        run = runs.records[index]
        where = _moment(tissue, run, runs.counts[index])
        if run["ending"] == Ending.ENDLESS_TRIGGER:
            counts = np.where([trigger.ends for trigger in triggers], 0, runs.firings[index]["count"])
            raise triggers[int(counts.argmax())].endless(tissue.limits, float(run["time"]))
        if run["ending"] == Ending.UNDECIDED_TRIGGER:
            raise ComputationFailed(
                undecided_trigger(triggers[run["bad_trigger"]], where)
                + (" A continuous molecule must not stay at its threshold." if runs.amounts.size else "")
            )
        if run["ending"] == Ending.BAD_AMOUNT:
            raise ComputationFailed(
                f"{orders.subjects[run['bad_order']]} is {run['bad_value']:.6g} {where}. "
                "It must be finite and not negative."
            )
        if run["ending"] == Ending.BAD_MOLECULE:
            name = tissue.states[sorted(tissue.molecules)[run["bad_molecule"]]]
            raise ComputationFailed(
                f"The equation of the molecule {name} cannot be followed {where}. "
                "A rate that changes it is undefined there, or it grows without limit."
            )
        raise ComputationFailed(bad_rate(processes[run["bad_process"]], run, where))


def _moment(tissue: Tissue, run: Records, counts: Ints) -> str:
    by_name = zip(tissue.species, tissue.fold(counts), strict=True)
    occupied = [f"{name} = {cells:,}" for name, cells in by_name if cells]
    shown = ", ".join(occupied[:_MOST_STATES_SHOWN]) + (", ..." if occupied[_MOST_STATES_SHOWN:] else "")
    return f"at t = {run['time']:.6g}, with {f'cell counts {shown}' if occupied else 'no cells'}"


def undecided_trigger(trigger: Trigger, where: str) -> str:
    return (
        f"{trigger} cannot be bounded closely enough to continue {where}. "
        "Write its comparison with fewer uses of t, and so that it is always defined."
    )


def bad_rate(process: Process, run: Records, where: str) -> str:
    subject, rate = f"The rate of {quoted(process.id)}", float(run["bad_value"]) / process.stages
    if run["ending"] == Ending.UNBOUNDED_RATE:
        return (
            f"{subject} cannot be bounded closely enough to continue {where}. "
            "Write its formula with fewer uses of t, or keep the argument of a root or logarithm "
            "in range with max(0, ...)."
        )
    if -math.inf < rate < 0:
        return (
            f"{subject} is negative ({rate:.6g}) {where}. "
            "A stochastic run cannot use a negative rate: write it as max(0, ...)."
        )
    problem = "undefined" if math.isnan(rate) else f"too large to simulate ({rate:.3g})"
    return f"{subject} is {problem} {where}."
