"""Cox's model and logistic regression, by Newton's method, with plain or sandwich errors."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from gspo_app.core import lu
from gspo_app.core.data.groups import codes_of

_MOST_STEPS = 50
_SETTLED = 1e-10
_RUNAWAY = 1e-7  # a ridge that only keeps the slope of a level without events finite


class State(NamedTuple):
    """A log likelihood at some slopes."""

    value: float
    scores: np.ndarray  # [slope, case]: its gradient, by case
    information: np.ndarray


class Likelihood(Protocol):
    columns: np.ndarray  # [slope, case]

    def at(self, slopes: np.ndarray) -> State: ...


class Logistic:
    def __init__(self, columns: np.ndarray, events: np.ndarray, weights: np.ndarray) -> None:
        self.columns = columns
        self._events = events
        self._weights = weights

    def at(self, slopes: np.ndarray) -> State:
        logits = slopes @ self.columns
        log_totals = np.logaddexp(0, logits)
        chances = np.exp(logits - log_totals)
        value = self._weights @ (self._events * logits - log_totals)
        scores = self.columns * (self._weights * (self._events - chances))
        information = self.columns * (self._weights * chances * (1 - chances)) @ self.columns.T
        return State(float(value), scores, information)


class Cox:
    """The partial likelihood within strata, with Efron's treatment of tied times.

    Cases that share a stratum and a time form a *moment*. Of d events at one moment, the k-th is
    set against all who are still followed, less the share k / d of those d.
    """

    def __init__(
        self,
        columns: np.ndarray,
        times: np.ndarray,
        events: np.ndarray,
        weights: np.ndarray,
        strata: np.ndarray,
    ) -> None:
        self.columns = columns
        self._weights = weights
        steps = codes_of(times)
        keys, self._moment = np.unique(strata * (steps.max() + 1) + steps, return_inverse=True)
        stratum = keys // (steps.max() + 1)
        self._stratum_starts = np.searchsorted(stratum, stratum)
        self._stratum_ends = np.searchsorted(stratum, stratum, "right")
        self._is_event = events > 0
        cases = np.flatnonzero(self._is_event)
        self.events = cases[np.argsort(self._moment[cases], kind="stable")]
        self._when = self._moment[self.events]
        self._ties = np.bincount(self._when, minlength=len(keys)).clip(1)
        places = np.arange(len(cases)) - np.searchsorted(self._when, self._when)
        self._gone = places / self._ties[self._when]
        mean_weights = self._of_events(weights[None, self.events]) / self._ties
        self._mean_weights = mean_weights[0, self._when]

    def _by_moment(self, moments: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(moments, row, len(self._ties)) for row in values])

    def _of_events(self, values: np.ndarray) -> np.ndarray:
        return self._by_moment(self._when, values)

    def _risk_sums(self, values: np.ndarray) -> np.ndarray:
        """[row of values, event]: the sum over the event's risk set."""
        sums = self._by_moment(self._moment, values)
        later = np.pad(np.cumsum(sums[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
        at_risk = later[:, :-1] - later[:, self._stratum_ends]
        tied = self._of_events(values[:, self.events])
        return np.asarray(at_risk[:, self._when] - self._gone * tied[:, self._when])

    def _exposures(self, values: np.ndarray) -> np.ndarray:
        """[row of values, case]: the sum over the events whose risk sets include the case."""
        earlier = np.pad(np.cumsum(self._of_events(values), axis=1), ((0, 0), (1, 0)))
        lived = earlier[:, 1:] - earlier[:, self._stratum_starts]
        spared = self._of_events(values * self._gone)
        return np.asarray(lived[:, self._moment] - self._is_event * spared[:, self._moment])

    def _expected(self, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each case's log risk, and for each event the total risk and the columns' means."""
        logs = slopes @ self.columns
        logs -= logs.max()
        risks = self._weights * np.exp(logs)
        sums = self._risk_sums(np.vstack([risks, self.columns * risks]))
        totals = sums[0].clip(1e-200)
        return logs, totals, sums[1:] / totals

    def _surprises(self, means: np.ndarray) -> np.ndarray:
        expected = (self._of_events(means) / self._ties)[:, self._when]
        return np.asarray((self.columns[:, self.events] - expected) * self._weights[self.events])

    def schoenfeld_residuals(self, slopes: np.ndarray) -> np.ndarray:
        """[slope, event]: how the case that had the event differs from the mean of its risk set."""
        return self._surprises(self._expected(slopes)[2])

    def at(self, slopes: np.ndarray) -> State:
        logs, totals, means = self._expected(slopes)
        risks = self._weights * np.exp(logs)
        hazards = self._mean_weights / totals
        value = (self._weights * logs)[self.events].sum() - self._mean_weights @ np.log(totals)
        exposures = self._exposures(np.vstack([hazards, means * hazards]))
        scores = risks * (exposures[1:] - self.columns * exposures[0])
        scores[:, self.events] += self._surprises(means)
        information = self.columns * (risks * exposures[0]) @ self.columns.T
        information -= means * self._mean_weights @ means.T
        return State(float(value), scores, information)


class Maximum(NamedTuple):
    slopes: np.ndarray
    inverse: np.ndarray  # of the information: the plain covariance
    scores: np.ndarray

    def robust_covariance(self, units: np.ndarray) -> np.ndarray:
        """The sandwich over independent units (Lin and Wei 1989)."""
        moves = np.array([np.bincount(units, row) for row in self.inverse @ self.scores])
        return np.asarray(moves @ moves.T)


def maximise(likelihood: Likelihood, precisions: np.ndarray | float = 0.0) -> Maximum:
    """`precisions` are those of a normal prior about 0 on each slope."""
    ridge = np.zeros(len(likelihood.columns)) + _RUNAWAY + precisions
    slopes = np.zeros(len(ridge))
    state = likelihood.at(slopes)
    for _ in range(_MOST_STEPS):
        gradient = state.scores.sum(axis=1) - ridge * slopes
        step = lu.solve(state.information + np.diag(ridge), gradient)
        if step @ gradient < _SETTLED:
            break
        reached = state.value - ridge @ slopes**2 / 2
        for size in 0.5 ** np.arange(20):
            moved = slopes + size * step
            trial = likelihood.at(moved)
            if trial.value - ridge @ moved**2 / 2 >= reached:
                slopes = moved
                state = trial
                break
        else:
            break
    return Maximum(slopes, lu.inverse(state.information + np.diag(ridge)), state.scores)
