"""The answer to "if I change this, how much does that change?", in words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from gspo_app.core.effects.answer import (
    DIAGRAM,
    GRAPH,
    INSTRUMENT,
    LOST_ROWS,
    ORDER,
    PEERS,
    UNSTABLE,
    Answer,
    Doubt,
    Mediation,
)
from gspo_app.core.effects.basis_wording import basis_sentences, fragility_sentences
from gspo_app.core.effects.doubt_wording import doubt_sentences
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.further_wording import (
    assumption_sentences,
    groups_sentences,
    mediation_phrases,
    part_text,
    parts_sentences,
    same_for_all,
)
from gspo_app.core.effects.phrases import Advice, Phrases, listed, step_text
from gspo_app.core.effects.question import UNITS
from gspo_app.core.errors import count, names_text
from gspo_app.core.graphs.adjustment import BOUNDED, NONE, UNKNOWN
from gspo_app.core.regression.ratios import ODDS
from gspo_app.core.variables.follow_up import INTERVALS_ADVICE, intervals_text

_TITLES = {BOUNDED: "Only a range", NONE: "No effect found", UNKNOWN: "Cannot tell"}
_WIDER = 1.1  # from this ratio, an interval that allows for the votes is worth its own words


def _title_of_parts(answer: Answer, mediation: Mediation) -> str:
    phrases = mediation_phrases(mediation)
    names = names_text(list(mediation.mediators), 2)
    return f"{part_text(phrases, mediation.parts.indirect)} through {names}"


def title(answer: Answer) -> str:
    if answer.is_arithmetic:
        return "A definition"
    if answer.is_ruled_out and answer.is_by_diagram:
        return "No effect, by assumption"
    text = _TITLES.get(answer.status, "")
    if answer.mediation:
        text = _title_of_parts(answer, answer.mediation)
    elif answer.basis and answer.figure:
        phrases = Phrases(answer.figure)
        text = phrases.size(answer.figure)
        if phrases.ratio:
            text = text.replace("a factor of", f"{phrases.ratio.title()} ratio")
        if not answer.figure.contrast.level:
            text += f" per {step_text(answer.figure.cause, answer.figure.step)}"
        text += f", resting on {answer.basis}"
        if answer.subgroups and answer.subgroups.differ:
            text += f"; differs by {answer.subgroups.name}"
    elif answer.status == UNKNOWN:
        return text
    return f"{text}: doubtful" if answer.doubts else text


def change(answer: Answer) -> str:
    """The change of the cause that the library's numbers are for."""
    figure = answer.figure
    if answer.cause in answer.latents:
        return f"one standard deviation more of {answer.cause}"
    if figure and figure.contrast.level:
        return Phrases(figure).condition("being")
    if figure and figure.cause.is_scale:
        return f"one step up the scale of {answer.cause}"
    return f"one unit more of {answer.cause}"


def unit(answer: Answer) -> str:
    """That of the library's numbers."""
    figure = answer.figure
    if follow_up := answer.follow_up:
        return f"the logarithm of the hazard of {follow_up.flag} being {follow_up.level}"
    if figure and (level := figure.contrast.outcome):
        return f"percentage points of {answer.outcome} being {level}"
    if answer.outcome in answer.latents:
        return f"standard deviations of {answer.outcome}"
    return f"{'steps' if figure and figure.outcome.is_scale else 'units'} of {answer.outcome}"


def _intervals(phrases: Phrases) -> str:
    figure = phrases.figure
    low, high = figure.fitted.interval(figure.fitted.main)
    if figure.widened and figure.widened[1] - figure.widened[0] > _WIDER * (high - low):
        return (
            f"95% interval {phrases.range((low, high))} if this graph is right; "
            f"{phrases.range(figure.widened)} allowing for the votes that differ"
        )
    return f"95% interval {phrases.interval(figure)}"


def _claim(answer: Answer, phrases: Phrases) -> str:
    figure = phrases.figure
    verb = "changes" if answer.is_firm or answer.basis == GRAPH else "may change"
    claim = phrases.changes(phrases.value(figure.estimate), verb)
    if figure.fitted.curve or answer.subgroups:
        claim += " on average"
    claim += f" ({_intervals(phrases)})"
    if (peers := answer.doubt(PEERS)) and peers.other:
        names = names_text(peers.names)
        return (
            f"If nothing unmeasured affects both, {claim} with {names} left free, but by "
            f"{phrases.size(peers.other)} with {'that' if len(peers.names) == 1 else 'those'} "
            "held fixed."
        )
    if answer.basis == ORDER:
        return f"If nothing unmeasured affects both, {claim}."
    if answer.basis == DIAGRAM:
        return f"If your diagram is right, {claim}."
    if answer.basis == INSTRUMENT:
        return f"If the instrument is valid, {claim}."
    return f"{claim}."


