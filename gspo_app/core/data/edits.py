"""The user's changes to a table. The table as it was read is kept, so each can be taken back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.answers import in_order, interpret
from gspo_app.core.data.column import CATEGORY, ORDINAL, Column, distinct_values, format_number
from gspo_app.core.data.lookalikes import folded_level
from gspo_app.core.data.reshape import spread
from gspo_app.core.data.spelling import read_number, vote_decimal
from gspo_app.core.data.table import Edit, Source, Table, tidy_name
from gspo_app.core.data.units import read_amount, unit_of
from gspo_app.core.errors import (
    CONVERT,
    MERGE,
    MISSING,
    SPREAD,
    STRAIGHT_LINES,
    InputError,
    Notice,
    check_column,
    listing,
)
from gspo_app.core.limits import MOST_LEVELS

RENAME = "rename"
ORDER = "order"
ADD = "add"  # a column of two levels, as `two_levels` writes it; it has no flag
_LEVELS = ("low", "high")
_BLANK = "-"
# Each is also a flag, with its least number of values after the column.
ACTIONS = {
    MISSING: (1, "COLUMN,CODE,…", "these values of one column are missing"),
    MERGE: (2, "COLUMN,NEW,LEVEL,…", "make these levels one, called NEW"),
    ORDER: (2, "COLUMN,LOW,…,HIGH", "put all levels of a category in order"),
    CONVERT: (1, "COLUMN,UNIT", "turn amounts in other units into this one"),
    SPREAD: (0, "NAMES,VALUES", "make a column of each name in a long table"),
    STRAIGHT_LINES: (2, "ITEM,ITEM,ITEM,…", "one answer to all these items counts as missing"),
    RENAME: (1, "COLUMN,NEW", "give a column another name, which other options then use"),
}


def levels_of(column: Column) -> list[str]:
    """The levels that occur, in their order; none if there are too many."""
    present = distinct_values(column).tolist()
    if len(present) > MOST_LEVELS:
        return []
    return [column.labels[int(v)] if column.labels else format_number(v) for v in present]


def _labelled(column: Column, wanted: Iterable[str]) -> Column:
    levels = levels_of(column)
    if not levels:
        raise InputError(f"'{column.name}' has no levels: over {MOST_LEVELS} values, or none.")
    for level in wanted:
        if level not in levels:
            raise InputError(
                f"'{column.name}' has no level '{level}'. It has {listing(levels, 20)}."
            )
    if column.labels:
        return column.with_levels(levels)
    codes = np.unique(column.values, return_inverse=True)[1]
    values = np.where(np.isnan(column.values), np.nan, codes)
    return replace(column, values=values, labels=tuple(levels), declared=column.declared or ORDINAL)


def _without(column: Column, codes: Sequence[str]) -> Column:
    folded = {code.casefold() for code in codes}
    if column.labels:
        kept = column.with_levels([t for t in column.labels if t.casefold() not in folded])
        readings = [read_number(label) for label in kept.labels]
        if column.declared or not all(readings):
            return in_order(kept)[0]
        values = kept.by_label(r.value(".") for r in readings if r)
        return replace(kept, values=values, labels=())
    coded = [r.value(".") for r in map(read_number, codes) if r]
    strays = {row: text for row, text in column.strays.items() if text.casefold() not in folded}
    values = np.where(np.isin(column.values, coded), np.nan, column.values)
    return replace(column, values=values, strays=strays)


def missing_everywhere(table: Table, codes: Sequence[str]) -> list[Edit]:
    """The edits that make these codes missing in every column that has one."""

    def has_one(column: Column) -> bool:
        changed = _without(column, codes)
        return (
            changed.strays != column.strays
            or np.isnan(changed.values).sum() > np.isnan(column.values).sum()
        )

    return [Edit(MISSING, c.name, tuple(codes)) for c in table.columns if codes and has_one(c)]


def _converted(column: Column, name: str) -> Column:
    """The numbers of a column with strays are taken to be in that unit already."""
    unit = unit_of(name)
    texts = column.labels or tuple(dict.fromkeys(column.strays.values()))
    amounts = {}
    for text in texts:
        amount = read_amount(text)
        if amount and unit.kind and amount[1].kind == unit.kind:
            amounts[text] = amount
    if not amounts:
        raise InputError(f"'{column.name}' has no amounts that can be turned into '{name}'.")
    mark = vote_decimal(reading for reading, _ in amounts.values()) or "."
    sizes = {
        text: number.value(mark) * old_unit.size / unit.size
        for text, (number, old_unit) in amounts.items()
    }
    words = column.strays
    if column.labels:
        words = {k: column.text(k) for k in np.flatnonzero(~np.isnan(column.values)).tolist()}
    values = column.values.copy()
    values[list(words)] = [sizes.get(text, np.nan) for text in words.values()]
    strays = {row: text for row, text in words.items() if text not in sizes}
    return replace(column, values=values, labels=(), declared=None, strays=strays, unit=unit.name)


def _bare(column: Column, level: str) -> str:
    """A level may be named as the file spells it: with its unit, or in a stray spelling."""
    if column.labels and level not in column.labels:
        alike = (label for label in column.labels if folded_level(label) == folded_level(level))
        return next(alike, level)
    amount = None if column.labels else read_amount(level)
    return format_number(amount[0].value(".")) if amount else level


def _changed(column: Column, action: str, values: Sequence[str]) -> Column:
    if action == CONVERT:
        return _converted(column, values[0])
    values = [
        value if action == MERGE and not k else _bare(column, value)
        for k, value in enumerate(values)
    ]
    if action == MISSING:
        return _without(column, values)
    if action == MERGE:
        column = _labelled(column, values[1:])
        merged = dict.fromkeys(values[1:], values[0])
        levels = list(dict.fromkeys(merged.get(level, level) for level in column.labels))
        column = column.with_levels(levels, merged)
        return column if column.declared == CATEGORY else in_order(column)[0]
    values = list(dict.fromkeys(values))
    column = _labelled(column, values)
    if sorted(values) != sorted(column.labels):
        raise InputError(
            f"The order of '{column.name}' must name each level once: {listing(column.labels, 20)}."
        )
    return replace(column.with_levels(values), declared=ORDINAL)


def straight_lines(answers: np.ndarray) -> np.ndarray:
    """For each row of [item, row]: has it answered most items, and all of those alike?"""
    is_answered = 2 * np.isnan(answers).sum(axis=0) < len(answers)
    return np.asarray(is_answered & (np.fmin.reduce(answers) == np.fmax.reduce(answers)))


def _without_straight_lines(columns: list[Column], items: Sequence[str]) -> list[Column]:
    for name in items:
        check_column(name, [column.name for column in columns])
    is_straight = straight_lines(np.array([c.values for c in columns if c.name in items]))
    return [
        replace(c, values=np.where(is_straight, np.nan, c.values)) if c.name in items else c
        for c in columns
    ]


def _renamed(notice: Notice, old: str, new: str) -> Notice:
    if old not in notice.columns:
        return notice
    remedies = tuple(
        remedy._replace(
            targets=tuple(
                (new if target[0] == old else target[0], *target[1:]) for target in remedy.targets
            )
        )
        for remedy in notice.remedies
    )
    names = tuple(new if name == old else name for name in notice.columns)
    text = notice.text.replace(f"'{old}'", f"'{new}'")
    return replace(notice, text=text, columns=names, remedies=remedies)


def two_levels(name: str, levels: np.ndarray) -> Edit:
    """The edit that adds a column with these levels: 0, 1 or NaN for each row."""
    codes = (_BLANK if np.isnan(level) else str(int(level)) for level in levels.tolist())
    return Edit(ADD, tidy_name(name), ("".join(codes),))


def _added(edit: Edit, names: Sequence[str], rows: int) -> Column:
    if edit.column in ("", *names):
        raise InputError(f"The name '{edit.column}' is blank or taken. Choose another.")
    (codes,) = edit.values
    if len(codes) != rows:
        raise InputError(f"'{edit.column}' was made for other rows. Run again, and name it anew.")
    values = np.array([np.nan if code == _BLANK else float(code == "1") for code in codes])
    return Column(edit.column, values, _LEVELS, ORDINAL)


def _check(edit: Edit, names: Sequence[str]) -> None:
    least, form, _ = ACTIONS[edit.action]
    if len(edit.values) < least or (edit.action == RENAME and len(edit.values) > 1):
        raise InputError(
            f"--{edit.action} takes {form}; got {listing([edit.column, *edit.values])}."
        )
    check_column(edit.column, names)
    if edit.action == RENAME and tidy_name(edit.values[0]) in {"", *names} - {edit.column}:
        raise InputError(f"The name '{edit.values[0]}' is blank or taken. Choose another.")


def apply_edits(table: Table, edits: Iterable[Edit], lenient: bool = False) -> Table:
    """Add edits to those that the table has. If `lenient`, those that do not fit are dropped."""
    columns = list(table.columns)
    notices = list(table.notices)
    done = []
    rows = table.rows
    weight = table.weight
    for edit in edits:
        names = [column.name for column in columns]
        try:
            if edit.action == ADD:
                columns.append(_added(edit, names, rows))
                done.append(edit)
                continue
            _check(edit, names)
            k = names.index(edit.column)
            if edit.action == RENAME:
                old, new = edit.column, tidy_name(edit.values[0])
                columns[k] = replace(columns[k], name=new)
                for j, column in enumerate(columns):
                    if old in column.parts:
                        parts = tuple(new if part == old else part for part in column.parts)
                        columns[j] = replace(column, parts=parts)
                notices = [_renamed(notice, old, new) for notice in notices]
                weight = new if weight == old else weight
            elif table.covariance is not None:
                raise InputError("A covariance matrix has no values to change. Use the rows.")
            elif edit.action == SPREAD:
                now = Table(table.source, tuple(columns), rows, tuple(notices), weight=weight)
                now = interpret(spread(now, edit.column, *edit.values[:1]))
                columns = list(now.columns)
                notices = list(now.notices)
                rows = now.rows
                weight = now.weight
            elif edit.action == STRAIGHT_LINES:
                columns = _without_straight_lines(columns, (edit.column, *edit.values))
            else:
                columns[k] = _changed(columns[k], edit.action, edit.values)
                notices = [notice for notice in notices if not _is_mended(notice, edit)]
        except InputError as error:
            if not lenient:
                raise
            notices.append(Notice(f"One of your changes no longer fits. {error}", warning=True))
        else:
            done.append(edit)
    if not done and len(notices) == len(table.notices):
        return table
    token = Source(name="").token
    source = replace(table.source, edits=(*table.source.edits, *done), token=token)
    unedited = table.unedited or table
    table = replace(table, source=source, unedited=unedited, weight=weight, rows=rows)
    return replace(table, columns=tuple(columns), notices=tuple(notices))


def _is_mended(notice: Notice, edit: Edit) -> bool:
    return any(
        remedy.action == edit.action
        and target[0] == edit.column
        and {*target[1:]} <= {*edit.values}
        for remedy in notice.remedies
        for target in remedy.targets
    )


def new_names(edits: Iterable[Edit], names: Iterable[str]) -> Mapping[str, str]:
    """What each name is after the edits."""
    now = {name: name for name in names}
    for action, column, values in edits:
        if action == RENAME:
            now = {old: tidy_name(values[0]) if new == column else new for old, new in now.items()}
    return now
