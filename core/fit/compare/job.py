"""The `compare` job. Its chunks are those of its fits, one fit after another."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice, permutations

from pydantic import TypeAdapter

from core.errors import ComputationFailed
from core.fit.compare.likelihood_ratio import likelihood_ratio_test
from core.fit.compare.measurements import measurement_faults, same_data_sets
from core.fit.compare.nesting import Rival
from core.fit.compare.ranking import rank, summary
from core.fit.job import FIT
from core.model.provenance import version
from core.model.resolve import resolve
from core.model.tissue import Tissue
from core.prose import in_words
from core.work import Data, Plan, WorkOn
from schemas.base import Provenance, Units
from schemas.compare import CompareRequest, CompareResult
from schemas.faults import InvalidInput, quoted, raise_if_any
from schemas.fit import FitRequest, FitResult
from schemas.limits import Limits
from schemas.model import Model
from schemas.warnings import reworded

# By fit. It is the `data` of the job's own plan.
_PLANS = TypeAdapter(dict[str, Plan])


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ComputationFailed as error:
        error.args = (f"In the fit {quoted(name)}: {error}",)
        raise


def _tissue(fit: FitRequest, limits: Limits) -> Tissue:
    assert isinstance(fit.model, Model), "An example is written out when its job is accepted."
    return resolve(fit.model, limits)


def _plan(limits: Limits, request: CompareRequest) -> Plan:
    plans, faults = dict[str, Plan](), list(measurement_faults(request.fits))
    for name, fit in request.fits.items():
        try:
            plans[name] = FIT.plan(_tissue(fit, limits), fit)
        except InvalidInput as error:
            faults += error.within("fits", name)
    raise_if_any(faults)
    return Plan(
        chunks=sum(own.chunks for own in plans.values()),
        seconds=sum(own.seconds for own in plans.values()),
        data=_PLANS.dump_python(plans),
    )


def _run_chunk(limits: Limits, request: CompareRequest, plan: Plan, chunk: int) -> Data:
    plans = _PLANS.validate_python(plan.data)
    name, index = [(name, index) for name in request.fits for index in range(plans[name].chunks)][chunk]
    with _naming(name):
        return FIT.run_chunk(_tissue(request.fits[name], limits), request.fits[name], plans[name], index)


def _combine(limits: Limits, request: CompareRequest, plan: Plan, chunks: Iterable[Data]) -> CompareResult:
    plans, left, rivals = _PLANS.validate_python(plan.data), iter(chunks), list[Rival]()
    for name, fit in request.fits.items():
        tissue, own = _tissue(fit, limits), list(islice(left, plans[name].chunks))
        with _naming(name):
            rivals.append(Rival(name, tissue, fit, FIT.combine(tissue, fit, plans[name], own)))

    fits, data_sets = {own.name: own.result for own in rivals}, same_data_sets(request.fits)
    ranking, tests, warnings = rank(fits), [], list[str]()
    for simpler, fuller in permutations(rivals, 2):
        twins = {
            own[fuller.name]: own[simpler.name]
            for own in data_sets
            if {fuller.name, simpler.name} <= own.keys()
        }
        if test := likelihood_ratio_test(simpler, fuller, twins, warnings):
            tests.append(test)
    for name, result in fits.items():
        if bound := [quoted(own) for own, estimate in result.estimates.items() if estimate.at_bound]:
            warnings.append(
                f"{quoted(name)} fits best at a bound of {in_words(bound)}. If the model allows wider "
                "bounds, it may rank higher with them."
            )
    best = ranking[0].name
    doubts = (text for text in fits[best].warnings if text not in fits[best].notes)
    warnings += (reworded(text, f"In the best fit, {quoted(best)}: {text}") for text in doubts)
    hashes = " ".join(own.provenance.model_hash for own in fits.values())
    return CompareResult(
        summary=summary(ranking, tests, fits),
        ranking=ranking,
        tests=tests,
        fits=fits,
        data_sets=data_sets,
        warnings=warnings,
        # Each fit has its own options and seed.
        provenance=Provenance(
            version=version(),
            model_hash=hashlib.sha256(hashes.encode()).hexdigest(),
            options={},
            seed=None,
            units=_shared_units(fits),
        ),
    )


def _shared_units(fits: Mapping[str, FitResult]) -> Units | None:
    """Each unit on which the models that name it agree."""
    given = [own.provenance.units.model_dump() for own in fits.values() if own.provenance.units]
    named = {field: {own[field] for own in given} - {None} for field in Units.model_fields}
    shared = {field: min(texts) for field, texts in named.items() if len(texts) == 1}
    return Units(**shared) if shared else None


COMPARE = WorkOn(_plan, _run_chunk, _combine)
