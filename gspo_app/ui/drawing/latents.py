"""What latent variables, and groups that may be such, add to the picture of a result."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from gspo_app.core.analysis.result import Result
from gspo_app.core.drawing.graphviz import Point
from gspo_app.core.errors import count
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.core.latents.wording import reliability_text
from gspo_app.ui.drawing.shapes import Picture, Stripe, Stroke, node_sizes
from gspo_app.ui.drawing.signs import signed_number


def ellipses_of(result: Result) -> dict[str, str]:
    """The nodes of latent variables, each with a line on its measurement."""
    latents = result.summary.latents
    places = result.window.places.items()
    return {node: reliability_text(latents[name]) for node, (name, _) in places if name in latents}


def layout_sizes(result: Result, nodes: Iterable[str]) -> dict[str, Point]:
    """An ellipse claims more room than it fills, for the numbers on its edges."""
    ellipses = ellipses_of(result)
    sizes = node_sizes(nodes, ellipses)
    for name in ellipses.keys() & sizes.keys():
        sizes[name] = sizes[name][0] + 36, sizes[name][1] + 8
    return sizes


def loading_edges(result: Result, view: View) -> dict[Edge, float]:
    """From each latent variable that is folded out to its items."""
    latents = (result.summary.latents[name] for name in view.unfolded)
    return {
        Edge(latent.name, item, DIRECTED): loading
        for latent in latents
        for item, loading in zip(latent.items, latent.loadings, strict=True)
    }


def with_latents(result: Result, picture: Picture, view: View) -> Picture:
    loadings = loading_edges(result, view)
    strokes = [
        Stroke(edge, "faint", width=1.1, text=signed_number(loading))
        for edge, loading in loadings.items()
    ]
    legend = [(Stroke(Edge("a", "b", DIRECTED), "faint", width=1.1), "loading")] if loadings else []
    caption = picture.caption
    if result.summary.latents:
        caption += " Ellipses are latent variables."
    return replace(
        picture,
        nodes=[*picture.nodes, *(edge.target for edge in loadings)],
        strokes=[*picture.strokes, *strokes],
        legend=[*picture.legend, *legend],
        ellipses=ellipses_of(result),
        caption=caption,
    )


def with_groups(result: Result, picture: Picture, left_out: int) -> Picture:
    caption = f"{picture.caption} An outline holds columns that seem to measure one thing."
    if left_out:
        caption += f" Not drawn: {count(left_out, 'edge')} that only hidden causes imply."
    groups = [Stripe(group.name, group.items) for group in result.groups]
    return replace(picture, groups=groups, caption=caption)
