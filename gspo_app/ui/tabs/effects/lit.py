"""The graph with the paths of one effect in colour."""

from __future__ import annotations

import itertools
from dataclasses import replace

from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.effects.effect import Effect
from gspo_app.core.formats.runs import Run, View
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.core.results.meaning import GRAPH_NAMES
from gspo_app.core.results.result import Result
from gspo_app.ui.drawing.pictures import Look, result_picture
from gspo_app.ui.drawing.placing import Plan, layout_sizes
from gspo_app.ui.drawing.series import unrolled_drawing
from gspo_app.ui.drawing.shapes import Picture, Stroke

_READABLE = 30  # nodes


def _lit(result: Result, view: View, effect: Effect | None) -> Picture:
    """The graph, with the paths of an effect in colour and its adjustment set marked."""
    look = Look(signs=False, all_links=True)  # a sign would be taken for that of an effect
    graph = "findings" if result.confidence else "pag"
    picture = result_picture(result, graph, look, view)
    picture = replace(picture, caption=f"The graph of the {GRAPH_NAMES[graph]}.", outcome=None)
    if effect is None:
        return replace(picture, legend=())
    paths = {tuple(sorted(step)) for step in effect.paths}
    held = effect.figure.adjustment if effect.basis and effect.figure else ()
    held = tuple(name for name in held if name in picture.nodes)
    strokes = [
        replace(s, colour="accent", width=2.6, opacity=1.0)
        if s.key in paths
        else replace(s, opacity=0.25)
        for s in picture.strokes
    ]
    line = Stroke(Edge("a", "b", DIRECTED), "accent", width=2.6, bare=True)
    legend = []
    if paths:
        legend.append((line, "may carry the effect, by the PAG"))
    if held:
        legend.append((replace(line, colour="good"), "square frame: held fixed"))
    return replace(picture, strokes=strokes, legend=legend, held=frozenset(held))


def _close_up(picture: Picture, effect: Effect) -> tuple[Picture, Drawing] | None:
    """Of a large graph, only the nodes that the effect concerns, if those are few."""
    involved = {effect.cause, effect.outcome, *picture.held, *itertools.chain(*effect.paths)}
    strokes = [stroke for stroke in picture.strokes if set(stroke.key) <= involved]
    if len(picture.nodes) <= _READABLE or max(len(involved), len(strokes)) > _READABLE:
        return None
    involved &= set(picture.nodes)
    picture = replace(picture, nodes=sorted(involved), strokes=strokes)
    return picture, Plan.of_pictures([picture]).lay_out(room=(480, 360))


def _view_of(run: Run) -> View | None:
    """A series is unrolled, since a variable may be held fixed at one step and not at another."""
    result = run.result
    if not result.window.lags or (run.view and run.view.unrolled):
        return run.view
    sizes = layout_sizes(result, result.dmag.nodes)
    return View(unrolled_drawing(result.window, sizes, result.dmag.edges), unrolled=True)


def lit_graph(run: Run, effect: Effect | None) -> tuple[Picture, Drawing] | None:
    """None while the run has no layout."""
    view = _view_of(run)
    if view is None or view.drawing is None:
        return None
    picture = _lit(run.result, view, effect)
    return (effect and _close_up(picture, effect)) or (picture, view.drawing)
