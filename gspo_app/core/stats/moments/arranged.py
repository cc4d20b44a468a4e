"""The moments of rows that are not independent cases, and how many such cases they are worth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core import lu
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.short import restored
from gspo_app.core.stats.moments.conditions import condition_means, condition_say, condition_shifts
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.matrix import Encoded, Moments
from gspo_app.core.stats.moments.missing import expected_values, shared_rows

_MOST_CELLS = 2_000_000  # that are looked at, to see how alike nearby rows are
_WALK = 25.0  # a series is nearly a random walk if n × (1 − |autocorrelation|) is under this
_WALK_COST = 1.2  # what two random walks add to the variance inflation of their correlation


def _case_columns(
    matrix: np.ndarray, rows: Arrangement, monitor: Monitor
) -> tuple[np.ndarray, np.ndarray]:
    """The columns of the cases with their gaps filled, and the covariance that filling loses."""
    changes = standardised(rows.changes(standardised(matrix)) + 1e-9 * _jitter(matrix, rows))
    if np.isnan(changes).any():
        return expected_values(changes, monitor)
    return changes, np.zeros((len(changes), len(changes)))


def _jitter(matrix: np.ndarray, rows: Arrangement) -> np.ndarray:
    """Keeps a column that never changes within a subject, as a rare level may, from being 0."""
    shape = len(matrix) * (rows.lags + 1), min(len(rows.cases), 997)
    return np.random.default_rng(0).standard_normal(shape)[:, np.arange(len(rows.cases)) % 997]


def case_covariance(
    columns: np.ndarray, doubt: np.ndarray, rows: Arrangement, weights: np.ndarray | None = None
) -> np.ndarray:
    """Of all cases, or of those that `weights` picks."""
    if weights is None:
        weights = rows.case_weights
    else:
        columns = columns[:, weights > 0]
        weights = weights[weights > 0]
    weights = weights / weights.sum()
    mean = columns @ weights
    within = (columns * weights) @ columns.T - np.outer(mean, mean) + doubt
    return restored(within + 1e-12 * np.eye(len(within)), rows.lags, rows.group_sizes, rows.size)


def _effective_size(columns: np.ndarray, rows: Arrangement) -> float:
    """The size of the sample, less what nearby cases repeat of each other beyond their lags."""
    width = len(columns) // (rows.lags + 1)
    if width < 2 or rows.steps is None:
        return rows.size
    innovations = past = columns[:width]
    if rows.lags:
        past = columns[width : 2 * width]
        earlier = columns[width:]
        if len(earlier) < len(rows.cases) / 2:
            gram = earlier @ earlier.T + 1e-6 * len(rows.cases) * np.eye(len(earlier))
            innovations = innovations - lu.solve(gram, earlier @ innovations.T).T @ earlier
        else:
            innovations = innovations - (innovations * past).mean(axis=1, keepdims=True) * past
    subset = slice(None, None, 1 + innovations.size // _MOST_CELLS if width > 20 else 1)
    innovations = standardised(innovations[subset])
    past = past[subset]
    if len(innovations) < 2:
        return rows.size
    inflation = max(
        rows.resemblance(innovations, innovations), rows.resemblance(innovations, past), 1.0
    )
    freedom = len(rows.cases) - len(rows.group_sizes) + 1
    already_counted = len(rows.cases) / freedom  # in `rows.size`
    return rows.size / max(inflation / already_counted, 1.0)


def _weight_trust(heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """The share of Kish's effective size that each pair keeps.

    Kish's size holds only if the weights are unrelated to the values.
    """
    squares = heads**2
    weights = rows.case_weights
    by_weights = (squares * weights) @ squares.T / weights.sum()
    by_squared_weights = (squares * weights**2) @ squares.T / (weights**2).sum()
    return np.minimum((by_weights + 1e-12) / (by_squared_weights + 1e-12), 1.0)


def _time_trust(heads: np.ndarray, rows: Arrangement) -> np.ndarray:
    """Slow series agree by chance, more than their number of rows would let one think.

    The oldest copies have no past to account for that, so Bartlett's factor holds among them.
    Between later ones something remains only if both are nearly random walks.
    """
    width = len(heads) // (rows.lags + 1)
    autocorrelations = (heads[:width] * heads[width : 2 * width]).mean(axis=1).clip(-0.999, 0.999)
    renewals = len(rows.cases) * (1 - np.abs(autocorrelations))
    walks = np.tile(1 / (1 + (renewals / _WALK) ** 2), rows.lags + 1)
    variable = np.arange(len(heads)) % width
    trust = 1 / (1 + _WALK_COST * np.outer(walks, walks))
    products = np.outer(autocorrelations, autocorrelations).clip(0)
    trust[-width:, -width:] = (1 - products) / (1 + products)
    return np.where(variable[:, None] == variable, 1.0, trust)


def arranged_moments(
    values: np.ndarray,
    matrix: np.ndarray,
    widths: list[int],
    bends: np.ndarray | None,
    rows: Arrangement,
    monitor: Monitor,
) -> Moments:
    """`matrix` holds the blocks of columns of the variables, of these widths."""
    columns, doubt = _case_columns(matrix, rows, monitor)
    blocks = np.tile(widths, rows.lags + 1)
    heads = columns[np.cumsum(blocks) - blocks]
    size = max(_effective_size(heads, rows), 4.0)
    shared = None
    if np.isnan(values).any():
        shared = shared_rows(~np.isnan(rows.lagged(values))) * size / len(rows.cases)
        size = max(shared.max(), 4.0)
    bends = None if bends is None else np.tile(bends, rows.lags + 1)
    weights = means = shifts = None
    if rows.conditions:
        condition_weights = condition_say(heads, rows)
        weights = rows.case_weights * condition_weights
        efficiency = condition_weights.mean() ** 2 / (condition_weights**2).mean()
        size = max(size * efficiency, 4.0)
        shared = None if shared is None else shared * efficiency
        means = condition_means(matrix, rows)
        shifts = condition_shifts(means, rows, columns, rows.case_weights, size)
    covariance = case_covariance(columns, doubt, rows, weights)
    moments = Moments.from_covariance(covariance, size, blocks, bends, shifts)
    trust = _time_trust(heads, rows) if rows.lags else None
    if rows.weights is not None and not rows.are_counts:
        trust = _weight_trust(heads, rows) * (1.0 if trust is None else trust)
    trust = None if trust is None else trust.round(8)
    return replace(moments, shared=shared, trust=trust, encoded=Encoded(columns, doubt, means))
