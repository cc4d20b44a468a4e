"""The lines of the edges once a graph is laid out, with their marks and texts kept apart."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QFontMetricsF, QPainterPath, QPolygonF

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.ui.drawing.shapes import SMALL, EdgeShape, Stroke, curved_route, font, straight_route

_APART = 12.0  # between two ends on the border of a node
_BOW, _LOOP = 24.0, 14.0  # between two lines of one pair, and the radius of a loop
_TEXT_PLACES = 0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82, 0.1, 0.9  # along a line
_TEXT_GAPS = 3.0, 10.0, 20.0, 32.0  # from its line; only a lag or a number goes beyond the first
_MOST_PLACED = 200  # edges
_CLEAR = 9.0  # a text this far from other lines is not taken for theirs
_EASE = 150.0  # the length over which a line makes up for the move of its end


def _around(box: QRectF, point: QPointF) -> float:
    """How far along the border a point is, clockwise from the top left."""
    w, h = box.width(), box.height()
    x, y = min(max(point.x() - box.left(), 0), w), min(max(point.y() - box.top(), 0), h)
    sides = [(y, x), (w - x, w + y), (h - y, 2 * w + h - x), (x, 2 * (w + h) - y)]
    return min(sides)[1]


def _on_border(box: QRectF, along: float) -> QPointF:
    w, h = box.width(), box.height()
    along %= 2 * (w + h)
    x = min(along, w) - min(max(along - w - h, 0), w)
    y = min(max(along - w, 0), h) - max(along - 2 * w - h, 0)
    return box.topLeft() + QPointF(x, y)


def spread(places: Sequence[float], length: float) -> list[float]:
    """Move rising places on a ring the least that keeps them apart. They keep their order."""
    gap = min(_APART, length / len(places))
    count = len(places)
    start = max(range(count), key=lambda k: (places[k] - places[k - 1]) % length)
    runs: list[tuple[float, int]] = []  # the mean of each crowd, less the gaps, and its size
    for k in range(count):
        laps, position = divmod(start + k, count)
        mean = places[position] + laps * length - k * gap
        size = 1
        while runs and runs[-1][0] > mean:
            before, number = runs.pop()
            mean = (before * number + mean * size) / (number + size)
            size = number + size
        runs.append((mean, size))
    moved = [mean for mean, size in runs for _ in range(size)]
    return [moved[(k - start) % count] + (k - start) % count * gap for k in range(count)]


def _move_end(line: list[QPointF], end: int, to: QPointF) -> None:
    tip = line[end]
    reach = min(_EASE, QLineF(line[0], line[-1]).length())
    for k, point in enumerate(line):
        left = 1 - QLineF(tip, point).length() / (reach or 1.0)
        if left > 0:
            line[k] = point + (to - tip) * (left**2 if reach == _EASE else left)


def _loop(box: QRectF) -> list[QPointF]:
    """Around the top right corner."""
    angles = (math.radians(160 - 10 * k) for k in range(24))
    centre = box.topRight() + QPointF(1, -1)
    middle = [centre + QPointF(math.cos(a), -math.sin(a)) * _LOOP for a in angles]
    return [box.topRight() - QPointF(_LOOP - 1, 0), *middle, box.topRight() + QPointF(0, _LOOP - 1)]


def _bowed(line: list[QPointF], by: float) -> list[QPointF]:
    """The same line with its middle moved to the left, to make room for another."""
    path = QPainterPath()
    normal = QLineF(line[0], line[-1]).normalVector().unitVector()
    path.addPolygon(QPolygonF(line))
    side = QPointF(normal.dx(), normal.dy()) * by
    return [path.pointAtPercent(k / 24) + side * math.sin(math.pi * k / 24) for k in range(25)]


def _on_ellipse(box: QRectF, point: QPointF) -> QPointF:
    """Where the line from the centre to a point leaves the ellipse in the box."""
    step = point - box.center()
    reach = math.hypot(2 * step.x() / box.width(), 2 * step.y() / box.height())
    return box.center() + step / (reach or 1.0)


def edge_shapes(
    strokes: Sequence[Stroke],
    drawing: Drawing,
    boxes: Mapping[str, QRectF],
    ellipses: Collection[str] = (),
) -> list[EdgeShape]:
    """Each along its route, or straight if it has none."""
    lines = []
    ends = defaultdict(list)
    sharing = Counter(stroke.edge.pair for stroke in strokes)
    drawn = Counter[tuple[str, str]]()
    for k, edge in enumerate(stroke.edge for stroke in strokes):
        source, target, _ = edge
        first, second = edge.pair
        route = drawing.routes.get(edge.pair)
        line = curved_route(route) if route else straight_route(boxes[first], boxes[second])
        if source == target:
            line = _loop(boxes[source])
        elif sharing[edge.pair] > 1:
            line = _bowed(line, _BOW * (drawn[edge.pair] - (sharing[edge.pair] - 1) / 2))
            drawn[edge.pair] += 1
        lines.append(line if source == first else line[::-1])
        for name, end in ((source, 0), (target, -1)):
            place = _around(boxes[name], lines[k][end])
            if sharing[edge.pair] > 1:  # lines that end together must keep their sides
                place += 0.01 * drawn[edge.pair] * (1 if name == second else -1)
            ends[name].append((place, k, end))
    for name, arrivals in ends.items():
        box = boxes[name]
        arrivals.sort()
        places = spread([place for place, _, _ in arrivals], 2 * (box.width() + box.height()))
        for place, (_, k, end) in zip(places, arrivals, strict=True):
            point = _on_border(box, place)
            _move_end(lines[k], end, _on_ellipse(box, point) if name in ellipses else point)
    shapes = [EdgeShape(stroke, line) for stroke, line in zip(strokes, lines, strict=True)]
    _place_texts(shapes, list(boxes.values()))
    return shapes


def _text_boxes(shape: EdgeShape, gap: float | None) -> Iterator[QRectF]:
    """Beside the line, on either side, from its middle outward. Without a gap they lie on it."""
    width = QFontMetricsF(font(SMALL)).horizontalAdvance(shape.stroke.text)
    box = QRectF(0, 0, width, 9 if shape.stroke.has_sign else 12)
    for place, side in itertools.product(_TEXT_PLACES, (1, -1)):
        angle = math.radians(shape.path.angleAtPercent(place))
        normal = QPointF(-math.sin(angle), -math.cos(angle))
        reach = 0.0
        if gap is not None:
            reach = (abs(normal.x()) * box.width() + abs(normal.y()) * box.height()) / 2 + gap
        box.moveCenter(shape.path.pointAtPercent(place) + normal * reach * side)
        yield QRectF(box)


def _points_of(shape: EdgeShape) -> np.ndarray:
    steps = np.linspace(0, 1, 2 + min(200, int(shape.path.length() / 4)))
    return np.array([shape.path.pointAtPercent(step).toTuple() for step in steps.tolist()])


def _distance(box: QRectF, points: np.ndarray) -> float:
    away = np.abs(points - box.center().toTuple()) - (box.width() / 2, box.height() / 2)
    return float(np.hypot(*away.clip(0).T).min(initial=_CLEAR))


def _best_box(shape: EdgeShape, taken: Sequence[QRectF], lines: np.ndarray) -> QRectF:
    """Null if nothing is free, or if a sign would be nearer to another line than to its own."""
    gaps = _TEXT_GAPS[:1] if shape.stroke.has_sign else _TEXT_GAPS
    best = QRectF()
    farthest = gaps[0] if shape.stroke.has_sign else -1.0
    for gap in (None, *gaps) if shape.stroke.is_text_on_line else gaps:
        for box in _text_boxes(shape, gap):
            if not any(map(box.intersects, taken)) and (room := _distance(box, lines)) > farthest:
                best = box
                farthest = room
            if farthest >= _CLEAR:
                return best
        if not best.isNull():
            break
    return best


def _place_texts(shapes: Sequence[EdgeShape], nodes: Sequence[QRectF]) -> None:
    """Each goes as far from other lines as it can. None covers a mark, a node or another text."""
    labelled = [k for k, shape in enumerate(shapes) if shape.stroke.text]
    if len(shapes) > _MOST_PLACED:  # too many to read but in a focus
        for k in labelled:
            shapes[k].text_box = next(_text_boxes(shapes[k], _TEXT_GAPS[0]))
    elif labelled:
        points = list(map(_points_of, shapes))
        owners = np.repeat(range(len(points)), list(map(len, points)))
        every = np.concatenate(points)
        taken = [*nodes, *(mark for shape in shapes for mark in shape.marks)]
        for k in labelled:
            around = shapes[k].bounds.adjusted(-200, -60, 200, 60)
            near = list(filter(around.intersects, taken))
            shapes[k].text_box = _best_box(shapes[k], near, every[owners != k])
            taken.append(shapes[k].text_box)
