"""The values of a model's definitions along stochastic paths."""

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.model.observe import definition_observer
from core.model.tissue import Hold
from core.stochastic.runs import Batch, Experiment


class PathDefinitions:
    """Under the parameters of each time, and with the values that each run holds for itself."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self.count = len(experiment.tissue.definitions)
        # By first output: the tissue, and what the changes have frozen. The last change at one output wins.
        frozen: frozenset[Hold] = frozenset()
        spans = {0: (experiment.tissue, frozen)}
        for change in experiment.changes if self.count else ():
            frozen = experiment.own_values.frozen_after(
                frozen, (k for k in change.freeze if isinstance(k, str))
            )
            spans[int(np.searchsorted(experiment.times, change.time))] = change.tissue, frozen
        observers = {
            key: definition_observer(experiment.own_values.left_open_in(*key)) for key in set(spans.values())
        }
        self._spans = [
            (slice(first, end), observers[key])
            for (first, key), end in zip(spans.items(), [*list(spans)[1:], None], strict=True)
        ]

    def __call__(self, batch: Batch, runs: slice) -> Floats:
        """By run, time and definition."""
        paths, columns = batch.paths[runs], self._experiment.own_values.variables
        values = np.empty((*paths.shape[:2], self.count))
        for span, observer in self._spans if self.count else ():
            checkpoint()
            times = self._experiment.times[span]
            # As in the engine, cells are added up before they are divided.
            inputs = paths[:, span] @ observer.membership.T / self._experiment.volume
            for position, variable in enumerate(observer.program.inputs):
                if variable in columns:
                    inputs[:, :, position] = batch.held[runs, span, columns[variable]]
                elif position == observer.time_input:
                    inputs[:, :, position] = times
            rows = inputs.reshape(len(paths) * len(times), inputs.shape[2])
            values[:, span] = observer.program(rows).reshape(len(paths), len(times), self.count)
        return values
