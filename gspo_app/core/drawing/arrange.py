"""Laying a graph out for the space at hand.

Each connected part is drawn alone, and the parts are packed in rows, with the variables that have
no edge in a strip below. Unless a style is asked for, the one that can be shown largest wins.
"""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gspo_app.core.drawing.graphviz import MOST_ROUTED, Drawing, Link, Pair, Point, graphviz
from gspo_app.core.drawing.timeline import timeline
from gspo_app.core.installation import start_child
from gspo_app.core.monitor import Monitor

STYLES = {"down": "Top to bottom", "right": "Left to right", "spring": "Compact"}
ROOM = (720.0, 500.0)  # where no window says otherwise
_MERIT = {"down": 1.0, "right": 0.92, "spring": 0.78, "grid": 0.0}  # layers tell more
_LARGE_ENOUGH = 0.85  # a scale beyond which nothing is gained
_TOO_SMALL = 0.65  # a scale at which names are hard to read
_IN_PROCESS = 45  # edges; Graphviz holds the GIL, so a larger graph gets a process
_MOST_LAYERED = 600  # edges
_MOST_IN_LAYERS = 80  # nodes, unless asked for: more make a strip too wide to read
_PATIENCE = 12.0  # seconds, before a simpler style is tried
_GAP = 30.0
_STRIP_GAP = 20.0


class _Task(NamedTuple):
    sizes: Mapping[str, Point]
    links: list[Link]
    styles: list[str]
    room: Point


def _parts(links: list[Link]) -> list[list[Link]]:
    """The edges of each connected part, the largest first."""
    part_of: dict[str, set[str]] = {}
    for a, b, _ in links:
        small, large = sorted((part_of.setdefault(a, {a}), part_of.setdefault(b, {b})), key=len)
        if small is not large:
            large |= small
            part_of |= dict.fromkeys(small, large)
    parts: dict[int, list[Link]] = {}
    for link in links:
        parts.setdefault(id(part_of[link[0]]), []).append(link)
    return sorted(parts.values(), key=lambda part: -len(part))


def _shelve(boxes: Sequence[Point], width: float, gap: float) -> tuple[list[Point], float]:
    """The top left corners of boxes, each as high and then as far left as it fits; the height."""
    placed: list[tuple[float, float, float, float]] = []
    for w, h in boxes:
        corners = [(0.0, 0.0)]
        for x, y, right, bottom in placed[:3] + placed[-40:]:
            corners += [(y, right + gap), (bottom + gap, x), (bottom + gap, 0.0)]
        corners.append((max((box[3] + gap for box in placed), default=0.0), 0.0))
        y, x = next(
            (y, x)
            for y, x in sorted(corners)
            if (x == 0 or x + w <= width)
            and not any(
                x < r + gap - 1 and u < x + w + gap - 1 and y < b + gap - 1 and v < y + h + gap - 1
                for u, v, r, b in placed
            )
        )
        placed.append((x, y, x + w, y + h))
    return [box[:2] for box in placed], max((box[3] for box in placed), default=-gap)


def _strip(sizes: Sequence[Point], width: float) -> tuple[list[Point], float]:
    """The top left corners of boxes in plain rows, and their height."""
    corners = []
    x = 0.0
    y = 0.0
    bottom = 0.0
    for w, h in sizes:
        if x and x + w > width:
            x, y = 0.0, bottom + _STRIP_GAP
        corners.append((x, y))
        x = x + w + _STRIP_GAP
        bottom = max(bottom, y + h)
    return corners, bottom


