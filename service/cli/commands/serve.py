"""Serve the API, with a worker inside.

Settings come from CELLFATE_ variables: see docs/settings.md.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**16):
        raise ArgumentTypeError("a port is a whole number from 0 to 65535")
    return int(text)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=_port, default=8000, help="0 picks a free one (default: %(default)s)")
    parser.add_argument("--no-worker", action="store_true", help="leave the jobs to `cellfate worker`")
    parser.add_argument(
        "--allow-no-keys", action="store_true", help="serve beyond loopback without CELLFATE_API_KEYS"
    )


def run(arguments: Namespace) -> int:
    from service.server.process import serve

    serve(
        arguments.host,
        arguments.port,
        with_worker=not arguments.no_worker,
        allow_no_keys=arguments.allow_no_keys,
    )
    return 0
