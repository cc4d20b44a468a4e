"""Which way each link of the findings goes, and how large it is.

A link is read as a regression of its later end on its earlier one, with the set that
`effects/sets.py` gives it. No direction without a warrant shapes a sign or a size.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.data.subjects import is_calendar
from gspo_app.core.effects.effects import Effects
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.question import Question
from gspo_app.core.effects.stated import CLEAR
from gspo_app.core.findings.association import Association, association_of
from gspo_app.core.regression.ratios import HAZARD
from gspo_app.core.stats.scoring.outcome import Outcome
from gspo_app.core.variables.captions import is_affirmative
from gspo_app.core.variables.definitions.partial import (
    has_impossible_cell,
    is_bound,
    is_gated,
    never_exceeds,
)

PLUS = "+"
MINUS = "−"
CURVED = "curved"


class Ends(NamedTuple):
    predictor: str
    response: str


class Links:
    def __init__(self, effects: Effects, warrants: Warrants, outcome: str | None) -> None:
        self.effects = effects
        self.search = effects.data.search
        self.warrants = warrants
        self.outcome = outcome
        self.stated = effects.sets.stated
        self._index = self.search.dmag.index
        self._bounds: dict[tuple[str, str], bool] = {}

    def is_randomised(self, name: str) -> bool:
        return bool(self.search.rules.randomised[self._index[name]])

    def is_definition(self, a: str, b: str) -> bool:
        """Is their link no discovery? This has no bearing on what is held fixed.

        One may be computed from the other, if only in part, or both may be about one event.
        """
        is_defined = self.search.summary.definitions.are_related(a, b)
        is_defined = is_defined or self.effects.sets.sieve.are_one_event(a, b)
        return is_defined or self.stated.is_recode(a, b) or self._is_bound(min(a, b), max(a, b))

    def _is_bound(self, a: str, b: str) -> bool:
        if (a, b) not in self._bounds:
            columns = self.stated.columns_of_link(a, b)
            numbers = [column.values for column in columns if not column.labels]
            self._bounds[a, b] = len(numbers) == 2 and is_bound(*numbers)
        return self._bounds[a, b]

    def is_constrained(self, a: str, b: str) -> bool:
        """Values that rule each other out are more often a rule of the study than a discovery."""
        a, b = sorted((a, b))
        if not (columns := self.stated.columns_of_link(a, b)):
            return False
        first, second = (column.as_levels() for column in columns)
        are_levels = [self.kind(name) in (BINARY, CATEGORY) for name in (a, b)]
        if all(are_levels):
            return has_impossible_cell(first, second)
        if any(are_levels):
            return is_gated(first, second) if are_levels[0] else is_gated(second, first)
        return not any(column.labels for column in columns) and never_exceeds(first, second)

    def is_calendar(self, name: str) -> bool:
        column = self.stated.plain_columns.get(name)
        return column is not None and is_calendar(column)

    def kind(self, name: str) -> str:
        return self.search.summary.kinds[self._index[name]]

    def ends(self, a: str, b: str) -> Ends:
        """Without an order, the response is the outcome, an event, or a number before a level.

        The calendar responds to nothing.
        """
        if self.stated.precedes(a, b):
            return Ends(a, b)
        if self.stated.precedes(b, a):
            return Ends(b, a)

        def rank(name: str) -> tuple[bool | str, ...]:
            is_event = self._is_event(name)
            kind = self.kind(name)
            may_respond = not self.is_calendar(name)
            is_outcome = name == self.outcome
            return is_outcome, may_respond, is_event, kind != CATEGORY, kind != BINARY, name

        return Ends(*sorted((a, b), key=rank))

    def question(self, ends: Ends) -> Question:
        """For the number, the plot and the sentence of a pair.

        One without an edge has the set that separates it.
        """
        if self.stated.have_edge(*ends) or self.is_randomised(ends.predictor):
            return self.effects.sets.of_link(*ends)
        return self.effects.sets.of_test(*ends)

    def test(self, ends: Ends, is_adjusted: bool = True) -> Outcome:
        return self.stated.test(*ends, self.question(ends).held if is_adjusted else ())

    @cached_property
    def _correlations(self) -> np.ndarray:
        return np.abs(self.search.summary.moments.pairwise_correlations())

    def closeness(self, a: str, b: str) -> float:
        """The size of their correlation, with nothing held fixed."""
        return float(self._correlations[self._index[a], self._index[b]])

    def sign(self, ends: Ends, is_adjusted: bool = True) -> int:
        """1 or −1; 0 for a category, for a curve that turns, and where it is not clear."""
        test = self.test(ends, is_adjusted)
        has_category = CATEGORY in map(self.kind, ends)
        if has_category or test.slope is None or not test.p_value < CLEAR:
            return 0
        return 1 if test.slope > 0 else -1

    def symbol(self, ends: Ends, is_adjusted: bool = True) -> str:
        """The sign as it is written, or CURVED for a curve that has none."""
        if sign := self.sign(ends, is_adjusted):
            return PLUS if sign > 0 else MINUS
        test = self.test(ends, is_adjusted)
        has_category = CATEGORY in map(self.kind, ends)
        if test.slope is None and test.p_value < CLEAR and not has_category:
            return CURVED
        return ""

    @cached_property
    def _event_levels(self) -> dict[str, str]:
        """For each flag, the value that marks its event, whether stated or detected."""
        variables = self.search.variables
        events = variables.follow_ups if variables else {}
        return {flag: follow_up.level for flag, follow_up in events.items()}

    def upper_level(self, name: str) -> str:
        """Of two levels, the one that a sign counts as more; empty if that goes without saying."""
        table = self.search.table
        variable = self.search.window.places[name][0]
        if level := self._event_levels.get(name):
            return "" if is_affirmative(level) else f"event: {level}"
        if table is None or self.kind(name) != BINARY or variable not in table.names:
            return ""
        labels = table.column(variable).labels
        if len(labels) != 2 or is_affirmative(labels[1]):
            return ""
        return labels[1]

    def figure(self, ends: Ends, estimator: Estimator) -> Figure | None:
        """In the data's own units. None if the rows are not at hand, or are too few."""
        data = estimator.data
        if self.search.table is None or (data.has_rows and not data.is_at_hand):
            return None
        question = self.question(ends)
        follow_up = data.follow_up(ends.response) if question.scale == HAZARD else None
        if follow_up and follow_up.is_in_intervals:
            return None
        return estimator.estimate_or_fill(question)

    def association(self, ends: Ends, estimator: Estimator) -> Association | None:
        if (figure := self.figure(ends, estimator)) is None:
            return None
        is_presumed = figure.question.scale == HAZARD and not self._is_event(ends.response)
        return association_of(estimator, figure, 0 if is_presumed else self.sign(ends))

    def _is_event(self, name: str) -> bool:
        return name in self.search.request.choices.events
