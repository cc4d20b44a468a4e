"""What a randomised variable's draw depended on, which is then none of its effects."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.association import dependence_p
from gspo_app.core.data.groups import groupings, is_named_block, is_set_by_group
from gspo_app.core.data.table import BINARY, CATEGORY, Table
from gspo_app.core.errors import NOT_CAUSES, PANEL, RANDOMISED, Notice, Remedy, listing
from gspo_app.core.graphs.knowledge import Knowledge, Pair
from gspo_app.core.sample.summary import Summary

_DIFFERS, _CLEARLY = 0.05, 1e-4  # p-values: with a block's name, and without
_CLEAR_OVERLAP = 7  # rows that two unrelated columns of 0 and 1 would share


def are_arms(a: np.ndarray, b: np.ndarray) -> bool:
    """Columns of two values, whose higher ones never meet although they would by chance."""
    if any(len(np.unique(own[~np.isnan(own)])) != 2 for own in (a, b)):
        return False
    first, second = a == np.nanmax(a), b == np.nanmax(b)
    return not (first & second).any() and first.mean() * second.sum() >= _CLEAR_OVERLAP


def find_blocks(
    table: Table, summary: Summary, known: Knowledge
) -> tuple[list[Pair], list[Notice]]:
    """Each randomised variable with a block that its name gives away, and what to tell the user."""
    kinds = dict(zip(summary.window.variables, summary.kinds, strict=False))
    columns = {column.name: column for column in table.columns}
    drawn = [name for name in known.randomised if name in columns] * (table.covariance is None)
    blocks, notices = [], []
    for x in drawn:
        values = columns[x].values
        for group in groupings(table):
            if group.name != x and is_set_by_group(values, group.as_levels()):
                text = (
                    f"'{x}' was randomised by '{group.name}', so effects count those clusters and "
                    "not their rows. For a graph that does so too, compare their means."
                )
                remedy = Remedy(PANEL, (("subject", group.name), ("between",)))
                is_done = bool(summary.design) and x in kinds and group.name not in summary.left_out
                notices += [Notice(text, (group.name,), True, remedies=(remedy,))] * (not is_done)
                kinds.pop(group.name, None)
        for z, kind in kinds.items() if x in kinds else ():
            is_placed = (
                known.tiers_rule_out(x, z)
                or known.tiers_rule_out(z, x)
                or (x, z) in known.forbidden
            )
            if z in drawn or is_placed or (x, z) in known.required:
                continue
            other, is_named = columns[z].values, is_named_block(columns[z])
            if kinds[x] == kind == BINARY and not is_named and are_arms(values, other):
                text = f"'{z}' never occurs with '{x}'. If it is another arm, mark it too."
                notices.append(Notice(text, (z,), True, remedies=(Remedy(RANDOMISED, ((z,),)),)))
            if not is_named and kind != CATEGORY:
                continue
            chance = dependence_p(values, other, kinds[x] in (BINARY, CATEGORY), True)
            if is_named and chance < _DIFFERS:
                blocks.append((x, z))
            elif chance < _CLEARLY:
                text = (
                    f"The rate of '{x}' differs by '{z}'. If that is no effect, but the draw was "
                    "made within its levels, say so: effects must then hold it fixed."
                )
                notices.append(Notice(text, (z,), True, remedies=(Remedy(NOT_CAUSES, ((x, z),)),)))
    for x in dict(blocks):
        own = listing(z for name, z in blocks if name == x)
        text = (
            f"'{x}' seems to have been randomised within {own}, at unequal rates. Its effects hold "
            f"that fixed. If it is an effect of '{x}' instead, put it in a later band."
        )
        notices.append(Notice(text))
    return blocks, notices
