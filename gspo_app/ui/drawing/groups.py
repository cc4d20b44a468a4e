"""The outlines around columns that seem to measure one hidden thing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.core.drawing.rings import MARGIN
from gspo_app.ui.drawing.bands import Placed
from gspo_app.ui.drawing.shapes import SMALL, Stripe, font
from gspo_app.ui.widgets.theme import Colours


def place_groups(groups: Sequence[Stripe], boxes: Mapping[str, QRectF]) -> Placed:
    """An outline that would take in another node is left out."""
    placed = []
    for group in groups:
        outline = QRectF()
        for name in group.members:
            outline |= boxes.get(name, QRectF())
        others = (box for name, box in boxes.items() if name not in group.members)
        if not outline.isNull() and not any(map(outline.intersects, others)):
            placed.append((group, outline.adjusted(-MARGIN, -MARGIN, MARGIN, MARGIN)))
    return placed


def paint_groups(painter: QPainter, placed: Placed, colours: Colours) -> None:
    tint = QColor(colours.hidden)
    tint.setAlphaF(0.06)
    for _, box in placed:
        painter.setPen(QPen(QColor(colours.hidden), 1.2))
        painter.setBrush(tint)
        painter.drawRoundedRect(box, 18, 18)


def paint_group_names(painter: QPainter, placed: Placed, colours: Colours) -> None:
    """In the corner that the ring leaves free, and over any edges."""
    metrics = QFontMetricsF(font(SMALL))
    for group, box in placed:
        text = metrics.elidedText(f"{group.name}?", Qt.TextElideMode.ElideMiddle, box.width() - 40)
        label = QRectF(box.left() + 10, box.top() - 10, metrics.horizontalAdvance(text) + 10, 20)
        painter.setPen(QPen(QColor(colours.hidden), 0.8))
        painter.setBrush(QColor(colours.paper))
        painter.drawRoundedRect(label, 5, 5)
        painter.setFont(font(SMALL))
        painter.drawText(label, Qt.AlignmentFlag.AlignCenter, text)
