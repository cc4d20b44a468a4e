"""The data behind an edge: one variable against another, with the test's set held fixed.

Both are in their own units. What the given variables add is fitted together with the pair, and
taken off the values shown.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.data.groups import commonest
from gspo_app.core.stats.moments.curves import Number, standardised
from gspo_app.core.variables.variable import Variable

_MOST_ROWS = 20_000
_MOST_POINTS = 1500
_MOST_LEVELS = 8
_TERMS = 4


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


def _levels(variable: Variable, values: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The commonest levels in their own order, and an indicator of each."""
    levels, counts = np.unique(values, return_counts=True)
    shown = levels[commonest(counts, _MOST_LEVELS)]
    return list(map(variable.level_text, shown)), (values == shown[:, None]).astype(np.float64)


def _block(values: np.ndarray, has_levels: bool, curved: bool) -> np.ndarray:
    levels = np.unique(values)
    if has_levels or len(levels) < 3:
        block = (values == levels[1:, None]).astype(np.float64)
        return block - block.mean(axis=1, keepdims=True)
    return Number(values).columns(_TERMS, None) if curved else standardised(values[None])


def _axis(variable: Variable, name: str) -> str:
    return f"Excess {name}" if variable.follow_up else name


def pair_view(search: Search, a: str, b: str) -> PairView | None:
    """b against a, unless only b has levels. None if the rows are not at hand, or too few."""
    if search.table is None or search.summary.policy == "matrix":
        return None
    cases = search.analysed_cases()
    index = search.dmag.index
    kinds = dict(zip(search.summary.names, search.summary.kinds, strict=True))
    discrete = {name for name, kind in kinds.items() if kind in (BINARY, CATEGORY)}
    if b in discrete and a not in discrete:
        a, b = b, a
    evidence = search.evidence(a, b)
    is_randomised = search.rules.randomised[[index[a], index[b]]].any()
    given = () if is_randomised else evidence.given  # a random draw needs nothing held fixed
    names = [*search.window.latest(a, b), *given]
    values = cases.of_nodes([index[name] for name in names], steady=True)
    rows = np.flatnonzero(~np.isnan(values).any(axis=0))
    rng = np.random.default_rng(0)
    if len(rows) and cases.arrangement and cases.arrangement.weights is not None:
        chances = cases.arrangement.case_weights[rows]
        rows = rng.choice(rows, _MOST_ROWS, p=chances / chances.sum())
    rows = rng.permutation(rows)[:_MOST_ROWS]
    x, y, *others = values[:, rows]
    shaped = {*search.summary.curved, *search.summary.ranked}
    bent = {name for name in names if search.window.places[name][0] in shaped}
    is_curve = evidence.curved or not {a, b}.isdisjoint(search.summary.ranked)
    predictor = _block(x, a in discrete, is_curve) if len(rows) else np.empty((0, 0))
    if not len(predictor) or len(rows) < len(names) + 3:
        return None
    held = (_block(row, n in discrete, n in bent) for n, row in zip(names[2:], others, strict=True))
    design = np.vstack([np.ones(len(rows)), predictor, *held])
    outcomes, response = _levels(cases.nodes[index[b]], y) if b in discrete else ([], y[None])
    coefficients = response @ np.linalg.pinv(design, 1e-9)
    kept = 1 + len(predictor)
    response = response - coefficients[:, kept:] @ design[kept:]
    if a not in discrete:
        line = coefficients[0, :kept] @ design[:kept]
        along = np.argsort(x)[:: 1 + len(x) // 400]
        points = np.array([x, response[0]])[:, :_MOST_POINTS]
        return Scatter(
            _axis(cases.nodes[index[a]], a),
            _axis(cases.nodes[index[b]], b),
            points,
            np.array([x, line])[:, along],
        )
    levels, members = _levels(cases.nodes[index[a]], x)
    if b not in discrete:
        quantiles = [
            np.quantile(response[0, inside > 0], [0.05, 0.25, 0.5, 0.75, 0.95])
            for inside in members
        ]
        return Boxes(a, _axis(cases.nodes[index[b]], b), levels, np.array(quantiles))
    shares = members @ response.T / members.sum(axis=1, keepdims=True)
    return Shares(a, b, levels, outcomes, shares.clip(0, 1))
