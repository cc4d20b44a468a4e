"""The user's knowledge in the names of the variables. It needs no values, so it is quick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.graphs.knowledge import Knowledge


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
    """An event or a latent variable takes what is said of its columns."""
    names = variable_names(table, choices)
    lags = choices.rows.lags
    knowledge, notices = knowledge.resolve(names, lags)
    knowledge = _handed_over(knowledge, choices.flags_of_times)
    if not choices.measures:
        return knowledge, notices
    items = {item: name for item, name in choices.items.items() if item != name}
    return _without_items(knowledge, items).resolve(names, lags)[0], notices
