"""The `cellfate` command. It calls a `cellfate.Client`, which computes in this process or on a server.

Start at `main`.
"""

import argparse
import gc
import os
from collections.abc import Sequence
from importlib import metadata

from cellfate._installation import OBJECTS_PER_COLLECTION, thread_settings
from service.discovery import modules_in


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.update(thread_settings())
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    package = metadata.metadata("cellfate")
    parser = argparse.ArgumentParser(prog="cellfate", description=package["Summary"])
    parser.add_argument("--version", action="version", version=f"cellfate {package['Version']}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in modules_in("service.cli.commands"):
        name, text = module.__name__.rpartition(".")[2], module.__doc__ or ""
        command = commands.add_parser(name, help=text.partition("\n")[0], description=text)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    arguments = parser.parse_args(argv)
    try:
        status: int = arguments.run(arguments)
    except KeyboardInterrupt:
        return 130
    return status
