"""From the chosen columns to the rows and variables that can be analysed, with all checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.data.reasons import CROWDED_OUT, UNCHANGING, UNFIT, Reason, left_out_notices
from gspo_app.core.errors import InputError, count, listing
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import Cases, select_cases
from gspo_app.core.sample.dependence import find_dependent
from gspo_app.core.stats.moments import missing
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.encoding import estimate_moments, is_constant, normal_scores
from gspo_app.core.stats.moments.extremes import wild_rows, with_far_values
from gspo_app.core.stats.moments.matrix import Moments, is_singular
from gspo_app.core.stats.moments.reliability import NoisyScores
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.variable import Variable

FEWEST_ROWS = 5
_FEW_LOST = 0.1  # up to this share of incomplete rows, they are simply dropped
_FEWEST_SHARED = 10  # rows that each pair of variables must have in common, for EM
_CONSTANT = Reason(CROWDED_OUT, "it is constant in the rows used")
_THIN = Reason(CROWDED_OUT, "it has too few rows in common with other columns")


class _Kinds:
    variables: Sequence[Variable]

    @property
    def categories(self) -> list[bool]:
        return [variable.kind == CATEGORY for variable in self.variables]

    @property
    def events(self) -> np.ndarray:
        """Their residuals are neither bent nor ranked: follow-up sets their shape."""
        return np.array([variable.follow_up is not None for variable in self.variables])

    @property
    def discrete(self) -> np.ndarray:
        return np.array([variable.kind in (BINARY, CATEGORY) for variable in self.variables])

    @property
    def numbers(self) -> np.ndarray:
        """Those that may bend."""
        return ~(self.discrete | self.events)


@dataclass(frozen=True, eq=False)
class Sample(_Kinds):
    """One variable in each row of `values`, which has no columns for a covariance matrix."""

    variables: tuple[Variable, ...]
    values: np.ndarray
    rows: np.ndarray  # where each column of `values` stands among the cases
    moments: Moments  # of lines and without lags, until the sample is `shaped`
    policy: str  # "complete", "em" or "matrix"
    rows_total: int
    wild: np.ndarray  # the cases that were set aside
    has_far_values: bool
    left_out: dict[str, Reason]
    arrangement: Arrangement | None = None
    statements: tuple[str, ...] = ()  # what the design has done to the rows
    weighting: str | None = None
    copies: dict[str, str] = field(default_factory=dict)  # left out, each with its original
    origin: np.ndarray | None = None  # the table's row for each of the cases

    @property
    def noisy_scores(self) -> NoisyScores | None:
        """Those of the variables that are to be corrected for unreliability, if any are."""
        noisy = {
            v: variable for v, variable in enumerate(self.variables) if variable.errors is not None
        }
        if not noisy:
            return None
        assert self.origin is not None
        rows = self.origin[self.rows]
        values = np.array([variable.column.values for variable in noisy.values()])[:, rows]
        errors = np.array([variable.errors for variable in noisy.values()])[:, rows]
        return NoisyScores(np.array(list(noisy)), values, errors)

    @property
    def rows_wild(self) -> int:
        return len(self.wild)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.column.name for variable in self.variables)

    def as_seen(self) -> Sample:
        """The window's variables as if they were independent rows: for a look at their shapes."""
        if (rows := self.arrangement) is None:
            return self
        discrete = np.tile(self.discrete, rows.lags + 1)[:, None]
        changes = rows.changes(standardised(self.values))
        values = np.where(discrete, rows.lagged(self.values), changes)
        return replace(self, variables=self.variables * (rows.lags + 1), values=values)

    def with_scores(self, ranked: np.ndarray) -> Sample:
        """With the normal scores of these variables for their values. The moments stay."""
        if not ranked.any():
            return self
        values = normal_scores(self.values, (~ranked).tolist())
        return replace(self, values=values, moments=replace(self.moments, encoded=None))

    def restricted(self, names: Sequence[str]) -> Sample:
        """These variables, in this order."""
        if tuple(names) == self.names:
            return self
        index = {name: v for v, name in enumerate(self.names)}
        keep = [index[name] for name in names]
        return replace(
            self,
            variables=tuple(self.variables[v] for v in keep),
            values=self.values[keep],
            moments=self.moments.select(keep),
        )


