"""Lists and quantities in sentences. The package words its headlines with the same functions."""

from collections.abc import Sequence

from cellfate._words import counted, density, duration, moment, p_value, period, rate, rounded

__all__ = [
    "counted",
    "density",
    "duration",
    "in_words",
    "moment",
    "named",
    "p_value",
    "period",
    "rate",
    "rounded",
]


def in_words(items: Sequence[str]) -> str:
    """As in "a, b and c"; a long list is cut short."""
    items = [*items[:5], f"{len(items) - 5} more"] if len(items) > 6 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(names: Sequence[str]) -> str:
    """Processes or definitions, in quotes if one might be read as a word, as "self" or "a" would."""
    return in_words([f"'{name}'" for name in names] if any(map(str.isalpha, names)) else names)
