"""What a process of tests/probe.py imports, loaded once in multiprocessing's fork server.

That is most of the time that it takes to start.
"""

import service.server.process  # noqa: F401
from service.discovery import modules_in
from tests.probe import add_probe

add_probe()
modules_in("service.routes")
