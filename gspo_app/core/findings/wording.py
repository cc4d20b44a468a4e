"""An association as a sentence, in the variables' own labels, levels and units."""

from __future__ import annotations

import math
from dataclasses import replace

from gspo_app.core.effects.answer import Subgroups, exponential
from gspo_app.core.effects.phrases import number_text, short_text
from gspo_app.core.errors import count, names_text
from gspo_app.core.findings.association import LEVELS_OFF, STEEPENS, TURNS, Association, Shape
from gspo_app.core.regression.ratios import HAZARD
from gspo_app.core.variables.captions import Caption, names_its_event
from gspo_app.core.variables.variable import STEPS, Variable

_SHAPES = {
    (LEVELS_OFF, True): "rises and then levels off",
    (LEVELS_OFF, False): "falls and then levels off",
    (STEEPENS, True): "changes little at first and then rises",
    (STEEPENS, False): "changes little at first and then falls",
    (TURNS, True): "rises and then falls (an inverted U)",
    (TURNS, False): "falls and then rises (U-shaped)",
}


def _rounded(value: float, digits: int = 2) -> str:
    """To so many significant digits, without zeros after the last."""
    return short_text(float(f"{value:.{digits}g}"))


def _caption(node: str, variable: Variable) -> Caption:
    caption = variable.caption
    lag = node.removeprefix(variable.column.name)
    return caption._replace(text=caption.text + lag)


def _in_units(size: float, variable: Variable, digits: int = 2) -> str:
    _, unit, factor = variable.caption
    number = _rounded(size * factor, digits)
    if unit == "%":
        unit = "percentage points"
    if number == "1" and unit in (STEPS, "percentage points"):
        unit = unit.removesuffix("s")
    return f"{number} {unit}".strip()


def _condition(association: Association) -> str:
    """The change of the predictor, to follow "where"."""
    figure = association.figure
    name = _caption(association.predictor, association.x).text
    if not figure.contrast.level:
        return f"{name} is {_in_units(association.step, association.x)} higher"
    verb = "is always" if figure.fitted.is_share else "is"
    return f"{name} {verb} {figure.contrast.level} rather than {figure.fitted.base}"


def _subject(association: Association) -> tuple[str, str]:
    """What changes, and its verb."""
    figure = association.figure.leading
    name = _caption(association.response, association.y).text
    if follow_up := association.y.follow_up:
        if names_its_event(follow_up):
            return f"the hazard of {follow_up.flag}", "is"
        return f"the hazard of the event ({follow_up.flag} = {follow_up.level})", "is"
    if figure.fitted.ratio:
        return f"the odds of {name} being {figure.contrast.outcome}", "are"
    if figure.contrast.outcome:
        return f"the chance of {name} being {figure.contrast.outcome}", "is"
    return name, "is"


def _amount(association: Association, change: float, digits: int = 2) -> str:
    """Such as "230 g lower". `change` is on the scale of the regression."""
    figure = association.figure.leading
    direction = "higher" if change > 0 else "lower"
    if figure.fitted.ratio:
        ratio = exponential(change)
        if ratio >= 2:
            return f"{_rounded(ratio)} times as high"
        if ratio < 0.01:
            return "over 99% lower"
        return f"{_rounded(100 * abs(ratio - 1))}% {direction}"
    if figure.contrast.outcome:
        return f"{_rounded(min(abs(change), 100), digits)} percentage points {direction}"
    return f"{_in_units(abs(change), association.y, digits)} {direction}"


def _place(value: float, association: Association) -> str:
    """A value of the predictor, with the digits that tell it from its neighbours."""
    if association.x.is_scale:
        return association.x.level_text(value)
    digits = 2
    if value:
        digits += max(0, math.floor(math.log10(abs(value) / association.step)))
    _, unit, factor = association.x.caption
    return f"{_rounded(value * factor, digits)} {unit}".strip()


def _curve_clause(association: Association, shape: Shape) -> str:
    name = _caption(association.predictor, association.x).text
    subject, _ = _subject(association)
    start, end = _place(shape.start, association), _place(shape.end, association)
    return (
        f"As {name} goes up, {subject} {_SHAPES[shape.kind, shape.change > 0]}: it is "
        f"{_amount(association, shape.change)} at {end} than at {start}"
    )


def line_clause(association: Association) -> str:
    """Such as "Where smoker is yes rather than no, weight is 230 g lower"."""
    subject, verb = _subject(association)
    change = association.figure.leading.estimate * association.step
    return f"Where {_condition(association)}, {subject} {verb} {_amount(association, change)}"


def other_levels_sentence(association: Association) -> str:
    """The further arms of a trial, against the same reference."""
    sentences = []
    for figure in association.figure.leading.other_levels:
        other = replace(association, figure=figure)
        amount = _amount(other, figure.estimate)
        sentences.append(f"For {figure.contrast.level}: {amount} ({interval_clause(other)}).")
    return " ".join(sentences)


def subgroups_sentence(association: Association, subgroups: Subgroups) -> str:
    """To follow the sentence of the average."""
    amounts = []
    for group, figure in subgroups.figures.items():
        amount = _amount(association, figure.leading.estimate * association.step)
        if figure.holds_zero:
            amount = "not clearly different"
        amounts.append(f"{amount} if {subgroups.name} is {group}")
    listed = f"{', '.join(amounts[:-1])}, and {amounts[-1]}"
    return f"That is an average: it is {listed}."


def interval_clause(association: Association) -> str:
    """Of the line. For a ratio it also gives the ratio, which is what a paper quotes."""
    figure = association.figure.leading
    low, high = (end * association.step for end in figure.interval)
    if not figure.fitted.ratio:
        near, far = sorted((low, high), key=abs)
        if low * high > 0:
            factor = 1 if figure.contrast.outcome else association.y.caption.factor
            return (
                f"95% interval {_rounded(abs(near) * factor, 3)} to {_amount(association, far, 3)}"
            )
        return f"95% interval {_amount(association, low)} to {_amount(association, high)}"
    name = "hazard" if figure.fitted.ratio == HAZARD else "odds"
    logs = figure.estimate * association.step, low, high
    ratio, least, most = (number_text(exponential(value)) for value in logs)
    return f"{name} ratio {ratio}, 95% interval {least} to {most}"


def detail_sentence(association: Association) -> str:
    """What a paper adds to the sentence: the interval, the rows, and what is held fixed."""
    figure = association.figure
    interval = interval_clause(association)
    text = f"{interval[0].upper()}{interval[1:]}."
    if association.shape or not association.is_clear:
        text = f"{line_clause(association)}, if a straight line is fitted ({interval})."
    text += f" From {count(figure.fitted.rows, 'row')}"
    return f"{text}, with {names_text(figure.adjustment, 12)} held fixed."


def association_sentence(association: Association) -> str:
    shape = association.shape
    has_turn = shape is not None and shape.kind == TURNS
    if not (association.is_clear or has_turn):
        x, y = association.predictor, association.response
        return f"{x} and {y} are linked, but the sign of the link is unclear."
    text = _curve_clause(association, shape) if shape else line_clause(association)
    if association.figure.adjustment:
        text += ", other things equal"
    text += "."
    if len(association.figure.fitted.contrasts) > 1:
        text += " This is the clearest difference between levels."
    if association.reverses and not has_turn:
        text += " With nothing held fixed, it is the other way round."
    if association.is_of_few:
        text += f" Only {count(association.figure.fitted.rows, 'row')} have these values."
    return text
