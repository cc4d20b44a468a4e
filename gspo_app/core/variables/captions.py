"""What a sentence calls a column, and the unit of its numbers."""

from __future__ import annotations

import re
from typing import NamedTuple

from gspo_app.core.data.column import Column
from gspo_app.core.data.units import unit_of
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.words import fold, split

_LONGEST_LABEL = 45  # characters; a longer one is the wording of a question
_UNIT_OF_CELLS = re.compile(r"In (\S+)\.")  # the description of cells such as "72 kg"
_IN_BRACKETS = re.compile(r"(.*\S)\s*[(\[](?:in )?([^()\[\]]+)[)\]]")
_AFTER_IN = re.compile(r"(.*\S),? in (\S+)")
_AS_SUFFIX = re.compile(r"(.+)_([^\W\d_]+)")
_NEUTRAL_FLAGS = ("cens", "stat", "fstat", "delta")
_SYMBOLS = ("$", "€", "£", "usd", "eur", "gbp", "dollars", "euros", "points")
# As the end of a name, a unit of time is more often a date, and `min` a minimum.
_SUFFIXES = ("kg", "g", "mg", "cm", "mm", "km", "ml", "mmhg", "bpm", "kcal", "years", "days", "usd")


class Caption(NamedTuple):
    text: str
    unit: str = ""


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


def caption_of(column: Column) -> Caption:
    """A short variable label stands before the name, which is what the graph shows."""
    name = column.name
    unit = _split_unit(name).unit
    suffix = _AS_SUFFIX.fullmatch(name)
    if not unit and suffix and fold(suffix[2]) in _SUFFIXES:
        unit = suffix[2]
    description = column.description.strip()
    if cells := _UNIT_OF_CELLS.fullmatch(description):
        return Caption(name, cells[1])
    if _is_unit(description.strip("()[]")):  # a second row of the header
        return Caption(name, description.strip("()[]"))
    label = _split_unit(description.rstrip("."))
    unit = unit or label.unit
    is_news = fold(label.text) not in ("", fold(name))
    if is_news and len(label.text) <= _LONGEST_LABEL and not label.text.endswith("?"):
        return Caption(f"{label.text} ({name})", unit)
    return Caption(name, unit)
