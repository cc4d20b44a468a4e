"""What a sentence calls a column, and the unit of its numbers."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import FRACTION, Column
from gspo_app.core.data.units import unit_of
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.words import fold, split

_LONGEST_LABEL = 45  # characters; a longer one is the wording of a question
_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[](?:in )?([^()\[\]]+)[)\]]")
_AFTER_IN = re.compile(r"(.*\S),? in (\S+)")
_AS_SUFFIX = re.compile(r"(.+)_([^\W\d_]+)")
_NEUTRAL_FLAGS = ("cens", "stat", "fstat", "delta")
_SYMBOLS = ("$", "€", "£", "usd", "eur", "gbp", "dollars", "euros", "points")
# As the end of a name, a unit of time is more often a date, and `min` a minimum.
_SUFFIXES = ("kg", "g", "mg", "cm", "mm", "km", "ml", "mmhg", "bpm", "kcal", "years", "days", "usd")
_PER = ("per", "pro", "por", "par")
# A name with one of these words has lost the unit of what it was computed from.
_TRANSFORMS = ("log", "ln", "sqrt", "sq", "squared", "z", "std", "standardised", "standardized")


class Caption(NamedTuple):
    text: str
    unit: str = ""
    factor: float = 1.0  # from the values to that unit


def _is_unit(word: str) -> bool:
    if word == "%" or fold(word) in _SYMBOLS:
        return True
    return bool(unit_of(word).kind) and fold(word) not in ("t", "j", "y", "d", "in")


def _split_unit(text: str) -> Caption:
    """'Weight (kg)' and 'Weight in kg' are Weight, in kg."""
    for pattern in (_IN_BRACKETS, _AFTER_IN):
        match = pattern.fullmatch(text)
        if match and _is_unit(match[2]):
            return Caption(match[1].rstrip(","), match[2])
    return Caption(text)


def is_affirmative(level: str) -> bool:
    """Is it the level that the column's name stands for by itself?"""
    return fold(level) in ("1", "yes", "true")


def names_its_event(follow_up: FollowUp) -> bool:
    """A flag called `death` does, if 1 is the event. One called `status` or `censored` does not."""
    is_neutral = any(word.startswith(_NEUTRAL_FLAGS) for word in split(follow_up.flag))
    return is_affirmative(follow_up.level) and not is_neutral


def _suffix_unit(name: str) -> str:
    """Of weight_kg, but not of price_per_kg or dose_mg_kg."""
    suffix = _AS_SUFFIX.fullmatch(name)
    if not suffix or fold(suffix[2]) not in _SUFFIXES:
        return ""
    words = split(suffix[1])
    is_rate = any(word in _PER for word in words) or (len(words) > 1 and words[-1] in _SUFFIXES)
    return "" if is_rate else suffix[2]


def _is_transformed(text: str) -> bool:
    words = split(text)
    is_joined = any(re.match(r"log(?![aioy])|ln", word) for word in words[:1])  # as in logwage
    return is_joined or any(word in _TRANSFORMS for word in words)


def _label(column: Column) -> Caption:
    """A description may be only a unit, from a second row of the header."""
    description = column.description.strip()
    bare = re.sub("^[Ii]n ", "", description.strip("()[]."))
    if _is_unit(bare):
        return Caption("", bare)
    return _split_unit(description.rstrip("."))


def _named_unit(column: Column) -> str:
    label = _label(column)
    if _is_transformed(column.name) or _is_transformed(label.text):
        return ""
    return _split_unit(column.name).unit or label.unit or _suffix_unit(column.name)


def in_named_unit(column: Column) -> Column:
    """Cells such as "12%" are 12 if the name says that they are percentages."""
    if column.unit == FRACTION and ("%" in column.name or _named_unit(column) == "%"):
        return replace(column, values=(100 * column.values).round(12), unit="%")
    return column


def caption_of(column: Column) -> Caption:
    """A short variable label stands before the name, which is what the graph shows."""
    text = column.name
    label = _label(column).text
    is_news = fold(label) not in ("", fold(text))
    if is_news and len(label) <= _LONGEST_LABEL and not label.endswith("?"):
        text = f"{label} ({text})"
    if column.unit == FRACTION:
        return Caption(text, "%", 100.0)
    unit = column.unit or _named_unit(column)
    if unit == "%" and not column.unit and not (np.abs(column.values) > 1).any():
        unit = ""  # a workbook keeps percentages as fractions, so these may be either
    return Caption(text, unit)
