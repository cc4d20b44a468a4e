"""The correlations of the variables in use, as a heat map in which like ones stand together."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QHelpEvent, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip

from gspo_app.core.drawing.clustering import Clustering
from gspo_app.core.formats.exchange import Page
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figure, Figures, widths_for
from gspo_app.ui.drawing.shapes import SMALL, font
from gspo_app.ui.widgets.theme import LIGHT, Colours
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_CAPTION = "Blue is positive, red negative; a category shows only its strength."
_FIGURE_WIDTH = 640.0
_FOOT = 38.0  # for the caption
_BLOCK_NAMES = 230.0
_ON_LINE = Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip


def _line_height() -> float:
    return QFontMetricsF(font(SMALL)).height() - 4


def _elided(name: str, room: float) -> str:
    return QFontMetricsF(font(SMALL)).elidedText(name, Qt.TextElideMode.ElideMiddle, room)


def _cells(values: np.ndarray, colours: Colours) -> QImage:
    """A pixel for each pair."""
    paper, up, down = (
        np.array(list(bytes.fromhex(c[1:])), np.float32)
        for c in (colours.paper, colours.positive, colours.negative)
    )
    correlations = values.astype(np.float32)[:, :, None]
    pixels = paper + np.abs(correlations) * (np.where(correlations > 0, up, down) - paper)
    size = len(values)
    content = pixels.astype(np.uint8).tobytes()
    return QImage(content, size, size, 3 * size, QImage.Format.Format_RGB888).copy()


class HeatMap(Panel):
    figure_name = "correlations"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.setAccessibleName("Correlation heat map")
        self.names: tuple[str, ...] = ()
        self.values = np.zeros((0, 0))
        self._clustering: Clustering | None = None
        self._image = QImage()
        self.watch(self.document.summary_changed, context.theme.changed)

    def refresh(self) -> None:
        summary = self.document.summary
        self.names = ()
        if summary:
            self._clustering = Clustering(summary.moments.pairwise_correlations())
            self.names = tuple(summary.names[v] for v in self._clustering.order)
            self.values = self._clustering.correlations
            self._image = _cells(self.values, self.context.theme.colours)
        self.update()

    @property
    def has_figure(self) -> bool:
        return bool(self.names)

    def figures(self) -> Figures:
        image = _cells(self.values, LIGHT)

        def figure(page: Page) -> Figure:
            least, most = widths_for(page)
            width = min(max(_FIGURE_WIDTH, least), most)
            size = QSizeF(width, width + _FOOT)
            caption = _CAPTION if page.legend else ""
            paint = partial(self._paint, size=size, image=image, colours=LIGHT, caption=caption)
            return Figure(size, paint, page, _CAPTION)

        return figure

    def _square(self, size: QSizeF) -> tuple[QRectF, float]:
        """Where the cells go, and the room for the names beside them."""
        metrics = QFontMetricsF(font(SMALL))
        number = len(self.names)
        margin = top = min(130, max(map(metrics.horizontalAdvance, self.names[:100]))) + 12
        if min(size.width(), size.height() - _FOOT) - margin < number * _line_height():
            margin = min(_BLOCK_NAMES, size.width() / 3)
            top = 6
        side = min(size.width() - margin - 6, size.height() - top - _FOOT, 64 * number)
        return QRectF((size.width() - side + margin) / 2, top, side, side), margin - 10

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = self.context.theme.colours
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.paper))
            if self.names:
                caption = f"{_CAPTION} Point at a cell for its value."
                self._paint(painter, QSizeF(self.size()), self._image, colours, caption)

    def _paint(
        self, painter: QPainter, size: QSizeF, image: QImage, colours: Colours, caption: str
    ) -> None:
        align = Qt.AlignmentFlag
        square, room = self._square(size)
        step = square.width() / len(self.names)
        painter.drawImage(square, image)
        painter.setFont(font(SMALL))
        painter.setPen(QColor(colours.faint))
        foot = QRectF(4, square.bottom(), size.width() - 8, _FOOT)
        painter.drawText(foot, align.AlignCenter | Qt.TextFlag.TextWordWrap, caption)
        painter.setPen(QColor(colours.ink))
        if step < _line_height():
            self._name_blocks(painter, square, room)
            return
        for k, name in enumerate(self.names):
            painter.setPen(QColor(colours.ink))
            text = _elided(name, room)
            beside = QRectF(square.left() - room - 6, square.top() + k * step, room, step)
            painter.drawText(beside, _ON_LINE | align.AlignRight, text)
            if square.top() > room:
                painter.rotate(-90)
                above = QRectF(6 - square.top(), square.left() + k * step, room, step)
                painter.drawText(above, _ON_LINE, text)
                painter.rotate(90)
            for j, value in enumerate(self.values[k] if step > 38 else ()):
                painter.setPen(QColor(colours.paper if abs(value) > 0.65 else colours.ink))
                cell = QRectF(square.left() + j * step, square.top() + k * step, step, step)
                painter.drawText(cell, align.AlignCenter, f"{value:z.2f}")

    def _name_blocks(self, painter: QPainter, square: QRectF, room: float) -> None:
        """Where not every name fits, each cluster has a frame and the name of its most central."""
        assert self._clustering is not None
        step = square.width() / len(self.names)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for start, end, centre in self._clustering.blocks(math.ceil(_line_height() / step)):
            side = (end - start) * step
            corner = square.topLeft() + QPointF(start, start) * step
            painter.drawRect(QRectF(corner, QSizeF(side, side)))
            more = f" and {end - start - 1} more"
            name = _elided(self.names[centre], room - painter.fontMetrics().horizontalAdvance(more))
            beside = QRectF(square.left() - room - 6, corner.y(), room, side)
            painter.drawText(beside, _ON_LINE | Qt.AlignmentFlag.AlignRight, name + more)
            painter.drawLine(
                beside.topRight() + QPointF(3, 1), beside.bottomRight() + QPointF(3, -1)
            )

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and self.names:
            square = self._square(QSizeF(self.size()))[0]
            text = ""
            place = (event.pos().toPointF() - square.topLeft()) * len(self.names) / square.width()
            if 0 <= place.x() < len(self.names) and 0 <= place.y() < len(self.names):
                a, b = int(place.y()), int(place.x())
                text = f"{self.names[a]}\n{self.names[b]}\nr = {self.values[a, b]:.2f}"
            QToolTip.showText(event.globalPos(), w.tooltip(text), self)
            return True
        return super().event(event)
