"""What names, labels and response scales say of which columns belong together."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.words import fold, vocabulary

_MOST_ANSWERS = 11  # as from 0 to 10
_ANSWERED = 0.85  # the share of the values that must be whole
_ROWS = 20_000

Scale = tuple[float, float]  # the lowest and the highest answer

_NUMBERED = re.compile(r"(.*?[^\W\d_].*?)[\W_]*\d+(?:[\W_]*(?i:r|rev|[a-z]))?(?:[\W_]+\D*)?")
_PREFIXED = re.compile(r"([^\W\d_]{2,})[_.:\s\[].*")
_QUESTION = re.compile(r"(.{12,}?)(?: [-–] |: | \[).+")  # the shared start of a grid's labels


def stem_of(column: Column) -> str:
    """What the items of a scale share: 'worry' of 'worry_3r' or 'worry_sleep'. May be empty."""
    for pattern, text in (
        (_NUMBERED, column.name),
        (_QUESTION, column.description),
        (_QUESTION, column.name),
        (_PREFIXED, column.name),
    ):
        if match := pattern.fullmatch(text):
            return match[1].strip("_.:- ")
    return ""


def answer_range(column: Column) -> Scale | None:
    """The lowest and highest answer, if the column holds a few whole numbers.

    Some values may be fractions, where gaps were filled in.
    """
    values = column.values[:_ROWS]
    values = values[~np.isnan(values)]
    answers = values[values == np.floor(values)]
    if len(answers) <= _ANSWERED * len(values):
        return None
    low, high = float(answers.min()), float(answers.max())
    is_within = low - 1 < values.min() and values.max() < high + 1
    return (low, high) if is_within and 0 < high - low < _MOST_ANSWERS else None


def response_scales(columns: Sequence[Column]) -> list[Scale | None]:
    """None for a column that is no rating. An item whose ends nobody chose keeps its scale."""
    ranges = [answer_range(column) for column in columns]
    counts = Counter(filter(None, ranges))

    def commonest_around(low: float, high: float) -> Scale:
        around = [
            (number, scale)
            for scale, number in counts.items()
            if scale[0] <= low and high <= scale[1] and 2 * (high - low) > scale[1] - scale[0]
        ]
        return max(around)[1]

    return [None if scale is None else commonest_around(*scale) for scale in ranges]


def is_telling(stem: str) -> bool:
    """Does it say more than 'question' or 'variable' does?"""
    return bool(stem) and fold(stem) not in vocabulary("order")["item"]


def free_name(wanted: str, taken: Collection[str]) -> str:
    """The name as it is, or else numbered. Without one, it is 'Factor 1' or the next."""
    if wanted and wanted not in taken:
        return wanted
    if wanted and f"{wanted} (latent)" not in taken:
        return f"{wanted} (latent)"
    names = (f"{wanted or 'Factor'} {k}" for k in itertools.count(1))
    return next(name for name in names if name not in taken)
