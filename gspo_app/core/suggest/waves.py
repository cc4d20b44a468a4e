"""Which columns are one measurement at several times: x_pre and x_post, bmi_t1, wage1980."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.variables.latents.clues import answer_range
from gspo_app.core.words import split, vocabulary

# The scales on which a name can give a time. Times on two scales cannot be compared.
STUDY = "study"
WAVE = "wave"
YEAR = "year"
NUMBER = "number"
_PHASES = {"before": "Before", "during": "During", "after": "After", "follow_up": "Follow-up"}
_MINUTES = {"minute": 1, "hour": 60, "day": 1440, "week": 10_080, "month": 43_830, "year": 525_960}
_ROWS = 2000
_MOST_BARE = 8
_LONGEST_SCALE = 7
_DISCHARGE = (3, 3 * _MINUTES["week"] + 1)  # after the first days, and before the first month
_ALIKE = 0.5  # the correlation of two waves that speaks for one measure by itself
_NEAR = 1.5  # the shift of a mean from wave to wave, in standard deviations
_FAR = 4.0
_SHORT_YEARS = range(40, 100)


class Moment(NamedTuple):
    scale: str
    when: tuple[float, float]  # a phase, then a number within it
    title: str
    stem: str  # the name without its time
    is_plain: bool = True  # else it counts only if its stem occurs at another time too
    is_borne_out: bool = True  # the values of its stem's columns look like one measure

    @property
    def is_baseline(self) -> bool:
        return self.when[0] == 0


def _numbered(words: list[str], of_people: bool) -> Iterator[Moment]:
    known = vocabulary("order")
    for k, word in reversed(list(enumerate(words))):
        if not word.isdecimal() or len(word) > 4:
            continue
        number = int(word)
        for side in (k - 1, k + 1):
            mark = words[side] if 0 <= side < len(words) else ""
            other_words = [other for j, other in enumerate(words) if j not in (k, side)]
            stem = " ".join(
                other for other in other_words if other not in known["after"] and other != "op"
            )
            letter_may_mark_time = other_words and (of_people or mark in "tw")
            if number >= 1900 or (len(mark) == 1 and not letter_may_mark_time):
                continue
            if side < k and mark in known["wave"]:
                yield Moment(
                    WAVE, (min(number, 2), number), f"Wave {number}", stem, mark not in "vr"
                )
            if side < k and mark in known["follow_up"]:
                yield Moment(STUDY, (4, number), f"Follow-up {number}", stem)
            for unit, minutes in _MINUTES.items():
                if mark in known[unit] and not known["ago"].any_of(other_words):
                    is_plain = known["after"].any_of(other_words) or (side < k and len(mark) > 2)
                    when = (3, number * minutes) if number else (0, 0)
                    yield Moment(STUDY, when, f"{unit.title()} {number}", stem, is_plain)


def _phased(words: list[str]) -> Iterator[Moment]:
    known = vocabulary("order")
    if known["discharge"].any_of(words):
        stem = " ".join(word for word in words if word not in known["discharge"])
        yield Moment(STUDY, _DISCHARGE, "Discharge", stem, False)
    for rank, (phase, title) in zip((0, 1, 2, 4), _PHASES.items(), strict=True):
        for k, word in enumerate(words):
            other_words = [
                other for j, other in enumerate(words) if j != k and other not in ("op", "up")
            ]
            if word in known[phase] and not any(map(str.isdecimal, words[k + 1 : k + 2])):
                is_plain = word.startswith(("pre", "post", "intra", "basel", "follow"))
                is_plain = is_plain and "code" not in other_words
                yield Moment(STUDY, (rank, 0), title, " ".join(other_words), is_plain)
    for rank, phase, mark in ((0, "before", "pre"), (2, "after", "post"), (0, "before", "base")):
        whole = " ".join(words)
        if (stem := whole.removeprefix(mark).removesuffix(mark)) != whole:
            yield Moment(STUDY, (rank, 0), _PHASES[phase], stem.strip(), False)


def _bare(words: list[str]) -> Iterator[Moment]:
    for k, word in reversed(list(enumerate(words))):
        if word.isdecimal() and len(word) <= 4:
            number = int(word)
            stem = " ".join(words[:k] + words[k + 1 :])
            if 1900 <= number <= 2100:
                yield Moment(YEAR, (2, number), word, stem)
            else:
                title = f"Year ’{word}" if number in _SHORT_YEARS else f"Wave {word}"
                yield Moment(NUMBER, (min(number, 2), number), title, stem, False)


def read_moment(name: str, of_people: bool) -> Moment | None:
    if re.search(r"(?<![a-zA-Z])[tT]-[0-9]", name):  # it may count backward
        return None
    words = split(name)
    return next(itertools.chain(_numbered(words, of_people), _phased(words), _bare(words)), None)


def _side_by_side(columns: Sequence[Column], fewest_rows: int) -> np.ndarray | None:
    """Their complete rows on one scale. None if those are too few, or a column is constant."""
    values = np.array([column.values[:_ROWS] for column in columns])
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < fewest_rows or not (np.ptp(values, axis=1) > 0).all():
        return None
    return np.asarray(values / np.abs(values).max())


def _look_repeated(stem: str, columns: list[Column], numbers: list[float], of_people: bool) -> bool:
    """For bare numbers. Items have few levels, and sensors do not measure people."""
    known = vocabulary("order")
    words = stem.split()
    if not words or known["item"].any_of(words) or known["ago"].any_of(words):
        return False
    are_years = min(numbers) in _SHORT_YEARS and max(numbers) < 140
    is_yearly = are_years and len(numbers) > 2 and np.ptp(np.diff(numbers)) == 0 and len(stem) > 1
    if not is_yearly and len(columns) > _MOST_BARE:
        return False
    if not is_yearly and not of_people and not known["measure"].any_of(words):
        return False
    if (values := _side_by_side(columns, 10)) is None:
        return False
    deviations = values.std(axis=1)
    if deviations.max() > 4 * deviations.min() or (min(numbers) > 2 and len(stem) < 2):
        return False
    if len(np.unique(values)) <= _LONGEST_SCALE and not are_years and min(numbers) > 0:
        return False
    r = np.corrcoef(values)
    near = np.diag(r, 1)
    if len(stem) < 2:  # a single letter needs the mark of time: the nearer, the more alike
        return len(r) > 2 and near.min() > 0.7 and bool((np.diag(r, 2) < near[1:]).all())
    if len(r) > 2 and min(numbers) == 1 and not known["measure"].any_of(words):
        if all(map(answer_range, columns)):
            return False
        far = r[np.triu_indices(len(r), 2)]  # a scale's items are as alike, however far apart
        if near.mean() - far.mean() < 1.5 / math.sqrt(values.shape[1]):
            return False
    return bool(near.mean() > 0.2)


def _are_one_measure(columns: list[Column], numbers: list[float], scale: str) -> bool:
    """Do the values bear out the names? A word for a time needs less of them than a number does."""
    if (values := _side_by_side(columns, 10)) is None:
        return scale != NUMBER
    link = np.median(np.diag(np.corrcoef(values), 1))
    deviations = values.std(axis=1)
    spreads = np.maximum(deviations[1:], deviations[:-1])
    shift = np.median(np.abs(np.diff(values.mean(axis=1))) / spreads)
    if scale != NUMBER:
        is_linked = link > 2 / math.sqrt(values.shape[1])
        return bool(is_linked or shift < _NEAR)
    counts_waves = min(numbers) <= 1 or min(numbers) in _SHORT_YEARS
    return bool(shift < _FAR if link > _ALIKE else shift < _NEAR and counts_waves)


def _on_one_scale(moments: dict[Column, Moment], columns: Sequence[Column]) -> None:
    """x_baseline and x_t2 are on one scale; and beside x_post, a plain x is the baseline."""
    waves = {m.stem: m.scale for m in moments.values() if m.scale in (WAVE, NUMBER)}
    later = {m.stem for m in moments.values() if m.scale == STUDY and m.when[0] in (2, 4)}
    later |= {m.stem for m in moments.values() if m.when == _DISCHARGE}
    later -= {m.stem for m in moments.values() if m.is_baseline}
    for column in columns:
        moment = moments.get(column)
        stem = " ".join(split(column.name))
        if moment is None and stem in later:
            moments[column] = Moment(STUDY, (0, 0), _PHASES["before"], stem, False)
        elif (
            moment
            and moment.scale == STUDY
            and moment.stem in waves
            and moment.when in ((0, 0), (4, 0))
        ):
            when = (0, -1) if moment.is_baseline else (4, math.inf)
            moments[column] = moment._replace(scale=waves[moment.stem], when=when)


def _past_the_century(moments: dict[Column, Moment]) -> None:
    """Beside wage98, wage01 is of a later year."""
    bare = {column: moment for column, moment in moments.items() if moment.scale == NUMBER}
    late = {moment.stem for moment in bare.values() if 90 <= moment.when[1] < 100}
    for column, moment in bare.items():
        if (
            moment.stem in late
            and moment.when[1] < 40
            and re.search(r"(?<!\d)\d\d(?!\d)", column.name)
        ):
            year = moment.when[1]
            moments[column] = moment._replace(when=(2, 100 + year), title=f"Year ’{year:02.0f}")


def _follows_on(earlier: list[Column], later: list[Column]) -> bool:
    """Does the second run of waves begin where the first ends, as years after an event do?

    Of two measures at the same waves, those of one wave are the most alike.
    """
    values = _side_by_side([*earlier, *later], 30)
    if min(len(earlier), len(later)) < 3 or values is None:
        return False
    links = np.corrcoef(values)[: len(earlier), len(earlier) :]
    return bool(links[-1, 0] > max(0.3, np.diag(links).max()))


def _in_sequence(group: dict[Column, Moment]) -> dict[Column, Moment]:
    """Bare numbers may start again for another stem."""
    runs: dict[str, list[Column]] = defaultdict(list)
    for column, moment in group.items():
        runs[moment.stem].append(column)
    moved = dict(group)
    for earlier, later in itertools.permutations(list(runs.values())[:_MOST_BARE], 2):
        if _follows_on(earlier, later):
            start = moved[earlier[-1]].when[1] + 1 - group[later[0]].when[1]
            for column in later:
                number = start + group[column].when[1]
                moved[column] = group[column]._replace(when=(2, number), title=f"Wave {number:g}")
    return moved


def _read_moments(columns: Sequence[Column], of_people: bool) -> dict[Column, Moment]:
    """The time that each column's name or label gives, if any."""
    moments = {}
    for column in columns:
        readings = [read_moment(text, of_people) for text in (column.name, column.description)]
        readable = [reading for reading in readings if reading]
        if readable:  # a bare number counts only if neither text says more
            moments[column] = min(readable, key=lambda reading: reading.scale == NUMBER)
    _on_one_scale(moments, columns)
    counted = {m.stem for m in moments.values() if m.scale == NUMBER and m.when[1] >= 100}
    for column, moment in list(moments.items()):
        if moment.scale == YEAR and moment.stem in counted:  # q_1989 beside q_253 is no year
            del moments[column]
    _past_the_century(moments)
    return moments


