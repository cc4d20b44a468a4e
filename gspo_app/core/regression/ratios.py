"""Hazard ratios and odds ratios, on the same rows and with the same set as a regression."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from gspo_app.core import lu
from gspo_app.core.regression.adjusted import Task, noisy_places
from gspo_app.core.regression.estimate import Contrast, Estimate, Survival
from gspo_app.core.regression.kept import KeptRows
from gspo_app.core.regression.likelihood import Cox, Likelihood, Logistic, Maximum, maximise
from gspo_app.core.regression.model import Model
from gspo_app.core.regression.terms import Term, has_levels
from gspo_app.core.stats.moments.reliability import removable
from gspo_app.core.variables.follow_up import hazard_steps
from gspo_app.core.variables.variable import Variable

HAZARD, ODDS = "hazard", "odds"
_RARE = 0.15  # the share of events under which either ratio is close to a ratio of risks
_ENDLESS = 20.0  # a standard error that shows that some group has no events
_PRIOR_SPREAD = 2.0  # of a log ratio, in that case: 95% of it lies between 1/50 and 50
_MANY = 1e9  # degrees of freedom, where the errors are the model's own
_MOST_GROUPS = 6
_LIKELIHOOD_WIDTH = 12  # the room that one takes, in columns


def _directions(model: Model, places: list[int]) -> tuple[np.ndarray, bool]:
    """[place, column of the basis]: the slopes of the basis, times these, are those of the places.

    Each score is shrunk to the latent value that it suggests. This is regression calibration
    (Rosner, Willett and Spiegelman 1989). Also says whether that could be done only in part.
    """
    with_scores, errors = noisy_places(model, places)
    directions = model.transform[:, with_scores].T
    is_inseparable = False
    if errors.any():
        gram = lu.inverse(directions @ directions.T)
        removed, is_cut = removable(gram, errors @ model.rows.weights)
        directions = lu.solve(gram - removed, gram @ directions)
        is_inseparable = bool(is_cut.any())
    return directions[: len(places)] * model.rows.size**0.5, is_inseparable


def _likelihood(rows: KeptRows, outcome: Term, events: np.ndarray) -> Likelihood:
    """Each subject or condition has its own baseline. Matched sets are conditioned on."""
    groups = rows.arrangement.groups
    if outcome.times is not None:
        return Cox(rows.of(outcome.times), events, rows.counts, groups)
    if rows.arrangement.has_many_subjects:
        return Cox(np.zeros(rows.size), events, rows.counts, groups)
    return Logistic(events, rows.counts)


def _shared_likelihood(task: Task, rows: KeptRows, events: np.ndarray) -> Likelihood:
    make = partial(_likelihood, rows, task.outcome, events)
    return task.workspace.remember(rows, task.outcome, _LIKELIHOOD_WIDTH, make)


def cox_residuals(task: Task, model: Model) -> np.ndarray:
    """For a time to an event: the events less those that Cox's model expects, as one column."""
    rows = model.rows
    assert task.outcome.events is not None
    events = rows.of(task.outcome.events)
    if not events.any():
        return np.zeros((1, rows.size))
    likelihood = _shared_likelihood(task, rows, events)
    residuals = _maximum(task, likelihood, model).residuals
    return np.asarray(residuals * rows.root / rows.counts)[None]


def _maximum(task: Task, likelihood: Likelihood, model: Model) -> Maximum:
    """Its columns are any intercepts, and then the model's basis."""
    rows = model.rows

    def make() -> Maximum:
        columns = model.basis * (rows.size**0.5 / rows.root)
        if isinstance(likelihood, Logistic):
            groups = rows.arrangement.groups
            columns = np.vstack([groups == np.arange(groups.max() + 1)[:, None], columns])
        start = _maximum(task, likelihood, model.base) if model.base else None
        return maximise(likelihood, columns, start=start)

    return task.workspace.remember(rows, (model, task.outcome), model.width, make)


