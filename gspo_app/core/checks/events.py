"""What was assumed in reading a time to an event."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.checks.look import Look
from gspo_app.core.errors import EVENT_IS, Notice, Remedy, count, names_text
from gspo_app.core.variables.follow_up import INTERVALS_ADVICE, FollowUp, intervals_text


def _guess(look: Look, follow_up: FollowUp) -> Notice:
    flag = look.table.column(follow_up.flag)
    values, sizes = np.unique(flag.values[~np.isnan(flag.values)], return_counts=True)
    levels = [
        f"{flag.level_text(value)} ({count(size, 'row')})"
        for value, size in zip(values.tolist(), sizes.tolist(), strict=True)
    ]
    text = (
        f"'{flag.name}' has the values {names_text(levels, 12)}. That {follow_up.level} marks the "
        f"event is a guess: it may be {names_text(follow_up.rivals[0], joined_by='or')}."
    )
    if len(levels) > 2:
        text += " Any other event, such as a competing one, counts as censoring."
    remedies = tuple(
        Remedy(EVENT_IS, ((flag.name, follow_up.duration.time, *choice),))
        for choice in (*follow_up.rivals, follow_up.levels)
    )
    return Notice(text, (flag.name,), True, "Which value is the event?", remedies)


def _length(follow_up: FollowUp, is_stated: bool) -> Notice:
    duration = follow_up.duration
    text = f"The follow-up of '{follow_up.flag}' is the {duration}."
    if not duration.entry:
        text = f"The follow-up of '{follow_up.flag}' is {duration}, whichever applies to a row."
    elif not duration.is_in_days:
        text += " That is the time in the study, since cases enter it late (delayed entry)."
    advice = ""
    if duration.entry and not is_stated:
        advice = "If it starts elsewhere, say so under Data → Rows (--entry)."
    if duration.backward:
        text += f" It is missing in {count(duration.backward, 'row')}, where it would be negative."
    return Notice(text, warning=bool(duration.backward), advice=advice)


def assumed(look: Look) -> Iterator[Notice]:
    for event in look.variables.follow_ups.values():
        if event.rivals:
            yield _guess(look, event)
        if event.is_in_intervals:
            yield Notice(intervals_text(event), warning=True, advice=INTERVALS_ADVICE)
        elif event.duration.entry or event.duration.other_time:
            yield _length(event, bool(look.choices.entry))
