"""A pandas data frame as a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.data.answers import interpret
from gspo_app.core.data.column import CATEGORY, DATE, ORDINAL, Column, quiet
from gspo_app.core.data.spelling import is_missing
from gspo_app.core.data.table import Source, Table, check_size, unique_names
from gspo_app.core.errors import Notice
from gspo_app.core.reading.columns import parse_cells, to_column
from gspo_app.core.reading.grid import cell_text, to_cells


def table_from_frame(frame: pd.DataFrame, source: Source) -> Table:
    return interpret(plain_table(frame, source))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Named levels of the index, and one of dates, are columns like any other."""
    index = frame.index
    if index.names == [None] and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        frame = frame.rename_axis("date")
    levels = [
        k for k, n in enumerate(frame.index.names) if n is not None and n not in frame.columns
    ]
    return frame.reset_index(levels, allow_duplicates=True) if levels else frame


def plain_table(frame: pd.DataFrame, source: Source) -> Table:
    """Each column by itself, without a look at what the answers mean."""
    frame = _with_index(frame)
    check_size(*frame.shape)
    names, notices = unique_names(map(cell_text, frame.columns.tolist()))
    codes = source.asked.missing_codes
    # Asking pandas for the types costs more than converting a small frame to find out.
    numeric = frame.size < 200_000 or all(kind.kind in "fiu" for kind in frame.dtypes)
    if numeric and not codes and (values := frame.to_numpy()).dtype.kind in "fiu":
        matrix = quiet(np.array(values.T, dtype=np.float64, order="C"))
        if not np.isinf(matrix).any():
            return Table(source, tuple(map(Column, names, matrix)), len(frame), tuple(notices))
    columns = []
    for name, (_, series) in zip(names, frame.items(), strict=True):
        column, column_notices = _from_series(name, series, codes)
        columns.append(column)
        notices += column_notices
    return Table(source, tuple(columns), len(frame), tuple(notices))


def _from_factor(name: str, series: Any, codes: Sequence[str]) -> Column:
    """A level is missing if a cell of text that reads so would be."""
    labels = tuple(map(cell_text, series.cat.categories))
    values = np.where(series.cat.codes < 0, np.nan, series.cat.codes)
    column = Column(name, values, labels, ORDINAL if series.cat.ordered else CATEGORY)
    coded = {code.casefold() for code in codes}
    levels = (label for label in labels if not is_missing(label) and label.casefold() not in coded)
    return column.with_levels(list(dict.fromkeys(levels)))


def _from_series(name: str, series: Any, codes: Sequence[str]) -> tuple[Column, list[Notice]]:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _from_factor(name, series, codes), []
    if series.dtype.kind in "fiub":
        values = quiet(series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True))
    elif series.dtype.kind == "m":
        values = series.dt.total_seconds().to_numpy(copy=True)
    else:
        values = series.to_numpy(dtype=object)
    try:
        cells = to_cells(values)
    except TypeError:  # lists and the like
        cells = to_cells(series.map(str).to_numpy(dtype=object))
    parsed = parse_cells(cells, ".", False, codes)
    column, notices = to_column(name, parsed, np.arange(len(series)))
    return (replace(column, declared=DATE) if series.dtype.kind == "M" else column), notices
