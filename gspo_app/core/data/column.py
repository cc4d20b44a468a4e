"""One column of a table: numbers, or levels with labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

CONTINUOUS, ORDINAL, BINARY, CATEGORY = KINDS = ("continuous", "ordinal", "binary", "category")
DATE = "date"
FRACTION = "fraction"  # the unit of cells such as "12%", which are read as 0.12


class Written(NamedTuple):
    """The texts of a column's cells. A code of −1 stands for a plain number or a blank."""

    codes: np.ndarray
    texts: list[str]


@dataclass(frozen=True, eq=False)
class Column:
    """`values` are numbers, or positions in `labels`; NaN is missing."""

    name: str
    values: np.ndarray
    labels: tuple[str, ...] = ()
    declared: str | None = None  # DATE, or the kind that the file gives
    strays: dict[int, str] = field(default_factory=dict)  # words among numbers, by position
    description: str = ""  # a variable label, or the rest of a header
    parts: tuple[str, ...] = ()  # the columns of the file that it stands in for
    unit: str = ""  # that its cells name
    written: Written | None = None  # kept until the table is interpreted, so that it can be stacked

    def by_label(self, numbers: Iterable[float], blank: float = np.nan) -> np.ndarray:
        """For each row, the number given for its label."""
        return np.array([*numbers, blank])[np.nan_to_num(self.values, nan=-1).astype(int)]

    def with_levels(self, labels: Sequence[str], merged: Mapping[str, str] | None = None) -> Column:
        """These labels in this order. Others become what `merged` says, or else missing."""
        place = {label: k for k, label in enumerate(labels)}
        merged = merged or {}
        values = self.by_label(place.get(merged.get(t, t), np.nan) for t in self.labels)
        return replace(self, values=values, labels=tuple(labels))

    def text(self, position: int) -> str:
        value = self.values[position]
        if np.isnan(value):
            return self.strays.get(position, "")
        return self.labels[int(value)] if self.labels else format_number(value)

    def level_text(self, level: float) -> str:
        """The name of one of the values of `as_levels`."""
        if self.strays:
            return self.text(int((self.as_levels() == level).argmax()))
        return self.labels[int(level)] if self.labels else format_number(level)

    def as_levels(self) -> np.ndarray:
        """The values for use as a category, where a stray word is a level like any other."""
        if not self.strays:
            return self.values
        levels = np.unique(self.values, return_inverse=True)[1].astype(float)
        levels[np.isnan(self.values)] = np.nan
        words = np.unique(list(self.strays.values()), return_inverse=True)[1]
        levels[list(self.strays)] = -1 - words
        return levels


def quiet(values: np.ndarray) -> np.ndarray:
    """Give all gaps the usual NaN, in place. R's own signals, and spoils numpy's fmin and fmax."""
    values[np.isnan(values)] = np.nan
    return values


def format_number(value: float) -> str:
    return f"{value:.15g}"


def distinct_values(column: Column) -> np.ndarray:
    return np.unique(column.values[~np.isnan(column.values)])
