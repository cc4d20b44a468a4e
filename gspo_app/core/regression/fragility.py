"""How much it would take to overturn an adjusted figure, and whether its groups are comparable.

The first follows Cinelli and Hazlett (2020), "Making sense of sensitivity". A hidden cause has two
strengths: the shares that it explains of what is left of the cause, and of the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.least_squares import Regression

_TIMES = np.geomspace(0.01, 1000, 1500)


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


def _gains(columns: np.ndarray, target: np.ndarray, spans: Sequence[slice]) -> list[float]:
    """The sum of squares that each span of columns adds, over the residual sum of squares."""
    inverse = np.linalg.pinv(columns @ columns.T, 1e-10, hermitian=True)
    slopes = inverse @ (columns @ target)
    residual_squares = max(float(((target - slopes @ columns) ** 2).sum()), 1e-200)
    return [
        float(slopes[s] @ np.linalg.pinv(inverse[s, s], 1e-10, hermitian=True) @ slopes[s])
        / residual_squares
        for s in spans
    ]


def _rival(name: str, on_cause: float, on_outcome: float, explained: float) -> Rival:
    """The strengths are given as gains, and returned as shares."""
    times = _TIMES[_TIMES * on_cause < 1]
    share = on_cause / (1 + on_cause)
    overlap = times * share**2 / ((1 - times * share) * (1 - share))
    boost = (np.sqrt(times) + np.sqrt(overlap)) ** 2 / (1 - overlap).clip(1e-12)
    bias = (boost * on_outcome).clip(0, 1) * times * on_cause / (1 - times * on_cause)
    least = times[bias >= explained].min(initial=1 / on_cause if on_cause > 1e-3 else math.inf)
    return Rival(name, share, on_outcome / (1 + on_outcome), float(least))


def _balance(name: str, columns: np.ndarray, before: np.ndarray, after: np.ndarray) -> Balance:
    """Of a variable's column that differs most. `before` and `after` weigh the two groups."""
    means = before @ columns.T
    spreads = np.sqrt((before @ columns.T**2 - means**2).mean(axis=0).clip(1e-12))
    gaps = np.abs([np.subtract(*means), np.subtract(*(after @ columns.T))]) / spreads
    return Balance(name, *gaps.max(axis=1, initial=0.0).tolist())


def assess(
    model: Regression,
    explained: float,
    cause: np.ndarray,
    outcome: np.ndarray,
    blocks: dict[str, tuple[np.ndarray, np.ndarray]],
    groups: np.ndarray | None,
) -> Fragility:
    """`cause` has the columns of the cause with the contrast's first; `groups` its two levels.
    Each variable of `blocks` has its columns in the model, and those without any curve.

    A regression compares weighted means of the groups, and extrapolates by negative weights
    (Chattopadhyay and Zubizarreta 2023). The balance after is what is left without those.
    """
    predictors = model.prepared(cause)
    target = model.prepared(outcome[None])[0]
    ends = np.cumsum([0, *(len(block) for block, _ in blocks.values())]).tolist()
    spans = [slice(*ends[k : k + 2]) for k in range(len(blocks))]
    others = np.vstack([model.held, predictors[1:]])
    strengths = (
        _gains(others, predictors[0], spans),
        _gains(np.vstack([others, predictors[0]]), target, spans),
    )
    rivals = [_rival(*each, explained) for each in zip(blocks, *strengths, strict=True)]
    rivals.sort(key=lambda rival: (rival.times, -rival.on_cause * rival.on_outcome))
    residual_cause = (
        predictors[0]
        - np.linalg.pinv(others @ others.T, 1e-10, True) @ (others @ predictors[0]) @ others
    )
    fragility = Fragility(
        explained,
        tuple(rivals),
        foretold=1 - float(residual_cause @ residual_cause / (predictors[0] @ predictors[0])),
    )
    if groups is None:
        return fragility
    before = groups * model.root**2
    after = groups * residual_cause * model.root * [[1], [-1]]
    unmatched = float(before[after < -1e-9].sum() / before.sum())
    before, after = (w / w.sum(axis=1, keepdims=True).clip(1e-300) for w in (before, after.clip(0)))
    balance = [_balance(name, plain, before, after) for name, (_, plain) in blocks.items()]
    balance.sort(key=lambda entry: -entry.before)
    return fragility._replace(balance=tuple(balance), unmatched=unmatched)