def other_levels_sentence(figure: Figure, size: Callable[[Figure], str]) -> str:
    """The further levels of the cause against the same base, each as `size` words it."""
    others = [f"{size(own)} for {own.contrast.level}" for own in figure.leading.other_levels]
    return f"It is {listed(others)}." if others else ""


def _the_figure(answer: Answer, figure: Figure) -> Iterator[str]:
    phrases = Phrases(figure)
    fit = figure.leading.fitted
    yield _claim(answer, phrases)
    if curve := fit.curve:
        low, high = (
            f"to {phrases.place(curve.places[k])} changes it by "
            f"{phrases.value(curve.values[k] / figure.step)}"
            for k in (2, -3)
        )
        median = phrases.place(curve.median)
        yield f"But it is curved: moving {answer.cause} from {median} {low}, and {high}."
    elif figure.holds_zero and not (answer.subgroups and answer.subgroups.differ):
        yield "There may be no effect." if fit.ratio else "The effect may be zero."
    if len(fit.contrasts) > 1 and answer.cause not in figure.cause.column.parts:
        yield f"This is the clearest of {len(fit.contrasts)} differences."
        if others := other_levels_sentence(figure, phrases.size):
            yield f"{others} The intervals allow for the number of differences."
    if (odds := figure.leading.odds) and not odds.fitted.is_sparse:
        of_odds = Phrases(odds)
        ratio = of_odds.number(odds.estimate)
        yield f"The odds ratio is {ratio} ({of_odds.interval(odds)})."
    if answer.subgroups:
        yield from groups_sentences(answer, answer.subgroups)


def _association(figure: Figure) -> str:
    phrases = Phrases(figure)
    where = phrases.where(phrases.plain_size(figure))
    return f"As an association with {names_text(figure.adjustment)} held fixed: {where}."


def _bounded(answer: Answer) -> Iterator[str]:
    bounds = answer.reading.bounds
    x = answer.cause
    assert bounds and answer.figure
    question = answer.figure.question
    scale = UNITS if question.scale == ODDS else question.scale  # the bounds are of differences
    phrases = Phrases(replace(answer.figure, question=replace(question, scale=scale)))
    low, high = bounds
    amount = phrases.between(bounds)
    nothing = "No effect" if answer.follow_up else "Zero"
    yield f"Graphs that fit equally well disagree: {phrases.changes(amount)}."
    yield f"{nothing} is in that range." if low <= 0 <= high else f"{nothing} is not in it."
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
    if answer.open_path:
        why = f"no set blocks all biasing paths of your diagram, such as {answer.open_path}"
    elif answer.unsearched:
        why = f"the graph was searched without {names_text(answer.unsearched)}"
    elif doubted := answer.reading.doubted:
        why = f"a hidden cause may account for the link between {x} and {names_text(doubted)}"
    phrases = Phrases(answer.figure)
    yield f"The data cannot tell how much {x} changes {y}: {why}."
    where = phrases.where(phrases.plain_size(answer.figure))
    yield f"As an association, which is not an effect: {where}."
    if answer.is_first:
        yield f"Nothing comes before {x}, so that is its effect if nothing unmeasured affects both."
    elif not (answer.adjusted or answer.is_by_diagram):
        yield Advice(f"For an estimate, say what comes before {x}, or name an instrument.")


def _no_chain(answer: Answer) -> Iterator[str]:
    x = answer.cause
    y = answer.outcome
    reading = answer.reading
    within = " within one step of time" if reading.earlier_step else ""
    if answer.is_linked and answer.status != NONE and not (answer.is_ordered or within):
        yield f"{x} and {y} are linked, but it is not known which came first."
        if not answer.adjusted:
            yield Advice(f"If {x} did, put {y} in a later band.")
        return
    yield f"None of the graphs that fit has a chain of causes from {x} to {y}{within}."
    if reading.earlier_step:
        yield Advice(f"For an effect that takes time, ask about {reading.earlier_step}.")
    if reading.remainder:
        yield _association(reading.remainder)
    if answer.status != NONE:
        yield "The two go together, so an effect is not ruled out."
    elif reading.remainder or answer.adjusted or not (reading.interval and answer.figure):
        yield "A weak effect may have been missed."
    else:
        phrases = Phrases(answer.figure)
        yield (
            f"They are linked, but the link points at {x}. If it does not, an effect is not ruled "
            f"out: the data allows that {phrases.changes(phrases.between(reading.interval))}."
        )
    if not reading.is_stable and answer.figure and answer.figure.fitted.base:
        yield Advice(f"If {x} was randomised, say so under Order.")


