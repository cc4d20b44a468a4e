"""What to draw for a graph, a result or a comparison.

There is one notation: each end of an edge is a tail, an arrowhead or a circle, and a bidirected
edge is dashed and coloured. The DMAG and the PAG are drawn as they are. Grades, signs and the
nodes of hidden causes belong to the findings.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from gspo_app.core.analysis.confidence import STRONG, SUGGESTIVE
from gspo_app.core.analysis.warrants import DATA
from gspo_app.core.errors import count
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import DIRECTED, Edge, MixedGraph
from gspo_app.core.results.meaning import CAPTIONS, LEGEND
from gspo_app.core.results.result import Result
from gspo_app.core.simulation.metrics import CORRECT, EXTRA, MISORIENTED, MISSING, Comparison
from gspo_app.ui.drawing.latents import with_hidden_causes, with_latents
from gspo_app.ui.drawing.placing import stripes_of
from gspo_app.ui.drawing.series import folded
from gspo_app.ui.drawing.shapes import DOTTED, Key, Picture, Stroke
from gspo_app.ui.drawing.signs import with_signs
from gspo_app.ui.drawing.strongest import MANY_LINKS, MANY_VARIABLES, SHOWN_LINKS, strongest

BETWEEN_RUNS = {
    CORRECT: "the same",
    MISORIENTED: "other marks",
    EXTRA: "only in this run",
    MISSING: "only in the other",
}
_VERDICT_COLOURS = {CORRECT: "good", MISORIENTED: "accent", EXTRA: "other", MISSING: "faint"}
_VERDICT_WIDTHS = {CORRECT: 1.1, MISORIENTED: 2.0, EXTRA: 3.2, MISSING: 1.7}  # for grey print
_GRADE_WIDTHS = {STRONG: 2.0, SUGGESTIVE: 0.9}
_SAMPLE_LINE = Stroke(Edge("a", "b", DIRECTED), bare=True)
_MOST_NUMBERED = 30  # edges of a graph with latent variables, up to which each shows its size


@dataclass(frozen=True)
class Look:
    """How much of a result is drawn, and what its edges show beside their type."""

    signs: bool = True  # on the findings
    numbers: bool = False  # on any graph, in place of the signs
    all_links: bool = False  # however many there are
    among: frozenset[str] | None = None  # only these nodes


def legend_of_edges(edges: Iterable[Edge]) -> list[Key]:
    kinds = {edge.type for edge in edges}
    samples = ((Stroke.plain(Edge("a", "b", kind)), text) for kind, text in LEGEND.items())
    return [(sample, text) for sample, text in samples if sample.edge.type in kinds]


def legend_of(pictures: Sequence[Picture]) -> list[Key]:
    """One for several pictures."""
    return list(dict.fromkeys(key for picture in pictures for key in picture.legend))


def graph_picture(graph: MixedGraph, lags: int = 0) -> Picture:
    """A series is folded."""
    strokes = [Stroke.plain(edge) for edge in graph.edges]
    picture = Picture(graph.nodes, strokes, legend_of_edges(graph.edges), graph.latents)
    return folded(picture, Window.of(graph.nodes, lags)) if lags else picture


def _with_grades(result: Result, picture: Picture) -> Picture:
    votes = result.confidence
    assert votes is not None
    strokes = [replace(s, width=_GRADE_WIDTHS[votes.level(s.edge)]) for s in picture.strokes]
    legend = list(picture.legend)
    thin = replace(_SAMPLE_LINE, width=_GRADE_WIDTHS[SUGGESTIVE])
    if any(stroke.width == thin.width for stroke in strokes):
        legend.append((thin, f"thin: only {SUGGESTIVE}"))
    picture = replace(picture, strokes=strokes, legend=legend)
    if result.directions == DATA:
        return picture.captioned("Marks include leads from the data alone.")
    return picture


def _with_targets(result: Result, picture: Picture) -> Picture:
    """Under each variable, the conditions that act on it."""
    notes = {}
    for name in picture.nodes:
        acting = [condition for condition, targets in result.targets.items() if name in targets]
        if acting:
            notes[name] = acting[0] if len(acting) == 1 else f"{len(acting)} conditions"
    if not notes:
        return picture
    return replace(picture, notes=notes).captioned("Under a name is the condition that acts on it.")


def _with_roles(result: Result, picture: Picture) -> Picture:
    if result.outcome in picture.nodes:
        picture = replace(picture, outcome=result.outcome).captioned("Heavy frame: the outcome.")
    if randomised := frozenset(result.known.randomised).intersection(picture.nodes):
        picture = replace(picture, randomised=randomised).captioned("Double frame: randomised.")
    return picture


def _links_among(
    result: Result, links: list[Edge], among: frozenset[str], view: View
) -> list[Edge]:
    if view.unrolled:
        return [edge for edge in links if among.issuperset(edge.pair)]
    places = result.window.places
    return [edge for edge in links if all(places[end][0] in among for end in edge.pair)]


def _links_picture(result: Result, which: str, look: Look, view: View) -> Picture:
    """A focus has all the links among its nodes."""
    links = result.graph(which).edges
    total = result.window.count(links)
    has_many_links = look.among is None and total >= MANY_LINKS
    caption = CAPTIONS[which]
    if look.among is not None:
        links = _links_among(result, links, look.among, view)
    elif has_many_links and not look.all_links:
        links = strongest(result, links, SHOWN_LINKS)
        first = f", first those of {result.outcome}" if result.outcome else ""
        caption += f" Only the {SHOWN_LINKS} strongest links are shown{first}."
    if left_out := total - result.window.count(links):
        caption += f" Not drawn: {left_out:,} of {count(total, 'link')}."
    return Picture(
        result.dmag.nodes,
        [Stroke.plain(edge) for edge in links],
        legend_of_edges(links),
        caption=caption,
        stripes=stripes_of(result, view),
        has_many_links=has_many_links,
    )


def _restricted(picture: Picture, among: frozenset[str]) -> Picture:
    nodes = [name for name in picture.nodes if name in among]
    strokes = [stroke for stroke in picture.strokes if among.issuperset(stroke.edge.pair)]
    return replace(picture, nodes=nodes, strokes=strokes)


def result_picture(result: Result, which: str, look: Look, view: View) -> Picture:
    picture = _with_targets(result, _links_picture(result, which, look, view))
    is_findings = which == "findings"
    if is_findings:
        picture = _with_grades(result, picture)
    if look.signs and (is_findings or look.numbers):
        has_room = len(picture.strokes) <= _MOST_NUMBERED and not result.window.lags
        as_numbers = look.numbers or (bool(result.summary.latents) and has_room)
        picture = with_signs(result, picture, as_numbers)
    if result.window.lags and not view.unrolled:
        picture = folded(picture, result.window)
    picture = with_latents(result, picture, view)
    if is_findings:
        picture = with_hidden_causes(result, picture, view, look.signs)
    if look.among is not None:
        picture = _restricted(picture, look.among)
    elif picture.has_many_links and not look.all_links and len(picture.nodes) > MANY_VARIABLES:
        linked = frozenset(name for stroke in picture.strokes for name in stroke.edge.pair)
        left_out = count(len(picture.nodes) - len(linked), "variable")
        sentence = f"The {left_out} without any link shown are left out too."
        picture = _restricted(picture, linked).captioned(sentence)
    return _with_roles(result, picture)


def _judged(stroke: Stroke, verdict: str) -> Stroke:
    """A bidirected edge stays dashed. One that is not there is dotted."""
    dashes = DOTTED if verdict == MISSING else stroke.dashes
    width = _VERDICT_WIDTHS[verdict]
    return replace(stroke, colour=_VERDICT_COLOURS[verdict], width=width, dashes=dashes)


def overlay_picture(comparison: Comparison, wording: Mapping[str, str]) -> Picture:
    strokes = [_judged(Stroke.plain(edge), verdict) for edge, verdict in comparison.edges.items()]
    verdicts = list(comparison.edges.values())
    legend: list[Key] = [
        (
            _judged(_SAMPLE_LINE, verdict),
            f"{wording.get(verdict, verdict)}: {verdicts.count(verdict)}",
        )
        for verdict in _VERDICT_COLOURS
    ]
    return Picture(comparison.learned.nodes, strokes, legend)
