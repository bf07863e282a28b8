"""Findings as text and as HTML."""

from collections.abc import Iterable, Sequence
from html import escape
from textwrap import shorten

from cellfate._words import Cell, Digest, cell_text, printable

_MOST_ROWS = 20
_MOST_LETTERS = 500
_LEFT = 'style="text-align: left"'


def text(kind: str, headline: Sequence[str], warnings: Sequence[str]) -> str:
    lines = [f"{kind}. {headline[0]}", *headline[1:6], *(f"Warning: {text}" for text in warnings[:3])]
    if len(warnings) > 3:
        lines.append(f"And {len(warnings) - 3} more in `warnings`.")
    return "\n".join(shorten(printable(line), _MOST_LETTERS, placeholder=" ...") for line in lines)


def whole(parts: Iterable[str]) -> str:
    # The classes keep a notebook from reading a user's dollar signs as TeX.
    return f'<div class="cellfate tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def words(lines: Iterable[str], warnings: Iterable[str] = ()) -> str:
    first, *others = (escape(line) for line in lines if line)
    paragraph = f"<p>{'<br>'.join([f'<b>{first}</b>', *others])}</p>"
    notes = "".join(f"<li>{escape(text)}</li>" for text in warnings)
    return f"{paragraph}<p>Warnings:</p><ul>{notes}</ul>" if notes else paragraph


def table(digest: Digest) -> str:
    def row(tag: str, cells: Iterable[Cell]) -> str:
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(cell_text(cell))}</{tag}>' for cell in cells)}</tr>"

    if not digest.rows:
        return ""
    rows = [row("td", cells) for cells in digest.rows[:_MOST_ROWS]]
    if len(digest.rows) > _MOST_ROWS:
        rows.append(row("td", ["..."] * len(digest.columns)))
    title = f"<p>{escape(digest.title)}</p>" if digest.title else ""
    return f"{title}<table><thead>{row('th', digest.columns)}</thead><tbody>{''.join(rows)}</tbody></table>"