def _notes(answer: Answer) -> Iterator[str]:
    if same := same_for_all(answer):
        yield same
    x, y = answer.cause, answer.outcome
    figure = answer.figure
    if answer.follow_up and answer.is_presumed:
        yield f"It assumes that {answer.follow_up}, or until censoring."
        yield Advice("A notice asks about that.")
    elif figure and figure.leading.fitted.ratio and figure.by_odds:
        chosen = "seem to have been" if answer.is_presumed else "were"
        yield f"The rows {chosen} chosen as cases and controls, so they show no risks."
    if answer.instruments and not (answer.instrument or answer.mediation):
        z = answer.instruments[0]
        if answer.is_by_diagram:
            yield f"By your diagram, {z} can serve as an instrument."
        else:
            yield Advice(f"{z} was randomised and moves {x}, so it may serve as an instrument.")
    if answer.latents and answer.is_corrected:
        yield f"It is corrected for the unreliability of {names_text(answer.latents)}."
    elif answer.latents:
        yield f"It uses the plain score of {names_text(answer.latents)}, without a correction."
    if answer.clusters:
        name, number = answer.clusters
        yield f"The interval counts the {number} clusters of {name}, not their rows."
    if figure and figure.question.skipped:
        yield (
            f"It leaves out the rows of {names_text(figure.question.skipped)}, where {y} or a step "
            "on the way to it was acted on."
        )
    lost = figure.fitted.lost if figure else 0
    if answer.mediation:
        lost += (figure.fitted.rows if figure else 0) - answer.mediation.parts.fit.rows
    if lost > 0 and (answer.mediation or not answer.doubt(LOST_ROWS)):
        yield f"It leaves out {count(lost, 'row')} with missing values."
    if answer.adjusted and not (answer.is_ordered or answer.instrument or answer.mediation):
        yield _association(answer.adjusted)
        yield Advice(f"To read it as an effect, put {y} in a later band than {x}.")


def _doubts(answer: Answer, doubts: Iterable[Doubt]) -> list[str]:
    return [sentence for doubt in doubts for sentence in doubt_sentences(answer, doubt)]


def _read_from_graph(answer: Answer, said: list[str]) -> list[str]:
    """A warning that the votes differ stands first."""
    doubts = _doubts(answer, (doubt for doubt in answer.doubts if doubt.kind != UNSTABLE))
    if unstable := answer.doubt(UNSTABLE):
        return [*_doubts(answer, [unstable]), *said, *doubts]
    reading = answer.reading
    if reading.votes and reading.status == answer.status:
        doubts.append(f"This answer holds in {reading.agreeing} of {reading.votes} votes.")
    return [*said, *doubts]


def _sentences(answer: Answer) -> list[list[str]]:
    figure = answer.figure
    if mediation := answer.mediation:
        said = [*parts_sentences(answer, mediation), *_doubts(answer, answer.doubts)]
        return [said, [*assumption_sentences(answer, mediation)]]
    if answer.basis is None or figure is None:
        wording = {BOUNDED: _bounded, UNKNOWN: _unknown, NONE: _no_chain}[answer.reading.status]
        groups = [*groups_sentences(answer, answer.subgroups)] if answer.subgroups else []
        return [_read_from_graph(answer, [*wording(answer)]), groups]
    said = [*_the_figure(answer, figure)]
    basis = [*basis_sentences(answer, figure)]
    if answer.basis == GRAPH:
        return [_read_from_graph(answer, said + basis)]
    is_adjusted = answer.basis in (ORDER, DIAGRAM)
    fragility = [*fragility_sentences(answer, figure)] if is_adjusted else []
    return [said + _doubts(answer, answer.doubts), basis, fragility]


def paragraphs(answer: Answer, with_advice: bool = True) -> list[str]:
    """The figure and what speaks against it; what it rests on; how fragile it is; notes."""
    if answer.is_ruled_out:
        x, y = answer.cause, answer.outcome
        if answer.is_by_diagram:
            return [f"Your diagram has no chain of arrows from {x} to {y}, and so no effect."]
        return [f"Your knowledge, or the order of time, rules out that {x} causes {y}."]
    if answer.is_arithmetic:
        return [f"There is no effect to estimate: {', and '.join(answer.definitions)}."]
    if answer.follow_up and answer.follow_up.is_in_intervals:
        text = intervals_text(answer.follow_up)
        return [f"{text} {INTERVALS_ADVICE}" if with_advice else text]
    texts = []
    for sentences in (*_sentences(answer), _notes(answer)):
        texts.append(" ".join(s for s in sentences if with_advice or not isinstance(s, Advice)))
    return list(filter(None, texts))
