"""The words in the names of a flag and its time. They are in `events.toml`."""

from __future__ import annotations

from gspo_app.core.data.column import Column
from gspo_app.core.words import Words, split, vocabulary


def words_for(meaning: str) -> Words:
    return vocabulary("events")[meaning]


def name_words(column: Column) -> list[str]:
    return [word for word in split(column.name) if not word.isdecimal()]


def is_named(column: Column, *meanings: str) -> bool:
    return any(words_for(meaning).any_of(split(column.name)) for meaning in meanings)
