"""The sign of each link beside its line, as small text that needs no colour."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from gspo_app.core.findings.links import CURVED, MINUS, PLUS
from gspo_app.core.graphs.mixed import Edge
from gspo_app.core.results.result import Result
from gspo_app.ui.drawing.shapes import Picture

CURVE = "~"
_MOST_SIGNED = 200  # lines; among more, no symbol could be read


def signed_number(value: float) -> str:
    return f"{value:.2f}".replace("-", "−")


def _text(result: Result, edge: Edge, as_number: bool) -> str:
    links = result.links
    ends = links.ends(*result.window.latest(*edge.pair))
    symbol = links.symbol(ends)
    if as_number and symbol in (PLUS, MINUS):
        return signed_number(links.test(ends).correlation)
    return CURVE if symbol == CURVED else symbol


def level_notes(result: Result, names: Iterable[str]) -> dict[str, str]:
    """Which of two levels counts as more, where that does not go without saying."""
    events = result.request.choices.events
    levels = {name: result.links.upper_level(name) for name in names}
    return {
        name: level if name in events else f"+ {level}" for name, level in levels.items() if level
    }


def with_signs(result: Result, picture: Picture, as_numbers: bool) -> Picture:
    """As numbers, they are the partial correlations of the Edges tab. A category has neither."""
    if len(picture.strokes) > _MOST_SIGNED:
        return picture
    strokes = [replace(s, text=_text(result, s.edge, as_numbers)) for s in picture.strokes]
    texts = {stroke.text for stroke in strokes}
    notes = level_notes(result, (name for s in strokes if s.text for name in s.edge.pair))
    picture = replace(picture, strokes=strokes, notes={**notes, **picture.notes})
    if texts - {"", PLUS, MINUS, CURVE}:
        corrected = ", corrected for unreliability" if result.summary.is_corrected else ""
        picture = picture.captioned(f"Numbers are partial correlations{corrected}.")
    if texts & {PLUS, MINUS}:
        picture = picture.captioned("+ and − are the signs of associations.")
    if CURVE in texts:
        picture = picture.captioned("~ is a curve.")
    events = result.request.choices.events
    if any(name in events for name in picture.nodes):
        picture = picture.captioned("For an event, more means a higher hazard.")
    if notes.keys() - events.keys():
        picture = picture.captioned("The level with + counts as more.")
    return picture
