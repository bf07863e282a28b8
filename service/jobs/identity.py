"""The ids of jobs, and what makes a repeated submission the same one."""

import re
import secrets
from typing import NamedTuple

from schemas.faults import quoted

ID_PATTERN = "[0-9a-f]{32}"
# A string of RFC 8941, with any parameters.
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])*)"(?:;.*)?')


class UnknownJob(Exception):
    def __init__(self, job_id: str) -> None:
        super().__init__(f"There is no job {quoted(job_id)}. It may have been deleted, or have expired.")


def new_id(now: float) -> str:
    """Ids rise with time, which orders the pages."""
    return f"{int(now * 1e6):014x}{secrets.token_hex(9)}"


class Idempotency(NamedTuple):
    idempotency_key: str
    request_digest: str


def bare_key(header: str) -> str:
    """The draft standard writes the key in quotes, and most clients leave them out."""
    match = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else header
