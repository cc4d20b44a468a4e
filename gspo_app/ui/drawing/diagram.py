"""What to draw for the user's own diagram, and where."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.diagram.testing import Repair, Tested
from gspo_app.core.drawing.arrange import ROOM, lay_out
from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.core.drawing.keeping import carried_over
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.phrases import Phrases
from gspo_app.core.formats.exchange import Page
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.ui.drawing.figure import Figure
from gspo_app.ui.drawing.pictures import legend_of_edges
from gspo_app.ui.drawing.placing import links_of
from gspo_app.ui.drawing.plates import graph_figure
from gspo_app.ui.drawing.shapes import DOTTED, Picture, Stroke
from gspo_app.ui.drawing.signs import CURVE, signed_number

_LINE = Stroke(Edge("a", "b", DIRECTED), bare=True)
_REPAIR = replace(
    _LINE, colour="other", dashes=DOTTED, width=2.0, opacity=0.8, is_text_on_line=True
)
_UNSUPPORTED = 0.33  # an opacity
_GAP = (24.0, 22.0)  # between nodes whose positions come from another program
_MOST_SPREAD = 2.0  # of the room; positions that need more are given up
_SMALLEST_EXTENT = 30.0  # of positions that are in points
_STEP = (190.0, 130.0)  # the most that a node needs of the room
_LINKED_GAP = (36.0, 14.0)
_SPARE_GAP = (70.0, 64.0)


def key_of(edge: Edge) -> tuple[str, str]:
    """What a click on it selects. A pair may have both an arrow and a ↔."""
    first, second = edge.pair
    return (second, first) if edge.type == BIDIRECTED else (first, second)


def diagram_picture(diagram: Diagram) -> Picture:
    exposure, outcome = diagram.roles[:2]
    notes = dict.fromkeys(diagram.selected, "selected")
    notes |= {name: role for name, role in ((exposure, "exposure"), (outcome, "outcome")) if name}
    picture = Picture(
        diagram.on_canvas,
        [replace(Stroke.plain(edge), stands_for=key_of(edge)) for edge in diagram.edges],
        legend_of_edges(diagram.edges),
        latents=diagram.unmeasured,
        ellipses=diagram.unmeasured,
        notes=notes,
        outcome=outcome,
        faint=frozenset(diagram.spare),
    )
    if diagram.unmeasured.intersection(diagram.nodes):
        picture = picture.captioned("A dashed ellipse is unmeasured.")
    if diagram.free_roots:
        picture = picture.captioned("The variables without a cause may be correlated.")
    return picture


def shown_repairs(picture: Picture, tested: Tested) -> Sequence[Repair]:
    """While a new test runs, the last one may speak of what has since been changed."""
    linked = set(picture.pairs)
    return [
        repair
        for repair in tested.repairs
        if repair.variables not in linked and set(repair.variables) <= set(picture.nodes)
    ]


def with_test(picture: Picture, tested: Tested) -> Picture:
    unsupported = set(tested.unsupported)
    strokes = [
        replace(stroke, opacity=_UNSUPPORTED) if stroke.edge in unsupported else stroke
        for stroke in picture.strokes
    ]
    legend = list(picture.legend)
    if strokes != list(picture.strokes):
        legend.append((replace(_LINE, opacity=_UNSUPPORTED), "no support in the data"))
    repairs = shown_repairs(picture, tested)
    for repair in repairs:
        number = str(tested.repairs.index(repair) + 1)
        strokes.append(replace(_REPAIR, edge=Edge(*repair.variables, DIRECTED), text=number))
    if repairs:
        legend.append((_REPAIR, "the data asks for an edge"))
    return replace(picture, strokes=strokes, legend=legend)


def with_coefficients(picture: Picture, tested: Tested) -> Picture:
    def labelled(stroke: Stroke) -> Stroke:
        test = None if stroke.bare else tested.support.get(stroke.edge)
        if test is None or (test.coefficient is None and not test.curved):
            return stroke
        text = CURVE if test.coefficient is None else signed_number(test.coefficient)
        return replace(stroke, text=text, is_text_on_line=True)

    strokes = list(map(labelled, picture.strokes))
    caption = "Numbers are standardised coefficients"
    if any(stroke.text and stroke.edge.type == BIDIRECTED for stroke in strokes):
        caption += ", and at ↔ partial correlations"
    if any(stroke.text == CURVE for stroke in strokes):
        caption += "; ~ is a curve"
    return replace(picture, strokes=strokes).captioned(f"{caption}.")


def with_effect(picture: Picture, effect: Effect) -> Picture:
    """Its chains of arrows in colour, what it holds fixed, and its size in the caption."""
    strokes = [
        replace(s, colour="accent", width=2.6)
        if s.edge.type == DIRECTED and not s.bare and s.edge[:2] in effect.paths
        else s
        for s in picture.strokes
    ]
    legend = list(picture.legend)
    if effect.paths:
        legend.append((replace(_LINE, colour="accent", width=2.6), "carries the effect"))
    picture = replace(picture, strokes=strokes, legend=legend)
    if not (effect.basis and effect.figure):
        return picture
    figure = effect.mediation.total if effect.mediation else effect.figure
    if held := frozenset(figure.adjustment).intersection(picture.nodes):
        picture = replace(picture, held=held).captioned("A square frame is held fixed.")
    phrases = Phrases(figure)
    size = phrases.changes(phrases.value(figure.estimate), "changes")
    doubt = "; doubtful" if effect.doubts else ""
    return picture.captioned(
        f"By this diagram, {size} (95% interval {phrases.interval(figure)}{doubt})."
    )


def with_cycle(picture: Picture, cycle: Sequence[str]) -> Picture:
    """An arrow of it that was refused is dotted."""
    arrows = [Edge(a, b, DIRECTED) for a, b in itertools.pairwise(cycle)]
    drawn = {stroke.edge for stroke in picture.strokes if not stroke.bare}
    strokes = [stroke for stroke in picture.strokes if stroke.edge not in arrows]
    for arrow in arrows:
        strokes.append(Stroke(arrow, "negative", () if arrow in drawn else DOTTED, 2.6))
    key = replace(_LINE, colour="negative", width=2.6), "a cycle"
    return replace(picture, strokes=strokes, legend=[*picture.legend, key])


def is_placed(diagram: Diagram) -> bool:
    """Has each node a position, in points?"""
    names = diagram.on_canvas
    if not all(name in diagram.positions for name in names):
        return False
    places = [diagram.positions[name] for name in names]
    return len(names) < 2 or bool(np.ptp(places, axis=0).max() >= _SMALLEST_EXTENT)


def scaled(diagram: Diagram, room: Point) -> Diagram:
    """Positions in another program's units fill the room, and spread until no nodes touch."""
    sizes = diagram_picture(diagram).sizes
    names = [name for name in sizes if name in diagram.positions]
    if len(names) < 2:
        return replace(diagram, positions={})
    places = np.array([diagram.positions[name] for name in names])
    boxes = np.array([sizes[name] for name in names])
    wanted = np.minimum(np.subtract(room, boxes.max(axis=0)), np.multiply(_STEP, len(names) - 1))
    places = (places - places.min(axis=0)) / np.ptp(places, axis=0).clip(1e-9) * wanted
    first, second = np.triu_indices(len(names), 1)
    needed = (boxes[first] + boxes[second]) / 2 + _GAP
    distances = np.abs(places[first] - places[second]).clip(1e-9)
    spread = max(1.0, (needed / distances).min(axis=1).max())
    if spread > _MOST_SPREAD * max(1.0, len(names) / 25) ** 0.5:
        return replace(diagram, positions={})
    points = [(x, y) for x, y in (places * spread).round(1).tolist()]
    return replace(diagram, positions=dict(zip(names, points, strict=True)))


