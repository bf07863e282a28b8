"""Computes in this process, with no server and no database."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

from pydantic import ValidationError

from core.budget import Budget
from core.model.resolve import resolve
from core.verdict.report import conditions
from schemas.base import Result
from schemas.conditions import ConditionsResult
from schemas.data import ImportedData, ReadingOptions
from schemas.faults import Fault, InvalidInput, unknown_name
from schemas.files import ImportResult, ModelFile
from schemas.steady_states import AnalysisRequest
from service.cli.backend import Body, Form, ShowProgress
from service.examples import model_named_or_given
from service.files.data.reading import read_data_file
from service.files.reading import read_model_file
from service.files.writing import write_model_file
from service.jobs.inputs import JobInput
from service.jobs.kind import job_kinds
from service.settings import Settings
from service.validation import validate
from service.views.present import check_view, present

_SECONDS_PER_LOOK = 0.1


class Local:
    def __init__(self) -> None:
        try:
            settings = Settings()
        except ValidationError as error:
            raise InvalidInput(
                Fault(pointer="", detail=f"CELLFATE_{str(fault['loc'][0]).upper()}: {fault['msg']}.")
                for fault in error.errors()
            ) from None
        self._limits, self._threads = settings.limits, settings.threads

    def read(self, content: bytes, encoding: str | None) -> ImportResult:
        with Budget().entered():
            return read_model_file(content, self._limits, encoding)

    def read_data(self, content: bytes, options: ReadingOptions) -> ImportedData:
        with Budget().entered():
            return read_data_file(content, self._limits, options)

    def write(self, file: ModelFile, format: str) -> bytes:
        return write_model_file(file, format, self._limits).encode()

    def conditions(self, body: Body) -> ConditionsResult:
        with Budget().entered():
            request = validate(AnalysisRequest, body, self._limits)
            return conditions(resolve(model_named_or_given(request.model), self._limits), request)

    def run_job(
        self, kind: str, body: Body, forms: Sequence[Form], show: ShowProgress
    ) -> tuple[Result, list[bytes]]:
        if (job_kind := job_kinds().get(kind)) is None:
            raise InvalidInput.at("", unknown_name("kind of job", kind, job_kinds()))
        for form in forms:
            check_view(job_kind.result, *form)
        with Budget().entered():
            job = JobInput.planned(job_kind, validate(job_kind.request, body, self._limits), self._limits)
            # Through JSON, as on a server, so that both give the same bytes.
            result = job_kind.result.model_validate_json(job.combine(self._chunks(job, show)))
            return result, [present(result, *form) for form in forms]

    def _chunks(self, job: JobInput, show: ShowProgress) -> Iterator[str]:
        budgets = [Budget() for _ in range(job.plan.chunks)]

        def run(index: int) -> str:
            with budgets[index].entered() as budget:
                budget.check()
                data = job.run_chunk(index)
            budget.progress[0] = 1
            return data

        with ThreadPoolExecutor(self._threads) as pool:
            try:
                waiting = [pool.submit(run, index) for index in range(len(budgets))][::-1]
                while waiting:
                    if wait(waiting[-1:], _SECONDS_PER_LOOK).done:
                        yield waiting.pop().result()
                    show(sum(budget.progress[0] for budget in budgets) / len(budgets))
            finally:
                for budget in budgets:
                    budget.cancel()
