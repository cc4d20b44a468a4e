"""The data from which effects are estimated, and the regressions of one outcome on one cause."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.data.column import BINARY, Column
from gspo_app.core.data.imputations import read_stack
from gspo_app.core.effects.answer import Figure
from gspo_app.core.effects.precedence import Precedence
from gspo_app.core.regression.adjusted import AdjustedCases
from gspo_app.core.regression.estimate import Aim, Estimate
from gspo_app.core.regression.fitting import (
    cause_columns,
    from_covariance,
    from_rows,
    outcome_columns,
)
from gspo_app.core.regression.gaps import Gates
from gspo_app.core.regression.instrument import by_instrument
from gspo_app.core.regression.layout import Layout, layout_of
from gspo_app.core.regression.pooling import pooled
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.sampling import looks_case_control
from gspo_app.core.rows.study import EVENT
from gspo_app.core.variables.events import event_variable, read_follow_up
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.variables.variable import Variable


class Plan(NamedTuple):
    """What one regression holds fixed, and on which rows."""

    given: tuple[int, ...]
    layout: Layout
    instrument: int | None = None


class Residuals(NamedTuple):
    """What a figure's set leaves of its cause and of its outcome, in the cases that it keeps."""

    kept: np.ndarray
    cause: np.ndarray
    outcome: np.ndarray


class UserData:
    """All the variables that the user chose, with all their rows, whatever the search left out.

    If it `presumes_events`, what only looks like a time to an event is taken for one.
    """

    def __init__(
        self, search: Search, order: Precedence, imputation: int = 0, presumes_events: bool = True
    ) -> None:
        self.search = search
        self.order = order
        self._imputation = imputation
        self._presumes_events = presumes_events
        self.has_rows = search.summary.policy != "matrix"

    @cached_property
    def _chosen(self) -> Cases:
        return self.search.chosen_cases(self._imputation)

    @cached_property
    def imputations(self) -> list[UserData]:
        """This first one and any others."""
        table = self.search.table
        name = self.search.summary.rows.imputation
        count = len(read_stack(table.column(name), table.columns).rows) if table and name else 1
        others = (
            UserData(self.search, self.order, k, self._presumes_events) for k in range(1, count)
        )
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
        if outcome in search.request.choices.events and outcome in self._chosen.names:
            return self._chosen.restricted([outcome]).variables[0].follow_up
        if not self._presumes_events:
            return None
        for role in search.study.offered(EVENT):
            if search.table and role.of == search.summary.definitions.original(outcome):
                entry = search.request.choices.entry
                return read_follow_up(search.table, entry, role.column, role.of)
        return None

    @cached_property
    def gates(self) -> Gates:
        return Gates(self.cases)

    def cases_for(self, cause: str, outcome: str) -> Cases:
        """A copy takes the place of its original. So does a dummy, if it is the outcome."""
        copies = self.search.stand_ins.copies
        table = self.search.table
        assert table is not None
        cases = self.cases
        for name in copies.keys() & {cause, outcome}:
            v = self.order.index[copies[name]]
            if name in self._chosen.names:
                copy = self._chosen.restricted([name])
                cases = cases.with_variable(v, copy.variables[0], copy.values[0])
            elif name == outcome:
                cases = cases.with_variable(v, Variable(table.column(name), BINARY, False))
        if follow_up := self.follow_up(outcome):
            y = self.order.index[copies.get(outcome, outcome)]
            weights = self.search.prepared().weights.values
            cases = cases.with_variable(y, event_variable(follow_up, weights))
        return cases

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
        needed = [name for name in self._chosen.names if name not in self.search.idle]
        return self.all_of(~np.isnan(self._chosen.restricted(needed).values).any(axis=0))

    @cached_property
    def near(self) -> np.ndarray:
        """The cases that the search did not set aside for their far values."""
        rows = np.ones(self.cases.values.shape[1], dtype=bool)
        rows[self.search.wild_rows()] = False
        return self.all_of(rows)

    def layout(self, x: int, y: int, *others: str) -> Layout:
        """For the effect of x, which may have `others` as names. The order outranks the design."""
        search = self.search
        order = self.order
        if not self.has_rows:
            return Layout()
        cause = {order.variable(x), *others}
        assert search.table is not None
        layout = layout_of(search.table, search.summary.rows, search.study, self.cases, cause)
        barred = {*cause, order.variable(y)}
        if not order.window.lags:
            barred |= {order.names[v] for v in np.flatnonzero(order.after(x))}
        barred |= {name for name, original in search.stand_ins.copies.items() if original in barred}
        fills = bool(order.rules.randomised[x])  # a random draw needs nothing held fixed
        return layout.without(barred)._replace(used=self.complete, fills=fills)


