"""How much it would take to overturn an adjusted figure, and whether its groups are comparable.

The first follows Cinelli and Hazlett (2020), "Making sense of sensitivity". A hidden cause has two
strengths: the shares that it explains of what is left of the cause, and of the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.kept import Block
from gspo_app.core.regression.model import Model

_FEWEST_TIMES = 0.01
_MOST_TIMES = 1000.0


class Rival(NamedTuple):
    """A measured variable as a yardstick for a hidden one."""

    name: str
    on_cause: float
    on_outcome: float
    times: float  # a hidden cause this many times as strong could erase the estimate; may be inf


class Balance(NamedTuple):
    """The difference between the two groups, in standard deviations."""

    name: str
    before: float
    after: float


class Fragility(NamedTuple):
    explained: float  # the outcome's variance that the cause explains, over the residual variance
    rivals: tuple[Rival, ...] = ()  # the strongest first
    balance: tuple[Balance, ...] = ()  # if the cause has levels; the largest difference first
    unmatched: float = 0.0  # the share of the rows that have no like in the other group
    foretold: float = 0.0  # the share of the cause's variance that the set explains

    @property
    def robustness(self) -> float:
        """The strength, the same on both, that brings the figure to zero."""
        return 2 / (1 + math.sqrt(1 + 4 / self.explained)) if self.explained > 0 else 0.0

    def erasing(self, on_cause: np.ndarray) -> np.ndarray:
        """The strength on the outcome that, with each of these on the cause, erases the figure."""
        return self.explained * (1 - on_cause) / on_cause


def _gains(inverse: np.ndarray, slopes: np.ndarray, spans: Sequence[list[int]]) -> np.ndarray:
    """The sum of squares that each span of columns adds to a regression."""
    gains = (slopes**2 / np.diag(inverse).clip(1e-200))[[span[0] for span in spans]]
    for k, span in enumerate(spans):
        if len(span) > 1:
            precision = np.linalg.pinv(inverse[np.ix_(span, span)], 1e-10, hermitian=True)
            gains[k] = slopes[span] @ precision @ slopes[span]
    return np.asarray(gains)


def _times_to_erase(on_cause: np.ndarray, on_outcome: np.ndarray, explained: float) -> np.ndarray:
    """By bisection, since the bias grows with the strength. The strengths are given as gains."""
    share = on_cause / (1 + on_cause)

    def is_enough(times: np.ndarray) -> np.ndarray:
        overlap = times * share**2 / ((1 - times * share) * (1 - share))
        boost = (np.sqrt(times) + np.sqrt(overlap)) ** 2 / (1 - overlap).clip(1e-12)
        bias = (boost * on_outcome).clip(0, 1) * times * on_cause
        return np.asarray(bias >= explained * (1 - times * on_cause))

    greatest = (1 - 1e-9) / on_cause.clip(1 / _MOST_TIMES)
    high = greatest
    low = np.minimum(high, _FEWEST_TIMES)
    for _ in range(12):
        middle = np.sqrt(low * high)
        enough = is_enough(middle)
        high = np.where(enough, middle, high)
        low = np.where(enough, low, middle)
    return np.where(is_enough(high) | (greatest < 0.99 * _MOST_TIMES), high, math.inf)


def _rivals(
    model: Model, place: int, slopes: np.ndarray, names: Collection[str], explained: float
) -> tuple[Rival, ...]:
    """`slopes` are those of the outcome, over the root of its residual sum of squares."""
    spans: dict[str, list[int]] = {name: [] for name in names}
    for block in model.starts:
        spans.get(block.name, []).extend(model.places(block))
    spans = {name: span for name, span in spans.items() if span}
    if not spans:
        return ()
    inverse = model.transform.T @ model.transform
    on_outcome = _gains(inverse, slopes, [*spans.values()])
    of_cause = inverse[place] / inverse[place, place]
    without_cause = inverse - np.outer(inverse[place], of_cause)
    on_cause = _gains(without_cause, of_cause, [*spans.values()]) * inverse[place, place]
    times = _times_to_erase(on_cause, on_outcome, explained)
    columns = np.array([on_cause / (1 + on_cause), on_outcome / (1 + on_outcome), times]).tolist()
    rivals = map(Rival, spans, *columns)
    return tuple(sorted(rivals, key=lambda r: (r.times, -r.on_cause * r.on_outcome)))


def assess(
    model: Model,
    cause: Block,
    place: int,
    outcome: np.ndarray,
    held: list[Block],
    explained: float | None,
) -> Fragility:
    """Of the slope in this `place`, which is one of the cause's.

    What it has `explained` is given if that was corrected for unreliability.
    """
    column = cause.columns[place - model.starts[cause]]
    pull = model.transform[:, place]
    foretold = 1 - 1 / float((pull @ pull) * (column @ column))
    coordinates = model.basis @ outcome
    left = max(float(outcome @ outcome - coordinates @ coordinates), 1e-200)
    slopes = coordinates @ model.transform / math.sqrt(left)
    if explained is None:
        explained = float(slopes[place] ** 2 / (pull @ pull))
    rivals = _rivals(model, place, slopes, [block.name for block in held], explained)
    return Fragility(explained, rivals, foretold=foretold)


def with_balance(
    fragility: Fragility, model: Model, place: int, groups: np.ndarray, held: list[Block]
) -> Fragility:
    """`groups` marks the rows of the two levels that the slope in this `place` compares.

    A regression compares weighted means of the groups, and extrapolates by negative weights
    (Chattopadhyay and Zubizarreta 2023). The balance after is what is left without those.
    """
    rows = model.rows
    pull = model.pulls([place])[0]
    before = groups * rows.weights
    after = groups * pull / (pull @ pull) * rows.root * [[1], [-1]]
    fragility = fragility._replace(unmatched=float(before[after < -1e-9].sum() / before.sum()))
    held = [block for block in held if len(block.columns)]
    if not held:
        return fragility
    weights = np.vstack([before, after.clip(0)])
    weights /= weights.sum(axis=1, keepdims=True).clip(1e-300)
    columns = np.concatenate([block.columns for block in held])
    means = weights / rows.root @ columns.T
    variances = weights[:2] / rows.weights @ columns.T**2 - means[:2] ** 2
    gaps = np.abs(means[::2] - means[1::2]) / np.sqrt(variances.mean(axis=0).clip(1e-12))
    starts = np.cumsum([0, *(len(block.columns) for block in held[:-1])])
    widest = np.maximum.reduceat(gaps, starts, axis=1).tolist()  # of each variable's columns
    balance = map(Balance, (block.name for block in held), *widest)
    return fragility._replace(balance=tuple(sorted(balance, key=lambda entry: -entry.before)))
