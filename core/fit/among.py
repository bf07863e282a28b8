"""A fit in which some estimates are `among` listed values: one search for each choice of those.

Only the choices within 1.92 of the best need profiles. So a chunk finds the peak of its own choice, and
climbs from there to neighbouring choices by warm starts. If none is far higher, it traces its profiles, down
from the highest peak that it saw. Where that was not the best of all, they are traced again when the chunks
are combined.
"""

from collections.abc import Iterable, Mapping, Sequence

from pydantic import BaseModel

from core.budget import current_budget
from core.fit.animals import with_animal_intervals
from core.fit.choices import Choices, Finding
from core.fit.clone_curves import add_clone_curves
from core.fit.maximise import settle
from core.fit.planned.bands import Traced, add_predictions, band_seconds, trace_share
from core.fit.problem import Point, Problem
from core.fit.profile import TIE, Profile, Side, Visit, is_within
from core.fit.report import report
from core.fit.search import (
    LIKELIHOODS_IN_A_CHUNK,
    MOST_RESTARTS,
    PRECISION,
    Search,
    complete,
    find_peaks,
    highest,
    key_points,
    nothing_found,
    revisit,
    sides_of,
)
from core.model.tissue import Tissue
from core.work import Data, Plan, Work, current_saves
from schemas.fit import FitRequest, FitResult

# Profiles that take less are left until the best choice is known, which saves the climb.
_SECONDS_WORTH_SHARING = 1.0
_LAYOUT = "among-1"


class _Chunk(BaseModel):
    finding: Finding
    # The log-likelihood that its profiles fall from; None if it traces none.
    maximum: float | None = None
    sides: list[Side] = []
    bands: Traced | None = None


def _seconds(problem: Problem) -> float:
    """Of a search, or of one side of a profile."""
    return LIKELIHOODS_IN_A_CHUNK * sum(part.seconds for part in problem.parts)


def _plan(tissue: Tissue, request: FitRequest) -> Plan:
    choices = Choices(tissue, request)
    count = len(choices.held)
    # The greatest values come first, as the likeliest to pass a limit.
    for choice in reversed(range(count)):
        if problem := choices.problem(choice):
            seconds = (count + len(sides_of(problem))) * _seconds(problem) + band_seconds(problem)
            return Plan(chunks=count, seconds=seconds, seed=request.seed or 0)
        if choices.refused(choice).gave_up:
            break
    raise choices.refusals[choice]


def _settled(problem: Problem, peaks: Sequence[Point]) -> Finding:
    if not peaks:
        return Finding(failure=problem.failure, gave_up=not problem.is_impossible)
    best, failure = settle(problem, highest(peaks), precision=PRECISION)
    return Finding(peaks=list(map(Visit.of, [best, *peaks])), failure=failure, gave_up=bool(failure))


def _summit(choices: Choices, choice: int, own: Visit) -> float | None:
    """The highest log-likelihood that a climb reaches; None once that leaves `own` outside the 95% region."""
    seen, top, waiting = {choice}, own, list(choices.neighbours(choice))
    while waiting:
        if (other := waiting.pop(0)) in seen:
            continue
        seen.add(other)
        if (peak := choices.warm_started(other, top)) and peak.log_likelihood > top.log_likelihood + TIE:
            top, waiting = Visit.of(peak), [*choices.neighbours(other), *waiting]
            if not is_within(own, top.log_likelihood):
                return None
    return top.log_likelihood


def _searched(choices: Choices, choice: int) -> _Chunk:
    if not (problem := choices.problem(choice)):
        return _Chunk(finding=choices.refused(choice))
    finding = problem.confirmed(
        lambda: _settled(problem, find_peaks(problem, choice, len(choices.held), from_given=True)),
        lambda own: key_points(own.peaks, []),
    )
    seconds = len(sides_of(problem)) * _seconds(problem)
    if finding.failure or (seconds < _SECONDS_WORTH_SHARING and not problem.request.predict):
        return _Chunk(finding=finding)
    return _Chunk(finding=finding, maximum=_summit(choices, choice, highest(finding.peaks)))


def _next_side(problem: Problem, found: _Chunk, maximum: float) -> Side:
    place = sides_of(problem)[len(found.sides)]
    return problem.confirmed(
        lambda: Profile(problem, maximum, *place).trace(revisit(problem, highest(found.finding.peaks))),
        lambda side: key_points([], [side]),
    )


