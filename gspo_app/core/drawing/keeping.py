"""An earlier drawing carried over to another graph, so that its nodes stay where they are."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from gspo_app.core.drawing.graphviz import Drawing, Link, Point

_GAP = 36.0  # around a node that is added
_MOST_NEW = 30  # nodes
_GRID = 20.0
_REACH = 60  # steps of the grid, from where a node would best be

Bands = Sequence[Sequence[str]]


def _heights(
    positions: Mapping[str, Point], sizes: Mapping[str, Point], bands: Bands
) -> list[Point]:
    """The top and bottom of the placed nodes of each band that has any."""
    heights = []
    for band in bands:
        placed = [(positions[name][1], sizes[name][1] / 2) for name in band if name in positions]
        if placed:
            heights.append((min(y - h for y, h in placed), max(y + h for y, h in placed)))
    return heights


def _free_place(
    name: str,
    near: list[str],
    positions: Mapping[str, Point],
    sizes: Mapping[str, Point],
    bands: Bands,
) -> Point | None:
    """As close to the `near` nodes as it can be, without leaving its band."""
    width, height = sizes[name]
    wanted = np.mean([positions[other] for other in near or positions], axis=0)
    steps = np.arange(-_REACH, _REACH + 1) * _GRID
    x, y = (grid.ravel() for grid in np.meshgrid(wanted[0] + steps, wanted[1] + steps))
    is_free = np.ones(len(x), dtype=bool)
    for other, (u, v) in positions.items():
        is_beside = np.abs(x - u) >= (width + sizes[other][0]) / 2 + _GAP
        is_free &= is_beside | (np.abs(y - v) >= (height + sizes[other][1]) / 2 + _GAP)
    for k, band in enumerate(bands):
        if name in band:
            above = [bottom for _, bottom in _heights(positions, sizes, bands[:k])]
            below = [top for top, _ in _heights(positions, sizes, bands[k + 1 :])]
            is_free &= y - height / 2 >= max(above, default=-math.inf) + _GAP
            is_free &= y + height / 2 <= min(below, default=math.inf) - _GAP
    if not is_free.any():
        return None
    best = np.where(is_free, np.hypot(x - wanted[0], y - wanted[1]), np.inf).argmin()
    return float(x[best]), float(y[best])


def carried_over(
    earlier: Drawing, sizes: Mapping[str, Point], links: Sequence[Link], bands: Bands = ()
) -> Drawing | None:
    """New nodes go near their neighbours. None if many are new, or if the bands do not fit."""
    positions = {name: earlier.positions[name] for name in sizes if name in earlier.positions}
    if len(sizes) - len(positions) > min(len(positions), _MOST_NEW):
        return None
    heights = _heights(positions, sizes, bands)
    if any(upper[1] > lower[0] for upper, lower in itertools.pairwise(heights)):
        return None
    routes = {pair: route for pair, route in earlier.routes.items() if positions.keys() >= {*pair}}
    for name in sorted(sizes.keys() - positions.keys()):
        near = [end for link in links if name in link[:2] for end in link[:2] if end in positions]
        place = _free_place(name, near, positions, sizes, bands)
        if place is None:
            return None
        positions[name] = place
    return Drawing(positions, routes)
