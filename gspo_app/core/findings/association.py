"""One regression as a statement that two variables go together: its sign, size and shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.question import RANKS, Question, Within
from gspo_app.core.effects.sets import LEAST_SHARE_OF_ROWS
from gspo_app.core.regression.estimate import Curve
from gspo_app.core.regression.ratios import HAZARD, ODDS
from gspo_app.core.regression.terms import has_levels
from gspo_app.core.variables.variable import Variable

LEVELS_OFF = "levels off"
STEEPENS = "steepens"
TURNS = "turns"
_FLAT = 1 / 3  # of the slope of one half of a curve, under which the other half is flat
_TURN = 0.2  # of the height of a curve, by which it must come back to have turned


class Shape(NamedTuple):
    """A curve changes by `change` from the predictor's value `start` to its value `end`.

    One that turns does so at `end`.
    """

    kind: str
    start: float
    end: float
    change: float


def _turn(places: np.ndarray, values: np.ndarray, margins: np.ndarray) -> Shape | None:
    """A peak or a trough, from which both ends differ clearly."""
    for turn in (int(values.argmax()), int(values.argmin())):
        ends = np.array([0, -1])
        needed = np.maximum(np.hypot(margins[ends], margins[turn]), _TURN * np.ptp(values))
        if (np.abs(values[ends] - values[turn]) > needed).all():
            return Shape(TURNS, places[0], places[turn], values[turn] - values[0])
    return None


def shape_of(curve: Curve, has_two_slopes: Callable[[float], bool]) -> Shape | None:
    """None if a line describes it well enough.

    A spline overshoots a plateau. So a turn counts only if lines on its two sides clearly slope
    opposite ways, which `has_two_slopes` tells (Simonsohn 2018).
    """
    places, first = np.unique(curve.places, return_index=True)
    values = curve.values[first]
    if len(places) < 3:
        return None
    turn = _turn(places, values, curve.margins[first])
    if turn and has_two_slopes(turn.end):
        return turn
    change = values[-1] - values[0]
    slopes = np.diff(values) / np.diff(places) * np.sign(change)
    third = max(1, len(slopes) // 3)
    early = np.average(slopes[:third], weights=np.diff(places)[:third])
    late = np.average(slopes[-third:], weights=np.diff(places)[-third:])
    if late < _FLAT * early:
        return Shape(LEVELS_OFF, places[0], places[-1], change)
    if early < _FLAT * late:
        return Shape(STEEPENS, places[0], places[-1], change)
    return None


def _direction(variable: Variable, level: str) -> int:
    """1 for a number and for the second of two levels, −1 for the first, and 0 among more."""
    if not level or variable.shares or variable.follow_up:
        return 1
    levels = np.unique(variable.column.as_levels())
    texts = [variable.level_text(value) for value in levels[~np.isnan(levels)]]
    if len(texts) != 2:
        return 0
    return 1 if level == texts[1] else -1


def sign_of(figure: Figure) -> int:
    """Of two levels the second counts as more, and of an event the greater hazard."""
    contrast = figure.leading.contrast
    of_levels = _direction(figure.cause, contrast.level) * _direction(
        figure.outcome, contrast.outcome
    )
    return of_levels if contrast.value > 0 else -of_levels


@dataclass(frozen=True, eq=False)
class Association:
    figure: Figure
    unadjusted: Figure | None = None  # with nothing held fixed, if the figure holds something
    shape: Shape | None = None
    by_ranks: Figure | None = None  # the same question on ranks, if the figure has no clear sign
    is_of_few: bool = False  # many of the table's rows lack one of its variables
    is_disputed: bool = False  # the search's own test, with the same set, has the other sign

    @property
    def has_size(self) -> bool:
        """Does the regression in the data's own units tell which way it goes?"""
        if self.figure.holds_zero or self.is_disputed:
            return False
        return self.shape is None or self.shape.change * self.figure.leading.estimate > 0

    @property
    def telling(self) -> Figure | None:
        """The figure that gives its direction, if any does."""
        if self.has_size:
            return self.figure
        return self.by_ranks if self.by_ranks and not self.by_ranks.holds_zero else None

    @property
    def turns(self) -> bool:
        return self.shape is not None and self.shape.kind == TURNS

    @property
    def sign(self) -> int:
        return sign_of(self.telling) if self.telling and not self.turns else 0

    @property
    def reverses(self) -> bool:
        """Does it clearly go the other way when nothing is held fixed?"""
        if self.telling is None or self.unadjusted is None or self.unadjusted.holds_zero:
            return False
        return self.unadjusted.leading.estimate * self.telling.leading.estimate < 0


def _has_two_slopes(estimator: Estimator, question: Question, turn: float) -> bool:
    """Do lines below and above this value of the predictor clearly slope opposite ways?"""
    slopes = []
    for low, high in ((-math.inf, turn), (turn, math.inf)):
        line = estimator.estimate(question.restricted(Within(question.cause, low, high)))
        if line is None or line.holds_zero:
            return False
        slopes.append(line.estimate)
    return slopes[0] * slopes[1] < 0


def _range_of(variable: Variable) -> float:
    """In the units of a regression, which counts levels in percentage points."""
    if has_levels(variable) or variable.shares:
        return 100.0
    values = variable.column.values
    return float(np.nanmax(values) - np.nanmin(values))


def _shape(estimator: Estimator, figure: Figure) -> Shape | None:
    if not (curve := figure.leading.fitted.curve):
        return None
    shape = shape_of(curve, partial(_has_two_slopes, estimator, figure.question))
    if shape is None or abs(shape.change) > _range_of(figure.outcome):
        return None  # the held variables may leave too little of the predictor to fit a curve
    if shape.kind != TURNS and (figure.cause.is_scale or figure.cause.is_latent):
        return None  # their values are not worth quoting, and a line has the same sign
    return shape


def association_of(estimator: Estimator, figure: Figure, sign_of_test: int) -> Association:
    """Where a straight line in the data's units gives no sign, other scales are tried.

    Far values widen a line's interval, and do not those of ranks. A small group that all have the
    outcome widens that of a difference, and not that of an odds ratio.
    """
    data = estimator.data
    question = figure.question
    if figure.holds_zero and (odds := figure.odds) and not odds.holds_zero:
        question = replace(question, scale=ODDS)
        figure = replace(figure, question=question)
    unadjusted = estimator.estimate(question.without(question.held)) if question.held else None
    is_of_few = False
    if data.has_rows and data.cases.arrangement is None:  # a design counts rows otherwise
        is_of_few = figure.fitted.rows < LEAST_SHARE_OF_ROWS * data.cases.values.shape[1]
    is_disputed = sign_of(figure) * sign_of_test < 0
    shape = _shape(estimator, figure)
    association = Association(figure, unadjusted, shape, None, is_of_few, is_disputed)
    if association.has_size or association.turns or not data.has_rows or question.scale == HAZARD:
        return association
    by_ranks = estimator.estimate(replace(question, scale=RANKS), in_full=True)
    if by_ranks is None or sign_of(by_ranks) * sign_of_test < 0:
        return association
    return replace(association, by_ranks=by_ranks)
