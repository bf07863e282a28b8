"""Findings as text and as HTML."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from cellfate._words import Cell, Digest, cell_text, counted, printable

_MOST_ROWS = 20
_LEFT = 'style="text-align: left"'
_MARKED = 'style="border-left: 4px solid #D55E00; padding-left: 0.6em"'


def text(kind: str, headline: Sequence[str], doubts: Sequence[str], notes: Sequence[str]) -> str:
    lines = [*(f"Warning: {doubt}" for doubt in doubts), f"{kind}. {headline[0]}", *headline[1:]]
    if notes:
        lines.append(f"See `notes` for {counted(len(notes), 'routine note')}.")
    return "\n".join(map(printable, lines))


def whole(parts: Iterable[str]) -> str:
    # The classes keep a notebook from reading a user's dollar signs as TeX.
    return f'<div class="cellfate tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def words(lines: Iterable[str], doubts: Sequence[str] = (), notes: Sequence[str] = ()) -> str:
    first, *others = (escape(line) for line in lines if line)
    parts = [f"<p {_MARKED}><b>Warning:</b> {_with_code(doubt)}</p>" for doubt in doubts]
    parts.append(f"<p>{'<br>'.join([f'<b>{first}</b>', *others])}</p>")
    if notes:
        items = "".join(f"<li>{_with_code(note)}</li>" for note in notes)
        count = counted(len(notes), "routine note")
        parts.append(f"<details><summary>{count}</summary><ul>{items}</ul></details>")
    return "".join(parts)


def _with_code(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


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
