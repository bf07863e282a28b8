"""How often and when an ensemble's triggers fired."""

from collections.abc import Sequence

import numpy as np

from core.arrays import Floats
from core.model.schedule import Trigger
from core.stochastic.common.layout import Records
from schemas.gillespie import Durations, TriggerFirings


def firing_sums(firings: Records, times: Floats) -> Floats:
    """By trigger: the runs in which it has fired by each time, the sum of their first times, all firings."""
    sums = np.zeros((firings.shape[1], len(times) + 2))
    for row, own in zip(sums, firings.T, strict=True):
        first_times = np.sort(own["first_time"][own["count"] > 0])
        row[:] = *first_times.searchsorted(times, side="right"), first_times.sum(), own["count"].sum()
    return sums


def first_times(firings: Records) -> Floats:
    """By run and trigger; NaN where it never fired."""
    return np.where(firings["count"] > 0, firings["first_time"], np.nan)


def describe_firings(
    triggers: Sequence[Trigger], sums: Floats, sample: Floats, levels: list[float], runs: int, outputs: int
) -> list[TriggerFirings]:
    """All runs reached this many `outputs`. The quantiles are those of a `sample` of `first_times`."""
    described = []
    for column, trigger in enumerate(triggers):
        *by_time, total_time, count = sums[column].tolist()
        is_whole, seen = outputs == len(by_time), sample[~np.isnan(sample[:, column]), column]
        quantiles = {f"{level:.15g}": float(np.quantile(seen, level)) for level in levels if len(seen)}
        fired = by_time[-1] if is_whole else 0
        described.append(
            TriggerFirings(
                intervention=trigger.intervention,
                when=trigger.when,
                share=fired / runs if is_whole else None,
                share_by_time=[n / runs if output < outputs else None for output, n in enumerate(by_time)],
                first_time=Durations(mean=total_time / fired, quantiles=quantiles) if fired else None,
                mean_firings=count / runs if is_whole else None,
            )
        )
    return described
