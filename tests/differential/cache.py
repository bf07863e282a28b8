"""The oracle's answers on disk, so that a second run costs only the product's time."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from tests.differential.oracle.states import steady_states
from tests.differential.oracle.system import Unsure


def ask_oracle(model):
    """{"states": [...]}, or {"unsure": why}."""
    try:
        return {"states": steady_states(model)}
    except Unsure as doubt:
        return {"unsure": str(doubt)}


@cache
def _folder():
    paths = sorted(path for path in Path(__file__).parent.glob("oracle/*.py") if path.stem != "course")
    source = b"".join(path.read_bytes() for path in paths)
    return user_cache_path("cellfate-differential") / hashlib.sha256(source).hexdigest()[:16]


def recall_oracle(model):
    path = _folder() / f"{hashlib.sha256(json.dumps(model).encode()).hexdigest()[:32]}.json"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(ask_oracle(model)))
        draft.replace(path)
    return json.loads(path.read_text())
