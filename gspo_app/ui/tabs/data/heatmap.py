"""The correlations of the variables in use, as a heat map."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip

from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_CAPTION = (
    "Blue is positive, red negative; a category shows only its strength. Point at a cell for its "
    "value."
)


class HeatMap(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.setAccessibleName("Correlation heat map")
        self.names: tuple[str, ...] = ()
        self.values = np.zeros((0, 0))
        self._image = QImage()
        self.watch(self.document.summary_changed, context.theme.changed)

    def refresh(self) -> None:
        summary = self.document.summary
        colours = self.context.theme.colours
        self.names = summary.names if summary else ()
        if summary:
            self.values = summary.moments.pairwise_correlations()
            paper, up, down = (
                np.array(list(bytes.fromhex(c[1:])), np.float32)
                for c in (colours.paper, colours.positive, colours.negative)
            )
            correlations = self.values.astype(np.float32)[:, :, None]
            pixels = (
                paper + np.abs(correlations) * (np.where(correlations > 0, up, down) - paper)
            ).astype(np.uint8)
            size = len(self.names)
            self._image = QImage(
                pixels.tobytes(), size, size, 3 * size, QImage.Format.Format_RGB888
            ).copy()
        self.update()

    def _square(self) -> tuple[QRectF, int]:
        """Where the cells go, and the room for the names beside them."""
        metrics = self.fontMetrics()
        size = len(self.names)
        margin = min(130, max(map(metrics.horizontalAdvance, self.names[:100]))) + 12
        if min(self.width(), self.height() - 30) - margin < size * (metrics.height() - 3):
            margin = 6
        side = min(self.width() - margin - 6, self.height() - margin - 30, 64 * size)
        return QRectF((self.width() - side + margin) / 2, margin, side, side), margin - 10

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = self.context.theme.colours
        align = Qt.AlignmentFlag
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.paper))
            if not self.names:
                return
            square, room = self._square()
            step = square.width() / len(self.names)
            painter.drawImage(square, self._image)
            painter.setPen(QColor(colours.faint))
            painter.drawText(
                self.rect().adjusted(0, 0, 0, -6), align.AlignBottom | align.AlignHCenter, _CAPTION
            )
            for k, name in enumerate(self.names if room > 0 else ()):
                painter.setPen(QColor(colours.ink))
                text = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, room)
                flags = align.AlignVCenter | Qt.TextFlag.TextDontClip
                painter.drawText(
                    QRectF(square.left() - room - 6, square.top() + k * step, room, step),
                    flags | align.AlignRight,
                    text,
                )
                painter.rotate(-90)
                painter.drawText(
                    QRectF(6 - square.top(), square.left() + k * step, room, step), flags, text
                )
                painter.rotate(90)
                for j, value in enumerate(self.values[k] if step > 36 else ()):
                    painter.setPen(QColor(colours.paper if abs(value) > 0.65 else colours.ink))
                    cell = QRectF(square.left() + j * step, square.top() + k * step, step, step)
                    painter.drawText(cell, align.AlignCenter, f"{value:z.2f}")

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and self.names:
            square = self._square()[0]
            text = ""
            place = (event.pos().toPointF() - square.topLeft()) * len(self.names) / square.width()
            if 0 <= place.x() < len(self.names) and 0 <= place.y() < len(self.names):
                a, b = int(place.y()), int(place.x())
                text = f"{self.names[a]}\n{self.names[b]}\nr = {self.values[a, b]:.2f}"
            QToolTip.showText(event.globalPos(), w.tooltip(text), self)
            return True
        return super().event(event)
