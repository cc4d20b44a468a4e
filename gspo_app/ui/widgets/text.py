"""Showing a user's text as text, never as markup."""

from __future__ import annotations

import html
import re
from typing import TypeVar

from PySide6.QtCore import (
    Qt,
)
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QLabel,
    QWidget,
)

Widget = TypeVar("Widget", bound=QWidget)


def tooltip(text: str) -> str:
    """Tooltips guess whether their text is markup, so make it markup that shows it as it is."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def menu_text(text: str) -> str:
    """Menus take a single & for the mark of a shortcut."""
    return text.replace("&", "&&")


def described(widget: Widget, name: str, tip: str = "") -> Widget:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(tooltip(tip))
    return widget


def label(text: str = "", style: str = "", wrap: bool = True) -> QLabel:
    """`style` is "heading", "title", "faint" or "warning"."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if style in ("heading", "title"):
        font = widget.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * (1.8 if style == "title" else 1.05))
        widget.setFont(font)
    elif style:
        role = QPalette.ColorRole
        widget.setForegroundRole(role.PlaceholderText if style == "faint" else role.BrightText)
    if wrap:
        widget.setMinimumWidth(40)  # a long name must not widen the window
    return widget


def breakable(text: str) -> str:
    """Let a label wrap a long name that has no spaces, such as a file's."""
    return re.sub(r"([._-]|\w{20})", "\\1\u200b", text)


def say(widget: QLabel, text: str) -> None:
    """Set the text of a label that takes no room while it has none."""
    widget.setText(text)
    widget.setVisible(bool(text))


def captioned(widget: QWidget, text: str | None = None) -> QLabel:
    caption = label(text or widget.accessibleName(), wrap=False)
    caption.setBuddy(widget)
    caption.setToolTip(widget.toolTip())
    return caption
