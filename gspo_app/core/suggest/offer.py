"""The one list of suggestions, for events, groups and the order, and what accepting them does."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.suggest.groups import suggested_groups
from gspo_app.core.suggest.order import event_suggestions, suggested_order, with_order
from gspo_app.core.suggest.suggestion import Suggestion
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import Variables


def _agreeing(
    order: Sequence[Suggestion], variables: Variables, knowledge: Knowledge
) -> list[Suggestion]:
    """Without those that contradict what the user has stated, or part the items of a group."""
    if not knowledge and not variables.latents:
        return list(order)
    kept: list[Suggestion] = []
    for suggestion in order:
        if set(suggestion.randomised) & set(knowledge.randomised):
            continue
        with suppress(InputError):
            both = with_order([*kept, suggestion], variables, knowledge)
            resolve_knowledge(both, variables.table, variables.choices)
            kept.append(suggestion)
    return kept


def suggestions(
    variables: Variables, knowledge: Knowledge, asked: Collection[str] = ()
) -> list[Suggestion]:
    """What the user has stated outranks them, and so does having `asked` about a column.

    An order is suggested only as long as the user has placed nothing.
    """
    known = resolve_knowledge(knowledge, variables.table, variables.choices)[0]
    order = [] if any(known.tiers) else _agreeing(suggested_order(variables), variables, known)
    groups = suggested_groups(variables, known, asked)
    linked = {frozenset(pair) for pair in known.required}
    events = [
        suggestion
        for suggestion in event_suggestions(variables)
        if suggestion.event and {suggestion.event.flag, suggestion.event.time} not in linked
    ]
    return [*events, *(group.suggestion for group in groups), *order]


def accept(
    accepted: Sequence[Suggestion], variables: Variables, choices: Choices, knowledge: Knowledge
) -> tuple[Choices, Knowledge]:
    if order := [entry for entry in accepted if entry.is_order]:
        knowledge = with_order(order, variables, knowledge)
    groups = dict(entry.latent for entry in accepted if entry.latent)
    events = {entry.event.flag: entry.event.as_stated for entry in accepted if entry.event}
    latents = {**choices.latents, **groups}
    return replace(choices, latents=latents, events={**choices.events, **events}), knowledge
