"""Several tables of the same columns as one, in which each is a condition."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.table import Column, Source, Table, check_size, unique_names
from gspo_app.core.errors import InputError, Notice, listing


def _joined(parts: list[Column]) -> Column:
    first = next((part for part in parts if part.labels), parts[0])
    labels = tuple(dict.fromkeys(label for part in parts for label in part.labels))
    if labels and any(not own.labels and not np.isnan(own.values).all() for own in parts):
        raise InputError(
            f"'{first.name}' holds numbers in one table and text in another. Make them alike."
        )
    values = [
        own.by_label(map(labels.index, own.labels)) if own.labels else own.values for own in parts
    ]
    declared = first.declared if labels == first.labels else None
    return replace(
        first, values=np.concatenate(values), labels=labels, declared=declared, strays={}
    )


def stack_tables(tables: Sequence[Table], titles: Sequence[str]) -> Table:
    """The last column holds the titles. The result has no file to be read again from."""
    if len(tables) < 2 or any(table.covariance is not None for table in tables):
        raise InputError("Stacking takes two or more files or sheets, each with rows of data.")
    names = [name for name in tables[0].names if all(name in table.names for table in tables)]
    if len(names) < 2:
        raise InputError(
            f"{listing(titles)} share fewer than two columns. Give them the same names."
        )
    sizes = [table.rows for table in tables]
    check_size(sum(sizes), len(names) + 1)
    columns = [_joined([t.columns[t.names.index(name)] for t in tables]) for name in names]
    name, labels = unique_names([*names, "condition"])[0][-1], tuple(unique_names(titles)[0])
    columns.append(Column(name, np.arange(len(tables), dtype=float).repeat(sizes), labels))
    notices = [Notice(f"Stacked {listing(labels)}. '{name}' says where each row came from.")]
    if lost := sorted({own for table in tables for own in table.names} - set(names)):
        notices.append(
            Notice(f"Not in every table, and so left out: {listing(lost)}.", warning=True)
        )
    for title, table in zip(labels, tables, strict=True):
        notices += [Notice(f"{title}: {own}", warning=True) for own in table.notices if own.warning]
    source = Source(name=f"{len(tables)} stacked tables")
    return replace(
        tables[0],
        source=source,
        columns=tuple(columns),
        rows=sum(sizes),
        notices=tuple(notices),
        weight=None,
    )
