"""Where the nodes of a result go. Its DMAG, PAG and findings share one drawing."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gspo_app.core.analysis.following import names_between
from gspo_app.core.drawing.arrange import ROOM
from gspo_app.core.drawing.graphviz import Drawing, Link, Point
from gspo_app.core.drawing.keeping import carried_over
from gspo_app.core.drawing.rings import lay_out_groups
from gspo_app.core.drawing.timeline import timeline
from gspo_app.core.formats.runs import Run, View
from gspo_app.core.graphs.mixed import CIRCLE_ARROW, DIRECTED, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.result import Result
from gspo_app.core.suggest.board import AFTER, BEFORE, Band, Board
from gspo_app.ui.drawing.bands import gutter
from gspo_app.ui.drawing.latents import cause_edges, drawn_causes, latent_notes, loading_edges
from gspo_app.ui.drawing.series import folded_edges
from gspo_app.ui.drawing.shapes import Picture, Stripe, node_sizes
from gspo_app.ui.drawing.signs import level_notes


def links_of(edges: Iterable[Edge]) -> list[Link]:
    """One for each pair of different nodes."""
    edges = {edge.pair: edge for edge in edges if edge.source != edge.target}.values()
    return [(e.source, e.target, e.type in (DIRECTED, CIRCLE_ARROW)) for e in edges]


def outline(result: Result, view: View) -> tuple[list[str], list[Edge]]:
    """The nodes and edges to lay out. Those that a wide hidden cause implies would only pull."""
    if result.window.lags and not view.unrolled:
        nodes = list(result.window.variables)
        edges = folded_edges(result.dmag.edges, result.window)
    else:
        nodes = result.dmag.nodes
        edges = [edge for edge in result.dmag.edges if edge.pair not in result.projected_pairs]
    loadings = loading_edges(result, view)
    causes = drawn_causes(result, view)
    nodes += [edge.target for edge in loadings] + [cause.name for cause in causes]
    return nodes, [*edges, *cause_edges(causes), *loadings]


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
    if rest := tuple(name for name in result.window.variables if name not in placed):
        ends = ([placed[name] for name in edge.pair if name in placed] for edge in edges)
        near = sorted(places[0] for places in ends if len(places) == 1) or [len(bands)]
        first = max((k + 1 for k, band in enumerate(bands) if band.side == BEFORE), default=1)
        last = next((k for k, band in enumerate(bands) if band.side == AFTER), len(bands))
        place = min(max(first, near[len(near) // 2]), last)
        stripes.insert(place, Stripe("Not placed", rest, False))
    # An item joins its latent variable, and a hidden cause its earliest member.
    beside = [(item, {latent}) for latent, item, _ in loading_edges(result, view)]
    beside += [(cause.name, set(cause.members)) for cause in drawn_causes(result, view)]
    for name, others in beside:
        k = next(k for k, stripe in enumerate(stripes) if others.intersection(stripe.members))
        stripes[k] = stripes[k]._replace(members=(*stripes[k].members, name))
    return stripes


def layout_sizes(result: Result, nodes: Sequence[str]) -> dict[str, Point]:
    """With room for every second line that a node may get."""
    ellipses = latent_notes(result)
    notes = level_notes(result, filter(result.dmag.index.__contains__, nodes))
    if result.summary.conditions:
        notes = dict.fromkeys(nodes, max(result.summary.conditions[1:], key=len))
    causes = [cause.name for cause in result.listed_causes]
    return node_sizes(nodes, notes | ellipses, {*ellipses, *causes})


class Plan(NamedTuple):
    """All that a layout needs, so that another thread can make it."""

    sizes: dict[str, Point]
    links: list[Link]
    stripes: Sequence[Stripe] = ()
    groups: Sequence[Sequence[str]] = ()  # each a hidden cause, and then its items

    @classmethod
    def of(cls, result: Result, view: View, nodes: Sequence[str], edges: Iterable[Edge]) -> Plan:
        groups = [(c.name, *c.members) for c in drawn_causes(result, view) if c.is_group]
        return cls(layout_sizes(result, nodes), links_of(edges), stripes_of(result, view), groups)

    @classmethod
    def of_pictures(cls, pictures: Sequence[Picture]) -> Plan:
        """For one drawing that serves them all. The first has the bands."""
        sizes = {name: size for picture in pictures for name, size in picture.sizes.items()}
        links = links_of(stroke.edge for picture in pictures for stroke in picture.strokes)
        return cls(sizes, links, pictures[0].stripes)

    @property
    def _bands(self) -> list[list[str]]:
        return [[name for name in stripe.members if name in self.sizes] for stripe in self.stripes]

    def lay_out(
        self, style: str | None = None, room: Point = ROOM, monitor: Monitor | None = None
    ) -> Drawing:
        room = room[0] - gutter(self.stripes), room[1]
        return lay_out_groups(
            self.sizes, self.links, self.groups, style, monitor, bands=self._bands, room=room
        )

    def narrow(self, width: float) -> Drawing:
        """As tall as it must be."""
        bands = self._bands or [list(self.sizes)]
        room = width - gutter(self.stripes), math.inf
        return timeline(self.sizes, self.links, list(filter(None, bands)), room, Monitor())

    def keeping(self, earlier: Drawing, is_new_order: bool = False) -> Drawing | None:
        """With the nodes where they were. Only a new order is a reason to move them."""
        drawing = carried_over(earlier, self.sizes, self.links, self._bands)
        if drawing or is_new_order:
            return drawing
        return carried_over(earlier, self.sizes, self.links)


def neighbourhood(edges: list[Edge], centre: str) -> list[str]:
    """The centre, and all that has an edge with it."""
    linked = (name for edge in edges if centre in edge.pair for name in edge[:2])
    return list(dict.fromkeys([centre, *linked]))


def view_after(earlier: Run | None, result: Result) -> View:
    """With the nodes where the earlier run has them, if they can stay there."""
    if earlier is None or earlier.view is None or earlier.view.drawing is None:
        return View()
    old = earlier.result
    view = View(
        unrolled=earlier.view.unrolled and bool(result.window.lags),
        unfolded=tuple(name for name in earlier.view.unfolded if name in result.latents),
    )
    names = names_between(old, result)
    before = old.known.renamed(names)
    is_new_order = (
        before.tiers != result.known.tiers or before.randomised != result.known.randomised
    )
    plan = Plan.of(result, view, *outline(result, view))
    drawing = earlier.view.drawing.renamed(names)
    return replace(view, drawing=plan.keeping(drawing, is_new_order))
