"""How a request follows its table, when columns are edited or the file is read again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.search import Search
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.edits import ORDER, new_names
from gspo_app.core.data.table import Edit, Table
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.lags import lagged
from gspo_app.core.variables.latents.editing import among_columns, following


def with_lags(names: Mapping[str, str], lags: int) -> dict[str, str]:
    """New names for variables, and for their lagged copies."""
    return {lagged(a, k): lagged(b, k) for a, b in names.items() for k in range(lags + 1)}


def names_between(old: Search, new: Search) -> dict[str, str]:
    """What the variables of one run are called in another. A latent one goes by its first item."""
    if old.table is None:
        return {}
    edited = [edit.column for edit in (*old.source.edits, *new.source.edits)]
    as_read = [*edited, *(old.table.unedited or old.table).names]  # a reshaped table has more
    before = new_names(old.source.edits, as_read)
    after = new_names(new.source.edits, as_read)
    columns = {before[name]: after[name] for name in as_read}
    for name, latent in old.latents.items():
        if name not in new.latents:
            columns[name] = columns.get(latent.items[0], name)
    latent_of = new.stand_ins.items
    names = {name: latent_of.get(column, column) for name, column in columns.items()}
    return with_lags(names, new.window.lags)


def after_edits(request: Request, edits: Sequence[Edit], old: Table, new: Table) -> Request:
    """Choices and knowledge take the new names. Levels that were put in order lose their type."""
    choices = request.choices
    latents = choices.measures.keys() - old.names
    for taken in latents & set(new.names):
        raise InputError(f"'{taken}' is a latent variable. Choose another name.")
    names = new_names(edits, old.names)
    ordered = {edit.column for edit in edits if edit.action == ORDER}
    kinds = {name: kind for name, kind in choices.kinds.items() if name not in ordered}
    return replace(
        request,
        choices=replace(choices, kinds=kinds).renamed(names),
        knowledge=request.knowledge.renamed(with_lags(names, choices.rows.lags)),
    )


def for_table(request: Request, table: Table) -> Request:
    """As much of the request as still applies to this table."""
    kinds = {name: profile.kinds for name, profile in table.profiles.items()}
    old = request.choices
    choices = replace(
        old,
        rows=old.rows if set(old.rows.mentioned) <= set(kinds) else RowDesign(),
        included={name: value for name, value in old.included.items() if name in kinds},
        kinds={name: kind for name, kind in old.kinds.items() if kind in kinds.get(name, ())},
        entry=old.entry if old.entry in ("", *kinds) else None,
        events={
            flag: event for flag, event in old.events.items() if flag in kinds and event[0] in kinds
        },
    )
    choices = among_columns(choices, table.names)
    return Request(request.settings, choices, following(request.knowledge, old, choices))
