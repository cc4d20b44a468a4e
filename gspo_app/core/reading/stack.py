"""Several tables of the same columns as one, which reads as one file with all their rows would.

The cells are joined as they were written, and only then is it decided what they mean.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.answers import interpret
from gspo_app.core.data.column import CATEGORY, ORDINAL, Column
from gspo_app.core.data.spelling import read_number
from gspo_app.core.data.table import ReadOptions, Source, Table, check_size, unique_names
from gspo_app.core.data.units import read_amount
from gspo_app.core.errors import InputError, Notice, listing
from gspo_app.core.reading.columns import parse_cells, to_column
from gspo_app.core.reading.grid import Cells

_OTHER_MARK = str.maketrans(".,", ",.")


def _cells(column: Column, swaps_marks: bool) -> Cells:
    """As they were written, or else with the decimal mark that another table uses."""
    if column.written is None:
        return Cells(column.values, np.full(len(column.values), -1))
    codes, texts = column.written
    numbers = column.values
    if column.labels:
        readings = map(read_number, column.labels)
        numbers = column.by_label(reading.point if reading else np.nan for reading in readings)
    if swaps_marks:
        texts = [t.translate(_OTHER_MARK) if read_number(t) or read_amount(t) else t for t in texts]
    return Cells(np.where(codes < 0, numbers, np.nan), codes, texts)


def _joined_cells(parts: Sequence[Cells]) -> Cells:
    """Texts that stand in no row, such as those of the header, are dropped."""
    places: dict[str, int] = {}
    codes = []
    for part in parts:
        assert part.codes is not None
        used, positions = np.unique(part.codes, return_inverse=True)
        new = [places.setdefault(part.texts[k], len(places)) if k >= 0 else -1 for k in used]
        codes.append(np.array(new, dtype=np.int32)[positions])
    numbers = np.concatenate([part.numbers for part in parts])
    return Cells(numbers, np.concatenate(codes) if places else None, list(places))


def _joined_levels(parts: Sequence[Column]) -> Column:
    """For levels that a file declares. They keep their order if the files settle it."""
    import networkx as nx

    first = next(part for part in parts if part.labels)
    if any(not part.labels and not np.isnan(part.values).all() for part in parts):
        raise InputError(
            f"'{first.name}' holds numbers in one table and labels in another. Make them alike."
        )
    order: nx.DiGraph = nx.DiGraph()
    for part in parts:
        order.add_nodes_from(part.labels)
        order.add_edges_from(itertools.pairwise(part.labels) if part.declared else ())
    labels = sorted(order)
    if nx.is_directed_acyclic_graph(order):
        labels = list(nx.lexicographical_topological_sort(order))
    is_ordered = any(part.declared == ORDINAL for part in parts) and all(
        order.has_edge(low, high) and not order.has_edge(high, low)
        for low, high in itertools.pairwise(labels)
    )
    values = np.concatenate([part.with_levels(labels).values for part in parts])
    declared = ORDINAL if is_ordered else CATEGORY
    column = Column(first.name, values, tuple(labels), declared)
    return replace(column, description=first.description, unit=first.unit)


def _joined(name: str, tables: Sequence[Table]) -> tuple[Column, list[Notice]]:
    parts = [table.columns[table.names.index(name)] for table in tables]
    earlier = [notice for table in tables for notice in table.notices if name in notice.columns]
    if any(part.labels and part.declared in (CATEGORY, ORDINAL) for part in parts):
        return _joined_levels(parts), earlier
    marks = [table.source.found.decimal or "." for table in tables]
    cells = _joined_cells([_cells(p, m != marks[0]) for p, m in zip(parts, marks, strict=True)])
    parsed = parse_cells(cells, marks[0], not earlier, tables[0].source.asked.missing_codes)
    column, notices = to_column(name, parsed, np.arange(len(cells.numbers)))
    if cells.codes is None:  # there was nothing to read anew
        notices = earlier
    if len({part.declared for part in parts}) == 1:
        column = replace(column, declared=column.declared or parts[0].declared)
    if not parsed.units:
        column = replace(column, description=parts[0].description)
    return column, notices


def _shared_weight(tables: Sequence[Table]) -> tuple[str | None, list[Notice]]:
    weights = {table.weight for table in tables}
    if len(weights) == 1:
        return weights.pop(), []
    text = (
        f"Only some tables are weighted by {listing(sorted(filter(None, weights)))}, so no weight "
        "is used."
    )
    advice = "Name one under Rows (--weights) if it holds for all."
    return None, [Notice(text, warning=True, advice=advice)]


def stack_tables(
    tables: Sequence[Table], titles: Sequence[str], paths: Sequence[str], asked: ReadOptions
) -> Table:
    """`tables` are not yet interpreted. A last column holds their titles."""
    if len(tables) < 2 or any(table.covariance is not None for table in tables):
        raise InputError("Stacking takes two or more files or sheets, each with rows of data.")
    names = [name for name in tables[0].names if all(name in table.names for table in tables)]
    if len(names) < 2:
        raise InputError(
            f"{listing(titles)} share fewer than two columns. Give them the same names."
        )
    sizes = [table.rows for table in tables]
    labels = tuple(unique_names(titles)[0])
    check_size(sum(sizes), len(names) + 1)
    weight, notices = _shared_weight(tables)
    if lost := sorted({name for table in tables for name in table.names} - set(names)):
        text = f"Not in every table, and so left out: {listing(lost)}."
        notices.append(Notice(text, warning=True))
    for title, table in zip(labels, tables, strict=True):
        warnings = [notice for notice in table.notices if notice.warning and not notice.columns]
        notices += [Notice(f"{title}: {warning}", warning=True) for warning in warnings]
    columns = []
    for name in names:
        column, column_notices = _joined(name, tables)
        columns.append(column)
        notices += column_notices
    source = Source(name=f"{len(tables)} stacked tables", asked=asked, stacked=tuple(paths))
    whole = Table(source, tuple(columns), sum(sizes), tuple(dict.fromkeys(notices)), weight=weight)
    whole = interpret(whole)
    name = unique_names([*whole.names, "condition"])[0][-1]
    origin = Column(name, np.arange(len(tables), dtype=float).repeat(sizes), labels)
    notice = Notice(f"Stacked {listing(labels)}. '{name}' says where each row came from.")
    return replace(whole, columns=(*whole.columns, origin), notices=(notice, *whole.notices))
