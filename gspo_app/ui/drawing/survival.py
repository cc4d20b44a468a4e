"""Kaplan-Meier curves for the groups of a cause. They paint the screen and files alike."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import count
from gspo_app.ui.drawing.axes import round_ticks, write
from gspo_app.ui.widgets.theme import Colours

Align = Qt.AlignmentFlag
_LINE = 15.0
_MOST_STEPS = 600
_DASHES = ((), (4, 2), (1, 1.5))


def _pen(number: int, colours: Colours) -> QPen:
    """The lines differ in their dashes too, for grey print."""
    pen = QPen(QColor((colours.accent, colours.hidden, colours.good, colours.ink)[number % 4]), 1.8)
    if dashes := _DASHES[number % 3]:
        pen.setDashPattern(list(dashes))
    return pen


def paint_survival(painter: QPainter, effect: Effect, room: QRectF, colours: Colours) -> None:
    assert effect.figure and effect.follow_up
    curves = effect.figure.fitted.survival
    follow_up = effect.follow_up
    plot = room.adjusted(50, 32 + _LINE * len(curves), -22, -42)
    longest = max(curve.times[-1] for curve in curves) or 1.0
    lowest = min(curve.shares[-1] for curve in curves)
    bottom = 0.0 if lowest < 0.6 else 1 - 1.25 * max(1 - lowest, 0.004)

    def at(time: float, share: float) -> QPointF:
        down = (1 - share) / (1 - bottom)
        return QPointF(
            plot.left() + plot.width() * time / longest, plot.top() + plot.height() * down
        )

    def centred(top: float, text: str, colour: str) -> None:
        box = QRectF(room.left() + 4, top, room.width() - 8, 16)
        write(painter, box, text, colour, Align.AlignHCenter)

    title = f"Share without {follow_up.flag} = {follow_up.level} (Kaplan-Meier, nothing held fixed)"
    centred(room.top() + 4, title, colours.ink)
    centred(room.bottom() - 20, str(follow_up.duration), colours.faint)
    for time in round_ticks(0, longest, 6):
        x = at(time, 1).x()
        painter.setPen(QPen(QColor(colours.line), 0.7))
        painter.drawLine(QLineF(x, plot.top(), x, plot.bottom()))
        box = QRectF(x - 30, plot.bottom() + 3, 60, 16)
        write(painter, box, f"{time:g}", colours.faint, Align.AlignHCenter)
    for percent in round_ticks(100 * bottom, 100, 5):
        y = at(0, percent / 100).y()
        painter.setPen(QPen(QColor(colours.line), 0.7))
        painter.drawLine(QLineF(plot.left(), y, plot.right(), y))
        box = QRectF(plot.left() - 48, y - 8, 44, 16)
        write(painter, box, f"{percent:g}%", colours.faint, Align.AlignRight)
    for number, curve in enumerate(curves):
        steps = np.unique(np.linspace(0, len(curve.times) - 1, _MOST_STEPS).round().astype(int))
        times = curve.times[steps].repeat(2)[1:]
        shares = curve.shares[steps].repeat(2)[:-1]
        middle = room.top() + 30 + _LINE * number
        painter.setPen(_pen(number, colours))
        painter.drawPolyline(QPolygonF(list(map(at, times.tolist(), shares.tolist()))))
        painter.drawLine(QLineF(plot.left(), middle, plot.left() + 26, middle))
        text = f"{effect.cause} {curve.label}: {count(curve.events, 'event')} in {curve.cases:,}"
        box = QRectF(plot.left() + 34, middle - 8, plot.width() - 34, 16)
        write(painter, box, text, colours.ink, Align.AlignLeft)
