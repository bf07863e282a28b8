"""Times cellfate against other simulators, and prints the tables of docs/benchmarks.md.

python -m benchmarks [part ...], where the parts are listed below; by default all but `test-suite`.
"""

import os

# Before NumPy is imported, as the `cellfate` command does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import comparisons, first_use, fitting, organs, regulation, responsive, space, stages, waits
from benchmarks.targets import print_targets
from tests.processes import Deployment

PARTS = {
    "peers": comparisons.against_peers,
    "scaling": comparisons.scaling,
    "new-model": comparisons.new_model,
    "organs": organs.organs,
    "leaping": comparisons.leaping,
    "stages": stages.stages,
    "space": space.space,
    "fitting": fitting.fitting,
    "regulation": regulation.regulated_tissues,
    "responsive": responsive.responsive,
    "waits": waits.waits,
    "first-use": first_use.first_use,
    "test-suite": first_use.test_suite,
}


def main(names: list[str]) -> None:
    if not set(names) <= set(PARTS):
        raise SystemExit(f"The parts are: {', '.join(PARTS)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(comparisons.peer_versions())
    targets = []
    for name in names or [name for name in PARTS if name != "test-suite"]:
        with (
            tempfile.TemporaryDirectory() as folder,
            Deployment(Path(folder), module="service.cli", threads=1, warm_up=True) as deployment,
        ):
            targets += PARTS[name](deployment)
    if targets:
        print_targets(targets)


main(sys.argv[1:])