def kept_positions(diagram: Diagram, room: Point) -> Mapping[str, Point] | None:
    """With a place for each node that lacks one. None if the whole must be laid out."""
    known = replace(diagram, nodes=tuple(diagram.positions), spare=())
    if not is_placed(known):
        diagram = scaled(diagram, room)
    sizes = diagram_picture(diagram).sizes
    drawing = carried_over(Drawing(diagram.positions, {}), sizes, links_of(diagram.edges))
    return drawing.positions if drawing else None


def new_positions(diagram: Diagram, room: Point, monitor: Monitor) -> Mapping[str, Point]:
    """With room between the nodes for coefficients, and for the arrows that are to come."""
    sizes = diagram_picture(diagram).sizes
    linked = {name for edge in diagram.edges for name in edge.pair}
    for name, (width, height) in sizes.items():
        across, down = _LINKED_GAP if name in linked else _SPARE_GAP
        sizes[name] = width + across, height + down
    return lay_out(sizes, links_of(diagram.edges), None, monitor, room=room).positions


def diagram_figure(picture: Picture, drawing: Drawing, page: Page) -> Figure:
    """Without the spare variables."""
    nodes = [name for name in picture.nodes if name not in picture.faint]
    return graph_figure([replace(picture, nodes=nodes)], drawing, page)


def fitted_figure(fit: DiagramFit, has_coefficients: bool, page: Page) -> Figure:
    """As the window would show it."""
    diagram = fit.diagram
    picture = with_test(diagram_picture(diagram), fit.tested)
    if has_coefficients:
        picture = with_coefficients(picture, fit.tested)
    if effect := fit.marked_effect().effect:
        picture = with_effect(picture, effect)
    positions = kept_positions(scaled(diagram, ROOM), ROOM)
    positions = positions or new_positions(diagram, ROOM, Monitor())
    return diagram_figure(picture, Drawing(positions, {}), page)
