"""Which columns seem to be the flag and the time of an event."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import Column, distinct_values
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError
from gspo_app.core.variables.definitions.record import Definitions
from gspo_app.core.variables.durations import SLIPS, blank_rows, holds_dates, read_duration
from gspo_app.core.variables.event_levels import (
    FEWEST_TIMES,
    event_levels,
    labels_called,
    level_at_the_end,
)
from gspo_app.core.variables.event_words import is_named, name_words, words_for
from gspo_app.core.variables.follow_up import Duration, Levels
from gspo_app.core.words import split

_FEWEST_EVENTS = 5
_MOST_LEVELS = 4  # of a flag in numbers
_MOST_LABELS = 6


class EventPair(NamedTuple):
    flag: str
    time: str
    levels: Levels
    is_guess: bool  # that those values mark the event
    reason: str

    @property
    def as_stated(self) -> tuple[str, ...]:
        """As `Choices.events` takes it. A guess is not stated, so that a notice still asks."""
        return (self.time,) if self.is_guess else (self.time, *self.levels)


def _pair(flag: Column, duration: Duration) -> EventPair:
    levels, rivals = event_levels(flag, Column(duration.time, duration.values))
    ends = " or ".join(f"'{name}'" for name in (duration.time, duration.other_time) if name)
    until = f"until '{flag.name}' is {' or '.join(levels)}, or until follow-up ended (censoring)."
    reason = f"{ends} seems to be the time {until}"
    if duration.entry:
        reason = f"From '{duration.entry}' to {ends} seems to be the time {until}"
    if rivals:
        reason += " Which value marks the event is a guess."
    return EventPair(flag.name, duration.time, levels, bool(rivals), reason)


def _is_flag(column: Column) -> bool:
    first = set(itertools.filterfalse(math.isnan, column.values[:20].tolist()))
    most = _MOST_LABELS if column.labels else _MOST_LEVELS
    if len(first) > most:  # spares most columns a full sort
        return False
    counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)[1]
    return 2 <= len(counts) <= most and counts.sum() - counts.max() >= _FEWEST_EVENTS


def _is_duration(column: Column) -> bool:
    """A few negative ones are slips, which are named when the pair is accepted."""
    if holds_dates(column):
        return is_named(column, "last_seen", "exit", "event")
    if column.labels or (column.values < 0).mean() > SLIPS:
        return False
    levels = distinct_values(column)
    return len(levels) >= FEWEST_TIMES and not 1900 <= levels[0] <= levels[-1] <= 2100


def _subject_of(column: Column) -> str:
    """What is left of a name without its words for a time or a status, as "os" of "os_months"."""
    general = [words_for(meaning) for meaning in ("span", "unit", "units", "status", "filler")]
    subject = "".join(w for w in name_words(column) if not any(w in words for words in general))
    for end in words_for("span").entries + words_for("status").entries:
        if len(end) > 3 and len(subject) > len(end):
            subject = subject.removesuffix(end).removeprefix(end)
    return subject


class _Flag(NamedTuple):
    column: Column
    subject: str
    is_event: bool
    is_status: bool
    is_censor: bool

    @classmethod
    def of(cls, column: Column) -> _Flag:
        words = name_words(column)
        subject = _subject_of(column)
        is_event = words_for("event").any_of([*words, subject]) or subject in words_for("no_event")
        is_event = is_event or bool(labels_called(column, "event"))
        is_status = any(
            len(e) > 3 and "".join(words).endswith(e) for e in words_for("status").entries
        )
        if column.labels and not any(labels_called(column, m) for m in ("no_event", "no", "free")):
            is_status = is_status and is_event  # a status of "good" or "bad" is no event
        return cls(column, subject, is_event, is_status, words_for("censor").any_of(words))

    @property
    def ends_any_time(self) -> bool:
        """Is it a flag by its own name, whatever its time is called?"""
        return self.is_event or self.is_censor or (self.is_status and not self.subject)


class _Time(NamedTuple):
    column: Column
    words: list[str]
    subject: str

    @property
    def is_span(self) -> bool:
        return self.subject != "".join(self.words)


def _fit(flag: _Flag, time: _Time) -> int:
    """How clearly the two belong together. It is 0 if they do not."""
    if time.subject and time.subject == flag.subject:
        is_endpoint = len(flag.subject) <= 4 or flag.subject in words_for("follow_up")
        is_endpoint = is_endpoint or flag.is_event or "time" in time.words
        is_time_to_event = time.is_span and (flag.is_event or "to" in time.words)
        if (flag.is_status and is_endpoint) or is_time_to_event:
            return 5  # os_months and os_status, but not smoking_years and smoking_status
    if time.subject and time.is_span and flag.is_event and flag.subject.startswith(time.subject):
        return 4  # rtime and recur
    if flag.ends_any_time:
        is_length = words_for("span").any_of(time.words) or words_for("units").any_of(time.words)
        is_follow_up = words_for("follow_up").any_of([*time.words, time.subject])
        if is_follow_up or (is_length and not time.subject):
            return 2 if flag.is_censor else 3
    is_age = time.subject.endswith("age") and time.subject not in words_for("no_age")
    is_date = len(time.words) == 1 and time.words[0] in words_for("unit") and not flag.is_event
    is_timelike = is_age or (time.is_span and not is_date)
    return int(is_timelike and level_at_the_end(flag.column, time.column) is not None)


def _may_flag(flag: _Flag) -> bool:
    """A status may name several events. Another flag has two values, and perhaps a code."""
    values = flag.column.values[~np.isnan(flag.column.values)]
    counts = np.sort(np.unique(values, return_counts=True)[1])
    is_in_words = labels_called(flag.column, "event") and labels_called(flag.column, "no_event")
    if is_in_words or (flag.is_status and not flag.subject):
        return True
    return bool(counts[:-2].sum() <= SLIPS * len(values))


def _fit_of_ends(flag: _Flag, time: _Time, duration: Duration) -> int:
    """As `_fit`, where further columns complete the time."""
    if not flag.ends_any_time or not (duration.entry or duration.other_time):
        return 0
    fit = 4 if flag.subject and flag.subject in time.words else 3
    return fit - 2 if duration.is_in_days else fit  # the file's own length of follow-up goes first


def _duration(table: Table, flag: Column, time: Column, entry: str | None) -> Duration | None:
    """None unless all values of the flag have times, and most rows if those are dates."""
    try:
        duration = read_duration(table, flag, time, entry)
    except InputError:
        return None
    if blank_rows(flag, Column(time.name, duration.values)).any():
        return None
    return None if duration.is_in_days and np.isnan(duration.values).mean() > 0.2 else duration


def _ranked_pairs(
    table: Table, columns: Sequence[Column], derived: Collection[str], entry: str | None
) -> list[tuple[Column, Duration]]:
    """The clearest first. Death goes before death_30d, and a source before its copy."""
    flags = list(filter(_may_flag, map(_Flag.of, filter(_is_flag, columns))))
    times = [_Time(c, name_words(c), _subject_of(c)) for c in columns if flags and _is_duration(c)]
    ranked = {}
    for flag, time in itertools.product(flags, times):
        a, b = flag.column, time.column
        fit = 0 if holds_dates(b) else _fit(flag, time)
        if not fit and not (flag.ends_any_time and is_named(b, "last_seen", "exit", "event")):
            continue
        if a is b or (duration := _duration(table, a, b, entry)) is None:
            continue
        if not (fit := max(fit, _fit_of_ends(flag, time, duration))):
            continue
        has_horizon = any(map(str.isdecimal, set(split(a.name)) - set(split(b.name))))
        p_value = dependence_p(a.values, duration.values, True, False)
        copies = (a.name in derived) + (b.name in derived)
        ranked[has_horizon, -fit, copies, p_value, a.name, b.name] = a, duration
    return [ranked[key] for key in sorted(ranked)]


def find_event_pairs(
    table: Table, choices: Choices, columns: Sequence[Column], definitions: Definitions
) -> list[EventPair]:
    """Among the dates and the chosen `columns` of which the user has said nothing else.

    No flag and no time is in two pairs.
    """
    design = choices.rows
    if table.covariance is not None or design.is_timed or design.between:
        return []
    original = definitions.original
    taken = set(map(original, {*choices.event_columns, *choices.items, *design.no_role}))
    dates = [c for c in table.columns if holds_dates(c) and c.name not in choices.included]
    pairs = []
    for flag, duration in _ranked_pairs(table, [*columns, *dates], definitions.of, choices.entry):
        names = original(flag.name), original(duration.time)
        if taken.isdisjoint(names):
            taken.update(names)
            pairs.append(_pair(flag, duration))
    return pairs
