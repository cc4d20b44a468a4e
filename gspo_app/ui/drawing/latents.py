"""What latent variables, and groups that may be such, add to the picture of a result."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.core.results.result import Result
from gspo_app.core.variables.latents.wording import reliability_text
from gspo_app.ui.drawing.shapes import Picture, Stripe, Stroke
from gspo_app.ui.drawing.signs import signed_number


def latent_notes(result: Result) -> dict[str, str]:
    """The nodes of latent variables, each with a line on its measurement."""
    latents = result.summary.latents
    places = result.window.places.items()
    return {node: reliability_text(latents[name]) for node, (name, _) in places if name in latents}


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
    notes = latent_notes(result)
    picture = replace(
        picture,
        nodes=[*picture.nodes, *(edge.target for edge in loadings)],
        strokes=[*picture.strokes, *strokes],
        notes={**picture.notes, **notes},
        ellipses=frozenset(notes),
    )
    if loadings:
        return picture.captioned("Ellipses are latent variables, and grey arrows their loadings.")
    return picture.captioned("Ellipses are latent variables.") if notes else picture


def with_groups(result: Result, picture: Picture) -> Picture:
    groups = [Stripe(group.name, group.items) for group in result.groups]
    groups = [group for group in groups if not set(group.members).isdisjoint(picture.nodes)]
    if not groups:
        return picture
    sentence = "An outline holds columns that seem to measure one thing."
    return replace(picture, groups=groups).captioned(sentence)
