"""Warns where counted molecules are so few that their noise changes the cells' course."""

import numpy as np

from core.formulas.expression import states_used
from core.stochastic.ensemble.effort import Effort
from core.stochastic.runs import Experiment

# The noise of so many is a tenth of their number.
FEW_MOLECULES = 100
_NOTICEABLE_TIME = 0.1


def scarcity_warnings(experiment: Experiment, effort: Effort) -> list[str]:
    """For each molecule that acts on anything, and is few for a tenth of the mean-field run."""
    tissue = experiment.tissue
    if not effort.stretches:
        return []
    actions = [*experiment.changes, *experiment.triggers]
    formulas = [process.formula for process in tissue.processes]
    formulas += [trigger.test for trigger in experiment.triggers]
    acting = states_used([*formulas, *{amount.formula for action in actions for amount in action.amounts}])
    acting |= {
        process.source
        for process in tissue.processes
        if process.source is not None
        and set(tissue.names(process.products)) - {tissue.states[process.source]}
    }
    spans, counts, gains = (np.array(column) for column in zip(*effort.stretches, strict=True))
    warnings = []
    for name in tissue.model.molecules:
        stages = tissue.states_of[name]
        amounts, is_made = counts[:, stages].sum(axis=1), gains[:, stages[0]] > 0
        # The last few of a large dose are not worth a warning.
        is_few = (amounts < FEW_MOLECULES) & (is_made | (0 < amounts.max() < 10 * FEW_MOLECULES))
        if acting.intersection(stages) and spans[is_few].sum() > _NOTICEABLE_TIME * spans.sum():
            typical = max(float(np.average(amounts[is_few], weights=spans[is_few])), 0.0)
            warnings.append(
                f"For much of the run there are only about {typical:.2g} molecules of {name}. They are "
                "counted one by one, so their noise can shift the means. If it is a concentration, set "
                "`continuous`."
            )
    return warnings
