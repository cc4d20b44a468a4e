"""Which columns measure one thing, by their names, their response scales and their correlations."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.suggest.item_waves import item_waves, numbers_in
from gspo_app.core.variables.latents.clues import (
    Scale,
    is_telling,
    response_scales,
    stem_of,
)
from gspo_app.core.variables.latents.factors import pairwise_correlation, standard_scores
from gspo_app.core.variables.latents.grouping import (
    ALIKE,
    ALIKE_ACROSS,
    ALIKE_WITHIN,
    FEWEST_ITEMS,
    YES_OR_NO,
    Correlations,
    Group,
    beats_direct_links,
    find_groups,
    measuring_core,
    merged,
)

_LONGEST_NAMED = 12  # items; a stem of more may name a whole questionnaire
_OPPOSED = 0.5  # the correlation from which two opposite factors of one stem are one scale
_OPPOSED_UNNAMED = 0.7
_PAIRED = 0.35  # the least correlation of the two items of a short scale
_SAME_UNIT = 2.0  # the largest ratio of two spreads
_FEWEST_ANSWERS = 50
_MOST_ROWS = 10_000


class Candidate(NamedTuple):
    columns: tuple[Column, ...]
    stem: str  # that their names share, if any
    scale: Scale | None  # that their answers share


def _by_stems(data: Correlations, pool: Group, stems: Sequence[str], share: float) -> list[Group]:
    """The columns of each stem are sorted by themselves, and then all the rest."""
    counts = Counter(stems[v] for v in pool)
    families: dict[str, Group] = defaultdict(list)
    for v in pool:
        families[stems[v] if counts[stems[v]] >= FEWEST_ITEMS else ""].append(v)
    groups = []
    for stem, family in families.items():
        is_one_scale = stem and len(family) <= _LONGEST_NAMED and len(families) > 1
        groups += find_groups(data, family, ALIKE_WITHIN if is_one_scale else ALIKE, share)
    return merged(data, _with_opposites(data, groups, stems), ALIKE_ACROSS)


def _with_opposites(data: Correlations, groups: list[Group], stems: Sequence[str]) -> list[Group]:
    """The reversed items of a scale share their wording, and so form a factor of their own."""
    for first, second in itertools.combinations(groups, 2):
        shared = {stems[v] for v in (*first, *second)}
        is_opposed = (data.matrix[np.ix_(first, second)] < 0).all()
        least = _OPPOSED if is_telling(min(shared)) else _OPPOSED_UNNAMED
        if len(shared) == 1 and is_opposed and abs(data.between(first, second)) > least:
            rest = [group for group in groups if group not in (first, second)]
            return _with_opposites(data, [*rest, sorted([*first, *second])], stems)
    return groups


def _short_scales(data: Correlations, free: Group, columns: Sequence[Column]) -> list[Group]:
    """Two ratings show no factor, so they need numbered names of their own, as phq1 and phq2."""
    families: dict[str, Group] = defaultdict(list)
    for v, column in enumerate(columns):
        families[stem_of(column)].append(v)
    return [
        pair
        for stem, pair in families.items()
        if len(pair) == 2 and set(pair) <= set(free) and is_telling(stem)
        if sorted(numbers_in(columns[v].name) for v in pair) == [(1,), (2,)]
        if abs(data.matrix[pair[0], pair[1]]) >= _PAIRED
    ]


def is_rating(scale: Scale | None) -> bool:
    return scale is not None and scale[1] - scale[0] > 1


def _is_convincing(data: Correlations, group: Group, candidate: Candidate) -> bool:
    """One factor fits any three columns, so three need a name, a scale or a unit in common."""
    if is_rating(candidate.scale):
        return is_telling(candidate.stem) or beats_direct_links(data, group, are_ratings=True)
    if len(group) == FEWEST_ITEMS and not candidate.stem:
        deviations = [np.nanstd(column.values) for column in candidate.columns]
        if candidate.scale or max(deviations) > _SAME_UNIT * min(deviations):
            return False
    return beats_direct_links(data, group, are_ratings=False)


def _correlations(
    columns: Sequence[Column], weights: np.ndarray
) -> tuple[list[Column], Correlations | None]:
    """Of those that vary, in an order that the data alone gives."""
    step = 1 + len(columns[0].values) // _MOST_ROWS
    values = np.array([column.values[::step] for column in columns])
    weights = weights[::step]
    is_usable = ~np.isnan(values) @ weights >= _FEWEST_ANSWERS
    is_usable &= np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
    if is_usable.sum() < 2:
        return [], None
    matrix, shared = pairwise_correlation(standard_scores(values[is_usable], weights), weights)
    order = np.argsort((matrix**2).sum(axis=1), kind="stable")
    usable = [columns[v] for v in np.flatnonzero(is_usable)[order]]
    rows = float(np.clip(np.median(shared), _FEWEST_ANSWERS, _MOST_ROWS))
    return usable, Correlations(matrix[np.ix_(order, order)], rows)


def measuring_groups(
    columns: Sequence[Column], weights: np.ndarray, times: Mapping[str, Hashable]
) -> list[Candidate]:
    """In the order of the table. Columns with different `times` are never in one group."""
    usable, data = _correlations(columns, weights)
    if data is None:
        return []
    scales = response_scales(usable)
    waves = item_waves([column.name for column in usable], data.matrix)
    stems = [waves[v].stem if v in waves else stem_of(c) for v, c in enumerate(usable)]
    pools: dict[Hashable, Group] = defaultdict(list)
    for v in range(len(usable)):
        wave = waves[v].number if v in waves else None
        pools[times.get(usable[v].name), wave, scales[v]].append(v)

    convincing = []
    for pool in pools.values():
        scale = scales[pool[0]]
        share = YES_OR_NO if scale and not is_rating(scale) else 1.0
        for group in _by_stems(data, pool, stems, share):
            if not is_rating(scale):
                group = measuring_core(data, group, share)
            members = tuple(sorted((usable[v] for v in group), key=columns.index))
            shared = {stems[v] for v in group}
            candidate = Candidate(members, shared.pop() if len(shared) == 1 else "", scale)
            if group and _is_convincing(data, group, candidate):
                convincing.append(candidate)
        grouped = {column for candidate in convincing for column in candidate.columns}
        free = [v for v in pool if usable[v] not in grouped and is_rating(scale)]
        for pair in _short_scales(data, free, usable):
            members = tuple(sorted((usable[v] for v in pair), key=columns.index))
            convincing.append(Candidate(members, stems[pair[0]], scale))
    return sorted(convincing, key=lambda entry: columns.index(entry.columns[0]))
