"""From a table and the user's word to the design of the study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.groups import groupings
from gspo_app.core.data.table import Table
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.rows.cases import select_cases
from gspo_app.core.rows.clusters import find_clusters
from gspo_app.core.rows.draws import find_draws
from gspo_app.core.rows.study import (
    BLOCK,
    CLUSTER,
    COPY,
    EVENT,
    OFFERED,
    SEEN,
    STATED,
    VISIT,
    Role,
    StudyDesign,
)
from gspo_app.core.rows.subjects import offer_subjects
from gspo_app.core.rows.visits import find_visits, visit_codes
from gspo_app.core.variables.event_pairs import suggested_events


def _stated_blocks(choices: Choices, known: Knowledge) -> Iterator[Role]:
    for block in choices.rows.blocks:
        yield Role(BLOCK, block, STATED)
        for x in known.randomised:
            if x != block and (x, block) not in known.required:
                yield Role(BLOCK, block, STATED, x)


def _from_rows(table: Table, choices: Choices, known: Knowledge, copies: list[Role]) -> list[Role]:
    design = choices.rows
    cases = select_cases(table, choices)

    def allowed(roles: Iterator[Role]) -> list[Role]:
        return [role for role in roles if role.column not in design.no_role]

    visits = allowed(find_visits(table, cases, design, known))
    in_force = StudyDesign(tuple(visits)).applied(VISIT)
    codes = visit_codes(table, cases, design, in_force[0].column) if in_force else None
    if design.cluster:
        clusters = [Role(CLUSTER, design.cluster, STATED)]
    else:
        clusters = allowed(find_clusters(table, cases, known, codes))
    taken = {role.column for role in (*copies, *in_force)}
    taken |= {*design.roles(table.weight), *design.blocks}
    return [*visits, *clusters, *allowed(find_draws(table, cases, known, taken))]


def settle(
    table: Table,
    choices: Choices,
    knowledge: Knowledge,
    stand_ins: Mapping[str, str],
    are_counts: bool,
) -> StudyDesign:
    """`stand_ins` are the columns that the search leaves out as copies, with their originals."""
    design = choices.rows
    copies = [Role(COPY, a, SEEN, b) for a, b in stand_ins.items() if a not in design.no_role]
    if table.covariance is not None:
        return StudyDesign(tuple(copies))
    known = knowledge.through(StudyDesign(tuple(copies)).copies)
    roles = [*copies, *_stated_blocks(choices, known)]
    roles += offer_subjects(table, choices, are_counts)
    roles += [
        Role(EVENT, pair.flag, OFFERED, pair.time) for pair in suggested_events(table, choices)
    ]
    if known.randomised or design.subject or design.described or groupings(table):
        roles += _from_rows(table, choices, known, copies)
    return StudyDesign(tuple(roles))
