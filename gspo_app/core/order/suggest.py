"""An order that the names, the labels and the values of the columns suggest. The user decides."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.choices import Choices, select_variables
from gspo_app.core.data.table import Column, Table
from gspo_app.core.errors import listing
from gspo_app.core.graphs.knowledge import Knowledge, Pair
from gspo_app.core.order.board import AFTER, BEFORE, Band, Board
from gspo_app.core.order.waves import Moment, find_waves
from gspo_app.core.words import fold, split, vocabulary

_OLDEST, _MOST_ARMS, _ROWS = 120, 6, 5000
_UNBALANCED = 0.01  # the chance, for all earlier variables together, of doubting a true lottery
_FIRST, _BETWEEN, _LAST = (-1.0, 0.0), (0.5, 0.0), (9.0, 0.0)  # among the times of the waves


class Suggestion(NamedTuple):
    reason: str
    bands: tuple[tuple[tuple[float, float], Band], ...] = ()  # each with its time
    bans: tuple[Pair, ...] = ()
    randomised: tuple[str, ...] = ()
    latent: tuple[str, tuple[str, ...]] | None = None  # a name, and its items


def _names(columns: Iterable[Column]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _levels(column: Column) -> int:
    values = column.values[:_ROWS]
    return len(np.unique(values[~np.isnan(values)]))


def _means(column: Column, meaning: str, *beside: str) -> bool:
    """Has its name or label such a word, and no other that could change the sense?"""
    known = vocabulary("order")
    allowed = [known[own] for own in (meaning, "filler", *beside)]
    for words in map(split, (column.name, column.description)):
        others = (w for w in words if not w.isdecimal() and not any(w in own for own in allowed))
        if known[meaning].any_of(words) and not any(others):
            return True
    return False


def _has_labels(column: Column, meaning: str) -> bool:
    return len(column.labels) == 2 and all(
        fold(label) in vocabulary("order")[meaning] for label in column.labels
    )


def _is_parents_schooling(column: Column) -> bool:
    known = vocabulary("order")
    for text in map("".join, map(split, (column.name, column.description))):
        for a, b in ((text[:k], text[k:]) for k in range(2, len(text) - 1)):
            for parent, school in ((a, b), (b, a)):
                if parent in known["parent"] and school in known["schooling"]:
                    return True
    return False


def at_birth(columns: Sequence[Column]) -> list[Column]:
    known = vocabulary("order")
    found = {
        column
        for column in columns
        if _has_labels(column, "sex")
        or (_means(column, "sex", "before", "origin") and _levels(column) <= 4)
        or (_means(column, "origin", "before", "parent") and _levels(column) <= 30)
        or (
            _means(column, "birth", "birth_fact") and known["birth_fact"].any_of(split(column.name))
        )
        or _is_parents_schooling(column)
    }
    ages = {column for column in columns if _means(column, "age", "before", "parent")}
    if found and not ages:  # among people, any one age that is not of an event or a thing
        named = [(column, split(column.name)) for column in columns]
        ages = {
            c for c, w in named if known["age"].any_of(w) and not known["not_a_person"].any_of(w)
        }
        ages = ages if len(ages) == 1 else set()
    if not found:
        ages = {c for c in ages if not np.fmax.reduce(c.values, initial=0) > _OLDEST}
    return [column for column in columns if column in found | ages]


def _at_death(columns: Sequence[Column]) -> list[Column]:
    spans, death = ("hour", "day", "week", "month", "year"), vocabulary("order")["death"]
    found = [
        column
        for column in columns
        if _levels(column) == 2
        and (
            _means(column, "death", "death_detail", *spans)
            or death.any_of(map(fold, column.labels))
        )
    ]
    timed = (c for c in columns if _means(c, "survival_time", "death", *spans) and c not in found)
    return [*found, *timed] if found else []


def _is_balanced(arm: Column, earlier: Sequence[Column]) -> bool:
    chances = (dependence_p(arm.values, own.values, True, bool(own.labels)) for own in earlier)
    return all(chance * len(earlier) >= _UNBALANCED for chance in chances)


def _treatments(
    columns: Sequence[Column], born: list[Column], waves: dict[Column, Moment]
) -> list[Suggestion]:
    """Only a name that says so makes a variable randomised. A treatment may also be chosen."""
    baseline, found = [column for column, own in waves.items() if own.is_baseline], []
    last = max((moment.when for moment in waves.values()), default=None)
    for arm in columns:
        is_drawn = _means(arm, "randomised", "treatment")
        if not (is_drawn or _means(arm, "treatment")) or not 2 <= _levels(arm) <= _MOST_ARMS:
            continue
        if not _is_balanced(arm, [*born, *baseline]):
            continue
        name, own = arm.name, Suggestion("")
        if baseline:
            text = f"'{name}' was assigned after the baseline: its groups are alike there."
            own = Suggestion(text, ((_BETWEEN, Band("Treatment", (name,))),))
        elif waves:
            bans = tuple((c.name, name) for c, moment in waves.items() if moment.when == last)
            own = Suggestion(f"'{name}' is a treatment, and came before the last wave.", (), bans)
        if is_drawn:
            text = f"'{name}' was randomised: its name says so, and no group differs beforehand."
            own = own._replace(reason=text, bans=(), randomised=(name,))
        found += [own] * bool(own.reason)
    return found


def _of_waves(waves: dict[Column, Moment], as_bands: bool) -> Suggestion:
    """One scale of time can be the bands. On another, each stem is ordered by itself."""
    ranked = sorted(waves, key=lambda column: waves[column].when)
    steps = [list(own) for _, own in itertools.groupby(ranked, lambda c: waves[c].when)]
    titles = [waves[step[0]].title for step in steps]
    examples = listing(_names([steps[0][0], steps[-1][0]]))
    shown = titles if len(titles) < 5 else [*titles[:2], "…", titles[-1]]
    reason = f"Names such as {examples} tell {len(steps)} times: {', '.join(shown)}."
    if as_bands:
        named = zip(titles, steps, strict=True)
        return Suggestion(reason, tuple((waves[s[0]].when, Band(t, _names(s))) for t, s in named))
    pairs = itertools.combinations(ranked, 2)
    own = [
        (b.name, a.name)
        for a, b in pairs
        if waves[a].stem == waves[b].stem and waves[a].when < waves[b].when
    ]
    return Suggestion(reason, bans=tuple(own))


def suggested_order(table: Table, choices: Choices) -> list[Suggestion]:
    columns = [variable.column for variable in select_variables(table, choices)[0]]
    born, dead = at_birth(columns), _at_death(columns)
    groups = find_waves(columns, of_people=bool(born or dead))
    stems = Counter(own.stem for group in groups for own in group.values())
    repeated = {c for group in groups for c, own in group.items() if stems[own.stem] > 1}
    born, dead = ([column for column in own if column not in repeated] for own in (born, dead))
    dead = [column for column in dead if column not in born]
    groups = [{c: m for c, m in group.items() if c not in (*born, *dead)} for group in groups]
    groups = [group for group in groups if len({moment.when for moment in group.values()}) > 1]
    found = []
    if 0 < len(born) < len(columns):
        reason = f"Fixed at birth, so before everything else: {listing(_names(born))}."
        found.append(Suggestion(reason, ((_FIRST, Band("At birth", _names(born), side=BEFORE)),)))
    found += [_of_waves(group, as_bands=k == 0) for k, group in enumerate(groups)]
    placed = {*born, *dead, *itertools.chain(*groups)}
    found += _treatments([c for c in columns if c not in placed], born, groups[0] if groups else {})
    if 0 < len(dead) < len(columns):
        reason = f"Death comes after everything else: {listing(_names(dead))}."
        found.append(Suggestion(reason, ((_LAST, Band("Death", _names(dead), side=AFTER)),)))
    return found


def with_order(
    accepted: Sequence[Suggestion], table: Table, choices: Choices, known: Knowledge
) -> Knowledge:
    """The suggestions in place of any bands, beside the statements that are already known."""
    timed: dict[tuple[float, float], Band] = {}
    for when, band in (entry for own in accepted for entry in own.bands):
        earlier = timed.get(when, Band(""))
        timed[when] = band._replace(members=earlier.members + band.members)
    board = Board.of(known, table.names).with_bands([timed[when] for when in sorted(timed)])
    if timed and timed.keys() <= {_FIRST, _LAST}:  # then all the rest has a place between them
        used = {variable.column.name for variable in select_variables(table, choices)[0]}
        title = "In between" if len(timed) == 2 else "Later" if _FIRST in timed else "Earlier"
        timed[_BETWEEN] = Band(title, tuple(name for name in board.pile if name in used))
        board = board.with_bands([timed[when] for when in sorted(timed) if timed[when].members])
    known = board.knowledge
    return replace(
        known,
        forbidden=[*known.forbidden, *(pair for own in accepted for pair in own.bans)],
        randomised=[*known.randomised, *(name for own in accepted for name in own.randomised)],
    )
