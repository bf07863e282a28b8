"""Steady states, verdicts, simulations and fits for cell-fate models of renewing tissues.

    import cellfate

    model = cellfate.load("three-state")     # a path, a dict or an example's name
    model.conditions().verdict
    run = model.gillespie(initial="steady", volume=1000, times={"end": 5}, runs=200, seed=1)
    run.to_pandas(), run.plot()

That computes on this machine. `cellfate.connect(url).load(...)` takes the same calls to a shared service.
Start at `Model`. The types of results are in `cellfate.results`.
"""

from typing import TYPE_CHECKING

from cellfate import results
from cellfate._client import Client, connect, local
from cellfate._errors import Error, Fault, ModelWarning
from cellfate._files import example_file
from cellfate._jobs import Job
from cellfate._model import Model
from cellfate._plots import Plot
from cellfate.results import Result

__all__ = [
    "Client",
    "Error",
    "Fault",
    "Job",
    "Model",
    "ModelWarning",
    "Plot",
    "Result",
    "compare",
    "connect",
    "example_file",
    "examples",
    "import_data",
    "import_model",
    "load",
    "local",
    "preview_data",
    "results",
]

load = local().load
compare = local().compare
examples = local().examples
import_model = local().import_model
import_data = local().import_data
preview_data = local().preview_data

# Tracebacks and pickles give the public names.
for _kind in (Error, ModelWarning):
    _kind.__module__ = __name__

if TYPE_CHECKING:
    __version__: str
else:

    def __getattr__(name):
        if name != "__version__":
            raise AttributeError(f"module 'cellfate' has no attribute {name!r}")
        from importlib import metadata

        return metadata.version("cellfate")
