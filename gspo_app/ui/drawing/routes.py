"""The lines of the edges once a graph is laid out, with their marks and texts kept apart."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainterPath, QPainterPathStroker, QPolygonF

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.ui.drawing.shapes import EdgeShape, Stroke, curved_route, straight_route

_APART = 14.0  # between two ends on the border of a node
_BOW, _LOOP = 24.0, 14.0  # between two lines of one pair, and the radius of a loop
_TEXT_PLACES = 0.5, 0.38, 0.62, 0.28, 0.72, 0.2, 0.8  # along a line
_MOST_PLACED, _MOST_AVOIDED = 200, 80  # texts, and lines
_EASE = 70.0  # the length over which a line makes up for the move of its end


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
            line[k] = point + (to - tip) * (1 - math.cos(math.pi * left)) / 2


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
        for place, (before, k, end) in zip(places, arrivals, strict=True):
            if name in ellipses:
                _move_end(lines[k], end, _on_ellipse(box, _on_border(box, place)))
            elif abs(place - before) > 0.5:
                _move_end(lines[k], end, _on_border(box, place))
    return _with_texts(strokes, lines, list(boxes.values()))


def _with_texts(
    strokes: Sequence[Stroke], lines: Sequence[list[QPointF]], nodes: Sequence[QRectF]
) -> list[EdgeShape]:
    """Each text goes where it hides least: other texts and nodes first, and then other lines."""
    shapes = [EdgeShape(stroke, line) for stroke, line in zip(strokes, lines, strict=True)]
    labelled = [k for k, stroke in enumerate(strokes) if stroke.text][:_MOST_PLACED]
    outlines = []
    if labelled and len(shapes) <= _MOST_AVOIDED:
        outlines = [QPainterPathStroker().createStroke(shape.path) for shape in shapes]
    taken = list(nodes[:_MOST_PLACED])
    for k in labelled:
        others = outlines[:k] + outlines[k + 1 :]
        least = None
        for place in _TEXT_PLACES:
            shape = EdgeShape(strokes[k], lines[k], place)
            box = shape.text_box
            hidden = sum(map(box.intersects, taken)), sum(line.intersects(box) for line in others)
            if least is None or hidden < least:
                shapes[k], least = shape, hidden
            if not any(hidden):
                break
        taken.append(shapes[k].text_box)
    return shapes
