"""A layout in bands from top to bottom, each as many rows high as the room's width asks for.

Graphviz would put a band on one line, and send edges around the picture. Here each band offers
slots, and nodes trade them for as long as edges get shorter, cross less and hit fewer nodes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gspo_app.core.drawing.graphviz import Drawing, Link, Point
from gspo_app.core.monitor import Monitor

_ACROSS = 40.0  # the gap between the nodes of a row
_LEAST_ACROSS = 16.0  # the same, where a row would otherwise hold only one
_WITHIN = 42.0  # between the rows of a band
_BETWEEN = 52.0  # between bands
_MOST_STRETCH = 1.6  # of the distances between rows, where there is height to spare
_HIT = 160.0  # an edge through a node costs as much as this length of line
_CROSSING = 45.0  # the same for two edges that cross
_UPWARD = 90.0  # and for an arrow that points up
_MOST_POLISHED = 60  # nodes; with more, only the length of edges counts
_MOST_MOVED = 250  # nodes; with more, they stay in the order of their names
_STARTS = 6
_SWEEPS = 6


def _slots(
    bands: Sequence[Sequence[str]], sizes: Mapping[str, Point], width: float
) -> tuple[np.ndarray, list[np.ndarray]]:
    """[slot]: x, y, width and height; and the slots of each band. Rows are staggered."""
    slots: list[tuple[float, ...]] = []
    owned = []
    top = 0.0
    rows = 0
    for band in bands:
        w, h = (max(sizes[name][k] for name in band) for k in (0, 1))
        most = max(1, int((width + _ACROSS) // (w + _ACROSS)))
        if most == 1 and 2 * w + _LEAST_ACROSS <= width:
            most = 2
        first = len(slots)
        step = (width - w) / max(1, most - 1)
        while (lacking := len(band) - len(slots) + first) > 0:
            is_staggered = rows % 2 == 1 and most > 2 and lacking != most
            number = most - 1 if is_staggered else most
            slots += [((k - (number - 1) / 2) * step, top + h / 2, w, h) for k in range(number)]
            top = top + h + _WITHIN
            rows += 1
        owned.append(np.arange(first, len(slots)))
        top += _BETWEEN - _WITHIN
    return np.array(slots), owned


def _best_width(bands: Sequence[Sequence[str]], sizes: Mapping[str, Point], room: Point) -> float:
    """The one that can be shown largest, and of those the widest. The height may be infinite."""
    widest = max(w for w, _ in sizes.values())
    area = sum((w + _ACROSS) * (h + _WITHIN) for w, h in sizes.values())
    most = max(2.2 * room[0], 2.5 * math.sqrt(area))
    if math.isinf(room[1]):
        return max(widest, room[0])

    def merit(width: float) -> tuple[float, float]:
        height = _slots(bands, sizes, width)[0][-1, 1] + _BETWEEN
        return round(min(1.0, room[0] / width, room[1] / height), 2), width

    return max(np.linspace(widest, most, 40).tolist(), key=merit)


class _Costs:
    """Of many assignments at once, each a row with the slot of every node."""

    def __init__(self, slots: np.ndarray, edges: np.ndarray, is_polished: bool) -> None:
        self._at = slots[:, 0] + 1j * slots[:, 1]
        self._edges = edges[:, :2]
        self._is_arrow = edges[:, 2]
        self._hits: np.ndarray | None = None
        if is_polished:  # [from, to, slot]: the line passes through that slot's box
            a, b, c = self._at[:, None, None], self._at[None, :, None], self._at
            line = b - a
            away = c - a
            along = (away * line.conj()).real / np.maximum(np.abs(line) ** 2, 1e-9)
            reach = (slots[:, 2] * np.abs(line.imag) + slots[:, 3] * np.abs(line.real)) / 2
            is_near = np.abs((away * line.conj()).imag) < reach
            self._hits = is_near & (along > 0.01) & (along < 0.99)

    def __call__(self, options: np.ndarray, with_crossings: bool) -> np.ndarray:
        first, second = (options[:, ends] for ends in self._edges.T)
        a, b = self._at[first], self._at[second]
        cost = np.abs(a - b).sum(axis=1) + 0.05 * np.abs(self._at[options].real).sum(axis=1)
        cost += _UPWARD * (b.imag < a.imag) @ self._is_arrow
        if self._hits is None:
            return cost
        taken = np.zeros((len(options), len(self._at)), dtype=bool)
        np.put_along_axis(taken, options, True, axis=1)
        cost += _HIT * (self._hits[first, second] & taken[:, None]).sum(axis=(1, 2))
        if with_crossings:
            line = (b - a).conj()[:, :, None]
            sides = [((end[:, None] - a[:, :, None]) * line).imag for end in (a, b)]
            parts = sides[0] * sides[1] < -1e-3
            cost += _CROSSING / 2 * (parts & parts.transpose(0, 2, 1)).sum(axis=(1, 2))
        return cost


def _improve(
    places: np.ndarray, allowed: list[np.ndarray], costs: _Costs, finely: bool, monitor: Monitor
) -> np.ndarray:
    """Move each node in turn to its best slot, trading with whichever node is there."""
    for _ in range(_SWEEPS):
        before = places
        for node, slots in enumerate(allowed):
            monitor.check()
            slots = np.concatenate([places[[node]], slots])  # of equals, it stays
            options = np.where(places == slots[:, None], places[node], places)
            options[:, node] = slots
            places = options[costs(options, finely).round(3).argmin()]
        if (places == before).all():
            break
    return places


def timeline(
    sizes: Mapping[str, Point],
    links: Sequence[Link],
    bands: Sequence[Sequence[str]],
    room: Point,
    monitor: Monitor,
) -> Drawing:
    """Each node is in one band. The edges are routed when they are drawn."""
    bands = [sorted(band) for band in bands]
    names = {name: k for k, name in enumerate(name for band in bands for name in band)}
    width = _best_width(bands, sizes, room)
    slots, owned = _slots(bands, sizes, width)
    if len(links) > len(names):
        height = width * min(1.0, room[1] / room[0])
        slots[:, 1] *= np.clip(height / (slots[-1, 1] + _BETWEEN), 1, _MOST_STRETCH)
    places = np.concatenate(
        [band_slots[: len(band)] for band, band_slots in zip(bands, owned, strict=True)]
    )
    if len(names) <= _MOST_MOVED:
        rows = [[names[a], names[b], is_arrow] for a, b, is_arrow in links]
        edges = np.array(rows, dtype=int).reshape(-1, 3)
        is_polished = len(names) <= _MOST_POLISHED and max(len(edges), len(slots)) <= 150
        costs = _Costs(slots, edges, is_polished)
        rng = np.random.default_rng(0)
        allowed = [band_slots for band, band_slots in zip(bands, owned, strict=True) for _ in band]
        tried = []
        for _ in range(_STARTS if is_polished else 1):
            drawn = (
                rng.permutation(band_slots)[: len(b)]
                for b, band_slots in zip(bands, owned, strict=True)
            )
            tried.append(_improve(np.concatenate(list(drawn)), allowed, costs, False, monitor))
        places = tried[costs(np.array(tried), True).argmin()]
        places = _improve(places, allowed, costs, True, monitor) if is_polished else places
    points = slots[places, :2].tolist()
    return Drawing({name: (x, y) for name, (x, y) in zip(names, points, strict=True)}, {})
