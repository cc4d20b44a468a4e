"""Two small plots beside an adjusted figure. They paint the screen and files alike."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen, QPolygonF

from gspo_app.core.effects.effect import Effect
from gspo_app.core.regression.fragility import Fragility
from gspo_app.ui.drawing.axes import write
from gspo_app.ui.drawing.shapes import font
from gspo_app.ui.widgets.theme import Colours

Align = Qt.AlignmentFlag
_MOST_ROWS = 12
_MOST_NAMED = 3


def _fragility(effect: Effect) -> Fragility:
    assert effect.figure and effect.figure.fitted.fragility
    return effect.figure.fitted.fragility


def paint_fragility(painter: QPainter, effect: Effect, room: QRectF, colours: Colours) -> None:
    """Both axes are on a square-root scale, so that weak variables stay apart."""
    fragility = _fragility(effect)
    plot = room.adjusted(62, 44, -22, -42)
    shares = [
        2.5 * fragility.robustness,
        *(1.3 * s for r in fragility.rivals for s in r[1:3]),
        0.05,
    ]
    top = min(1.0, max(shares))

    def at(x: float, y: float) -> QPointF:
        across, up = np.sqrt(np.clip([x / top, y / top], 0, 1))
        return QPointF(plot.left() + across * plot.width(), plot.bottom() - up * plot.height())

    def line(offset: float, text: str, colour: str) -> None:
        box = QRectF(room.left() + 4, offset, room.width() - 8, 16)
        write(painter, box, text, colour, Align.AlignHCenter)

    line(room.top() + 4, "A hidden cause in the shaded part could erase the effect.", colours.ink)
    if fragility.rivals:
        line(room.top() + 21, "Dots are the measured variables, for scale.", colours.faint)
    line(room.bottom() - 20, f"Share of {effect.cause} that it explains", colours.faint)
    painter.save()
    painter.translate(room.left() + 12, plot.center().y())
    painter.rotate(-90)
    upright = QRectF(-plot.height() / 2 - 30, -8, plot.height() + 60, 16)
    write(painter, upright, f"Share of {effect.outcome}", colours.faint, Align.AlignHCenter)
    painter.restore()
    for tick in (t for t in (0, 0.01, 0.05, 0.1, 0.25, 0.5, 1) if t == 0 or top / 40 < t <= top):
        point = at(tick, tick)
        text = f"{tick:.0%}"
        painter.setPen(QPen(QColor(colours.line), 0.7))
        painter.drawLine(QLineF(point.x(), plot.top(), point.x(), plot.bottom()))
        painter.drawLine(QLineF(plot.left(), point.y(), plot.right(), point.y()))
        below = (point.x() - 20, plot.bottom() + 3)
        left = (plot.left() - 44, point.y() - 8)
        write(painter, QRectF(*below, 40, 16), text, colours.faint, Align.AlignHCenter)
        write(painter, QRectF(*left, 40, 16), text, colours.faint, Align.AlignRight)
    places = top * np.linspace(0.002, 1, 200) ** 2
    shade = QColor(colours.hidden)
    shade.setAlphaF(0.22)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(shade)
    painter.drawPolygon(QPolygonF([*map(at, places, fragility.erasing(places)), at(top, top)]))
    points = [at(*rival[1:3]) for rival in fragility.rivals]
    taken = list[QRectF]()
    painter.setBrush(QColor(colours.accent))
    for point in points:
        painter.drawEllipse(point, 3.2, 3.2)
    for rival, point in zip(fragility.rivals[:_MOST_NAMED], points, strict=False):
        width = min(120.0, QFontMetricsF(font(12)).horizontalAdvance(rival.name) + 2)
        box = QRectF(min(point.x() + 5, room.right() - width), point.y() - 17, width, 15)
        if not any(map(box.intersects, taken)):
            write(painter, box, rival.name, colours.ink, Align.AlignLeft)
            taken.append(box)


def _balance_tick_gap(top: float) -> float:
    if top < 0.7:
        return 0.1
    return 0.5 if top < 3 else top // 3


def paint_balance(painter: QPainter, effect: Effect, room: QRectF, colours: Colours) -> None:
    every = _fragility(effect).balance
    rows = every[: max(1, min(_MOST_ROWS, int((room.height() - 66) // 17)))]
    names = max(QFontMetricsF(font(12)).horizontalAdvance(row.name) for row in rows)
    plot = room.adjusted(min(names, 0.35 * room.width()) + 22, 44, -22, -22)
    step = min(24.0, plot.height() / len(rows))
    top = 1.05 * max(0.3, *(value for row in rows for value in row[1:]))
    legend = "○ unadjusted   ● adjusted"
    if rows != every:
        legend += "   (the largest)"
    texts = {
        "How much the groups differ, in standard deviations": colours.ink,
        legend: colours.faint,
    }
    for k, (text, colour) in enumerate(texts.items()):
        box = QRectF(room.left() + 4, room.top() + 4 + 17 * k, room.width() - 8, 16)
        write(painter, box, text, colour, Align.AlignHCenter)
    bottom = plot.top() + step * len(rows)
    for tick in np.arange(0, top, _balance_tick_gap(top)).tolist():
        x = plot.left() + plot.width() * tick / top
        painter.setPen(QPen(QColor(colours.line), 0.7))
        painter.drawLine(QLineF(x, plot.top(), x, bottom))
        box = QRectF(x - 20, bottom + 3, 40, 16)
        write(painter, box, f"{tick:.3g}", colours.faint, Align.AlignHCenter)
    for k, (name, *values) in enumerate(rows):
        y = plot.top() + step * (k + 0.5)
        box = QRectF(room.left() + 4, y - 8, plot.left() - room.left() - 14, 16)
        write(painter, box, name, colours.ink, Align.AlignRight)
        points = [QPointF(plot.left() + plot.width() * value / top, y) for value in values]
        painter.setPen(QPen(QColor(colours.accent), 1.2))
        painter.drawLine(points[0], points[1])
        for point, fill in zip(points, (colours.paper, colours.accent), strict=True):
            painter.setBrush(QColor(fill))
            painter.drawEllipse(point, 3.5, 3.5)
