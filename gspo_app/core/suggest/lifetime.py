"""The columns whose names say that they are fixed at birth, or known only at death."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.words import fold, split, vocabulary

_OLDEST = 120
_ROWS = 5000


def names_of(columns: Iterable[Column]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def count_levels(column: Column) -> int:
    values = column.values[:_ROWS]
    return len(np.unique(values[~np.isnan(values)]))


def means(column: Column, meaning: str, *beside: str) -> bool:
    """Has its name or label such a word, and no other that could change the sense?"""
    known = vocabulary("order")
    allowed = [known[key] for key in (meaning, "filler", *beside)]
    for words in map(split, (column.name, column.description)):
        others = (
            w for w in words if not w.isdecimal() and not any(w in entries for entries in allowed)
        )
        if known[meaning].any_of(words) and not any(others):
            return True
    return False


def _has_labels(column: Column, meaning: str) -> bool:
    return len(column.labels) == 2 and all(
        fold(label) in vocabulary("order")[meaning] for label in column.labels
    )


def _joins(text: str, first: str, second: str) -> bool:
    """Is it one word of each meaning, in either order?"""
    known = vocabulary("order")
    halves = [(text[:k], text[k:]) for k in range(2, len(text) - 1)]
    halves += [(b, a) for a, b in halves]
    return any(a in known[first] and b in known[second] for a, b in halves)


def _is_parents_schooling(column: Column) -> bool:
    texts = ("".join(split(text)) for text in (column.name, column.description))
    return any(_joins(text, "parent", "schooling") for text in texts)


def _is_birth_fact(column: Column) -> bool:
    """Such as "country of birth", or "yearborn"."""
    known = vocabulary("order")
    whole = "".join(split(column.name))
    if means(column, "birth", "birth_fact") and known["birth_fact"].any_of(split(column.name)):
        return True
    return _joins(whole, "birth", "birth_fact")


def at_birth(columns: Sequence[Column]) -> list[Column]:
    known = vocabulary("order")
    facts = {
        column
        for column in columns
        if _has_labels(column, "sex")
        or (means(column, "sex", "before", "origin") and count_levels(column) <= 4)
        or (means(column, "origin", "before", "parent") and count_levels(column) <= 30)
        or _is_birth_fact(column)
        or _is_parents_schooling(column)
    }
    ages = {column for column in columns if means(column, "age", "before", "parent")}
    if facts and not ages:  # among people, any one age that is not of an event or a thing
        named = [(column, split(column.name)) for column in columns]
        ages = {
            c for c, w in named if known["age"].any_of(w) and not known["not_a_person"].any_of(w)
        }
        ages = ages if len(ages) == 1 else set()
    if not facts:
        ages = {c for c in ages if not np.fmax.reduce(c.values, initial=0) > _OLDEST}
    return [column for column in columns if column in facts | ages]


def at_death(columns: Sequence[Column]) -> list[Column]:
    spans = ("hour", "day", "week", "month", "year")
    death = vocabulary("order")["death"]
    flags = [
        column
        for column in columns
        if count_levels(column) == 2
        and (
            means(column, "death", "death_detail", *spans) or death.any_of(map(fold, column.labels))
        )
    ]
    timed = (c for c in columns if means(c, "survival_time", "death", *spans) and c not in flags)
    return [*flags, *timed] if flags else []
