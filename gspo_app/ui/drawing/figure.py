"""Pictures as files. They are in the colours for paper, and say what they leave out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSize, QSizeF, Qt
from PySide6.QtGui import (
    QColor,
    QFontMetricsF,
    QImage,
    QPageSize,
    QPaintDevice,
    QPainter,
    QPdfWriter,
)
from PySide6.QtSvg import QSvgGenerator

from gspo_app.core.analysis.result import Result
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.drawing.rings import lay_out_groups
from gspo_app.core.drawing.routing import with_routes
from gspo_app.core.errors import check_whole
from gspo_app.ui.drawing.bands import paint_stripes, place_stripes
from gspo_app.ui.drawing.groups import paint_group_names, paint_groups, place_groups
from gspo_app.ui.drawing.latents import layout_sizes
from gspo_app.ui.drawing.pictures import (
    Look,
    first_view,
    layout_links,
    outline,
    result_picture,
    stripes_of,
)
from gspo_app.ui.drawing.routes import edge_shapes
from gspo_app.ui.drawing.shapes import (
    Picture,
    font,
    node_box,
    node_sizes,
    paint_legend,
    paint_variable,
)
from gspo_app.ui.drawing.strongest import shaping_edges
from gspo_app.ui.widgets.theme import LIGHT, image_bytes

_UNITS_AN_INCH = 96
_MOST_PIXELS = 120e6
_LONGEST_SIDE = 30_000
_LONGEST_PAGE = 14_000  # points; readers of PDF refuse more


class Figure(NamedTuple):
    size: QSizeF
    paint: Callable[[QPainter], None]

    def pixels(self, dpi: int) -> QSize:
        """The size of the PNG; less than `dpi` asks for where no viewer could open that."""
        width, height = self.size.width(), self.size.height()
        scale = min(
            dpi / _UNITS_AN_INCH,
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

    def to_image(self, dpi: int, clear: bool = False) -> QImage:
        check_whole("dpi", dpi, 30, 2400)
        image = QImage(self.pixels(dpi), QImage.Format.Format_ARGB32_Premultiplied)
        if image.isNull():
            raise MemoryError
        image.fill(Qt.GlobalColor.transparent)
        scale = image.width() / self.size.width()
        self._paint_on(image, scale, clear)
        density = round(scale * _UNITS_AN_INCH / 0.0254)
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
            svg.setSize(self.size.toSize())
            svg.setViewBox(QRectF(0, 0, self.size.width(), self.size.height()))
            self._paint_on(svg, 1.0, clear)
        else:
            shrink = min(1.0, _LONGEST_PAGE / 0.75 / max(self.size.width(), self.size.height()))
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


def graph_figure(picture: Picture, drawing: Drawing) -> Figure:
    sizes = node_sizes(picture.nodes, picture.ellipses)
    drawing = with_routes(drawing, sizes, picture.pairs)
    boxes = {name: node_box(drawing.positions[name], size) for name, size in sizes.items()}
    shapes = edge_shapes(picture.strokes, drawing, boxes, picture.ellipses)
    bounds = QRectF()
    groups = place_groups(picture.groups, boxes)
    stripes = place_stripes(picture.stripes, boxes)
    for box in [
        *(box.adjusted(-6, -6, 6, 6) for _, box in stripes),
        *(box.adjusted(-12, -12, 12, 12) for _, box in groups),
        *(box.adjusted(-16, -16, 16, 16) for box in boxes.values()),
        *(s.bounds for s in shapes),
    ]:
        bounds |= box
    width = math.ceil(max(bounds.width(), 520.0 if picture.legend else 0.0))
    zoom = max(1.0, width / 1100)  # of the legend, so that it stays readable under a wide graph
    legend = zoom * paint_legend(None, picture.legend, width / zoom, LIGHT)
    flags = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
    room = QRectF(12, legend / zoom + 2, width / zoom - 24, 200)
    caption = QFontMetricsF(font(11)).boundingRect(room, flags, picture.caption).height() + 4
    if picture.caption:
        legend += zoom * caption

    def paint(painter: QPainter) -> None:
        painter.save()
        painter.translate((width - bounds.width()) / 2 - bounds.left(), -bounds.top())
        paint_stripes(painter, stripes, LIGHT)
        paint_groups(painter, groups, LIGHT)
        for shape in shapes:
            shape.paint(painter, LIGHT)
        for shape in shapes:
            shape.paint_text(painter, LIGHT)
        for name, box in boxes.items():
            paint_variable(painter, picture, name, box, LIGHT)
        paint_group_names(painter, groups, LIGHT)
        painter.restore()
        painter.translate(0, bounds.height() + 4)
        painter.scale(zoom, zoom)
        paint_legend(painter, picture.legend, width / zoom, LIGHT)
        painter.setPen(QColor(LIGHT.faint))
        painter.setFont(font(11))
        painter.drawText(room, flags, picture.caption)

    return Figure(QSizeF(width, math.ceil(bounds.height() + legend + 14)), paint)


def draw_result(result: Result, graph: str, kind: str, dpi: int, all_links: bool = False) -> bytes:
    view = first_view(result)
    picture = result_picture(result, graph, Look(all_links=all_links), view)
    nodes, edges = outline(result, view)
    if len(picture.nodes) < len(nodes):
        nodes = list(picture.nodes)
        edges = list({stroke.edge.pair: stroke.edge for stroke in picture.strokes}.values())
        edges = [edge for edge in edges if edge.source != edge.target]
    elif not all_links:
        edges = shaping_edges(result, edges)
    bands = [stripe.members for stripe in stripes_of(result, view)]
    groups = [group.items for group in result.groups]
    links = layout_links(result, edges)
    drawing = lay_out_groups(layout_sizes(result, nodes), links, groups, bands=bands)
    return graph_figure(picture, drawing).to_bytes(kind, dpi)
