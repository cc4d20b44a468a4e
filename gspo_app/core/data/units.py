"""Numbers that carry a unit, such as "72 kg". The units are in `units.toml`."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from gspo_app.core.data.spelling import SpelledNumber, read_number
from gspo_app.core.words import fold, vocabulary

_WITH_UNIT = re.compile(r"(.*[0-9])( ?)([^\W\d_]+(?:/[^\W\d_]+|2|²)?|°[CF]?)\.?")


class Unit(NamedTuple):
    kind: str  # empty for one that we do not know
    size: float
    name: str


@functools.cache
def _known() -> dict[str, Unit]:
    entries = (
        (kind, e.split()) for kind, listed in vocabulary("units").items() for e in listed.entries
    )
    return {
        word: Unit(kind, float(size), words[0])
        for kind, (size, *words) in entries
        for word in words
    }


def unit_of(word: str) -> Unit:
    return _known().get(fold(word)) or Unit("", 1.0, fold(word).removesuffix("s"))


def read_amount(text: str) -> tuple[SpelledNumber, Unit] | None:
    """A word that we do not know counts as a unit only after a space."""
    found = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    if found is None or (number := read_number(found[1])) is None:
        return None
    unit = unit_of(found[3])
    return (number, unit) if unit.kind or (found[2] and len(found[3]) > 1) else None
