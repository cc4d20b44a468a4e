"""Nodes, edges and the legend as shapes that paint themselves, on the screen or into a file."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontInfo,
    QFontMetricsF,
    QPainter,
    QPainterPath,
    QPen,
    QPolygonF,
)

from gspo_app.core.drawing.graphviz import Point
from gspo_app.core.graphs.mixed import BIDIRECTED, ENDS, Edge
from gspo_app.core.graphs.orientation import ARROW, CIRCLE
from gspo_app.ui.widgets.theme import Colours

SOLID = ()
DASHED = (4.0, 2.6)
DOTTED = (1.0, 2.4)
DASH_DOT = (6.0, 2.0, 1.0, 2.0)
RISES, FALLS, BENT = BADGES = ("+", "−", "~")  # as the text of a stroke, these are drawn as symbols
_BADGE = 13.0
_JOINTS = re.compile(r"(?<=[ _./])(?![0-9 ])|(?<=[a-z])(?=[A-Z])|(?<= )(?=[0-9])")
_BAR = ((1, 1.1), (1, -1.1), (-1, -1.1), (-1, 1.1))  # its corners, across and along a line
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


@dataclass(frozen=True)
class Stroke:
    """How an edge is drawn. `colour` names a field of `Colours`."""

    edge: Edge
    colour: str = "ink"
    dashes: tuple[float, ...] = SOLID
    width: float = 1.4
    opacity: float = 1.0
    text: str = ""
    hollow: bool = False  # its arrowheads are open: the direction is not established
    circled: bool = True  # else an end without a mark is plain
    doubled: bool = False  # a second arrowhead: its source is a cause
    is_lead: bool = False  # that second arrowhead is open
    bare: bool = False  # it has no marks, as a sample of a line
    barred: bool = False  # a bar across its tail: no hidden cause can share it
    stands_for: tuple[str, str] | None = None  # in a folded series: the nodes of its edge

    @property
    def key(self) -> tuple[str, str]:
        """The pair that a click on it selects."""
        return self.stands_for or self.edge.pair

    @classmethod
    def plain(cls, edge: Edge) -> Stroke:
        return cls(edge, "hidden", DASHED, 1.7) if edge.type == BIDIRECTED else cls(edge)


Key = tuple[Stroke, str]  # an entry of the legend


class Stripe(NamedTuple):
    name: str
    members: tuple[str, ...]
    is_placed: bool = True  # else it holds what has no place in the order


@dataclass(frozen=True)
class Picture:
    """What to draw, apart from where."""

    nodes: Sequence[str] = ()
    strokes: Sequence[Stroke] = ()
    legend: Sequence[Key] = ()
    latents: frozenset[str] = field(default_factory=frozenset)
    caption: str = ""  # what the whole is; a figure has it under the legend
    held: frozenset[str] = field(default_factory=frozenset)  # the nodes that are held fixed
    stripes: Sequence[Stripe] = ()
    tags: Mapping[str, str] = field(default_factory=dict)  # the conditions that act on a node
    ellipses: Mapping[str, str] = field(default_factory=dict)  # each with its second line
    groups: Sequence[Stripe] = ()  # columns that seem to measure one thing
    has_many_links: bool = False  # so that it draws only the strongest, unless all are asked for

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Those that need a route."""
        pairs = dict.fromkeys(stroke.edge.pair for stroke in self.strokes)
        return [(a, b) for a, b in pairs if a != b]


@cache
def font(pixels: int = 15) -> QFont:
    """Sized in pixels and unhinted, so that text scales exactly with the drawing."""
    chosen = QFont(QFontInfo(QFont()).family())  # not an alias that only Qt knows
    chosen.setPixelSize(pixels)
    chosen.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return chosen


