"""A study's design in words: a line for each decision, and notices for those that need the user."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import joint_codes
from gspo_app.core.data.subjects import time_beside
from gspo_app.core.data.table import Table
from gspo_app.core.errors import (
    AS_EVENT,
    BLOCKED,
    CLUSTERED,
    DECLINED,
    NO_ROLE,
    NOT_CAUSES,
    PANEL,
    RANDOMISED,
    USE,
    Notice,
    Remedy,
    count,
    listing,
)
from gspo_app.core.rows.study import (
    ARM,
    BLOCK,
    CLUSTER,
    COPY,
    EVENT,
    GROUP,
    OFFERED,
    PRESUMED,
    SEEN,
    SUBJECT,
    VISIT,
    Role,
    StudyDesign,
)
from gspo_app.core.variables.event_pairs import EventPair
from gspo_app.core.variables.prepare import Variables

_LINES = {
    VISIT: "'{column}' is the visit. Effects compare rows of the same visit.",
    CLUSTER: "Rows of one '{column}' share {of}, so intervals count those clusters.",
    BLOCK: "'{column}' is a block: {of} was drawn within it. Effects hold it fixed.",
    ARM: "'{column}' is another arm beside {of}.",
    COPY: "'{column}' repeats {of}. What you say of one holds for both.",
}


def decisions(study: StudyDesign) -> dict[str, str]:
    """For each column that was given a role without the user's word, what follows from it."""
    concerned: dict[tuple[str, str], list[str]] = defaultdict(list)
    for role in study.roles:
        if role.column and role.ground in (SEEN, PRESUMED):
            concerned[role.column, role.kind].append(role.of)
    lines: dict[str, list[str]] = defaultdict(list)
    for (column, kind), names in concerned.items():
        lines[column].append(_LINES[kind].format(column=column, of=listing(names, 3)))
    return {column: " ".join(sentences) for column, sentences in lines.items()}


def _of_subject(table: Table, design: RowDesign, name: str) -> Notice:
    codes = joint_codes([table.column(name)])
    text = (
        f"'{name}' seems to name {count(codes.max() + 1, 'subject')} or groups with several rows "
        "each. The rows of one are alike, which makes false edges."
    )
    flags = [("subject", name)]
    if not design.time and (time := time_beside(codes, table.columns)):
        flags.append(("time", time.name))
    remedies = Remedy(PANEL, tuple(flags)), Remedy(CLUSTERED, (("cluster", name),))
    return Notice(text, (name,), True, "Seems to be a subject.", remedies)


def _of_event(pair: EventPair) -> Notice:
    text = f"{pair.reason} Searched as plain columns, they make false links."
    remedies = Remedy(AS_EVENT, ((pair.flag, *pair.as_stated),)), Remedy(DECLINED, ((pair.flag,),))
    return Notice(text, (pair.flag, pair.time), True, "May be a time to an event.", remedies)


def _of_offer(variables: Variables, role: Role, searched: Collection[str]) -> Notice:
    table = variables.table
    design = variables.choices.rows
    z = role.column
    x = role.of
    if role.kind == SUBJECT:
        return _of_subject(table, design, z)
    if role.kind == EVENT:
        return _of_event(next(pair for pair in variables.event_pairs if pair.flag == z))
    advice = ""
    if role.kind == GROUP:
        text = f"The same '{design.subject}' occurs under several levels of '{z}'."
        advice = "If the ids start again in each, name the subject by both columns."
        remedy = Remedy(USE, (("subject", f"{z},{design.subject}"),))
    elif role.kind == CLUSTER:
        text = (
            f"'{z}' seems to name {count(joint_codes([table.column(z)]).max() + 1, 'group')}. If "
            "rows of one group are alike, the intervals of effects should count the groups."
        )
        remedy = Remedy(CLUSTERED, (("cluster", z),))
    elif role.kind == VISIT:
        text = f"If '{z}' says at which visit a row was taken, effects should hold it fixed."
        remedy = Remedy(USE, (("visit", z),))
    elif role.kind == ARM:
        text = f"'{z}' never occurs with '{x}'."
        advice = "If it is another arm, mark it too."
        remedy = Remedy(RANDOMISED, ((z,),))
    else:
        text = f"The rate of '{x}' differs by '{z}'."
        advice = (
            "If that is no effect, but the draw was made within its levels, say so: effects must "
            "then hold it fixed."
        )
        remedy = Remedy(NOT_CAUSES, ((x, z),)) if z in searched else Remedy(BLOCKED, ((z,),))
    return Notice(text, (z,), True, remedies=(remedy,), advice=advice)


def _of_cluster(design: RowDesign, role: Role) -> Notice:
    z = role.column
    text = (
        f"'{role.of}' was randomised by '{z}', so effects count those clusters and not their rows."
    )
    if design.subject or design.condition:
        return Notice(text, (z,))
    remedy = Remedy(PANEL, (("subject", z), ("between",)))
    advice = "For a graph that does so too, compare their means."
    return Notice(text, (z,), True, remedies=(remedy,), advice=advice)


def _of_presumed_block(role: Role) -> Notice:
    text = (
        f"'{role.of}' may have been randomised within '{role.column}', at unequal rates. So its "
        "effects hold that fixed, and are also given without that."
    )
    column = ((role.column,),)
    remedies = Remedy(BLOCKED, column), Remedy(NO_ROLE, column)
    return Notice(text, (role.column,), True, remedies=remedies, advice="Say whether it was.")


def study_notices(
    variables: Variables, study: StudyDesign, randomised: Collection[str], searched: Collection[str]
) -> Iterator[Notice]:
    drawn = [role for role in study.applied(CLUSTER) if role.of in randomised]
    presumed = [role for role in study.roles if role.ground == PRESUMED]
    for role in drawn:
        yield _of_cluster(variables.choices.rows, role)
    yield from map(_of_presumed_block, presumed)
    spoken_of = {role.column for role in (*drawn, *presumed)}
    for role in study.roles:
        if role.ground == OFFERED and role.column not in spoken_of:
            yield _of_offer(variables, role, searched)


def doubts_effect_on(notice: Notice, outcome: str | None) -> bool:
    """Does it ask whether the user's outcome is a block of the draw, and no effect?"""
    return outcome in notice.columns and any(r.action == NOT_CAUSES for r in notice.remedies)
