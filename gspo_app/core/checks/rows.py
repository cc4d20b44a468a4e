"""Checks of whether the rows are independent, each offering the design that suits them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gspo_app.core.checks.look import Look
from gspo_app.core.data.column import BINARY, CATEGORY, CONTINUOUS, DATE, Column
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import joint_codes
from gspo_app.core.data.profile import MOST_ORDINAL_LEVELS
from gspo_app.core.data.repeats import count_repeats
from gspo_app.core.data.subjects import is_time_like, time_beside
from gspo_app.core.data.table import Table
from gspo_app.core.errors import (
    DETREND,
    DISTINCT,
    SERIES,
    USE,
    WEIGH,
    InputError,
    Notice,
    Remedy,
    listing,
)
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import select_cases
from gspo_app.core.rows.study import SUBJECT
from gspo_app.core.rows.times import follows, read_times, to_steps
from gspo_app.core.rows.trends import ranked, trending, with_trends
from gspo_app.core.rows.wording import seasons_text
from gspo_app.core.suggest.lifetime import at_birth
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.words import split, vocabulary

_WIDEST_CROSS_TABLE = 12  # columns
_ALIKE = 0.25  # the correlation of neighbouring rows from which they make false edges
_A_TRAIT = 0.8  # the share of repeats from which a measure is that of a group, and not of its rows
_MOST_ROWS = 5000  # that are looked at
_MOST_COLUMNS = 60  # likewise
_FEWEST_STEPS = 10
_MOST_OFFERED = 2


def _residuals(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return (
        values - values @ terms.T @ np.linalg.pinv(terms @ terms.T, 1e-10, hermitian=True) @ terms
    )


def _are_alike(values: np.ndarray, rows: Arrangement) -> bool:
    """Do two or more variables resemble their own last value?"""
    same = np.diff(rows.stretches) == 0
    squares = (values**2).mean(axis=1)
    autocovariances = np.vecdot(values[:, 1:] * same, values[:, :-1]) / max(1, same.sum())
    threshold = max(_ALIKE, 3.5 / math.sqrt(max(1, same.sum())))
    return int(((np.abs(autocovariances) > threshold * squares) & (squares > 1e-6)).sum()) > 1


def _is_series(ranks: np.ndarray, keys: np.ndarray) -> bool:
    """Sorting or grouping makes neighbours alike too, but in one respect only.

    So we take off a smooth drift, what the table is sorted by, and the other variables.
    """
    places = np.linspace(0, 1, ranks.shape[1])
    terms = [np.abs(places - knot) for knot in np.linspace(0, 1, min(9, len(places) // 15 + 2))]
    for key in keys:
        levels = np.unique(key)
        terms += [key == level for level in levels] if len(levels) <= 30 else [key]
    residuals = _residuals(ranks, np.array(terms, dtype=np.float64))
    still_varies = (residuals**2).mean(axis=1) > 1e-3 * (ranks**2).mean(axis=1)
    residuals = residuals[still_varies][: len(places) // 10 + 2]
    if len(residuals) < 2:
        return False
    unique_parts = np.linalg.pinv(residuals @ residuals.T, 1e-10, hermitian=True) @ residuals
    unique_parts /= np.maximum(unique_parts.std(axis=1, keepdims=True), 1e-300)
    return _are_alike(unique_parts, Arrangement(np.zeros(len(places), dtype=int)))


def _is_grouped(table: Table, names: Sequence[str]) -> bool:
    """Neighbours are alike, too, in a list of people by school, or of a machine's settings.

    There sex or age changes from row to row, many columns are categories, or measurements repeat.
    """
    used = [column for column in table.columns if column.name in names][:_MOST_COLUMNS]
    for column in at_birth(used):
        steps = np.diff(column.values[:_MOST_ROWS])
        if (steps > 0).any() and (steps < 0).any():
            return True
    kinds = [table.profiles[column.name].kind for column in used]
    if kinds.count(BINARY) + kinds.count(CATEGORY) >= max(2, len(kinds) / 4):
        return True
    heads = [c.values[:_MOST_ROWS] for c in used if not c.labels and not is_time_like(c)]
    fine = [
        head for head in heads if (head % 1 > 0).any() or len(np.unique(head)) > MOST_ORDINAL_LEVELS
    ]
    repeats = np.array([(np.diff(head) == 0).mean() for head in fine])
    is_varied = np.array([len(np.unique(head)) > MOST_ORDINAL_LEVELS for head in fine], dtype=bool)
    return bool(2 * (repeats > _ALIKE).sum() > len(heads) or (repeats[is_varied] > _A_TRAIT).any())


def _sort_keys(table: Table) -> np.ndarray:
    """The ranks of the columns that nearly never fall, or nearly never rise, or come in runs."""
    keys = []
    for column in table.columns:
        values = column.values[:_MOST_ROWS]
        steps = np.diff(values)
        if (steps != 0).any() and min((steps > 0).mean(), (steps < 0).mean()) < 0.03:
            keys.append(values)
    return np.nan_to_num(ranked(np.reshape(keys[:8], (-1, min(table.rows, _MOST_ROWS)))))


def _lags_for(values: np.ndarray, rows: Arrangement) -> int:
    """The usual order of the variables' own autoregressions, by BIC."""
    most = min(_MOST_OFFERED, int(np.median(rows.group_sizes)) // 40 + 1)
    window = replace(rows, lags=most)
    if most == 1 or len(window.cases) < 30:
        return 1
    columns = np.nan_to_num(window.changes(values))
    size = len(window.cases)
    orders = []
    for v in range(len(values)):
        lagged = columns[v :: len(values)]
        sums_of_squares = [
            (_residuals(lagged[:1], lagged[1 : k + 1]) ** 2).sum() for k in range(1, most + 1)
        ]
        penalties = 2 * math.log(size) * np.arange(most)
        scores = size * np.log(np.maximum(sums_of_squares, 1e-300)) + penalties
        orders.append(1 + int(scores.argmin()))
    return int(np.median(orders))


def _drift(values: np.ndarray, rows: Arrangement) -> str:
    """What two or more variables share by time alone, as the end of a sentence."""
    periods = with_trends(values, rows).periods
    shared = []
    if trending(values, rows).sum() > 1:
        shared.append("trends")
    if periods:
        shared.append(seasons_text(periods))
    return " and ".join(shared)


def _look(
    variables: Variables, design: RowDesign, names: Sequence[str]
) -> tuple[np.ndarray, Arrangement]:
    """The first rows and columns of the numbers among `names`, in the order of time."""
    cases = select_cases(variables, design=replace(design, lags=1, detrend=False))
    assert cases.arrangement is not None
    used = set(names)
    numeric = [
        v for v, (c, kind, *_) in enumerate(cases.variables) if c.name in used and kind != CATEGORY
    ]
    values = cases.values[numeric[:_MOST_COLUMNS], :_MOST_ROWS]
    rows = replace(cases.arrangement, lags=0, weights=None).take(np.arange(values.shape[1]))
    return ranked(values), rows


def _with_likely_time(
    variables: Variables, names: Sequence[str]
) -> tuple[RowDesign, list[tuple[str, ...]]]:
    """The design with a column that seems to be the time, and the flag that would state it."""
    table = variables.table
    design = variables.choices.rows
    if design.time or design.subject:
        return design, []
    free = [column for column in table.columns if is_time_like(column)]
    free = [c for c in free if c.declared == DATE or (np.diff(c.values) > 0).all()]
    if time := time_beside(np.zeros(table.rows, dtype=int), free):
        with suppress(InputError):  # then it is no time that we can read
            timed = replace(design, time=time.name)
            _look(variables, timed, names)
            return timed, [("time", time.name)]
    return design, []


def _time_notices(variables: Variables, names: Sequence[str]) -> list[Notice]:
    table = variables.table
    design = variables.choices.rows
    timed, flags = _with_likely_time(variables, names)
    values, rows = _look(variables, timed, names)
    if len(values) < 2 or values.shape[1] < _FEWEST_STEPS:
        return []
    has_time = timed.is_timed
    if not has_time and not design.subject:
        if values.shape[1] < min(table.rows, _MOST_ROWS):  # rows were left out
            keys = np.empty((0, 0))
        else:
            keys = _sort_keys(table)
        if _is_grouped(table, names) or not _is_series(np.nan_to_num(values), keys):
            return []
    drift = "" if design.subject and not has_time else _drift(values, rows)
    steady = with_trends(values, rows) if drift or design.detrend else rows
    is_long = np.median(rows.group_sizes) >= _FEWEST_STEPS
    alike = is_long and _are_alike(np.nan_to_num(steady.changes(values)), rows)
    drift = "" if design.detrend else drift
    if drift:
        flags.append(("detrend",))
    if not design.lags and (alike or not (has_time or design.subject)):
        with_drift = f" with {drift}" if drift else ""
        text = (
            f"Each row resembles the one before it, as in a time series{with_drift}. "
            "Taken as separate cases, such rows make false edges."
        )
        flags.insert(0, ("lags", str(_lags_for(values, steady))))
        return [Notice(text, warning=True, remedies=(Remedy(SERIES, tuple(flags)),))]
    if drift:
        text = f"The variables share {drift}, which can link them although none acts on another."
        return [Notice(text, warning=True, remedies=(Remedy(DETREND, tuple(flags)),))]
    return []


def series(look: Look) -> list[Notice]:
    is_moot = (
        look.summary.weighting == "counts"
        or look.summary.conditions
        or look.choices.rows.between
        or look.choices.events
        or not look.columns()
    )
    if not is_moot and not look.study.offered(SUBJECT):
        with suppress(InputError):  # a design that the user has not asked for
            return _time_notices(look.variables, look.summary.window.variables)
    return []


def unused_time(look: Look) -> Iterator[Notice]:
    """Lags follow the order of the rows, but a column says that those skip or are shuffled."""
    design = look.choices.rows
    table = look.table
    if not design.lags or design.time or design.day:
        return
    subject_columns = [
        column for column in table.columns if column.name in (design.subject, *design.within)
    ]
    codes = joint_codes(subject_columns) if subject_columns else np.zeros(table.rows, dtype=int)
    others = [column for column in table.columns if column not in subject_columns]
    if time := time_beside(codes, others):
        with suppress(InputError):
            order = np.argsort(codes, kind="stable")
            times = read_times(time)[order]
            codes = codes[order]
            is_next = np.diff(codes) == 0
            if (
                not (np.diff(times) > 0)[is_next].all()
                or not follows(to_steps(times, codes), codes)[is_next].all()
            ):
                text = (
                    f"By '{time.name}', the rows are out of order or skip steps, but lags follow "
                    "the rows as they stand."
                )
                remedies = (Remedy(USE, (("time", time.name),)),)
                yield Notice(text, (time.name,), True, "", remedies, "Use it as the time.")


def _is_named_weight(column: Column, is_cross_table: bool) -> bool:
    known = vocabulary("rows")
    words = split(column.name)
    whole = ["".join(words), "".join(word for word in words if not word.isdecimal())]
    if known["weight"].any_of(whole) or (is_cross_table and known["count"].any_of(whole)):
        return True
    halves = [(text[:k], text[k:]) for text in whole for k in range(1, len(text))]
    return any(
        known["sampling"].any_of(parts) and known["weigh"].any_of(parts)
        for parts in (words, split(column.description), *halves)
    )


def weights(look: Look) -> Iterator[Notice]:
    """Columns that are called a weight, in a way that no body weight is."""
    if look.summary.weighting or look.choices.rows.between:
        return
    kinds = [profile.kind for profile in look.table.profiles.values()]
    is_cross_table = kinds.count(CONTINUOUS) < 2 and len(kinds) <= _WIDEST_CROSS_TABLE
    candidates = [column for column in look.columns() if _is_named_weight(column, is_cross_table)]
    candidates = [
        column for column in candidates if not column.labels and not (column.values < 0).any()
    ]
    for name in [column.name for column in candidates[:3]]:
        text = f"{listing([name])} is analysed as a variable."
        advice = "If it says how many cases each row stands for, use it as the weight."
        remedies = (Remedy(WEIGH, (("weights", name),)),)
        yield Notice(text, (name,), True, "May be a weight.", remedies, advice)


def repeated_rows(look: Look) -> Iterator[Notice]:
    design = look.choices.rows
    if design.distinct or design.imputation or look.table.covariance is not None:
        return
    if repeats := count_repeats(look.table, design, look.summary.definitions.of):
        text = (
            f"{repeats:,} of the {look.table.rows:,} rows repeat an earlier row, far more than "
            "chance would give. Duplicates count as new evidence, which makes false edges."
        )
        yield Notice(text, warning=True, remedies=(Remedy(DISTINCT, (("distinct",),)),))


def moving_together(look: Look) -> Iterator[Notice]:
    if look.summary.moves_together:
        text = (
            "Most of these series move together within one step, as if something unmeasured "
            "drove them all. So no edge within a step counts as a cause, and the graph gives no "
            "effect."
        )
        yield Notice(text, warning=True)
