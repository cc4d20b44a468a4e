"""What an effect rests on, and how much it would take to overturn it, in words."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gspo_app.core.effects.answer import (
    DIAGRAM,
    GRAPH,
    INSTRUMENT,
    ORDER,
    PEERS,
    RANDOMISATION,
    Answer,
)
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.phrases import Phrases, step_text
from gspo_app.core.effects.question import GATED, PEER, TIED
from gspo_app.core.errors import names_text
from gspo_app.core.graphs.adjustment import IDENTIFIED, NONE

_MOST_EXPLAINED = 4  # omissions of one kind


def _by_randomisation(answer: Answer, figure: Figure) -> Iterator[str]:
    x = answer.cause
    drawn = answer.reading.figure or figure
    if drawn.adjustment:
        same = names_text(drawn.adjustment)
        yield f"This rests on {x} being randomised, among rows with the same {same}."
    else:
        yield f"No adjustment is needed, because {x} was randomised."
    if extra := [name for name in figure.adjustment if name not in drawn.adjustment]:
        yield (
            f"Holding {names_text(extra)} fixed adds precision; without that it is "
            f"{Phrases(figure).size(drawn)}."
        )
    if not (answer.paths or answer.is_linked or answer.unsearched or figure.holds_zero):
        yield (
            f"It is too weak to show as an edge. If {answer.outcome} was measured before {x} was "
            "set, the difference is chance."
        )


def _by_instrument(answer: Answer, figure: Figure) -> Iterator[str]:
    x = answer.cause
    y = answer.outcome
    z = answer.instrument
    held = f", with {names_text(figure.adjustment)} held fixed" if figure.adjustment else ""
    assumed = f"{z} affects {y} only through {x}, and moves {x} in one direction"
    if not answer.is_randomised:
        assumed += f", and that nothing unmeasured affects both {z} and {y}"
    yield f"This rests on the instrument {z}{held}."
    yield f"It is the effect for those whose {x} is moved by {z}, and may differ for others."
    yield f"It assumes that {assumed}. The data cannot check that."


def _not_held(answer: Answer, figure: Figure) -> Iterator[str]:
    question = figure.question
    peers = list(question.omissions(PEER))
    doubt = answer.doubt(PEERS)
    if set(peers) - set(doubt.names if doubt else ()):
        yield (
            f"Not held fixed, for being in the same band as {answer.cause} or not placed: "
            f"{names_text(peers)}."
        )
    if answer.with_peers and not doubt:
        those = "that" if len(peers) == 1 else "those"
        value = Phrases(figure).value(answer.with_peers.leading.estimate)
        yield f"Holding {those} fixed too gives {value}."
    for name, definition in list(question.omissions(TIED).items())[:_MOST_EXPLAINED]:
        yield f"{name} is not held fixed, since {definition}."
    for name, gate in question.gated:
        yield f"{name} is held fixed among those whose {gate} makes it apply."
    for name, gate in question.omissions(GATED).items():
        yield f"{name} is not held fixed, since {gate} decides whether it applies."


def _by_order(answer: Answer, figure: Figure) -> Iterator[str]:
    source = figure.question.source
    if figure.adjustment:
        alike = names_text(figure.adjustment)
        yield f"This rests on {source}: it compares rows that are alike in {alike}."
    else:
        yield f"This rests on {source}, by which nothing is held fixed."
    yield from _not_held(answer, figure)
    if answer.plain and figure.adjustment:
        value = Phrases(figure).value(answer.plain.leading.estimate)
        yield f"With nothing held fixed it is {value}."
    reading = answer.reading
    if reading.status == NONE and not figure.holds_zero and not answer.doubt(PEERS):
        yield "The graph has no chain of causes for it, but it misses weak ones."
    elif reading.status == IDENTIFIED and not reading.is_warranted:
        yield (
            "The graph calls it identified, but that rests on directions from the data alone, "
            "which are often backward."
        )


def _by_graph(answer: Answer, figure: Figure) -> Iterator[str]:
    held = names_text(figure.adjustment)
    unneeded = "This rests on the graph, by which no adjustment is needed"
    if not figure.adjustment:
        yield f"{unneeded}."
    elif answer.reading.needs_adjustment:
        yield f"This rests on the graph, and is adjusted for {held}."
    else:
        yield f"{unneeded}; holding {held} fixed adds precision."


def link_sentence(answer: Answer) -> str:
    """Why the size of their link in the findings is another; empty if it is not."""
    figure = answer.figure
    link = answer.link
    if figure is None or link is None:
        return ""
    phrases = Phrases(figure)
    of_link = Phrases(link).value(link.leading.estimate)
    if phrases.number(link.leading.estimate) == phrases.number(figure.leading.estimate):
        return ""
    reasons = []
    if more := [name for name in link.adjustment if name not in figure.adjustment]:
        reasons.append(f"also holds {names_text(more, 4)} fixed")
    if fewer := [name for name in figure.adjustment if name not in link.adjustment]:
        reasons.append(f"leaves {names_text(fewer, 4)} free")
    if not reasons:
        return ""
    of_effect = phrases.value(figure.leading.estimate)
    return (
        f"The effect ({of_effect}) is not the size of the link in the findings ({of_link}), which "
        f"{' and '.join(reasons)}."
    )


def basis_sentences(answer: Answer, figure: Figure) -> Iterator[str]:
    by_basis = {
        RANDOMISATION: _by_randomisation,
        INSTRUMENT: _by_instrument,
        ORDER: _by_order,
        GRAPH: _by_graph,
        DIAGRAM: _by_order,
    }
    assert answer.basis is not None
    yield from by_basis[answer.basis](answer, figure)
    if sentence := link_sentence(answer):
        yield sentence


def _times(times: float) -> str:
    if times < 0.95:
        return "weaker than"
    rounded = f"{times:.1f}".removesuffix(".0") if times < 3 else f"{times:.0f}"
    return {"1": "", "2": "twice "}.get(rounded, f"{rounded} times ") + "as strong as"


def fragility_sentences(answer: Answer, figure: Figure) -> Iterator[str]:
    fragility = figure.fitted.fragility
    if fragility is None or figure.holds_zero or answer.doubt(PEERS):
        return
    if figure.leading.fitted.ratio and (ratio := figure.ratio):
        step = ""
        if not figure.fitted.base:
            step = (
                f", for {answer.cause} being {step_text(figure.cause, figure.fitted.spread)} higher"
            )
        yield (
            f"The E-value is {ratio.e_value:.2f}{step}: to erase the effect, a hidden cause needs "
            f"that risk ratio with both {answer.cause} and {answer.outcome}. At "
            f"{ratio.e_value_of_interval:.2f}, the interval would reach 1."
        )
        return
    yield (
        f"A hidden cause could erase it by explaining {figure.robustness:.0%} of what is left of "
        f"both {answer.cause} and {answer.outcome} (the robustness value)."
    )
    if fragility.rivals and math.isfinite((rival := fragility.rivals[0]).times):
        yield f"One {_times(rival.times)} {rival.name} would be enough."
    elif fragility.rivals:
        yield "No measured variable comes near that."
