"""What to draw for a graph, a result or a comparison, and the geometry once it is laid out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from PySide6.QtCore import QRectF

from gspo_app.core.analysis.meaning import LEGEND
from gspo_app.core.analysis.result import Result
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, DIRECTED, DMAG, Edge, MixedGraph
from gspo_app.core.layout import Drawing, Link
from gspo_app.core.simulation.metrics import CORRECT, EXTRA, MISORIENTED, MISSING, Comparison
from gspo_app.ui.graph.shapes import (
    DASH_DOT,
    DASHED,
    DOTTED,
    SOLID,
    EdgeShape,
    Key,
    Picture,
    Stroke,
    curved_route,
    straight_route,
)

_VERDICTS = {
    CORRECT: ("good", SOLID),
    MISORIENTED: ("hidden", DASH_DOT),
    EXTRA: ("other", DASHED),
    MISSING: ("faint", DOTTED),
}
BETWEEN_RUNS = {
    CORRECT: "the same",
    MISORIENTED: "other marks",
    EXTRA: "only in this run",
    MISSING: "only in the other",
}


@dataclass(frozen=True)
class Look:
    """What the edges of a result show beside their type."""

    strength: bool = False
    shares: bool = True
    fade_below: float = 0.0


def _sample(kind: str) -> Edge:
    return Edge("a", "b", kind)


def links_of(edges: Iterable[Edge]) -> list[Link]:
    return [(e.source, e.target, e.type in (DIRECTED, CIRCLE_ARROW)) for e in edges]


def graph_picture(graph: MixedGraph) -> Picture:
    kinds = {edge.type for edge in graph.edges} | (
        {DIRECTED, BIDIRECTED} if isinstance(graph, DMAG) and not graph.latents else set()
    )
    legend = [(Stroke.plain(_sample(kind)), text) for kind, text in LEGEND.items() if kind in kinds]
    return Picture(graph.nodes, [Stroke.plain(edge) for edge in graph.edges], legend, graph.latents)


def result_picture(result: Result, which: str, look: Look) -> Picture:
    plain, stability = graph_picture(result.graph(which)), result.stability
    strokes, legend = list(plain.strokes), list(plain.legend)
    if look.strength and result.is_assessed:
        for k, stroke in enumerate(strokes):
            evidence = result.evidence(*stroke.edge.pair)
            r = evidence.partial_correlation
            sign = "ink" if evidence.coefficient is None else "positive" if r > 0 else "negative"
            text = "(−)" if sign == "negative" else ""
            strokes[k] = replace(stroke, width=0.9 + 5 * abs(r), colour=sign, text=text)
        legend = [(replace(stroke, colour="ink"), text) for stroke, text in legend]
        legend += [
            (Stroke(_sample(DIRECTED), sign, width=3), text)
            for sign, text in (("positive", "positive"), ("negative", "negative (−)"))
        ]
    if stability:
        absent = (
            [Stroke(edge, "other", DOTTED) for edge in stability.absent_from(result.pag)]
            if look.shares
            else []
        )
        legend += (
            [(replace(absent[0], edge=_sample(DIRECTED)), "frequent in resamples only")]
            if absent
            else []
        )
        strokes += absent
        for k, stroke in enumerate(strokes):
            share = stability.share(*stroke.edge.pair)
            text = (
                f"{stroke.text}{' ' * bool(stroke.text)}{share:.0%}" if look.shares else stroke.text
            )
            strokes[k] = replace(
                stroke, text=text, opacity=0.13 if share < look.fade_below - 1e-9 else 1.0
            )
    return Picture(plain.nodes, strokes, legend)


def overlay_picture(comparison: Comparison, wording: Mapping[str, str]) -> Picture:
    strokes = [
        Stroke(edge, *_VERDICTS[verdict], width=1.9) for edge, verdict in comparison.edges.items()
    ]
    verdicts = list(comparison.edges.values())
    legend: list[Key] = [
        (
            Stroke(_sample(DIRECTED), *style, width=1.9),
            f"{wording.get(verdict, verdict)}: {verdicts.count(verdict)}",
        )
        for verdict, style in _VERDICTS.items()
    ]
    return Picture(comparison.learned.nodes, strokes, legend)


def edge_shapes(
    strokes: Iterable[Stroke], drawing: Drawing, boxes: Mapping[str, QRectF]
) -> list[EdgeShape]:
    """Each along its route, or straight if it has none. Texts keep clear of each other."""
    shapes: list[EdgeShape] = []
    taken: list[QRectF] = []
    for stroke in strokes:
        edge = stroke.edge
        if route := drawing.routes.get(edge.pair):
            line = curved_route(route if edge.source == edge.pair[0] else route[::-1])
        else:
            line = straight_route(boxes[edge.source], boxes[edge.target])
        for text_at in (0.5, 0.35, 0.65, 0.2, 0.8) if stroke.text and len(taken) < 200 else (0.5,):
            shape = EdgeShape(stroke, line, text_at)
            if not stroke.text or not any(map(shape.text_box.intersects, taken[:200])):
                break
        shapes.append(shape)
        taken += [shape.text_box] if stroke.text else []
    return shapes
