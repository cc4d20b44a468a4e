"""The regression of an outcome on a cause with a set held fixed, in the data's own units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.choices import Variable
from gspo_app.core.effects.comparison import Comparison, has_levels, indicators
from gspo_app.core.effects.fragility import Fragility, assess
from gspo_app.core.effects.layout import Layout
from gspo_app.core.effects.regression import Slopes
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import Number, standardised

_TERMS, _POINTS = 3, 21  # of a curve
_BENT = 0.001  # the p-value from which a curve is shown
_WORTH_A_CURVE = 0.15  # of the whole effect's spread, that the line must miss
_FEW_EVENTS = 30  # under which the variance of a share depends much on the share itself
_WEAK = 10  # the usual bar for an instrument's F statistic
_UNMATCHED, _APART, _FORETOLD = 0.1, 0.25, 0.9  # of the rows, in SD, and of the cause's variance


class Contrast(NamedTuple):
    """What one change of the cause does. The labels are empty for a number."""

    level: str  # of the cause, against the base
    outcome: str  # the level whose chance changes
    value: float
    error: float
    freedom: float
    # Of a rare outcome: were the effect greater by d, its variance would be by a d − b d².
    growth: tuple[float, float] | None = None


class Aim(NamedTuple):
    """The contrast to work out. What is left empty is chosen so that it is the clearest."""

    base: str = ""
    level: str = ""
    outcome: str = ""
    is_dummy: bool = False  # the level was asked about by the name of its dummy


@dataclass(frozen=True, eq=False)
class Curve:
    """The change of the outcome as the cause moves from its median to each of `places`."""

    median: float
    places: np.ndarray
    values: np.ndarray
    margins: np.ndarray


@dataclass(frozen=True, eq=False)
class Estimate:
    contrasts: tuple[Contrast, ...]
    base: str = ""  # the level of the cause that the others are held against
    spread: float = 1.0  # the cause's standard deviation; 1 if it has levels
    curve: Curve | None = None
    is_share: bool = False  # the cause is a subject's share of rows at its level
    in_steps: tuple[bool, bool] = (False, False)  # of a scale: the cause, and the outcome
    rows: int = 0
    lost: int = 0  # rows, for gaps in what is held fixed
    main: int = 0  # the contrast that the answer is about
    is_dummy: bool = False
    fragility: Fragility | None = None
    own_interval: tuple[float, float] | None = None  # of an instrument's one contrast
    rejected: tuple[float, float] | None = None  # if that has no bounds: the effects that it lacks
    strength: float | None = None  # that instrument's F statistic
    is_inseparable: bool = False  # a latent variable could be corrected only in part

    @property
    def is_weak(self) -> bool:
        return self.strength is not None and self.strength < _WEAK

    @property
    def extrapolates(self) -> bool:
        if (own := self.fragility) is None:
            return False
        apart = max((balance.after for balance in own.balance), default=0.0)
        return own.unmatched > _UNMATCHED or apart > _APART or own.foretold > _FORETOLD

    @cached_property
    def _quantiles(self) -> list[float]:
        """With these, all the contrasts lie within their intervals with a chance of 95%."""
        from scipy.special import stdtrit

        chance = 1 - 0.025 / len(self.contrasts)
        return [float(stdtrit(c.freedom, chance)) for c in self.contrasts]

    def interval(self, position: int) -> tuple[float, float]:
        """With few events it also holds all effects that a score test accepts, as Wilson's does."""
        if self.own_interval:
            return self.own_interval
        contrast, t = self.contrasts[position], self._quantiles[position]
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
            for k, own in enumerate(self.contrasts)
            if aim.level in ("", own.level) and aim.outcome in ("", own.outcome)
        ]
        if not fitting or aim.base not in ("", self.base):
            return None
        return replace(self, main=max(fitting, key=clarity))


def _spread(values: np.ndarray) -> float:
    size = np.abs(values).max()
    return float(size * (values / size).std())


def cause_columns(
    variable: Variable, values: np.ndarray, aim: Aim
) -> tuple[Estimate, list[str], np.ndarray]:
    """An estimate without figures, the level of each contrast, and its column."""
    if variable.shares:
        return Estimate((), variable.shares[0], is_share=True), [variable.shares[1]], values[None]
    if has_levels(variable):
        base, levels, own = indicators(variable, values, aim.base, aim.level)
        return Estimate((), base, is_dummy=aim.is_dummy), levels, own
    shape = Estimate((), spread=_spread(values), in_steps=(variable.is_scale, False))
    return shape, [""], standardised(values[None])


def outcome_columns(variable: Variable, values: np.ndarray) -> tuple[list[str], np.ndarray, float]:
    """The levels, a column for each, and its unit: percentage points for levels."""
    names, columns = [""], values[None]
    if variable.shares:
        names, columns = [variable.shares[1]], 100.0 * columns
    elif has_levels(variable):
        levels = np.unique(values)
        levels = levels[1:] if len(levels) == 2 else levels
        names, columns = list(map(variable.level_text, levels)), 100.0 * (values == levels[:, None])
    unit = _spread(columns[0])
    return names, columns / unit, unit