def find_waves(columns: Sequence[Column], of_people: bool) -> list[dict[Column, Moment]]:
    """The columns of each scale, the largest group first."""
    before = vocabulary("order")["before"]
    of_people = of_people or any(before.any_of(split(column.name)) for column in columns)
    moments = _read_moments(columns, of_people)
    stems: dict[tuple[str, str], list[Column]] = defaultdict(list)
    for column, moment in sorted(moments.items(), key=lambda item: item[1].when):
        stems[moment.scale, moment.stem].append(column)
    groups: dict[str, dict[Column, Moment]] = defaultdict(dict)
    for (scale, stem), repeats in stems.items():
        numbers = [moments[column].when[1] for column in repeats]
        if len({moments[column].when for column in repeats}) < 2:
            continue
        if scale == WAVE and min(numbers) > 2 and len(repeats) == 2:  # the hormones T3 and T4
            continue
        if scale != NUMBER or _look_repeated(stem, repeats, numbers, of_people):
            if not _are_one_measure(repeats, numbers, scale):
                moments |= {c: moments[c]._replace(is_borne_out=False) for c in repeats}
            groups[scale] |= {column: moments[column] for column in repeats}
    if NUMBER in groups:
        groups[NUMBER] = _in_sequence(groups[NUMBER])
    plain = {c: m for c, m in moments.items() if m.is_plain and m.scale == STUDY}
    phases = {moment.when[0] for moment in plain.values()}
    if {0, 2} <= phases or {0, 3} <= phases:
        groups[STUDY] |= plain
    for scale, group in groups.items():
        times = {moment.when for moment in group.values()} if scale != NUMBER else set()
        group |= {
            c: m for c, m in moments.items() if m.scale == scale and (m.is_plain or m.when in times)
        }
    return sorted(groups.values(), key=lambda group: -len(group))
