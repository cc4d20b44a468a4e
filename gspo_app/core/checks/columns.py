"""Checks of single columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gspo_app.core.checks.codes import likely_codes, stray_zeros
from gspo_app.core.checks.look import Look, some_rows
from gspo_app.core.data.column import BINARY, CATEGORY, CONTINUOUS, ORDINAL, Column, format_number
from gspo_app.core.data.edits import levels_of
from gspo_app.core.data.subjects import is_time_like
from gspo_app.core.errors import (
    CATEGORICAL,
    EXCLUDE,
    MERGE,
    MISSING,
    RANKS,
    Notice,
    Remedy,
    listing,
)
from gspo_app.core.rows.trends import ranked
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.words import split, vocabulary

_HEAVY_SKEW = 2.0
_HIDDEN_BY_SKEW = 0.15  # by how much ranks must raise some correlation
_RARE_LEVEL = 5  # rows
_OTHERS = 100  # columns that are looked at, to see how one relates to the rest
_MOST_BUTTONS = 12
_YEARS = ("year", "years", "yr", "yrs")  # a name that ends so holds no codes


def _present(column: Column) -> np.ndarray:
    return column.values[~np.isnan(column.values)]


def _scores(values: np.ndarray) -> np.ndarray:
    """Rows of length 1, whose products are correlations."""
    return np.nan_to_num(standardised(values)) / values.shape[1] ** 0.5


def missing_codes(look: Look) -> list[Notice]:
    """Codes and zeros that may stand for gaps. Columns with the same kind share a notice."""
    coded = []
    zeroed = []
    for column in look.columns(CONTINUOUS, ORDINAL):
        if column.labels:
            continue
        values = _present(column)
        if codes := likely_codes(values):
            coded.append((column.name, *map(format_number, codes)))
        elif stray_zeros(values) and not {"log", "ln"} & {*split(column.name)}:
            zeroed.append((column.name, "0"))
    all_codes = ", ".join(sorted({code for target in coded for code in target[1:]}, key=float))
    texts = (
        (coded, f"{all_codes} {'lie' if ',' in all_codes else 'lies'} far from all other values"),
        (zeroed, "a spike at 0 stands apart from all other values"),
    )
    notices = []
    for targets, what in texts:
        if not targets:
            continue
        names = tuple(target[0] for target in targets)
        text = (
            f"In {listing(names, 12)}, {what}. If that stands for a missing value, it can make "
            "false edges."
        )
        advice = "Then treat it as missing."
        remedies = _remedies(MISSING, targets, each=targets is zeroed)
        notices.append(Notice(text, names, True, "May hold a code for missing.", remedies, advice))
    return notices


def _remedies(action: str, targets: Sequence[tuple[str, ...]], each: bool) -> tuple[Remedy, ...]:
    if each:
        return tuple(Remedy(action, (target,)) for target in targets[:_MOST_BUTTONS])
    return (Remedy(action, tuple(targets)),) if targets else ()


def _rare_remedies(columns: list[Column]) -> tuple[Remedy, ...]:
    """The rare levels become one, with the next rarest if need be. Of two levels, none can."""
    merges = []
    lost = []
    for column in columns:
        counts = np.unique(_present(column), return_counts=True)[1]
        order = np.argsort(counts, kind="stable")
        levels = levels_of(column)
        enough = int(np.searchsorted(np.cumsum(counts[order]), _RARE_LEVEL)) + 1
        rare = sorted(order[: max(enough, int((counts < _RARE_LEVEL).sum()))].tolist())
        if len(rare) < len(levels):
            merges.append((column.name, "(rare levels)", *(levels[k] for k in rare)))
        else:
            lost.append((column.name,))
    return _remedies(MERGE, merges, each=False) + _remedies(EXCLUDE, lost, each=True)


def rare_levels(look: Look) -> Iterator[Notice]:
    columns = look.columns(BINARY, CATEGORY) if look.summary.weighting != "counts" else []
    rare = [c for c in columns if np.unique(_present(c), return_counts=True)[1].min() < _RARE_LEVEL]
    if names := tuple(column.name for column in rare):
        text = (
            f"Levels with under {_RARE_LEVEL} rows in {listing(names, 12)}: too few to find much."
        )
        yield Notice(text, names, True, "Rare levels.", _rare_remedies(rare))


def tied_levels(look: Look) -> Iterator[Notice]:
    if look.summary.is_tied:
        text = (
            "Some level of a category follows exactly from other columns. Edges of such "
            "categories are less certain than they look."
        )
        advice = "Consider merging levels."
        if look.summary.lags:
            text = (
                "Some column follows exactly from the past, as a running total or a lagged copy "
                "does. Its edges are less certain than they look."
            )
            advice = "Leave it out."
        yield Notice(text, warning=True, advice=advice)


def heavy_skew(look: Look) -> Iterator[Notice]:
    """Only where it hides a link that ranks would show."""
    numbers = [] if look.choices.ranks else look.columns(CONTINUOUS)
    settled = {*look.choices.event_columns, *look.summary.ranked}
    numbers = [column for column in numbers if column.name not in settled]
    skewed = [
        c for c in numbers if abs(np.nanmean(standardised(some_rows([c])) ** 3)) > _HEAVY_SKEW
    ]
    if not (skewed := [column for column in skewed if not likely_codes(_present(column))]):
        return
    skewed_values = some_rows(skewed)
    others = some_rows(look.columns(CONTINUOUS, ORDINAL, BINARY)[:_OTHERS])
    plain, by_rank = (
        np.abs(_scores(f(skewed_values)) @ _scores(f(others)).T) for f in (np.array, ranked)
    )
    gains = zip(skewed, (by_rank - plain).max(axis=1), strict=True)
    if names := tuple(column.name for column, gain in gains if gain > _HIDDEN_BY_SKEW):
        text = f"Heavy skew in {listing(names, 12)} weakens some links. Ranks may find more."
        yield Notice(text, names, True, "Heavy skew.", (Remedy(RANKS),))


def _zigzags(codes: np.ndarray, others: np.ndarray) -> bool:
    """Do the levels explain far more of another variable than any rise or fall along them does?"""
    from scipy.optimize import isotonic_regression

    seen = ~np.isnan(codes)
    level = np.unique(codes[seen], return_inverse=True)[1]
    sizes = np.bincount(level)
    for row in others[:, seen] if len(sizes) > 2 else ():
        means = np.bincount(level, row) / sizes
        fits = (isotonic_regression(means, weights=sizes, increasing=up).x for up in (True, False))
        missed = min(sizes @ (means - fit) ** 2 for fit in fits)
        if missed > max(0.3 * sizes @ means**2, (15 + 2 * len(sizes)) / len(level), 0.02):
            return True
    return False


def _is_called_a_code(column: Column) -> bool:
    words = split(column.name)
    return vocabulary("rows")["code"].any_of(words) and not vocabulary("order")["age"].any_of(words)


def numbers_as_codes(look: Look) -> Iterator[Notice]:
    """Only where the name says so, or the order of the numbers fits badly."""
    candidates = [
        c for c in look.columns(ORDINAL) if c.name not in look.choices.kinds and not c.declared
    ]
    candidates = [
        c for c in candidates if not is_time_like(c) and not c.name.lower().endswith(_YEARS)
    ]
    candidates = [c for c in candidates if c.name not in look.choices.event_columns]
    if not candidates:
        return
    others = _scores(ranked(some_rows(look.columns(CONTINUOUS, ORDINAL, BINARY)[:_OTHERS])))
    candidates = [
        c for c in candidates if _is_called_a_code(c) or _zigzags(some_rows([c])[0], others)
    ]
    if names := tuple(column.name for column in candidates):
        text = f"Taken as ordered numbers: {listing(names, 12)}."
        advice = f"If the numbers are only codes, change the type from {ORDINAL} to {CATEGORY}."
        remedies = _remedies(CATEGORICAL, [(name,) for name in names], each=True)
        yield Notice(
            text, names, False, "If these are codes, make it a category.", remedies, advice
        )
