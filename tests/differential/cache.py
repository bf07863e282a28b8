"""Answers on disk, so that a run can be resumed, and one after a fix costs only the product's time."""

import hashlib
import os
import pickle
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

ROOT = Path(__file__).parents[2]
_ORACLE = "tests/differential/oracle"
_READING = [f"{_ORACLE}/system.py", f"{_ORACLE}/stages.py"]
# The code on which each kind of answer depends.
SOURCES = {
    "states": [f"{_ORACLE}/[!c]*.py"],
    "courses": [f"{_ORACLE}/course.py", *_READING],
    "checks": ["tests/differential/judge_checks.py", f"{_ORACLE}/growth.py", *_READING],
    "trials": ["core/**/*.py", "schemas/*.py", "tests/differential/**/*.py"],
}
# Only the command turns it on.
SWITCH = "DIFFERENTIAL_CACHE"


@cache
def _folder(kind):
    paths = sorted(path for pattern in SOURCES[kind] for path in ROOT.glob(pattern))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
    return user_cache_path("cellfate-differential") / f"{kind}-{digest[:16]}"


def recall(kind, question, work_out):
    if not os.environ.get(SWITCH):
        return work_out()
    path = _folder(kind) / hashlib.sha256(repr(question).encode()).hexdigest()[:32]
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(work_out()))
        draft.replace(path)
    return pickle.loads(path.read_bytes())
