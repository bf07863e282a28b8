"""The likelihood of counted clones."""

from collections.abc import Iterator

from core.arrays import Floats
from core.clones.counts import Counts, count_faults, last_size
from core.clones.labelling import label_faults
from core.fit.animal_counts import counts_by_animal
from core.fit.goodness import judge_counts
from core.fit.kinds.clone_experiment import BranchingExperiment, CloneExperiment
from core.fit.kinds.clone_niche import NicheExperiment
from core.fit.likelihood import SITES, Evaluation, Likelihood
from core.fit.setting import Impossible, Setting
from core.fit.steady import SteadyStates
from schemas.data_sets import CloneData
from schemas.faults import Fault, pointer, quoted, raise_if_any
from schemas.fit import DataFit
from schemas.warnings import Note


class CloneLikelihood(Likelihood):
    experiment: CloneExperiment
    # An evaluation costs more than that of a time course, and several peaks are rarer.
    candidates = 3

    def __init__(self, setting: Setting, steady: SteadyStates, data: CloneData, name: str) -> None:
        super().__init__(setting, steady, data, name)
        self._data, tissue, least = data, setting.tissue, data.min_size
        self._kept = [index for index, count in enumerate(data.counts) if last_size(count) >= least]
        seen = [data.counts[index] for index in self._kept if data.counts[index].clones]
        left_out = {f"/counts/{index}/size" for index in set(range(len(data.counts))) - set(self._kept)}
        faults = [*label_faults(tissue, data), *count_faults(data.counts, least, tissue.limits)]
        faults = [fault for fault in faults if fault.pointer not in left_out]
        if not seen:
            faults.append(Fault(pointer="/counts", detail=f"There are no clones of {least} cells or more."))
        raise_if_any(faults[:100])

        self.experiment = (NicheExperiment if data.space else BranchingExperiment)(setting, steady, data)
        self._seen, self.counts = seen, Counts(seen, least)
        self.processes = self.experiment.clone.processes if data.mutant else ()
        self.seconds = self.experiment.seconds(int(self.counts.largest.max()))
        if small := sum(count.clones for count in data.counts) - sum(count.clones for count in seen):
            self.warnings = [
                Note(f"In {quoted(name)}, {small:,} clones below `min_size`, {least}, were left out.")
            ]

    @staticmethod
    def amounts(data: CloneData) -> Iterator[tuple[str, float | str, str]]:
        yield "/delay", data.delay, "a delay"
        if data.space and not isinstance(data.space.sites, tuple):
            yield "/space/sites", data.space.sites, SITES
        for name, weight in () if isinstance(data.start, str) else data.start.items():
            yield pointer("start", name), weight, "a weight"
        for field, what in (("freeze", "a factor"), ("parameters", "")) if data.mutant else ():
            for name, entry in getattr(data.mutant, field).items():
                yield pointer("mutant", field, name), entry, what

    def evaluate(self, values: Floats) -> Evaluation:
        counts = self.counts
        table = self.experiment(values, counts.times, counts.largest)
        if impossible := counts.impossible(table):
            raise Impossible(f"The model gives {impossible}.")
        total = counts.log_likelihood(table)
        return Evaluation(float(total[0]), total[1:], counts.information(table))

    def by_animal(self, values: Floats) -> dict[str, Evaluation]:
        if all(row.animal is None for row in self._seen):
            return {}
        counts = self.counts
        return counts_by_animal(self._seen, counts, self.experiment(values, counts.times, counts.largest))

    def report(self, values: Floats, fitted: float) -> DataFit:
        rows = [self._data.counts[index] for index in self._kept]
        counts = Counts(rows, self._data.min_size)
        table = self.experiment(values, counts.times, counts.largest, sensitivities=False)
        expected = dict(zip(self._kept, counts.expected(rows, table), strict=True))
        classes, goodness, dispersion, warnings = judge_counts(self.name, rows, counts, table[0], fitted)
        self.warnings += self.experiment.warnings + warnings
        niche = self.experiment.niche(values) if isinstance(self.experiment, NicheExperiment) else None
        for own in classes:
            if own.or_more and niche:
                own.or_more, own.up_to = False, niche.whole if own.size < niche.whole else None
        return DataFit(
            name=self.name,
            kind="clones",
            log_likelihood=float(counts.log_likelihood(table)[0]),
            expected=list(map(expected.get, range(len(self._data.counts)))),
            goodness=goodness,
            dispersion=dispersion,
            animals_differ=bool(warnings),
            classes=classes,
            niche=niche,
        )


LIKELIHOOD = CloneLikelihood
