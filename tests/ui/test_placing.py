"""Routes around nodes, and drawings that are carried over."""

import itertools

import numpy as np
import pytest
from PySide6.QtCore import QPointF

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.drawing.keeping import carried_over
from gspo_app.core.drawing.routing import with_routes
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.ui.drawing.routes import edge_shapes
from gspo_app.ui.drawing.shapes import Stroke, curved_route, node_box

SIZE = (70.0, 34.0)
GRID = {f"v{x}{y}": (120.0 * x + 50 * (y % 2), 90.0 * y) for x in range(3) for y in range(4)}


@pytest.mark.parametrize("seed", range(4))
def test_routes_join_their_nodes_and_miss_the_others(seed):
    pairs = list(itertools.combinations(sorted(GRID), 2))
    pairs = [pairs[k] for k in np.random.default_rng(seed).choice(len(pairs), 18, replace=False)]
    sizes = dict.fromkeys(GRID, SIZE)
    drawing = with_routes(Drawing(GRID, {}), sizes, pairs)
    for pair in pairs:
        route = drawing.routes[pair]
        for name, end in zip(pair, (route[0], route[-1]), strict=True):
            assert node_box(GRID[name], SIZE).adjusted(-2, -2, 2, 2).contains(QPointF(*end))
        for name in GRID.keys() - pair:
            assert not any(map(node_box(GRID[name], SIZE).contains, curved_route(route)))
    assert with_routes(drawing, sizes, pairs) == drawing


def test_a_route_gives_way_to_a_node_that_is_put_on_it():
    places = {"a": (0, 0), "b": (300, 0), "c": (150, 200)}
    sizes = dict.fromkeys(places, SIZE)
    straight = with_routes(Drawing(places, {}), sizes, [("a", "b")]).routes
    bent = with_routes(Drawing(places | {"c": (150, 0)}, straight), sizes, [("a", "b")]).routes
    assert {y for _, y in straight["a", "b"]} == {0}
    assert max(abs(point.y()) for point in curved_route(bent["a", "b"])) > SIZE[1] / 2


def test_a_drawing_is_carried_over_unless_its_bands_do_not_fit():
    sizes = dict.fromkeys([*GRID, "new"], SIZE)
    bands = [[name for name in GRID if name[2] == str(y)] for y in range(4)]
    bands[1].append("new")
    places = carried_over(Drawing(GRID, {}), sizes, [("new", "v23", True)], bands).positions
    assert {name: places[name] for name in GRID} == GRID and 34 < places["new"][1] < 146
    added = node_box(places["new"], SIZE)
    assert not any(added.intersects(node_box(place, SIZE)) for place in GRID.values())
    assert carried_over(Drawing(GRID, {}), sizes, [], bands[::-1]) is None
    assert carried_over(Drawing({"v00": (0, 0)}, {}), sizes, []) is None


@pytest.mark.parametrize(("apart", "is_shown"), [(10, False), (40, True)])
def test_a_sign_is_never_nearer_to_another_line(qapp, apart, is_shown):
    places = {f"{end}{k}": (x, k * apart) for k in range(3) for end, x in (("a", 0), ("b", 300))}
    boxes = {name: node_box(place, (8, 8)) for name, place in places.items()}
    strokes = [Stroke(Edge(f"a{k}", f"b{k}", DIRECTED), text="+") for k in range(3)]
    upper, middle, _ = edge_shapes(strokes, Drawing(places, {}), boxes)
    assert upper.text_box.bottom() < 0
    assert middle.text_box.isNull() != is_shown
