"""The suggested groups: which columns may be items, and the names and reasons of their groups."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.errors import listing
from gspo_app.core.executors import one_blas_thread
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.suggest.candidates import Candidate, is_rating, measuring_groups
from gspo_app.core.suggest.lifetime import at_birth
from gspo_app.core.suggest.order import suggested_order, with_order
from gspo_app.core.suggest.suggestion import Suggestion, ticked
from gspo_app.core.suggest.waves import STUDY, read_moment
from gspo_app.core.variables.definitions.record import FORMULA
from gspo_app.core.variables.knowledge import variable_names
from gspo_app.core.variables.latents.clues import (
    answer_range,
    free_name,
    is_telling,
    stem_of,
)
from gspo_app.core.variables.latents.grouping import (
    FEWEST_ITEMS,
)
from gspo_app.core.variables.latents.measurement import measure
from gspo_app.core.variables.latents.totals import weighted_sums
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.redundancy import with_derived_placed
from gspo_app.core.variables.variable import Variable

_MOST_COLUMNS = 400
_NEARLY_ALL = 0.8


class SuggestedGroup(NamedTuple):
    name: str
    items: tuple[str, ...]
    reason: str
    is_marked: bool  # by like names or one response scale, beside its correlations

    @property
    def suggestion(self) -> Suggestion:
        return Suggestion(self.reason, latent=(self.name, self.items))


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


def _without_stated(group: Candidate, knowledge: Knowledge) -> Candidate | None:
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
    return is_rating(scale) and sum(answer_range(sibling) == scale for sibling in siblings) > 1


def _has_stated_score(group: Candidate, variables: Variables) -> bool:
    """Has the user made the total of these items a latent variable, by giving its reliability?"""
    table = variables.table
    names = [name for name in variables.latents if name in table.names]
    scores = [Variable(table.column(name), CONTINUOUS, True) for name in names]
    return bool(scores and weighted_sums(group.columns, scores))


def _reason(name: str, candidate: Candidate, weights: np.ndarray) -> str:
    measurement = measure(name, candidate.columns, weights).measurement
    clues = [f"ω = {measurement.omega:.2f}"]
    if is_telling(candidate.stem):
        clues.append("like names")
    elif is_rating(candidate.scale):
        clues.append("one response scale")
    if measurement.reversed:
        clues.append(f"{len(measurement.reversed)} reversed")
    items = listing(measurement.items, 5 if len(measurement.items) < 6 else 3)
    return f"{items} seem to measure '{name}' ({'; '.join(clues)})."


def _is_marked(group: Candidate, groups: Sequence[Candidate], columns: Sequence[Column]) -> bool:
    """A stem such as 'gene' marks nothing if many of the columns that have it are in no group."""
    if is_rating(group.scale):
        return True
    grouped = {column for other in groups for column in other.columns}
    alike = [column for column in columns if stem_of(column) == group.stem]
    return is_telling(group.stem) and len(grouped.intersection(alike)) >= _NEARLY_ALL * len(alike)


def _named(
    groups: Sequence[Candidate],
    columns: Sequence[Column],
    taken: Sequence[str],
    weights: np.ndarray,
) -> list[SuggestedGroup]:
    """A stem names a group if it says something, and no other group has it."""
    stems = Counter(group.stem for group in groups)
    named: list[SuggestedGroup] = []
    for group in groups:
        items = tuple(column.name for column in group.columns)
        wanted = group.stem if is_telling(group.stem) and stems[group.stem] == 1 else ""
        name = free_name(wanted, [*taken, *(earlier.name for earlier in named)])
        is_marked = _is_marked(group, groups, columns)
        named.append(SuggestedGroup(name, items, _reason(name, group, weights), is_marked))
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
        groups = measuring_groups(columns, weights, _times(columns, variables, knowledge))
        groups = [kept for group in groups if (kept := _without_stated(group, knowledge))]
        groups = [group for group in groups if not _has_stated_score(group, variables)]
        return _named(groups, columns, variable_names(variables.table, variables.choices), weights)


def may_have_marked_groups(variables: Variables) -> bool:
    """A quick look at the names and the answers, which spares most tables a factor analysis."""
    columns = [variable.column for variable in variables.analysed.values() if variable.is_single]
    stems = Counter(filter(is_telling, map(stem_of, columns)))
    if max(stems.values(), default=0) >= FEWEST_ITEMS:
        return True
    return sum(is_rating(answer_range(column)) for column in columns) >= FEWEST_ITEMS


def groups_sentence(groups: Sequence[SuggestedGroup]) -> str:
    items = sum(len(group.items) for group in groups)
    things = "one hidden thing" if len(groups) == 1 else f"{len(groups)} hidden things"
    return (
        f"{items} columns seem to measure {things}. They were searched one by one, so links "
        "among them may only reflect that."
    )
