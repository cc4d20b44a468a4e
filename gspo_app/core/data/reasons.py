"""Why a column is left out. Code goes by the kind of a reason, and only people read its text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from gspo_app.core.errors import Notice, listing

BOOKKEEPING = "bookkeeping"  # it only numbers the rows or their groups
UNFIT = "unfit"  # as it stands, it is no variable
DEFINED = "defined"  # a definition ties it to variables that are searched
CROWDED_OUT = "crowded out"  # it cannot be searched beside the others, but it has effects
UNCHANGING = "unchanging"  # it differs between subjects only


class Reason(NamedTuple):
    kind: str
    text: str  # the end of a sentence

    def __str__(self) -> str:
        return self.text


A_SUBJECT = Reason(
    BOOKKEEPING, "it looks like the identifier of a subject or group with several rows"
)
A_GROUP = Reason(BOOKKEEPING, "it looks like the codes of groups, such as schools or litters")
AN_ID = Reason(BOOKKEEPING, "it looks like an identifier or a row number")
IMPUTATIONS = Reason(BOOKKEEPING, "it numbers stacked imputations")
CONSTANT = Reason(UNFIT, "it is constant")
EMPTY = Reason(UNFIT, "it is empty")
TIMES = Reason(UNFIT, "it holds dates or times")


def left_out_notices(reasons: Mapping[str, Reason]) -> list[Notice]:
    """One notice for each reason, with all the columns that it holds for."""
    groups: dict[Reason, list[str]] = defaultdict(list)
    for name, reason in reasons.items():
        groups[reason].append(name)
    notices = []
    for reason, names in groups.items():
        each = "for each, " if len(names) > 1 else ""
        notices.append(Notice(f"Left out {listing(names, 40)}: {each}{reason}.", tuple(names)))
    return notices
