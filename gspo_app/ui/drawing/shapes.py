"""Nodes, edges and the legend as shapes that paint themselves, on the screen or into a file."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF, Qt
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
NAME, SMALL = 15, 13  # the sizes of letters; a picture has no others
_JOINTS = re.compile(r"(?<=[ _./])(?![0-9 ])|(?<=[a-z])(?=[A-Z])|(?<= )(?=[0-9])")
_FAR_OUT = 0.35  # a scale at which lines would vanish
_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


@dataclass(frozen=True)
class Stroke:
    """How an edge is drawn. Its marks follow from its type alone. `colour` is one of `Colours`."""

    edge: Edge
    colour: str = "ink"
    dashes: tuple[float, ...] = SOLID
    width: float = 1.4
    opacity: float = 1.0
    text: str = ""
    is_text_on_line: bool = False  # as in a path diagram, if there is room
    bare: bool = False  # it has no marks, as a sample of a line
    stands_for: tuple[str, str] | None = None  # in a folded series: the nodes of its edge

    @property
    def key(self) -> tuple[str, str]:
        """The pair that a click on it selects."""
        return self.stands_for or self.edge.pair

    @property
    def has_sign(self) -> bool:
        """Its text is a sign, not a number or a lag."""
        return len(self.text) == 1

    @classmethod
    def plain(cls, edge: Edge) -> Stroke:
        return cls(edge, "hidden", DASHED, 1.7) if edge.type == BIDIRECTED else cls(edge)


Key = tuple[Stroke, str]  # an entry of the legend


class Stripe(NamedTuple):
    name: str
    members: tuple[str, ...]
    is_placed: bool = True  # else it holds what has no place in the order
    is_turned: bool = False  # its name runs upward, to save width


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
    notes: Mapping[str, str] = field(default_factory=dict)  # the second line of a node
    ellipses: frozenset[str] = frozenset()
    outcome: str | None = None
    randomised: frozenset[str] = frozenset()
    faint: frozenset[str] = frozenset()  # the nodes that are not yet part of it
    has_many_links: bool = False  # so that it draws only the strongest, unless all are asked for

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Those that need a route."""
        pairs = dict.fromkeys(stroke.edge.pair for stroke in self.strokes)
        return [(a, b) for a, b in pairs if a != b]

    @property
    def sizes(self) -> dict[str, Point]:
        return node_sizes(self.nodes, self.notes, self.ellipses)

    def captioned(self, sentence: str) -> Picture:
        """With a further sentence in its caption."""
        return replace(self, caption=f"{self.caption} {sentence}".strip())


@cache
def font(pixels: int = NAME) -> QFont:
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


def _text_size(text: str, pixels: int) -> QSizeF:
    return QFontMetricsF(font(pixels)).size(0, wrapped(text)) if text else QSizeF(0, 0)


def node_sizes(
    names: Iterable[str], notes: Mapping[str, str] = {}, ellipses: Collection[str] = ()
) -> dict[str, Point]:
    sizes = {}
    for name in names:
        title = _text_size(name, NAME)
        note = _text_size(notes.get(name, ""), SMALL)
        width = max(title.width(), note.width())
        height = title.height() + note.height()
        if name in ellipses:
            sizes[name] = round(1.25 * width) + 14.0, round(1.4 * height) + 14.0
        else:
            sizes[name] = max(48.0, round(width) + 20.0), round(height) + 16.0
    return sizes


def node_box(centre: Point, size: Point) -> QRectF:
    return QRectF(centre[0] - size[0] / 2, centre[1] - size[1] / 2, *size)


def _paint_frame(painter: QPainter, picture: Picture, name: str, box: QRectF) -> None:
    if name in picture.ellipses:
        painter.drawEllipse(box)
    else:
        radius = box.height() / 2 if name in picture.latents else 6.0
        painter.drawRoundedRect(box, radius, radius)


