"""A table of results as HTML that a word processor takes as a table, and as plain text."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from gspo_app.core.data.table import protect
from gspo_app.core.effects.tables import ResultTable


def _is_number(table: ResultTable, column: int) -> bool:
    return 1 <= column <= table.numbers


def _label(text: str) -> str:
    """On one line, and no formula if it is pasted into a spreadsheet."""
    return protect(" ".join(text.split()))


def _for_pasting(table: ResultTable) -> ResultTable:
    def protected(cells: Sequence[str]) -> list[str]:
        return [cell if _is_number(table, k) else _label(cell) for k, cell in enumerate(cells)]

    header = list(map(_label, table.header))
    rows = list(map(protected, table.rows))
    return table._replace(
        title=_label(table.title), header=header, rows=rows, note=_label(table.note)
    )


def table_html(table: ResultTable, rule: str = "#555") -> str:
    """With its styles inline, and the three lines of a journal's table in the colour `rule`."""

    def line(tag: str, cells: Sequence[str], sides: Sequence[str]) -> str:
        borders = "".join(f"border-{side}:1px solid {rule};" for side in sides)
        html = ""
        for k, cell in enumerate(cells):
            align = "right" if _is_number(table, k) else "left"
            wrap = "white-space:nowrap;" if _is_number(table, k) and tag == "td" else ""
            style = f"text-align:{align};padding:2px 6px;border:none;{wrap}{borders}"
            html += f'<{tag} align="{align}" style="{style}">{escape(cell)}</{tag}>'
        return f"<tr>{html}</tr>\n"

    *rows, last = table.rows
    body = "".join(line("td", row, ()) for row in rows) + line("td", last, ["bottom"])
    head = line("th", table.header, ["top", "bottom"])
    html = f'<p style="margin:6px 0 3px"><i>{escape(table.title)}</i></p>'
    html += f'<table style="border-collapse:collapse"><thead>{head}</thead>{body}</table>'
    if table.note:
        html += f'<p class="small" style="margin:3px 0 6px">{escape(table.note)}</p>'
    return html


def for_clipboard(table: ResultTable) -> tuple[str, str]:
    """As HTML, and as text with tabs between its cells."""
    table = _for_pasting(table)
    lines = [table.title, *map("\t".join, (table.header, *table.rows)), table.note]
    return f'<meta charset="utf-8">{table_html(table)}', "\n".join(lines).rstrip() + "\n"


def table_text(table: ResultTable) -> str:
    """In columns, for a terminal."""
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]

    def line(cells: Sequence[str]) -> str:
        padded = (
            cell.rjust(widths[k]) if _is_number(table, k) else cell.ljust(widths[k])
            for k, cell in enumerate(cells)
        )
        return "  ".join(padded).rstrip()

    return "\n".join([table.title, *map(line, rows), table.note]).rstrip() + "\n"
