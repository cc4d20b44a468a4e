"""Levels that differ only in capitals, spaces or a full stop."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.errors import MERGE, Notice, Remedy, count, listing
from gspo_app.core.limits import MOST_LEVELS

_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1[/|;,]?)+")  # folded: AA, Aa, A/a, AaBb
_STRAY = 0.1  # a spelling with up to this share of the usual one's rows is a slip
_CLEAR_MAJORITY = 5  # rows, against which a single row is a slip too


def folded_level(label: str) -> str:
    return "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def _spellings(column: Column) -> list[dict[str, int]]:
    """Of each level with several: the rows of each, the usual one first."""
    if not 1 < len(column.labels) <= MOST_LEVELS:
        return []
    groups: dict[str, list[int]] = defaultdict(list)
    for k, label in enumerate(column.labels):
        groups[folded_level(label)].append(k)
    spellings = []
    for folded, codes in groups.items():
        if len(codes) > 1 and not _GENOTYPE.fullmatch(folded):
            rows = {column.labels[k]: int(np.count_nonzero(column.values == k)) for k in codes}
            spellings.append(dict(sorted(rows.items(), key=lambda item: -item[1])))
    return spellings


def without_stray_spellings(column: Column) -> tuple[Column, list[Notice]]:
    """A rare spelling joins the usual one."""
    joined: dict[str, str] = {}
    clauses = []
    for rows in _spellings(column):
        usual, *others = rows
        most = max(_STRAY * rows[usual], 1 if rows[usual] >= _CLEAR_MAJORITY else 0)
        for stray in (label for label in others if rows[label] <= most):
            joined[stray] = usual
            clauses.append(f"'{stray}' ({count(rows[stray], 'row')}) as '{usual}'")
    if not joined:
        return column, []
    text = f"In '{column.name}', stray spellings were read as their level: {', '.join(clauses)}."
    notice = Notice(text, (column.name,), brief="A stray spelling joined its level.")
    return column.with_levels([t for t in column.labels if t not in joined], joined), [notice]


def lookalike_notices(column: Column) -> list[Notice]:
    """Spellings that are both common may mean different things, so the user decides."""
    groups = [list(rows) for rows in _spellings(column)]
    if not groups:
        return []
    text = (
        f"In '{column.name}', the levels {listing(groups[0])} look alike, but count as different."
    )
    remedy = Remedy(MERGE, tuple((column.name, alike[0], *alike) for alike in groups))
    return [Notice(text, (column.name,), warning=True, remedies=(remedy,))]
