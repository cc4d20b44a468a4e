"""Noticing that rows are not independent, and offering the design that suits them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.profile import A_SUBJECT, profiles_of
from gspo_app.core.data.subjects import is_time_like, time_beside
from gspo_app.core.data.table import CATEGORY, CONTINUOUS, DATE, Column, Table
from gspo_app.core.errors import (
    DETREND,
    PANEL,
    SERIES,
    WEIGH,
    InputError,
    Notice,
    Remedy,
    count,
    listing,
)
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import select_cases
from gspo_app.core.rows.trends import ranked, trending, with_trends
from gspo_app.core.rows.wording import seasons_text

_ALIKE = 0.25  # the correlation of neighbouring rows from which they make false edges
_MOST_ROWS, _MOST_COLUMNS = 5000, 60  # that are looked at
_FEWEST_STEPS, _MOST_OFFERED = 10, 2


def _without(values: np.ndarray, terms: np.ndarray) -> np.ndarray:
    return (
        values - values @ terms.T @ np.linalg.pinv(terms @ terms.T, 1e-10, hermitian=True) @ terms
    )


def _are_alike(values: np.ndarray, rows: Arrangement) -> bool:
    """Do two or more variables resemble their own last value?"""
    same = np.diff(rows.stretches) == 0
    squares = (values**2).mean(axis=1)
    links = np.vecdot(values[:, 1:] * same, values[:, :-1]) / max(1, same.sum())
    bar = max(_ALIKE, 3.5 / math.sqrt(max(1, same.sum())))
    return int(((np.abs(links) > bar * squares) & (squares > 1e-6)).sum()) > 1


def _is_series(ranks: np.ndarray, keys: np.ndarray) -> bool:
    """Sorting or grouping makes neighbours alike too, but in one respect only.

    So we take off a smooth drift, what the table is sorted by, and the other variables.
    """
    places = np.linspace(0, 1, ranks.shape[1])
    terms = [np.abs(places - knot) for knot in np.linspace(0, 1, min(9, len(places) // 15 + 2))]
    for key in keys:
        levels = np.unique(key)
        terms += [key == level for level in levels] if len(levels) <= 30 else [key]
    rest = _without(ranks, np.array(terms, dtype=np.float64))
    rest = rest[(rest**2).mean(axis=1) > 1e-3 * (ranks**2).mean(axis=1)][: len(places) // 10 + 2]
    if len(rest) < 2:
        return False
    own = np.linalg.pinv(rest @ rest.T, 1e-10, hermitian=True) @ rest
    own /= np.maximum(own.std(axis=1, keepdims=True), 1e-300)
    return _are_alike(own, Arrangement(np.zeros(len(places), dtype=int)))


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
    columns, size = np.nan_to_num(window.changes(values)), len(window.cases)
    orders = []
    for v in range(len(values)):
        own = columns[v :: len(values)]
        left = [(_without(own[:1], own[1 : k + 1]) ** 2).sum() for k in range(1, most + 1)]
        scores = size * np.log(np.maximum(left, 1e-300)) + 2 * math.log(size) * np.arange(most)
        orders.append(1 + int(scores.argmin()))
    return int(np.median(orders))


def _drift(values: np.ndarray, rows: Arrangement) -> str:
    """What two or more variables share by time alone, as the end of a sentence."""
    periods = with_trends(values, rows).periods
    shared = ["trends"] * bool(trending(values, rows).sum() > 1)
    return " and ".join(shared + ([seasons_text(periods)] if periods else []))


def _look(table: Table, choices: Choices, names: Sequence[str]) -> tuple[np.ndarray, Arrangement]:
    """The first rows and columns of the numbers among `names`, in the order of time."""
    cases = select_cases(table, replace(choices, rows=replace(choices.rows, lags=1, detrend=False)))
    assert cases.arrangement is not None
    used = set(names)
    own = [
        v for v, (c, kind, *_) in enumerate(cases.variables) if c.name in used and kind != CATEGORY
    ]
    values = cases.values[own[:_MOST_COLUMNS], :_MOST_ROWS]
    rows = replace(cases.arrangement, lags=0, weights=None).take(np.arange(values.shape[1]))
    return ranked(values), rows


def _panel_notice(table: Table, choices: Choices, subject: Column) -> Notice:
    codes = np.unique(subject.as_levels(), return_inverse=True)[1]
    time = None if choices.rows.time else time_beside(codes, table.columns)
    text = (
        f"'{subject.name}' seems to name {count(codes.max() + 1, 'subject')} with several rows "
        "each. Rows of one subject are alike, which makes false edges."
    )
    flags = ("subject", subject.name), *([("time", time.name)] if time else [])
    return Notice(text, (subject.name,), True, "Seems to be a subject.", (Remedy(PANEL, flags),))


def _time_notices(table: Table, choices: Choices, names: Sequence[str]) -> list[Notice]:
    design, flags = choices.rows, list[tuple[str, ...]]()
    if not design.time and not design.subject:
        free = [column for column in table.columns if is_time_like(column)]
        free = [c for c in free if c.declared == DATE or (np.diff(c.values) > 0).all()]
        if time := time_beside(np.zeros(table.rows, dtype=int), free):
            with suppress(InputError):  # then it is no time that we can read
                timed = replace(choices, rows=replace(design, time=time.name))
                _look(table, timed, names)
                choices, flags = timed, [("time", time.name)]
    values, rows = _look(table, choices, names)
    if len(values) < 2 or values.shape[1] < _FEWEST_STEPS:
        return []
    has_time = choices.rows.is_timed
    if not has_time and not design.subject:
        if values.shape[1] < min(table.rows, _MOST_ROWS):  # rows were left out
            keys = np.empty((0, 0))
        else:
            keys = _sort_keys(table)
        if not _is_series(np.nan_to_num(values), keys):
            return []
    drift = "" if design.subject and not has_time else _drift(values, rows)
    steady = with_trends(values, rows) if drift or design.detrend else rows
    is_long = np.median(rows.group_sizes) >= _FEWEST_STEPS
    alike = is_long and _are_alike(np.nan_to_num(steady.changes(values)), rows)
    drift = "" if design.detrend else drift
    flags += [("detrend",)] * bool(drift)
    if not design.lags and (alike or not (has_time or design.subject)):
        text = (
            "Each row resembles the one before it, as in a time "
            f"series{f' with {drift}' * bool(drift)}. "
            "Taken as separate cases, such rows make false edges."
        )
        flags.insert(0, ("lags", str(_lags_for(values, steady))))
        return [Notice(text, warning=True, remedies=(Remedy(SERIES, tuple(flags)),))]
    if drift:
        text = f"The variables share {drift}, which can link them although none acts on another."
        return [Notice(text, warning=True, remedies=(Remedy(DETREND, tuple(flags)),))]
    return []


def _weight_notice(table: Table, names: Sequence[str]) -> list[Notice]:
    """A column that is called a weight, in a way that no body weight is."""
    known = {"wgt", "pweight", "fweight", "sampleweight", "samplingweight", "surveyweight"}
    known |= {"caseweight", "designweight"}
    if sum(profile.kind == CONTINUOUS for profile in profiles_of(table)) < 2:  # a cross-table
        known |= {"freq", "frequency", "count", "n"}
    for column in table.columns:
        is_named = "".join(filter(str.isalpha, column.name.lower())) in known
        if (
            is_named
            and column.name in names
            and not column.labels
            and not (column.values < 0).any()
        ):
            text = (
                f"{listing([column.name])} is analysed as a variable. If it says how many cases "
                "each row stands for, use it as the weight."
            )
            remedy = Remedy(WEIGH, (("weights", column.name),))
            return [Notice(text, (column.name,), False, "May be a weight.", (remedy,))]
    return []


def design_notices(
    table: Table, choices: Choices, names: Sequence[str], weighting: str | None
) -> list[Notice]:
    """`names` are the variables in use."""
    design = choices.rows
    if weighting == "counts" or design.between:
        return []
    notices = [] if weighting else _weight_notice(table, names)
    for column, profile in zip(table.columns, profiles_of(table), strict=True):
        is_free = column.name not in (*names, *design.roles(table.weight))
        if profile.reason == A_SUBJECT and is_free and not design.subject:
            return [_panel_notice(table, choices, column), *notices]
    with suppress(InputError):  # a design that the user has not asked for
        notices += _time_notices(table, choices, names)
    return notices
