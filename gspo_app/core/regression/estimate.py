"""What one regression gives: its contrasts with their intervals, and what qualifies them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.fragility import Fragility

_WEAK = 10  # the usual threshold for an instrument's F statistic
# An estimate extrapolates if it exceeds any of these.
_UNMATCHED = 0.1  # the share of the rows with no counterpart in the other group
_APART = 0.25  # the standardised difference between the groups, after adjustment
_FORETOLD = 0.9  # the share of the cause's variance that the covariates explain


class Contrast(NamedTuple):
    """What one change of the cause does. The labels are empty for a number."""

    level: str  # of the cause, against the base
    outcome: str  # the level whose chance changes
    value: float
    error: float
    freedom: float
    # For a rare outcome, (a, b): an effect greater by d has a variance greater by a d − b d².
    growth: tuple[float, float] | None = None


class Aim(NamedTuple):
    """The contrast to work out. What is left empty is chosen so that it is the clearest."""

    base: str = ""
    level: str = ""
    outcome: str = ""


@dataclass(frozen=True, eq=False)
class Curve:
    """The change of the outcome as the cause moves from its median to each of `places`."""

    median: float
    places: np.ndarray
    values: np.ndarray
    margins: np.ndarray


class Survival(NamedTuple):
    """Kaplan and Meier's estimate of the share that is still without the event."""

    label: str
    times: np.ndarray  # from 0 to the end of its follow-up
    shares: np.ndarray
    cases: int
    events: int


@dataclass(frozen=True, eq=False)
class Estimate:
    contrasts: tuple[Contrast, ...]
    base: str = ""  # the level of the cause that the others are held against
    spread: float = 1.0  # the cause's standard deviation; 1 if it has levels
    rows: int = 0
    lost: int = 0  # rows, for gaps in what is held fixed
    main: int = 0  # the contrast that the answer is about
    curve: Curve | None = None
    fragility: Fragility | None = None
    own_interval: tuple[float, float] | None = None  # of an instrument's one contrast
    rejected: tuple[float, float] | None = None  # if that has no bounds: the effects that it lacks
    strength: float | None = None  # that instrument's F statistic
    is_inseparable: bool = False  # a latent variable could be corrected only in part
    ratio: str | None = None  # HAZARD or ODDS, if the contrasts are the logs of such ratios
    share: float = 0.0  # of a ratio: that of the cases with the event
    is_sparse: bool = False  # of a ratio: some group has no events, or nothing but events
    trend: float = 0.0  # of a hazard ratio over time, as a z statistic
    survival: tuple[Survival, ...] = ()
    odds: Estimate | None = None  # the same contrasts as odds ratios, for a yes or no

    @property
    def is_weak(self) -> bool:
        return self.strength is not None and self.strength < _WEAK

    @property
    def extrapolates(self) -> bool:
        if (fragility := self.fragility) is None:
            return False
        apart = max((balance.after for balance in fragility.balance), default=0.0)
        return fragility.unmatched > _UNMATCHED or apart > _APART or fragility.foretold > _FORETOLD

    @cached_property
    def _quantiles(self) -> list[float]:
        """With these, all the contrasts lie within their intervals with a chance of 95%."""
        from scipy.special import stdtrit

        chance = 1 - 0.025 / len(self.contrasts)
        return [float(stdtrit(c.freedom, chance)) for c in self.contrasts]

    def interval(self, position: int) -> tuple[float, float]:
        """With few events it widens to all effects that a score test accepts, like Wilson's."""
        if self.own_interval:
            return self.own_interval
        contrast = self.contrasts[position]
        t = self._quantiles[position]
        steps = [-t * contrast.error, t * contrast.error]
        if contrast.growth:
            a, b = contrast.growth
            steps += np.roots([1 / t**2 + b, -a, -(contrast.error**2)]).real.tolist()
        return contrast.value + min(steps), contrast.value + max(steps)

    def aimed(self, aim: Aim) -> Estimate | None:
        """With the clearest of the contrasts that fit as the main one."""

        def clarity(k: int) -> float:
            low, high = self.interval(k)
            return abs(self.contrasts[k].value) / (high - low or math.inf)

        fitting = [
            k
            for k, contrast in enumerate(self.contrasts)
            if aim.level in ("", contrast.level) and aim.outcome in ("", contrast.outcome)
        ]
        if not fitting or aim.base not in ("", self.base):
            return None
        return replace(self, main=max(fitting, key=clarity))
