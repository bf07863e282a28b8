"""The record that goes with every result."""

import hashlib
import json
from functools import cache
from importlib import metadata

from core.model.tissue import Tissue
from schemas.base import Provenance
from schemas.model import ModelRequest

_ONLY_WORDS = {"name", "description", "units"}


@cache
def version() -> str:
    return metadata.version("cellfate")


def provenance(tissue: Tissue, request: ModelRequest, *, seed: int | None = None) -> Provenance:
    content = tissue.model.model_dump(mode="json", exclude=_ONLY_WORDS, exclude_defaults=True)
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return Provenance(
        version=version(),
        model_hash=hashlib.sha256(canonical.encode()).hexdigest(),
        options=request.model_dump(mode="json", exclude={"model", "seed"}),
        seed=seed,
        units=tissue.model.units,
    )
