"""Cox's model and logistic regression, by maximum likelihood.

A likelihood is a function of each case's linear predictor, here called its *log*: the log of its
odds or of its hazard. So one of them serves every model of the same outcome on the same rows.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gspo_app.core import lu
from gspo_app.core.jit import kernel

_MOST_STEPS = 70
_QUICK_STEPS = 20  # these estimate the information from the gradients, which costs far less
_SETTLED = 1e-10
_RUNAWAY = 1e-7  # a ridge that only keeps the slope of a level without events finite


class Likelihood(Protocol):
    """Its `columns` are [slope, case]."""

    curvature: float  # roughly, the information of a column with a variance of 1

    def at(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """The log likelihood, and its gradient by case."""

    def information(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray: ...

    def scores(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """[slope, case]: what each case adds to the gradient."""


class Logistic:
    def __init__(self, events: np.ndarray, weights: np.ndarray) -> None:
        self._events = events
        self._weights = weights
        self.curvature = float(weights.sum()) / 5

    def at(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        from scipy.special import expit

        log_totals = np.maximum(logs, 0) + np.log1p(np.exp(-np.abs(logs)))
        value = self._weights @ (self._events * logs - log_totals)
        return float(value), self._weights * (self._events - expit(logs))

    def information(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray:
        from scipy.special import expit

        chances = expit(logs)
        scaled = columns * np.sqrt(self._weights * chances * (1 - chances))
        return np.asarray(scaled @ scaled.T)

    def scores(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.asarray(columns * self.at(logs)[1])


@kernel
def accumulate(values: np.ndarray, weights: np.ndarray, running: np.ndarray) -> None:
    """Row i + 1 of `running` is the weighted sum of rows 0 to i. numpy's is ten times slower."""
    for i in range(len(values)):
        for j in range(values.shape[1]):
            running[i + 1, j] = running[i, j] + weights[i] * values[i, j]


class _Risks(NamedTuple):
    logs: np.ndarray  # of each case, less the greatest
    risks: np.ndarray  # of each case, times its weight
    totals: np.ndarray  # of each event's risk set
    hazards: np.ndarray  # what each event adds to the baseline hazard


