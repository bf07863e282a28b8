"""What the generated methods of a model stand on."""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from inspect import signature
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

from cellfate import results
from cellfate._connection import Connection
from cellfate._errors import warn
from cellfate._jobs import Job
from cellfate._values import plain
from cellfate.results import Intervention, ModelFields, Result

_Method = TypeVar("_Method", bound=Callable[..., Result])
_Result = TypeVar("_Result", bound=Result)
_Fields = ParamSpec("_Fields")
# By route, as each method declares it.
RESULTS: dict[str, type[Result]] = {}


class Asking(ModelFields):
    def __init__(
        self, client: Connection, fields: Mapping[str, Any], interventions: Iterable[Any] = ()
    ) -> None:
        super().__init__(fields)
        self._client = client
        self._interventions = [Intervention(plain(one)) for one in interventions]

    @property
    def interventions(self) -> list[Intervention]:
        """Those of its file, or its SBML events. Time courses use them, unless a call gives others."""
        return self._interventions

    def _interventions_for(self, chosen: Any) -> Any:
        own = plain(self.interventions)
        if chosen is None:
            return own
        chosen = plain(chosen, "/interventions")
        if chosen and isinstance(chosen, list) and any(one not in chosen for one in own):
            warn(
                "These interventions take the place of the file's interventions or events. "
                "To have both, give `[*model.interventions, ...]`."
            )
        return chosen

    def _leave_interventions(self, warning: str) -> None:
        if self.interventions:
            warn(warning)

    def _ask(self, route: str, fields: dict[str, Any]) -> Result:
        raise NotImplementedError

    def _submit(self, kind: str, fields: dict[str, Any]) -> Job[Result]:
        raise NotImplementedError


def route(name: str) -> Callable[[_Method], _Method]:
    """Gives a declared method its body. Only the keywords of a call are sent, and the service judges them."""

    def define(declared: _Method) -> _Method:
        RESULTS[name] = getattr(results, declared.__annotations__["return"].removeprefix("results."))

        @wraps(declared)
        def method(self: Asking, /, **fields: Any) -> Result:
            return self._ask(name, fields)

        return cast(_Method, method)

    return define


def submitting(
    method: Callable[Concatenate[Any, _Fields], _Result],
) -> Callable[Concatenate[Any, _Fields], Job[_Result]]:
    """The twin of a job's method that does not wait."""
    kind = method.__name__

    def submit(self: Asking, /, **fields: Any) -> Job[Result]:
        return self._submit(kind, fields)

    declared = signature(method)
    vars(submit)["__signature__"] = declared.replace(return_annotation=f"Job[{declared.return_annotation}]")
    submit.__name__ = submit.__qualname__ = f"submit_{kind}"
    submit.__doc__ = f"As `{kind}`, but give its `Job` at once.\n\n        {method.__doc__}"
    return cast(Any, submit)  # type: ignore[no-any-return]
