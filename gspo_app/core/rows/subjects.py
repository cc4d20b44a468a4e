"""The columns that seem to say whose row each is. They are only offered."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.data.choices import Choices, is_included
from gspo_app.core.data.groups import joint_codes
from gspo_app.core.data.imputations import read_stack
from gspo_app.core.data.reasons import A_GROUP, A_SUBJECT
from gspo_app.core.data.repeats import first_rows
from gspo_app.core.data.table import Table
from gspo_app.core.data.unstated import restarting_groups
from gspo_app.core.rows.study import CLUSTER, GROUP, OFFERED, SUBJECT, Role


def _names_each_case(table: Table, choices: Choices, name: str) -> bool:
    """An id repeats in a stack of imputations, and where rows were entered twice."""
    design = choices.rows
    codes = joint_codes([table.column(name)])
    if design.imputation:
        codes = codes[read_stack(table.column(design.imputation), table.columns).rows[0]]
    else:
        codes = codes[first_rows(table, design)]
    return len(np.unique(codes)) == len(codes)


def offer_subjects(table: Table, choices: Choices, are_counts: bool) -> Iterator[Role]:
    """A column that seems to name subjects or clusters, or one in which ids start again."""
    design = choices.rows
    for group in restarting_groups(table, design)[:1]:
        yield Role(GROUP, group.name, OFFERED)
    if design.subject or design.condition or design.cluster or are_counts:
        return
    taken = {*design.roles(table.weight), *design.no_role, *design.blocks}
    for name, profile in table.profiles.items():
        is_free = name not in taken and not is_included(name, profile, choices)
        if profile.reason in (A_SUBJECT, A_GROUP) and is_free:
            is_free = not _names_each_case(table, choices, name)
        if profile.reason == A_SUBJECT and is_free:
            yield Role(SUBJECT, name, OFFERED)
        elif profile.reason == A_GROUP and is_free:
            yield Role(CLUSTER, name, OFFERED)
