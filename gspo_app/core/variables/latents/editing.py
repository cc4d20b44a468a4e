"""Latent variables as the user states and changes them: in a mapping, as text, or one by one.

Everywhere, a minus before an item says that it is reversed, which sets the direction of its
latent variable. A `*` stands for any letters.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.lines import matching, read_line, write_line
from gspo_app.core.data.table import Table, tidy_name
from gspo_app.core.errors import InputError, suggestion
from gspo_app.core.graphs.knowledge import WORDING, Knowledge
from gspo_app.core.variables.knowledge import variable_names
from gspo_app.core.variables.latents.clues import free_name
from gspo_app.core.variables.latents.factors import pairwise_correlation, standard_scores
from gspo_app.core.variables.latents.grouping import Correlations, sorted_by_factors
from gspo_app.core.variables.prepare import Variables


def with_latents(choices: Choices, table: Table, latents: Any, reliability: Any) -> Choices:
    """With these in place of any that the choices had."""
    if not isinstance(latents, Mapping) or not isinstance(reliability, Mapping):
        raise InputError(
            "latents must map each name to its columns, and reliability each name to a number, "
            "such as latents={'worry': ['w1', 'w2', 'w3']} or reliability={'total': 0.8}."
        )
    groups: dict[str, list[str]] = {}
    reversed_items = []
    for name, given in latents.items():
        items = groups.setdefault(tidy_name(str(name)), [])
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        for text in map(str, given if is_list else [given]):
            is_reversed = text.startswith("-") and text not in table.names
            matches = matching(text[1:] if is_reversed else text, table.names)
            items += matches
            if is_reversed:
                reversed_items += matches

    stated = {str(name): value for name, value in reliability.items()}
    for name in sorted(stated.keys() - groups.keys() - set(table.names)):
        offer = suggestion(name, [*groups, *table.names])
        raise InputError(f"There is no column or latent variable called '{name}'.{offer}")
    return replace(choices, latents=groups, reliability=stated, reversed_items=reversed_items)


def signed_items(choices: Choices, name: str) -> list[str]:
    """As `with_latents` takes them."""
    items = choices.measures[name]
    return [f"-{item}" if item in choices.reversed_items else item for item in items]


def without_latent(choices: Choices, name: str) -> Choices:
    items = choices.measures.get(name, ())
    return replace(
        choices,
        latents={other: members for other, members in choices.latents.items() if other != name},
        reliability={other: value for other, value in choices.reliability.items() if other != name},
        reversed_items=[item for item in choices.reversed_items if item not in items],
    )


def to_text(choices: Choices) -> str:
    return "\n".join(write_line(name, signed_items(choices, name)) for name in choices.measures)


def from_text(choices: Choices, table: Table, text: str) -> Choices:
    """Each line is a name, a colon and the items. Stated reliabilities stay with their names."""
    latents: dict[str, list[str]] = {}
    for line in filter(str.strip, text.splitlines()):
        name, cells = read_line(line.strip(), table.names)
        latents.setdefault(name or free_name("", [*table.names, *latents]), []).extend(cells)
    stated = {name: value for name, value in choices.reliability.items() if name in latents}
    return with_latents(choices, table, latents, stated)


def with_latent(
    choices: Choices,
    name: str,
    items: Sequence[str],
    reliability: float | None,
    replacing: str | None = None,
) -> Choices:
    """It takes its items from any others, which go if too few are left to them."""
    if replacing is not None:
        kept = [item for item in choices.reversed_items if item in items]
        choices = without_latent(choices, replacing)
        choices = replace(choices, reversed_items=[*choices.reversed_items, *kept])
    if name in choices.measures:
        raise InputError(f"There is already a latent variable '{name}'. Choose another name.")
    for other, members in choices.measures.items():
        remaining = [item for item in members if item not in items]
        if len(remaining) < min(len(members), 2):
            choices = without_latent(choices, other)
        elif len(remaining) < len(members):
            choices = replace(choices, latents={**choices.latents, other: remaining})
    stated = {} if reliability is None else {name: reliability}
    return replace(
        choices,
        latents={**choices.latents, name: items},
        reliability={**choices.reliability, **stated},
    )


def split(choices: Choices, variables: Variables, name: str) -> Choices:
    """In two, as a factor analysis of its items sorts them."""
    table = variables.table
    weights = variables.weights.as_cases
    items = variables.latents[name].items
    scores = standard_scores(np.array([table.column(item).values for item in items]), weights)
    data = Correlations(pairwise_correlation(scores, weights)[0], weights.sum())
    parts = sorted_by_factors(data, list(range(len(items))), 2) if len(items) > 3 else []
    if len(parts) < 2:
        raise InputError(
            f"The items of '{name}' do not fall into two groups. To split it all the same, make a "
            "new latent variable of some of them."
        )
    choices = without_latent(choices, name)
    for letter, part in zip("ab", sorted(parts), strict=True):
        new = free_name(f"{name} {letter}", variable_names(table, choices))
        choices = with_latent(choices, new, [items[k] for k in part], None)
    return choices


def turned_round(choices: Choices, variables: Variables, name: str) -> Choices:
    """So that its high values are the other end of the scale."""
    latent = variables.latents[name]
    others = [item for item in choices.reversed_items if item not in choices.measures[name]]
    plain = [item for item in latent.items if item not in latent.reversed]
    return replace(choices, reversed_items=[*others, *plain])


def among_columns(choices: Choices, columns: Sequence[str]) -> Choices:
    """Without the latent variables that have lost a column, or whose name one has taken."""
    for name, items in choices.measures.items():
        if not set(items) <= set(columns) or (name in columns and name not in items):
            choices = without_latent(choices, name)
    return choices


def following(knowledge: Knowledge, before: Choices, after: Choices) -> Knowledge:
    """The knowledge once groups have changed.

    A latent variable that is gone passes what was known of it to its items. Where those are in a
    group again, resolving the knowledge hands it on. An item that leaves a group keeps its band.
    """
    old = before.measures
    new = after.measures
    latent_of = after.items

    def heirs(name: str) -> Sequence[str]:
        return [name] if name in new else old.get(name, [name])

    def leavers(name: str) -> list[str]:
        return [item for item in old.get(name, ()) if latent_of.get(item) != name]

    tiers = [
        list(dict.fromkeys(heir for name in tier for heir in (*heirs(name), *leavers(name))))
        for tier in knowledge.tiers
    ]
    pairs: dict[str, Any] = {
        field: [(x, y) for a, b in getattr(knowledge, field) for x in heirs(a) for y in heirs(b)]
        for field in WORDING
    }
    randomised = [heir for name in knowledge.randomised for heir in heirs(name)]
    return replace(knowledge, tiers=tiers, randomised=randomised, **pairs)
