"""Lists of columns as the user types them: a line has an optional title, a colon, and names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from gspo_app.core.errors import InputError, suggestion


def write_line(title: str, names: Iterable[str]) -> str:
    def quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"' if re.search('[",;:*]', name) else name

    return f"{quoted(title)}: {', '.join(map(quoted, names))}"


def _cells(text: str) -> list[str]:
    matches = re.findall(r'\s*"((?:[^"]|"")*)"|([^,;\t]+)', text)
    return [cell for quoted, bare in matches if (cell := quoted.replace('""', '"') or bare.strip())]


def read_line(line: str, columns: Sequence[str]) -> tuple[str, list[str]]:
    """The title, which may be empty, and the cells after it."""
    title = re.match(r'("(?:[^"]|"")*"|[^:"]*):', line)
    if title is None or set(_cells(line)) <= set(columns):  # a name may hold a colon
        return "", _cells(line)
    return ", ".join(_cells(title[1])), _cells(line[title.end() :])


def matching(cell: str, columns: Sequence[str], advice: str = "") -> list[str]:
    """A name in any case, a pattern with `*`, or several with spaces between them."""
    if cell in columns:
        return [cell]
    pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", cell))), re.IGNORECASE)
    if matches := list(filter(pattern.fullmatch, columns)):
        return matches
    if len(words := cell.split()) > 1:
        with suppress(InputError):
            return [name for word in words for name in matching(word, columns)]
    text = f"There is no column called '{cell[:60]}'.{suggestion(cell, columns)} {advice}"
    raise InputError(text.rstrip())
