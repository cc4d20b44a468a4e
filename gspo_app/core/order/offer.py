"""The one list of suggestions, for the order and for the groups, and what accepting them does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Table
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.latents.variables import resolve_knowledge
from gspo_app.core.order.groups import suggested_groups
from gspo_app.core.order.suggest import Suggestion, suggested_order, with_order


def suggestions(table: Table, choices: Choices, knowledge: Knowledge) -> list[Suggestion]:
    """An order is suggested only as long as the user has placed nothing."""
    known = resolve_knowledge(knowledge, table, choices)[0]
    order = [] if any(known.tiers) else suggested_order(table, choices)
    order = [own for own in order if not set(own.randomised) & set(known.randomised)]
    groups = suggested_groups(table, choices, known)
    return [*(group.suggestion for group in groups), *order]


def accept(
    accepted: Sequence[Suggestion], table: Table, choices: Choices, knowledge: Knowledge
) -> tuple[Choices, Knowledge]:
    if order := [own for own in accepted if own.latent is None]:
        knowledge = with_order(order, table, choices, knowledge)
    groups = dict(own.latent for own in accepted if own.latent)
    return replace(choices, latents={**choices.latents, **groups}), knowledge
