"""What a process of tests/probe.py imports and loads, once, in multiprocessing's fork server.

That is most of the time that it takes to start.
"""

import gc

import sqlalchemy.dialects.postgresql.psycopg  # noqa: F401

import service.server.process  # noqa: F401
from core.model.resolve import resolve
from service.discovery import modules_in
from service.examples import model_named_or_given
from tests.probe import add_probe

add_probe()
modules_in("service.routes")
# The first kernel makes Numba load its own.
resolve(model_named_or_given("three-state"))
gc.freeze()
