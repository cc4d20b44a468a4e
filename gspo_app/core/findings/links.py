"""Which way each link of the findings goes, and how large it is.

A link is read as a regression of its later end on its earlier one. The other variables that are
linked with the later end are held fixed, unless the order suggests that they follow from both
ends. So no direction without a warrant shapes a sign or a size.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.data.column import BINARY, CATEGORY, Column
from gspo_app.core.data.subjects import is_calendar
from gspo_app.core.effects.adjusting import usable
from gspo_app.core.effects.answer import Figure
from gspo_app.core.effects.precedence import Precedence
from gspo_app.core.effects.user_data import Pair, UserData
from gspo_app.core.errors import InputError
from gspo_app.core.findings.association import TURNS, Association, shape_of
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.regression.adjusted import has_levels
from gspo_app.core.rows.study import EVENT
from gspo_app.core.stats.scoring.outcome import Outcome, run_test
from gspo_app.core.variables.captions import is_affirmative
from gspo_app.core.variables.definitions.partial import (
    has_impossible_cell,
    is_bound,
    is_gated,
    is_recode,
    never_exceeds,
)
from gspo_app.core.variables.variable import Variable

CLEAR = 0.05  # the p-value from which a sign is stated
PLUS = "+"
MINUS = "−"
CURVED = "curved"
_LEAST_SHARE_OF_ROWS = 0.75  # of the response's, that a held variable must have


class Ends(NamedTuple):
    predictor: str
    response: str


def _has_two_slopes(pair: Pair, figure: Figure, turn: float) -> bool:
    """Do lines below and above this value of the predictor clearly slope opposite ways?"""
    assert pair.cases is not None
    values = pair.cases.of_nodes([pair.x])[0]
    slopes = []
    for side in (values <= turn, values >= turn):
        line = pair.fit_within(figure, side)
        if line is None or line.holds_zero:
            return False
        slopes.append(line.estimate)
    return slopes[0] * slopes[1] < 0


def _hangs_on_curves(pair: Pair, figure: Figure) -> bool:
    """Would the sign be another if all were held fixed along straight lines?

    Latent variables are left to their correction, and several levels have no one sign.
    """
    if pair.cases is None or not figure.adjustment or len(figure.fitted.contrasts) > 1:
        return False
    if any(variable.errors is not None for variable in pair.cases.variables):
        return False
    _, predictor, response = pair.residuals(figure, with_curves=False)
    return bool(predictor @ response * figure.estimate < 0)


def _follow_in_part(first: Column, second: Column) -> bool:
    if is_recode(first.as_levels(), second.as_levels(), (bool(first.labels), bool(second.labels))):
        return True
    return not (first.labels or second.labels) and is_bound(first.values, second.values)


def _range_of(variable: Variable) -> float:
    """In the units of a regression, which counts levels in percentage points."""
    if has_levels(variable) or variable.shares:
        return 100.0
    values = variable.column.values
    return float(np.nanmax(values) - np.nanmin(values))


class Links:
    def __init__(self, search: Search, warrants: Warrants, outcome: str | None) -> None:
        self.search = search
        self.warrants = warrants
        self.outcome = outcome
        self._names = search.dmag.nodes
        self._index = search.dmag.index
        self._tests: dict[tuple[str, str, tuple[str, ...]], Outcome] = {}
        self._bounds: dict[tuple[str, str], bool] = {}

    def neighbours(self, name: str) -> list[str]:
        linked = np.flatnonzero(self.warrants.stated.marks[self._index[name]])
        return [self._names[v] for v in linked]

    def has_arrowhead(self, at: str, other: str) -> bool:
        return bool(self.warrants.stated.marks[self._index[other], self._index[at]] == ARROW)

    def precedes(self, a: str, b: str) -> bool:
        """By a stated mark or, for a pair without a link, by the user's order."""
        i, j = self._index[a], self._index[b]
        if self.warrants.stated.marks[i, j]:
            return self.has_arrowhead(b, a) and not self.has_arrowhead(a, b)
        banned = self.search.rules.banned
        return bool(banned[j, i] and not banned[i, j])

    def is_randomised(self, name: str) -> bool:
        return bool(self.search.rules.randomised[self._index[name]])

    def is_definition(self, a: str, b: str) -> bool:
        """Is one computed from the other, if only in part, or are both about one event?"""
        definitions = self.search.summary.definitions
        events = [(role.column, role.of) for role in self.search.study.offered(EVENT)]
        for flag, time in events:
            for first, second in ((a, b), (b, a)):
                if definitions.are_related(first, flag) and definitions.are_related(second, time):
                    return True
        return definitions.are_related(a, b) or self._is_bound(min(a, b), max(a, b))

    def _columns(self, a: str, b: str) -> list[Column]:
        """The table's own; none for a latent variable, an event or a lagged copy."""
        columns = self._plain_columns
        return [columns[a], columns[b]] if a in columns and b in columns else []

    @cached_property
    def _plain_columns(self) -> dict[str, Column]:
        table = self.search.table
        if table is None or table.covariance is not None:
            return {}
        events = self.search.request.choices.events
        return {column.name: column for column in table.columns if column.name not in events}

    def _is_bound(self, a: str, b: str) -> bool:
        if (a, b) not in self._bounds:
            columns = self._columns(a, b) if self.warrants.stated.edge(a, b) else []
            self._bounds[a, b] = bool(columns) and _follow_in_part(*columns)
        return self._bounds[a, b]

    def is_constrained(self, a: str, b: str) -> bool:
        """Values that rule each other out are more often a rule of the study than a discovery."""
        columns = self._columns(a, b)
        if not columns:
            return False
        first, second = (column.as_levels() for column in columns)
        are_levels = [self.kind(name) in (BINARY, CATEGORY) for name in (a, b)]
        if all(are_levels):
            return has_impossible_cell(first, second)
        if any(are_levels):
            return is_gated(first, second) if are_levels[0] else is_gated(second, first)
        return not any(column.labels for column in columns) and never_exceeds(first, second)

    def is_calendar(self, name: str) -> bool:
        column = self._plain_columns.get(name)
        return column is not None and is_calendar(column)

    def kind(self, name: str) -> str:
        return self.search.summary.kinds[self._index[name]]

    def ends(self, a: str, b: str) -> Ends:
        """Without an order, the response is the outcome, an event, or a number before a level.

        The calendar responds to nothing.
        """
        if self.precedes(a, b):
            return Ends(a, b)
        if self.precedes(b, a):
            return Ends(b, a)

        def rank(name: str) -> tuple[bool | str, ...]:
            is_event = name in self.search.request.choices.events
            kind = self.kind(name)
            may_respond = not self.is_calendar(name)
            is_outcome = name == self.outcome
            return is_outcome, may_respond, is_event, kind != CATEGORY, kind != BINARY, name

        return Ends(*sorted((a, b), key=rank))

    def _has_enough_rows(self, name: str, response: str) -> bool:
        shared = self.search.summary.moments.shared
        if shared is None:
            return True
        z = self._index[name]
        y = self._index[response]
        return bool(shared[z, y] >= _LEAST_SHARE_OF_ROWS * shared[y, y])

    def _may_be_collider(self, name: str, ends: Ends) -> bool:
        """What follows a link's predictor is no confounder, and is held only if it is safe.

        A pair without a link is tested given all that may lie between the two.
        """
        predictor, response = ends
        if self.precedes(response, name):
            return True
        is_link = self.warrants.stated.edge(predictor, response) is not None
        return is_link and self.precedes(predictor, name) and not self.precedes(name, response)

    def held(self, ends: Ends) -> tuple[str, ...]:
        """A random draw needs nothing held fixed."""
        if self.is_randomised(ends.predictor):
            return ()
        return tuple(
            name
            for name in self.neighbours(ends.response)
            if not self._may_be_collider(name, ends)
            and not any(self.is_definition(name, end) for end in ends)
            and self._has_enough_rows(name, ends.response)
        )

    def test(self, ends: Ends, is_adjusted: bool = True) -> Outcome:
        """From the search's moments, which is quick enough for every edge of a picture."""
        return self.test_given(ends, self.held(ends) if is_adjusted else ())

    def test_given(self, ends: Ends, held: tuple[str, ...]) -> Outcome:
        key = (*ends, held)
        if key not in self._tests:
            x, y, *given = (self._index[name] for name in (*ends, *held))
            moments = self.search.summary.moments
            test = run_test(moments, x, y, given)
            if test.slope is None and moments.is_flexible and self.kind(ends.predictor) == BINARY:
                line = run_test(moments.straight, x, y, given)  # two levels can have no curve
                test = line if line.p_value < CLEAR else test
            self._tests[key] = test
        return self._tests[key]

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

    @cached_property
    def _data(self) -> UserData:
        order = Precedence(self.search.window, self.search.known)
        return UserData(self.search, order, presumes_events=False)

    def variables(self, ends: Ends) -> tuple[Variable, Variable]:
        """As a regression takes them."""
        table = self.search.table
        assert table is not None
        if self._data.has_rows:
            nodes = self._data.cases_for(*ends).nodes
            return nodes[self._index[ends.predictor]], nodes[self._index[ends.response]]
        first, second = (Variable(table.column(name), self.kind(name), False) for name in ends)
        return first, second

    def association(self, ends: Ends) -> Association | None:
        """In the data's own units. None if the rows are not at hand, or are too few."""
        if self.search.table is None:
            return None
        predictor, response = (self._index[name] for name in ends)
        try:
            pair = Pair(self._data, predictor, response, *ends)
        except (InputError, KeyError):  # an old project, whose columns are now read differently
            return None
        if pair.follow_up and pair.follow_up.is_in_intervals:
            return None
        held = pair.names(usable(pair, [self._index[name] for name in self.held(ends)]))
        figure = pair.by_graph(held)
        if figure is None:
            return None
        unadjusted = pair.by_graph(()) if held else None
        x, y = self.variables(ends)
        shape = None
        if curve := figure.leading.fitted.curve:
            shape = shape_of(curve, partial(_has_two_slopes, pair, figure))
        if shape and shape.kind != TURNS and (x.is_scale or x.is_latent):
            shape = None  # their values are not worth quoting, and a line has the same sign
        if shape and abs(shape.change) > _range_of(y):
            shape = None  # the held variables leave too little of the predictor to fit a curve
        is_of_few = figure.fitted.rows < _LEAST_SHARE_OF_ROWS * self._case_count
        is_fragile = _hangs_on_curves(pair, figure)
        return Association(*ends, x, y, figure, unadjusted, shape, is_of_few, is_fragile)

    @property
    def _case_count(self) -> int:
        """0 where rows are arranged by a design, since a regression then counts them otherwise."""
        if self._data.has_rows and self._data.cases.arrangement is None:
            return self._data.cases.values.shape[1]
        return 0
