"""The answer to "if I change this, how much does that change?", in words."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gspo_app.core.effects.answer import (
    GRAPH,
    INSTRUMENT,
    LOST_ROWS,
    ORDER,
    PEERS,
    RANDOMISATION,
    UNSTABLE,
    Answer,
    Figure,
    Subgroups,
)
from gspo_app.core.effects.doubt_wording import doubt_text
from gspo_app.core.effects.phrases import (
    estimate_text,
    figure_text,
    interval_text,
    number_text,
    range_text,
)
from gspo_app.core.errors import count, names_text
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN
from gspo_app.core.regression.ratios import HAZARD
from gspo_app.core.variables.follow_up import intervals_text

_TITLES = {BOUNDED: "Only a range", NONE: "No effect found", UNKNOWN: "Cannot tell"}
_WIDER = 1.1  # from this ratio, an interval that allows for the votes is worth its own words


def _ratio_kind(answer: Answer) -> str | None:
    return answer.figure.leading.fitted.ratio if answer.figure else None


def ratio_subject(answer: Answer) -> str | None:
    """What the leading figure is a ratio of, if it is a ratio."""
    if answer.follow_up:
        return f"the hazard of {answer.follow_up.flag} being {answer.follow_up.level}"
    if answer.figure and _ratio_kind(answer):
        return f"the odds of {answer.outcome} being {answer.figure.contrast.outcome}"
    return None


def title(answer: Answer) -> str:
    if answer.is_arithmetic:
        return "A definition"
    text = _TITLES.get(answer.status, "")
    if answer.basis and answer.figure:
        text = f"{figure_text(answer.figure)}, resting on {answer.basis}"
        if kind := _ratio_kind(answer):
            text = f"{kind.title()} ratio {text}"
        if answer.subgroups:
            text += f"; differs by {answer.subgroups.name}"
    elif answer.status == UNKNOWN:
        return text
    return f"{text}: doubtful" if answer.doubts else text


def change(answer: Answer) -> str:
    """The change of the cause that the figures are for."""
    if answer.cause in answer.latents:
        return f"one standard deviation more of {answer.cause}"
    if answer.figure is None:
        return f"one unit more of {answer.cause}"
    fit = answer.figure.fitted
    level = answer.figure.contrast.level
    if fit.is_dummy:
        return f"{answer.cause} rather than {fit.base}"
    if level:
        being = "always being" if fit.is_share else "being"
        return f"{answer.cause} {being} {level} rather than {fit.base}"
    if fit.in_steps[0]:
        return f"one step up the scale of {answer.cause}"
    return f"one unit more of {answer.cause}"


def _in_steps(answer: Answer) -> bool:
    return bool(answer.figure and answer.figure.fitted.in_steps[1])


def unit(answer: Answer) -> str:
    if answer.follow_up:
        return f"the logarithm of {ratio_subject(answer)}"
    if answer.figure and (level := answer.figure.contrast.outcome):
        return f"percentage points of {answer.outcome} being {level}"
    if answer.outcome in answer.latents:
        return f"standard deviations of {answer.outcome}"
    return f"{'steps' if _in_steps(answer) else 'units'} of {answer.outcome}"


def _amount(answer: Answer, value: str) -> str:
    if subject := ratio_subject(answer):
        return f"{subject} by a factor of {value}"
    return _difference(answer, value)


def _difference(answer: Answer, value: str) -> str:
    if answer.figure and (level := answer.figure.contrast.outcome):
        return f"the chance of {answer.outcome} being {level} by {value} percentage points"
    if answer.outcome in answer.latents:
        return f"{answer.outcome} by {value} standard deviations"
    if _in_steps(answer):
        return f"{answer.outcome} by {value} steps"
    return f"{answer.outcome} by {value}"


def _intervals(figure: Figure) -> str:
    figure = figure.leading
    low, high = figure.fitted.interval(figure.fitted.main)
    if figure.widened and figure.widened[1] - figure.widened[0] > _WIDER * (high - low):
        return (
            f"95% interval {range_text((low, high), figure)} if this graph is right; "
            f"{range_text(figure.widened, figure)} allowing for the votes that differ"
        )
    return f"95% interval {interval_text(figure)}"


def _claim(answer: Answer, figure: Figure) -> str:
    verb = "changes" if answer.is_firm or answer.basis == GRAPH else "may change"
    claim = f"{change(answer)} {verb} {_amount(answer, estimate_text(figure))}"
    if figure.leading.fitted.curve or answer.subgroups:
        claim += " on average"
    claim += f" ({_intervals(figure)})"
    if (peers := answer.doubt(PEERS)) and peers.other:
        names = names_text(peers.names)
        return (
            f"If nothing unmeasured affects both, {claim} with {names} left free, but by "
            f"{figure_text(peers.other)} with {'that' if len(peers.names) == 1 else 'those'} "
            "held fixed."
        )
    if answer.basis == ORDER:
        return f"If nothing unmeasured affects both, {claim}."
    if answer.basis == INSTRUMENT:
        return f"If the instrument is valid, {claim}."
    return f"{claim}." if figure.fitted.base else f"{claim[0].upper()}{claim[1:]}."


def _by_subgroup(subgroups: Subgroups, examined: int) -> Iterator[str]:
    name, figures = subgroups
    amounts = [
        f"{figure_text(figure)} where {name} is {group}" for group, figure in figures.items()
    ]
    yield f"But it differs by {name}: it is {', '.join(amounts[:-1])}, and {amounts[-1]}."
    if examined > 1:
        yield f"That allows for having looked at the groups of {examined} variables."


def _the_figure(answer: Answer, figure: Figure) -> Iterator[str]:
    fit = figure.leading.fitted
    yield _claim(answer, figure)
    if curve := fit.curve:
        low, high = (
            f"to {number_text(curve.places[k])} changes it by {number_text(curve.values[k])}"
            for k in (2, -3)
        )
        median = number_text(curve.median)
        yield f"But it is curved: moving {answer.cause} from {median} {low}, and {high}."
    elif answer.subgroups:
        yield from _by_subgroup(answer.subgroups, len(answer.examined))
    elif figure.holds_zero:
        yield "There may be no effect." if fit.ratio else "The effect may be zero."
    if len(fit.contrasts) > 1 and not fit.is_dummy:
        yield f"This is the clearest of {len(fit.contrasts)} differences."
        if others := figure.leading.other_levels:
            listed = (f"{figure_text(other)} for {other.contrast.level}" for other in others)
            yield f"It is {', '.join(listed)}. The intervals allow for the number of differences."
    if fit.odds and not fit.odds.is_sparse:
        yield f"The odds ratio is {figure_text(Figure(fit.odds, ()))}."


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
            f"{figure_text(drawn)}."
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
    held = answer.held
    doubt = answer.doubt(PEERS)
    if set(held.peers) - set(doubt.names if doubt else ()):
        yield (
            f"Not held fixed, for being in the same band as {answer.cause} or not placed: "
            f"{names_text(held.peers)}."
        )
    if held.with_peers and not doubt:
        those = "that" if len(held.peers) == 1 else "those"
        yield f"Holding {those} fixed too gives {estimate_text(held.with_peers)}."
    for name, definition in held.computed.items():
        yield f"{name} is not held fixed, since {definition}."
    for name, gate in held.gated.items():
        if name in figure.adjustment:
            yield f"{name} is held fixed among those whose {gate} makes it apply."
        else:
            yield f"{name} is not held fixed, since {gate} decides whether it applies."


def _by_order(answer: Answer, figure: Figure) -> Iterator[str]:
    if figure.adjustment:
        alike = names_text(figure.adjustment)
        yield f"This rests on {answer.held.source}: it compares rows that are alike in {alike}."
    else:
        yield f"This rests on {answer.held.source}, by which nothing is held fixed."
    yield from _not_held(answer, figure)
    if answer.plain and figure.adjustment:
        yield f"With nothing held fixed it is {estimate_text(answer.plain)}."
    reading = answer.reading
    if reading.status == NONE and not figure.holds_zero and not answer.doubt(PEERS):
        yield "The graph has no chain of causes for it, but it misses weak ones."
    elif reading.status == IDENTIFIED and not reading.is_warranted:
        yield (
            "The graph calls it identified, but that rests on directions from the data alone, "
            "which are often backward."
        )


def _times(times: float) -> str:
    if times < 0.95:
        return "weaker than"
    rounded = f"{times:.1f}".removesuffix(".0") if times < 3 else f"{times:.0f}"
    return {"1": "", "2": "twice "}.get(rounded, f"{rounded} times ") + "as strong as"


def _fragility(answer: Answer, figure: Figure) -> Iterator[str]:
    fragility = figure.fitted.fragility
    if fragility is None or figure.holds_zero or answer.doubt(PEERS):
        return
    if _ratio_kind(answer) and (ratio := figure.ratio):
        step = "" if figure.fitted.base else f", for {number_text(figure.fitted.spread)} more"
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


def _by_graph(answer: Answer, figure: Figure) -> Iterator[str]:
    held = names_text(figure.adjustment)
    unneeded = "This rests on the graph, by which no adjustment is needed"
    if not figure.adjustment:
        yield f"{unneeded}."
    elif answer.reading.needs_adjustment:
        yield f"This rests on the graph, and is adjusted for {held}."
    else:
        yield f"{unneeded}; holding {held} fixed adds precision."


def _association(figure: Figure) -> str:
    amount = f"{estimate_text(figure)} (95% interval {interval_text(figure)})"
    if kind := figure.leading.fitted.ratio:
        amount = f"{'a' if kind == HAZARD else 'an'} {kind} ratio of {amount}"
    return f"With {names_text(figure.adjustment)} held fixed, the association is {amount}."


def _bounded(answer: Answer) -> Iterator[str]:
    bounds = answer.reading.bounds
    x = answer.cause
    assert bounds and answer.figure
    amount = (_amount if answer.follow_up else _difference)(
        answer, range_text(bounds, answer.figure)
    )
    nothing = "No effect" if answer.follow_up else "Zero"
    yield f"Graphs that fit equally well disagree: {change(answer)} changes {amount}."
    yield (
        f"{nothing} is in that range."
        if bounds[0] <= 0 <= bounds[1]
        else f"{nothing} is not in it."
    )
    yield (
        f"In some of them a hidden cause may share the link between {x} and "
        f"{names_text(answer.reading.doubted)}, and then the effect can lie outside."
    )
    yield f"Knowing what comes before {x} would narrow it."


def _unknown(answer: Answer) -> Iterator[str]:
    x, y = answer.cause, answer.outcome
    if answer.figure is None:
        by = f"with {answer.instrument}" if answer.instrument else "by itself"
        yield f"The effect of {x} on {y} cannot be estimated: too few rows show {x} varying {by}."
        return
    why = "no set of measured variables blocks the other ways in which they are linked"
    if answer.unsearched:
        why = f"the graph was searched without {names_text(answer.unsearched)}"
    elif doubted := answer.reading.doubted:
        why = f"a hidden cause may account for the link between {x} and {names_text(doubted)}"
    seen = f"{number_text(answer.figure.estimate)} {unit(answer)} for {change(answer)}"
    if subject := ratio_subject(answer):
        seen = f"a factor of {figure_text(answer.figure)} in {subject} for {change(answer)}"
    yield f"The data cannot tell how much {x} changes {y}: {why}."
    yield f"The association of {x} with {y}, which is not an effect, is {seen}."
    if answer.is_first:
        yield f"Nothing comes before {x}, so that is its effect if nothing unmeasured affects both."
    elif not answer.adjusted:
        yield f"For an estimate, say what comes before {x}, or name an instrument."


def _no_chain(answer: Answer) -> Iterator[str]:
    x = answer.cause
    y = answer.outcome
    reading = answer.reading
    within = " within one step of time" if reading.earlier_step else ""
    if answer.is_linked and answer.status != NONE and not (answer.is_ordered or within):
        yield f"{x} and {y} are linked, but it is not known which came first."
        if not answer.adjusted:
            yield f"If {x} did, put {y} in a later band."
        return
    yield f"None of the graphs that fit has a chain of causes from {x} to {y}{within}."
    if reading.earlier_step:
        yield f"For an effect that takes time, ask about {reading.earlier_step}."
    if reading.remainder:
        yield _association(reading.remainder)
    if answer.status != NONE:
        yield "The two go together, so an effect is not ruled out."
    elif reading.remainder or answer.adjusted or not (reading.interval and answer.figure):
        yield "A weak effect may have been missed."
    else:
        yield (
            f"They are linked, but the link points at {x}. If it does not, an effect is not ruled "
            f"out, and the data allows {range_text(reading.interval, answer.figure)}."
        )
    if not reading.is_stable and answer.figure and answer.figure.fitted.base:
        yield f"If {x} was randomised, say so under Order."


def same_for_all(answer: Answer) -> str:
    """Empty unless groups were compared, and did not differ."""
    if answer.subgroups or not answer.examined:
        return ""
    return f"The effect does not clearly differ by {names_text(answer.examined, 3, 'or')}."


def _notes(answer: Answer) -> Iterator[str]:
    if same := same_for_all(answer):
        yield same
    x, y = answer.cause, answer.outcome
    if answer.follow_up and answer.is_presumed:
        yield f"It assumes that {answer.follow_up}, or until censoring. A notice asks about that."
    elif answer.figure and _ratio_kind(answer) and answer.figure.by_odds:
        chosen = "seem to have been" if answer.is_presumed else "were"
        yield f"The rows {chosen} chosen as cases and controls, so they show no risks."
    if answer.instruments and not answer.instrument:
        z = answer.instruments[0]
        yield f"{z} was randomised and moves {x}, so it may serve as an instrument."
    if answer.latents and answer.is_corrected:
        yield f"It is corrected for the unreliability of {names_text(answer.latents)}."
    elif answer.latents:
        yield f"It uses the plain score of {names_text(answer.latents)}, without a correction."
    if answer.clusters:
        name, number = answer.clusters
        yield f"The interval counts the {number} clusters of {name}, not their rows."
    if answer.skipped:
        yield (
            f"It leaves out the rows of {names_text(answer.skipped)}, where {y} or a step on the "
            "way to it was acted on."
        )
    lost = answer.figure.fitted.lost if answer.figure else 0
    if lost and not answer.doubt(LOST_ROWS):
        yield f"It leaves out {count(lost, 'row')} with missing values."
    if answer.adjusted and not answer.held.is_directed and not answer.instrument:
        yield _association(answer.adjusted)
        yield f"To read it as an effect, put {y} in a later band than {x}."


def _read_from_graph(answer: Answer, said: list[str]) -> list[str]:
    """A warning that the votes differ stands first."""
    doubts = [doubt_text(answer, doubt) for doubt in answer.doubts if doubt.kind != UNSTABLE]
    if unstable := answer.doubt(UNSTABLE):
        return [doubt_text(answer, unstable), *said, *doubts]
    reading = answer.reading
    if reading.votes and reading.status == answer.status:
        doubts.append(f"This answer holds in {reading.agreeing} of {reading.votes} votes.")
    return [*said, *doubts]


def paragraphs(answer: Answer) -> list[str]:
    """The figure and what speaks against it; what it rests on; how fragile it is; notes."""
    x = answer.cause
    y = answer.outcome
    figure = answer.figure
    if answer.is_ruled_out:
        return [f"Your knowledge, or the order of time, rules out that {x} causes {y}."]
    if answer.is_arithmetic:
        return [f"There is no effect to estimate: {', and '.join(answer.definitions)}."]
    if answer.follow_up and answer.follow_up.is_in_intervals:
        return [intervals_text(answer.follow_up)]
    if answer.basis is None or figure is None:
        wording = {BOUNDED: _bounded, UNKNOWN: _unknown, NONE: _no_chain}[answer.reading.status]
        parts = [_read_from_graph(answer, [*wording(answer)])]
    elif answer.basis == GRAPH:
        said = [*_the_figure(answer, figure), *_by_graph(answer, figure)]
        parts = [_read_from_graph(answer, said)]
    else:
        basis = {RANDOMISATION: _by_randomisation, INSTRUMENT: _by_instrument, ORDER: _by_order}
        doubts = [doubt_text(answer, doubt) for doubt in answer.doubts]
        parts = [[*_the_figure(answer, figure), *doubts], [*basis[answer.basis](answer, figure)]]
        if answer.basis == ORDER:
            parts.append([*_fragility(answer, figure)])
    return [" ".join(said) for said in (*parts, [*_notes(answer)]) if said]
