"""A layout that keeps groups together: each is a ring about its first node, placed as one node."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence

from gspo_app.core.drawing.arrange import ROOM, lay_out
from gspo_app.core.drawing.graphviz import Drawing, Link, Point
from gspo_app.core.monitor import Monitor

_MARGIN = 9.0  # around a ring
_GAP = 24.0
_FLATNESS = 0.75


def _ring(sizes: Sequence[Point]) -> list[Point]:
    """The first box at the origin, and the rest on the smallest ellipse that keeps them apart."""
    turns = [2 * math.pi * k / (len(sizes) - 1) for k in range(len(sizes) - 1)]
    radius = 90.0
    while True:
        centres = [(radius * math.sin(t), -_FLATNESS * radius * math.cos(t)) for t in turns]
        centres.insert(0, (0.0, 0.0))
        pairs = itertools.combinations(zip(centres, sizes, strict=True), 2)
        if all(
            abs(x - u) >= (width + other_width) / 2 + _GAP
            or abs(y - v) >= (height + other_height) / 2 + _GAP
            for ((x, y), (width, height)), ((u, v), (other_width, other_height)) in pairs
        ):
            return centres
        radius *= 1.05


def _extent(centres: Sequence[Point], sizes: Sequence[Point]) -> Point:
    width, height = (
        2 * max(abs(centre[k]) + size[k] / 2 for centre, size in zip(centres, sizes, strict=True))
        for k in (0, 1)
    )
    return width + 2 * _MARGIN, height + 2 * _MARGIN


def lay_out_groups(
    sizes: Mapping[str, Point],
    links: Iterable[Link],
    groups: Sequence[Sequence[str]],
    style: str | None = None,
    monitor: Monitor | None = None,
    *,
    bands: Sequence[Sequence[str]] = (),
    room: Point = ROOM,
) -> Drawing:
    """As `lay_out`. Each group's first node stands in for its ring there."""
    groups = [[name for name in group if name in sizes] for group in groups if group[0] in sizes]
    if not groups:
        return lay_out(sizes, links, style, monitor, bands=bands, room=room)
    leader = {name: group[0] for group in groups for name in group}
    outer = {name: size for name, size in sizes.items() if name not in leader}
    offsets: dict[str, Point] = {}
    for group in groups:
        member_sizes = [sizes[name] for name in group]
        centres = _ring(member_sizes)
        offsets |= zip(group, centres, strict=True)
        outer[group[0]] = _extent(centres, member_sizes)

    pairs = {tuple(sorted((leader.get(a, a), leader.get(b, b)))) for a, b, _ in links}
    between = [(a, b, False) for a, b in pairs if a != b]
    placed = lay_out(outer, between, style, monitor, bands=bands, room=room).positions
    positions = {}
    for name in sizes:
        x, y = placed[leader.get(name, name)]
        dx, dy = offsets.get(name, (0.0, 0.0))
        positions[name] = x + dx, y + dy
    return Drawing(positions, {})
