"""Graphs as figures: one, or several with the same positions, at the width of a page's columns."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from PySide6.QtCore import QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter

from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.core.drawing.routing import with_routes
from gspo_app.core.formats.exchange import Page
from gspo_app.core.formats.runs import View
from gspo_app.core.results.result import Result
from gspo_app.ui.drawing.bands import OVERHANG, gutter, narrowest, paint_stripes, place_stripes
from gspo_app.ui.drawing.figure import Figure, widths_for
from gspo_app.ui.drawing.pictures import Look, legend_of, result_picture
from gspo_app.ui.drawing.placing import Plan, outline
from gspo_app.ui.drawing.routes import edge_shapes
from gspo_app.ui.drawing.shapes import (
    SMALL,
    Picture,
    font,
    node_box,
    paint_held,
    paint_legend,
    paint_variable,
)
from gspo_app.ui.drawing.strongest import shaping_edges
from gspo_app.ui.widgets.theme import LIGHT

_MARGIN = 4.0
_SIDES = (22.0, 40.0, 70.0)  # of a panel's width, for curves and signs beside the outer nodes
_FEW_NODES = 8  # so few are rearranged rather than have their panels below each other
_BETWEEN = 16.0  # panels
_TITLE = 26.0
_LEAST_GAP = (32.0, 14.0)  # between nodes that are moved closer
_LEGEND_WIDTHS = (520.0, 1100.0)  # on a screen: the least, and that from which its letters grow
_WRAPPED = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap


class _Scene:
    """A picture at its places."""

    def __init__(self, picture: Picture, drawing: Drawing, span: Point | None) -> None:
        sizes = picture.sizes
        drawing = with_routes(drawing, sizes, picture.pairs, span)
        self.picture = picture
        self.boxes = {name: node_box(drawing.positions[name], size) for name, size in sizes.items()}
        self.edges = edge_shapes(picture.strokes, drawing, self.boxes, picture.ellipses)
        self.stripes = place_stripes(picture.stripes, self.boxes)

    @property
    def parts(self) -> list[QRectF]:
        stripes = [box.adjusted(0, -OVERHANG, 0, OVERHANG) for _, box in self.stripes]
        return [*self.boxes.values(), *stripes, *(edge.bounds for edge in self.edges)]

    def paint(self, painter: QPainter) -> None:
        paint_stripes(painter, self.stripes, LIGHT)
        for edge in self.edges:
            edge.paint(painter, LIGHT)
        for name, box in self.boxes.items():
            paint_variable(painter, self.picture, name, box, LIGHT)
        for edge in self.edges:
            edge.paint_marks(painter, LIGHT)
            edge.paint_text(painter, LIGHT)
        for name in self.picture.held:
            paint_held(painter, self.boxes[name], LIGHT)


class _Panels(NamedTuple):
    scenes: list[_Scene]
    bounds: QRectF  # of each
    columns: int
    is_rearranged: bool = False

    @classmethod
    def of(
        cls, pictures: Sequence[Picture], drawing: Drawing, columns: int, span: Point | None = None
    ) -> _Panels:
        scenes = [_Scene(picture, drawing, span) for picture in pictures]
        bounds = QRectF()
        for part in (part for scene in scenes for part in scene.parts):
            bounds |= part
        return cls(scenes, bounds.adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN), columns)

    @property
    def width(self) -> float:
        return self.columns * (self.bounds.width() + _BETWEEN) - _BETWEEN


def _squeezed(drawing: Drawing, sizes: Mapping[str, Point], width: float) -> Drawing | None:
    """The same arrangement with narrower gaps. None if its nodes would then touch."""
    places = {name: drawing.positions[name] for name in sizes}
    pairs = list(itertools.combinations(sizes, 2))
    factor = 1.0
    for a, b in pairs:
        if distance := abs(places[a][0] - places[b][0]):
            factor = min(factor, (width - (sizes[a][0] + sizes[b][0]) / 2) / distance)
    moved = {name: (x * factor, y) for name, (x, y) in places.items()}

    def touch(a: str, b: str) -> bool:
        gaps = (abs(moved[a][k] - moved[b][k]) - (sizes[a][k] + sizes[b][k]) / 2 for k in (0, 1))
        return all(gap < least for gap, least in zip(gaps, _LEAST_GAP, strict=True))

    if factor <= 0 or any(itertools.starmap(touch, pairs)):
        return None
    return Drawing(moved, {})


def _attempts(pictures: Sequence[Picture], drawing: Drawing, width: float) -> Iterator[_Panels]:
    """Ever larger changes: narrower gaps, a new arrangement, and panels below each other."""
    plan = Plan.of_pictures(pictures)
    sizes = plan.sizes
    boxes = {name: node_box(drawing.positions[name], size) for name, size in sizes.items()}
    stripes = [stripe for stripe, _ in place_stripes(plan.stripes, boxes)]

    def rerouted(placed: Drawing, columns: int) -> _Panels:
        left, _, right, _ = placed.bounds(sizes)
        return _Panels.of(pictures, placed, columns, (left - 6, right + 6))

    for columns in dict.fromkeys((len(pictures), 1)):
        yield _Panels.of(pictures, drawing, columns)
        rooms = [(width + _BETWEEN) / columns - _BETWEEN - sides for sides in _SIDES]
        for room in rooms:
            if squeezed := _squeezed(drawing, sizes, room - gutter(stripes)):
                yield rerouted(squeezed, columns)
        if columns > 1 and len(sizes) > _FEW_NODES:
            continue
        for room in rooms:
            yield rerouted(plan.narrow(room), columns)._replace(is_rearranged=True)


def _fitted(pictures: Sequence[Picture], drawing: Drawing, width: float) -> _Panels:
    panels = _Panels.of(pictures, drawing, len(pictures))
    if panels.width <= width:
        return panels
    pictures = [replace(picture, stripes=narrowest(picture.stripes)) for picture in pictures]
    for panels in _attempts(pictures, drawing, width):
        if panels.width <= width:
            break
    return panels


class _Foot:
    """The legend, above the caption."""

    def __init__(self, pictures: Sequence[Picture], width: float, zoom: float) -> None:
        self._keys = legend_of(pictures)
        self._caption = pictures[0].caption
        self._width = width / zoom
        self._zoom = zoom
        top = paint_legend(None, self._keys, self._width, LIGHT) + 2
        self._room = QRectF(_MARGIN, top, self._width - 2 * _MARGIN, 1e4)
        text = QFontMetricsF(font(SMALL)).boundingRect(self._room, _WRAPPED, self._caption)
        self.height = zoom * (top + text.height() + 2 * _MARGIN)

    def paint(self, painter: QPainter) -> None:
        painter.scale(self._zoom, self._zoom)
        paint_legend(painter, self._keys, self._width, LIGHT)
        painter.setPen(QColor(LIGHT.ink))
        painter.setFont(font(SMALL))
        painter.drawText(self._room, _WRAPPED, self._caption)


def _paint_title(painter: QPainter, box: QRectF, title: str) -> None:
    letters = QFont(font(SMALL))
    letters.setBold(True)
    text = QFontMetricsF(letters).elidedText(title, Qt.TextElideMode.ElideMiddle, box.width())
    painter.setFont(letters)
    painter.setPen(QColor(LIGHT.ink))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def graph_figure(
    pictures: Sequence[Picture], drawing: Drawing, page: Page, titles: Sequence[str] = ()
) -> Figure:
    """The first picture gives the caption."""
    least, most = widths_for(page)
    panels = _fitted(pictures, drawing, most)
    bounds = panels.bounds
    title = _TITLE if titles else 0.0
    height = (title + bounds.height()) * len(pictures) / panels.columns
    if least and height > least:  # a tall figure does with the smallest letters
        least = most
    width = max(least, panels.width)
    zoom = 1.0
    if math.isinf(most) and page.legend:
        width = max(width, _LEGEND_WIDTHS[0])
        zoom = max(1.0, width / _LEGEND_WIDTHS[1])
    foot = _Foot(pictures, width, zoom) if page.legend else None
    cell = QSizeF((width + _BETWEEN) / panels.columns - _BETWEEN, title + bounds.height())

    def paint(painter: QPainter) -> None:
        for k, scene in enumerate(panels.scenes):
            row, column = divmod(k, panels.columns)
            painter.save()
            painter.translate(column * (cell.width() + _BETWEEN), row * cell.height())
            if titles:
                _paint_title(painter, QRectF(0, 0, cell.width(), title), titles[k])
            painter.translate(cell.width() / 2 - bounds.center().x(), title - bounds.top())
            scene.paint(painter)
            painter.restore()
        if foot:
            painter.translate(0, height + _MARGIN)
            foot.paint(painter)

    size = QSizeF(width, height + (foot.height if foot else 0))
    return Figure(size, paint, page, pictures[0].caption, panels.is_rearranged)


def result_figure(result: Result, graph: str, page: Page, all_links: bool = False) -> Figure:
    """As the window would first show it."""
    view = View()
    picture = result_picture(result, graph, Look(all_links=all_links), view)
    nodes, edges = outline(result, view)
    if len(picture.nodes) < len(nodes):
        nodes = list(picture.nodes)
        edges = [stroke.edge for stroke in picture.strokes]
    elif not all_links:
        edges = shaping_edges(result, edges)
    return graph_figure([picture], Plan.of(result, view, nodes, edges).lay_out(), page)
