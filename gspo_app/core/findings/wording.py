"""The sentence of a link. Its parts and its numbers are those of `effects/phrases.py`."""

from __future__ import annotations

from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.phrases import Phrases, opening
from gspo_app.core.effects.question import GAPPY, RECODING, TEST, TIED
from gspo_app.core.errors import count, names_text
from gspo_app.core.findings.association import LEVELS_OFF, STEEPENS, TURNS, Association, Shape

_SHAPES = {
    (LEVELS_OFF, True): "rises and then levels off",
    (LEVELS_OFF, False): "falls and then levels off",
    (STEEPENS, True): "changes little at first and then rises",
    (STEEPENS, False): "changes little at first and then falls",
    (TURNS, True): "rises and then falls (an inverted U)",
    (TURNS, False): "falls and then rises (U-shaped)",
}


def _curve_clause(phrases: Phrases, shape: Shape) -> str:
    amount = phrases.amount(shape.change / phrases.figure.step)
    return (
        f"As {phrases.cause} goes up, {phrases.subject} {_SHAPES[shape.kind, shape.change > 0]}: "
        f"it is {amount} at {phrases.place(shape.end)} than at {phrases.place(shape.start)}"
    )


def _rank_clause(phrases: Phrases, by_ranks: Figure) -> str:
    condition = phrases.condition() if by_ranks.contrast.level else f"{phrases.cause} is higher"
    direction = "higher" if by_ranks.estimate > 0 else "lower"
    return f"Where {condition}, {phrases.subject} tends to be {direction}"


def _unclear(association: Association) -> str:
    figure = association.figure
    linked = f"{figure.question.cause} and {figure.question.outcome} are linked"
    if association.unadjusted is None or association.unadjusted.holds_zero:
        return f"{linked}, but the sign of the link is unclear."
    phrases = Phrases(association.unadjusted)
    where = phrases.where(phrases.amount(phrases.figure.estimate))
    held = names_text(figure.adjustment, 3)
    return f"{linked}: {where}. With {held} held fixed, it could go either way."


def association_sentence(association: Association) -> str:
    figure = association.figure
    phrases = Phrases(figure)
    shape = association.shape
    telling = association.telling
    if shape and (association.turns or (telling and shape.change * telling.leading.estimate > 0)):
        text = _curve_clause(phrases, shape)
    elif association.has_size:
        text = opening(phrases.where(phrases.amount(figure.leading.estimate)))
    elif telling:
        text = _rank_clause(phrases, telling)
    else:
        return _unclear(association)
    if figure.adjustment and figure.question.source == TEST:  # the link may show with these only
        text += f", with {names_text(figure.adjustment, 3)} held fixed"
    elif figure.adjustment:
        text += ", other things equal"
    text += "."
    if (
        figure.question.source == TEST
        and association.unadjusted
        and association.unadjusted.holds_zero
    ):
        text += " With nothing held fixed, there is no clear link."
    if len(figure.fitted.contrasts) > 1:
        text += " This is the clearest difference between levels."
    if association.reverses and not association.turns:
        text += " With nothing held fixed, it is the other way round."
    if association.is_of_few:
        text += f" Only {count(figure.fitted.rows, 'row')} have these values."
    return text


def detail_sentence(association: Association) -> str:
    """What a paper adds to the sentence: the interval, the rows, and what is held fixed."""
    figure = association.figure
    phrases = Phrases(figure)
    text = f"{opening(phrases.plain_interval(figure))}."
    if association.shape or not association.has_size:
        text = f"Along a straight line, {phrases.where(phrases.plain_size(figure))}."
    if association.telling and association.telling is association.by_ranks:
        text = f"The direction is that of the ranks. {text}"
    text += f" From {count(figure.fitted.rows, 'row')}"
    text += f", with {names_text(figure.adjustment, 12)} held fixed."
    if figure.question.filled:
        text += " Too few rows have all of those, so their missing values were filled in."
    for reason in (TIED, RECODING, GAPPY):
        if names := list(figure.question.omissions(reason)):
            text += f" Left free, since {reason}: {names_text(names)}."
    return text
