"""Columns that mean more than their cells say: scales, tick boxes, lists of choices, dummies.

A column that is taken apart or joined to others stays in the table, so that it can be asked for.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.clocks import with_times
from gspo_app.core.data.column import CATEGORY, DATE, ORDINAL, Column
from gspo_app.core.data.lookalikes import lookalike_notices, without_stray_spellings
from gspo_app.core.data.scales import fold, is_no_answer, scale_order
from gspo_app.core.data.table import Table, unique_names
from gspo_app.core.errors import Notice, listing
from gspo_app.core.limits import MOST_LEVELS, MOST_VARIABLES
from gspo_app.core.words import vocabulary

_MOST_CHOICES = 30
_ROWS_FOR_DUMMIES = 20
_CLEAR_OVERLAP = 7  # rows that unrelated dummies would share; none is then a chance of 1 in 1,000


def in_order(column: Column) -> tuple[Column, list[str]]:
    """The column as a scale, if it is one, and the answers that became missing for that."""
    if not 1 < len(column.labels) <= MOST_LEVELS or column.declared in (ORDINAL, DATE):
        return column, []
    gaps = [label for label in column.labels if is_no_answer(label)]
    some = column.values[:5000]
    counts = np.bincount(some[~np.isnan(some)].astype(int), minlength=len(column.labels))
    rising = [column.labels[k] for k in np.argsort(counts, kind="stable")]
    spellings = {fold(label): label for label in rising if label not in gaps}  # the commonest
    order = scale_order(list(spellings.values()), column.name)
    if order is None:
        return column, []
    merged = {label: spellings.get(fold(label), label) for label in column.labels}
    return replace(column.with_levels(order, merged), declared=ORDINAL), gaps


def _is_one_word(column: Column) -> bool:
    return len({label.casefold() for label in column.labels[:4]}) == 1


def _only_value(column: Column) -> str | None:
    """What a column of blanks and one value holds."""
    blank = np.isnan(column.values)
    low, high = np.fmin.reduce(column.values), np.fmax.reduce(column.values)
    varies = not _is_one_word(column) and low < high
    if column.strays or not 0.02 <= blank.mean() < 1 or varies:
        return None
    text = column.text(int(blank.argmin()))
    return text if column.labels or (text.isdecimal() and 0 < int(text) <= _MOST_CHOICES) else None


def _tick_boxes(columns: list[Column], flat: np.ndarray) -> list[int]:
    """One value among blanks is a tick if it reads as one, is rare, or has a like neighbour."""
    values = {k: text for k in np.flatnonzero(flat).tolist() if (text := _only_value(columns[k]))}
    return [
        k
        for k, text in values.items()
        if fold(text) in vocabulary("scales")["tick"]
        or (columns[k].labels and text.casefold() in columns[k].name.casefold())
        or (columns[k].labels and np.isnan(columns[k].values).mean() >= 0.3)
        or k - 1 in values
        or k + 1 in values
    ]


def _choices(column: Column) -> list[Column]:
    """A tick box for each choice, if the cells list several. A blank is none, unless "None" is."""
    if not 3 < len(column.labels) <= 20_000 or column.declared in (ORDINAL, DATE):
        return []
    for mark in ";|, ":
        if sum(mark in label for label in column.labels) < 2:
            continue
        outside_brackets = re.compile(rf"[{mark}](?![^(]{{0,80}}\))")
        lists = [[*filter(None, map(str.strip, outside_brackets.split(t)))] for t in column.labels]
        times = Counter(choice for listed in lists for choice in set(listed))
        common = sorted(choice for choice, number in times.items() if number > 1)
        if not 2 <= len(common) <= _MOST_CHOICES or len(times) >= len(lists):
            continue
        # A choice also stands alone, or in any place. The parts of "Portland, OR" do not.
        first, last = ({listed[end] for listed in lists if listed} for end in (0, -1))
        if len(first & last & set(common)) < (1.0 if mark == " " else 0.7) * len(common):
            continue
        alone = [listed[0] for listed in lists if len(listed) == 1 and listed[0] not in common]
        boxes = []
        blank = np.nan if any(c.lower().startswith("none") for c in times) else 0.0
        for choice in common + alone[: _MOST_CHOICES - len(common)]:
            ticks = column.by_label((choice in listed for listed in lists), blank)
            if choice in common or np.nansum(ticks) >= 5:
                boxes.append(Column(f"{column.name}: {choice}", ticks, parts=(column.name,)))
        return boxes
    return []


def _are_natural_levels(counts: np.ndarray, rows: int) -> bool:
    """The arms of an experiment are of like size, and show more as separate columns."""
    is_clear = len(counts) > 2 and np.sort(counts)[:2].prod() >= _CLEAR_OVERLAP * rows
    return bool(is_clear and counts.max() > 1.5 * counts.min())


def _dummy_sets(columns: list[Column]) -> Iterator[list[Column]]:
    """Columns of 0 and 1 that exclude each other: three or more, or with one start of their names.

    Two alone may exclude each other for another reason, as being a man and being pregnant do.
    """
    values = np.array([column.values for column in columns], dtype=np.float32)
    known = ~np.isnan(values)
    ones = np.nan_to_num(values)
    counts = ones.sum(axis=1, dtype=float)
    sizes = known.sum(axis=1)
    exclusive = ones @ ones.T == 0
    free = counts > 0
    starts = np.array([column.name[:3] for column in columns])
    stems = np.array([re.sub(r"[^\W_]*$", "", column.name) for column in columns])
    for seed in range(len(columns)):
        if not free[seed]:
            continue
        group = [seed]
        fitting = free & exclusive[seed]
        order = np.lexsort((-counts, stems != stems[seed], starts != starts[seed]))
        while fitting.any() and counts[group].sum() < sizes[seed]:
            group.append(int(order[fitting[order].argmax()]))
            fitting &= exclusive[group[-1]]
        if counts[group].sum() == sizes[seed] and (known[group] == known[seed]).all():
            is_clear = len(group) > 2
        elif _are_natural_levels(counts[group], sizes[seed]):
            is_clear = True
        else:
            group = [v for v in group if starts[v] == starts[seed]]
            overlap = (counts[group].sum() ** 2 - (counts[group] ** 2).sum()) / 2 / sizes[seed]
            is_clear = overlap >= _CLEAR_OVERLAP
        if is_clear:
            free[group] = False
            yield [columns[v] for v in sorted(group)]


def _their_source(columns: Sequence[Column], dummies: list[Column]) -> Column | None:
    """A column that the file has too, and of which each dummy marks one level."""

    def marks(dummy: Column, column: Column) -> bool:
        level = column.values[np.argmax(dummy.values == 1)]
        return bool(((column.values == level) == (dummy.values == 1)).all())

    others = (column for column in columns if column not in dummies and not column.parts)
    return next((c for c in others if all(marks(dummy, c) for dummy in dummies)), None)


def _category(dummies: list[Column]) -> Column:
    names = [column.name for column in dummies]
    start = os.path.commonprefix(names)  # noqa: RUF071 (these are no paths)
    start = re.sub(r"(?<=[\W_])[^\W_]*$", "", start) if len(start) > 2 else ""
    values = np.array([column.values for column in dummies])
    codes = np.where((values == 1).any(axis=0), (values == 1).argmax(axis=0), len(names))
    codes = np.where((codes == len(names)) & np.isnan(values).any(axis=0), np.nan, codes)
    labels = [name[len(start) :] or name for name in names]
    if len(names) in codes:
        labels.append("(none)")
    title = start.strip(" _.:=-[(")
    if not title:
        title = " / ".join(names[:3])
        if len(names) > 3:
            title += " / …"
    return Column(title, codes, tuple(labels), CATEGORY, parts=tuple(names))


def _with_one_spelling(table: Table) -> Table:
    columns = []
    notices = list(table.notices)
    for column in table.columns:
        if column.written:
            column = replace(column, written=None)
        column, spelling_notices = without_stray_spellings(column)
        columns.append(column)
        notices += spelling_notices
    return replace(table, columns=tuple(columns), notices=tuple(notices))


def _column_notices(names: list[str], text: str, brief: str) -> list[Notice]:
    """One notice for these columns, if there are any. `text` has a place for their names."""
    if not names:
        return []
    return [Notice(text.format(listing(names, 12)), tuple(names), brief=brief)]


def _with_scales(columns: list[Column]) -> tuple[list[Column], list[str], list[Notice]]:
    """The columns with each scale in its order, the names of the scales, and notices of them."""
    ordered = []
    scales = []
    with_gaps = []
    gaps = set()
    for column in columns:
        scale, lost = in_order(column)
        ordered.append(scale)
        if scale is not column:
            scales.append(column.name)
        if lost:
            with_gaps.append(column.name)
        gaps.update(lost)
    text = "Taken as scales, ordered from low to high: {}."
    notices = _column_notices(scales, text, "Ordered from low to high.")
    if gaps:
        text = f"In {listing(with_gaps)}, off the scale and so missing: {listing(sorted(gaps))}."
        notices.append(Notice(text, tuple(with_gaps)))
    return ordered, scales, notices


def _is_dummy(column: Column) -> bool:
    if column.labels and column.labels not in (("no", "yes"), ("No", "Yes")):
        return False
    return not ((column.values != 0) & (column.values != 1) & ~np.isnan(column.values)).any()


def _with_derived(columns: list[Column], dummies: list[Column], rows: int) -> list[Column]:
    """With tick boxes after each list of choices, and a category after each set of dummies."""
    made = {column.name: _choices(column) for column in columns if column.labels}
    if len(dummies) > 1 and rows >= _ROWS_FOR_DUMMIES:
        for group in _dummy_sets(dummies):
            if _their_source(columns, group) is None:
                made[group[-1].name] = [_category(group)]
    new = [column for group in made.values() for column in group]
    if not new or len(columns) + len(new) > MOST_VARIABLES:
        return columns
    names = unique_names(column.name for column in (*columns, *new))[0][len(columns) :]
    named = {old: replace(old, name=name) for old, name in zip(new, names, strict=True)}
    extended = []
    for column in columns:
        extended.append(column)
        extended += [named[derived] for derived in made.get(column.name, ())]
    return extended


def former_names(table: Table) -> dict[str, str]:
    """Earlier releases made a category of dummies even beside their source, as `years (2)`.

    This gives the source for each such name.
    """
    dummies = [column for column in table.columns if _is_dummy(column) and not column.parts]
    if len(dummies) < 2 or table.covariance is not None:
        return {}
    sources = {}
    for group in _dummy_sets(dummies):
        if source := _their_source(table.columns, group):
            name = unique_names([*table.names, _category(group).name])[0][-1]
            sources[name] = source.name
    return sources


def interpret(table: Table) -> Table:
    table = _with_one_spelling(table)
    if table.rows < 2 or not table.columns or table.covariance is not None:
        return table
    table = with_times(table)
    columns = list(table.columns)
    notices = list(table.notices)
    heads = np.array([column.values[:100] for column in columns])  # spares most a full pass
    low, high = np.fmin.reduce(heads, axis=1), np.fmax.reduce(heads, axis=1)
    may_be_dummy = ~((low < 0) | (high > 1))
    if (low < high).all() and not may_be_dummy.any() and not any(c.labels for c in columns):
        return table

    flat = ~(low < high) | [_is_one_word(column) for column in columns]
    ticks = _tick_boxes(columns, flat) if table.rows >= _ROWS_FOR_DUMMIES else []
    for k in ticks:
        ticked = 1.0 - np.isnan(columns[k].values)
        columns[k] = Column(columns[k].name, ticked, description=columns[k].description)
    text = "Taken as tick boxes, where a blank is not ticked: {}."
    notices += _column_notices([columns[k].name for k in ticks], text, "A blank is not ticked.")

    columns, scales, scale_notices = _with_scales(columns)
    notices += scale_notices

    dummies = [c for k, c in enumerate(columns) if (may_be_dummy[k] or k in ticks) and _is_dummy(c)]
    columns = _with_derived(columns, dummies, table.rows)

    one_spelling = {(name,) for name in (*scales, *(table.names[k] for k in ticks))}
    notices = [n for n in notices if not (n.remedies and n.columns in one_spelling)]
    notices += [
        notice
        for column in columns
        for notice in lookalike_notices(column)
        if notice not in notices
    ]
    return replace(table, columns=tuple(columns), notices=tuple(notices))
