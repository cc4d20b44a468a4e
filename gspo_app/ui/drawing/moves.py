"""Which variables move under which condition, as a grid. It paints the screen and files alike."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from gspo_app.core.analysis.targets import Targets
from gspo_app.core.results.result import Result
from gspo_app.ui.drawing.axes import Align, write
from gspo_app.ui.drawing.figure import Figure
from gspo_app.ui.drawing.shapes import font
from gspo_app.ui.widgets.theme import LIGHT, Colours

_WIDE, _HIGH = 32.0, 24.0  # the size of a cell
_LONGEST = 150.0  # the most room for a name
_MOST = 60  # variables
_CAPTION = "Shifts from the reference, in standard deviations. A frame marks a target."


def _move_text(move: float) -> str:
    if not move:
        return ""
    decimals = 1 if abs(move) < 9.95 else 0
    return f"{move:.{decimals}f}".replace("-", "−")


def moves_figure(targets: Targets, colours: Colours) -> Figure:
    """For a wide table, it shows only the variables that move most."""
    moves = targets.moves
    metrics = QFontMetricsF(font(12))
    variables = np.sort(np.argsort(-np.abs(moves).max(axis=0), kind="stable")[:_MOST]).tolist()
    names = [targets.names[v] for v in variables]
    left, top = (
        min(_LONGEST, max(map(metrics.horizontalAdvance, labels))) + 14
        for labels in (targets.conditions, names)
    )
    width = max(left + _WIDE * len(names) + 6, metrics.horizontalAdvance(_CAPTION) + 16)
    bottom = top + _HIGH * len(moves)

    def paint_cell(painter: QPainter, box: QRectF, move: float, is_target: bool) -> None:
        fill = QColor(colours.positive if move > 0 else colours.negative)
        fill.setAlphaF(min(0.55, 0.1 + 0.15 * abs(move)) if move else 0.0)
        painter.setBrush(fill)
        painter.setPen(
            QPen(QColor(colours.ink if is_target else colours.line), 2 if is_target else 0.5)
        )
        painter.drawRect(box.adjusted(1, 1, -1, -1))
        write(painter, box, _move_text(move), colours.ink, Align.AlignHCenter)

    def paint(painter: QPainter) -> None:
        for column, name in enumerate(names):
            painter.save()
            painter.translate(left + _WIDE * column, top - 4)
            painter.rotate(-90)
            write(painter, QRectF(0, 0, top - 8, _WIDE), name, colours.ink, Align.AlignLeft)
            painter.restore()
        for k, (condition, acted_on) in enumerate(targets.found.items()):
            y = top + _HIGH * k
            write(painter, QRectF(2, y, left - 8, _HIGH), condition, colours.ink, Align.AlignRight)
            for column, (v, name) in enumerate(zip(variables, names, strict=True)):
                box = QRectF(left + _WIDE * column, y, _WIDE, _HIGH)
                paint_cell(painter, box, float(moves[k, v]), name in acted_on)
        box = QRectF(6, bottom + 4, width - 8, 20)
        write(painter, box, _CAPTION, colours.faint, Qt.AlignmentFlag.AlignLeft)

    return Figure(QSizeF(width, bottom + 28), paint)


def moves_svg(result: Result) -> bytes:
    """Empty without conditions."""
    if not result.summary.conditions:
        return b""
    return moves_figure(result.warrants.targets, LIGHT).to_bytes("svg", 96)