def _curve(fit: Slopes, cause: np.ndarray, basis: np.ndarray, unit: float) -> Curve | None:
    from scipy.special import fdtrc, stdtrit

    (slopes, covariance, freedoms, *_), terms = fit, len(basis) - 1
    if np.isnan(slopes).any():
        return None
    statistic = slopes[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ slopes[1:]
    freedom = freedoms.min()
    if not fdtrc(terms, freedom, statistic / terms) < _BENT:
        return None
    order = np.argsort(cause)
    points = order[(np.linspace(0.02, 0.98, _POINTS) * len(cause)).astype(int)]
    median = order[len(cause) // 2]
    moves = (basis[:, points] - basis[:, [median]]).T
    values = moves @ slopes
    line = (
        np.polyval(np.polyfit(moves[:, 0], values, 1), moves[:, 0])
        if np.ptp(moves[:, 0])
        else values
    )
    if (values - line).std() <= _WORTH_A_CURVE * values.std():
        return None
    errors = np.sqrt(np.vecdot(moves @ covariance, moves).clip(0))
    margins = stdtrit(freedom, 0.975) * errors
    return Curve(float(cause[median]), cause[points], unit * values, unit * margins)


def _with_growth(contrast: Contrast, growth: tuple[float, float], scale: float) -> Contrast:
    """`scale` turns the regression's slope of a share into the contrast's units."""
    a, b = growth[0] * scale, growth[1]
    is_rare = contrast.error**2 < _FEW_EVENTS * a * a
    return contrast._replace(growth=(a, b)) if is_rare else contrast


def from_rows(
    cases: Cases,
    x: int,
    y: int,
    given: tuple[int, ...],
    layout: Layout,
    aim: Aim,
    names: Sequence[str] | None = None,
) -> Estimate | None:
    """None if too few rows hold all these nodes, or the cause has no room to vary.

    With the `names` of the given nodes, it is also assessed for how fragile it is.
    """
    rows = Comparison(cases, [x, y], given, layout)
    if not rows.varies:
        return None
    cause, outcome = rows.main
    shape, levels, own = cause_columns(cases.nodes[x], cause, aim)
    if not shape.base and len(np.unique(cause)) > 2:
        own = np.vstack([own, Number(cause).columns(_TERMS, None)[1:]])
    labels, outcomes, unit = outcome_columns(cases.nodes[y], outcome)
    plain, width = list(rows.blocks), len(levels)
    model = rows.regression(outcomes, own, width)
    if not model.has_room:
        return None
    fits = rows.corrected(outcomes, own[:width], 0) if rows.is_noisy else model.fit(width)
    scale, found = unit / shape.spread, {}
    for k, (values, covariance, freedom, *_) in enumerate(fits):
        parts = np.array([scale * values, scale * np.sqrt(np.diag(covariance)), freedom]).T.tolist()
        for j in np.flatnonzero(np.isfinite(values)).tolist():
            found[k, j] = Contrast(levels[j], labels[k], *parts[j])
            if has_levels(cases.nodes[y]):
                growth = model.binomial_growth(width, j, k, outcomes[k] * unit / 100, unit / 100)
                found[k, j] = _with_growth(found[k, j], growth, 100 / shape.spread)
    is_curved = len(own) > width and len(labels) == 1
    estimate = replace(shape, contrasts=tuple(found.values())).aimed(aim)
    if estimate is None:
        return None
    estimate = replace(
        estimate,
        curve=_curve(model.fit(len(own))[0], cause, own, unit) if is_curved else None,
        in_steps=(shape.in_steps[0], cases.nodes[y].is_scale),
        spread=1.0 if cases.nodes[x].is_latent else shape.spread,
        rows=rows.size,
        lost=rows.lost,
        is_inseparable=fits[0].is_inseparable,
    )
    if names is None:
        return estimate
    k, j = list(found)[estimate.main]
    has_groups = has_levels(cases.nodes[x]) and not rows.rows.is_panel
    groups = np.array([own[j], 1 - own.sum(axis=0)]) if has_groups else None
    held = dict(zip(names, zip(rows.blocks, plain, strict=True), strict=False))
    own = np.roll(own[:width], -j, axis=0)
    fragility = assess(model, float(fits[k].explained[j]), own, outcomes[k], held, groups)
    return replace(estimate, fragility=fragility)


def from_covariance(
    covariance: np.ndarray, rows: int, x: int, y: int, given: tuple[int, ...]
) -> Estimate | None:
    """Without rows, the errors are those of normal theory."""
    own = [y, x, *given]
    spreads, freedom = np.sqrt(np.diag(covariance)[own]), rows - len(own)
    if freedom < 2:
        return None
    p = np.linalg.pinv(covariance[np.ix_(own, own)] / np.outer(spreads, spreads), hermitian=True)
    slope, units = -p[0, 1] / p[0, 0], spreads[0] / spreads[1]
    error = np.sqrt(max(p[1, 1] / p[0, 0] - slope**2, 0) / freedom)
    contrast = Contrast("", "", float(slope * units), float(error * units), freedom)
    fragility = Fragility(float(slope**2 / max(error**2 * freedom, 1e-200)))
    return Estimate((contrast,), spread=float(spreads[1]), rows=rows, fragility=fragility)
