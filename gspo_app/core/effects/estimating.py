"""The one way from a question to its figure."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gspo_app.core.data.column import CONTINUOUS
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.question import RANKS, Question
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.regression.adjusted import Task
from gspo_app.core.regression.estimate import Aim, Estimate
from gspo_app.core.regression.fitting import from_covariance, from_rows
from gspo_app.core.regression.instrument import by_instrument
from gspo_app.core.regression.kept import spread_of
from gspo_app.core.regression.layout import Factor, Layout, factor_codes
from gspo_app.core.regression.mediation import Decomposition, decomposition, draw_paths
from gspo_app.core.regression.moderation import at_value
from gspo_app.core.regression.pooling import pooled
from gspo_app.core.regression.ratios import HAZARD, ODDS
from gspo_app.core.regression.terms import Term
from gspo_app.core.regression.workspace import Workspace
from gspo_app.core.rows.study import Role
from gspo_app.core.variables.variable import Variable


def _round_step(variable: Variable, spread: float) -> float:
    """One unit if that is a usual change, or else a round one of at most a standard deviation."""
    if variable.is_scale or variable.is_latent or not spread:
        return 1.0
    factor = variable.caption.factor
    spread *= factor
    is_whole = len(variable.values) and not np.nan_to_num(variable.values % 1).any()
    if spread < 5 and (spread >= 0.5 or is_whole):
        return 1 / factor
    power = 10.0 ** math.floor(math.log10(spread))
    return power * max(digit for digit in (1, 2, 5) if digit * power <= spread * 1.001) / factor


class Estimator:
    """It keeps the columns and models that it has made, so make one for each job."""

    def __init__(self, data: UserData) -> None:
        self.data = data
        self._workspace = Workspace()
        self._terms: dict[tuple[str, int], Term] = {}
        self._outcomes: dict[tuple[str, int, bool], Term] = {}
        self._factors: dict[Role, Factor] = {}
        self._steps: dict[str, float] = {}
        self._figures: dict[tuple[Question, bool], Figure | None] = {}

    def term(self, name: str, imputation: int = 0) -> Term:
        if (name, imputation) not in self._terms:
            self._terms.setdefault((name, imputation), self.data.imputations[imputation].term(name))
        return self._terms[name, imputation]

    def outcome(self, question: Question, imputation: int = 0) -> Term:
        name = question.outcome
        key = name, imputation, question.scale == HAZARD
        if key not in self._outcomes:
            special = self.data.imputations[imputation].outcome_term(name, key[2])
            self._outcomes.setdefault(key, special or self.term(name, imputation))
        return self._outcomes[key]

    def _factor(self, role: Role) -> Factor:
        if role not in self._factors:
            search = self.data.search
            assert search.table is not None
            codes = factor_codes(search.table, search.summary.rows, self.data.cases, role)
            self._factors[role] = role.column, codes
        return self._factors[role]

    def clusters(self, question: Question) -> Factor | None:
        """The coarsest of those that share one value of the cause."""
        clusters = map(self._factor, question.clusters if self.data.has_rows else ())
        return min(clusters, key=lambda cluster: (cluster[1].max(), cluster[0]), default=None)

    def _layout(self, question: Question, imputation: int) -> Layout:
        data = self.data
        rows = data.arrangement
        filled: dict[str, np.ndarray | bool] = {}
        for name, _ in question.gated:
            if gate := data.gates.of(data.node(name)):
                filled[name] = gate.closed
        filled |= dict.fromkeys(question.filled, True)
        factors = tuple(map(self._factor, question.factors))
        layout = Layout(rows, factors, self.clusters(question), data.complete, filled)
        if question.skipped:
            is_kept = np.array([level not in question.skipped for level in rows.conditions])
            layout = layout.within(is_kept[rows.subjects])
        if not question.with_outliers:
            layout = layout.within(data.near)
        for name, low, high in question.within:
            values = self.term(name, imputation).values
            layout = layout.within((low <= values) & (values <= high))
        return layout

    def task(self, question: Question, imputation: int = 0) -> Task:
        """The regression that answers a question, for data with rows."""
        terms = [self.term(name, imputation) for name in (question.cause, *question.held)]
        terms.append(self.outcome(question, imputation))
        if question.scale == RANKS:
            terms = [term.ranked for term in terms]
        cause, *held, outcome = terms
        layout = self._layout(question, imputation)
        return Task(cause, outcome, held, layout, question.contrast, self._workspace)

    def _from_rows(self, question: Question, imputation: int, in_full: bool) -> Estimate | None:
        task = self.task(question, imputation)
        if question.instrument:
            return by_instrument(task, self.term(question.instrument, imputation))
        if question.at:
            name, value = question.at
            as_ratio = in_full or question.scale in (HAZARD, ODDS)
            return at_value(task, self.term(name, imputation), value, as_ratio)
        return from_rows(task, in_full, with_odds=question.scale == ODDS)

    def step(self, name: str) -> float:
        """The change of a variable that its figures are worded for. It is the same in all."""
        if name not in self._steps:
            term = self.term(name)
            step = 1.0
            if not (term.has_levels or term.variable.shares):
                weights = self.data.arrangement.case_weights[term.present]
                spread = spread_of(term.values[term.present], weights)
                step = _round_step(term.variable, spread)
            self._steps[name] = step
        return self._steps[name]

    def _of_matrix(self, question: Question) -> Figure | None:
        table = self.data.search.table
        assert table is not None and table.covariance is not None
        names = question.cause, question.outcome, *question.held
        x, y, *given = (table.names.index(self.data.search.stand_ins.original(n)) for n in names)
        fitted = from_covariance(table.covariance, table.rows, x, y, tuple(given))
        if fitted is None:
            return None
        cause, outcome = (Variable(table.columns[v], CONTINUOUS, False) for v in (x, y))
        return Figure(question, fitted, cause, outcome, _round_step(cause, fitted.spread))

    def _of_rows(self, question: Question, in_full: bool) -> Figure | None:
        estimates = []
        for imputation in range(len(self.data.imputations)):
            if fitted := self._from_rows(question, imputation, in_full):
                level, outcome = fitted.contrasts[fitted.main][:2]
                question = replace(question, contrast=Aim(fitted.base, level, outcome))
                estimates.append(fitted)
        if not estimates:
            return None
        variables = self.term(question.cause).variable, self.outcome(question).variable
        return Figure(question, pooled(estimates), *variables, self.step(question.cause))

    def decompose(self, question: Question) -> Decomposition | None:
        """The direct and the indirect effect. The question must come from a figure."""
        versions = []
        for imputation in range(len(self.data.imputations)):
            mediators = [self.term(name, imputation) for name in sorted(question.through)]
            between = [self.term(name, imputation) for name in sorted(question.between)]
            if drawn := draw_paths(self.task(question, imputation), mediators, between):
                versions.append(drawn)
        return decomposition(versions) if versions else None

    def estimate(self, question: Question, in_full: bool = False) -> Figure | None:
        """None if too few rows are left. `in_full` adds what only a leading figure needs.

        What the question leaves open of its contrast is chosen. The figure's own question has that
        choice, so any question made from it is about the same contrast.
        """
        if not self.data.has_rows:
            return self._of_matrix(question)
        if (question, in_full) not in self._figures:
            self._figures[question, in_full] = self._of_rows(question, in_full)
        figure = self._figures[question, in_full]
        return figure and replace(
            figure, question=replace(question, contrast=figure.question.contrast)
        )

    def estimate_or_fill(self, question: Question) -> Figure | None:
        """In full. If too few rows have the whole set, its gaps are filled."""
        figure = self.estimate(question, in_full=True)
        return figure or self.estimate(replace(question, filled=question.held), in_full=True)
