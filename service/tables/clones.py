"""The tables of clone sizes. A simulated result has standard errors beside its values."""

from schemas.clones import CloneDistribution, CloneSizesResult, ClonesResult
from service.views.table import Table, along


def probabilities(result: CloneDistribution) -> Table:
    errors = [result.probabilities_se] if isinstance(result, ClonesResult) else []
    rows = (
        (time, size, *values)
        for time, *by_size in zip(result.times, result.probabilities, *errors, strict=True)
        for size, values in enumerate(zip(*by_size, strict=True))
    )
    return Table("time size probability" + " probability_se" * len(errors), rows)


def survival(result: CloneDistribution) -> Table:
    fields = ["survival", "mean", "mean_surviving", "beyond"]
    fields += [f"{field}_se" for field in fields] * isinstance(result, ClonesResult)
    return Table(
        f"time {' '.join(fields)}", along(result.times, [], *(getattr(result, field) for field in fields))
    )


def fit(result: CloneSizesResult) -> Table:
    counts = result.fit.counts if result.fit else []
    return Table("time size observed expected", ((c.time, c.size, c.observed, c.expected) for c in counts))
