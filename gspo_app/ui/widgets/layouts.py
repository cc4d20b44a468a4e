"""Rows, columns and forms of widgets."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

from PySide6.QtCore import (
    Qt,
)
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLayout,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from gspo_app.ui.widgets.text import captioned

Box = TypeVar("Box", bound=QBoxLayout)
STRETCH = None  # among the parts of a row or column


def _box(layout: Box, parts: Iterable[QWidget | QLayout | None], grow: object, margin: int) -> Box:
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, int(part is grow))
        else:
            layout.addLayout(part, int(part is grow))
    return layout


def row(*parts: QWidget | QLayout | None, grow: object = None, margin: int = 0) -> QHBoxLayout:
    return _box(QHBoxLayout(), parts, grow, margin)


def column(*parts: QWidget | QLayout | None, grow: object = None, margin: int = 0) -> QVBoxLayout:
    return _box(QVBoxLayout(), parts, grow, margin)


def captioned_row(*widgets: QWidget) -> QHBoxLayout:
    """Each widget follows its caption, and they share the width equally."""
    layout = row()
    for widget in widgets:
        layout.addWidget(captioned(widget))
        layout.addWidget(widget, 1)
    return layout


def form(*widgets: QWidget) -> QFormLayout:
    """Each widget is captioned with its accessible name, unless it has a text of its own."""
    layout = QFormLayout(fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget.inherits("QAbstractButton"):
            layout.addRow(widget)
        else:
            layout.addRow(captioned(widget), widget)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout, width: int = 0) -> QScrollArea:
    """`width` is in characters."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder(layout))
    if width:
        area.setFixedWidth(width * area.fontMetrics().horizontalAdvance("0"))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def _parts(layout: QLayout) -> list[QWidget | QLayout]:
    """Its widgets and layouts, in their order.

    `itemAt` would leave a Python wrapper on each item. Qt frees an item with its widget and does
    not tell the wrapper, which then corrupts whatever is next made at that address.
    """
    owner = layout.parentWidget()
    children = [*layout.children(), *(owner.children() if owner else ())]
    places = {
        layout.indexOf(child): child for child in children if isinstance(child, QWidget | QLayout)
    }
    return [places[place] for place in sorted(places) if place >= 0]


def order_tabs(panel: QWidget) -> None:
    """Let the Tab key follow the layout, whatever order the controls were made in."""

    def controls(layout: QLayout | None) -> Iterator[QWidget]:
        for part in _parts(layout) if layout else ():
            if isinstance(part, QLayout):
                yield from controls(part)
            elif part.focusPolicy() & Qt.FocusPolicy.TabFocus:
                yield part
            else:
                inner = part.widget() if isinstance(part, QScrollArea) else part
                yield from controls(inner.layout() if inner else None)

    for first, second in itertools.pairwise(controls(panel.layout())):
        QWidget.setTabOrder(first, second)
