"""The answer to one question, as numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from gspo_app.core.effects.question import Question
from gspo_app.core.regression.estimate import Contrast, Estimate
from gspo_app.core.regression.ratios import ODDS, e_value
from gspo_app.core.variables.variable import Variable

_MOST_OTHER_LEVELS = 4
Span = tuple[float, float]


def exponential(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf


class Ratio(NamedTuple):
    estimate: float
    interval: Span
    error: float  # of its logarithm
    e_value: float  # for a level of the cause, or for one standard deviation
    e_value_of_interval: float  # of the end that is nearest to 1


@dataclass(frozen=True, eq=False, repr=False)
class Figure:
    """One regression. All those of an answer are about the same contrast."""

    question: Question
    fitted: Estimate
    cause: Variable
    outcome: Variable
    step: float  # the change of the cause that sentences and tables are for
    widened: Span | None = None  # the interval, allowing for the votes that differ

    def __repr__(self) -> str:
        return "<Estimate {:.3g}, from {:.3g} to {:.3g}>".format(self.estimate, *self.interval)

    @property
    def adjustment(self) -> tuple[str, ...]:
        return self.question.adjustment

    @property
    def by_odds(self) -> bool:
        """Does the odds ratio lead, as it must if the rows were chosen by their outcome?"""
        return self.question.scale == ODDS

    @property
    def odds(self) -> Figure | None:
        odds = self.fitted.odds
        return replace(self, fitted=odds, widened=None) if odds else None

    @property
    def leading(self) -> Figure:
        """The one that is put in words."""
        return (self.odds if self.by_odds else None) or self

    @property
    def contrast(self) -> Contrast:
        return self.fitted.contrasts[self.fitted.main]

    @property
    def other_levels(self) -> list[Figure]:
        """The same regression for each other level of the cause, if those are few."""
        fitted = self.fitted
        others = [
            replace(self, fitted=replace(fitted, main=k), widened=None)
            for k, contrast in enumerate(fitted.contrasts)
            if k != fitted.main and contrast.outcome == self.contrast.outcome
        ]
        return others if len(others) <= _MOST_OTHER_LEVELS else []

    @property
    def estimate(self) -> float:
        return self.contrast.value

    @property
    def interval(self) -> Span:
        return self.widened or self.fitted.interval(self.fitted.main)

    @property
    def holds_zero(self) -> bool:
        """Does the regression's own interval?"""
        if rejected := self.fitted.rejected:
            return not rejected[0] < 0 < rejected[1]
        low, high = self.leading.fitted.interval(self.fitted.main)
        return low <= 0 <= high

    @property
    def ratio(self) -> Ratio | None:
        """Its hazard ratio or its odds ratio, if it has either."""
        if odds := self.odds:
            return odds.ratio
        if (kind := self.fitted.ratio) is None:
            return None
        low, high = self.interval
        nearest = min(max(0.0, low), high)
        share = 0.0 if self.by_odds else self.fitted.share  # among all, cases are rare
        e_values = (e_value(v * self.fitted.spread, kind, share) for v in (self.estimate, nearest))
        interval = exponential(low), exponential(high)
        return Ratio(exponential(self.estimate), interval, self.contrast.error, *e_values)

    @property
    def robustness(self) -> float:
        return self.fitted.fragility.robustness if self.fitted.fragility else 0.0