def _pack(task: _Task, parts: list[Drawing]) -> tuple[float, Drawing]:
    """The scale at which the whole fits the room, and the whole."""
    sizes = task.sizes
    bounds = [part.bounds(task.sizes) for part in parts]
    boxes = [(right - left, bottom - top) for left, top, right, bottom in bounds]
    linked = {name for part in parts for name in part.positions}
    alone = [name for name in sizes if name not in linked]
    area = sum(
        (w + _STRIP_GAP) * (h + _STRIP_GAP) for w, h in [*boxes, *map(sizes.__getitem__, alone)]
    )
    widest = max(w for w, _ in [*boxes, *sizes.values()])
    snug = (area * task.room[0] / task.room[1]) ** 0.5
    options = []
    for width in sorted(
        {max(widest, snug * more) for more in (0.0, 1.0, 1.1, 1.2, 1.35, 1.5, 1.8)}
    ):
        corners, above = _shelve(boxes, width, _GAP)
        strip, below = _strip([sizes[name] for name in alone], width)
        height = above + (_GAP + below if alone else 0)
        scale = min(task.room[0] / width, task.room[1] / height, 1.3)
        options.append(
            (round(scale, 2), -width, corners, [(x, y + above + _GAP) for x, y in strip])
        )
    scale, _, corners, strip = max(options)
    positions = {
        n: (x + sizes[n][0] / 2, y + sizes[n][1] / 2)
        for n, (x, y) in zip(alone, strip, strict=True)
    }
    routes: dict[Pair, tuple[Point, ...]] = {}
    for part, (left, top, *_), (x, y) in zip(parts, bounds, corners, strict=True):
        dx, dy = x - left, y - top
        positions |= {name: (u + dx, v + dy) for name, (u, v) in part.positions.items()}
        routes |= {
            pair: tuple((u + dx, v + dy) for u, v in route) for pair, route in part.routes.items()
        }
    return scale, Drawing(positions, routes)


def _draw_part(task: _Task, links: list[Link], style: str) -> Drawing:
    sizes = {name: task.sizes[name] for link in links for name in link[:2]}
    return graphviz(sizes, links, "down" if style == "spring" and len(links) < 3 else style)


def _arrange(task: _Task) -> Drawing:
    parts = _parts(task.links)
    best_drawing = Drawing({}, {})
    best_merit = -1.0
    for style in task.styles:
        if best_merit >= _MERIT[style] * _LARGE_ENOUGH:
            break
        drawn = [] if style == "grid" else [_draw_part(task, links, style) for links in parts]
        scale, drawing = _pack(task, drawn)
        if (merit := _MERIT[style] * min(scale, _LARGE_ENOUGH)) > best_merit:
            best_drawing = drawing
            best_merit = merit
    return best_drawing


def serve(path: str) -> None:
    """In a child process: replace the request in a file by its answer."""
    task = _Task(*json.loads(Path(path).read_text()))
    Path(path).write_text(json.dumps(_arrange(task).to_json()))


def _in_child(task: _Task, monitor: Monitor) -> Drawing | None:
    with tempfile.TemporaryDirectory(prefix="gspo-") as folder:
        path = Path(folder, "layout.json")
        path.write_text(json.dumps(task))
        child = start_child("layout", str(path))
        deadline = time.monotonic() + _PATIENCE
        try:
            while child.poll() is None and time.monotonic() < deadline:
                monitor.check()
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0.03)
        finally:
            child.kill()
            child.wait()
        return Drawing.from_json(json.loads(path.read_text())) if child.returncode == 0 else None


def lay_out(
    sizes: Mapping[str, Point],
    links: Iterable[Link],
    style: str | None = None,
    monitor: Monitor | None = None,
    *,
    bands: Sequence[Sequence[str]] = (),
    room: Point = ROOM,
) -> Drawing:
    """Lay out boxes of these sizes. What is too tangled for one style gets a simpler one.

    `bands`, if there are any, hold every node.
    """
    links = sorted(links)
    bands = [members for band in bands if (members := [name for name in band if name in sizes])]
    if bands and style in (None, "down"):
        return timeline(sizes, links, bands, room, monitor or Monitor())
    linked = len({name for link in links for name in link[:2]})
    styles = [style] if style else list(STYLES)
    is_layered = linked <= _MOST_IN_LAYERS and 2 * sum(link[2] for link in links) >= len(links)
    if len(links) > _MOST_LAYERED or (style is None and not is_layered):
        styles = ["spring"]
    task = _Task(dict(sizes), links, styles, room)
    drawing = _draw(task, linked, monitor or Monitor())
    left, top, right, bottom = drawing.bounds(sizes)
    scale = min(room[0] / (right - left), room[1] / (bottom - top))
    if style is None and scale < _TOO_SMALL and len(sizes) <= MOST_ROUTED:
        return timeline(sizes, links, [list(sizes)], room, monitor or Monitor())  # a tighter fit
    return drawing


def _draw(task: _Task, linked: int, monitor: Monitor) -> Drawing:
    if len(task.links) <= _IN_PROCESS and linked <= MOST_ROUTED:
        return _arrange(task)
    for attempt in dict.fromkeys([tuple(task.styles), ("spring",)]):
        if drawing := _in_child(task._replace(styles=list(attempt)), monitor):
            return drawing
    return _arrange(task._replace(styles=["grid"]))
