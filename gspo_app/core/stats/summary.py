"""From the chosen columns to the moments that the search runs on, with all checks on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.data.choices import Choices, Variable, left_out_notices, select_variables
from gspo_app.core.data.table import BINARY, CATEGORY, Table
from gspo_app.core.errors import InputError, Notice, count, listing
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats import dependence, missing
from gspo_app.core.stats.encoding import estimate_moments, is_constant, normal_scores, shape_key
from gspo_app.core.stats.extremes import has_far_values, pair_trust, wild_rows
from gspo_app.core.stats.moments import Moments
from gspo_app.core.stats.straightness import find_bends
from gspo_app.core.stats.strata import level_codes

FEWEST_ROWS = 5
_FEW_LOST = 0.1  # up to this share of incomplete rows, they are simply dropped
_FEWEST_SHARED = 10  # rows that each pair of variables must have in common, for EM


@dataclass(frozen=True, eq=False)
class Summary:
    """The data as analysed. Variables are in the table's order; `order` is the search's."""

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    moments: Moments
    order: np.ndarray
    policy: str  # "complete", "em" or "matrix"
    rows_total: int
    rows_used: int
    left_out: dict[str, str]
    notices: tuple[Notice, ...] = ()
    bent: tuple[tuple[str, str], ...] | None = ()  # the clearest first; None if nobody looked
    rows_wild: int = 0  # of those used, how many were then set aside

    @property
    def rows_statement(self) -> str:
        used, total = self.rows_used, self.rows_total
        if self.policy == "matrix":
            return f"A covariance matrix from {count(total, 'row')}."
        if self.policy == "em":
            counts = "each test counts the rows that its own variables have"
            if self.moments.shared is None:  # a run from a project of version 1
                counts = f"counts as {count(int(self.moments.rows), 'row')}"
            return (
                f"Missing values: the covariance was estimated by EM from {used:,} of {total:,} "
                f"rows, and {counts}."
            )
        if used < total:
            return f"Missing values: used the {used:,} complete rows of {total:,}."
        if self.rows_wild:
            return f"No values are missing in the {count(total, 'row')}."
        return f"Used all {count(total, 'row')}; no values are missing."


class _Selection:
    """The variables still in, and their values: one variable in each row of `values`."""

    def __init__(
        self, variables: list[Variable], values: np.ndarray, reasons: dict[str, str]
    ) -> None:
        self.variables, self.values, self.reasons = variables, values, reasons
        self.leave_out({})

    def name(self, v: int) -> str:
        return self.variables[v].column.name

    @property
    def categories(self) -> list[bool]:
        return [variable.kind == CATEGORY for variable in self.variables]

    @property
    def discrete(self) -> np.ndarray:
        return np.array([variable.kind in (BINARY, CATEGORY) for variable in self.variables])

    def leave_out(self, reasons: dict[int, str]) -> list[int]:
        keep = [v for v in range(len(self.variables)) if v not in reasons]
        if reasons:
            self.reasons.update({self.name(v): why for v, why in sorted(reasons.items())})
            self.variables, self.values = [self.variables[v] for v in keep], self.values[keep]
        if len(keep) < 2:
            why = " ".join(map(str, left_out_notices(self.reasons)[:4]))
            raise InputError(
                f"{'Only one column' if keep else 'No column'} can be analysed, and GSPo needs at "
                f"least two. {why or 'Include more columns, or check the separator.'}"
            )
        return keep

    def drop_constants(self) -> None:
        constant = np.flatnonzero(is_constant(self.values)).tolist()
        self.leave_out(dict.fromkeys(constant, "it is constant in the rows used"))

    def drop_wild_rows(self) -> list[Notice]:
        wild = wild_rows(self.values, self.discrete)
        if not wild.any():
            return []
        self.values = self.values[:, ~wild]
        self.drop_constants()
        text = (
            f"Set aside {count(int(wild.sum()), 'row')} with far values in several columns at "
            "once, which would make edges of their own. Check them for errors, or use ranks to "
            "keep them."
        )
        return [Notice(text)]

    def keenness(self) -> np.ndarray:
        """Of two that determine each other, the one in larger units goes; then by name."""
        sizes = np.nanmax(np.abs(self.values), axis=1, initial=0.0)
        keys = [(size, self.name(v)) for v, size in enumerate(sizes.tolist())]
        rank = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
        wanted = np.array([variable.wanted for variable in self.variables])
        return (1 + 1e-3 * rank / len(keys)) * np.where(wanted, 1e-3, 1.0)

    def drop_dependent(self, moments: Moments, gaps: bool, monitor: Monitor) -> Moments:
        """Leave out what other variables determine, and return the moments of the rest."""
        rows = self.values.shape[1] or moments.rows
        if not gaps and not dependence.is_singular(moments.correlation):
            return moments
        keenness = self.keenness()
        found: dict[int, list[int]] = {}
        if not gaps and rows > len(moments.correlation) + 2:
            found = dependence.find_dependent(moments, keenness)
        elif self.values.size:
            everything = [list(range(moments.size))] if gaps else []
            for group in everything + dependence.suspect_groups(moments, int(rows) // 3, monitor):
                monitor.check()
                found |= self._dependent_within([v for v in group if v not in found], keenness)
        keep = self.leave_out(
            {
                v: f"it follows exactly from {listing(map(self.name, parts), 5)}"
                for v, parts in found.items()
                if not self._is_outcome(v, parts, moments)
            }
        )
        return moments.select(keep)

    def _is_outcome(self, v: int, parts: list[int], moments: Moments) -> bool:
        """Levels that follow from other levels, such as "either of the two", are a variable of
        their own. A category under other names is not.
        """
        is_copy = len(parts) == 1 and moments.widths[parts[0]] == moments.widths[v]
        return bool(self.discrete[[v, *parts]].all()) and not is_copy

    def _dependent_within(self, group: list[int], keenness: np.ndarray) -> dict[int, list[int]]:
        """Check a group on the rows that hold all of it."""
        values = self.values[group]
        values = values[:, ~np.isnan(values).any(axis=0)]
        if len(group) < 2 or values.shape[1] < 2 * len(group) + 3:
            return {}
        varying = ~is_constant(values)
        group, categories = np.array(group)[varying].tolist(), self.categories
        if len(group) < 2:
            return {}
        moments = estimate_moments(values[varying], [categories[v] for v in group])
        if values.shape[1] < 2 * len(moments.correlation) + 3:
            return {}
        found = dependence.find_dependent(moments, keenness[group])
        return {group[v]: [group[u] for u in parts] for v, parts in found.items()}

    def apply_policy(self, asked: str) -> str:
        """Drop the rows, and for EM the variables, that the policy cannot use. Return its name."""
        if not np.isnan(self.values.min(initial=0.0)):
            return "complete"
        present = ~np.isnan(self.values)
        complete, informative = present.all(axis=0), present.any(axis=0)
        few_lost = complete.sum() >= (1 - _FEW_LOST) * informative.sum()
        if asked == "complete" or (asked == "auto" and few_lost):
            if complete.sum() < FEWEST_ROWS <= len(complete):
                worst = self.name(int(present.sum(axis=1).argmin()))
                raise InputError(
                    f"The data has {count(int(complete.sum()), 'complete row')}. Use all rows (EM) "
                    f"for missing values, or leave out columns with many gaps, such as '{worst}'."
                )
            self.values = self.values[:, complete]
            return "complete"
        shared = missing.shared_rows(present)
        thin = shared < min(_FEWEST_SHARED, informative.sum() // 3)
        reasons = {}
        while thin.any():
            v = int(np.lexsort((np.diag(shared), -thin.sum(axis=1)))[0])
            reasons[v] = "it has too few rows in common with other columns"
            thin[v] = thin[:, v] = False
        self.leave_out(reasons)
        self.values = self.values[:, ~np.isnan(self.values).all(axis=0)]
        return "em" if np.isnan(self.values).any() else "complete"


def gather_values(variables: list[Variable]) -> np.ndarray:
    return np.array([c.as_levels() if kind == CATEGORY else c.values for c, kind, _ in variables])


def summarise(
    table: Table, choices: Choices, monitor: Monitor | None = None, model: str = "auto"
) -> Summary:
    monitor = monitor or Monitor()
    if table.rows < FEWEST_ROWS or not table.columns:
        raise InputError(
            f"The data has {count(table.rows, 'row')} and {count(len(table.columns), 'column')}. "
            f"GSPo needs at least {FEWEST_ROWS} rows and two columns, and far more rows to be "
            "right."
        )
    variables, reasons = select_variables(table, choices)
    if table.covariance is None:
        return summarise_values(
            variables, gather_values(variables), choices, reasons, monitor, model
        )
    if choices.ranks:
        raise InputError("Ranks need the rows of the data. Turn them off for a covariance matrix.")
    if model == "flexible":
        raise InputError(
            "The flexible model needs the rows of the data. For a covariance matrix, choose the "
            "linear one."
        )
    selection = _Selection(variables, np.empty((len(variables), 0)), reasons)
    keep = [table.columns.index(variable.column) for variable in variables]
    moments = Moments.from_covariance(table.covariance[np.ix_(keep, keep)], table.rows)
    moments = selection.drop_dependent(moments, False, monitor)
    return _conclude(selection, moments, "matrix", table.rows, table.rows)


def summarise_values(
    variables: list[Variable],
    values: np.ndarray,
    choices: Choices,
    reasons: dict[str, str],
    monitor: Monitor,
    model: str,
    check: bool = True,
) -> Summary:
    """Summarise any rows of the variables, such as a resample. `check` looks for bends."""
    selection = _Selection(variables, values, reasons)
    policy = selection.apply_policy(choices.missing)
    if selection.values.shape[1] < FEWEST_ROWS:
        raise InputError(f"Fewer than {FEWEST_ROWS} rows have values. GSPo needs far more.")
    selection.drop_constants()
    for ranked in (False, True)[: 1 + choices.ranks]:  # a total shows only before ranking
        if ranked:
            selection.values = normal_scores(selection.values, selection.categories)
        before = len(selection.variables)
        moments = estimate_moments(selection.values, selection.categories, monitor)
        moments = selection.drop_dependent(moments, policy == "em", monitor)
        if policy == "em" and moments.size < before:
            moments = estimate_moments(selection.values, selection.categories, monitor)
    used, far = selection.values.shape[1], has_far_values(selection.values)
    notices = selection.drop_wild_rows() if far else []
    kept, categories, discrete = selection.values, selection.categories, selection.discrete
    bent = find_bends(kept, categories, discrete, monitor) if check else []
    flexible = model == "flexible" or (model == "auto" and bool(bent))
    if flexible or notices:
        moments = estimate_moments(kept, categories, monitor, flexible)
    if far or discrete.any():
        trust = pair_trust(kept, discrete, moments, monitor)
        moments = replace(moments, trust=trust, levels=level_codes(kept, discrete))
    summary = _conclude(selection, moments, policy, values.shape[1], used)
    pairs = tuple((selection.name(u), selection.name(v)) for u, v in bent)
    return replace(
        summary, bent=pairs, rows_wild=used - kept.shape[1], notices=(*summary.notices, *notices)
    )


def _conclude(
    selection: _Selection, moments: Moments, policy: str, total: int, used: int
) -> Summary:
    notices = []
    has_levels = selection.discrete.any()
    if (has_levels or moments.is_flexible) and dependence.is_singular(moments.correlation):
        ridged = (moments.correlation + 1e-4 * np.eye(len(moments.correlation))) / (1 + 1e-4)
        moments = replace(moments, correlation=ridged)
        if used > len(ridged) + 2 and not moments.is_flexible:
            text = (
                "Some level of a category follows exactly from other columns. Edges at such "
                "categories are less certain than they look; consider merging levels."
            )
            notices.append(Notice(text, warning=True))
    return Summary(
        tuple(variable.column.name for variable in selection.variables),
        tuple(variable.kind for variable in selection.variables),
        moments,
        _search_order(selection, moments),
        policy,
        total,
        used,
        selection.reasons,
        tuple(notices),
    )


def _search_order(selection: _Selection, moments: Moments) -> np.ndarray:
    """An order that the data alone gives, so that column order and names cannot matter."""
    links = moments.squared_links()
    keys = links.sum(axis=1) - np.diag(links)
    order = np.argsort(keys)
    tied = np.diff(keys[order]) <= 1e-7 * keys[order[1:]]
    if not tied.any():
        return order
    level = np.empty(len(keys), dtype=np.int64)
    level[order] = np.concatenate([[0], np.cumsum(~tied)])
    categories = selection.categories

    def key(v: int) -> tuple[int, tuple[float, ...], str]:
        return level[v], shape_key(selection.values[v], categories[v]), selection.name(v)

    return np.array(sorted(range(len(keys)), key=key))
