"""Routes for whatever watches the service."""

from core.provenance import version
from schemas.health import Health
from service.http.router import Router

router = Router(tag="Operation")


@router.get("/health", summary="Is the process alive?", response_description="It is.")
async def health() -> Health:
    """Answers at once, whatever the state of the job database. It needs no key."""
    return Health(version=version())
