"""The links of the findings: what their marks say of an order, and their tests."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.data.column import BINARY, Column
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.stats.scoring.outcome import Outcome, run_test
from gspo_app.core.variables.definitions.partial import is_recode

CLEAR = 0.05  # the p-value from which a sign is stated


class Stated:
    def __init__(self, search: Search, warrants: Warrants) -> None:
        self._search = search
        self._warrants = warrants
        self._index = search.dmag.index
        self._tests: dict[tuple[str, str, tuple[str, ...]], Outcome] = {}
        self._recodes: dict[frozenset[str], bool] = {}

    def _mark(self, at: str, other: str) -> int:
        return int(self._warrants.stated.marks[self._index[other], self._index[at]])

    def are_linked(self, a: str, b: str) -> bool:
        return a in self._index and b in self._index and bool(self._mark(a, b))

    def have_edge(self, a: str, b: str) -> bool:
        """In the findings, or in the DMAG."""
        return self.are_linked(a, b) or self._search.dmag.edge(a, b) is not None

    def neighbours(self, name: str) -> list[str]:
        linked = np.flatnonzero(self._warrants.stated.marks[self._index[name]])
        return [self._search.dmag.nodes[v] for v in linked]

    def has_arrowhead(self, at: str, other: str) -> bool:
        return self._mark(at, other) == ARROW

    def rules_out(self, cause: str, effect: str) -> bool:
        """Does an arrowhead say that the first is no cause of the second?"""
        return self.are_linked(cause, effect) and self.has_arrowhead(cause, effect)

    def precedes(self, a: str, b: str) -> bool:
        """By a stated mark or, for a pair without a link, by the user's order."""
        if self.are_linked(a, b):
            return self.has_arrowhead(b, a) and not self.has_arrowhead(a, b)
        i, j = self._index[a], self._index[b]
        banned = self._search.rules.banned
        return bool(banned[j, i] and not banned[i, j])

    @cached_property
    def plain_columns(self) -> dict[str, Column]:
        """The table's own; none for a latent variable, an event or a lagged copy."""
        table = self._search.table
        if table is None or table.covariance is not None:
            return {}
        events = self._search.request.choices.events
        return {column.name: column for column in table.columns if column.name not in events}

    def columns_of_link(self, a: str, b: str) -> list[Column]:
        """None unless the two are linked, and both are plain columns."""
        columns = self.plain_columns
        if self.are_linked(a, b) and a in columns and b in columns:
            return [columns[name] for name in sorted((a, b))]
        return []

    def is_recode(self, a: str, b: str) -> bool:
        """Are they linked, and do the levels of one tell the other without exception?"""
        pair = frozenset((a, b))
        if pair not in self._recodes and (columns := self.columns_of_link(a, b)):
            first, second = columns
            are_levels = bool(first.labels), bool(second.labels)
            self._recodes[pair] = is_recode(first.as_levels(), second.as_levels(), are_levels)
        return self._recodes.get(pair, False)

    def test(self, predictor: str, response: str, held: tuple[str, ...]) -> Outcome:
        """From the search's moments, which is quick enough for every edge of a picture."""
        key = predictor, response, held
        if key not in self._tests:
            x, y = self._index[predictor], self._index[response]
            given = [self._index[name] for name in held if name in self._index]
            summary = self._search.summary
            moments = summary.moments
            test = run_test(moments, x, y, given)
            if test.slope is None and moments.is_flexible and summary.kinds[x] == BINARY:
                line = run_test(moments.straight, x, y, given)  # two levels can have no curve
                test = line if line.p_value < CLEAR else test
            self._tests[key] = test
        return self._tests[key]
