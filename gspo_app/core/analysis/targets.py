"""What each condition acts on, and the marks that a comparison of conditions bears out."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.confidence import (
    EDGE_LEVELS,
    SUGGESTIVE,
    Confidence,
)
from gspo_app.core.analysis.search import Search
from gspo_app.core.errors import Notice, listing
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.graphs.orientation import ARROW, TAIL

MOVED = 3.5  # the z score above which a variable has moved
_STILL = 2.5  # the z score below which it has not
_MOST_TARGETS = 2  # with more, it may act through something unmeasured and warrants nothing


class Targets:
    """Conditions are counted from the first after the reference."""

    def __init__(self, search: Search, confidence: Confidence | None) -> None:
        self._search = search
        self._confidence = confidence
        summary = search.summary
        self.conditions = summary.conditions[1:]
        self.names = summary.names
        self._moments = moments = summary.moments.straight
        self._shifts = (
            np.empty((0, len(moments.owners))) if moments.shifts is None else moments.shifts
        )

    def _residual_shift(self, v: int, given: list[int]) -> np.ndarray:
        """[condition]: the z score of v's shift beyond what the shifts of `given` explain."""
        matrix = self._moments.correlation
        target = self._moments.columns([v])
        held = self._moments.columns(given)
        inverse = np.linalg.pinv(matrix[np.ix_(held, held)], 1e-9)
        slopes = inverse @ matrix[np.ix_(held, target)]
        held_shifts = self._shifts[:, held]
        residual_variance = (1 - np.vecdot(slopes.T, matrix[np.ix_(target, held)])).clip(1e-9)
        # The slopes are estimated too, which inflates the variance of the residual shift.
        inflation = 1 + np.vecdot(held_shifts @ inverse, held_shifts)[:, None]
        residuals = self._shifts[:, target] - held_shifts @ slopes
        scores = residuals * np.sqrt(self._moments.rows / residual_variance / inflation)
        return scores[np.arange(len(scores)), np.abs(scores).argmax(axis=1)]

    @cached_property
    def scores(self) -> np.ndarray:
        """[condition, variable]: the z score of its shift; of a category, the largest level's."""
        return np.array([self._residual_shift(v, []) for v in range(len(self.names))]).T

    @cached_property
    def moves(self) -> np.ndarray:
        """The same in standard deviations within conditions, and 0 where it is not clear."""
        sizes = np.array(self._search.summary.condition_rows).clip(1)
        errors = np.sqrt(1 / sizes[1:] + 1 / sizes[0])[:, None]
        return np.where(np.abs(self.scores) > MOVED, self.scores * errors, 0.0)

    @cached_property
    def _adjacent(self) -> np.ndarray:
        """[condition, variable]: the share of the searches that link the two."""
        searches = [v.targets for v in self._confidence.ballots] if self._confidence else None
        searches = searches or [self._search.shifted]
        shares = np.zeros((len(self.conditions), len(self.names)))
        for cell, votes in Counter(cell for targets in searches for cell in targets).items():
            shares[cell] = votes / len(searches)
        return shares

    @cached_property
    def _shares(self) -> np.ndarray:
        """A target's mean must shift. If a condition shifts none, a change of spread counts."""
        shares = self._adjacent * (np.abs(self.scores) > MOVED)
        shifts = (shares >= EDGE_LEVELS[SUGGESTIVE]).any(axis=1)
        for k, v, share in self._search.summary.spread_targets:
            shares[k, v] = shares[k, v] if shifts[k] else share
        return shares

    @cached_property
    def found(self) -> dict[str, dict[str, float]]:
        """Each condition's targets with their shares, the surest first."""
        return {
            condition: {
                self.names[v]: float(shares[v])
                for v in np.lexsort((-np.abs(scores), -shares)).tolist()
                if shares[v] >= EDGE_LEVELS[SUGGESTIVE]
            }
            for condition, shares, scores in zip(
                self.conditions, self._shares, self.scores, strict=True
            )
        }

    @cached_property
    def _is_specific(self) -> np.ndarray:
        return np.array([len(targets) <= _MOST_TARGETS for targets in self.found.values()])

    def reason(self, graph: MixedGraph, at: str, other: str) -> str | None:
        """Why assigned conditions warrant the mark of `graph` at this end, if they do.

        The mark holds in the votes. The shifts must also show it without the search.
        """
        i = graph.index[at]
        j = graph.index[other]
        votes = self._confidence
        if not self.conditions or not self._search.summary.rows.assigned or votes is None:
            return None
        if graph.marks[j, i] == TAIL:
            return self._passed_on(graph, i, j)
        if graph.marks[j, i] != ARROW:
            return None
        passed = self._passed_on(graph, j, i) if graph.marks[i, j] == TAIL else None
        return self._left_alone(i, j) or passed

    def _passed_on(self, graph: MixedGraph, a: int, b: int) -> str | None:
        """A condition moves a and b, and a accounts for most of b's move."""
        others = [int(u) for u in np.flatnonzero(graph.marks[:, b] == ARROW) if u != a]
        for given in ([], others):
            before, after = (np.abs(self._residual_shift(b, held)) for held in (given, [*given, a]))
            shows = (np.abs(self.scores[:, a]) > MOVED) & (before > MOVED) & (after < before / 2)
            shows &= self._is_specific & (self._adjacent[:, b] < EDGE_LEVELS[SUGGESTIVE])
            if shows.any():
                condition = self.conditions[int((shows * np.abs(self.scores[:, a])).argmax())]
                return f"'{condition}' moved {self.names[a]}, and through it {self.names[b]}"
        return None

    def _left_alone(self, b: int, a: int) -> str | None:
        """A condition moves b but not a, which would have followed clearly if b caused it."""
        b_columns = self._moments.columns([b])
        a_columns = self._moments.columns([a])
        expected = (
            self._shifts[:, b_columns] @ self._moments.correlation[np.ix_(b_columns, a_columns)]
        )
        expected = np.abs(expected).max(axis=1) * self._moments.rows**0.5
        seen = np.abs(self.scores[:, a])
        shows = self._is_specific & (seen < _STILL) & (expected - seen > MOVED)
        if not shows.any():
            return None
        condition = self.conditions[int((shows * expected).argmax())]
        return f"'{condition}' moved {self.names[b]} and left {self.names[a]} alone"

    @cached_property
    def notices(self) -> list[Notice]:
        texts = []
        stated = self._search.summary.rows.targets
        for level in dict.fromkeys(level for level, _ in stated if level in self.found):
            claimed = [name for condition, name in stated if condition == level]
            found = self.found[level]
            if unmoved := [name for name in claimed if name not in found]:
                texts.append(
                    f"You state that '{level}' acts on {listing(unmoved)}, but the data disagrees."
                )
            if further := [name for name in found if name not in claimed]:
                texts.append(
                    f"Beyond what you state, '{level}' seems to act on {listing(further)}."
                )
        return [Notice(text, warning=True) for text in texts]

    def lines(self) -> list[str]:
        verb = "acts on" if self._search.summary.rows.assigned else "differs in"
        lines = []
        for condition, shares in self.found.items():
            if not shares:
                lines.append(f"'{condition}' has no clear target.")
                continue
            names = list(shares)
            if self._confidence:
                names = [f"{name} ({share:.0%})" for name, share in shares.items()]
            lines.append(f"'{condition}' {verb} {', '.join(names)}.")
        return lines
