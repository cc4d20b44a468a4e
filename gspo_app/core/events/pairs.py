"""Which columns seem to be the flag and the time of an event, and which value is the event."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.choices import Choices, select_variables
from gspo_app.core.data.table import Column, Table
from gspo_app.core.words import Words, split, vocabulary

_FEWEST_TIMES, _FEWEST_EVENTS, _MOST_LEVELS = 6, 5, 4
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
    expected = others.sum() * (share := is_last[flag.values == level].mean())
    is_spread = len(np.unique(time.values[others])) >= _FEWEST_TIMES
    is_clear = is_spread and share > _AT_THE_END and expected > 7 + 10 * is_last[others].sum()
    return float(level) if is_clear else None


def _longest_followed(flag: Column, time: Column) -> float:
    times = (time.values[flag.values == level] for level in _levels(flag))
    ends = [np.quantile(np.nan_to_num(own), [0.5, 0.9]).sum() for own in times]
    return float(_levels(flag)[np.argmax(ends)])


def _censored_value(flag: Column, time: Column) -> float:
    """A column called "censor" is coded both ways, so there the longer times decide."""
    levels, words = _levels(flag).tolist(), _words(flag)
    if (last := _level_at_the_end(flag, time)) is not None:
        return last
    no = (_level_called(flag, "no") or levels)[0]
    if _known("no_event").any_of(words):
        return float(max(level for level in levels if level != no))
    if _known("censor").any_of(words) or (levels[0] != 0 and len(levels) > 2):
        return _longest_followed(flag, time)
    return float(no)


def event_level(flag: Column, time: Column) -> str:
    """By the labels, or else by the values and the name. Of several events, the commonest."""
    levels = _levels(flag).tolist()
    censored = _level_called(flag, "no_event")
    if not censored and len(called := _level_called(flag, "event")) == 1:
        return flag.level_text(called[0])
    censored = censored or [_censored_value(flag, time)]
    events = [level for level in levels if level not in censored] or levels
    return flag.level_text(max(events, key=lambda level: (flag.values == level).sum()))


def _is_flag(column: Column) -> bool:
    if len(np.unique(column.values[:20])) > _MOST_LEVELS + 1:  # spares most columns a full sort
        return False
    counts = np.unique(column.values[~np.isnan(column.values)], return_counts=True)[1]
    return 2 <= len(counts) <= _MOST_LEVELS and counts.sum() - counts.max() >= _FEWEST_EVENTS


def _is_duration(column: Column) -> bool:
    if column.labels or not np.fmin.reduce(column.values) >= 0:
        return False
    levels = _levels(column)
    return len(levels) >= _FEWEST_TIMES and not 1900 <= levels[0] <= levels[-1] <= 2100


def _subject_of(column: Column) -> str:
    """What is left of a name without its words for a time or a status, as "os" of "os_months"."""
    general = [_known(meaning) for meaning in ("span", "unit", "units", "status", "filler")]
    rest = "".join(w for w in _words(column) if not any(w in own for own in general))
    for end in _known("span").entries + _known("status").entries:
        if len(end) > 3 and len(rest) > len(end):
            rest = rest.removesuffix(end).removeprefix(end)
    return rest


class _Flag(NamedTuple):
    column: Column
    subject: str
    is_event: bool
    is_status: bool
    is_censor: bool

    @classmethod
    def of(cls, column: Column) -> _Flag:
        words, subject = _words(column), _subject_of(column)
        is_event = _known("event").any_of([*words, subject]) or subject in _known("no_event")
        is_event = is_event or bool(column.labels and _level_called(column, "event"))
        is_status = any(len(e) > 3 and "".join(words).endswith(e) for e in _known("status").entries)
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
        if flag.is_status or (time.is_span and (flag.is_event or "to" in time.words)):
            return 5  # os_months and os_status
    if time.subject and time.is_span and flag.is_event and flag.subject.startswith(time.subject):
        return 4  # rtime and recur
    if flag.is_event or flag.is_censor or (flag.is_status and not flag.subject):
        is_length = _known("span").any_of(time.words) or _known("units").any_of(time.words)
        if _known("follow_up").any_of([*time.words, time.subject]) or (
            is_length and not time.subject
        ):
            return 2 if flag.is_censor else 3
    is_age = time.subject.endswith("age") and time.subject not in _known("no_age")
    is_date = len(time.words) == 1 and time.words[0] in _known("unit") and not flag.is_event
    is_timelike = is_age or (time.is_span and not is_date)
    return int(is_timelike and _level_at_the_end(flag.column, time.column) is not None)


def _pairs(columns: Sequence[Column]) -> list[EventPair]:
    """The clearest first, and of equals that whose times differ most. No column is in two."""
    flags = [_Flag.of(column) for column in columns if _is_flag(column)]
    flags = [f for f in flags if len(_levels(f.column)) == 2 or (f.is_status and not f.subject)]
    times = [_Time(c, _words(c), _subject_of(c)) for c in columns if flags and _is_duration(c)]
    ranked = []
    for flag, time in itertools.product(flags, times):
        if fit := _fit(flag, time):
            a, b = flag.column, time.column
            ranked.append((-fit, dependence_p(a.values, b.values, True, False), a.name, b.name))
    named = {column.name: column for column in columns}
    found: list[EventPair] = []
    for *_, flag_name, time_name in sorted(ranked):
        if not any(flag_name == own.flag or time_name == own.time for own in found):
            level = event_level(named[flag_name], named[time_name])
            found.append(EventPair(flag_name, time_name, level))
    return found


def suggested_events(table: Table, choices: Choices) -> list[EventPair]:
    """Among the chosen columns of which the user has said nothing else."""
    design = choices.rows
    if table.covariance is not None or design.is_timed or design.between:
        return []
    taken = {*choices.event_columns, *choices.items, *design.no_role}
    variables = select_variables(table, choices)[0]
    return _pairs([own.column for own in variables if own.column.name not in taken])
