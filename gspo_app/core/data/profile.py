"""What kind of variable each column is, and whether it belongs in the analysis."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import BINARY, CATEGORY, CONTINUOUS, DATE, ORDINAL, Column
from gspo_app.core.data.identifiers import is_identifier
from gspo_app.core.data.imputations import find_imputations
from gspo_app.core.data.reasons import (
    A_GROUP,
    A_SUBJECT,
    AN_ID,
    CONSTANT,
    EMPTY,
    IMPUTATIONS,
    TIMES,
    UNFIT,
    Reason,
)
from gspo_app.core.data.subjects import find_groups
from gspo_app.core.errors import listing
from gspo_app.core.limits import MOST_LEVELS

MOST_ORDINAL_LEVELS = 10
_USUAL_LEVELS = 30  # a category with more is left out unless the user asks for it


class Profile(NamedTuple):
    kind: str
    kinds: tuple[str, ...]  # those that the user may choose
    missing: int
    reason: Reason | None = None  # why it is left out by default
    usable: bool = True
    parts: tuple[str, ...] = ()  # it gives way to these, if the user has spoken of them


def profile_columns(columns: Sequence[Column], weight: str | None) -> dict[str, Profile]:
    # Most columns show in their first rows that they are continuous, which spares a sort.
    heads = np.sort([column.values[: 2 * MOST_LEVELS] for column in columns], axis=1)
    varied = (np.diff(heads, axis=1) > 0).sum(axis=1) > MOST_LEVELS
    measured = (varied & (heads > np.floor(heads)).any(axis=1)).tolist()
    profiles = {
        column.name: _profile(column, is_measured, columns)
        for column, is_measured in zip(columns, measured, strict=True)
    }
    wholes: dict[str, list[str]] = defaultdict(list)
    for column in columns:
        for part in column.parts:
            wholes[part].append(column.name)
            profiles[column.name] = profiles[column.name]._replace(parts=column.parts)
    for part, names in wholes.items():
        reason = Reason(UNFIT, f"it is analysed as {listing(names, 4)}")
        profiles[part] = profiles[part]._replace(reason=reason)
    repeating = [c for c, is_measured in zip(columns, measured, strict=True) if not is_measured]
    groups = find_groups(columns, [c for c in repeating if c.name != weight])
    for column in groups:
        if column is groups[0]:
            profiles[column.name] = profiles[column.name]._replace(reason=A_SUBJECT)
        elif not column.labels or profiles[column.name].reason:  # a few texts make a category
            profiles[column.name] = profiles[column.name]._replace(reason=A_GROUP)
    if numbering := find_imputations(columns):
        profiles[numbering.name] = profiles[numbering.name]._replace(reason=IMPUTATIONS)
    return profiles


def _profile(column: Column, measured: bool, columns: Sequence[Column]) -> Profile:
    values = column.values
    missing = int(np.count_nonzero(np.isnan(values)))
    present = len(values) - missing
    reason = None
    if column.declared == DATE:
        reason = TIMES
    elif present < len(values) / 10:
        reason = Reason(UNFIT, f"{missing / len(values):.0%} of it is missing")
    if measured:
        return Profile(CONTINUOUS, (CONTINUOUS, ORDINAL), missing, reason)
    distinct = np.unique(values[~np.isnan(values)] if missing else values)
    levels = len(distinct)
    if levels < 2:
        kind = CATEGORY if column.labels else CONTINUOUS
        return Profile(kind, (kind,), missing, CONSTANT if levels else EMPTY, False)
    whole = bool((distinct == np.floor(distinct)).all())
    kinds: tuple[str, ...]
    if levels == 2:
        kind = BINARY
        kinds = (BINARY, CATEGORY) if column.strays else (BINARY,)
    elif column.declared == DATE and not column.labels:
        kind = CONTINUOUS
        kinds = (CONTINUOUS, CATEGORY) if levels <= MOST_LEVELS else (CONTINUOUS,)
    elif column.labels and column.declared in (None, DATE):
        kind = CATEGORY
        kinds = (CATEGORY,)
    else:
        few = whole and levels <= MOST_ORDINAL_LEVELS and present >= 2 * levels
        kind = column.declared or (ORDINAL if few else CONTINUOUS)
        kinds = (CONTINUOUS, ORDINAL)
        if levels <= MOST_LEVELS or kind == CATEGORY:
            kinds += (CATEGORY,)
    if column.declared == DATE:
        reason = TIMES
    elif kind == CATEGORY and levels > max(present / 2, 3):
        wordy = sum(" " in label for label in column.labels[:100]) > min(levels, 100) / 2
        reason = Reason(UNFIT, "it holds free text or names") if wordy else AN_ID
    elif kind == CATEGORY and levels > _USUAL_LEVELS:
        reason = Reason(UNFIT, f"it has {levels:,} different texts, too many for a category")
    elif whole and not column.labels and is_identifier(column, distinct, columns):
        reason = AN_ID
    return Profile(kind, kinds, missing, reason, kind != CATEGORY or levels <= MOST_LEVELS)
