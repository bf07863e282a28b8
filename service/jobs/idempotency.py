"""What makes a repeated submission the same one."""

import re
from dataclasses import dataclass

# A string of RFC 8941, with any parameters.
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])*)"(?:;.*)?')


@dataclass(frozen=True)
class Idempotency:
    idempotency_key: str
    request_digest: str


def bare_key(header: str) -> str:
    """The draft standard writes the key in quotes, and most clients leave them out."""
    match = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", match[1]) if match else header
