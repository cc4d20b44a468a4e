"""One effect in each of its groups, as points with their intervals."""

from __future__ import annotations

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.further_wording import level_label
from gspo_app.core.effects.phrases import Phrases
from gspo_app.ui.drawing.axes import Align, range_for, ticks_for, write
from gspo_app.ui.drawing.shapes import font
from gspo_app.ui.widgets.theme import Colours

_ROW = 24.0
_TOP = 61.0
_FOOT = 24.0


def groups_height(effect: Effect) -> float:
    return _TOP + _ROW * len(effect.groups) + _FOOT


def paint_groups(painter: QPainter, effect: Effect, room: QRectF, colours: Colours) -> None:
    groups = effect.subgroups
    assert groups is not None
    figures = [figure.leading for figure in groups.figures.values()]
    phrases = Phrases(figures[0])
    labels = [level_label(groups, level) for level in groups.figures]
    marks = [[phrases.scaled(v) for v in (*own.interval, own.estimate)] for own in figures]
    low, high = range_for(marks)

    widest = max(map(QFontMetricsF(font(12)).horizontalAdvance, labels))
    plot = room.adjusted(min(widest, 0.4 * room.width()) + 22, _TOP, -22, -_FOOT)
    step = min(_ROW, plot.height() / len(figures))
    bottom = plot.top() + step * len(figures)

    def at(value: float) -> float:
        return plot.left() + plot.width() * (min(max(value, low), high) - low) / (high - low)

    scale = f"{phrases.ratio.title()} ratios" if phrases.ratio else "Estimates"
    if phrases.unit and not phrases.ratio:
        scale += f" in {phrases.unit}"
    texts = {
        f"{phrases.cause} and {phrases.subject}": colours.ink,
        f"by {groups.name}": colours.ink,
        f"{scale}, {phrases.step}, with 95% intervals": colours.faint,
    }
    for k, (text, colour) in enumerate(texts.items()):
        box = QRectF(room.left() + 4, room.top() + 4 + 17 * k, room.width() - 8, 16)
        write(painter, box, text, colour, Align.AlignHCenter)
    for tick, text in ticks_for(low, high, bool(phrases.ratio), plot.width()).items():
        painter.setPen(QColor(colours.faint if abs(tick) <= 1e-12 * high else colours.line))
        painter.drawLine(QLineF(at(tick), plot.top(), at(tick), bottom))
        box = QRectF(at(tick) - 40, bottom + 3, 80, 16)
        write(painter, box, text, colours.faint, Align.AlignHCenter)
    for k, (text, (least, greatest, estimate)) in enumerate(zip(labels, marks, strict=True)):
        y = plot.top() + step * (k + 0.5)
        box = QRectF(room.left() + 4, y - 8, plot.left() - room.left() - 14, 16)
        write(painter, box, text, colours.ink, Align.AlignRight)
        painter.setPen(QPen(QColor(colours.accent), 1.8))
        painter.drawLine(QLineF(at(least), y, at(greatest), y))
        painter.setBrush(QColor(colours.accent))
        painter.drawEllipse(QPointF(at(estimate), y), 3.5, 3.5)
