"""The pieces of the side panel's text, in which a user's text stays text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from html import escape

from gspo_app.ui.widgets.theme import Theme

Action = Callable[[], object]


class RichText:
    """Each method returns HTML. It remembers what each link that it has made does."""

    def __init__(self, theme: Theme) -> None:
        self._theme = theme
        self.actions: list[Action] = []

    def heading(self, text: str, level: int = 3) -> str:
        return f"<h{level}>{escape(text)}</h{level}>"

    def paragraph(self, text: str) -> str:
        return f"<p>{escape(text)}</p>"

    def faint(self, text: str) -> str:
        return f'<span style="color:{self._theme.colours.faint}">{escape(text)}</span>'

    def note(self, text: str) -> str:
        """A faint paragraph."""
        return f"<p>{self.faint(text)}</p>"

    def line(self, html: str) -> str:
        """One of several short paragraphs that stand close together."""
        return f'<p style="margin:5px 0">{html}</p>'

    def _anchor(self, html: str, action: Action, style: str) -> str:
        self.actions.append(action)
        return f'<a href="do:{len(self.actions) - 1}" style="{style}">{html}</a>'

    def link(self, text: str, action: Action) -> str:
        return self._anchor(escape(text), action, f"color:{self._theme.colours.accent}")

    def fold(self, title: str, is_open: bool, toggle: Action) -> str:
        """The title of a part that can be shown and hidden."""
        text = f"{'▾' if is_open else '▸'} {escape(title)}"
        style = f"color:{self._theme.colours.accent}; text-decoration:none; font-weight:bold"
        return f"<p>{self._anchor(text, toggle, style)}</p>"

    def sentence_link(self, text: str, bold: str, action: Action) -> str:
        """A sentence that can be clicked, with the first mention of one name in bold."""
        html = escape(text)
        if found := re.search(rf"(?<!\w){re.escape(bold)}(?!\w)", text):
            before, after = text[: found.start()], text[found.end() :]
            html = f"{escape(before)}<b>{escape(bold)}</b>{escape(after)}"
        return self._anchor(html, action, f"color:{self._theme.colours.ink}; text-decoration:none")

    def table(self, rows: Iterable[tuple[str, str]]) -> str:
        style = f"color:{self._theme.colours.faint}; padding-right:10px"
        cells = (
            f'<tr><td style="{style}">{escape(name)}</td><td>{escape(value)}</td></tr>'
            for name, value in rows
        )
        return f"<table>{''.join(cells)}</table>"
