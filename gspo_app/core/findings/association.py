"""One regression as a statement that two variables go together: its sign, size and shape."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gspo_app.core.effects.answer import Figure
from gspo_app.core.regression.estimate import Curve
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


@dataclass(frozen=True, eq=False)
class Association:
    predictor: str
    response: str
    x: Variable
    y: Variable
    figure: Figure
    unadjusted: Figure | None = None  # with nothing held fixed, if the figure holds something
    shape: Shape | None = None
    is_of_few: bool = False  # many of the table's rows lack one of its variables
    is_fragile: bool = False  # its sign depends on the curves of what is held fixed

    @property
    def step(self) -> float:
        """A round change of the predictor, of at most one standard deviation."""
        fitted = self.figure.fitted
        if fitted.base or self.x.is_scale or self.x.is_latent:
            return 1.0
        power = 10.0 ** math.floor(math.log10(fitted.spread))
        step = power * max(digit for digit in (1, 2, 5) if digit * power <= fitted.spread * 1.001)
        values = self.x.column.values
        if step < 1 and len(values) and not np.nan_to_num(values % 1).any():
            return 1.0
        return step

    @property
    def is_clear(self) -> bool:
        """Does the data tell which way it goes?"""
        if self.figure.holds_zero or self.is_fragile:
            return False
        return self.shape is None or self.shape.change * self.figure.leading.estimate > 0

    @property
    def sign(self) -> int:
        """Of two levels the second counts as more, and of an event the greater hazard."""
        if not self.is_clear or (self.shape and self.shape.kind == TURNS):
            return 0
        contrast = self.figure.leading.contrast
        of_levels = _direction(self.x, contrast.level) * _direction(self.y, contrast.outcome)
        return of_levels if contrast.value > 0 else -of_levels

    @property
    def reverses(self) -> bool:
        """Does it clearly go the other way when nothing is held fixed?"""
        if self.unadjusted is None or self.unadjusted.holds_zero:
            return False
        return self.unadjusted.leading.estimate * self.figure.leading.estimate < 0
