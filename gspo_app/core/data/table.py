"""A table as it was read: named columns of numbers or of labelled levels."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.data.profile import Profile, profile_columns
from gspo_app.core.errors import InputError, Notice, check_choice, check_whole, listing
from gspo_app.core.limits import MOST_CELLS, MOST_VARIABLES

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "spaces": " "}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a file. None leaves a point to be detected."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None  # a key of SEPARATORS
    decimal: str | None = None
    header: int | None = None  # the row of the names, from 1; 0 if there is none
    missing_codes: tuple[str, ...] = ()
    transpose: bool = False  # the variables are in the rows

    def __post_init__(self) -> None:
        if self.separator is not None:
            named = {mark: name for name, mark in SEPARATORS.items()}
            object.__setattr__(self, "separator", named.get(self.separator, self.separator))
            check_choice("separator", self.separator, SEPARATORS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ','; got {self.decimal!r}.")
        if self.header is not None:
            check_whole("header", self.header, 0)
        codes = tuple(str(code).strip() for code in self.missing_codes)
        object.__setattr__(self, "missing_codes", codes)


class Edit(NamedTuple):
    """A change to a column, which is called by the name that it has at that point."""

    action: str
    column: str
    values: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where a table came from and how it was read."""

    name: str
    path: str | None = None
    asked: ReadOptions = field(default_factory=ReadOptions)
    found: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    stacked: tuple[str, ...] = ()  # in place of a path: those of several files, or of one workbook
    edits: tuple[Edit, ...] = ()
    # Tells one reading from another.
    token: str = field(default_factory=lambda: os.urandom(16).hex())


@dataclass(frozen=True, eq=False)
class Table:
    """With a `covariance`, the columns have names but no values."""

    source: Source
    columns: tuple[Column, ...]
    rows: int
    notices: tuple[Notice, ...] = ()
    covariance: np.ndarray | None = None
    unedited: Table | None = None  # as it was read, if the source lists edits
    weight: str | None = None  # the column by which the file says that its rows are weighted

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def _by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    def column(self, name: str) -> Column:
        return self._by_name[name]

    def has_cells_of(self, other: Table) -> bool:
        if self.names != other.names:
            return False
        return all(
            a.labels == b.labels and np.array_equal(a.values, b.values, equal_nan=True)
            for a, b in zip(self.columns, other.columns, strict=True)
        )

    @cached_property
    def profiles(self) -> dict[str, Profile]:
        """Of each column, in their order."""
        if self.covariance is not None:
            return dict.fromkeys(self.names, Profile(CONTINUOUS, (CONTINUOUS,), 0))
        return profile_columns(self.columns, self.weight)


def check_size(rows: int, columns: int) -> None:
    if columns > MOST_VARIABLES:
        raise InputError(
            f"The table has {columns:,} columns, and GSPo takes at most {MOST_VARIABLES:,}. Keep "
            "the variables that matter; if the rows are your variables, transpose the table "
            "(--transpose)."
        )
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"The table has more than {MOST_CELLS:,} cells, the most that GSPo takes. "
            "Keep fewer columns, or a random sample of the rows."
        )


def unique_names(given: Iterable[str]) -> tuple[list[str], list[Notice]]:
    """Give blank and repeated names a name of their own, and say so."""
    names = [name if name.isidentifier() else tidy_name(name) for name in given]
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return names, []
    seen: set[str] = set()
    blank: list[str] = []
    repeated: list[str] = []
    for k, name in enumerate(names):
        if name and name not in seen:
            seen.add(name)
            continue
        stem, number = (name, 2) if name else (f"Column {k + 1}", 1)
        while (fresh := stem if number == 1 else f"{stem} ({number})") in taken:
            number += 1
        names[k] = fresh
        taken.add(fresh)
        (repeated if name else blank).append(fresh)
    texts = (
        (blank, f"Columns without a name are now called {listing(blank)}."),
        (repeated, f"Names that occur twice were numbered: {listing(repeated)}."),
    )
    return names, [Notice(text, tuple(group)) for group, text in texts if group]


def tidy_name(name: str) -> str:
    """One line of text, without the control characters that XML and graph files cannot hold."""
    spaced = " ".join(name.split())
    return "".join(c for c in spaced if c.isprintable() or c in "\u200c\u200d").strip()


def protect(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula, by the usual leading apostrophe."""
    return f"'{text}" if text.lstrip("'").startswith(tuple("=+-@\t\r")) else text


def unprotect(text: str) -> str:
    return text[1:] if text.startswith("'") and protect(text[1:]) == text else text
