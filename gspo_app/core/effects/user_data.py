"""The data from which links and effects are estimated."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.column import BINARY, CATEGORY, Column
from gspo_app.core.data.imputations import read_stack
from gspo_app.core.data.reasons import UNCHANGING
from gspo_app.core.effects.precedence import Precedence
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.lags import Window
from gspo_app.core.regression.gaps import UNLIKELY, Gates
from gspo_app.core.regression.terms import Term
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.sampling import looks_case_control
from gspo_app.core.rows.study import EVENT
from gspo_app.core.variables.events import event_variable, read_follow_up
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.variables.redundancy import with_derived_placed
from gspo_app.core.variables.variable import Variable


class UserData:
    """All the variables that the user chose, with all their rows, whatever the search left out."""

    def __init__(self, search: Search, order: Precedence, imputation: int = 0) -> None:
        self.search = search
        self.order = order
        self._imputation = imputation
        self.has_rows = search.summary.policy != "matrix"

    @classmethod
    def of(cls, search: Search) -> UserData:
        variables = (*search.window.variables, *search.stand_ins.leftovers)
        known = with_derived_placed(search.known, search.summary.definitions)
        return cls(search, Precedence(Window(variables, search.window.lags), known))

    def node(self, name: str) -> int:
        """A copy or a dummy has that of its variable."""
        return self.order.index[self.search.stand_ins.original(name)]

    def is_randomised(self, name: str) -> bool:
        return bool(self.order.rules.randomised[self.node(name)])

    @cached_property
    def is_at_hand(self) -> bool:
        """Has it rows? An old project may lack them, or its columns may now be read differently."""
        if not self.has_rows or self.search.variables is None:
            return False
        with suppress(InputError):
            return set(self.order.window.variables) <= self._names.keys()
        return False

    @cached_property
    def _chosen(self) -> Cases:
        return self.search.chosen_cases(self._imputation)

    @cached_property
    def _names(self) -> dict[str, None]:
        return dict.fromkeys(self._chosen.names)

    @cached_property
    def imputations(self) -> list[UserData]:
        """This first one and any others."""
        table = self.search.table
        name = self.search.summary.rows.imputation
        count = len(read_stack(table.column(name), table.columns).rows) if table and name else 1
        others = (UserData(self.search, self.order, k) for k in range(1, count))
        return [self, *others]

    @cached_property
    def cases(self) -> Cases:
        """Unless it is the outcome, an event only counts as having happened or not."""
        cases = self._chosen.restricted(self.order.window.variables)
        for v, variable in enumerate(cases.variables):
            if variable.follow_up:
                column = Column(variable.column.name, variable.follow_up.events, ("no", "yes"))
                cases = cases.with_variable(v, Variable(column, BINARY, False))
        return cases

    def follow_up(self, outcome: str) -> FollowUp | None:
        """If the outcome is an event, or a time that seems to end with one or with censoring."""
        search = self.search
        if not self.is_at_hand:
            return None
        if outcome in search.request.choices.events and outcome in self._names:
            return self._chosen.restricted([outcome]).variables[0].follow_up
        for role in search.study.offered(EVENT):
            if search.table and role.of == search.summary.definitions.original(outcome):
                entry = search.request.choices.entry
                return read_follow_up(search.table, entry, role.column, role.of)
        return None

    @cached_property
    def gates(self) -> Gates:
        return Gates(self.cases)

    @cached_property
    def with_gaps(self) -> set[str]:
        if not self.is_at_hand:
            return set()
        has_gaps = np.isnan(self.cases.values).any(axis=1).tolist()
        variables = set(itertools.compress(self.order.window.variables, has_gaps))
        return {node for node, place in self.order.window.places.items() if place[0] in variables}

    def gate(self, name: str) -> str | None:
        """The question whose answer decides whether this one is asked."""
        gate = self.gates.of(self.node(name)) if name in self.with_gaps else None
        return gate and self.order.names[gate.node]

    def gate_among(self, name: str, candidates: Iterable[str]) -> str | None:
        if name not in self.with_gaps:
            return None
        gate = self.gates.among(self.node(name), [*map(self.node, candidates)])
        return gate and self.order.names[gate.node]

    def going_with(self, cause: str, names: Sequence[str]) -> list[str]:
        """Those that the cause goes with more than a fair draw would."""
        if not names or not self.is_at_hand:
            return []
        first = self.term(cause)
        return [
            term.name
            for term in map(self.term, names)
            if dependence_p(first.values, term.values, first.has_levels, term.has_levels)
            < UNLIKELY / len(names)
        ]

    def level_of_dummy(self, name: str) -> str:
        """The level of a category that a column stands for; empty if it is no dummy."""
        stand_ins = self.search.stand_ins
        if name not in stand_ins.copies or not self.is_at_hand:
            return ""
        column = self.cases.nodes[self.node(name)].column
        return column.labels[column.parts.index(name)] if name in column.parts else ""

    def _in_place_of(self, name: str, variable: Variable) -> Term:
        original = self.order.variable(self.node(name))
        return Term.of(name, self.cases.restricted([original]).with_variable(0, variable), 0)

    @cached_property
    def groupings(self) -> list[str]:
        """The columns that form groups and are no nodes: the condition, and traits of subjects."""
        if not self.is_at_hand:
            return []
        summary = self.search.summary
        traits = [name for name, reason in summary.left_out.items() if reason.kind == UNCHANGING]
        names = [name for name in traits if name in self._names]
        return [*names, summary.rows.condition] if summary.rows.condition else names

    def term(self, name: str) -> Term:
        """A copy has its own values, and a dummy those of its category."""
        search = self.search
        if search.table and name == search.summary.rows.condition:
            variable = Variable(search.table.column(name), CATEGORY, False)
            return Term.of(name, self.cases.with_variable(0, variable), 0)
        if name not in self.order.index and name in self._names:
            return Term.of(name, self._chosen.restricted([name]), 0)
        return Term.of(name, self.cases, self.node(name))

    def outcome_term(self, name: str, is_event: bool) -> Term | None:
        """None if it is the same as `term`. As an outcome, a dummy is a yes or no."""
        if is_event and (follow_up := self.follow_up(name)):
            weights = self.search.prepared().weights.values
            return self._in_place_of(name, event_variable(follow_up, weights))
        if name in self.search.stand_ins.copies and name not in self._names:
            assert self.search.table is not None
            return self._in_place_of(name, Variable(self.search.table.column(name), BINARY, False))
        return None

    @cached_property
    def arrangement(self) -> Arrangement:
        return self.cases.arrangement or Arrangement(np.zeros(self.cases.values.shape[1], int))

    def is_case_control(self, outcome: str) -> bool:
        table = self.search.table
        stated = self.search.summary.rows.case_control
        if stated is not None or table is None or outcome not in table.names:
            return bool(stated)
        return not self.order.rules.randomised.any() and looks_case_control(table.column(outcome))

    def all_of(self, rows: np.ndarray) -> np.ndarray:
        """For each case, whether this holds of its row and of its earlier ones."""
        if self.cases.arrangement is None:
            return rows
        return np.asarray(self.cases.arrangement.lagged(rows[None]).all(axis=0))

    @cached_property
    def complete(self) -> np.ndarray | None:
        """The cases without a gap, if the user wants no others."""
        if self.search.request.choices.missing != "complete":
            return None
        needed = [name for name in self._names if name not in self.search.idle]
        return self.all_of(~np.isnan(self._chosen.restricted(needed).values).any(axis=0))

    @cached_property
    def near(self) -> np.ndarray:
        """The cases that the search did not set aside for their far values."""
        rows = np.ones(self.cases.values.shape[1], dtype=bool)
        rows[self.search.wild_rows()] = False
        return self.all_of(rows)
