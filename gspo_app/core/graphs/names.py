"""Names as other programs spell them, and the way back to the columns that they stand for."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from gspo_app.core.errors import first_few

_MOST_SAID = 6
_SEPARATORS = re.compile(r"[\s._]|(?<=\w)-(?=\w)")  # a sign at the end, as in CD4-, is none
_VOWEL_CLASSES = {0, *range(10, 104), 118, 129, 130, 132}  # of Unicode's combining classes
_NO_VOWELS = "\u0e47\u0e4c\u0e4e\u0ecc\ufe0f"  # common marks of class 0
_RESERVED_IN_R = {
    *("if", "else", "repeat", "while", "function", "for", "in", "next", "break"),
    *("TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"),
}


def names_of(names: str | Iterable[Any]) -> list[str]:
    """One name may stand for a list of it."""
    return [names] if isinstance(names, str) else [str(name) for name in names]


def plain_name(name: str) -> str:
    """A name as files without quoting must spell it."""
    return re.sub(r"[\s,;()*\"]|/(?=/)|^/", "_", name)


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Such a spelling for each name, all different. Names that need no change keep theirs."""
    given = sorted(set(names))
    spelled = {name: name for name in given if plain_name(name) == name}
    taken = set(spelled)
    for name in given:
        if name not in spelled:
            options = (plain_name(name) + (f"_{k}" if k > 1 else "") for k in itertools.count(1))
            spelled[name] = next(option for option in options if option not in taken)
            taken.add(spelled[name])
    return spelled


def _is_r_letter(character: str) -> bool:
    """R goes by Unicode's property Alphabetic, which holds vowel signs, but no accents or tones."""
    category = unicodedata.category(character)
    if category in ("Mn", "Mc"):
        return unicodedata.combining(character) in _VOWEL_CLASSES and character not in _NO_VOWELS
    if category == "Nd":
        return not character.isascii()
    return category.startswith("L") or category == "Nl"


def r_name(name: str) -> str:
    """A name as R's `read.csv` gives it."""
    dotted = "".join(c if _is_r_letter(c) or c in "0123456789_" else "." for c in name)
    if not (name and _is_r_letter(name[0])) and not re.match(r"\.(?![0-9])", name):
        return f"X{dotted}"
    return f"{dotted}." if dotted in _RESERVED_IN_R else dotted


def r_names(names: Iterable[str]) -> dict[str, str]:
    """The same for the columns of one file. Those that need no change are served first."""
    plain = {name: r_name(name) for name in names}
    taken = set(plain.values())
    given: set[str] = set()
    spelled = {}
    for name in sorted(plain, key=lambda name: plain[name] != name):
        new = plain[name]
        if new in given:
            new = next(f"{new}.{k}" for k in itertools.count(1) if f"{new}.{k}" not in taken)
        taken.add(new)
        given.add(new)
        spelled[name] = new
    return spelled


def _folded(name: str) -> str:
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", name)).casefold()


def match_names(names: Iterable[str], columns: Iterable[str]) -> dict[str, str]:
    """The column of each name that has one, across case, dots, underscores and spaces.

    A name that could be either of two columns has none, nor have two names for one column.
    """
    names = list(dict.fromkeys(names))
    known = set(columns)
    matches = {name: name for name in names if name in known}
    if len(matches) == len(names):
        return matches
    spelled = {plain: column for column, plain in plain_names(known).items()}
    for name in names:
        if name not in known and name in spelled and spelled[name] not in matches:
            matches[name] = spelled[name]
    owners = defaultdict(set)
    for column in known.difference(matches.values()):
        for spelling in (column, plain_name(column), r_name(column)):
            owners[_folded(spelling)].add(column)
    guesses = {
        name: min(owners[key])
        for name in names
        if name not in matches and (key := _folded(name)) and len(owners[key]) == 1
    }
    claims = Counter(guesses.values())
    return matches | {name: column for name, column in guesses.items() if claims[column] == 1}


def matching_notices(matches: Mapping[str, str]) -> list[str]:
    """One for all the names that differ from their columns, if any do."""
    changed = [f"'{name}' as '{column}'" for name, column in matches.items() if name != column]
    if not changed:
        return []
    return [f"Took {first_few(changed, _MOST_SAID)}."]