class Cox:
    """The partial likelihood within strata, with Efron's treatment of tied times.

    Cases that share a stratum and a time form a *moment*. Of d events at one moment, the k-th is
    set against all who are still followed, less the share k / d of those d.

    Inside, each stratum runs from its latest time to its earliest, and a moment ends with its
    events. The sum over a risk set is then a combination of three running sums.
    """

    def __init__(
        self, times: np.ndarray, events: np.ndarray, weights: np.ndarray, strata: np.ndarray
    ) -> None:
        from scipy.sparse import csr_array

        order = np.lexsort((events > 0, -times, strata))
        self._order = order
        self._places = np.argsort(order)
        self._weights = weights[order]
        strata = strata[order]
        is_last = np.append((np.diff(strata) != 0) | (np.diff(times[order]) != 0), True)
        moment_ends = np.flatnonzero(is_last) + 1
        self._events = np.flatnonzero(events[order] > 0)
        self._moments = np.searchsorted(moment_ends, self._events, "right")
        self._ties = np.bincount(self._moments)[self._moments]
        self._mean_weights = self._over_ties(self._weights[self._events])
        self.curvature = float(self._mean_weights.sum())

        ends = moment_ends[self._moments]
        first_events = ends - self._ties
        starts = np.searchsorted(strata, strata[self._events])
        gone = (self._events - first_events) / self._ties
        factors = np.concatenate([1 - gone, gone, -1.0 * (starts > 0)])
        cells = np.tile(np.arange(len(ends)), 3), np.concatenate([ends, first_events, starts])
        self._risk_sets = csr_array((factors, cells), shape=(len(ends), len(order) + 1))
        self._risk_sets.eliminate_zeros()
        self._memberships = self._risk_sets.T

    def _over_ties(self, values: np.ndarray) -> np.ndarray:
        """For each event, the mean over the events of its moment."""
        return np.asarray(np.bincount(self._moments, values)[self._moments] / self._ties)

    def _risk_sums(self, values: np.ndarray) -> np.ndarray:
        """For each event, the sum over its risk set."""
        running = np.zeros(len(values) + 1)
        np.cumsum(values, out=running[1:])
        return np.asarray(self._risk_sets @ running)

    def _exposures(self, values: np.ndarray) -> np.ndarray:
        """For each case, the sum over the events whose risk sets include it."""
        return np.cumsum((self._memberships @ values)[:0:-1])[::-1]

    def _risks(self, logs: np.ndarray) -> _Risks:
        logs = logs[self._order] - logs.max()
        risks = self._weights * np.exp(logs)
        totals = self._risk_sums(risks).clip(1e-200)
        return _Risks(logs, risks, totals, self._mean_weights / totals)

    def at(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        logs, risks, totals, hazards = self._risks(logs)
        event_weights = self._weights[self._events]
        value = event_weights @ logs[self._events] - self._mean_weights @ np.log(totals)
        residuals = -risks * self._exposures(hazards)
        residuals[self._events] += event_weights
        return float(value), residuals[self._places]

    def information(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray:
        _, risks, totals, hazards = self._risks(logs)
        by_case = np.ascontiguousarray(columns.T).take(self._order, axis=0)
        running = np.zeros((len(by_case) + 1, len(columns)))
        accumulate(by_case, risks, running)
        means = self._risk_sets @ running
        means *= (np.sqrt(self._mean_weights) / totals)[:, None]
        by_case *= np.sqrt((risks * self._exposures(hazards)).clip(0))[:, None]
        return np.asarray(by_case.T @ by_case - means.T @ means)

    def _schoenfeld_residuals(self, column: np.ndarray, means: np.ndarray) -> np.ndarray:
        """How each case that had the event differs from the mean of its risk set."""
        differences = column[self._events] - self._over_ties(means)
        return np.asarray(differences * self._weights[self._events])

    def scores(self, logs: np.ndarray, columns: np.ndarray) -> np.ndarray:
        _, risks, totals, hazards = self._risks(logs)
        exposures = self._exposures(hazards)
        scores = []
        for column in columns[:, self._order]:
            means = self._risk_sums(column * risks) / totals
            score = risks * (self._exposures(means * hazards) - column * exposures)
            score[self._events] += self._schoenfeld_residuals(column, means)
            scores.append(score[self._places])
        return np.array(scores)

    def trend(self, maximum: Maximum, column: np.ndarray, clock: np.ndarray) -> float:
        """The score test of a slope of this column that changes with the `clock`, as a z statistic.

        The clock has a time for each case. This is the test of Grambsch and Therneau (1994).
        """
        _, risks, totals, hazards = self._risks(maximum.logs)
        column = column[self._order] - column.mean()
        times = clock[self._order[self._events]]
        times = times - times.mean()
        means = self._risk_sums(column * risks) / totals
        score = times @ self._schoenfeld_residuals(column, means)
        variances = self._risk_sums(column**2 * risks) / totals - means**2
        information = (self._mean_weights * times**2) @ variances
        timed = hazards * times
        by_case = risks * (column * self._exposures(timed) - self._exposures(timed * means))
        shared = maximum.columns @ by_case[self._places]
        variance = information - shared @ maximum.inverse @ shared
        return float(score / np.sqrt(variance)) if variance > 1e-9 * information > 0 else 0.0


class Maximum(NamedTuple):
    columns: np.ndarray
    slopes: np.ndarray
    inverse: np.ndarray  # of the information: the plain covariance
    logs: np.ndarray
    residuals: np.ndarray  # the gradient by case


class _Point(NamedTuple):
    slopes: np.ndarray
    logs: np.ndarray
    residuals: np.ndarray
    value: float  # with the prior, as is the gradient
    gradient: np.ndarray


def _updated(inverse: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The BFGS update of the inverse information, after a step and the fall of the gradient."""
    curvature = step @ fall
    if not curvature > 0:
        return inverse
    moved = inverse @ fall / curvature
    pair = np.array([step, step * (1 + fall @ moved) / curvature / 2 - moved])
    return np.asarray(inverse + pair.T @ pair[::-1])


def maximise(
    likelihood: Likelihood,
    columns: np.ndarray,
    prior: np.ndarray | float = 0.0,
    start: Maximum | None = None,
) -> Maximum:
    """`prior` is the precision matrix of a normal prior about 0.

    `start` is the maximum for the first columns alone. The search is quickest if the
    columns are uncorrelated and have a variance of 1.
    """
    ridge = _RUNAWAY * np.eye(len(columns)) + prior

    def at(slopes: np.ndarray) -> _Point:
        logs = slopes @ columns
        value, residuals = likelihood.at(logs)
        pull = ridge @ slopes
        return _Point(
            slopes, logs, residuals, value - slopes @ pull / 2, columns @ residuals - pull
        )

    slopes = np.zeros(len(columns))
    inverse = np.eye(len(columns)) / likelihood.curvature
    if start is not None:
        known = len(start.slopes)
        slopes[:known] = start.slopes
        inverse[:known, :known] = start.inverse
    point = at(slopes)
    for number in range(_MOST_STEPS):
        gradient = point.gradient
        if number >= _QUICK_STEPS or gradient @ inverse @ gradient < _SETTLED / 10:
            inverse = lu.inverse(likelihood.information(point.logs, columns) + ridge)
            if gradient @ inverse @ gradient < _SETTLED:
                break
        for size in 0.5 ** np.arange(20):
            step = size * (inverse @ gradient)
            moved = at(point.slopes + step)
            if moved.value >= point.value - 1e-12 * abs(point.value):
                inverse = _updated(inverse, step, gradient - moved.gradient)
                point = moved
                break
    return Maximum(columns, point.slopes, inverse, point.logs, point.residuals)
