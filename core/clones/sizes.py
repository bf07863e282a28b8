"""The distribution of a clone's size, computed with no sampling."""

from functools import partial
from itertools import compress

import numpy as np
from scipy.linalg import expm

from core.arrays import Floats, Ints, finite_list
from core.budget import checkpoint
from core.clones.branching import Branching
from core.clones.chances import LEAST_CHANCE, SizeChances, ages, tails
from core.clones.counts import Counts, compared, count_faults
from core.clones.curves import CurvePoints
from core.clones.labelling import Labelling, Solved, label
from core.clones.niche.sizes import in_niche
from core.clones.scored import scored
from core.model.provenance import provenance
from core.model.tissue import Tissue
from schemas.clone_curves import CloneCurves
from schemas.clones import CloneSizesRequest, CloneSizesResult, ComparedCount, Fit, Observed
from schemas.faults import Fault

# The steps grow with the digits below the point, so a table of more states x sizes than this stops higher.
_LARGE_TABLE, _LEAST_IN_LARGE_TABLE = 5_000, 1e-30


def clone_sizes(tissue: Tissue, request: CloneSizesRequest) -> CloneSizesResult:
    observed = request.observed
    if observed and request.min_size is not None and "min_size" not in observed.model_fields_set:
        observed = observed.model_copy(update={"min_size": request.min_size})
    found = count_faults(observed.counts, observed.min_size, tissue.limits) if observed else []
    faults = [Fault(pointer=f"/observed{fault.pointer}", detail=fault.detail) for fault in found]
    faults = faults[:100]
    clone = (
        in_niche(tissue, request, observed, faults) if request.space else _branching(tissue, request, faults)
    )
    table, mean, least, warnings = clone.table, clone.mean, clone.least, list(clone.warnings)
    survival = np.where(table[:, 0] < 0.5, 1 - table[:, 0], tails(table)[:, 1])
    return CloneSizesResult(
        times=clone.times.tolist(),
        survival=survival.tolist(),
        probabilities=table[:, :-1].tolist(),
        beyond=table[:, -1].tolist(),
        mean=finite_list(mean),
        mean_surviving=finite_list(np.where(survival > 1e10 * least, mean / survival, np.nan)),
        **clone.description,
        scored=None if request.min_size is None else scored(table, mean, request.min_size, least),
        fit=_fit(clone, observed, warnings) if observed else None,
        warnings=warnings,
        provenance=provenance(tissue, request),
    )


def _branching(tissue: Tissue, request: CloneSizesRequest, faults: list[Fault]) -> Solved:
    labelling = label(tissue, request, faults)
    mean_at = partial(_mean, Branching.at_rates(tissue, labelling.rates), labelling)
    mean = mean_at(labelling.times)
    is_large = max(len(labelling.lineage.states), 3) * request.max_size > _LARGE_TABLE
    least = _LEAST_IN_LARGE_TABLE if is_large else LEAST_CHANCE
    table = _table(labelling, labelling.times, np.full(len(labelling.times), request.max_size), least)[0]
    table_at = partial(_table, labelling, least=LEAST_CHANCE)
    return Solved(
        labelling.times, table, mean, least, table_at, mean_at, labelling.description, labelling.warnings
    )


def _table(labelling: Labelling, times: Floats, largest: Ints, least: float) -> Floats:
    chances = SizeChances(labelling.lineage, labelling.counted, times, largest, least=least)
    return chances(labelling.rates[None], labelling.shares[None], np.array([labelling.delay]))


def _mean(clone: Branching, labelling: Labelling, times: Floats) -> Floats:
    states = labelling.lineage.states
    matrix = clone.mean_matrix[np.ix_(states, states)]
    shares, counted = labelling.shares[states], labelling.counted[states]
    means = []
    for time in ages(times, labelling.delay):
        checkpoint()
        growth = expm(matrix * time) if np.isfinite(matrix * time).all() else matrix * np.nan
        means.append(shares[shares > 0] @ growth[shares > 0][:, counted].sum(axis=1))
    return np.maximum(means, 0.0)


def _fit(clone: Solved, observed: Observed, warnings: list[str]) -> Fit:
    counts, rows = Counts(observed.counts, observed.min_size), list[ComparedCount]()
    table = clone.table_at(counts.times, counts.largest)
    scales, chances = counts.totals / counts.scored(table)[0], counts.chances(table)[0]
    for moment, time in enumerate(counts.times.tolist()):
        own, is_bin = counts.moments == moment, counts.lasts > counts.sizes
        seen = np.bincount(counts.sizes[own & ~is_bin], counts.clones[own & ~is_bin])
        ranges = [(n, n, seen[n], table[0, moment, n]) for n in range(counts.min_size, len(seen))]
        ranges += compress(zip(counts.sizes, counts.lasts, counts.clones, chances, strict=True), own & is_bin)
        for size, last, clones, chance in ranges:
            rows.append(compared(time, size, last, clones, scales[moment] * chance))
    if impossible := counts.impossible(table):
        warnings.append(f"There is no log-likelihood: the model gives {impossible}.")
    log_likelihood = None if impossible else float(counts.log_likelihood(table)[0])
    curves = _curves(clone, counts, table)
    return Fit(log_likelihood=log_likelihood, min_size=counts.min_size, counts=rows, clone_curves=curves)


def _curves(clone: Solved, counts: Counts, table: Floats) -> CloneCurves:
    """The mean is also given at the times that were asked for, which make a line of it."""
    least, means = counts.min_size, dict[float, float | None]()
    if least < clone.table.shape[1]:
        means |= zip(clone.times, scored(clone.table, clone.mean, least, clone.least).mean_size, strict=True)
    # The chances past a time's largest size are not each their own.
    is_past = np.arange(table.shape[2]) > counts.largest[:, None]
    pooled = np.column_stack([table[0] * ~is_past, (table[0] * is_past).sum(axis=1)])
    means |= zip(counts.times, scored(pooled, clone.mean_at(counts.times), least).mean_size, strict=True)
    points = CurvePoints(
        least, counts.times, counts.largest, np.array(sorted(means)), bool(clone.share_fixed_at)
    )
    above, all_scored = points.tails(table)
    values = np.array([means[time] for time in points.mean_times], dtype=np.float64)
    fixed = clone.share_fixed_at(points.mean_times, least) if clone.share_fixed_at else np.empty(0)
    return points.curves(np.concatenate([above[0] / all_scored[0], fixed, values]))
