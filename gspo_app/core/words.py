"""The words by which names and values are recognised. They are data, in `resources/words/`.

Each file maps a meaning to a text of words, with commas between them, in one list or in one for
each language. Case and accents do not count, and a final `*` stands for any ending.
"""

from __future__ import annotations

import functools
import re
import tomllib
import unicodedata
from collections.abc import Iterable

from gspo_app.core.installation import resource


def fold(text: str) -> str:
    """Without capitals and accents."""
    if text.isascii():
        return text.lower()
    return "".join(
        c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
    ).casefold()


def split(name: str) -> list[str]:
    """The folded words and numbers of a name, however it joins them."""
    return list(_split(name))


@functools.lru_cache(maxsize=8192)
def _split(name: str) -> tuple[str, ...]:
    spaced = ""
    for k, letter in enumerate(name):
        if letter.isupper() and name[k - 1 : k].islower():  # a new word in camelCase
            spaced += " "
        spaced += letter
    return tuple(re.findall(r"[^\W\d_]+|[0-9]+", fold(spaced)))


class Words:
    def __init__(self, entries: Iterable[str]) -> None:
        self.entries = [folded for entry in entries if (folded := fold(entry.strip()))]
        self._whole = frozenset(self.entries)
        self._starts = tuple(entry[:-1] for entry in self.entries if entry.endswith("*"))

    def __contains__(self, folded: str) -> bool:
        return folded in self._whole or folded.startswith(self._starts)

    def any_of(self, folded: Iterable[str]) -> bool:
        return any(word in self for word in folded)


@functools.cache
def vocabulary(topic: str) -> dict[str, Words]:
    stored = tomllib.loads(resource(f"words/{topic}.toml").read_text(encoding="utf-8"))
    return {
        meaning: Words(",".join(texts.values() if isinstance(texts, dict) else [texts]).split(","))
        for meaning, texts in stored.items()
    }