class _Selection(_Kinds):
    """The variables still in, and their values: one variable in each row of `values`."""

    def __init__(self, cases: Cases) -> None:
        self.cases = cases
        self.arrangement = cases.arrangement
        self.variables = cases.variables
        self.values = cases.values
        self.reasons = dict(cases.reasons)
        self.rows = np.arange(cases.values.shape[1])
        self.wild = self.rows[:0]
        self.copies: dict[str, str] = {}
        self.leave_out({})

    def conclude(self, moments: Moments, policy: str, total: int, far: bool = False) -> Sample:
        parts = tuple(self.variables), self.values, self.rows, moments
        design = self.arrangement, self.cases.statements, self.cases.weighting
        sample = Sample(*parts, policy, total, self.wild, far, self.reasons, *design, self.copies)
        return replace(sample, origin=self.cases.origin)

    def keep_rows(self, kept: np.ndarray) -> None:
        self.values = self.values[:, kept]
        self.rows = self.rows[kept]
        self.arrangement = self.arrangement and self.arrangement.take(kept)

    def moments(self, monitor: Monitor) -> Moments:
        rows = self.arrangement and self.arrangement.at_once
        return estimate_moments(self.values, self.categories, monitor, rows=rows)

    def drop_unchanging(self) -> None:
        """Leave out what the design accounts for, and refuse one that leaves too little."""
        if (rows := self.arrangement) is None:
            return
        _check_room(rows)
        z = standardised(self.values)
        reasons = {}
        for v, changes in enumerate(np.split(rows.changes(z), rows.lags + 1)[0]):
            if not np.fmax.reduce(np.abs(changes)) > 1e-7:
                reasons[v] = _unchanging_reason(rows)
            elif rows.lags and not self.discrete[v]:
                steps = z[v, rows.cases] - z[v, rows.cases - 1]
                if not np.fmax.reduce(steps) - np.fmin.reduce(steps) > 1e-7:
                    reasons[v] = Reason(UNFIT, "it only numbers the time steps")
        self.leave_out(reasons)

    def name(self, v: int) -> str:
        return self.variables[v].column.name

    def leave_out(self, reasons: dict[int, Reason]) -> list[int]:
        keep = [v for v in range(len(self.variables)) if v not in reasons]
        if reasons:
            self.reasons.update({self.name(v): why for v, why in sorted(reasons.items())})
            self.variables = [self.variables[v] for v in keep]
            self.values = self.values[keep]
        if len(keep) == 1 and self.variables[0].is_latent and not self.reasons:
            raise InputError(
                f"All the columns measure '{self.name(0)}', so there is nothing to link it with. "
                "Include other columns, or split or ungroup it."
            )
        if len(keep) < 2:
            why = " ".join(map(str, left_out_notices(self.reasons)[:4]))
            raise InputError(
                f"{'Only one column' if keep else 'No column'} can be analysed, and GSPo needs at "
                f"least two. {why or 'Include more columns, or check the separator.'}"
            )
        return keep

    def drop_constants(self) -> None:
        constant = np.flatnonzero(is_constant(self.values)).tolist()
        self.leave_out(dict.fromkeys(constant, _CONSTANT))

    def drop_wild_rows(self) -> int:
        wild = wild_rows(self.values, self.discrete | self.events)
        if wild.any():
            self.wild = self.rows[wild]
            self.keep_rows(~wild)
            self.drop_constants()
        return int(wild.sum())

    def drop_priorities(self) -> np.ndarray:
        """Of two that determine each other, the one in larger units goes; then by name."""
        sizes = np.nanmax(np.abs(self.values), axis=1, initial=0.0)
        keys = [(size, self.name(v)) for v, size in enumerate(sizes.tolist())]
        rank = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        wanted = np.array([variable.wanted for variable in self.variables])
        return (1 + 1e-3 * rank / len(keys)) * np.where(wanted, 1e-3, 1.0)

    def drop_dependent(self, moments: Moments) -> Moments:
        """Leave out what other variables determine, and return the moments of the rest."""
        rows = self.values.shape[1] or moments.rows
        if rows <= len(moments.correlation) + 2 or not is_singular(moments.correlation):
            return moments
        reasons = {}
        for v, parts in find_dependent(moments, self.drop_priorities()).items():
            is_copy = len(parts) == 1 and moments.widths[parts[0]] == moments.widths[v]
            if is_copy:
                self.copies[self.name(v)] = self.name(parts[0])
            if is_copy or not self.discrete[[v, *parts]].all():  # "either of the two" stays
                sources = listing(map(self.name, parts), 5)
                reasons[v] = Reason(CROWDED_OUT, f"it follows exactly from {sources}")
        return moments.select(self.leave_out(reasons))

    def apply_policy(self, asked: str) -> str:
        """Drop the rows, and for EM the variables, that the policy cannot use. Return its name."""
        if not np.isnan(self.values.min(initial=0.0)):
            return "complete"
        present = ~np.isnan(self.values)
        complete = present.all(axis=0)
        informative = present.any(axis=0)
        steps = 1 + (self.arrangement.lags if self.arrangement else 0)  # that a gap costs
        few_lost = complete.sum() >= (1 - _FEW_LOST / steps) * informative.sum()
        if asked == "auto" and few_lost:  # unless they are all who gave one answer to a question
            few_lost = (is_constant(self.values[:, complete]) == is_constant(self.values)).all()
        if asked == "complete" or (asked == "auto" and few_lost):
            if complete.sum() < FEWEST_ROWS <= len(complete):
                worst = self.name(int(present.sum(axis=1).argmin()))
                raise InputError(
                    f"The data has {count(int(complete.sum()), 'complete row')}. Use all rows (EM) "
                    f"for missing values, or leave out columns with many gaps, such as '{worst}'."
                )
            self.keep_rows(complete)
            return "complete"
        shared = missing.shared_rows(present)
        thin = shared < min(_FEWEST_SHARED, informative.sum() // 3)
        reasons = {}
        while thin.any():
            v = int(np.lexsort((np.diag(shared), -thin.sum(axis=1)))[0])
            reasons[v] = _THIN
            thin[v] = thin[:, v] = False
        self.leave_out(reasons)
        self.keep_rows(~np.isnan(self.values).all(axis=0))
        return "em" if np.isnan(self.values).any() else "complete"


def _unchanging_reason(rows: Arrangement) -> Reason:
    """Why a variable is left out if nothing remains of it after centring and detrending."""
    if rows.conditions:
        return Reason(UNFIT, "it does not change within a condition")
    if not rows.is_panel:
        return Reason(UNFIT, "nothing is left of it without its trend")
    but = "" if rows.trends is None else ", but for its trend"
    return Reason(UNCHANGING, f"it does not change within a subject{but}")


def _check_room(rows: Arrangement) -> None:
    cases = len(rows.cases)
    subjects = len(rows.group_sizes) if len(rows.cases) else 0
    if rows.lags and cases - subjects + 1 < FEWEST_ROWS:
        longest = int(np.bincount(rows.stretches).max())
        within = ", and a subject needs two more than the lags" if rows.at_once.is_panel else ""
        raise InputError(
            f"There are too few rows for {count(rows.lags, 'lag')}: the longest run without a gap "
            f"has {count(longest, 'step')}{within}. Ask for fewer lags."
        )
    if cases - subjects + 1 < FEWEST_ROWS:
        raise InputError(
            "Hardly any subject has more than one row, so nothing changes within them. Choose "
            "another column as the subject, or none."
        )


def select_sample(
    variables: Variables, redundant: Mapping[str, Reason], monitor: Monitor
) -> Sample:
    """The `redundant` columns are left out, each for its reason."""
    table = variables.table
    choices = variables.choices
    roles = choices.rows.roles(table.weight)
    if (table.rows < FEWEST_ROWS and "weight" not in roles.values()) or not table.columns:
        raise InputError(
            f"The data has {count(table.rows, 'row')} and {count(len(table.columns), 'column')}. "
            f"GSPo needs at least {FEWEST_ROWS} rows and two columns, and far more rows to be "
            "right."
        )
    if table.covariance is None:
        return select_values(select_cases(variables).without(redundant), choices, monitor)
    if roles or choices.rows.is_timed:
        raise InputError("A covariance matrix has no rows to give subjects, lags or weights to.")
    if choices.ranks:
        raise InputError("Ranks need the rows of the data. Turn them off for a covariance matrix.")
    analysed = list(variables.analysed.values())
    selection = _Selection(Cases(analysed, np.empty((len(analysed), 0)), variables.left_out))
    keep = [table.columns.index(variable.column) for variable in analysed]
    moments = Moments.from_covariance(table.covariance[np.ix_(keep, keep)], table.rows)
    moments = selection.drop_dependent(moments)
    return selection.conclude(moments, "matrix", table.rows)


def select_values(cases: Cases, choices: Choices, monitor: Monitor) -> Sample:
    """The same for any rows of the variables, such as a resample."""
    selection = _Selection(cases)
    policy = selection.apply_policy(choices.missing)
    if selection.values.shape[1] < FEWEST_ROWS:
        raise InputError(f"Fewer than {FEWEST_ROWS} rows have values. GSPo needs far more.")
    selection.drop_constants()
    selection.drop_unchanging()
    if choices.ranks:
        unranked = (selection.events | selection.categories).tolist()
        selection.values = normal_scores(selection.values, unranked)
    moments = selection.drop_dependent(selection.moments(monitor))
    far = bool(with_far_values(selection.values).any())
    if far and not choices.rows.condition and selection.drop_wild_rows():
        selection.drop_unchanging()
        moments = selection.moments(monitor)
    return selection.conclude(moments, policy, cases.values.shape[1], far)
