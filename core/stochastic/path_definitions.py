"""The values of a model's definitions along stochastic paths."""

import numpy as np

from core.arrays import Floats
from core.budget import checkpoint
from core.model.observe import definition_observer
from core.model.tissue import Hold
from core.stochastic.network import frozen_inputs
from core.stochastic.runs import Batch, Experiment, run_inputs


class PathDefinitions:
    """Under the parameters of each time, and with each run's own values of those that are frozen."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self.count = len(experiment.tissue.definitions)
        # By first output: how many changes came before, and their tissue. The last at one output wins.
        spans = {0: (0, experiment.tissue)}
        frozen: set[Hold] = set()
        for done, change in enumerate(experiment.changes if self.count else (), start=1):
            frozen |= {key for key in change.freeze if isinstance(key, str)}
            tissue = change.tissue.holding(frozen_inputs(frozen)) if frozen else change.tissue
            spans[int(np.searchsorted(experiment.times, change.time))] = done, tissue
        self._spans = [
            (slice(first, end), done, definition_observer(tissue))
            for (first, (done, tissue)), end in zip(spans.items(), [*list(spans)[1:], None], strict=True)
        ]

    def __call__(self, batch: Batch, runs: slice) -> Floats:
        """By run, time and definition."""
        paths = batch.paths[runs]
        values = np.empty((*paths.shape[:2], self.count))
        for span, done, observer in self._spans if self.count else ():
            checkpoint()
            times = self._experiment.times[span]
            frozen = {key: by_run[runs] for key, by_run in batch.frozen[done].items()}
            inputs = run_inputs(observer, paths[:, span], self._experiment.volume, times, frozen)
            rows = inputs.reshape(len(paths) * len(times), inputs.shape[2])
            values[:, span] = observer.program(rows).reshape(len(paths), len(times), self.count)
        return values
