"""Show how a file of measurements is read.

It prints the data sets, the options that read them again, and the numbers that went unused. What it writes
as JSON is a data file for `cellfate fit`, so each of several files can have its own options.
"""

import sys
from argparse import ArgumentParser, Namespace

from service.cli.arguments import add_session_arguments, output_path
from service.cli.reading import add_reading_arguments, as_flags, read_data, reading_options


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", help="a CSV, TSV, xlsx, xls or ods file, or - for standard input")
    add_session_arguments(parser)
    parser.add_argument("-o", "--output", type=output_path(("json",)), metavar="FILE", help="a .json file")
    add_reading_arguments(parser)
    # They are what this command is for.
    parser.set_defaults(notes=True)


def run(arguments: Namespace) -> int:
    from cellfate._values import encoded
    from cellfate._words import printable
    from service.cli.fit_request import about, content_of
    from service.cli.session import Session, run_command

    def read(session: Session) -> None:
        options = reading_options(arguments)
        with about(arguments.data):
            found = read_data(session, arguments.data, content_of(arguments.data), options)
        session.tell_warnings()
        lines = [*found._headline(), f"Reading: {as_flags(found.reading)}"]
        for own in found.unused:
            place = f"{own.sheet}, {own.range}" if own.sheet else own.range
            lines.append(f"Unused: {place} ({own.numbers:,}): {own.reason}")
        sys.stdout.write("".join(f"{printable(line)}\n" for line in lines))
        if arguments.output:
            arguments.output.write_bytes(encoded(found))

    return run_command(arguments, read)
