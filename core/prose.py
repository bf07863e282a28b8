"""Lists in sentences."""

from collections.abc import Sequence


def in_words(items: Sequence[str]) -> str:
    """As in "a, b and c"; a long list is cut short."""
    items = [*items[:5], f"{len(items) - 5} more"] if len(items) > 6 else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
