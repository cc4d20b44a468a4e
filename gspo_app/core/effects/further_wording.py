"""An effect by groups, and an effect in its two parts, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from gspo_app.core.effects.answer import (
    DIAGRAM,
    MEDIATOR_PEERS,
    RANDOMISATION,
    Answer,
    Difference,
    Groups,
    Mediation,
)
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.numbers import p_text
from gspo_app.core.effects.phrases import Phrases, label, listed
from gspo_app.core.errors import count, names_text
from gspo_app.core.regression.mediation import Part
from gspo_app.core.regression.terms import has_levels

_MOST_IN_A_SENTENCE = 6  # groups


def level_label(groups: Groups, level: str) -> str:
    """Such as "F", or "34 years"."""
    variable = groups.variable
    if has_levels(variable) or variable.column.labels:
        return level
    _, unit, factor = variable.caption
    if factor != 1:
        level = f"{float(level) * factor:g}"
    return f"{level.replace('-', '−')} {unit}".strip()


def group_label(groups: Groups, level: str) -> str:
    return f"{label(groups.name, groups.variable)} is {level_label(groups, level)}"


def difference_text(difference: Difference) -> str:
    chi_square, degrees, p_value = difference
    return f"χ² = {chi_square:.1f} on {count(degrees, 'degree')} of freedom, {p_text(p_value)}"


def is_of_other_contrast(answer: Answer, groups: Groups) -> bool:
    return answer.figure is not None and answer.figure.contrast[:2] != groups.first.contrast[:2]


def by_group(answer: Answer, groups: Groups, size: Callable[[Figure], str]) -> str:
    """Each group's figure, as `size` words it."""
    figures = list(groups.figures.items())
    texts = [f"{size(figure)} where {group_label(groups, level)}" for level, figure in figures]
    if len(texts) > _MOST_IN_A_SENTENCE:
        texts[_MOST_IN_A_SENTENCE - 1 :] = ["as in the table for the other groups"]
    if is_of_other_contrast(answer, groups):
        phrases = Phrases(groups.first)
        return f"{listed(texts)}, for what {phrases.condition('being')} does to {phrases.subject}"
    return listed(texts)


def same_for_all(answer: Answer) -> str:
    """Empty unless groups were compared, and did not differ."""
    if answer.subgroups or not answer.examined:
        return ""
    return f"The effect does not clearly differ by {names_text(answer.examined, 3, 'or')}."


def _verdict(groups: Groups) -> str:
    name = groups.name
    if groups.difference is None:
        return f"Whether it differs by {name} cannot be tested."
    test = p_text(groups.difference.p_value)
    if groups.differ:
        return f"It differs by {name} ({test})."
    if not groups.is_complete:
        return f"The data cannot tell whether it differs by {name} ({test})."
    return f"It does not clearly differ by {name} ({test}), but a difference is not ruled out."


def groups_sentences(answer: Answer, groups: Groups) -> Iterator[str]:
    """To follow the sentence of the average."""
    first = groups.first
    phrases = Phrases(answer.figure or first)
    sizes = by_group(answer, groups, phrases.size)
    if not groups.is_asked:
        yield f"But the effect differs by {groups.name}: it is {sizes}."
        if (examined := len(answer.examined)) > 1:
            yield f"That allows for having looked at the groups of {examined} variables."
    elif answer.basis:
        yield f"The effect is {sizes}. {_verdict(groups)}"
    else:
        held = f", with {names_text(first.adjustment)} held fixed"
        yield (
            f"As an association of {phrases.change} with {phrases.subject}{held}, it is {sizes}. "
            f"{_verdict(groups)}"
        )
    if first.question.at:
        yield f"This takes the effect to change with {groups.name} along a straight line."
    if groups.missing:
        yield (
            f"There is no estimate for {names_text(groups.missing)}, where too few rows show "
            f"{answer.cause} and {answer.outcome} varying."
        )
    if any(figure.leading.fitted.is_sparse for figure in groups.figures.values()):
        yield "Where one side of a group has no events, the ratio rests partly on a weak prior."
    if not answer.is_by_earlier:
        yield f"It assumes that {answer.cause} does not change {groups.name}."
    if groups.is_asked and answer.figure and answer.figure.fitted.curve:
        yield "Groups may differ merely because they lie on different parts of the curve."


def mediation_phrases(mediation: Mediation) -> Phrases:
    """With the digits that the indirect effect needs."""
    indirect = mediation.parts.indirect
    phrases = Phrases(mediation.total)
    needed = phrases.decimals_for(indirect.interval, indirect.estimate)
    return Phrases(mediation.total, min(max(needed, phrases.decimals), phrases.decimals + 1))


