"""Run jobs, with no API.

It takes them from CELLFATE_DATABASE_URL, or from the SQLite file in CELLFATE_DATA_DIR,
and runs CELLFATE_THREADS chunks at a time.
"""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    """It has only settings."""


def run(arguments: Namespace) -> int:
    from service.server.process import work

    work()
    return 0
