"""What latent variables, and hidden causes that may become such, add to the picture of a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gspo_app.core.data.column import CATEGORY
from gspo_app.core.findings.links import MINUS, PLUS
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.results.result import Result
from gspo_app.core.variables.latents.wording import reliability_text
from gspo_app.ui.drawing.shapes import DASHED, SOLID, Picture, Stroke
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


def drawn_causes(result: Result, view: View) -> list[HiddenCause]:
    """A drawing that was made before the votes were in has no place for them yet."""
    causes = (cause for cause in result.listed_causes if cause.is_drawn)
    return [cause for cause in causes if not view.drawing or cause.name in view.drawing.positions]


def cause_edges(causes: Sequence[HiddenCause]) -> dict[Edge, float]:
    """From each of these to its members, and between two that go together; with correlations."""
    edges = {}
    for k, cause in enumerate(causes):
        later = {other.name for other in causes[k + 1 :]}
        for name, correlation in cause.related:
            if name in later:
                edges[Edge(cause.name, name, BIDIRECTED)] = correlation
        loadings = cause.loadings or (0.0,) * len(cause.members)
        for member, loading in zip(cause.members, loadings, strict=True):
            edges[Edge(cause.name, member, DIRECTED)] = loading
    return edges


def with_hidden_causes(result: Result, picture: Picture, view: View, signs: bool) -> Picture:
    """They are ellipses like latent variables, but dashed until they have been made such."""
    causes = drawn_causes(result, view)
    if not causes:
        return picture
    strokes = []
    for edge, correlation in cause_edges(causes).items():
        stroke = Stroke(edge, "hidden", DASHED if edge.type == BIDIRECTED else SOLID, 1.1)
        is_category = edge.type == DIRECTED and result.links.kind(edge.target) == CATEGORY
        if signs and correlation and not is_category:
            stroke = replace(stroke, text=PLUS if correlation > 0 else MINUS)
        strokes.append(stroke)
    names = frozenset(cause.name for cause in causes)
    picture = replace(
        picture,
        nodes=[*picture.nodes, *(cause.name for cause in causes)],
        strokes=[*picture.strokes, *strokes],
        latents=names,
        ellipses=picture.ellipses | names,
    )
    caption = "A dashed ellipse is a hidden cause, in place of the links it explains."
    if any(stroke.edge.type == BIDIRECTED for stroke in strokes):
        caption += " Two with ↔ are correlated."
    return picture.captioned(caption)
