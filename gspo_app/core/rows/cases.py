"""From the variables and the design of the rows to the values that are analysed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.data.column import BINARY, CATEGORY, CONTINUOUS, Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import codes_of, joint_codes
from gspo_app.core.data.reasons import Reason
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, count, listing
from gspo_app.core.graphs.lags import lagged
from gspo_app.core.limits import MOST_VARIABLES
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.conditions import check_targets, read_conditions
from gspo_app.core.rows.new import find_new_rows
from gspo_app.core.rows.times import read_times, to_steps
from gspo_app.core.rows.trends import with_trends
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.variable import Variable

_MOST_WRITTEN = 20_000_000  # cells; larger counts act as weights
_FEWEST_CELLS = 200


@dataclass(frozen=True, eq=False)
class Cases:
    """One variable in each row of `values`, in its own units."""

    variables: list[Variable]
    values: np.ndarray
    reasons: dict[str, Reason]  # why other columns are left out
    arrangement: Arrangement | None = None  # None for independent rows
    statements: tuple[str, ...] = ()  # what was done to the rows
    weighting: str | None = None  # "counts" or "survey"
    origin: np.ndarray | None = None  # the table's row for each of these, or for what they merge
    merged: np.ndarray | None = None  # of means: where each subject starts in `origin`

    def levels_of(self, column: Column) -> np.ndarray:
        """Any column of the table, for these rows. A subject that has several levels has none."""
        levels = column.as_levels()[self.origin]
        if self.merged is None:
            return levels
        low, high = (pick.reduceat(levels, self.merged) for pick in (np.fmin, np.fmax))
        return np.where(low == high, low, np.nan)

    def errors_of(self, node: int) -> np.ndarray | None:
        """If it is a score that is to be corrected: each case's estimate of its error variance."""
        errors = self.nodes[node].errors
        return None if errors is None else errors[self.origin]

    @property
    def names(self) -> list[str]:
        return [variable.column.name for variable in self.variables]

    def restricted(self, names: Sequence[str]) -> Cases:
        """These variables, in this order."""
        index = {name: v for v, name in enumerate(self.names)}
        keep = [index[name] for name in names]
        variables = [self.variables[v] for v in keep]
        return replace(self, variables=variables, values=self.values[keep], reasons={})

    def with_variable(self, v: int, variable: Variable, values: np.ndarray | None = None) -> Cases:
        """In place of one. Unless they are given, its values are those of its column."""
        variables = list(self.variables)
        matrix = self.values.copy()
        variables[v] = variable
        matrix[v] = self.levels_of(variable.column) if values is None else values
        return replace(self, variables=variables, values=matrix)

    def without(self, reasons: Mapping[str, Reason]) -> Cases:
        if not reasons:
            return self
        kept = self.restricted([name for name in self.names if name not in reasons])
        return replace(kept, reasons={**self.reasons, **reasons})

    @property
    def nodes(self) -> list[Variable]:
        """The variable of each node of the window."""
        return self.variables * (1 + (self.arrangement.lags if self.arrangement else 0))

    def of_nodes(self, nodes: Sequence[int]) -> np.ndarray:
        """[node, case]"""
        size = len(self.variables)
        picked = self.values[[v % size for v in nodes]]
        if self.arrangement is None:
            return picked
        positions = [v // size * len(nodes) + k for k, v in enumerate(nodes)]
        return self.arrangement.lagged(picked)[positions]


def _read_subjects(column: Column) -> np.ndarray:
    if not column.labels and np.fmax.reduce(np.abs(column.values)) >= 2**53:
        raise InputError(
            f"The ids in '{column.name}' have over 15 digits, too many to tell apart as numbers. "
            "Put a letter before each."
        )
    return np.unique(column.as_levels(), return_inverse=True)[1]


def _places(subjects: np.ndarray) -> np.ndarray:
    """Each row's number among those of its subject."""
    order = np.argsort(subjects, kind="stable")
    places = np.empty(len(subjects), dtype=int)
    places[order] = np.arange(len(order)) - np.searchsorted(subjects[order], subjects[order])
    return places


def _in_time(
    time: Column | None,
    subjects: np.ndarray,
    rows: np.ndarray,
    places: np.ndarray,
    design: RowDesign,
) -> tuple[np.ndarray, np.ndarray]:
    """The order of these rows, and then their steps. `places` stand in for a time."""
    if time is None:
        order = np.argsort(subjects, kind="stable")
        return order, places[rows[order]].astype(np.float64)
    times = read_times(time)[rows]
    order = np.lexsort((times, subjects))
    twice = np.flatnonzero((np.diff(times[order]) == 0) & (np.diff(subjects[order]) == 0))
    if len(twice):
        a, b = sorted(rows[order[twice[0] : twice[0] + 2]].tolist())
        whose = f" for one '{design.subject}'" if design.subject else ""
        fix = (
            "add the site (--subject SITE,ID) or the day (--day) in which it starts again"
            if design.subject
            else "name the subject that each belongs to"
        )
        raise InputError(
            f"The time {time.text(a)} of '{time.name}' occurs twice{whose}, in rows {a + 1:,} and "
            f"{b + 1:,} of the data. Remove one of the rows, or {fix}."
        )
    return order, to_steps(times[order], subjects[order])


def _in_days(
    day: Column, time: Column | None, subjects: np.ndarray, rows: np.ndarray, design: RowDesign
) -> tuple[np.ndarray, np.ndarray]:
    """The same for a diary. Between two days lies a gap."""
    days = codes_of(np.nan_to_num(read_times(day)))
    each = codes_of(subjects * (days.max() + 1) + days)
    order, steps = _in_time(time, each[rows], rows, _places(each), design)
    return order, steps + days[rows[order]] * (math.ceil(steps.max()) + 3)


def _means(cases: Cases, rows: Arrangement) -> Cases:
    """One row for each subject. A category takes its commonest level, and yes or no its share."""
    groups = rows.groups
    variables = []
    means = []
    for variable, values in zip(cases.variables, cases.values, strict=True):
        seen = ~np.isnan(values)
        sizes = np.bincount(groups, seen * rows.case_weights)
        mean = np.bincount(groups, np.nan_to_num(values) * rows.case_weights) / sizes.clip(1e-300)
        if variable.kind in (BINARY, CATEGORY) and seen.any():
            levels = np.unique(values[seen])
            votes = np.array(
                [np.bincount(groups, (values == level) * rows.case_weights) for level in levels]
            )
            if variable.kind == CATEGORY or ((votes > 0).sum(axis=0) <= 1).all():
                mean = levels[votes.argmax(axis=0)]
            else:
                low, high = map(variable.level_text, levels)
                variable = variable._replace(kind=CONTINUOUS, shares=(low, high))
                mean = (mean - levels[0]) / np.ptp(levels)
        variables.append(variable)
        means.append(np.where(sizes > 0, mean, np.nan))
    subject_count = len(rows.group_sizes)
    weighted = None
    if rows.weights is not None:
        weights = np.bincount(groups, rows.weights) / rows.group_sizes
        weighted = Arrangement(np.zeros(subject_count, int), None, weights)  # a mean is one case
    values = np.array(means).reshape(len(variables), subject_count)
    starts = np.cumsum(rows.group_sizes) - rows.group_sizes
    return replace(cases, variables=variables, values=values, arrangement=weighted, merged=starts)


def _check_lags(table: Table, variables: list[Variable], lags: int) -> None:
    copies = {lagged(v.column.name, lag) for v in variables for lag in range(1, lags + 1)}
    if taken := sorted(copies & set(table.names)):
        raise InputError(
            f"The table already has {listing(taken, 3)}, the name of a lagged variable. Rename it."
        )
    if len(variables) + len(copies) > MOST_VARIABLES:
        raise InputError(
            f"With {count(lags, 'lag')} there are over {MOST_VARIABLES:,} variables, the most "
            "that GSPo takes. Ask for fewer lags, or leave columns out."
        )


def _with_all_roles(
    table: Table, roles: Mapping[str, str], is_new: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Which new rows have a value for each role, and sentences about those that lack one."""
    usable = is_new.copy()
    statements = []
    for name, role in roles.items():
        column = table.column(name)
        known = ~np.isnan(column.values)
        if role == "subject":  # a word among numeric ids is an id too
            known |= np.isin(np.arange(table.rows), list(column.strays))
        if lost := int((usable & ~known).sum()):
            statements.append(f"Left out {count(lost, 'row')} without a {role} in '{name}'.")
        usable &= known
        if role == "weight":
            usable &= column.values != 0
    return usable, statements


def select_cases(
    prepared: Variables, imputation: int | None = None, design: RowDesign | None = None
) -> Cases:
    """Of stacked imputations, the one with this number from 0, or else what was observed.

    A check may try another `design` than the user's.
    """
    table = prepared.table
    design = design or prepared.choices.rows
    new = find_new_rows(prepared, design, imputation)
    variables = new.variables
    values = new.values
    reasons = new.reasons
    roles = {n: role for n, role in design.roles(table.weight).items() if role != "imputation"}
    if not roles and not design.is_timed:
        rows = np.flatnonzero(new.is_new)
        values = values if new.is_new.all() else values[:, rows]
        return Cases(variables, values, reasons, None, new.statements, origin=rows)
    by_name = dict(zip(table.names, table.columns, strict=True))
    columns = {role: by_name[name] for name, role in roles.items()}
    _check_lags(table, variables, design.lags)
    usable, dropped = _with_all_roles(table, roles, new.is_new)
    statements = [*new.statements, *dropped]
    rows = np.flatnonzero(usable)
    if not len(rows):
        raise InputError(f"No row has a value in each of {listing(roles)}. Choose other columns.")
    subject_codes = np.zeros(table.rows, dtype=int)
    steps = None
    if design.subject:
        subject_codes = _read_subjects(columns["subject"])
        if design.within:
            subject_codes = joint_codes(
                [*map(by_name.__getitem__, design.within), columns["subject"]]
            )
        is_seen_again = (np.bincount(subject_codes, usable) > 1)[subject_codes[rows]]
        if not design.between and 0 < (lost := int((~is_seen_again).sum())) < len(rows):
            statements.append(f"Left out {count(lost, 'subject')} with only one row.")
            rows = rows[is_seen_again]
    levels: list[str] = []
    if design.condition:
        subject_codes, levels, small = read_conditions(columns["condition"], design)
        check_targets(design, levels, [variable.column.name for variable in variables])
        rows = rows[subject_codes[rows] >= 0]
        if small:
            statements.append(f"Left out the conditions {listing(small)}: they have too few rows.")
    subjects = subject_codes[rows]
    order = np.argsort(subjects, kind="stable")
    if design.day:
        order, steps = _in_days(columns["day"], columns.get("time"), subject_codes, rows, design)
    elif design.is_timed:
        order, steps = _in_time(columns.get("time"), subjects, rows, _places(subject_codes), design)
    rows = rows[order]
    arrangement = Arrangement(subjects[order], steps, lags=design.lags, conditions=tuple(levels))
    cases = Cases(variables, values[:, rows], reasons, arrangement, tuple(statements), origin=rows)
    if "weight" in columns:
        cases = _weighted(cases, columns["weight"], prepared.weights.are_counts, design)
    if cases.arrangement is None:
        return cases
    if design.between:
        return _means(cases, cases.arrangement)
    if design.detrend and len(variables):
        return replace(cases, arrangement=with_trends(cases.values, cases.arrangement))
    return cases


def _weighted(cases: Cases, column: Column, are_counts: bool, design: RowDesign) -> Cases:
    """Counts are written out as rows, if there is room."""
    assert cases.arrangement is not None and cases.origin is not None
    origin = cases.origin
    name = column.name
    weights = column.values[origin]
    text = f"Each row has the survey weight '{name}'."
    if are_counts:
        text = f"'{name}' counts the cases of each row: {weights.sum():,.0f} in all."
    cases = replace(
        cases,
        arrangement=replace(cases.arrangement, weights=weights, are_counts=are_counts),
        statements=(*cases.statements, text),
        weighting="counts" if are_counts else "survey",
    )
    has_room = are_counts and weights.sum() * len(cases.values) <= _MOST_WRITTEN
    if not are_counts or design.subject or design.is_timed or design.condition:
        return cases
    if has_room:
        repeated = np.arange(len(weights)).repeat(weights.astype(int))
        return replace(
            cases, values=cases.values[:, repeated], arrangement=None, origin=origin[repeated]
        )
    parts = math.ceil(_FEWEST_CELLS / len(weights))  # the checks of a sample want some rows
    shares = ((weights[:, None] + np.arange(parts)) // parts).ravel()
    rows = Arrangement(
        np.zeros(np.count_nonzero(shares), dtype=int), None, shares[shares > 0], True
    )
    values = cases.values.repeat(parts, 1)[:, shares > 0]
    return replace(cases, values=values, arrangement=rows, origin=origin.repeat(parts)[shares > 0])