def wrapped(name: str) -> str:
    """A long name on several lines. It breaks between words, however the name joins them."""
    width = max(22, int(3.2 * len(name) ** 0.5))
    lines = [""]
    for word in _JOINTS.split(name):
        for piece in textwrap.wrap(word, width, drop_whitespace=False, break_on_hyphens=False):
            if lines[-1] and len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.strip() for line in lines)


def node_sizes(names: Iterable[str], ellipses: Mapping[str, str] = {}) -> dict[str, Point]:
    sizes = {}
    for name in names:
        text = QFontMetricsF(font()).size(0, wrapped(name))
        if name in ellipses:
            width = max(text.width(), QFontMetricsF(font(11)).horizontalAdvance(ellipses[name]))
            sizes[name] = round(1.3 * width) + 14.0, round(1.4 * (text.height() + 14)) + 16.0
        else:
            sizes[name] = max(64.0, round(text.width()) + 24.0), round(text.height()) + 18.0
    return sizes


def node_box(centre: Point, size: Point) -> QRectF:
    return QRectF(centre[0] - size[0] / 2, centre[1] - size[1] / 2, *size)


def paint_node(
    painter: QPainter, name: str, box: QRectF, colours: Colours, latent: bool, chosen: bool = False
) -> None:
    pen = QPen(
        QColor(colours.accent if chosen else colours.hidden if latent else colours.faint),
        2.6 if chosen else 1.1,
    )
    pen.setStyle(Qt.PenStyle.DashLine if latent else Qt.PenStyle.SolidLine)
    painter.setPen(pen)
    painter.setBrush(QColor(colours.paper if latent else colours.node))
    radius = box.height() / 2 if latent else 6.0
    painter.drawRoundedRect(box, radius, radius)
    painter.setPen(QColor(colours.hidden if latent else colours.ink))
    painter.setFont(font())
    painter.drawText(box, _CENTRED, wrapped(name))


def paint_ellipse(
    painter: QPainter, name: str, about: str, box: QRectF, colours: Colours, chosen: bool = False
) -> None:
    painter.setPen(QPen(QColor(colours.accent if chosen else colours.ink), 2.6 if chosen else 1.3))
    painter.setBrush(QColor(colours.node))
    painter.drawEllipse(box)
    painter.setPen(QColor(colours.ink))
    painter.setFont(font())
    painter.drawText(box.translated(0, -8), _CENTRED, wrapped(name))
    below = QFontMetricsF(font()).size(0, wrapped(name)).height() / 2
    painter.setPen(QColor(colours.faint))
    painter.setFont(font(11))
    painter.drawText(box.translated(0, below - 1), _CENTRED, about)


def paint_variable(
    painter: QPainter,
    picture: Picture,
    name: str,
    box: QRectF,
    colours: Colours,
    chosen: bool = False,
) -> None:
    """A node of any kind, with its tag."""
    if name in picture.ellipses:
        paint_ellipse(painter, name, picture.ellipses[name], box, colours, chosen)
    else:
        paint_node(painter, name, box, colours, name in picture.latents, chosen)
    paint_tag(painter, picture.tags.get(name, ""), box, colours)


def paint_tag(painter: QPainter, text: str, box: QRectF, colours: Colours) -> None:
    """A small label across the foot of a node, where few arrowheads arrive."""
    metrics = QFontMetricsF(font(10))
    text = metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, box.width() + 4)
    tag = QRectF(box.left() - 6, box.bottom() - 6, metrics.horizontalAdvance(text) + 8, 14)
    if text:
        painter.setPen(QPen(QColor(colours.accent), 0.8))
        painter.setBrush(QColor(colours.paper))
        painter.drawRoundedRect(tag, 4, 4)
        painter.setFont(font(10))
        painter.drawText(tag, _CENTRED, text)


def paint_held(painter: QPainter, box: QRectF, colours: Colours) -> None:
    painter.setPen(QPen(QColor(colours.good), 3))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box)