class RatioFit:
    """Cox's model or a logistic one, with the columns of a linear model.

    It is about the slopes in some `places`, or with `factors` about one weighted sum of those.
    """

    def __init__(
        self,
        task: Task,
        model: Model,
        places: list[int],
        events: np.ndarray,
        factors: np.ndarray | None,
    ) -> None:
        rows = model.rows
        self._rows = rows
        self._cause = task.cause_block(rows)
        self._outcome = task.outcome
        self._events = events
        self._likelihood = _shared_likelihood(task, rows, events)
        self._maximum = _maximum(task, self._likelihood, model)
        intercepts = len(self._maximum.slopes) - len(model.basis)
        directions, self._is_inseparable = _directions(model, places)
        self._directions = np.hstack([np.zeros((len(places), intercepts)), directions])
        if factors is not None:
            self._directions = factors[None] @ self._directions
        self._is_sparse = bool((self._plain_variances > _ENDLESS**2).any())
        if self._is_sparse:
            prior = self._directions.T @ self._directions / _PRIOR_SPREAD**2
            self._maximum = maximise(self._likelihood, self._maximum.columns, prior)

    @property
    def _plain_variances(self) -> np.ndarray:
        return np.asarray(np.vecdot(self._directions @ self._maximum.inverse, self._directions))

    @cached_property
    def _robust_variances(self) -> np.ndarray | None:
        """The sandwich of Lin and Wei (1989), if rows come in clusters or have survey weights."""
        rows = self._rows
        maximum = self._maximum
        is_weighted = rows.arrangement.weights is not None and not rows.arrangement.is_tally
        if not is_weighted and rows.unit_count == rows.size:
            return None
        columns = self._directions @ maximum.inverse @ maximum.columns
        scores = self._likelihood.scores(maximum.logs, columns)
        variances = np.array([(np.bincount(rows.units, score) ** 2).sum() for score in scores])
        return np.maximum(variances, self._plain_variances) if self._is_sparse else variances

    def estimate(self, shape: Estimate, levels: Sequence[tuple[str, str]]) -> Estimate:
        """Its log ratios, for one unit of the cause. Each has a level of it and of the outcome."""
        rows = self._rows
        variances = self._plain_variances
        freedom = _MANY
        if self._robust_variances is not None:
            variances = self._robust_variances
            freedom = rows.unit_count - 1.0
        values = (self._directions @ self._maximum.slopes / self._cause.unit).tolist()
        errors = (np.sqrt(variances) / self._cause.unit).tolist()
        parts = zip(levels, values, errors, strict=True)
        return replace(
            shape,
            contrasts=tuple(Contrast(*pair, value, error, freedom) for pair, value, error in parts),
            ratio=ODDS if self._outcome.events is None else HAZARD,
            share=float(self._events @ rows.weights) / rows.size,
            is_sparse=self._is_sparse,
            is_inseparable=self._is_inseparable,
        )

    def trend(self, position: int, level: str) -> float:
        """Of the hazard ratio in this position over time, as a z statistic.

        Time is counted by the Kaplan-Meier curve, as in R's `cox.zph`. With clusters or survey
        weights, the statistic is divided by the ratio's design effect.
        """
        assert isinstance(self._likelihood, Cox) and self._outcome.times is not None
        rows = self._rows
        column = self._cause.columns[self._cause.levels.index(level)] / rows.root
        trend = self._likelihood.trend(self._maximum, column, rows.clock(self._outcome))
        if self._robust_variances is None:
            return trend
        design_effect = (self._robust_variances / self._plain_variances)[position]
        return trend / math.sqrt(max(design_effect, 1))


def ratio_fit(
    task: Task, model: Model, places: list[int], factors: np.ndarray | None = None
) -> RatioFit | None:
    """None unless the outcome is an event that occurs, or a yes or no.

    Subjects have an odds ratio only if they are matched sets, with one case each.
    """
    rows = model.rows
    levels = rows.outcome(task.outcome).levels
    if task.outcome.events is not None:
        events = rows.of(task.outcome.events)
    elif task.outcome.has_levels and len(levels) == 1:
        events = rows.is_at(task.outcome, levels[0])
        groups = rows.arrangement.groups
        if rows.arrangement.has_many_subjects and np.bincount(groups, events).max() > 1:
            return None
    else:
        return None
    return RatioFit(task, model, places, events, factors) if events.any() else None


def _groups(variable: Variable, cause: np.ndarray) -> dict[str, np.ndarray]:
    """The levels of a cause, or else its thirds."""
    levels = np.unique(cause)
    if has_levels(variable) or len(levels) <= 4:
        return {variable.level_text(level): cause == level for level in levels}
    low, high = np.quantile(cause, [1 / 3, 2 / 3], method="lower")
    first, second = (
        variable.level_text(cut) if variable.is_scale else f"{cut:.4g}" for cut in (low, high)
    )
    return {
        f"up to {first}": cause <= low,
        f"over {first}, up to {second}": (low < cause) & (cause <= high),
        f"over {second}": cause > high,
    }


def survival_curves(rows: KeptRows, cause: Term, outcome: Term) -> tuple[Survival, ...]:
    """For the largest groups of the cause, with nothing held fixed."""
    assert outcome.times is not None and outcome.events is not None
    groups = _groups(cause.variable, rows.of(cause.values))
    times = rows.of(outcome.times)
    events = rows.of(outcome.events)
    counts = rows.counts if rows.arrangement.is_tally else np.ones(rows.size)
    largest = sorted(groups, key=lambda label: -counts @ groups[label])[:_MOST_GROUPS]
    curves = []
    for label, members in groups.items():
        if label in largest and members.any():
            steps, hazards = hazard_steps(times[members], events[members], rows.weights[members])
            shares = np.cumprod(1 - hazards)
            is_drawn = (hazards > 0) | (steps == steps[-1])
            sizes = int(counts @ members), int(counts @ (events * members))
            curves.append(
                Survival(label, np.r_[0, steps[is_drawn]], np.r_[1, shares[is_drawn]], *sizes)
            )
    return tuple(curves)


def e_value(log_ratio: float, kind: str, share: float) -> float:
    """The least risk ratio that a hidden cause needs with both variables to explain a ratio away.

    `share` is that of the cases with the event (VanderWeele and Ding 2017).
    """
    ratio = math.exp(min(abs(log_ratio), 30))
    if share > _RARE and kind == HAZARD:
        ratio = (1 - 0.5 ** math.sqrt(ratio)) / (1 - 0.5 ** math.sqrt(1 / ratio))
    elif share > _RARE:
        ratio = math.sqrt(ratio)
    return ratio + math.sqrt(ratio * (ratio - 1))
