"""Lists and quantities in sentences. The package words its headlines with the same functions."""

from collections.abc import Sequence

from cellfate._words import density, duration, moment, p_value, rate, rounded

__all__ = ["density", "duration", "in_words", "moment", "p_value", "rate", "rounded"]


def in_words(items: Sequence[str]) -> str:
    """As in "a, b and c"; a long list is cut short."""
    items = [*items[:5], f"{len(items) - 5} more"] if len(items) > 6 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
