"""The ids of jobs."""

import secrets

from schemas.faults import quoted

ID_PATTERN = "[0-9a-f]{32}"


class UnknownJob(Exception):
    def __init__(self, job_id: str) -> None:
        super().__init__(f"There is no job {quoted(job_id)}. It may have been deleted, or have expired.")


def new_id(now: float) -> str:
    """Ids rise with time, which orders the pages."""
    return f"{int(now * 1e6):014x}{secrets.token_hex(9)}"
