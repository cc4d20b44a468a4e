"""Text and ticks for the small plots that we paint ourselves."""

from __future__ import annotations

import math
from collections.abc import Iterable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from gspo_app.core.effects.numbers import number_text, short_text
from gspo_app.ui.drawing.shapes import font

Align = Qt.AlignmentFlag
_MOST_TICKS = 6


def write(painter: QPainter, box: QRectF, text: str, colour: str, flags: Qt.AlignmentFlag) -> None:
    """On one line, shortened to fit."""
    painter.setFont(font(12))
    painter.setPen(QColor(colour))
    text = QFontMetricsF(font(12)).elidedText(text, Qt.TextElideMode.ElideMiddle, box.width())
    painter.drawText(box, flags | Align.AlignVCenter, text)


def range_for(marks: Iterable[Iterable[float]]) -> tuple[float, float]:
    """The ends of an axis that shows 0 and every finite value, with a margin."""
    values = [0.0, *(value for own in marks for value in own if math.isfinite(value))]
    margin = 0.05 * (max(values) - min(values)) or 1.0
    return min(values) - margin, max(values) + margin


def round_ticks(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / most
    decade = 10.0 ** math.floor(math.log10(rough))
    step = min(k * decade for k in (1, 2, 5, 10) if k * decade >= rough)
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]


def _ratio_ticks(low: float, high: float, most: int) -> list[float]:
    """The logarithms of round ratios."""
    if high - low < 1:
        return [math.log(tick) for tick in round_ticks(math.exp(low), math.exp(high), most)]
    if high - low < 2.5:
        return [
            math.log(r)
            for r in (0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)
            if low <= math.log(r) <= high
        ]
    step = math.log(2) * math.ceil((high - low) / most / math.log(2))
    return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def ticks_for(low: float, high: float, is_ratio: bool, room: float) -> dict[float, str]:
    """At least two if they fit at all. The ends and the ticks of ratios are their logarithms."""
    metrics = QFontMetricsF(font(13))
    widest = max(metrics.horizontalAdvance(number_text(end)) for end in (low, high))
    most = max(2, min(_MOST_TICKS, int(room / (widest + 12))))
    find = _ratio_ticks if is_ratio else round_ticks
    while len(ticks := find(low, high, most)) < 2 and most < _MOST_TICKS:
        most += 1
    return {tick: short_text(math.exp(tick) if is_ratio else tick) for tick in ticks}
