"""Which value of a flag marks the event, and whether that is more than a guess."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core.data.column import Column, distinct_values
from gspo_app.core.variables.event_words import name_words, words_for
from gspo_app.core.variables.follow_up import Levels
from gspo_app.core.words import split

FEWEST_TIMES = 6
_AT_THE_END = 0.3  # the share of the censored whose follow-up ends together at a study's end
_RARE = 0.03  # under this share of the rows, a further value is a code and no second event


def level_at_the_end(flag: Column, time: Column) -> float | None:
    """Those who are still followed when a study ends share its last time, and are censored."""
    is_last = time.values == np.fmax.reduce(time.values)
    levels, counts = np.unique(flag.values[is_last & ~np.isnan(flag.values)], return_counts=True)
    if not len(levels) or counts.max() < 0.97 * counts.sum():
        return None
    level = levels[counts.argmax()]
    others = ~np.isnan(flag.values) & (flag.values != level)
    share = is_last[flag.values == level].mean()
    expected = others.sum() * share
    is_spread = len(np.unique(time.values[others])) >= FEWEST_TIMES
    is_clear = is_spread and share > _AT_THE_END and expected > 7 + 10 * is_last[others].sum()
    return float(level) if is_clear else None


def _longest_followed(flag: Column, time: Column) -> float:
    times = (time.values[flag.values == level] for level in distinct_values(flag))
    ends = [np.quantile(np.nan_to_num(durations), [0.5, 0.9]).sum() for durations in times]
    return float(distinct_values(flag)[np.argmax(ends)])


def _censored_value(flag: Column, time: Column) -> tuple[float, bool]:
    """And whether that is sure. A column called "censor" is coded both ways."""
    levels = distinct_values(flag).tolist()
    words = name_words(flag)
    if (last := level_at_the_end(flag, time)) is not None:
        return last, True
    no = (labels_called(flag, "no") or levels)[0]
    is_yes_or_no = bool(labels_called(flag, "no")) or (not flag.labels and levels[0] == 0)
    if words_for("no_event").any_of(words) or words_for("free").any_of(words[-1:]):
        return float(max(level for level in levels if level != no)), is_yes_or_no
    has_own_words = bool(flag.labels) and not labels_called(flag, "no")
    if words_for("censor").any_of(words) or has_own_words or (levels[0] != 0 and len(levels) > 2):
        return _longest_followed(flag, time), False
    return float(no), is_yes_or_no


def _spelled_out(flag: Column) -> Column:
    """Only side by side are A and D alive and dead."""
    words = {"a": "alive", "d": "dead"}
    if sorted(label.lower() for label in flag.labels) != sorted(words):
        return flag
    return replace(flag, labels=tuple(words[label.lower()] for label in flag.labels))


def labels_called(flag: Column, meaning: str) -> list[float]:
    """The values whose label has a word of this meaning."""
    if not flag.labels:
        return []
    flag = _spelled_out(flag)
    levels = distinct_values(flag).tolist()
    return [level for level in levels if words_for(meaning).any_of(split(flag.level_text(level)))]


def event_levels(flag: Column, time: Column) -> tuple[Levels, tuple[Levels, ...]]:
    """The values that mark the event; and if they are a guess, what else may be meant.

    They go by the labels, or else by the times and the name. Deaths of any cause are one event.
    Of several other events, the commonest is taken.
    """
    levels = distinct_values(flag).tolist()
    sizes = {level: int((flag.values == level).sum()) for level in levels}
    censored = labels_called(flag, "no_event") + labels_called(flag, "free")
    is_sure = True
    if not censored and len(called := labels_called(flag, "event")) == 1:
        return (flag.level_text(called[0]),), ()
    if not censored:
        value, is_sure = _censored_value(flag, time)
        censored = [value]
    events = [level for level in levels if level not in censored] or levels
    chosen = [max(events, key=sizes.__getitem__)]
    if chosen[0] in (deaths := labels_called(flag, "death")):
        chosen = [level for level in events if level in deaths]
    others = [v for v in events if v not in chosen and sizes[v] > _RARE * sum(sizes.values())]
    rivals = [[level] for level in (others if is_sure else others + censored)]
    if others:
        rivals.append(sorted(chosen + others))
    first, *rest = (tuple(map(flag.level_text, values)) for values in (chosen, *rivals))
    return first, tuple(rest)
