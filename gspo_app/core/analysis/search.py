"""What a search found. Later steps take this, and return their own value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.model import model_sentence
from gspo_app.core.analysis.request import Request
from gspo_app.core.data.table import Source, Table
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.graphs.adjustment import GraphClass
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.hidden.cause import HiddenCause, Proposal
from gspo_app.core.hidden.clues import Clues, find_clues
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.cases import Cases, select_cases
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.sample.selection import Sample, select_sample
from gspo_app.core.sample.shapes import shaped
from gspo_app.core.sample.summary import Summary
from gspo_app.core.stats.models.evidence import Appraisal, Evidence
from gspo_app.core.stats.models.fit import Fit, assess_fit
from gspo_app.core.suggest.groups import SuggestedGroup, may_have_marked_groups, suggested_groups
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.standins import StandIns


@dataclass
class _Memo:
    """What follows from a search, once somebody has asked. Copies of the search share it."""

    remarks: list[Notice] | None = None
    appraisal: Appraisal | None = None
    evidence: dict[tuple[str, str], Evidence] = field(default_factory=dict)
    fit: Fit | None = None
    wild: np.ndarray | None = None
    groups: list[SuggestedGroup] | None = None
    clues: dict[HiddenCause, Clues] = field(default_factory=dict)
    effects: tuple[object, ...] = ()  # the votes and directions last asked with, and their effects
    workers: tuple[str | None, int | None] = (
        None,
        None,
    )  # the scheduler and threads, for later votes


@dataclass(frozen=True, eq=False, repr=False)
class Search:
    """A DMAG and its class. It holds the moments of its data, so it outlives changes to that."""

    dmag: DMAG
    pag: PAG
    source: Source
    request: Request
    summary: Summary
    explain: Callable[[], list[Notice]]  # only those who read the notices pay for them
    stopped: bool = False
    timed_out: bool = False
    free_pag: PAG | None = None  # what the same search finds without the knowledge
    hidden: tuple[Proposal, ...] = ()  # the refinement's, which only the votes can make findings
    table: Table | None = None  # old projects kept only the latest reading of their data
    whole: DMAG | None = None  # of a series: with what the cut-off past has left among old copies
    study: StudyDesign = field(default_factory=StudyDesign)
    shifted: tuple[tuple[int, int], ...] = ()  # each a row of the shifts, and its target
    time_left: float | None = None  # of the time limit, for the steps that follow
    projected: tuple[tuple[int, int], ...] = ()  # the pairs that only a wide hidden cause joins
    variables: Variables | None = None  # None if an old run's table no longer gives them
    memo: _Memo = field(default_factory=_Memo)

    @property
    def window(self) -> Window:
        return self.summary.window

    @property
    def latents(self) -> dict[str, Measurement]:
        """How each latent variable is measured."""
        return dict(self.summary.latents)

    @cached_property
    def projected_pairs(self) -> set[tuple[str, str]]:
        """Each as `Edge.pair` has it."""
        pairs = ((self.summary.names[a], self.summary.names[b]) for a, b in self.projected)
        return {(min(pair), max(pair)) for pair in pairs}

    @property
    def groups(self) -> list[SuggestedGroup]:
        """The columns that seem to measure one thing, but were searched one by one."""
        if self.memo.groups is None:
            knowledge = self.request.knowledge
            found = suggested_groups(self.variables, knowledge) if self.variables else []
            searched = set(self.window.variables)
            self.memo.groups = [group for group in found if set(group.items) <= searched]
        return self.memo.groups

    @cached_property
    def marked_groups(self) -> list[SuggestedGroup]:
        """Those that like names or one response scale mark as items."""
        if self.variables is None or not may_have_marked_groups(self.variables):
            return []
        return [group for group in self.groups if group.is_marked]

    def clues(self, cause: HiddenCause) -> Clues:
        """What its scores look like, and the columns outside the search that go with them."""
        if cause not in self.memo.clues:
            searched = {*self.window.variables, *self.request.choices.items}
            searched |= {*self.summary.originals, *self.summary.definitions.of}
            columns = self.table.columns if self.table else ()
            left_out = (column for column in columns if column.name not in searched)
            self.memo.clues[cause] = find_clues(cause, left_out)
        return self.memo.clues[cause]

    def are_in_one_group(self, a: str, b: str) -> bool:
        return any(a in group.items and b in group.items for group in self.groups)

    @property
    def edge_count(self) -> int:
        return self.window.count(self.dmag.edges)

    @cached_property
    def known(self) -> Knowledge:
        """The user's knowledge, with what follows for copies, dummies and blocks."""
        return self.study.completed(self.request.knowledge)

    @property
    def asked(self) -> Request:
        """The request with which to repeat the search."""
        return replace(self.request, knowledge=self.known)

    @cached_property
    def knowledge(self) -> Knowledge:
        """What the search obeyed, the order of time included."""
        return self.known.over_time(self.window)

    @cached_property
    def rules(self) -> Rules:
        return self.knowledge.to_rules(self.summary.names)

    @cached_property
    def has_order(self) -> bool:
        """Does the user's knowledge put any of these variables before another?"""
        rules = self.known.to_rules(self.window.variables)
        return bool((rules.banned != rules.banned.T).any() or rules.required.any())

    @property
    def remarks(self) -> list[Notice]:
        if self.memo.remarks is None:
            self.memo.remarks = self.explain()
        return self.memo.remarks

    @property
    def model(self) -> str:
        """It is "flexible" if some variable has a curve, and else "linear"."""
        return "flexible" if self.summary.moments.is_flexible else "linear"

    @property
    def model_reason(self) -> str:
        """What was chosen and why, in one sentence."""
        return model_sentence(self.summary, self.request.settings)

    @property
    def appraisal(self) -> Appraisal:
        if self.memo.appraisal is None:
            self.memo.appraisal = Appraisal(
                self.summary.moments, self.whole or self.dmag, not self.whole
            )
        return self.memo.appraisal

    @cached_property
    def data_pag(self) -> PAG:
        """The marks that the class of the DMAG settles without the knowledge."""
        if not self.request.knowledge:
            return self.pag
        time = Knowledge().over_time(self.window).to_rules(self.summary.names)
        return self.window.steady(to_pag(self.whole or self.dmag, time))

    @cached_property
    def graphs(self) -> GraphClass:
        """The class of graphs that effects are read from."""
        whole = self.whole or self.dmag
        rules = self.rules
        pag = to_pag(whole, rules) if self.whole else self.pag
        return GraphClass(pag.marks, rules.randomised.nonzero()[0].tolist(), whole.marks)

    def paths(self, cause: str, outcome: str) -> tuple[tuple[str, str], ...]:
        """The steps that a chain of causes may take."""
        index = self.dmag.index
        if cause not in index or outcome not in index:
            return ()
        steps = self.graphs.causal_edges(index[cause], index[outcome])
        return tuple((self.dmag.nodes[a], self.dmag.nodes[b]) for a, b in steps)

    def prepared(self) -> Variables:
        """The variables, for what cannot do without them."""
        if self.variables is None:
            raise InputError("The data has been read differently since this run. Press Run first.")
        return self.variables

    @cached_property
    def idle(self) -> set[str]:
        """The columns that only repeat what other variables hold."""
        return self.stand_ins.idle(self.known.mentioned())

    @cached_property
    def stand_ins(self) -> StandIns:
        choices = self.request.choices
        return StandIns(
            self.window,
            self.table,
            choices.items,
            self.variables.times if self.variables else choices.flags_of_times,
            self.study.copies,
            self.summary.definitions,
            self.summary.left_out,
        )

    def chosen_cases(self, imputation: int | None = None) -> Cases:
        """All the variables that the user chose, in their own units and with all their rows."""
        return select_cases(self.prepared(), imputation)

    def cases(self) -> Cases:
        """Those of them that were searched."""
        return self.chosen_cases().restricted(self.window.variables)

    def wild_rows(self) -> np.ndarray:
        """The rows of the cases that the search set aside for their far values."""
        if self.memo.wild is None:
            is_any = self.summary.rows_wild
            self.memo.wild = self.sample(Monitor()).wild if is_any else np.empty(0, dtype=int)
        return self.memo.wild

    def sample(self, monitor: Monitor) -> Sample:
        """The rows that were searched. They are read again if they were too many to keep."""
        if self.summary.sample is not None:
            return self.summary.sample
        redundant = self.summary.redundancy.left_out
        sample = select_sample(self.prepared(), redundant, monitor)
        if not set(self.window.variables) <= set(sample.names):
            raise InputError("This version reads the columns differently. Press Run first.")
        sample = sample.restricted(self.window.variables)
        return shaped(sample, self.summary.shapes_of(sample), monitor)

    def evidence(self, a: str, b: str) -> Evidence:
        """The test behind the edge between a and b, or of the set that separates them.

        Where several nodes stand for a column, it is that of the most clearly linked one.
        """
        if (a, b) not in self.memo.evidence:
            tests = [self.appraisal.evidence(*pair) for pair in self.stand_ins.pairs(a, b)]
            tests.sort(key=lambda test: (not self.dmag.edge(test.a, test.b), test.p_value))
            self.memo.evidence[a, b] = tests[0] if tests else self._untested(a, b)
        return self.memo.evidence[a, b]

    def _untested(self, a: str, b: str) -> Evidence:
        """An id has no test. Columns of one node are dependent by definition."""
        if not self.stand_ins.are_one(a, b):
            return Evidence(a, b, (), np.nan, np.nan)
        correlation = np.nan
        if self.table and {a, b} <= set(self.table.names):
            values = np.ma.masked_invalid([self.table.column(name).values for name in (a, b)])
            correlation = float(np.ma.corrcoef(values).filled(np.nan)[0, 1])
        return Evidence(a, b, (), correlation, 0.0)

    def fit(self) -> Fit:
        """How well the DMAG fits the data."""
        return self.assess(Monitor())

    @property
    def is_assessed(self) -> bool:
        return self.memo.fit is not None

    def assess(self, monitor: Monitor) -> Fit:
        """Work out the fit and the evidence of all edges, so that later questions are instant."""
        if self.memo.fit is None:
            monitor.report("Fitting the model")
            summary = self.summary
            fit = assess_fit(
                self.appraisal, monitor, bool(summary.bent), summary.lags, summary.is_corrected
            )
            for edge in self.dmag.edges:
                monitor.check()
                self.evidence(*edge.pair)
            self.memo.fit = fit
        return self.memo.fit
