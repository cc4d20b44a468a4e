"""From a sample to the moments that the search runs on, in the model that suits it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, Notice, count
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats import dependence
from gspo_app.core.stats.encoding import estimate_moments, shape_key
from gspo_app.core.stats.extremes import pair_trust
from gspo_app.core.stats.moments import Moments
from gspo_app.core.stats.sample import Sample, select_sample
from gspo_app.core.stats.straightness import find_bends
from gspo_app.core.stats.strata import level_codes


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


def summarise(
    table: Table, choices: Choices, monitor: Monitor | None = None, model: str = "auto"
) -> Summary:
    monitor = monitor or Monitor()
    if model == "flexible" and table.covariance is not None:
        raise InputError(
            "The flexible model needs the rows of the data. For a covariance matrix, choose the "
            "linear one."
        )
    return summarise_sample(select_sample(table, choices, monitor), model, monitor)


def summarise_sample(sample: Sample, model: str, monitor: Monitor, check: bool = True) -> Summary:
    """`check` looks for bends."""
    values, categories, discrete = sample.values, sample.categories, sample.discrete
    moments, names = sample.moments, sample.names
    bent = find_bends(values, categories, discrete, monitor) if check and values.size else []
    if model == "flexible" or (model == "auto" and bent):
        moments = estimate_moments(values, categories, monitor, flexible=True)
    if sample.has_far_values or discrete.any():
        trust = pair_trust(values, discrete, moments, monitor)
        moments = replace(moments, trust=trust, levels=level_codes(values, discrete))
    notices = []
    if sample.rows_wild:
        text = (
            f"Set aside {count(sample.rows_wild, 'row')} with far values in several columns at "
            "once, which would make edges of their own. Check them for errors, or use ranks to "
            "keep them."
        )
        notices.append(Notice(text))
    if (discrete.any() or moments.is_flexible) and dependence.is_singular(moments.correlation):
        ridged = (moments.correlation + 1e-4 * np.eye(len(moments.correlation))) / (1 + 1e-4)
        moments = replace(moments, correlation=ridged)
        if len(sample.rows) > len(ridged) + 2 and not moments.is_flexible:
            text = (
                "Some level of a category follows exactly from other columns. Edges at such "
                "categories are less certain than they look; consider merging levels."
            )
            notices.append(Notice(text, warning=True))
    return Summary(
        names,
        tuple(variable.kind for variable in sample.variables),
        moments,
        _search_order(sample, moments),
        sample.policy,
        sample.rows_total,
        sample.rows_total if sample.policy == "matrix" else len(sample.rows) + sample.rows_wild,
        sample.left_out,
        tuple(notices),
        tuple((names[u], names[v]) for u, v in bent),
        sample.rows_wild,
    )


def _search_order(sample: Sample, moments: Moments) -> np.ndarray:
    """An order that the data alone gives, so that column order and names cannot matter."""
    links = moments.squared_links()
    keys = links.sum(axis=1) - np.diag(links)
    order = np.argsort(keys)
    tied = np.diff(keys[order]) <= 1e-7 * keys[order[1:]]
    if not tied.any():
        return order
    level = np.empty(len(keys), dtype=np.int64)
    level[order] = np.concatenate([[0], np.cumsum(~tied)])
    categories, names = sample.categories, sample.names

    def key(v: int) -> tuple[int, tuple[float, ...], str]:
        return level[v], shape_key(sample.values[v], categories[v]), names[v]

    return np.array(sorted(range(len(keys)), key=key))
