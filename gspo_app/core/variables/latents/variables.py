"""The chosen variables, with each latent variable in the place of its items."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gspo_app.core.data.choices import Choices, Variable, select_variables
from gspo_app.core.data.column import CATEGORY, CONTINUOUS, Column
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, Notice, check_column, listing
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.variables.latents.measurement import (
    LEAST_RELIABILITY,
    Measurement,
    Scores,
    measure,
)

_COMPUTED = 0.02  # the share of a total's variance that its items may leave
_ROWS = 3000  # that are looked at for totals


class _Latents(NamedTuple):
    scores: dict[str, Scores]
    totals: dict[str, tuple[str, ...]]  # columns that are computed from these latents' items


_known: WeakKeyDictionary[Table, tuple[Choices, _Latents]] = WeakKeyDictionary()


def _item_columns(table: Table, choices: Choices, name: str) -> list[Column]:
    """Naming a column as an item asks for it, unless it is also excluded."""
    roles = choices.rows.roles(table.weight)
    if name in table.names and name not in choices.measures[name]:
        raise InputError(f"'{name}' is already a column. Give the latent variable another name.")
    columns = []
    for item in choices.measures[name]:
        check_column(item, table.names)
        column = table.column(item)
        profile = table.profiles[item]
        if choices.included.get(item) is False:
            continue
        if item in roles:
            raise InputError(f"'{item}' is the {roles[item]}, so it cannot measure '{name}'.")
        if not np.fmax.reduce(column.values) > np.fmin.reduce(column.values):
            raise InputError(f"'{item}' does not vary, so it cannot measure '{name}'. Take it out.")
        if choices.kinds.get(item, profile.kind) == CATEGORY and len(column.labels) != 2:
            raise InputError(
                f"'{item}' is a category, so it cannot measure '{name}'. Put its levels in order, "
                "or take it out."
            )
        columns.append(column)
    if len(columns) == 1 and name not in choices.reliability:
        raise InputError(
            f"'{name}' has only the column '{columns[0].name}', which cannot show how reliable it "
            "is. Add more columns, or state its reliability."
        )
    return columns


def _computed_from(items: Sequence[Column], others: Sequence[Column]) -> list[str]:
    """Those of the others that are a weighted sum of the items."""
    rows = np.flatnonzero(~np.isnan([item.values for item in items]).any(axis=0))
    rows = rows[:: 1 + len(rows) // _ROWS]
    design = np.array([np.ones(len(rows)), *(item.values[rows] for item in items)]).T
    totals = []
    for other in others:
        present = ~np.isnan(other.values[rows])
        target = other.values[rows][present]
        if len(target) < 2 * len(items) + 10 or not np.ptp(target):
            continue
        target = target / np.abs(target).max()
        fitted = design[present] @ np.linalg.lstsq(design[present], target, rcond=None)[0]
        if (target - fitted).var() < _COMPUTED * target.var():
            totals.append(other.name)
    return totals


def _find_totals(
    groups: Mapping[str, list[Column]], others: Sequence[Column]
) -> dict[str, tuple[str, ...]]:
    """A total shares its items' errors, so beside them it would make the correction absurd."""
    scales = {name: items for name, items in groups.items() if len(items) > 1}
    totals: dict[str, tuple[str, ...]] = {}
    if len(scales) > 1:
        every_item = [item for items in scales.values() for item in items]
        totals |= dict.fromkeys(_computed_from(every_item, others), tuple(scales))
    for name, items in scales.items():
        totals |= dict.fromkeys(_computed_from(items, others), (name,))
    return totals


def _latents_of(table: Table, choices: Choices) -> _Latents:
    if table in _known and _known[table][0] == choices:
        return _known[table][1]
    if table.covariance is not None:
        raise InputError("Latent variables need the rows of the data, not a covariance matrix.")
    groups = {name: _item_columns(table, choices, name) for name in choices.measures}
    groups = {name: columns for name, columns in groups.items() if columns}
    scores = {
        name: measure(name, columns, choices.reliability.get(name), choices.reversed_items)
        for name, columns in groups.items()
    }
    items = choices.items
    others = [
        variable.column
        for variable in select_variables(table, choices)[0]
        if variable.is_single and not variable.wanted and variable.column.name not in items
    ]
    latents = _Latents(scores, _find_totals(groups, others))
    _known[table] = choices, latents
    return latents