class Pair:
    """The first figure that is worked out chooses the contrast, and all others keep to it."""

    def __init__(self, data: UserData, x: int, y: int, cause: str, outcome: str) -> None:
        self.data = data
        self.order = data.order
        self.x = x
        self.y = y
        first, second = map(data.search.stand_ins.node, self.names([x, y]))
        self.ends = first, second  # as the graph calls them
        self.is_drawn = bool(self.order.rules.randomised[x])
        imputations = data.imputations if data.has_rows else []
        self._versions = [imputed.cases_for(cause, outcome) for imputed in imputations]
        self.cases = self._versions[0] if self._versions else None
        self.follow_up = self.cases.nodes[y].follow_up if self.cases else None
        self.by_odds = not self.follow_up and data.is_case_control(outcome)
        self.layout = data.layout(x, y, cause)
        self._aim = Aim()
        if self.cases and cause in (column := self.cases.nodes[x].column).parts:
            self._aim = Aim(level=column.labels[column.parts.index(cause)], is_dummy=True)
        self._plans: dict[Estimate, Plan] = {}
        self._by_graph: dict[tuple[str, ...], Figure | None] = {}

    def names(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.order.names[v] for v in nodes)

    def separate(self, nodes: Iterable[int]) -> list[int]:
        """All but the outcome's own flag, and redundant columns that nobody placed."""
        idle = set(self.data.search.idle)
        if self.follow_up:
            idle.add(self.follow_up.flag)
        return [v for v in nodes if self.order.variable(v) not in idle]

    def distinct(self, nodes: Iterable[int]) -> list[int]:
        """Of those, the ones that are no other version of the cause or the outcome.

        A score by which the cause was given counts as a variable of its own, if it comes earlier.
        """
        definitions = self.data.search.summary.definitions
        order = self.order
        cause, outcome = self.names([self.x, self.y])

        def is_distinct(v: int) -> bool:
            name = order.names[v]
            if definitions.have_one_source(name, cause):
                original = definitions.original(cause)
                is_finer = name != original and name in definitions.lineage(original)
                return is_finer and bool(order.no_cause[self.x, v] > order.no_cause[v, self.x])
            return not definitions.have_one_source(name, outcome)

        return list(filter(is_distinct, self.separate(nodes)))

    def _estimate(self, plan: Plan, assess: bool) -> Estimate | None:
        table = self.data.search.table
        given, layout, z = plan
        if self.cases is None:
            assert table is not None and table.covariance is not None
            columns = [table.names.index(name) for name in self.order.names]
            matrix = table.covariance[np.ix_(columns, columns)]
            return from_covariance(matrix, table.rows, self.x, self.y, given)
        estimates: list[Estimate] = []
        for cases in self._versions:
            names = self.names(given) if assess and not estimates else None
            if z is None:
                fitted = from_rows(cases, self.x, self.y, given, layout, self._aim, names)
            else:
                fitted = by_instrument(cases, self.x, self.y, z, given, layout, self._aim)
            if fitted:
                level, outcome = fitted.contrasts[fitted.main][:2]
                self._aim = self._aim._replace(base=fitted.base, level=level, outcome=outcome)
                estimates.append(fitted)
        return pooled(estimates) if estimates else None

    def fit(self, plan: Plan, assess: bool = False) -> Figure | None:
        """None if too few rows are left. To `assess` is to work out how fragile the figure is."""
        if (fitted := self._estimate(plan, assess)) is None:
            return None
        self._plans[fitted] = plan
        held = [*self.names(plan.given), *(name for name, _ in plan.layout.factors)]
        return Figure(fitted, tuple(dict.fromkeys(held)), by_odds=self.by_odds)

    def plan_of(self, figure: Figure) -> Plan:
        return self._plans[figure.fitted]

    def fit_within(self, figure: Figure, cases: np.ndarray) -> Figure | None:
        """The figure's regression again, on those of its cases that are marked."""
        plan = self.plan_of(figure)
        return self.fit(plan._replace(layout=plan.layout.within(cases)))

    def residuals(self, figure: Figure, with_curves: bool = True) -> Residuals:
        assert self.cases is not None
        given, layout, _ = self.plan_of(figure)
        rows = AdjustedCases(self.cases, [self.x, self.y], given, layout)
        nodes = self.cases.nodes
        contrast = figure.contrast
        levels, causes = cause_columns(nodes[self.x], rows.main[0], Aim(figure.fitted.base))[1:]
        labels, outcomes, _ = outcome_columns(nodes[self.y], rows.main[1])
        if with_curves:
            model = rows.regression(outcomes, causes, len(levels))
        else:
            model = rows.as_it_stands(outcomes, causes)
        cause = model.predictors[levels.index(contrast.level)]
        return Residuals(rows.kept, cause, model.outcomes[labels.index(contrast.outcome)])

    def with_gates(self, given: Iterable[int], layout: Layout) -> Plan:
        """A question that was not asked of some costs none of their rows."""
        given = tuple(given)
        if self.cases is None:
            return Plan(given, layout)
        filled = {v: gate.closed for v in given if (gate := self.data.gates.of(v))}
        return Plan(given, layout._replace(filled=filled))

    def by_graph(self, held: tuple[str, ...]) -> Figure | None:
        """The graph sees no visits and no blocks."""
        if held not in self._by_graph:
            given = map(self.order.index.__getitem__, held)
            plan = self.with_gates(given, self.layout._replace(factors=()))
            self._by_graph[held] = self.fit(plan)
        return self._by_graph[held]
