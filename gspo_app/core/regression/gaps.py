"""Values that are missing for a reason: questions that only some were asked, and dropout."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.groups import codes_of
from gspo_app.core.regression.terms import Term, has_levels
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
        self._answers: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._gaps: dict[int, np.ndarray | None] = {}

    def _answers_to(self, node: int) -> tuple[np.ndarray, np.ndarray]:
        """Its values, and a code for each."""
        if node not in self._answers:
            values = self._cases.of_nodes([node])[0]
            self._answers[node] = values, codes_of(values)
        return self._answers[node]

    def _gaps_in(self, node: int) -> np.ndarray | None:
        """None if they are too few or too many to have a gate."""
        if node not in self._gaps:
            gaps = np.isnan(self._cases.of_nodes([node])[0])
            may_be_gated = _FEWEST_UNASKED <= gaps.sum() <= len(gaps) - _FEWEST_UNASKED
            self._gaps[node] = gaps if may_be_gated else None
        return self._gaps[node]

    def _closed_by(self, gate: int, gaps: np.ndarray) -> np.ndarray:
        """The cases with an answer after which nobody was asked: a level, or the end of a range."""
        answers, codes = self._answers_to(gate)
        if has_levels(self._cases.nodes[gate]) or codes.max() < _MOST_ANSWERS:
            sizes = np.bincount(codes)
            closes = np.bincount(codes, gaps) >= _UNASKED * sizes
            return (closes & (sizes >= _FEWEST_UNASKED))[codes] & ~np.isnan(answers)
        asked = answers[~gaps]
        return (answers < np.fmin.reduce(asked)) | (answers > np.fmax.reduce(asked))

    def _likeliest(self, node: int, candidates: Iterable[int]) -> Gate | None:
        if (gaps := self._gaps_in(node)) is None:
            return None
        needed = max(_FEWEST_UNASKED, _EXPLAINED * gaps.sum())
        gates = (Gate(v, self._closed_by(v, gaps)) for v in candidates if v != node)

        def rank(gate: Gate) -> tuple[int, int]:
            return (gate.closed & gaps).sum(), -self._answers_to(gate.node)[1].max()

        fitting = (gate for gate in gates if (gate.closed & gaps).sum() >= needed)
        return max(fitting, key=rank, default=None)

    def of(self, node: int) -> Gate | None:
        if node not in self._known:
            self._known[node] = self._likeliest(node, range(len(self._cases.nodes)))
        return self._known[node]

    def among(self, node: int, candidates: Collection[int]) -> Gate | None:
        """Its gate, if that is one of these. Most often, no other need be looked at."""
        if node not in self._known and not self._likeliest(node, candidates):
            return None
        gate = self.of(node)
        return gate if gate and gate.node in candidates else None


def dropout(cause: Term, outcome: Term) -> Dropout | None:
    """If the outcome is missing clearly more often at some values of the cause."""
    if not outcome.has_gaps:
        return None
    values = cause.values[cause.present]
    gaps = 1.0 * ~outcome.present[cause.present]
    if dependence_p(values, gaps, cause.has_levels, True) >= UNLIKELY:
        return None
    if cause.has_levels:
        groups = {cause.variable.level_text(level): values == level for level in np.unique(values)}
    else:
        groups = {"high": values > values.mean(), "low": values <= values.mean()}
    shares = sorted((float(gaps[rows].mean()), name) for name, rows in groups.items())
    return Dropout(shares[-1][::-1], shares[0][::-1])
