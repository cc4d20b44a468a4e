"""Values that are missing for a reason: questions that only some were asked, and dropout."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.regression.adjusted import has_levels
from gspo_app.core.rows.cases import Cases

UNLIKELY = 0.01  # as a p-value: more than a fair draw or chance dropout would give
_FEWEST_UNASKED = 10
_MOST_ANSWERS = 12
_UNASKED = 0.95  # of the rows with an answer that closes the question, the share with a gap
_EXPLAINED = 0.5  # of a question's gaps, the share that a gate must account for


class Gate(NamedTuple):
    """A question whose answer decides whether another is asked."""

    node: int
    closed: np.ndarray  # the cases that were not asked


class Dropout(NamedTuple):
    """The groups of the cause that lack the outcome most and least often, each with that share."""

    most: tuple[str, float]
    least: tuple[str, float]


class Gates:
    """Finds the gate of each node, and remembers it."""

    def __init__(self, cases: Cases) -> None:
        self._cases = cases
        self._known: dict[int, Gate | None] = {}

    @cached_property
    def _values(self) -> np.ndarray:
        return self._cases.of_nodes(range(len(self._cases.nodes)))

    @cached_property
    def _codes(self) -> list[np.ndarray]:
        return [np.unique(row, return_inverse=True)[1] for row in self._values]

    def _closed_by(self, gate: int, gaps: np.ndarray) -> np.ndarray:
        """The cases with an answer after which nobody was asked: a level, or the end of a range."""
        answers = self._values[gate]
        codes = self._codes[gate]
        if has_levels(self._cases.nodes[gate]) or codes.max() < _MOST_ANSWERS:
            sizes = np.bincount(codes)
            closes = np.bincount(codes, gaps) >= _UNASKED * sizes
            return (closes & (sizes >= _FEWEST_UNASKED))[codes] & ~np.isnan(answers)
        asked = answers[~gaps]
        return (answers < np.fmin.reduce(asked)) | (answers > np.fmax.reduce(asked))

    def _find(self, node: int) -> Gate | None:
        gaps = np.isnan(self._cases.of_nodes([node])[0])
        if not _FEWEST_UNASKED <= gaps.sum() <= len(gaps) - _FEWEST_UNASKED:
            return None
        others = (v for v in range(len(self._values)) if v != node)
        gates = (Gate(v, self._closed_by(v, gaps)) for v in others)
        likeliest = max(
            gates, key=lambda gate: ((gate.closed & gaps).sum(), -self._codes[gate.node].max())
        )
        explained = (likeliest.closed & gaps).sum()
        return likeliest if explained >= max(_FEWEST_UNASKED, _EXPLAINED * gaps.sum()) else None

    def of(self, node: int) -> Gate | None:
        if node not in self._known:
            self._known[node] = self._find(node)
        return self._known[node]


def dropout(cases: Cases, x: int, y: int) -> Dropout | None:
    """If the outcome is missing clearly more often at some values of the cause."""
    values = cases.of_nodes([x, y])
    variable = cases.nodes[x]
    cause, outcome = values[:, ~np.isnan(values[0])]
    gaps = np.isnan(outcome) * 1.0
    if not gaps.any() or dependence_p(cause, gaps, has_levels(variable), True) >= UNLIKELY:
        return None
    if has_levels(variable):
        groups = {variable.level_text(level): cause == level for level in np.unique(cause)}
    else:
        groups = {"high": cause > cause.mean(), "low": cause <= cause.mean()}
    shares = sorted((float(gaps[rows].mean()), name) for name, rows in groups.items())
    return Dropout(shares[-1][::-1], shares[0][::-1])
