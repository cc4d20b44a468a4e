"""The icons of the tool bar, drawn in the colours of the theme."""

from __future__ import annotations

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QIcon, QPainter, QPen, QPixmap, QPolygonF

from gspo_app.ui.widgets.theme import Colours

SIZE = 18
_SHARPNESS = 4
# Each icon's lines on a square of SIZE.
_LINES: dict[str, list[list[tuple[float, float]]]] = {
    "open": [
        [(2, 14.5), (2, 3.5), (6.5, 3.5), (8, 5.5), (14, 5.5), (14, 8)],
        [(2, 14.5), (4.5, 8), (16.5, 8), (14, 14.5), (2, 14.5)],
    ],
    "run": [[(5, 3), (15, 9), (5, 15), (5, 3)]],
    "stop": [[(4, 4), (14, 4), (14, 14), (4, 14), (4, 4)]],
    "export": [
        [(3, 10), (3, 15), (15, 15), (15, 10)],
        [(9, 11.5), (9, 2.5)],
        [(5.5, 6), (9, 2.5), (12.5, 6)],
    ],
}
_FILLS = {"run": "good", "stop": "negative"}


def icon(name: str, colours: Colours) -> QIcon:
    pixmap = QPixmap(SIZE * _SHARPNESS, SIZE * _SHARPNESS)
    pixmap.fill(Qt.GlobalColor.transparent)
    colour = QColor(getattr(colours, _FILLS.get(name, "ink")))
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.scale(_SHARPNESS, _SHARPNESS)
        painter.setPen(QPen(colour, 1.5, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin))
        painter.setBrush(colour)
        for line in _LINES[name]:
            draw = painter.drawPolygon if name in _FILLS else painter.drawPolyline
            draw(QPolygonF([QPointF(*point) for point in line]))
    return QIcon(pixmap)
