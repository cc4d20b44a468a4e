"""From the names in a diagram to the columns that are analysed for it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, listing, suggestion
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.names import match_names, matching_notices
from gspo_app.core.variables.knowledge import variable_names
from gspo_app.core.variables.latents.editing import without_latent


def known_names(table: Table, choices: Choices) -> Window:
    """All that a diagram may name: the columns, the latent variables, and their lagged copies."""
    return Window(tuple(variable_names(table, choices)), choices.rows.lags)


class Matched(NamedTuple):
    diagram: Diagram
    unknown: list[str]  # neither in the data, nor said to be unmeasured
    notices: list[str]


def match_columns(
    diagram: Diagram, table: Table, choices: Choices, unmeasured: Iterable[str] = ()
) -> Matched:
    """With the data's own spelling. An unmeasured variable that has items is measured by them."""
    stated = list(unmeasured)
    hidden = match_names(stated, diagram.nodes)
    for name in stated:
        if name not in hidden:
            raise InputError(f"The diagram has no '{name}'.{suggestion(name, diagram.nodes)}")
    marked = diagram.unmeasured - match_names(diagram.unmeasured, choices.latents).keys()
    diagram = replace(diagram, unmeasured=marked.union(hidden.values()))
    columns = [name for name in known_names(table, choices).nodes if name not in diagram.unmeasured]
    matches = match_names(diagram.measured, columns)
    for name, column in matches.items():
        event = choices.flags_of_times.get(column)
        if event and event not in matches.values():
            matches[name] = event
    unknown = [name for name in diagram.measured if name not in matches]
    return Matched(diagram.renamed(matches), unknown, matching_notices(matches))


def unknown_names(diagram: Diagram, table: Table, choices: Choices) -> list[str]:
    known = known_names(table, choices).places
    return [name for name in diagram.measured if name not in known]


def check_known(diagram: Diagram, table: Table, choices: Choices) -> None:
    if unknown := unknown_names(diagram, table, choices):
        offer = suggestion(unknown[0], set(known_names(table, choices).nodes) - set(diagram.nodes))
        raise InputError(
            f"The diagram names {listing(unknown)}, which the data lacks.{offer} Use the name of "
            "a column, or say that the variable is unmeasured, as [latent] does in DAGitty's text."
        )


def choices_for(diagram: Diagram, table: Table, choices: Choices) -> Choices:
    """With just the variables that the diagram names, unless the user has excluded them."""
    places = known_names(table, choices).places
    named = {places[name][0] for name in diagram.measured}
    for latent in choices.measures.keys() - named:
        choices = without_latent(choices, latent)
    events = {flag: event for flag, event in choices.events.items() if flag in named}
    choices = replace(choices, events=events)
    roles = choices.rows.roles(table.weight)
    included = dict(choices.included)
    for name in table.names:
        if name in named and name not in roles:
            included.setdefault(name, True)
        elif name not in {*choices.items, *choices.event_columns, *roles}:
            included[name] = False
    return replace(choices, included=included)
