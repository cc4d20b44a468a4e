"""The groups of columns that seem to measure one hidden thing. The user decides."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.errors import listing
from gspo_app.core.executors import one_blas_thread
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.suggest.item_waves import item_waves, numbers_in
from gspo_app.core.suggest.lifetime import at_birth
from gspo_app.core.suggest.order import suggested_order, with_order
from gspo_app.core.suggest.suggestion import Suggestion, ticked
from gspo_app.core.suggest.waves import STUDY, read_moment
from gspo_app.core.variables.definitions.record import FORMULA
from gspo_app.core.variables.knowledge import variable_names
from gspo_app.core.variables.latents.clues import (
    Scale,
    answer_range,
    free_name,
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
from gspo_app.core.variables.latents.measurement import measure
from gspo_app.core.variables.latents.totals import weighted_sums
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.redundancy import with_derived_placed
from gspo_app.core.variables.variable import Variable

_LONGEST_NAMED = 12  # items; a stem of more may name a whole questionnaire

_OPPOSED = 0.5  # the correlation from which two opposite factors of one stem are one scale
_OPPOSED_UNNAMED = 0.7
_PAIRED = 0.35  # the least correlation of the two items of a short scale
_SAME_UNIT = 2.0  # the largest ratio of two spreads

_FEWEST_ANSWERS = 50
_MOST_ROWS = 10_000
_MOST_COLUMNS = 400


class SuggestedGroup(NamedTuple):
    name: str
    items: tuple[str, ...]
    reason: str

    @property
    def suggestion(self) -> Suggestion:
        return Suggestion(self.reason, latent=(self.name, self.items))


class _Candidate(NamedTuple):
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


def _is_rating(scale: Scale | None) -> bool:
    return scale is not None and scale[1] - scale[0] > 1


def _is_convincing(data: Correlations, group: Group, candidate: _Candidate) -> bool:
    """One factor fits any three columns, so three need a name, a scale or a unit in common."""
    if _is_rating(candidate.scale):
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


def _measuring_groups(
    columns: Sequence[Column], weights: np.ndarray, times: Mapping[str, Hashable]
) -> list[_Candidate]:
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
        share = YES_OR_NO if scale and not _is_rating(scale) else 1.0
        for group in _by_stems(data, pool, stems, share):
            if not _is_rating(scale):
                group = measuring_core(data, group, share)
            members = tuple(sorted((usable[v] for v in group), key=columns.index))
            shared = {stems[v] for v in group}
            candidate = _Candidate(members, shared.pop() if len(shared) == 1 else "", scale)
            if group and _is_convincing(data, group, candidate):
                convincing.append(candidate)
        grouped = {column for candidate in convincing for column in candidate.columns}
        free = [v for v in pool if usable[v] not in grouped and _is_rating(scale)]
        for pair in _short_scales(data, free, usable):
            members = tuple(sorted((usable[v] for v in pair), key=columns.index))
            convincing.append(_Candidate(members, stems[pair[0]], scale))
    return sorted(convincing, key=lambda entry: columns.index(entry.columns[0]))


def _times(
    columns: Sequence[Column], variables: Variables, knowledge: Knowledge
) -> dict[str, Hashable]:
    """For each column its band, its suggested band, and any time that its name gives."""
    suggested = with_order(ticked(suggested_order(variables)), variables, Knowledge())
    suggested = with_derived_placed(suggested, variables.definitions)
    times: dict[str, Hashable] = {}
    for column in columns:
        moment = read_moment(column.name, of_people=False)
        when = moment.when if moment and moment.is_plain and moment.scale == STUDY else None
        bands = knowledge.tier_of.get(column.name), suggested.tier_of.get(column.name)
        times[column.name] = bands, when
    return times


def _without_stated(group: _Candidate, knowledge: Knowledge) -> _Candidate | None:
    """Items do not cause each other, and are never independent."""
    names = {column.name for column in group.columns}
    pairs = (pair for pair in (*knowledge.required, *knowledge.not_adjacent) if names >= set(pair))
    stated = {name for pair in pairs for name in pair}
    rest = tuple(column for column in group.columns if column.name not in stated)
    return group._replace(columns=rest) if not stated or len(rest) >= FEWEST_ITEMS else None


def _is_item(name: str, variables: Variables) -> bool:
    """Beside a total that has no gaps, an item with gaps looks like the total less the others."""
    definition = variables.definitions.of[name]
    if definition.form != FORMULA or not set(definition.sources) <= set(variables.table.names):
        return False
    column, *sources = map(variables.table.column, (name, *definition.sources))
    scale = answer_range(column)
    siblings = [source for source in sources if stem_of(source) == stem_of(column)]
    return _is_rating(scale) and sum(answer_range(sibling) == scale for sibling in siblings) > 1


def _has_stated_score(group: _Candidate, variables: Variables) -> bool:
    """Has the user made the total of these items a latent variable, by giving its reliability?"""
    table = variables.table
    names = [name for name in variables.latents if name in table.names]
    scores = [Variable(table.column(name), CONTINUOUS, True) for name in names]
    return bool(scores and weighted_sums(group.columns, scores))


def _reason(name: str, candidate: _Candidate, weights: np.ndarray) -> str:
    measurement = measure(name, candidate.columns, weights).measurement
    clues = [f"ω = {measurement.omega:.2f}"]
    if is_telling(candidate.stem):
        clues.append("like names")
    elif _is_rating(candidate.scale):
        clues.append("one response scale")
    if measurement.reversed:
        clues.append(f"{len(measurement.reversed)} reversed")
    items = listing(measurement.items, 5 if len(measurement.items) < 6 else 3)
    return f"{items} seem to measure '{name}' ({'; '.join(clues)})."


def _named(
    groups: Sequence[_Candidate], taken: Sequence[str], weights: np.ndarray
) -> list[SuggestedGroup]:
    """A stem names a group if it says something, and no other group has it."""
    stems = Counter(group.stem for group in groups)
    named: list[SuggestedGroup] = []
    for group in groups:
        items = tuple(column.name for column in group.columns)
        wanted = group.stem if is_telling(group.stem) and stems[group.stem] == 1 else ""
        name = free_name(wanted, [*taken, *(earlier.name for earlier in named)])
        named.append(SuggestedGroup(name, items, _reason(name, group, weights)))
    return named


def suggested_groups(
    variables: Variables, knowledge: Knowledge, asked: Collection[str] = ()
) -> list[SuggestedGroup]:
    """Among the columns that are in no group yet. `knowledge` is resolved.

    A column that the user has `asked` about, or has linked with another member, is no item.
    Series go together through their trends, so a single subject's are not looked at.
    """
    design = variables.choices.rows
    if variables.table.covariance is not None or (design.is_timed and not design.subject):
        return []
    analysed = variables.analysed.values()
    columns = [v.column for v in analysed if v.is_single and not v.is_latent]
    apart = {*asked, *knowledge.randomised, *(column.name for column in at_birth(columns))}
    apart |= {name for name in variables.definitions.of if not _is_item(name, variables)}
    apart |= variables.event_columns
    columns = [column for column in columns if column.name not in apart]
    if not 2 <= len(columns) <= _MOST_COLUMNS:
        return []
    weights = variables.weights.as_cases
    with one_blas_thread:
        groups = _measuring_groups(columns, weights, _times(columns, variables, knowledge))
        groups = [kept for group in groups if (kept := _without_stated(group, knowledge))]
        groups = [group for group in groups if not _has_stated_score(group, variables)]
        return _named(groups, variable_names(variables.table, variables.choices), weights)


def groups_sentence(groups: Sequence[SuggestedGroup]) -> str:
    items = sum(len(group.items) for group in groups)
    things = "one hidden thing" if len(groups) == 1 else f"{len(groups)} hidden things"
    return (
        f"{items} columns seem to measure {things}. They were searched one by one, so links "
        "among them may only reflect that."
    )
