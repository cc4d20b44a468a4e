"""What each column of a table has become, decided once for the user's choices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CONTINUOUS, Column
from gspo_app.core.data.reasons import Reason
from gspo_app.core.data.table import Table
from gspo_app.core.data.unstated import complete_design
from gspo_app.core.executors import one_blas_thread
from gspo_app.core.monitor import Monitor
from gspo_app.core.variables.columns import select_columns
from gspo_app.core.variables.definitions.finding import find_definitions
from gspo_app.core.variables.definitions.record import Definitions
from gspo_app.core.variables.event_pairs import EventPair, find_event_pairs
from gspo_app.core.variables.events import event_variable, follow_ups
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.variables.latents.measurement import Measurement, Scores, measure
from gspo_app.core.variables.latents.repeated import with_shared_errors
from gspo_app.core.variables.latents.scoring import item_groups, latent_variable
from gspo_app.core.variables.latents.totals import Totals, find_totals
from gspo_app.core.variables.variable import Variable
from gspo_app.core.variables.weights import Weights, read_weights


@dataclass(frozen=True, eq=False, repr=False)
class Variables:
    table: Table
    asked: Choices
    choices: Choices  # with what the table adds about its rows
    columns: tuple[Column, ...]  # those that are chosen, with the items, flags and times
    analysed: dict[str, Variable]  # with latent variables and events in place of their columns
    left_out: dict[str, Reason]  # without the user's word
    weights: Weights
    latents: dict[str, Measurement]
    keys: dict[str, str]  # for a latent variable, the file's total whose direction it takes
    definitions: Definitions

    def is_for(self, table: Table, choices: Choices) -> bool:
        return table is self.table and choices == self.asked

    def values_of(self, name: str) -> np.ndarray:
        """Of a latent variable, or else of the table's own column."""
        column = self.analysed[name].column if name in self.latents else self.table.column(name)
        return column.values

    @cached_property
    def shared_errors(self) -> list[tuple[str, str]]:
        """The pairs of latent variables that have the same items, with errors that persist."""
        return with_shared_errors(self.table, self.latents, self.weights.as_cases)

    @cached_property
    def follow_ups(self) -> dict[str, FollowUp]:
        return {name: v.follow_up for name, v in self.analysed.items() if v.follow_up}

    @cached_property
    def times(self) -> dict[str, str]:
        """Each column that has gone into the time to an event, with that event."""
        events = self.follow_ups.items()
        found = {name: flag for flag, follow_up in events for name in follow_up.duration.columns}
        return found | self.choices.flags_of_times

    @cached_property
    def event_pairs(self) -> list[EventPair]:
        """What looks like a time to an event, and is not analysed as one."""
        return find_event_pairs(self.table, self.choices, self.columns, self.definitions)

    @property
    def event_columns(self) -> set[str]:
        """The flags and times, whether stated or only suggested."""
        pairs = ((pair.flag, pair.time) for pair in self.event_pairs)
        return self.choices.event_columns.union(self.times, *pairs)


class Saved(NamedTuple):
    """What a saved run found in the values. Its graph rests on that, whatever is found today."""

    definitions: Definitions
    latents: Mapping[str, Measurement]


def check_choices(table: Table, choices: Choices) -> None:
    """Refuse groups and events that cannot be used, without the work of preparing them."""
    item_groups(table, choices)
    follow_ups(table, choices)


def _excluded(table: Table, choices: Choices) -> list[Variable]:
    """An excluded total still shows which way its scale runs. As `wanted`, it is not defined."""
    names = (name for name, is_in in choices.included.items() if not is_in)
    columns = (table.column(name) for name in names if name not in choices.items)
    return [Variable(column, CONTINUOUS, True) for column in columns if not column.labels]


def _as_keyed(
    scores: dict[str, Scores], totals: Totals, choices: Choices
) -> tuple[dict[str, Scores], dict[str, str]]:
    """Each runs with the file's own total, unless the user has said which items are reversed."""
    turned = dict(scores)
    keys = {}
    for name, (total, correlation) in totals.keys.items():
        if set(choices.reversed_items).isdisjoint(choices.measures[name]):
            keys[name] = total
            if correlation < 0:
                turned[name] = scores[name].turned()
    return turned, keys


def _as_saved(scores: Scores, saved: Saved) -> Scores:
    earlier = saved.latents.get(scores.measurement.name, scores.measurement)
    is_turned = np.dot(earlier.loadings, scores.measurement.loadings) < 0
    return scores.turned() if is_turned else scores


def _in_place(
    table: Table, plain: Sequence[Variable], scores: Mapping[str, Scores], made: Sequence[Variable]
) -> dict[str, Variable]:
    """A latent variable stands where its first item does, and an event where its flag does."""
    place = {name: k for k, name in enumerate(table.names)}
    for name, latent in scores.items():
        place[name] = min(place[item] for item in latent.measurement.items)
    variables = {variable.name: variable for variable in (*plain, *made)}
    return {name: variables[name] for name in sorted(variables, key=place.__getitem__)}


def _prepare(table: Table, asked: Choices, monitor: Monitor, saved: Saved | None) -> Variables:
    choices = replace(asked, rows=complete_design(table, asked))
    chosen, left_out = select_columns(table, choices)
    groups = item_groups(table, choices)
    events = follow_ups(table, choices)
    weights = read_weights(table, choices.rows, chosen)

    scores = {}
    cases = weights.as_cases
    for name, items in groups.items():
        monitor.check()
        stated = choices.reliability.get(name)
        scores[name] = measure(name, items, cases, stated, choices.reversed_items)
    taken = set(choices.items)
    plain = [variable for variable in chosen if variable.name not in taken]

    keys: dict[str, str] = {}
    if saved:
        scores = {name: _as_saved(latent, saved) for name, latent in scores.items()}
        definitions = saved.definitions
    else:
        totals = find_totals(groups, scores, plain + _excluded(table, choices))
        scores, keys = _as_keyed(scores, totals, choices)
        computed = {definition.name for definition in totals.definitions}
        among_columns = find_definitions([v for v in plain if v.name not in computed], monitor)
        definitions = Definitions((*totals.definitions, *among_columns.found))

    is_corrected = choices.rows.allows_correction
    made = [latent_variable(latent, weights.values, is_corrected) for latent in scores.values()]
    made += [event_variable(follow_up, weights.values) for follow_up in events]
    for follow_up in events:
        taken |= {follow_up.flag, *follow_up.duration.columns}
    return Variables(
        table,
        asked,
        choices,
        tuple(variable.column for variable in chosen),
        _in_place(table, [v for v in plain if v.name not in taken], scores, made),
        {name: reason for name, reason in left_out.items() if name not in taken},
        weights,
        {name: latent.measurement for name, latent in scores.items()},
        keys,
        definitions,
    )


def prepare(
    table: Table,
    choices: Choices,
    monitor: Monitor | None = None,
    at_hand: Variables | None = None,
    saved: Saved | None = None,
) -> Variables:
    """Variables `at_hand` serve if they are those of this table and these choices."""
    if at_hand and at_hand.is_for(table, choices):
        return at_hand
    with one_blas_thread:
        return _prepare(table, choices, monitor or Monitor(), saved)
