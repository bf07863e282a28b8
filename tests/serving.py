"""The real app, served on loopback from a thread of the test process."""

import socket
import threading
import time
from contextlib import contextmanager

import httpx
import uvicorn

from service.server.app import create_app
from tests.processes import PLAIN


@contextmanager
def serving(settings, **options):
    """Gives an httpx client. `options` are those of `create_app`."""
    config = uvicorn.Config(create_app(settings, **options), log_config=None, timeout_keep_alive=600)
    server = uvicorn.Server(config)
    with socket.socket(proto=socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        while not server.started:
            assert thread.is_alive(), "The server did not start."
            time.sleep(0.01)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=url, timeout=600, **PLAIN) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()
