"""The parts from which every sentence and table about a figure is made.

They use the variables' own labels, levels and units. Headlines and effects share them, so both
give one figure for the same change and with the same digits.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from gspo_app.core.effects.figure import Figure, Span, exponential
from gspo_app.core.effects.numbers import (
    decimals_for,
    fixed_text,
    short_text,
    without_trailing_zeros,
)
from gspo_app.core.variables.captions import names_its_event
from gspo_app.core.variables.variable import Variable

POINTS = "percentage points"


class Advice(str):
    """A sentence that tells the user what to do next. A report leaves it out."""


def label(name: str, variable: Variable) -> str:
    """What a sentence calls a node, which may be a lagged copy or a dummy of the variable."""
    if not name.startswith(variable.name):
        return name
    return variable.caption.text + name.removeprefix(variable.name)


def unit_of_difference(variable: Variable) -> str:
    unit = variable.caption.unit
    return POINTS if unit == "%" else unit


def _with_unit(number: str, unit: str) -> str:
    if number == "1" and len(unit) > 3:  # a word, and no symbol such as ms
        unit = unit.removesuffix("s")
    return f"{number} {unit}".strip()


def step_text(variable: Variable, step: float) -> str:
    """A round change of a variable, such as "10 years"."""
    return _with_unit(short_text(step * variable.caption.factor), unit_of_difference(variable))


def value_text(variable: Variable, value: float, step: float) -> str:
    """A value of a variable, with the digits that tell it from one a step away."""
    if variable.is_scale:
        return variable.level_text(value)
    _, unit, factor = variable.caption
    decimals = max(0, 1 - math.floor(math.log10(step * factor)))
    number = without_trailing_zeros(fixed_text(value * factor, decimals))
    if abs(value * factor) < 10_000:  # it may be a year
        number = number.replace(",", "")
    return f"{number} {unit}".strip()


class Phrases:
    """For one figure, and for others that are about the same contrast.

    A *slope* is on the scale of the regression, for one unit of the cause. It is worded for the
    figure's step.
    """

    def __init__(self, figure: Figure, decimals: int | None = None) -> None:
        self.figure = figure = figure.leading
        self.ratio = figure.fitted.ratio
        self.cause = label(figure.question.cause, figure.cause)
        self.outcome = label(figure.question.outcome, figure.outcome)
        self._is_chance = bool(figure.contrast.outcome)
        self.unit = POINTS if self._is_chance else unit_of_difference(figure.outcome)
        self._factor = figure.step * (1.0 if self._is_chance else figure.outcome.caption.factor)
        if decimals is None:
            decimals = self.decimals_for(figure.interval, figure.estimate)
        self.decimals = decimals

    def decimals_for(self, interval: Span, slope: float) -> int:
        """A ratio has two, or those that keep 1.002 from being 1.00."""
        low, high = (self._factor * end for end in interval)
        if not self.ratio:
            return decimals_for((low, high), self._factor * slope)
        margin = self.figure.step * (interval[1] - interval[0]) / 2
        return max(2, -math.floor(math.log10(min(max(margin, 1e-6), 1))))

    def condition(self, verb: str = "is") -> str:
        """The change of the cause: "age is 10 years higher", or "sex is F rather than M"."""
        figure = self.figure
        level = figure.contrast.level
        if figure.question.cause in figure.cause.column.parts:  # it was asked about by its dummy
            instead = f"{self.cause} rather than {figure.fitted.base}"
            return instead if verb == "being" else f"it is {instead}"
        if not level:
            return f"{self.cause} {verb} {step_text(figure.cause, figure.step)} higher"
        always = " always" if figure.cause.shares else ""
        return f"{self.cause} {verb}{always} {level} rather than {figure.fitted.base}"

    @property
    def step(self) -> str:
        """The same in short, for a table or a plot: "per 10 years", or "F vs M"."""
        figure = self.figure
        if level := figure.contrast.level:
            return f"{level} vs {figure.fitted.base}"
        return f"per {step_text(figure.cause, figure.step)}"

    @property
    def change(self) -> str:
        return f"{self.cause} ({self.step})"

    @property
    def subject(self) -> str:
        """What changes."""
        if follow_up := self.figure.outcome.follow_up:
            if names_its_event(follow_up):
                return f"the hazard of {follow_up.flag}"
            return f"the hazard of the event ({follow_up.flag} = {follow_up.level})"
        if self._is_chance:
            measure = "odds" if self.ratio else "chance"
            return f"the {measure} of {self.outcome} being {self.figure.contrast.outcome}"
        return self.outcome

    @property
    def verb(self) -> str:
        return "are" if self.ratio and self._is_chance else "is"

    def scaled(self, slope: float) -> float:
        """For the step. A ratio stays a logarithm. No chance changes by over 100 points."""
        if self.ratio:
            return slope * self.figure.step
        value = slope * self._factor
        return min(max(value, -100), 100) if self._is_chance and math.isfinite(value) else value

    def number(self, slope: float) -> str:
        """Such as "−231", or for a ratio "0.70"."""
        value = self.scaled(slope)
        if not self.ratio:
            return fixed_text(value, self.decimals)
        ratio = exponential(value)
        if ratio < 0.5 * 10**-self.decimals:
            return f"under {10**-self.decimals:.{self.decimals}f}"
        return fixed_text(ratio, self.decimals)

    def value(self, slope: float) -> str:
        """Such as "−231 g", or "a factor of 0.70"."""
        number = self.number(slope)
        return f"a factor of {number}" if self.ratio else _with_unit(number, self.unit)

    def range(self, span: Span) -> str:
        return " to ".join(map(self.number, span)) if math.isfinite(span[1]) else "without bounds"

    def between(self, span: Span) -> str:
        both = f"between {self.number(span[0])} and {self.number(span[1])}"
        return f"a factor {both}" if self.ratio else f"{both} {self.unit}".strip()

    def interval(self, figure: Figure) -> str:
        if rejected := figure.fitted.rejected:
            return "below {} or above {}".format(*map(self.number, rejected))
        return self.range(figure.leading.interval)

    def size(self, figure: Figure) -> str:
        """Such as "−231 g (−270 to −192)"."""
        return f"{self.value(figure.leading.estimate)} ({self.interval(figure)})"

    def amount(self, slope: float) -> str:
        """In plain words: "231 g lower", or "30% lower"."""
        direction = "higher" if slope > 0 else "lower"
        if self.number(slope) == self.number(0.0):
            return "about the same"
        if not self.ratio:
            return f"{self.value(abs(slope))} {direction}"
        ratio = exponential(self.scaled(slope))
        if ratio >= 2:
            return f"{short_text(float(f'{ratio:.2g}'))} times as high"
        if ratio < 0.01:
            return "over 99% lower"
        return f"{fixed_text(100 * abs(ratio - 1), self.decimals - 2)}% {direction}"

    def plain_interval(self, figure: Figure) -> str:
        """To go with an `amount`. A ratio is given too, since that is what a paper quotes."""
        figure = figure.leading
        low, high = figure.interval
        if self.ratio:
            ratio = self.number(figure.estimate)
            return f"{self.ratio} ratio {ratio}, 95% interval {self.interval(figure)}"
        if low * high <= 0:
            return f"95% interval {self.number(-low)} lower to {self.number(high)} higher"
        near, far = (self.number(abs(end)) for end in sorted((low, high), key=abs))
        return f"95% interval {near} to {far} {'higher' if low > 0 else 'lower'}"

    def plain_amount(self, figure: Figure) -> str:
        """For want of room for its interval, it has no number unless its sign is clear."""
        return (
            "not clearly different" if figure.holds_zero else self.amount(figure.leading.estimate)
        )

    def plain_size(self, figure: Figure) -> str:
        return f"{self.amount(figure.leading.estimate)} ({self.plain_interval(figure)})"

    def where(self, predicate: str) -> str:
        """An association: "where smoker is yes rather than no, weight is 231 g lower"."""
        return f"where {self.condition()}, {self.subject} {self.verb} {predicate}"

    def changes(self, by: str, verb: str = "changes") -> str:
        """An effect: "smoker being yes rather than no changes weight by −231 g"."""
        return f"{self.condition('being')} {verb} {self.subject} by {by}"

    def place(self, value: float) -> str:
        """A value of the cause."""
        return value_text(self.figure.cause, value, self.figure.step)


def opening(text: str) -> str:
    return text[0].upper() + text[1:]


def listed(texts: Iterable[str]) -> str:
    """Long items in a sentence: "a, b, and c"."""
    *firsts, last = texts
    return f"{', '.join(firsts)}, and {last}" if firsts else last
