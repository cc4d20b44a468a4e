"""A hidden cause in words."""

from __future__ import annotations

import numpy as np

from gspo_app.core.errors import count, listing, names_text
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.hidden.clues import Clues

OTHER_READING = "other reading"


def claim(cause: HiddenCause, most_named: int = 3) -> str:
    members = names_text(cause.members, most_named)
    if cause.is_group:
        return f"{members} seem to measure one thing."
    if cause.is_finding:
        return f"Something unmeasured seems to affect {members}."
    return f"Something unmeasured may affect {members}."


def standing(cause: HiddenCause) -> str:
    """In a word or two, as for a link."""
    if cause.share is None:
        return "not graded"
    return f"{cause.share:.0%} of the votes" if cause.is_finding else OTHER_READING


def evidence(cause: HiddenCause) -> str:
    if cause.share is None:
        return "The votes of this run did not grade it."
    votes = f"{cause.share:.0%} of the votes give it much the same members"
    if cause.gain is None:
        return (
            "The data cannot tell it from direct links among its members. So those links stay in "
            "the findings, and this is only the other reading."
        )
    if not cause.is_finding:
        return f"Only {votes}. So the links among them stay, and this is only the other reading."
    reason = "It explains the data clearly better than direct links do"
    if cause.is_group:
        reason = "Their names or their response scale mark them as items"
    return f"{reason}, and {votes}. The links that it explains are no findings."


def clue_sentences(clues: Clues) -> list[str]:
    sentences = []
    if clues.levels is not None:
        low, high = (int(np.count_nonzero(clues.levels == level)) for level in (0, 1))
        sizes = f"{low:,} and {count(high, 'row')}"
        sentences.append(f"Its scores fall into two groups, of {sizes}, as with a batch effect.")
    if clues.follows_rows:
        sentences.append("Its scores follow the order of the rows.")
    if clues.columns:
        verb = "was" if len(clues.columns) == 1 else "were"
        sentences.append(f"It goes with {listing(clues.columns, 3)}, which {verb} left out.")
    return sentences


def _signed(correlation: float) -> str:
    return f"{correlation:+.2f}".replace("-", "−")


def member_rows(cause: HiddenCause) -> list[tuple[str, str]]:
    """Each member with its loading, if it has one."""
    if not cause.loadings:
        return [(name, "") for name in cause.members]
    return list(zip(cause.members, map(_signed, cause.loadings), strict=True))


def related_rows(cause: HiddenCause) -> list[tuple[str, str]]:
    """Each other cause that it goes with, and their correlation."""
    return [(name, _signed(size)) for name, size in cause.related]
