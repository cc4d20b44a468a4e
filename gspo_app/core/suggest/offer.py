"""The one list of suggestions, for events, groups and the order, and what accepting them does."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.suggest.groups import suggested_groups
from gspo_app.core.suggest.order import event_suggestions, suggested_order, with_order
from gspo_app.core.suggest.suggestion import Suggestion
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import Variables


def suggestions(variables: Variables, knowledge: Knowledge) -> list[Suggestion]:
    """An order is suggested only as long as the user has placed nothing."""
    known = resolve_knowledge(knowledge, variables.table, variables.choices)[0]
    order = [] if any(known.tiers) else suggested_order(variables)
    order = [entry for entry in order if not set(entry.randomised) & set(known.randomised)]
    groups = suggested_groups(variables, known)
    return [*event_suggestions(variables), *(group.suggestion for group in groups), *order]


def accept(
    accepted: Sequence[Suggestion], variables: Variables, choices: Choices, knowledge: Knowledge
) -> tuple[Choices, Knowledge]:
    if order := [entry for entry in accepted if entry.is_order]:
        knowledge = with_order(order, variables, knowledge)
    groups = dict(entry.latent for entry in accepted if entry.latent)
    events = {entry.event.flag: entry.event.as_stated for entry in accepted if entry.event}
    latents = {**choices.latents, **groups}
    return replace(choices, latents=latents, events={**choices.events, **events}), knowledge
