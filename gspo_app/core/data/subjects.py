"""Finding the column that says whose row each is, and the one that says when."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.column import DATE, Column
from gspo_app.core.words import split, vocabulary

# With fewer subjects a category does as well. A column that is named like an id needs fewer.
_FEWEST_NAMED = 8
_FEWEST_UNNAMED = 15
_FEWEST_TEXTS = 5
_LONGEST_SCALE = 11
_MANY = 30
_USUAL_SQUARE = 0.455  # the median of a chi-square
_MOST_TRIED = 12  # columns that are tried as the time, or as a measurement
_MOST_CANDIDATES = 300  # columns that are tried as the subject


def is_called(column: Column, meaning: str) -> bool:
    """Does its name end in such a word, or in that and a word for "number"?"""
    return _is_called(column.name, meaning)


@functools.lru_cache(maxsize=8192)
def _is_called(name: str, meaning: str) -> bool:
    known = vocabulary("rows")
    words = split(name)
    if len(words) > 1 and words[-1] in known["number"]:
        words.pop()
    stems = [words[-1].removesuffix(end) for end in ("", *known["number"].entries)] if words else []
    return known[meaning].any_of(stems)


def is_time_like(column: Column) -> bool:
    return column.declared == DATE or is_called(column, "time")


def is_calendar(column: Column) -> bool:
    """Is it a year, a month or the like? Not so drinks_per_week, or income_last_year."""
    words = split(column.name)
    if not vocabulary("rows")["calendar"].any_of(words) or (column.values % 1 > 0).any():
        return column.declared == DATE
    are_years = 1800 < np.fmin.reduce(column.values) and np.fmax.reduce(column.values) < 2100
    return len(words) == 1 or bool(are_years)


def _is_named_id(column: Column) -> bool:
    known = vocabulary("rows")
    words = split(column.name)
    if words and words[-1].endswith("id") and words[-1] not in known["no_id"]:
        return True
    return known["id"].any_of(words)


def is_named_subject(column: Column) -> bool:
    known = vocabulary("rows")
    others = (
        w for w in split(column.name)[:-1] if w not in known["subject"] and w not in known["number"]
    )
    return _is_named_id(column) or (is_called(column, "subject") and not any(others))


def _codes(column: Column, most_gaps: float = 0.05) -> np.ndarray | None:
    """Each row's level from 0, if the column is texts or whole numbers with few gaps."""
    values = column.as_levels()
    gaps = np.isnan(values)
    if (values[:200] > np.floor(values[:200])).any() or gaps.mean() > most_gaps:
        return None
    return np.unique(values, return_inverse=True)[1]


def time_beside(subjects: np.ndarray, columns: Sequence[Column]) -> Column | None:
    """A column that looks like the time, and that no subject has twice."""
    for column in [column for column in columns if is_time_like(column)][:_MOST_TRIED]:
        times = _codes(column)
        if times is not None and times.max() > 0:
            pairs = subjects * (times.max() + 1) + times
            if len(np.unique(pairs)) == len(pairs):
                return column
    return None


def _fills_a_grid(codes: np.ndarray, columns: Sequence[Column]) -> bool:
    """Is nearly each of these subjects seen once at nearly each time?"""
    time = time_beside(codes, columns)
    return time is not None and len(codes) >= 0.7 * (codes.max() + 1) * len(np.unique(time.values))


def _jumps(codes: np.ndarray, others: Sequence[Column]) -> list[bool]:
    """For each measurement: does it jump about from one code to the next?

    They do between subjects. Between doses or ages they change smoothly, however steeply.
    """
    sizes = np.bincount(codes)
    verdicts = []
    for column in [column for column in others if not column.labels][:_MOST_TRIED]:
        values = column.values / np.fmax(np.fmax.reduce(np.abs(column.values)), 1e-300)
        values = np.nan_to_num(values - np.nansum(values) / max(1, (~np.isnan(values)).sum()))
        means = np.bincount(codes, values) / sizes
        within_variance = ((values - means[codes]) ** 2).sum() / (len(codes) - len(sizes))
        jumps = np.diff(means, 2) ** 2 / _USUAL_SQUARE
        expected = within_variance * (1 / sizes[2:] + 4 / sizes[1:-1] + 1 / sizes[:-2])
        f_ratio = sizes @ means**2 / (len(sizes) - 1) / (within_variance + 1e-20)
        is_real = min(np.median(jumps / (expected + 1e-20)), f_ratio) > 2 + 10 / len(sizes) ** 0.5
        verdicts.append(is_real and np.median(jumps) > means.var())  # at random, 6 times that
    return verdicts


def _is_subject(column: Column, columns: Sequence[Column]) -> bool:
    is_named = is_named_subject(column)
    if is_time_like(column) or (codes := _codes(column, 0.3 if is_named else 0.05)) is None:
        return False
    sizes = np.bincount(codes)
    others = [other for other in columns if other is not column]
    if len(sizes) < 2 or len(codes) < 1.3 * len(sizes):
        return False
    is_even = np.ptp(sizes) == 0
    is_many = len(sizes) >= _MANY
    if is_named and len(sizes) >= _FEWEST_NAMED:  # a name alone is never enough
        if is_even or is_many:
            return True
        if not column.labels and len(sizes) <= _LONGEST_SCALE:  # such as PartyID
            if _mostly_jump(codes, others):
                return True
        elif _is_named_id(column) or any(_jumps(codes, others)):
            return True
    may_be_many = is_named or len(sizes) >= (_FEWEST_TEXTS if column.labels else _FEWEST_NAMED)
    if may_be_many and _fills_a_grid(codes, others):
        return True
    looks_like_ids = _in_runs(codes) or is_even or bool(column.labels and is_many)
    return len(sizes) >= _FEWEST_UNNAMED and looks_like_ids and _mostly_jump(codes, others)


def _mostly_jump(codes: np.ndarray, others: Sequence[Column]) -> bool:
    verdicts = _jumps(codes, others)
    return len(verdicts) > 1 and 2 * sum(verdicts) > len(verdicts)


def _in_runs(codes: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.diff(codes)) <= codes.max())


def find_groups(columns: Sequence[Column], candidates: Sequence[Column]) -> list[Column]:
    """The candidates whose repeated values seem to be people, schools or the like.

    Those with such a name go first, and among several the one with the most levels.
    """
    groups = [column for column in candidates[:_MOST_CANDIDATES] if _is_subject(column, columns)]

    def rank(column: Column) -> tuple[bool, int, str]:
        return is_named_subject(column), len(np.unique(column.as_levels())), column.name

    return sorted(groups, key=rank, reverse=True)
