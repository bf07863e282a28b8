"""Where models are computed."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, Self, SupportsInt, cast
from urllib.parse import quote

from cellfate import _files, _rivals, results
from cellfate._calls import CHILD, decoded, given
from cellfate._connection import Connection, as_texts
from cellfate._errors import Error, refusal, warn
from cellfate._jobs import Job, Status, job_path, submit
from cellfate._model import Model, read_result
from cellfate._records import Record
from cellfate._transport import Request
from cellfate._values import File, encoded, plain
from cellfate.results import FitResult, Health, ImportResult, Readiness, Result

# A saved answer of the import route has these beside the model.
_ABOUT_AN_IMPORT = ("warnings", "notes", "provenance", "format")


class Client(Connection):
    """This machine, from `cellfate.local()`, or a shared service, from `cellfate.connect(url)`.

    Both take the same calls, from any thread, and give the same results and errors.
    """

    def load(self, source: File | Mapping[str, Any] | Record, *, encoding: str | None = None) -> Model:
        """Read and check a model. Its methods are computed by this client.

        Args:
            source: The path of a YAML, JSON or SBML file, or its content; a dict; the name of an example;
                or a `Model`. A file or a dict may have `model` and `interventions`.
            encoding: Of a file that is not Unicode, such as `cp1253`.
        """
        if isinstance(source, Model):
            return Model(self, Record.to_dict(source), source.interventions)
        if isinstance(source, Mapping | Record):
            return self._from_fields(plain(source))
        if isinstance(source, str) and "\n" not in source and not _files.is_present(source):
            return self._example(source)
        found = self.import_model(source, encoding=encoding)
        for text in found._marked_warnings():
            warn(text)
        return found.model

    def examples(self) -> dict[str, str]:
        """The names of the example models, with what each shows."""
        return {one["name"]: one["description"] for one in self._get("/v1/examples")["examples"]}

    def import_model(self, file: File, *, encoding: str | None = None) -> ImportResult:
        """Read a model's file as `load` does, and tell also its `format` and `warnings`."""
        content = _files.content_of(file)
        request = Request("POST", "/v1/models/import", content, given(encoding=encoding), is_file=True)
        fields = decoded(self._call(request))
        return ImportResult(fields | {"model": Model(self, fields["model"], fields["interventions"])})

    def compare(self, fits: Mapping[str, FitResult | Mapping[str, Any]]) -> results.CompareResult:
        """Say which model the data prefer: a ranking by AIC, and likelihood-ratio tests of nested pairs.

        This client fits each again, from its peak, wherever it was fitted first.

        Args:
            fits: By name, two or more of the same measurements. Each is what `Model.fit` gave, or a dict
                with `model` and the keywords of `Model.fit`.
        """
        return self.submit_compare(fits).result()

    def submit_compare(self, fits: Mapping[str, FitResult | Mapping[str, Any]]) -> Job[results.CompareResult]:
        """As `compare`, but give its `Job` at once."""
        if not isinstance(fits, Mapping):
            raise refusal('Give the fits by name, as in {"neutral": fit, "biased": other}.', at="/fits")
        requests = {str(name): _rivals.fit_request(name, fit) for name, fit in fits.items()}
        body = encoded({"fits": {name: request for name, (request, _) in requests.items()}})
        notes = list(dict.fromkeys(note for _, own in requests.values() for note in own))
        treatments = {
            str(name): getattr(dict(fit).get("model"), "interventions", []) for name, fit in fits.items()
        }
        with self._progress("compare") as progress:
            state = submit(self._transport, "compare", body, progress)
        job = Job(self, state, partial(read_result, self, "jobs/compare", treatments, notes))
        return cast(Job[results.CompareResult], job)

    def jobs(
        self,
        *,
        limit: SupportsInt = 50,
        before: str | None = None,
        status: Status | None = None,
        kind: str | None = None,
    ) -> list[Job[Result]]:
        """Your jobs, the newest first.

        Args:
            limit: The most jobs to list, up to 1,000.
            before: Only jobs older than the one with this id.
            status: Only jobs with this status.
            kind: Only jobs of this kind.
        """
        query = as_texts(given(limit=limit, before=before, status=status, kind=kind))
        return [self._job(state) for state in self._get("/v1/jobs", query)["jobs"]]

    def job(self, id: str) -> Job[Result]:
        """The job with this id. On a service it may be one from an earlier session."""
        return self._job(self._get(job_path(id)))

    def health(self) -> Health:
        """Whether it answers, and its version."""
        return Health(self._get("/health"))

    def ready(self) -> Readiness:
        """Its workers and threads. Raises `Error` while it cannot accept jobs."""
        return Readiness(self._get("/ready"))

    def metrics(self) -> str:
        """A service's metrics, in the text format of Prometheus."""
        return self._call(Request("GET", "/metrics")).decode()

    def close(self) -> None:
        """End its connections, or this machine's process with its jobs. The next call starts anew."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Client of {self.url or 'this machine'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Without its key, since a pickle may be stored or shared."""
        return (local, ()) if self.url is None else (connect, (self.url,))

    def __deepcopy__(self, _: object) -> Self:
        return self

    def _get(self, path: str, query: Mapping[str, str] | None = None) -> dict[str, Any]:
        return decoded(self._call(Request("GET", path, query=query or {})))

    def _job(self, state: dict[str, Any]) -> Job[Result]:
        return Job(self, state, partial(read_result, self, f"jobs/{state['kind']}", (), []))

    def _example(self, name: str) -> Model:
        if name.replace("-", "").isalnum():
            try:
                return Model(self, self._get(f"/v1/examples/{quote(name)}"))
            except Error as error:
                if error.status != 404:
                    raise
        raise _files.absent(name, "file or example", list(self.examples()))

    def _from_fields(self, fields: dict[str, Any]) -> Model:
        interventions = fields.pop("interventions", None) or []
        if not (isinstance(interventions, list) and all(isinstance(one, dict) for one in interventions)):
            raise refusal("`interventions` is a list of objects.", at="/interventions")
        request = {name: value for name, value in fields.items() if name not in _ABOUT_AN_IMPORT}
        body = encoded(request if "model" in request else {"model": request})
        model = decoded(self._call(Request("POST", "/v1/models/validate", body)))["model"]
        return Model(self, model, interventions)


_LOCAL = Client(CHILD)


def local() -> Client:
    """The client that computes on this machine, in a private process that starts on first use."""
    return _LOCAL


def connect(url: str, key: str | None = None) -> Client:
    """The client of a shared service, such as `connect("http://host:8000", key=key).load("three-state")`.

    Args:
        url: Where `cellfate serve` listens. Nothing is sent until the first call.
        key: One of the service's keys. By default that in CELLFATE_API_KEY, if any.
    """
    from cellfate._http import Http

    url = str(url).strip()
    url = (url if "://" in url else f"http://{url}").rstrip("/").removesuffix("/v1")
    return Client(Http(url, (os.environ.get("CELLFATE_API_KEY", "") if key is None else key).strip()), url)