def straight_route(first: QRectF, second: QRectF) -> list[QPointF]:
    """From the border of one box to that of the other."""

    def border(box: QRectF, toward: QPointF) -> QPointF:
        step = toward - box.center()
        reach = max(abs(step.x()) * 2 / box.width(), abs(step.y()) * 2 / box.height(), 1.0)
        return box.center() + step / reach

    return [border(first, second.center()), border(second, first.center())]


def curved_route(points: Sequence[Point]) -> list[QPointF]:
    """A chain of Béziers as a line of short steps."""
    line = [QPointF(*points[0])]
    for k in range(0, len(points) - 3, 3):
        a, b, c, d = (complex(*point) for point in points[k : k + 4])
        steps = max(2, min(24, int(abs(d - a) / 5)))
        for step in range(1, steps + 1):
            t = step / steps
            z = (1 - t) ** 3 * a + 3 * (1 - t) * t * ((1 - t) * b + t * c) + t**3 * d
            line.append(QPointF(z.real, z.imag))
    return line


def _shorten(line: list[QPointF], length: float) -> QPointF:
    """Cut the line back to `length` from its last point. Return the direction toward that."""
    tip = line[-1]
    while len(line) > 2 and QLineF(line[-2], tip).length() < length:
        del line[-2]
    step = tip - line[-2]
    direction = step / (math.hypot(step.x(), step.y()) or 1.0)
    line[-1] = tip - direction * length
    return direction


