"""Pictures as files. They are in the colours for paper, and have a size on the page."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import (
    QImage,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
)
from PySide6.QtSvg import QSvgGenerator

from gspo_app.core.errors import check_whole
from gspo_app.core.formats.exchange import WIDTHS, Page
from gspo_app.ui.drawing.shapes import (
    SMALL,
)
from gspo_app.ui.widgets.theme import image_bytes

SMALLEST_POINTS = 7.05  # of the smallest letters in print: 7, and some room for rounding
LARGEST_POINTS = 9.0
_UNITS_AN_INCH = 96
_MOST_PIXELS = 120e6
_LONGEST_SIDE = 30_000
_LONGEST_PAGE = 14_000  # points; readers of PDF refuse more


def widths_for(page: Page) -> tuple[float, float]:
    """The least and the greatest width of a figure, in its own units, that suit its letters."""
    millimetres = WIDTHS[page.width]
    if millimetres is None:
        return 0.0, math.inf
    points = millimetres / 25.4 * 72
    return points * SMALL / LARGEST_POINTS, points * SMALL / SMALLEST_POINTS


class Figure(NamedTuple):
    size: QSizeF  # in the units that it paints in
    paint: Callable[[QPainter], None]
    page: Page = Page()
    caption: str = ""
    is_rearranged: bool = False  # to fit the page

    @property
    def _scale(self) -> float:
        """From its own units to 96ths of an inch."""
        millimetres = WIDTHS[self.page.width]
        return millimetres / 25.4 * _UNITS_AN_INCH / self.size.width() if millimetres else 1.0

    @property
    def millimetres(self) -> QSizeF:
        return self.size * (self._scale * 25.4 / _UNITS_AN_INCH)

    @property
    def smallest_points(self) -> float:
        return SMALL * self._scale * 72 / _UNITS_AN_INCH

    def pixels(self, dpi: int) -> QSize:
        """The size of the PNG; less than `dpi` asks for where no viewer could open that."""
        width, height = self.size.width(), self.size.height()
        scale = min(
            self._scale * dpi / _UNITS_AN_INCH,
            (_MOST_PIXELS / width / height) ** 0.5,
            _LONGEST_SIDE / max(width, height),
        )
        return QSize(math.ceil(width * scale), math.ceil(height * scale))

    def _paint_on(self, device: QPaintDevice, scale: float, clear: bool) -> None:
        with QPainter(device) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.Antialiasing | QPainter.RenderHint.TextAntialiasing
            )
            painter.scale(scale, scale)
            if not clear:
                painter.fillRect(
                    QRectF(0, 0, self.size.width() + 1, self.size.height() + 1),
                    Qt.GlobalColor.white,
                )
            self.paint(painter)

    def fitted_into(self, room: QSize) -> QImage:
        size = self.size.scaled(QSizeF(room), Qt.AspectRatioMode.KeepAspectRatio)
        image = QImage(size.toSize().expandedTo(QSize(1, 1)), QImage.Format.Format_RGB32)
        self._paint_on(image, size.width() / self.size.width(), clear=False)
        return image

    def to_image(self, dpi: int, clear: bool = False) -> QImage:
        check_whole("dpi", dpi, 30, 2400)
        image = QImage(self.pixels(dpi), QImage.Format.Format_ARGB32_Premultiplied)
        if image.isNull():
            raise MemoryError
        image.fill(Qt.GlobalColor.transparent)
        scale = image.width() / self.size.width()
        self._paint_on(image, scale, clear)
        density = round(1000 * image.width() / self.millimetres.width())
        image.setDotsPerMeterX(density)
        image.setDotsPerMeterY(density)
        return image

    def to_bytes(self, kind: str, dpi: int = 300, clear: bool = False) -> bytes:
        if kind == "png":
            return image_bytes(self.to_image(dpi, clear), "png")
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        if kind == "svg":
            svg = QSvgGenerator()
            svg.setOutputDevice(buffer)
            svg.setTitle("GSPo")
            svg.setDescription("")
            svg.setResolution(_UNITS_AN_INCH)
            svg.setSize((self.size * self._scale).toSize())
            svg.setViewBox(QRectF(0, 0, self.size.width(), self.size.height()))
            self._paint_on(svg, 1.0, clear)
        else:
            shrink = min(
                self._scale, _LONGEST_PAGE / 0.75 / max(self.size.width(), self.size.height())
            )
            pdf = QPdfWriter(buffer)
            pdf.setResolution(_UNITS_AN_INCH)
            page = self.size * (0.75 * shrink)
            pdf.setPageSize(
                QPageSize(page, QPageSize.Unit.Point, "", QPageSize.SizeMatchPolicy.ExactMatch)
            )
            pdf.setPageMargins(QMarginsF())
            self._paint_on(pdf, shrink, clear)
        content = bytes(buffer.data().data())
        if kind == "svg":  # for readers who lack our font
            content = re.sub(
                rb' font-family="([^"]*)"', rb""" font-family="'\1',sans-serif" """, content
            )
        return content


Figures = Callable[[Page], Figure]  # what a tab has on show, at any width