def _run_chunk(tissue: Tissue, request: FitRequest, plan: Plan, chunk: int) -> Data:
    choices, saves, progress = Choices(tissue, request), current_saves(), current_budget().progress
    found = _Chunk.model_validate(saved) if (saved := saves.load(_LAYOUT)) else _searched(choices, chunk)
    count = 2 * (len(request.estimate) - len(request.listed))
    while found.maximum is not None and len(found.sides) < count:
        if saves.is_due:
            saves.save(_LAYOUT, found.model_dump())
        # A problem remembers its last point, so only a new one gives the same bits after a crash.
        found.sides.append(_next_side(Problem(tissue, request, choices.held[chunk]), found, found.maximum))
        progress[0] = max(progress[0], (1 + len(found.sides)) / (1 + count))
    if found.maximum is not None and request.predict:
        problem = Problem(tissue, request, choices.held[chunk])
        found.bands = trace_share(problem, revisit(problem, highest(found.finding.peaks)), found.maximum)
    return found.model_dump(mode="json")


def _best(findings: Mapping[int, Finding]) -> int:
    """Of those that tie, the first."""
    top = max(own.height for own in findings.values())
    return next(choice for choice, own in findings.items() if own.height >= top - 5 * PRECISION)


def _share_the_best_peak(choices: Choices, findings: dict[int, Finding]) -> None:
    """Each choice had few starts, and may have missed the peak that another found."""
    for _ in range(MOST_RESTARTS):
        best = _best(findings)
        for choice, own in findings.items():
            peak = None if choice == best else choices.warm_started(choice, highest(findings[best].peaks))
            if peak and peak.log_likelihood > own.height + TIE and (problem := choices.problem(choice)):
                findings[choice] = _settled(problem, [peak])
                findings[choice].peaks += own.peaks
            elif peak:
                own.peaks.append(Visit.of(peak))
        if _best(findings) == best:
            return


def _searches(
    choices: Choices, findings: Mapping[int, Finding], chunks: Sequence[_Chunk]
) -> dict[int, Search]:
    """Of the choices within the 95% region, the best first."""
    for _ in range(MOST_RESTARTS):
        best, searches = _best(findings), dict[int, Search]()
        for choice in dict.fromkeys([best, *findings]):
            own, chunk, maximum = findings[choice], chunks[choice], findings[best].height
            if own.peaks and is_within(highest(own.peaks), maximum) and (problem := choices.problem(choice)):
                is_traced = chunk.maximum is not None and abs(chunk.maximum - maximum) <= TIE
                searches[choice] = found = complete(
                    problem, own.peaks, chunk.sides if is_traced else [], maximum
                )
                own.peaks.insert(0, Visit.of(found.best))
                own.failure, own.gave_up = found.failure, bool(found.failure)
        if findings[_best(findings)].height <= findings[best].height + TIE:
            break
    return searches


def _combine(tissue: Tissue, request: FitRequest, plan: Plan, chunks: Iterable[Data]) -> FitResult:
    choices, found = Choices(tissue, request), list(map(_Chunk.model_validate, chunks))
    findings = {choice: chunk.finding for choice, chunk in enumerate(found)}
    if not any(own.peaks for own in findings.values()):
        failed = next((own for own in findings.values() if own.gave_up), findings[0])
        raise nothing_found(failed.failure, gave_up=failed.gave_up)
    if len(request.estimate) > len(request.listed):
        _share_the_best_peak(choices, findings)
    searches = _searches(choices, findings, found)
    others = [own.height for choice, own in findings.items() if choice not in searches]
    listed, notes = choices.estimates(findings, next(iter(searches)))
    result = report(list(searches.values()), listed, notes, max(others, default=float("-inf")))
    peaks = (
        (problem, highest(own.peaks))
        for choice, own in findings.items()
        if own.peaks and (problem := choices.problem(choice))
    )
    result = with_animal_intervals(result, next(iter(searches.values())), peaks)
    traced = [(search, [found[choice].bands]) for choice, search in searches.items()]
    result = add_predictions(result, traced, is_whole=not any(own.gave_up for own in findings.values()))
    return add_clone_curves(result, list(searches.values()))


AMONG = Work(_plan, _run_chunk, _combine)
