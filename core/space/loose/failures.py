"""Says why a run of a loose space ended early."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.errors import ComputationFailed
from core.lattice import Lattice
from core.model.observe import describe_densities
from core.model.tissue import Process, Tissue
from core.space.engine import RunStopped, Setting
from core.space.loose.population import Population
from core.space.loose.rules import HOP, Rules
from core.stochastic.common.layout import Ending, Records
from core.stochastic.failures import bad_rate, undecided_trigger


def site_in_words(lattice: Lattice, site: int) -> str:
    """As a `region` would name it."""
    row, x = divmod(site, lattice.width)
    return f"site [{(x + row // 2) % lattice.width}, {row}]" if lattice.shape == "sheet" else f"site {site}"


def too_many_cells(tissue: Tissue, most: int, time: float) -> RunStopped:
    things = "cells and molecules" if tissue.molecules else "cells"
    subject = f"A run was stopped at t = {time:.6g}, when it passed {most:,} {things}"
    if most >= tissue.limits.max_space_cells:
        return RunStopped(tissue.limits.exceeded("max_space_cells", subject))
    return RunStopped(f"{subject}. If the population is not running away, give `max_events`.")


def failure(
    setting: Setting,
    rules: Rules,
    population: Population,
    processes: Sequence[Process],
    run: Records,
    firings: Records,
) -> Exception:
    tissue, triggers, time = setting.tissue, setting.schedule.triggers, float(run["time"])
    where = f"at t = {time:.6g}"
    if run["ending"] == Ending.TOO_MANY_CELLS:
        return too_many_cells(tissue, population.layout.most_cells, time)
    if run["ending"] == Ending.ENDLESS_TRIGGER:
        return triggers[int(firings["count"].argmax())].endless(tissue.limits, time)
    if run["ending"] == Ending.UNDECIDED_TRIGGER:
        return ComputationFailed(undecided_trigger(triggers[run["bad_trigger"]], where))
    process = processes[run["bad_process"]]
    if process.id == HOP:
        process = replace(process, id="moves")
    if run["ending"] == Ending.BAD_RATE:
        site, groups = int(run["place"]), [rules.kinds(state) for state in range(len(tissue.states))]
        densities = population.sensed(groups, np.array([site]))[0] / population.layout.network.volume
        where += f", in {site_in_words(setting.lattice, site)}"
        where += f", which senses {describe_densities(tissue, densities)}"
    if (process.source or 0) >= len(tissue.states):
        where = f"for a mutant cell {where}"
    return ComputationFailed(bad_rate(process, run, where))
