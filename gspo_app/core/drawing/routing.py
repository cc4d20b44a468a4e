"""Curves for edges between nodes that are already placed.

Each edge takes the best of a fan of Bézier curves: the one that misses the other nodes, is short,
leaves room for its marks, and does not run along an earlier edge. Points are complex numbers here.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from gspo_app.core.drawing.graphviz import MOST_ROUTED, Drawing, Pair, Point

_MOST_EDGES = 150
_BOWS = (0, 18, -18, 40, -40, 70, -70, 105, -105, 150, -150, 220, -220)  # of a control point
_FAN = np.array(list(itertools.product(_BOWS, repeat=2)), dtype=float)
_STEP = 7.0  # between the points at which a curve is looked at, and the side of a cell
_MOST_POINTS = 100
_CLEARANCE = 9.0  # around a node
_FOR_MARKS = 34.0  # the length of line that two marks need
_STRAY = 12.0  # how far an end may be from its node's border
# What each fault costs, as a length of line.
_THROUGH, _GRAZING, _ALONG, _CRAMPED, _BENT = 400.0, 25.0, 9.0, 6.0, 0.12


def _points(controls: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """[curve, step], from [curve, control point]."""
    rest = 1 - steps
    return controls @ np.array([rest**3, 3 * rest**2 * steps, 3 * rest * steps**2, steps**3])


def _part(controls: np.ndarray, start: float, end: float) -> tuple[Point, ...]:
    """The control points of a piece of one curve."""

    def blossom(*steps: float) -> Point:
        points = controls
        for step in steps:
            points = (1 - step) * points[:-1] + step * points[1:]
        return float(points[0].real), float(points[0].imag)

    return tuple(blossom(*[start] * (3 - k), *[end] * k) for k in range(4))


def _cells(points: np.ndarray) -> np.ndarray:
    return (points.real // _STEP * 1e6 + points.imag // _STEP).astype(np.int64)


class _Router:
    def __init__(self, drawing: Drawing, sizes: Mapping[str, Point], span: Point | None) -> None:
        self._index = {name: k for k, name in enumerate(sizes)}
        self._centres = np.array([complex(*drawing.positions[name]) for name in sizes])
        self._halves = np.array([complex(*size) / 2 for size in sizes.values()])
        self._span = span
        # The cells that edges pass, sorted. The last is beyond all others, so every search ends.
        self._taken = np.array([np.iinfo(np.int64).max])

    def _gaps(self, points: np.ndarray, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
        """How far outside the nearest of these nodes' boxes each point is; negative inside."""
        x, y = points.real.copy(), points.imag.copy()
        gaps = np.full(points.shape, np.inf)
        for centre, half in zip(self._centres[nodes], self._halves[nodes], strict=True):
            gap = np.maximum(abs(x - centre.real) - half.real, abs(y - centre.imag) - half.imag)
            np.minimum(gaps, gap, out=gaps)
        return gaps

    def _others(self, pair: Pair, points: np.ndarray) -> np.ndarray:
        """The nodes outside the pair that are near enough to the points to matter."""
        is_near = np.ones(len(self._centres), dtype=bool)
        for axis in (np.real, np.imag):
            reach = axis(self._halves) + _CLEARANCE
            is_near &= axis(self._centres) + reach >= axis(points).min()
            is_near &= axis(self._centres) - reach <= axis(points).max()
        is_near[[self._index[name] for name in pair]] = False
        return np.flatnonzero(is_near)

    def _along(self, route: Sequence[Point]) -> np.ndarray:
        controls = np.array([complex(*point) for point in route])
        curves = np.array([controls[k : k + 4] for k in range(0, len(controls) - 3, 3)])
        return _points(curves, np.linspace(0, 1, _MOST_POINTS)).ravel()

    def still_fits(self, pair: Pair, route: Sequence[Point]) -> bool:
        """Does it end at its nodes, and pass through no other?"""
        points = self._along(route)
        for name, end in zip(pair, (points[:1], points[-1:]), strict=True):
            if abs(self._gaps(end, [self._index[name]])[0]) >= _STRAY:
                return False
        return bool((self._gaps(points, self._others(pair, points)) > 0).all())

    def take(self, route: Sequence[Point]) -> None:
        self._taken = np.sort(np.append(self._taken, np.unique(_cells(self._along(route)))))

    def _costs(self, pair: Pair, points: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
        pieces = np.abs(np.diff(points, axis=1))
        cost = pieces.sum(axis=1)
        cost += _CRAMPED * np.maximum(0, _FOR_MARKS - (pieces * is_seen[:, 1:]).sum(axis=1))
        cells = _cells(points)
        is_taken = self._taken[np.searchsorted(self._taken, cells)] == cells
        cost += _ALONG * (is_taken & is_seen).sum(axis=1)
        gaps = self._gaps(points, self._others(pair, points))
        cost += _THROUGH * (gaps < 1).sum(axis=1) + _GRAZING * (gaps < _CLEARANCE).sum(axis=1)
        if self._span:
            left, right = self._span
            cost += _THROUGH * ((points.real < left) | (points.real > right)).sum(axis=1)
        return cost

    def route(self, pair: Pair) -> tuple[Point, ...] | None:
        """None for nodes that overlap."""
        ends = [self._index[name] for name in pair]
        start, end = self._centres[ends]
        if not (length := abs(end - start)):
            return None
        straight = start + (end - start) * np.arange(4) / 3
        controls = np.tile(straight, (len(_FAN), 1))
        controls[:, 1:3] += _FAN * 1j * (end - start) / length
        steps = np.linspace(0, 1, int(np.clip(length / _STEP, 16, _MOST_POINTS)))

        def costs(curves: np.ndarray) -> np.ndarray:
            points = _points(curves, steps)
            return self._costs(pair, points, self._gaps(points, ends) > 0)

        best = controls[0]
        if costs(controls[:1])[0] > length + 2 * _ALONG:
            bends = np.abs(_FAN).sum(axis=1) + np.abs(np.diff(_FAN)).ravel()
            best = controls[(costs(controls) + _BENT * bends).argmin()]
        fine = np.linspace(0, 1, 1000)
        seen = fine[self._gaps(_points(best, fine), ends) > 0]
        return _part(best, seen[0], seen[-1]) if len(seen) > 1 else None


def with_routes(
    drawing: Drawing, sizes: Mapping[str, Point], pairs: Iterable[Pair], span: Point | None = None
) -> Drawing:
    """Route the pairs that have no route, or one that no longer fits, within a `span` of x.

    In a large graph, those without a route stay straight.
    """
    pairs = sorted(pairs)
    if not pairs or len(sizes) > MOST_ROUTED or len(pairs) > _MOST_EDGES:
        return drawing
    router = _Router(drawing, sizes, span)
    routes = dict(drawing.routes)
    for pair in routes.keys() & pairs:
        if router.still_fits(pair, routes[pair]):
            router.take(routes[pair])
        else:
            del routes[pair]

    def length(pair: Pair) -> float:
        first, second = (complex(*drawing.positions[name]) for name in pair)
        return abs(first - second)

    for pair in sorted((pair for pair in pairs if pair not in routes), key=length):
        if route := router.route(pair):
            routes[pair] = route
            router.take(route)
    return Drawing(drawing.positions, routes)
