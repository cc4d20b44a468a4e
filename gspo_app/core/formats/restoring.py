"""The variables of a saved run. Its graph rests on what the release that saved it had decided."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError
from gspo_app.core.results.result import Result
from gspo_app.core.rows.settle import settle
from gspo_app.core.rows.study import BLOCK, COPY, StudyDesign
from gspo_app.core.variables.prepare import Saved, Variables, prepare


def _choices_as_searched(result: Result, table: Table) -> Choices:
    """Those that give the run's variables, even if this release would leave one out."""
    choices = result.request.choices
    included = dict(choices.included)
    kinds = dict(choices.kinds)
    used = {*result.window.variables, *result.stand_ins.leftovers}
    searched_as = dict(zip(result.window.variables, result.summary.kinds, strict=False))
    for name, profile in table.profiles.items():
        if profile.reason and name in used:
            included[name] = True
        if searched_as.get(name) == CATEGORY != profile.kind and CATEGORY in profile.kinds:
            kinds[name] = CATEGORY
    return replace(choices, rows=result.summary.rows, included=included, kinds=kinds)


def restored_variables(result: Result, previous: Result | None) -> Variables | None:
    """None without a table, and if this release refuses what the run was asked."""
    if result.table is None:
        return None
    summary = result.summary
    saved = Saved(summary.definitions, summary.latents)
    at_hand = None
    if previous and Saved(previous.summary.definitions, previous.summary.latents) == saved:
        at_hand = previous.variables
    try:
        choices = _choices_as_searched(result, result.table)
        return prepare(result.table, choices, at_hand=at_hand, saved=saved)
    except InputError:
        return None


def with_study(result: Result) -> Result:
    """A run of version 4 or earlier holds only the copies and blocks that its search obeyed."""
    try:
        found = settle(result.prepared(), result.request.knowledge, result.summary.originals).roles
    except InputError:  # this release reads the columns differently, which effects will report
        return result
    searched = result.summary.names
    further = [
        role
        for role in found
        if role.kind != COPY and not (role.kind == BLOCK and role.column in searched)
    ]
    return replace(result, study=StudyDesign((*result.study.roles, *further)))
