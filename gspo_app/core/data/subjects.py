"""Finding the column that says whose row each is, and the one that says when."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.table import DATE, Column
from gspo_app.core.words import split, vocabulary

_FEWEST_NAMED, _FEWEST_UNNAMED = 8, 15  # subjects: with fewer, a category does as well
_FEWEST_TEXTS, _LONGEST_SCALE, _MANY = 5, 11, 30
_USUAL_SQUARE = 0.455  # the median of a chi-square
_MOST_TRIED = 12  # columns


def is_called(column: Column, meaning: str) -> bool:
    """Does its name end in such a word, or in that and a word for "number"?"""
    known, words = vocabulary("rows"), split(column.name)
    if len(words) > 1 and words[-1] in known["number"]:
        words.pop()
    stems = [words[-1].removesuffix(end) for end in ("", *known["number"].entries)] if words else []
    return known[meaning].any_of(stems)


def is_time_like(column: Column) -> bool:
    return column.declared == DATE or is_called(column, "time")


def _is_named_id(column: Column) -> bool:
    return vocabulary("rows")["id"].any_of(split(column.name))


def _is_named_subject(column: Column) -> bool:
    known = vocabulary("rows")
    others = (
        w for w in split(column.name)[:-1] if w not in known["subject"] and w not in known["number"]
    )
    return _is_named_id(column) or (is_called(column, "subject") and not any(others))


def _codes(column: Column) -> np.ndarray | None:
    """Each row's level from 0, if the column is texts or whole numbers with hardly a gap."""
    values = column.as_levels()
    gaps = np.isnan(values)
    if (values[:200] > np.floor(values[:200])).any() or gaps.mean() > 0.05:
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
    sizes, verdicts = np.bincount(codes), []
    for column in [column for column in others if not column.labels][:_MOST_TRIED]:
        values = column.values / np.fmax(np.fmax.reduce(np.abs(column.values)), 1e-300)
        values = np.nan_to_num(values - np.nansum(values) / max(1, (~np.isnan(values)).sum()))
        means = np.bincount(codes, values) / sizes
        noise = ((values - means[codes]) ** 2).sum() / (len(codes) - len(sizes))
        jumps = np.diff(means, 2) ** 2 / _USUAL_SQUARE
        chance = noise * (1 / sizes[2:] + 4 / sizes[1:-1] + 1 / sizes[:-2])
        is_real = np.median(jumps / (chance + 1e-20)) > 2 + 10 / len(sizes) ** 0.5
        verdicts.append(is_real and np.median(jumps) > means.var())  # at random, 6 times that
    return verdicts


def find_subject(columns: Sequence[Column], candidates: Sequence[Column]) -> Column | None:
    """The candidate whose repeated values seem to be people, schools or the like."""
    named = [column for column in candidates if _is_named_subject(column)]
    for column in list(dict.fromkeys([*named, *candidates]))[:_MOST_TRIED]:
        if is_time_like(column) or (codes := _codes(column)) is None:
            continue
        sizes, others = np.bincount(codes), [other for other in columns if other is not column]
        if len(sizes) < 2 or len(codes) < 1.3 * len(sizes):
            continue
        is_named, in_runs = column in named, np.count_nonzero(np.diff(codes)) < len(sizes)
        may_be_scale = not column.labels and len(sizes) <= _LONGEST_SCALE and not in_runs
        is_even, is_many = np.ptp(sizes) == 0, len(sizes) >= _MANY
        if is_named and len(sizes) >= _FEWEST_NAMED and not may_be_scale:
            if _is_named_id(column) and (in_runs or is_many):  # a name alone is never enough
                return column
            if is_even or (in_runs and is_many) or any(_jumps(codes, others)):
                return column
        may_be_many = is_named or len(sizes) >= (_FEWEST_TEXTS if column.labels else _FEWEST_NAMED)
        if may_be_many and _fills_a_grid(codes, others):
            return column
        if len(sizes) >= _FEWEST_UNNAMED and (in_runs or is_even or (column.labels and is_many)):
            verdicts = _jumps(codes, others)
            if len(verdicts) > 1 and 2 * sum(verdicts) > len(verdicts):
                return column
    return None