def paint_variable(
    painter: QPainter,
    picture: Picture,
    name: str,
    box: QRectF,
    colours: Colours,
    chosen: bool = False,
) -> None:
    """The outcome has a heavy frame and a randomised cause a double one, which survive in grey."""
    is_hidden = name in picture.latents
    ink = QColor(colours.hidden if is_hidden else colours.ink)
    fill = QColor(colours.node)
    pen = QPen(QColor(colours.faint), 1.1)
    if is_hidden:
        fill = QColor(colours.paper)
        pen = QPen(ink, 1.1, Qt.PenStyle.DashLine)
    elif name == picture.outcome:
        fill = QColor(colours.outcome)
        pen = QPen(ink, 2.6)
    elif name in picture.randomised:
        pen = QPen(QColor(colours.good), 1.4)
    if chosen:
        pen = QPen(QColor(colours.accent), 2.6, pen.style())
    painter.setOpacity(0.6 if name in picture.faint else 1.0)
    painter.setPen(pen)
    painter.setBrush(fill)
    _paint_frame(painter, picture, name, box)
    if name in picture.randomised:
        _paint_frame(painter, picture, name, box.adjusted(3.5, 3.5, -3.5, -3.5))

    note = picture.notes.get(name, "")
    painter.setPen(ink)
    painter.setFont(font())
    painter.drawText(
        box.translated(0, -_text_size(note, SMALL).height() / 2), _CENTRED, wrapped(name)
    )
    if note:
        painter.setPen(QColor(colours.faint))
        painter.setFont(font(SMALL))
        below = box.translated(0, _text_size(name, NAME).height() / 2)
        painter.drawText(below, _CENTRED, wrapped(note))
    painter.setOpacity(1.0)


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

    def __init__(self, stroke: Stroke, line: list[QPointF]) -> None:
        self.stroke = stroke
        self.heads, self.circles, self.path = (QPainterPath() for _ in range(3))
        self.marks: list[QRectF] = []  # the room that its arrowheads and circles take
        self.text_box = QRectF()  # null while its text has no place
        for mark in () if stroke.bare else ENDS[stroke.edge.type]:
            line = line[::-1]
            tip = line[-1]
            if mark == ARROW:
                head = self._arrowhead(line)
                self.heads.addPolygon(head)
                self.marks.append(head.boundingRect())
            elif mark == CIRCLE:
                centre = tip - _shorten(line, 9) * 5
                self.circles.addEllipse(centre, 4, 4)
                self.marks.append(node_box((centre.x(), centre.y()), (9.5, 9.5)))
        self.path.addPolygon(QPolygonF(line))

    @property
    def bounds(self) -> QRectF:
        bounds = self.path.boundingRect().adjusted(-6, -6, 6, 6) | self.text_box
        for mark in self.marks:
            bounds |= mark
        return bounds

    def _arrowhead(self, line: list[QPointF]) -> QPolygonF:
        """At the end of the line, which is cut back for it."""
        tip = line[-1]
        size = 9 + 1.5 * self.stroke.width
        direction = _shorten(line, size - 1)
        side = QPointF(-direction.y(), direction.x()) * size * 0.38
        base = tip - direction * size
        return QPolygonF([tip, base + side, base - side, tip])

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
            pen.setDashPattern([part * 1.7 / stroke.width for part in stroke.dashes])
        if painter.transform().m11() < _FAR_OUT:  # a hairline stays visible
            pen.setWidth(0)
            painter.setOpacity(0.55 * painter.opacity())
        painter.strokePath(self.path, pen)
        painter.setOpacity(1.0)

    def paint_marks(self, painter: QPainter, colours: Colours) -> None:
        """After all lines, so that none crosses a circle."""
        colour = QColor(getattr(colours, self.stroke.colour))
        painter.setOpacity(self.stroke.opacity)
        painter.fillPath(self.heads, colour)
        painter.fillPath(self.circles, QColor(colours.paper))
        painter.strokePath(self.circles, QPen(colour, 1.3))
        painter.setOpacity(1.0)

    def paint_text(self, painter: QPainter, colours: Colours) -> None:
        if self.text_box.isNull():
            return
        text = self.stroke.text
        letters = QFont(font(SMALL))
        letters.setBold(self.stroke.has_sign)
        colour = {"+": colours.positive, "−": colours.negative}.get(text)
        if self.stroke.is_text_on_line:
            painter.fillRect(self.text_box.adjusted(-4, -1, 4, 1), QColor(colours.paper))
        painter.setOpacity(max(self.stroke.opacity, 0.6 if self.stroke.is_text_on_line else 0.0))
        painter.setPen(QColor(colour or getattr(colours, self.stroke.colour)))
        painter.setFont(letters)
        painter.drawText(self.text_box, _CENTRED, text)
        painter.setOpacity(1.0)


def paint_legend(
    painter: QPainter | None, keys: Sequence[Key], width: float, colours: Colours
) -> float:
    """Paint the entries in centred rows, from the origin. Return the height that they take."""
    metrics = QFontMetricsF(font(SMALL))
    rows: list[list[tuple[Key, float]]] = [[]]
    for key in keys:
        needed = 58 + metrics.horizontalAdvance(key[1])
        if rows[-1] and sum(taken for _, taken in rows[-1]) + needed > width + 14:
            rows.append([])
        rows[-1].append((key, needed))
    for number, entries in enumerate(rows):
        x, y = (width + 16 - sum(taken for _, taken in entries)) / 2, 20.0 * number + 10
        for (stroke, text), taken in entries if painter else ():
            assert painter is not None
            sample = EdgeShape(stroke, [QPointF(x, y), QPointF(x + 38, y)])
            sample.paint(painter, colours)
            sample.paint_marks(painter, colours)
            painter.setPen(QColor(colours.ink))
            painter.setFont(font(SMALL))
            painter.drawText(QPointF(x + 43, y + 4.5), text)
            x += taken
    return 20.0 * len(rows) if keys else 0.0