def measurements(table: Table, choices: Choices) -> dict[str, Measurement]:
    if not choices.measures:
        return {}
    return {name: scores.measurement for name, scores in _latents_of(table, choices).scores.items()}


def row_weights(table: Table, choices: Choices) -> np.ndarray:
    """Bad weights are refused when the cases are selected."""
    for name, role in choices.rows.roles(table.weight).items():
        if role == "weight":
            return np.nan_to_num(table.column(name).values).clip(1e-100)
    return np.ones(table.rows)


def _as_variable(scores: Scores, weights: np.ndarray, is_corrected: bool) -> Variable:
    """Its unit is the standard deviation of the latent variable, or else of the plain score."""
    present = ~np.isnan(scores.values)
    values = scores.values[present]
    weights = weights[present]
    variance = np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)
    if is_corrected:
        error = np.average(scores.errors[present], weights=weights)
        variance = max(variance - error, LEAST_RELIABILITY * variance)
    variance = max(variance, 1e-12)
    column = Column(scores.measurement.name, scores.values / np.sqrt(variance))
    errors = scores.errors / variance if is_corrected else None
    return Variable(column, CONTINUOUS, True, is_latent=True, errors=errors)


def analysed_variables(table: Table, choices: Choices) -> tuple[list[Variable], dict[str, str]]:
    """As `select_variables`. A latent variable stands where its first item does."""
    variables, reasons = select_variables(table, choices)
    if not choices.measures:
        return variables, reasons
    scores, totals = _latents_of(table, choices)
    place = {name: k for k, name in enumerate(table.names)}
    replaced = {*choices.items, *totals}
    placed = [(place[v.column.name], v) for v in variables if v.column.name not in replaced]
    weights = row_weights(table, choices)
    for latent in scores.values():
        first = min(map(place.__getitem__, latent.measurement.items))
        placed.append((first, _as_variable(latent, weights, choices.rows.allows_correction)))

    reasons = {name: why for name, why in reasons.items() if name not in replaced}
    for name, sources in totals.items():
        reasons[name] = f"it is computed from the items of {listing(sources, 4)}"
    return [variable for _, variable in sorted(placed, key=lambda pair: pair[0])], reasons


def variable_names(table: Table, choices: Choices) -> list[str]:
    """All that knowledge may speak of: the columns, and the latent variables."""
    return list(dict.fromkeys([*table.names, *choices.measures]))


def _handed_over(knowledge: Knowledge, wholes: Mapping[str, str]) -> Knowledge:
    """What is said of a part holds for its whole, and the part leaves its band."""
    moved = knowledge.through(wholes)
    tiers = [[name for name in tier if name not in wholes] for tier in moved.tiers]
    return replace(moved, tiers=tiers)


def _without_items(knowledge: Knowledge, items: Mapping[str, str]) -> Knowledge:
    """A latent variable without a band takes that of its items."""
    for name in set(items.values()) - set(knowledge.tier_of):
        placed_items = [item for item in knowledge.tier_of if items.get(item) == name]
        if len({knowledge.tier_of[item] for item in placed_items}) > 1:
            raise InputError(
                f"The items of '{name}' lie in different bands, such as '{placed_items[0]}' and "
                f"'{placed_items[-1]}'. Put them in one band, or make a latent variable for each."
            )
    return _handed_over(knowledge, items)


def resolve_knowledge(
    knowledge: Knowledge, table: Table, choices: Choices
) -> tuple[Knowledge, list[Notice]]:
    """In the analysed names. An event or a latent variable takes what is said of its columns."""
    names = variable_names(table, choices)
    lags = choices.rows.lags
    knowledge, notices = knowledge.resolve(names, lags)
    knowledge = _handed_over(knowledge, choices.flags_of_times)
    if not choices.measures:
        return knowledge, notices
    items = {item: name for item, name in choices.items.items() if item != name}
    totals = _latents_of(table, choices).totals
    of_one = {total: sources[0] for total, sources in totals.items() if len(sources) == 1}
    return _without_items(knowledge, items).through(of_one).resolve(names, lags)[0], notices
