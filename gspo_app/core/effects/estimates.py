"""The regression of an outcome on a cause with a set held fixed, in the data's own units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.choices import Variable
from gspo_app.core.data.table import BINARY, CATEGORY
from gspo_app.core.effects.regression import Regression, Slopes
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.curves import Number, standardised

_TERMS, _POINTS = 3, 21  # of a curve
_BENT = 0.001  # the p-value from which a curve is shown
_WORTH_A_CURVE = 0.15  # of the whole effect's spread, that the line must miss


class Contrast(NamedTuple):
    """What one change of the cause does. The labels are empty for a number."""

    level: str  # of the cause, against the base
    outcome: str  # the level whose chance changes
    value: float
    error: float
    freedom: float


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

    @cached_property
    def _margins(self) -> list[float]:
        """All the contrasts lie within theirs with a chance of 95%."""
        from scipy.special import stdtrit

        chance = 1 - 0.025 / len(self.contrasts)
        return [float(stdtrit(c.freedom, chance)) * c.error for c in self.contrasts]

    @cached_property
    def main(self) -> int:
        """The position of the clearest contrast."""
        pairs = zip(self.contrasts, self._margins, strict=True)
        return int(np.argmax([abs(c.value) / (margin or math.inf) for c, margin in pairs]))

    def interval(self, position: int) -> tuple[float, float]:
        value, margin = self.contrasts[position].value, self._margins[position]
        return value - margin, value + margin


def _has_levels(variable: Variable) -> bool:
    return variable.kind in (BINARY, CATEGORY)


def _indicators(variable: Variable, values: np.ndarray) -> tuple[str, list[str], np.ndarray]:
    """The base, the other levels, and a column for each. Of two, the lower is the base."""
    levels, counts = np.unique(values, return_counts=True)
    base = levels[counts.argmax() if len(levels) > 2 else 0]
    rest = levels[levels != base]
    block = (values == rest[:, None]).astype(np.float64)
    return variable.level_text(base), list(map(variable.level_text, rest)), block


def _bends(values: np.ndarray) -> np.ndarray:
    if len(np.unique(values)) < 3:
        return np.empty((0, len(values)))
    return Number(values).columns(_TERMS, None)[1:]


def _outcomes(variable: Variable, values: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Levels in percentage points."""
    if not _has_levels(variable):
        return [""], values[None]
    levels = np.unique(values)
    levels = levels[1:] if len(levels) == 2 else levels
    return list(map(variable.level_text, levels)), 100.0 * (values == levels[:, None])


def _curve(fit: Slopes, cause: np.ndarray, basis: np.ndarray, unit: float) -> Curve | None:
    from scipy.special import fdtrc, stdtrit

    (slopes, covariance, freedoms), terms = fit, len(basis) - 1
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


def _spread(values: np.ndarray) -> float:
    size = np.abs(values).max()
    return float(size * (values / size).std())


def from_rows(
    cases: Cases, x: int, y: int, given: tuple[int, ...], curved: bool
) -> Estimate | None:
    """None if too few rows hold all these nodes, or the cause has no room to vary."""
    values, nodes = cases.of_nodes([x, y, *given]), cases.nodes
    whole = cases.arrangement or Arrangement(np.zeros(values.shape[1], dtype=int))
    complete = ~np.isnan(values).any(axis=0)
    if whole.is_panel:  # a subject with one row shows no change
        complete &= (np.bincount(whole.groups, complete) > 1)[whole.groups]
    cause, outcome, *others = values[:, complete]
    if len(np.unique(cause)) < 2 or len(np.unique(outcome)) < 2:
        return None
    rows = replace(whole.take(whole.cases[complete]), lags=0)
    held = [np.empty((0, len(cause)))]
    for v, row in zip(given, others, strict=True):
        held.append(
            _indicators(nodes[v], row)[2] if _has_levels(nodes[v]) else standardised(row[None])
        )
        held += [_bends(row)] if curved and not _has_levels(nodes[v]) else []
    base, levels, spread = "", [""], 1.0
    if _has_levels(nodes[x]):
        base, levels, own = _indicators(nodes[x], cause)
    else:
        own, spread = standardised(cause[None]), _spread(cause)
        own = np.vstack([own, _bends(cause)]) if curved else own
    names, outcomes = _outcomes(nodes[y], outcome)
    unit = _spread(outcomes[0])
    model = Regression(outcomes / unit, own, np.vstack(held), rows, whole.units[complete])
    contrasts, scale = [], unit / spread
    for k, name in enumerate(names) if model.has_room else ():
        slopes, covariance, freedom = model.fit(k, len(levels))
        parts = np.array([scale * slopes, scale * np.sqrt(np.diag(covariance)), freedom]).T
        for level, (value, error, free) in zip(levels, parts.tolist(), strict=True):
            contrasts += [Contrast(level, name, value, error, free)] * math.isfinite(value)
    if not contrasts:
        return None
    is_curved = len(own) > len(levels) and len(names) == 1
    curve = _curve(model.fit(0, len(own)), cause, own, unit) if is_curved else None
    return Estimate(tuple(contrasts), base, spread, curve)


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
    return Estimate((contrast,), spread=float(spreads[1]))
