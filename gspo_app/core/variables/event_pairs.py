"""Which columns seem to be the flag and the time of an event, and which value is the event."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import Column
from gspo_app.core.data.table import Table
from gspo_app.core.variables.definitions.record import Definitions
from gspo_app.core.words import Words, split, vocabulary

_FEWEST_TIMES = 6
_FEWEST_EVENTS = 5
_MOST_LEVELS = 4
_SLIPS = 0.03  # of the rows
_AT_THE_END = 0.3  # the share of the censored whose follow-up ends together at a study's end


class EventPair(NamedTuple):
    flag: str
    time: str
    level: str

    @property
    def reason(self) -> str:
        return (
            f"'{self.time}' seems to be the time until '{self.flag}' is {self.level}, or until "
            "follow-up ended (censoring)."
        )


def _known(meaning: str) -> Words:
    return vocabulary("events")[meaning]


def _words(column: Column) -> list[str]:
    return [word for word in split(column.name) if not word.isdecimal()]


def _levels(column: Column) -> np.ndarray:
    return np.unique(column.values[~np.isnan(column.values)])


def _level_called(flag: Column, meaning: str) -> list[float]:
    return [v for v in _levels(flag).tolist() if _known(meaning).any_of(split(flag.level_text(v)))]


def _level_at_the_end(flag: Column, time: Column) -> float | None:
    """Those who are still followed when a study ends share its last time, and are censored."""
    is_last = time.values == np.fmax.reduce(time.values)
    levels, counts = np.unique(flag.values[is_last & ~np.isnan(flag.values)], return_counts=True)
    if not len(levels) or counts.max() < 0.97 * counts.sum():
        return None
    level = levels[counts.argmax()]
    others = ~np.isnan(flag.values) & (flag.values != level)
    share = is_last[flag.values == level].mean()
    expected = others.sum() * share
    is_spread = len(np.unique(time.values[others])) >= _FEWEST_TIMES
    is_clear = is_spread and share > _AT_THE_END and expected > 7 + 10 * is_last[others].sum()
    return float(level) if is_clear else None


def _longest_followed(flag: Column, time: Column) -> float:
    times = (time.values[flag.values == level] for level in _levels(flag))
    ends = [np.quantile(np.nan_to_num(durations), [0.5, 0.9]).sum() for durations in times]
    return float(_levels(flag)[np.argmax(ends)])


def _censored_value(flag: Column, time: Column) -> float:
    """A column called "censor" is coded both ways, so there the longer times decide."""
    levels = _levels(flag).tolist()
    words = _words(flag)
    if (last := _level_at_the_end(flag, time)) is not None:
        return last
    no = (_level_called(flag, "no") or levels)[0]
    if _known("no_event").any_of(words) or _known("free").any_of(words[-1:]):
        return float(max(level for level in levels if level != no))
    has_own_words = bool(flag.labels) and not _level_called(flag, "no")
    if _known("censor").any_of(words) or has_own_words or (levels[0] != 0 and len(levels) > 2):
        return _longest_followed(flag, time)
    return float(no)


def event_level(flag: Column, time: Column) -> str:
    """By the labels, or else by the values and the name. Of several events, the commonest."""
    levels = _levels(flag).tolist()
    censored = _level_called(flag, "no_event") + _level_called(flag, "free")
    if not censored and len(called := _level_called(flag, "event")) == 1:
        return flag.level_text(called[0])
    censored = censored or [_censored_value(flag, time)]
    events = [level for level in levels if level not in censored] or levels
    return flag.level_text(max(events, key=lambda level: (flag.values == level).sum()))


def _is_flag(column: Column) -> bool:
    first = set(itertools.filterfalse(math.isnan, column.values[:20].tolist()))
    if len(first) > _MOST_LEVELS:  # spares most columns a full sort
        return False
    counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)[1]
    return 2 <= len(counts) <= _MOST_LEVELS and counts.sum() - counts.max() >= _FEWEST_EVENTS


def _is_duration(column: Column) -> bool:
    """A few negative ones are slips, which are named when the pair is accepted."""
    if column.labels or (column.values < 0).mean() > _SLIPS:
        return False
    levels = _levels(column)
    return len(levels) >= _FEWEST_TIMES and not 1900 <= levels[0] <= levels[-1] <= 2100


def _subject_of(column: Column) -> str:
    """What is left of a name without its words for a time or a status, as "os" of "os_months"."""
    general = [_known(meaning) for meaning in ("span", "unit", "units", "status", "filler")]
    subject = "".join(w for w in _words(column) if not any(w in words for words in general))
    for end in _known("span").entries + _known("status").entries:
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
        words = _words(column)
        subject = _subject_of(column)
        is_event = _known("event").any_of([*words, subject]) or subject in _known("no_event")
        is_event = is_event or bool(column.labels and _level_called(column, "event"))
        is_status = any(len(e) > 3 and "".join(words).endswith(e) for e in _known("status").entries)
        if column.labels and not any(_level_called(column, m) for m in ("no_event", "no", "free")):
            is_status = is_status and is_event  # a status of "good" or "bad" is no event
        return cls(column, subject, is_event, is_status, _known("censor").any_of(words))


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
        is_endpoint = len(flag.subject) <= 4 or flag.subject in _known("follow_up")
        is_endpoint = is_endpoint or flag.is_event or "time" in time.words
        is_time_to_event = time.is_span and (flag.is_event or "to" in time.words)
        if (flag.is_status and is_endpoint) or is_time_to_event:
            return 5  # os_months and os_status, but not smoking_years and smoking_status
    if time.subject and time.is_span and flag.is_event and flag.subject.startswith(time.subject):
        return 4  # rtime and recur
    if flag.is_event or flag.is_censor or (flag.is_status and not flag.subject):
        is_length = _known("span").any_of(time.words) or _known("units").any_of(time.words)
        is_follow_up = _known("follow_up").any_of([*time.words, time.subject])
        if is_follow_up or (is_length and not time.subject):
            return 2 if flag.is_censor else 3
    is_age = time.subject.endswith("age") and time.subject not in _known("no_age")
    is_date = len(time.words) == 1 and time.words[0] in _known("unit") and not flag.is_event
    is_timelike = is_age or (time.is_span and not is_date)
    return int(is_timelike and _level_at_the_end(flag.column, time.column) is not None)


def _may_flag(flag: _Flag) -> bool:
    """A plain status may name several events. Another flag has two values, and perhaps a code."""
    values = flag.column.values[~np.isnan(flag.column.values)]
    counts = np.sort(np.unique(values, return_counts=True)[1])
    return (flag.is_status and not flag.subject) or counts[:-2].sum() <= _SLIPS * len(values)


def lacks_censored_times(events: np.ndarray, times: np.ndarray) -> bool:
    """As "days to death" does, if it is blank for all who lived."""
    others = events == 0
    return bool(others.sum() >= _FEWEST_EVENTS and np.isnan(times[others]).mean() > 0.9)


def _ranked_pairs(columns: Sequence[Column], derived: Collection[str]) -> list[tuple[str, str]]:
    """The clearest first. Death goes before death_30d, and a source before its copy."""
    flags = list(filter(_may_flag, map(_Flag.of, filter(_is_flag, columns))))
    times = [_Time(c, _words(c), _subject_of(c)) for c in columns if flags and _is_duration(c)]
    ranked = []
    for flag, time in itertools.product(flags, times):
        a, b = flag.column, time.column
        if not (fit := _fit(flag, time)):
            continue
        if any(lacks_censored_times((a.values != level) * 1.0, b.values) for level in _levels(a)):
            continue
        has_horizon = any(map(str.isdecimal, set(split(a.name)) - set(split(b.name))))
        p_value = dependence_p(a.values, b.values, True, False)
        copies = (a.name in derived) + (b.name in derived)
        ranked.append((has_horizon, -fit, copies, p_value, a.name, b.name))
    return [entry[-2:] for entry in sorted(ranked)]


def find_event_pairs(
    table: Table, choices: Choices, columns: Sequence[Column], definitions: Definitions
) -> list[EventPair]:
    """Among the chosen columns of which the user has said nothing else. None is in two pairs."""
    design = choices.rows
    if table.covariance is not None or design.is_timed or design.between:
        return []
    original = definitions.original
    taken = set(map(original, {*choices.event_columns, *choices.items, *design.no_role}))
    pairs = []
    for flag, time in _ranked_pairs(columns, definitions.of):
        if taken.isdisjoint([original(flag), original(time)]):
            taken |= {original(flag), original(time)}
            pairs.append(EventPair(flag, time, event_level(table.column(flag), table.column(time))))
    return pairs
