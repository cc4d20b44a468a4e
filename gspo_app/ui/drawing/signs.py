"""The sign of each link on its line, as a symbol that needs no colour."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.analysis.links import CURVED, MINUS, PLUS
from gspo_app.core.analysis.result import Result
from gspo_app.core.graphs.mixed import DIRECTED, Edge
from gspo_app.ui.drawing.shapes import BENT, FALLS, RISES, Picture, Stroke

_BADGES = {PLUS: RISES, MINUS: FALLS, CURVED: BENT, "": ""}
_MEANINGS = {RISES: "more goes with more", FALLS: "more goes with less", BENT: "curved"}
_MOST_SIGNED = 200  # lines; among more, no symbol could be read


def signed_number(value: float) -> str:
    return f"{value:.2f}".replace("-", "−")


def _text(result: Result, edge: Edge, as_number: bool) -> str:
    links = result.links
    ends = links.ends(*result.window.latest(*edge.pair))
    symbol = links.symbol(ends)
    if as_number and symbol in (PLUS, MINUS):
        index = result.dmag.index
        test = result.appraisal.outcome(index[ends.predictor], index[ends.response])[1]
        if test.slope is not None and test.slope * links.sign(ends) > 0:
            return signed_number(test.correlation)
    return _BADGES[symbol]


def with_signs(result: Result, picture: Picture, as_numbers: bool) -> Picture:
    """As numbers, they are the partial correlations of the Edges tab. A category has neither."""
    if len(picture.strokes) > _MOST_SIGNED:
        return picture
    strokes = []
    tags = {}
    events = result.request.choices.events
    for stroke in picture.strokes:
        if stroke.edge.source in picture.latents:
            strokes.append(stroke)
            continue
        text = _text(result, stroke.edge, as_numbers)
        strokes.append(replace(stroke, text=text))
        for name in stroke.edge.pair:
            if text and (level := result.links.upper_level(name)):
                tags[name] = level if name in events else f"+ {level}"
    texts = {stroke.text for stroke in strokes}
    line = Stroke(Edge("a", "b", DIRECTED), bare=True)
    keys = [(replace(line, text=s), meaning) for s, meaning in _MEANINGS.items() if s in texts]
    caption = picture.caption
    if texts - {"", *_MEANINGS}:
        caption += " Numbers are partial correlations"
        caption += ", corrected for unreliability." if result.summary.is_corrected else "."
    if any(name in events for name in picture.nodes):
        caption += " For an event, more means a higher hazard."
    if tags.keys() - events.keys():
        caption += " A tag with + names the level that counts as more."
    return replace(
        picture,
        strokes=strokes,
        legend=[*keys, *picture.legend],
        caption=caption,
        tags={**tags, **picture.tags},
    )
