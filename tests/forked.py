"""What a process of tests/probe.py imports and loads, once, in multiprocessing's fork server.

That is most of the time that it takes to start.
"""

# ruff: noqa: E402
import gc
from importlib import import_module

from cellfate._installation import OBJECTS_PER_COLLECTION

gc.set_threshold(OBJECTS_PER_COLLECTION)

import uvicorn

from core.model.resolve import resolve
from service.discovery import modules_in
from service.examples import model_named_or_given
from tests.probe import add_probe

add_probe()
modules_in("service.routes")
for name in (
    "anyio._backends._asyncio",
    "service.server.process",
    "sqlalchemy.dialects.postgresql.psycopg",
    "tests.processes",
):
    import_module(name)
modules_in("service.cli.commands")
# It imports its protocols.
uvicorn.Config(lambda *_: None, log_config=None, interface="asgi3").load()
# The first kernel makes Numba load its own.
resolve(model_named_or_given("three-state"))
gc.freeze()
