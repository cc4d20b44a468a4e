"""What to draw for a graph, a result or a comparison."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gspo_app.core.analysis.confidence import STRONG, SUGGESTIVE, WEAK
from gspo_app.core.analysis.meaning import CAPTIONS, LEGEND
from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.warrants import DATA, LEAD
from gspo_app.core.drawing.graphviz import Link
from gspo_app.core.errors import count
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
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.order.board import AFTER, BEFORE, Band, Board
from gspo_app.core.simulation.metrics import CORRECT, EXTRA, MISORIENTED, MISSING, Comparison
from gspo_app.ui.drawing.latents import loading_edges, with_groups, with_latents
from gspo_app.ui.drawing.series import folded, folded_edges
from gspo_app.ui.drawing.shapes import (
    DASH_DOT,
    DASHED,
    DOTTED,
    SOLID,
    Key,
    Picture,
    Stripe,
    Stroke,
)
from gspo_app.ui.drawing.signs import with_signs
from gspo_app.ui.drawing.strongest import (
    MANY_LINKS,
    MANY_VARIABLES,
    SHOWN_LINKS,
    strongest,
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
_MARKINGS = ("hollow", "circled", "doubled", "is_lead", "barred")
_DRAWN_FROM = 5  # children: a hidden cause of so many is a node from the start
_MOST_NUMBERED = 30  # edges of a graph with latent variables, up to which each shows its size


@dataclass(frozen=True)
class Look:
    """Which edges of a result are drawn, and what they show beside their type."""

    signs: bool = True
    numbers: bool = False  # in place of the signs
    weak_edges: bool = True
    all_links: bool = False  # however many there are
    tags: bool = True
    among: frozenset[str] | None = None  # only these nodes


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
    """Where groups were found, they say better than the search which columns share a cause."""
    if result.groups:
        return View()
    large = sum(len(cause.children) >= _DRAWN_FROM for cause in result.hidden)
    return View(None, hidden_names(result)[:large])


def _with_stars(result: Result, edges: Iterable[Edge], names: Sequence[str]) -> list[Edge]:
    """An edge from each named hidden cause to its children, in place of those that it explains."""
    explained = set[tuple[str, str]]()
    stars = []
    for name, cause in zip(names, result.hidden, strict=False):
        explained |= set(itertools.combinations(sorted(cause.children), 2)) - set(cause.direct)
        stars += [Edge(name, child, DIRECTED) for child in cause.children]
    return [edge for edge in edges if edge.pair not in explained] + stars


def _drawn(result: Result, edges: Iterable[Edge], view: View, which: str = "dmag") -> list[Edge]:
    """Outlines around groups, or else hidden causes as nodes, stand for the edges they explain."""
    if result.groups and not view.hidden_names:
        projected = () if which == "findings" else result.projected_pairs  # the votes have judged
        return [edge for edge in edges if edge.pair not in projected]
    return _with_stars(result, edges, view.hidden_names)


def outline(result: Result, view: View) -> tuple[list[str], list[Edge]]:
    """The nodes and edges to lay out."""
    if result.window.lags and not view.unrolled:
        nodes = list(result.window.variables)
        edges = folded_edges(result.dmag.edges, result.window)
    else:
        nodes = [*result.dmag.nodes, *view.hidden_names]
        edges = _drawn(result, result.dmag.edges, view)
    loadings = loading_edges(result, view)
    return [*nodes, *(edge.target for edge in loadings)], [*edges, *loadings]


def stripes_of(result: Result, view: View) -> list[Stripe]:
    """The user's bands, and one of all that they leave out, near what it is linked to."""
    nodes, edges = outline(result, replace(view, unfolded=()))
    knowledge = result.known
    board = Board.of(knowledge, result.window.variables)
    known = set(nodes)
    bands = [b._replace(members=tuple(n for n in b.members if n in known)) for b in board.bands]
    bands = [band for band in bands if band.members]
    if chosen := tuple(name for name in board.pile if name in knowledge.randomised):
        bands.insert(0, Band("Randomised", chosen))
    if not bands or not result.has_order or view.unrolled:
        return []
    stripes = [Stripe(band.name, band.members) for band in bands]
    placed = {name: k for k, band in enumerate(bands) for name in band.members}
    if rest := tuple(name for name in nodes if name not in placed):
        ends = ([placed[name] for name in edge.pair if name in placed] for edge in edges)
        near = sorted(places[0] for places in ends if len(places) == 1) or [len(bands)]
        first = max((k + 1 for k, band in enumerate(bands) if band.side == BEFORE), default=1)
        last = next((k for k, band in enumerate(bands) if band.side == AFTER), len(bands))
        place = min(max(first, near[len(near) // 2]), last)
        stripes.insert(place, Stripe("Not placed", rest, False))
    for latent, item, _ in loading_edges(result, view):
        k = next(k for k, stripe in enumerate(stripes) if latent in stripe.members)
        stripes[k] = stripes[k]._replace(members=(*stripes[k].members, item))
    return stripes


def layout_links(result: Result, edges: Iterable[Edge], which: str | None = None) -> list[Link]:
    """Only stated directions shape a layout, unless the user arranges `which` graph by its own."""
    if which in ("dmag", "pag") or result.directions == DATA:
        return links_of(edges)
    if result.window.lags:  # its edges may be folded
        return [(*edge.pair, False) for edge in edges]
    stated = {edge.pair: edge for edge in result.warrants.stated.edges}
    return links_of(stated.get(edge.pair, Edge(*edge.pair, CIRCLE_CIRCLE)) for edge in edges)


def _graded(result: Result, edge: Edge, circled: bool) -> Stroke:
    """An arrowhead is filled only if it has a warrant. A cause has two."""
    confidence = result.confidence
    warrants = result.warrants
    heads = [ends for ends in (edge[:2], edge[1::-1]) if edge.mark_at(ends[0]) == ARROW]
    is_cause = edge.type == DIRECTED and warrants.states(edge, edge.source)
    stroke = replace(
        Stroke.plain(edge),
        hollow=any(not warrants.states(edge, h[0]) or warrants.of_mark(*h) == LEAD for h in heads),
        circled=circled,
        doubled=is_cause,
        is_lead=is_cause and warrants.of_mark(*edge[:2]) == LEAD,
        barred=warrants.is_unconfounded(edge),
    )
    if confidence:
        width, opacity = _GRADES[confidence.level(edge)]
        stroke = replace(stroke, width=width, opacity=opacity)
    return stroke


def _meaning(stroke: Stroke) -> str:
    kind = stroke.edge.type
    is_lead = stroke.is_lead or (stroke.hollow and not stroke.circled)
    if stroke.doubled:
        text = "a cause, and not confounded" if stroke.barred else "a cause"
    elif kind == BIDIRECTED:
        text = "hidden common cause"
        if stroke.hollow and not is_lead:
            text += " not established"
    elif kind == CIRCLE_CIRCLE:
        text = "direction unknown"
    elif stroke.hollow and not is_lead:
        text = "direction not established"
    else:
        text = "may be a cause, or share a hidden one"
    return f"lead: {text}" if is_lead else text


def _legend(result: Result, strokes: Sequence[Stroke]) -> list[Key]:
    samples = {
        _meaning(s): replace(
            Stroke.plain(_sample(s.edge.type)),
            **{part: getattr(s, part) for part in _MARKINGS},
        )
        for s in strokes
    }
    keys = [(stroke, text) for text, stroke in sorted(samples.items())]
    line = Stroke(_sample(DIRECTED), bare=True)
    if confidence := result.confidence:
        levels = {confidence.level(stroke.edge) for stroke in strokes}
        keys += [
            (replace(line, width=width, opacity=opacity), f"{level} link")
            for level, (width, opacity) in _GRADES.items()
            if level in levels
        ]
    return keys


def _tags(result: Result) -> dict[str, str]:
    acting = {
        name: [c for c, targets in result.targets.items() if name in targets]
        for name in result.dmag.nodes
    }
    return {
        name: f"{len(conditions)} conditions" if len(conditions) > 1 else conditions[0]
        for name, conditions in acting.items()
        if conditions
    }


def result_picture(result: Result, which: str, look: Look, view: View) -> Picture:
    picture = _structure_picture(result, which, look, view)
    if look.signs:
        has_room = len(picture.strokes) <= _MOST_NUMBERED and not result.window.lags
        as_numbers = look.numbers or (bool(result.summary.latents) and has_room)
        picture = with_signs(result, picture, as_numbers)
    if result.window.lags and not view.unrolled:
        picture = folded(picture, result.window)
    if result.groups and not view.hidden_names and not view.unrolled:
        edges = result.graph(which).edges
        picture = with_groups(result, picture, len(edges) - len(_drawn(result, edges, view, which)))
    picture = with_latents(result, picture, view)
    if look.among is not None:
        return _restricted(picture, look.among)
    if picture.has_many_links and not look.all_links and len(picture.nodes) > MANY_VARIABLES:
        linked = frozenset(name for stroke in picture.strokes for name in stroke.edge.pair)
        left_out = count(len(picture.nodes) - len(linked), "variable")
        caption = f"{picture.caption} The {left_out} without any link shown are left out too."
        return replace(_restricted(picture, linked), caption=caption)
    return picture


def _restricted(picture: Picture, among: frozenset[str]) -> Picture:
    nodes = [name for name in picture.nodes if name in among]
    strokes = [stroke for stroke in picture.strokes if among.issuperset(stroke.edge.pair)]
    return replace(picture, nodes=nodes, strokes=strokes)


def _links_among(result: Result, links: list[Edge], look: Look, view: View) -> list[Edge]:
    if look.among is None:
        return links
    if view.unrolled:
        return [edge for edge in links if look.among.issuperset(edge.pair)]
    places = result.window.places
    return [edge for edge in links if all(places[end][0] in look.among for end in edge.pair)]


def _structure_picture(result: Result, which: str, look: Look, view: View) -> Picture:
    names = view.hidden_names
    edges = _drawn(result, result.graph(which).edges, view, which)
    links = [edge for edge in edges if edge.source not in names]
    total = result.window.count(links)
    if result.confidence and not look.weak_edges:
        links = [edge for edge in links if result.confidence.level(edge) != WEAK]
    links = _links_among(result, links, look, view)
    has_many_links = result.window.count(links) >= MANY_LINKS
    caption = CAPTIONS[which]
    if has_many_links and not look.all_links:
        links = strongest(result, links, SHOWN_LINKS)
        first = f", first those of {result.outcome}" if result.outcome else ""
        caption += f" Only the {SHOWN_LINKS} strongest links are shown{first}."
    if left_out := total - result.window.count(links):
        caption += f" Not drawn: {left_out:,} of {count(total, 'link')}."
    strokes = [_graded(result, edge, which != "findings") for edge in links]
    strokes.sort(key=lambda stroke: stroke.opacity)
    legend = _legend(result, strokes)
    stars = [Stroke(e, "hidden", hollow=True) for e in edges if e.source in names]
    if stars:
        sample = replace(stars[0], edge=_sample(DIRECTED))
        legend.append((sample, "from a hidden cause that this search models"))
    return Picture(
        [*result.dmag.nodes, *names],
        strokes + stars,
        legend,
        frozenset(names),
        caption,
        stripes=stripes_of(result, view),
        tags=_tags(result) if look.tags else {},
        has_many_links=has_many_links,
    )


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
