"""The limits on an experiment that is repeated many times."""

from core.model.tissue import Tissue
from schemas.faults import Fault, InvalidInput


def run_faults(tissue: Tissue, runs: int) -> list[Fault]:
    if runs <= tissue.limits.max_runs:
        return []
    detail = tissue.limits.exceeded("max_runs", f"The request asks for {min(runs, 10**30):,} runs")
    return [Fault(pointer="/runs", detail=detail)]


def refuse_too_much_work(tissue: Tissue, work_per_run: float, runs: int) -> None:
    limits = tissue.limits
    for limit, events, where in (
        ("max_events", work_per_run, "each"),
        ("max_job_events", work_per_run * runs, "all"),
    ):
        if not events <= getattr(limits, limit):
            subject = f"The runs would take the work of about {events:.2g} events in {where}"
            raise InvalidInput.at("/runs", limits.exceeded(limit, subject))
