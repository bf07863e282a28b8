"""How much one owner may store."""

import sqlalchemy as sa

from schemas.limits import Limits
from service.jobs.tables import jobs

_STORED = sa.select(sa.func.sum(jobs.c.input_bytes + jobs.c.output_bytes)).filter_by(
    owner=sa.bindparam("owner")
)


def past_quota(connection: sa.Connection, owner: str, limits: Limits) -> str | None:
    """The refusal, if the owner's jobs hold too much with what this transaction has added."""
    if (stored := int(connection.scalar(_STORED, {"owner": owner}) or 0)) <= limits.max_stored_bytes:
        return None
    refusal = limits.exceeded("max_stored_bytes", f"Your jobs would store {stored:,} bytes")
    return f"{refusal} Delete jobs that you no longer need."
