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


def r_name(name: str) -> str:
    """A name as R's `read.csv` gives it."""
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if dotted[:1].isalpha() else f"X{dotted}"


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
