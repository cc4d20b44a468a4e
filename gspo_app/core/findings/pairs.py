"""The data behind an edge: one variable against another, with the link's set held fixed.

It is a plot of partial residuals from the regression that gives the link its size. So its line is
that size, and its points are the response less what the held variables add.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gspo_app.core.data.groups import commonest
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.phrases import value_text
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.findings.links import Ends, Links
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.regression.adjusted import Task
from gspo_app.core.regression.fitting import partial_residuals
from gspo_app.core.regression.kept import KeptRows
from gspo_app.core.regression.terms import has_levels

_MOST_POINTS = 1500
_MOST_LEVELS = 8
_MOST_ROWS = 20_000
_BINS = 4  # of a number, against which levels are shown


@dataclass(frozen=True, eq=False)
class Scatter:
    x: str
    y: str
    points: np.ndarray  # [x or y, row]
    curve: np.ndarray


@dataclass(frozen=True, eq=False)
class Boxes:
    x: str
    y: str
    levels: list[str]
    quantiles: np.ndarray  # [level]: 5%, 25%, 50%, 75%, 95%


@dataclass(frozen=True, eq=False)
class Shares:
    x: str
    y: str
    levels: list[str]
    outcomes: list[str]
    shares: np.ndarray  # [level of x, level of y]


PairView = Scatter | Boxes | Shares


def scores_view(cause: HiddenCause) -> Scatter | None:
    """In the order of the rows. Unlike chances, the sums show how far apart two groups are."""
    rows = np.flatnonzero(~np.isnan(cause.sums))
    if len(rows) > _MOST_POINTS:
        rows = np.sort(np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False))
    if not len(rows):
        return None
    return Scatter("Row", "Score", np.array([rows + 1, cause.sums[rows]]), np.empty((2, 0)))


def _adjusted(task: Task, figure: Figure) -> tuple[KeptRows, np.ndarray, tuple[str, ...]]:
    """The rows; their responses [level, row] had the held variables been the same; the levels."""
    rows, causes, outcomes, cause, outcome = partial_residuals(task)
    slopes = np.linalg.lstsq(causes.T, outcomes.T)[0].T
    columns = np.array([rows.centred(task.cause, level) for level in cause.levels])
    residuals = (outcomes - slopes @ causes) / rows.root
    if task.outcome.has_levels:
        raw = 100 * np.array([rows.is_at(task.outcome, level) for level in outcome.levels])
    else:
        raw = rows.of(task.outcome.values)[None] * (100 if figure.outcome.shares else 1)
    means = np.average(raw, axis=1, weights=rows.weights, keepdims=True)
    return rows, means + outcome.unit * (slopes @ columns + residuals), outcome.levels


def _shown(rows: KeptRows, data: UserData) -> np.ndarray:
    """Rows in a random order, drawn by their weights. Far values would leave the rest no room."""
    rng = np.random.default_rng(0)
    shown = np.flatnonzero(rows.of(data.near))
    if rows.arrangement.weights is not None:
        chances = rows.weights[shown]
        shown = rng.choice(shown, _MOST_ROWS, p=chances / chances.sum())
    return rng.permutation(shown)[:_MOST_ROWS]


def _groups(figure: Figure, values: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The commonest levels in their own order, or a number's quarters; and the rows in each."""
    levels, counts = np.unique(values, return_counts=True)
    if has_levels(figure.cause) or len(levels) <= _BINS:
        levels = levels[commonest(counts, _MOST_LEVELS)]
        return list(map(figure.cause.level_text, levels)), values == levels[:, None]
    tops = np.unique(np.quantile(values, np.arange(1, _BINS + 1) / _BINS, method="lower"))
    texts = [f"≤ {value_text(figure.cause, top, figure.step)}" for top in tops]
    return texts, np.searchsorted(tops, values) == np.arange(len(tops))[:, None]


def _line(figure: Figure, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The figure's curve or its slope, through the middle of the points.

    A hazard ratio is no slope of what is plotted, so there the line is fitted to the points.
    """
    places = np.array([x.min(), x.max()])
    values = places * (np.polyfit(x, y, 1)[0] if figure.fitted.ratio else figure.estimate)
    if curve := figure.fitted.curve:
        places, values = curve.places, curve.values
    inside = (places[0] <= x) & (x <= places[-1])
    return np.array([places, values + np.mean((y - np.interp(x, places, values))[inside])])


def pair_view(links: Links, ends: Ends, estimator: Estimator | None = None) -> PairView | None:
    """None if the rows are not at hand, or too few."""
    estimator = estimator or Estimator(links.effects.data)
    if not estimator.data.has_rows or (figure := links.figure(ends, estimator)) is None:
        return None
    task = estimator.task(figure.question)
    rows, responses, outcomes = _adjusted(task, figure)
    shown = _shown(rows, estimator.data)
    x = rows.of(task.cause.values)[shown]
    if not len(x) or x.min() == x.max():
        return None
    responses = responses[:, shown]
    a, b = ends
    if figure.outcome.follow_up:
        b = f"Excess {figure.outcome.name}"
    if not (task.cause.has_levels or task.outcome.has_levels):
        points = np.array([x, responses[0]])[:, :_MOST_POINTS]
        return Scatter(a, b, points, _line(figure, x, responses[0]))
    levels, members = _groups(figure, x)
    if not task.outcome.has_levels:
        quantiles = [
            np.quantile(responses[0, own], [0.05, 0.25, 0.5, 0.75, 0.95]) for own in members
        ]
        return Boxes(a, b, levels, np.array(quantiles))
    shares = (members @ responses.T / members.sum(axis=1, keepdims=True) / 100).clip(0, 1)
    every = rows.levels(task.outcome)
    if len(outcomes) == 1:
        shares = np.hstack([shares if text in outcomes else 1 - shares for text in every.texts])
    largest = commonest(every.sizes, _MOST_LEVELS)
    return Shares(a, b, levels, [every.texts[k] for k in largest], shares[:, largest])