class EdgeShape:
    """A stroke along a line that runs from its edge's source to its target."""

    def __init__(self, stroke: Stroke, line: list[QPointF], text_at: float = 0.5) -> None:
        self.stroke = stroke
        self.filled, self.opened, self.circles, self.path = (QPainterPath() for _ in range(4))
        for mark in () if stroke.bare else ENDS[stroke.edge.type]:
            line = line[::-1]
            tip = line[-1]
            if mark == ARROW:
                self._add_arrowhead(line, stroke.hollow)
                if stroke.doubled and QLineF(line[0], line[-1]).length() > 14:
                    self._add_arrowhead(line, stroke.is_lead)
            elif mark == CIRCLE and stroke.circled:
                self.circles.addEllipse(tip - _shorten(line, 9.5) * 5.3, 4.2, 4.2)
            elif mark != CIRCLE and stroke.barred:
                direction = _shorten(line.copy(), 6)
                side = QPointF(-direction.y(), direction.x()) * 5
                middle = tip - direction * 6
                corners = (middle + side * s + direction * t for s, t in _BAR)
                self.filled.addPolygon(QPolygonF(list(corners)))
        self.filled.setFillRule(Qt.FillRule.WindingFill)
        self.path.addPolygon(QPolygonF(line))
        self.text_box = QRectF()
        if stroke.text:
            width = QFontMetricsF(font(11)).horizontalAdvance(stroke.text) + 5
            self.text_box = QRectF(0, 0, width, 14)
            if stroke.text in BADGES:
                self.text_box = QRectF(0, 0, _BADGE, _BADGE)
            self.text_box.moveCenter(self.path.pointAtPercent(text_at))
            if stroke.edge.source == stroke.edge.target:  # beside the loop, which it would hide
                self.text_box.translate(self.text_box.width() / 2 + 3, -3)
        self.bounds = self.path.boundingRect().adjusted(-16, -16, 16, 16) | self.text_box

    def _add_arrowhead(self, line: list[QPointF], is_open: bool) -> None:
        tip = line[-1]
        size = 9 + 1.5 * self.stroke.width
        direction = _shorten(line, size - 1)
        side = QPointF(-direction.y(), direction.x()) * size * 0.4
        base = tip - direction * size
        heads = self.opened if is_open else self.filled
        heads.addPolygon(QPolygonF([tip, base + side, base - side, tip]))

    def paint(self, painter: QPainter, colours: Colours, chosen: bool = False) -> None:
        stroke = self.stroke
        colour = QColor(getattr(colours, stroke.colour))
        if chosen:
            glow = QColor(colours.accent)
            glow.setAlphaF(0.35)
            painter.strokePath(self.path, QPen(glow, stroke.width + 8, c=Qt.PenCapStyle.RoundCap))
        painter.setOpacity(1.0 if chosen else stroke.opacity)
        pen = QPen(colour, stroke.width, c=Qt.PenCapStyle.FlatCap)
        if stroke.dashes:
            pen.setDashPattern([part * min(1.0, 2.2 / stroke.width) for part in stroke.dashes])
        if painter.transform().m11() * stroke.width < 0.7:  # far out, a hairline stays visible
            pen = QPen(colour, 0)
            painter.setOpacity(0.55 * painter.opacity())
        painter.strokePath(self.path, pen)
        painter.fillPath(self.opened, QColor(colours.paper))
        painter.strokePath(self.opened, QPen(colour, 1.1, j=Qt.PenJoinStyle.MiterJoin))
        painter.fillPath(self.filled, colour)
        painter.fillPath(self.circles, QColor(colours.paper))
        painter.strokePath(self.circles, QPen(colour, 1.4))
        painter.setOpacity(1.0)

    def _paint_badge(self, painter: QPainter, colours: Colours) -> None:
        """A square, unlike the circles at the ends of an edge. Only that of a minus is filled."""
        symbol = self.stroke.text
        centre = self.text_box.center()
        colour = QColor({RISES: colours.positive, FALLS: colours.negative}.get(symbol, colours.ink))
        paper = QColor(colours.paper)
        painter.setPen(QPen(colour, 1.0))
        painter.setBrush(colour if symbol == FALLS else paper)
        painter.drawRoundedRect(self.text_box, 2, 2)
        across, down = QPointF(4, 0), QPointF(0, 4)
        lines = QPainterPath(centre - across)
        if symbol == BENT:
            lines.cubicTo(centre - down * 2, centre + down * 2, centre + across)
        else:
            lines.lineTo(centre + across)
        if symbol == RISES:
            lines.moveTo(centre - down)
            lines.lineTo(centre + down)
        ink = paper if symbol == FALLS else colour
        painter.strokePath(lines, QPen(ink, 1.7, c=Qt.PenCapStyle.FlatCap))

    def paint_text(self, painter: QPainter, colours: Colours) -> None:
        if self.stroke.text in BADGES:
            self._paint_badge(painter, colours)
        elif self.stroke.text:
            painter.fillRect(self.text_box, QColor(colours.paper))
            painter.setOpacity(self.stroke.opacity)
            painter.setPen(QColor(getattr(colours, self.stroke.colour)))
            painter.setFont(font(11))
            painter.drawText(self.text_box, _CENTRED, self.stroke.text)
            painter.setOpacity(1.0)


def paint_legend(
    painter: QPainter | None, keys: Sequence[Key], width: float, colours: Colours
) -> float:
    """Paint the entries in centred rows, from the origin. Return the height that they take."""
    metrics = QFontMetricsF(font(12))
    rows: list[list[tuple[Key, float]]] = [[]]
    for key in keys:
        needed = 58 + metrics.horizontalAdvance(key[1])
        if rows[-1] and sum(taken for _, taken in rows[-1]) + needed > width:
            rows.append([])
        rows[-1].append((key, needed))
    for number, entries in enumerate(rows):
        x, y = (width + 16 - sum(taken for _, taken in entries)) / 2, 22.0 * number + 11
        for (stroke, text), taken in entries if painter else ():
            assert painter is not None
            sample = EdgeShape(stroke, [QPointF(x, y), QPointF(x + 38, y)])
            sample.paint(painter, colours)
            sample.paint_text(painter, colours)
            painter.setPen(QColor(colours.ink))
            painter.setFont(font(12))
            painter.drawText(QPointF(x + 43, y + 4), text)
            x += taken
    return 22.0 * len(rows) if keys else 0.0
