"""The bands of the order, as labelled stripes behind the nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.ui.drawing.shapes import Stripe, font
from gspo_app.ui.widgets.theme import Colours

GUTTER = 104.0
_MARGIN = 13.0
Placed = list[tuple[Stripe, QRectF]]


def place_stripes(stripes: Sequence[Stripe], boxes: Mapping[str, QRectF]) -> Placed:
    """None at all, if the nodes are arranged in another way than band by band."""
    whole = QRectF()
    placed = []
    for stripe in stripes:
        extent = QRectF()
        for name in stripe.members:
            extent |= boxes.get(name, QRectF())
        whole |= extent
        if not extent.isNull():
            placed.append((stripe, extent))
    if any(a.bottom() > b.top() for (_, a), (_, b) in itertools.pairwise(placed)):
        return []
    left = whole.left() - GUTTER
    width = whole.width() + GUTTER + _MARGIN
    return [
        (stripe, QRectF(left, extent.top() - _MARGIN, width, extent.height() + 2 * _MARGIN))
        for stripe, extent in placed
    ]


def room_in_band(name: str, placed: Placed) -> tuple[float, float]:
    """How far up and down a node may go: to the stripes beside its own."""
    for k, (stripe, _) in enumerate(placed):
        if name in stripe.members:
            top = placed[k - 1][1].bottom() + _MARGIN + 2 if k else -math.inf
            is_last = k + 1 == len(placed)
            return top, math.inf if is_last else placed[k + 1][1].top() - _MARGIN - 2
    return -math.inf, math.inf


def paint_stripes(painter: QPainter, placed: Placed, colours: Colours) -> None:
    flags = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
    for stripe, box in placed:
        line = Qt.PenStyle.SolidLine if stripe.is_placed else Qt.PenStyle.DashLine
        painter.setPen(QPen(QColor(colours.line), 0.8, line))
        painter.setBrush(QColor(colours.stripe if stripe.is_placed else colours.paper))
        painter.drawRoundedRect(box, 8, 8)
        room = QRectF(box.left() + 8, box.top(), GUTTER - 14, box.height())
        for pixels in range(14, 6, -1):  # a long name gets smaller letters
            needed = QFontMetricsF(font(pixels)).boundingRect(room, flags, stripe.name)
            if needed.width() <= room.width() and needed.height() <= room.height():
                break
        painter.setPen(QColor(colours.faint))
        painter.setFont(font(pixels))
        painter.drawText(room, flags, stripe.name)
