"""The regression of an outcome on a cause with a set held fixed, in the data's own units.

Its errors are robust to uneven noise, and count whole subjects or blocks of time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.choices import Variable
from gspo_app.core.data.table import BINARY, CATEGORY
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
    freedom: float
    base: str = ""  # the level of the cause that the others are held against
    spread: float = 1.0  # the cause's standard deviation; 1 if it has levels
    curve: Curve | None = None

    @property
    def main(self) -> int:
        """The position of the clearest contrast."""
        return int(np.argmax([abs(c.value) / max(c.error, 1e-300) for c in self.contrasts]))

    def interval(self, position: int) -> tuple[float, float]:
        """All the contrasts lie in theirs with a chance of 95%."""
        from scipy.special import stdtrit

        _, _, value, error = self.contrasts[position]
        margin = float(stdtrit(self.freedom, 1 - 0.025 / len(self.contrasts))) * error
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


class _Regression:
    """Of several outcomes on `own` columns, once those `held` are taken out of both."""

    def __init__(
        self,
        outcomes: np.ndarray,
        own: np.ndarray,
        held: np.ndarray,
        rows: Arrangement,
        units: np.ndarray,
    ) -> None:
        self.weights, self.units, self.rows = rows.case_weights, units, rows
        held = rows.changes(held)
        inverse = np.linalg.pinv((held * self.weights) @ held.T, 1e-10, hermitian=True)

        def rest(columns: np.ndarray) -> np.ndarray:
            columns = rows.changes(columns)
            return columns - (columns * self.weights) @ held.T @ inverse @ held

        self.outcomes, self.own = rest(outcomes), rest(own)
        self.free = len(units) - len(held) - len(own) - 1
        self.is_counted = rows.are_counts and not rows.is_panel and rows.steps is None
        self.count = rows.size if self.is_counted else len(np.unique(units))

    def varies(self, before: np.ndarray) -> bool:
        """Is there room, and is anything left of the first columns, which were these `before`?"""
        left = (self.own[: len(before)] ** 2).mean(axis=1)
        return (
            (self.free > 1 or self.is_counted)
            and self.count > 2
            and bool((left > 1e-10 * before.var(axis=1)).all())
        )

    def fit(self, outcome: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of the first columns, and their sandwich covariance."""
        own, y = self.own[:width], self.outcomes[outcome]
        pulls = np.linalg.pinv((own * self.weights) @ own.T, 1e-12, hermitian=True) @ own
        slopes = (pulls * self.weights) @ y
        scores = pulls * (y - slopes @ own)
        if self.is_counted:
            return slopes, (scores * self.weights) @ scores.T * len(y) / self.count
        leverage = np.clip(self.weights * np.vecdot(pulls.T, own.T), 0, 0.9)
        sums = np.array(
            [np.bincount(self.units, s * self.weights / (1 - leverage)) for s in scores]
        )
        return slopes, sums @ sums.T * self.count / (self.count - 1) * len(y) / (self.free + 1)


def _curve(fit: _Regression, cause: np.ndarray, basis: np.ndarray) -> Curve | None:
    from scipy.special import fdtrc, stdtrit

    slopes, covariance = fit.fit(0, len(basis))
    terms, freedom = len(basis) - 1, fit.count - len(basis)
    statistic = slopes[1:] @ np.linalg.pinv(covariance[1:, 1:], hermitian=True) @ slopes[1:]
    if freedom < 3 or not fdtrc(terms, freedom, statistic / terms) < _BENT:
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
    return Curve(float(cause[median]), cause[points], values, stdtrit(freedom, 0.975) * errors)


def from_rows(
    cases: Cases, x: int, y: int, given: tuple[int, ...], curved: bool
) -> Estimate | None:
    """None if too few rows hold all these nodes, or the cause has no room to vary."""
    values, nodes = cases.of_nodes([x, y, *given]), cases.nodes
    whole = cases.arrangement or Arrangement(np.zeros(values.shape[1], dtype=int))
    complete = ~np.isnan(values).any(axis=0)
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
        own, spread = standardised(cause[None]), float(cause.std())
        own = np.vstack([own, _bends(cause)]) if curved else own
    names, outcomes = _outcomes(nodes[y], outcome)
    fit = _Regression(outcomes, own, np.vstack(held), rows, whole.units[complete])
    if not fit.varies(own[: len(levels)]):
        return None
    contrasts = []
    for k, name in enumerate(names):
        slopes, covariance = fit.fit(k, len(levels))
        parts = zip(levels, slopes / spread, np.sqrt(np.diag(covariance)) / spread, strict=True)
        contrasts += [
            Contrast(level, name, float(value), float(error)) for level, value, error in parts
        ]
    curve = _curve(fit, cause, own) if len(own) > len(levels) and len(names) == 1 else None
    freedom = (
        fit.count - 1 if fit.is_counted else min(fit.count - 1, fit.free, max(rows.size - 1, 2))
    )
    return Estimate(tuple(contrasts), freedom, base, spread, curve)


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
    contrast = Contrast("", "", float(slope * units), float(error * units))
    return Estimate((contrast,), freedom, spread=float(spreads[1]))
