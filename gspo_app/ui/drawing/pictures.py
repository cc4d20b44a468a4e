"""What to draw for a graph, a result or a comparison."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gspo_app.core.analysis.confidence import STRONG, SUGGESTIVE, WEAK
from gspo_app.core.analysis.meaning import CAPTIONS, LEGEND
from gspo_app.core.analysis.result import Result
from gspo_app.core.drawing.graphviz import Link
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.mixed import (
    BIDIRECTED,
    CIRCLE_ARROW,
    CIRCLE_CIRCLE,
    DIRECTED,
    DMAG,
    Edge,
    MixedGraph,
)
from gspo_app.core.simulation.metrics import CORRECT, EXTRA, MISORIENTED, MISSING, Comparison
from gspo_app.ui.drawing.series import folded, folded_edges
from gspo_app.ui.drawing.shapes import (
    DASH_DOT,
    DASHED,
    DOTTED,
    SOLID,
    Key,
    Picture,
    Stroke,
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


_GRADES = {STRONG: (2.3, 1.0), SUGGESTIVE: (1.3, 0.8), WEAK: (1.0, 0.33)}  # width and opacity
_DRAWN_FROM = 5  # children: a hidden cause of so many is a node from the start


@dataclass(frozen=True)
class Look:
    """What the edges of a result show beside their type."""

    strength: bool = False
    shares: bool = False
    weak_edges: bool = True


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


def hidden_names(result: Result) -> tuple[str, ...]:
    """A first name for each hidden cause, which no variable has."""
    names = (f"Hidden cause {k}" for k in itertools.count(1))
    free = (name for name in names if name not in result.dmag.index)
    return tuple(itertools.islice(free, len(result.hidden)))


def first_view(result: Result) -> View:
    large = sum(len(cause.children) >= _DRAWN_FROM for cause in result.hidden)
    return View(None, hidden_names(result)[:large])


def _with_stars(result: Result, edges: Iterable[Edge], names: Sequence[str]) -> list[Edge]:
    """An edge from each named hidden cause to its children, in place of those that it explains."""
    explained, stars = set[tuple[str, str]](), []
    for name, cause in zip(names, result.hidden, strict=False):
        explained |= set(itertools.combinations(sorted(cause.children), 2)) - set(cause.direct)
        stars += [Edge(name, child, DIRECTED) for child in cause.children]
    return [edge for edge in edges if edge.pair not in explained] + stars


def outline(result: Result, view: View) -> tuple[list[str], list[Edge]]:
    """The nodes and edges to lay out."""
    if result.window.lags and not view.unrolled:
        return list(result.window.variables), folded_edges(result.dmag.edges, result.window)
    names = view.hidden_names
    return [*result.dmag.nodes, *names], _with_stars(result, result.dmag.edges, names)


def _graded(result: Result, edge: Edge, look: Look) -> Stroke:
    """Its arrowheads are filled only if the votes, or without any the PAG, have the same edge."""
    confidence, stroke = result.confidence, Stroke.plain(edge)
    stroke = replace(stroke, hollow=(result.findings or result.pag).edge(*edge.pair) != edge)
    stroke = replace(stroke, barred=result.is_visible(edge))
    if confidence:
        width, opacity = _GRADES[confidence.level(edge)]
        text = f"{confidence.edge(*edge.pair):.0%}" * look.shares
        stroke = replace(stroke, width=width, opacity=opacity, text=text)
    if look.strength and result.is_assessed and result.dmag.edge(*edge.pair):
        evidence = result.evidence(*edge.pair)
        r = evidence.partial_correlation
        sign = "ink" if evidence.coefficient is None else "positive" if r > 0 else "negative"
        text = f"{'(−) ' * (sign == 'negative')}{stroke.text}".strip()
        stroke = replace(stroke, width=0.9 + 5 * abs(r), colour=sign, text=text)
    return stroke


def _legend(result: Result, strokes: Sequence[Stroke], look: Look) -> list[Key]:
    held = {DIRECTED: "a cause, by most votes", BIDIRECTED: "a hidden common cause, by most votes"}
    if result.confidence is None:
        held = {
            DIRECTED: "a cause in this search (not graded)",
            BIDIRECTED: "hidden common cause in this search",
        }
    doubted = {
        DIRECTED: f"{'cause' if result.window.lags else 'direction'} not established",
        BIDIRECTED: "hidden common cause not established",
    }
    seen = {(stroke.edge.type, stroke.hollow) for stroke in strokes}
    seen = {(kind, hollow and kind != CIRCLE_CIRCLE) for kind, hollow in seen}
    keys = [
        (
            replace(Stroke.plain(_sample(kind)), hollow=hollow),
            (doubted if hollow else held).get(kind, text),
        )
        for kind, text in LEGEND.items()
        for hollow in (False, True)
        if (kind, hollow) in seen
    ]
    keys = [
        (s, "arrowhead not established" if s.hollow and s.edge.type == CIRCLE_ARROW else t)
        for s, t in keys
    ]
    if any(stroke.barred for stroke in strokes):
        keys.append((Stroke(_sample(DIRECTED), barred=True), "a cause that cannot be confounded"))
    line = Stroke(_sample(DIRECTED), bare=True)
    if confidence := result.confidence:
        levels = {confidence.level(stroke.edge) for stroke in strokes}
        keys += [
            (replace(line, width=1.4 if look.strength else width, opacity=opacity), f"{level} link")
            for level, (width, opacity) in _GRADES.items()
            if level in levels
        ]
    if look.strength and result.is_assessed:
        keys = [(replace(stroke, colour="ink"), text) for stroke, text in keys]
        keys += [
            (replace(line, colour=sign, width=3), f"{sign} association{mark}")
            for sign, mark in (("positive", ""), ("negative", " (−)"))
        ]
    return keys


def result_picture(result: Result, which: str, look: Look, view: View) -> Picture:
    names = view.hidden_names
    edges, confidence = _with_stars(result, result.graph(which).edges, names), result.confidence
    seen = [edge for edge in edges if edge.source not in names]
    if confidence and not look.weak_edges:
        seen = [edge for edge in seen if confidence.level(edge) != WEAK]
    strokes = sorted((_graded(result, edge, look) for edge in seen), key=lambda s: s.opacity)
    legend = _legend(result, strokes, look)
    stars = [Stroke(e, "hidden", hollow=True) for e in edges if e.source in names]
    legend += [
        (replace(star, edge=_sample(DIRECTED)), "from a hidden cause that this search models")
        for star in stars[:1]
    ]
    nodes = [*result.dmag.nodes, *names]
    picture = Picture(nodes, strokes + stars, legend, frozenset(names), CAPTIONS[which])
    return folded(picture, result.window) if result.window.lags and not view.unrolled else picture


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
