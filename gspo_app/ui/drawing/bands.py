"""The bands of the order, as labelled stripes behind the nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.ui.drawing.shapes import SMALL, Stripe, font
from gspo_app.ui.widgets.theme import Colours

_MARGIN = 13.0
_FLAGS = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextWordWrap
_MOST_LINES = 3  # of a name, in a band of one row
OVERHANG = 10.0  # of a turned name, above and below its stripe
_TURNED_LENGTH = 82.0  # a stripe of one row, with that overhang
Placed = list[tuple[Stripe, QRectF]]


def _turned_box(stripe: Stripe) -> QRectF:
    room = QRectF(0, 0, _TURNED_LENGTH, 1e4)
    return QFontMetricsF(font(SMALL)).boundingRect(room, _FLAGS, stripe.name)


def narrowest(stripes: Sequence[Stripe]) -> Sequence[Stripe]:
    """With their names turned, if all fit so and it saves width."""
    if any(_turned_box(stripe).width() > _TURNED_LENGTH for stripe in stripes):
        return stripes
    return min(stripes, [stripe._replace(is_turned=True) for stripe in stripes], key=gutter)


def gutter(stripes: Sequence[Stripe]) -> float:
    """The room left of the nodes that the names of the bands need."""
    if any(stripe.is_turned for stripe in stripes):
        return max(_turned_box(stripe).height() for stripe in stripes) + 3 + _MARGIN
    metrics = QFontMetricsF(font(SMALL))
    width = 0.0
    for stripe in stripes:
        room = 60.0
        while True:
            needed = metrics.boundingRect(QRectF(0, 0, room, 1e4), _FLAGS, stripe.name)
            if needed.height() < (_MOST_LINES + 0.5) * metrics.lineSpacing() or room > 200:
                break
            room += 10
        width = max(width, needed.width() + 20)
    return width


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
    in_order = [stripe for stripe, _ in placed if stripe.is_placed]
    placed.sort(key=lambda entry: entry[1].top())
    if in_order != [stripe for stripe, _ in placed if stripe.is_placed]:
        return []
    if any(a.bottom() > b.top() for (_, a), (_, b) in itertools.pairwise(placed)):
        return []
    left = whole.left() - gutter(stripes)
    width = whole.right() - left + _MARGIN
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


def _paint_turned_name(painter: QPainter, name: str, beside: QRectF) -> None:
    """Left of its stripe."""
    length = beside.height() + 2 * OVERHANG
    flags = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
    painter.save()
    painter.translate(beside.left() - 3, beside.center().y())
    painter.rotate(-90)
    painter.drawText(QRectF(-length / 2, -1e3, length, 1e3), flags | Qt.TextFlag.TextWordWrap, name)
    painter.restore()


def paint_stripes(painter: QPainter, placed: Placed, colours: Colours) -> None:
    width = gutter([stripe for stripe, _ in placed])
    for stripe, box in placed:
        if stripe.is_turned:
            box = box.adjusted(width - _MARGIN, 0, 0, 0)
        line = Qt.PenStyle.SolidLine if stripe.is_placed else Qt.PenStyle.DashLine
        painter.setPen(QPen(QColor(colours.line), 0.8, line))
        painter.setBrush(QColor(colours.stripe if stripe.is_placed else colours.paper))
        painter.drawRoundedRect(box, 8, 8)
        painter.setPen(QColor(colours.faint))
        painter.setFont(font(SMALL))
        if stripe.is_turned:
            _paint_turned_name(painter, stripe.name, box)
        else:
            room = QRectF(box.left() + 7, box.top(), width - 18, box.height())
            painter.drawText(room, _FLAGS, stripe.name)
