"""Interrupts a chunk wherever it can save, with no worker."""

from core.work import Saves


def run_with_saves(run_chunk, stored=None):
    """What `run_chunk()` gives when a save is always due, and each state that it saved."""
    states = []

    def keep(state):
        states.append(state)
        saves.ask()

    saves = Saves(stored, keep)
    saves.ask()
    with saves.entered():
        return run_chunk(), states
