"""From a table and the user's word to the design of the study."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.groups import groupings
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
from gspo_app.core.variables.prepare import Variables


def _stated_blocks(choices: Choices, known: Knowledge) -> Iterator[Role]:
    for block in choices.rows.blocks:
        yield Role(BLOCK, block, STATED)
        for x in known.randomised:
            if x != block and (x, block) not in known.required:
                yield Role(BLOCK, block, STATED, x)


def _from_rows(variables: Variables, known: Knowledge, copies: list[Role]) -> list[Role]:
    table = variables.table
    design = variables.choices.rows
    cases = select_cases(variables)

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


def settle(variables: Variables, knowledge: Knowledge, originals: Mapping[str, str]) -> StudyDesign:
    """`originals` are those of the columns that the search leaves out as copies or dummies."""
    table = variables.table
    choices = variables.choices
    design = choices.rows
    copies = [Role(COPY, a, SEEN, b) for a, b in originals.items() if a not in design.no_role]
    if table.covariance is not None:
        return StudyDesign(tuple(copies))
    known = knowledge.through(StudyDesign(tuple(copies)).copies)
    roles = [*copies, *_stated_blocks(choices, known)]
    roles += offer_subjects(table, choices, variables.weights.are_counts)
    roles += [Role(EVENT, pair.flag, OFFERED, pair.time) for pair in variables.event_pairs]
    if known.randomised or design.subject or design.described or groupings(table):
        roles += _from_rows(variables, known, copies)
    return StudyDesign(tuple(roles))
