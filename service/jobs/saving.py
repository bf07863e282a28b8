"""Asks a running chunk for its state now and then, and stores it without making the chunk wait."""

import time

from core.work import Saves
from service.jobs.ledger import Ledger, Save

# A large state is saved less often, so that saving takes a small share of the disk's time.
_BYTES_PER_SECOND = 2_000_000


class Saving:
    """Belongs to one start of one chunk."""

    def __init__(self, last: Save | None, interval: float) -> None:
        self.saves = Saves(last.state if last else None, self._keep)
        self._interval = interval
        self._began = time.monotonic() - (last.seconds if last else 0)
        self._due_at = time.monotonic() + interval
        self._unstored: Save | None = None

    @property
    def seconds(self) -> float:
        """What the chunk has taken, with the saved part of its earlier starts."""
        return time.monotonic() - self._began

    def ask_if_due(self) -> None:
        if time.monotonic() >= self._due_at:
            self.saves.ask()

    def store(self, ledger: Ledger, job_id: str, chunk: int) -> None:
        if save := self._unstored:
            ledger.store_save(job_id, chunk, save)
            if self._unstored is save:
                self._unstored = None

    def _keep(self, state: bytes) -> None:
        self._due_at = time.monotonic() + max(self._interval, len(state) / _BYTES_PER_SECOND)
        self._unstored = Save(state, self.seconds)