def part_text(phrases: Phrases, part: Part, lead: str = "") -> str:
    return f"{phrases.value(part.estimate)} ({lead}{phrases.range(part.interval)})"


def parts_sentences(answer: Answer, mediation: Mediation) -> Iterator[str]:
    phrases = mediation_phrases(mediation)
    parts = mediation.parts
    total, direct, indirect = parts[:3]
    names = names_text(list(mediation.mediators))
    verb = "may change" if answer.doubts else "changes"
    in_all = (
        f"{phrases.value(total.estimate)} in all (95% interval {phrases.range(total.interval)})"
    )
    claim = phrases.changes(in_all, verb)
    if answer.basis == DIAGRAM:
        claim = f"If your diagram is right, {claim}"
    elif answer.basis != RANDOMISATION:
        claim = f"If nothing unmeasured affects both, {claim}"
    yield f"{claim}."
    yield f"The indirect effect, through {names}, is {part_text(phrases, indirect)}."
    yield f"The direct effect, by all other ways, is {part_text(phrases, direct)}."
    if indirect.holds_zero:
        yield "The indirect effect may be zero."
    elif not total.holds_zero and 0 < (share := indirect.estimate / total.estimate) < 1:
        yield f"So about {share:.0%} of the effect passes through {names}."
    for level, other in mediation.other_levels.items():
        yield (
            f"For {level}, the indirect effect is {part_text(phrases, other.indirect)}, and the "
            f"direct one {part_text(phrases, other.direct)}."
        )
    if mediation.total.fitted.curve:
        yield f"But the effect of {phrases.cause} is curved, which these averages hide."
    if parts.by_level:
        low, high = (part_text(phrases, part) for part in parts.by_level)
        first, second = levels_of_cause(phrases)
        yield (
            f"What {names} {'does' if len(parts.each) == 1 else 'do'} depends on {phrases.cause} "
            f"(an interaction): the indirect effect is {low} with {phrases.cause} {first}, and "
            f"{high} with it {second}. The two parts above are the averages."
        )


def levels_of_cause(phrases: Phrases) -> tuple[str, str]:
    """Those at which an indirect effect is given if there is an interaction."""
    figure = phrases.figure
    if has_levels(figure.cause):
        return f"held at {figure.fitted.base}", f"held at {figure.contrast.level}"
    return "held 1 SD below its mean", "held 1 SD above its mean"


def assumption_sentences(answer: Answer, mediation: Mediation) -> Iterator[str]:
    x = answer.cause
    y = answer.outcome
    parts = mediation.parts
    mediators = list(mediation.mediators)
    either = mediators[0] if len(mediators) == 1 else "a mediator"
    hidden = f"a hidden common cause of {either} and {y}, which would bias both parts."
    if answer.basis == RANDOMISATION:
        yield f"Randomising {x} does not rule out {hidden}"
    else:
        yield f"It also assumes that nothing unmeasured affects both {x} and {either}."
        yield f"Even randomising {x} would not rule out {hidden}"
    which = mediators[0] if len(mediators) == 1 else "the mediators"
    robustness = parts.fit.robustness
    strength = f"{robustness:.0%}" if robustness >= 0.005 else "under 1%"
    yield (
        f"Such a cause could bring the indirect effect to zero by explaining {strength} of what is "
        f"left of both {which} and {y} (the robustness value)."
    )
    if len(mediators) > 1:
        yield "The path through each mediator assumes that none of them changes another."
    if parts.fit.curved:
        yield f"The effect of {names_text(parts.fit.curved)} on {y} is curved, and is fitted so."
    question = mediation.total.question
    yield f"All paths hold {names_text(question.adjustment)} fixed."
    if question.between:
        when = "too" if answer.is_by_diagram else f"before {either}"
        yield (
            f"It allows for {names_text(question.between)}, which {x} may change {when}. "
            f"Any effect that way which does not reach {either} counts as direct."
        )
    if mediation.peers and not mediation.with_peers:
        yield (
            f"It could not be checked against {names_text(mediation.peers)}, which may come "
            f"before {either} and confound it."
        )
    if mediation.with_peers and not answer.doubt(MEDIATOR_PEERS):
        value = mediation_phrases(mediation).value(mediation.with_peers.estimate)
        peers = names_text(mediation.peers)
        yield f"Allowing for {peers} too, the indirect effect is {value}."
