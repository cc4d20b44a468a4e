"""SPSS and Stata files, with their value labels and levels of measurement."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyreadstat

from gspo_app.core.data.frames import table_from_frame
from gspo_app.core.data.table import (
    CATEGORY,
    ORDINAL,
    Column,
    Source,
    Table,
    check_size,
    format_number,
)
from gspo_app.core.errors import InputError


def read_statistics_file(path: Path, program: str, source: Source) -> Table:
    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    options = {"encoding": source.asked.encoding} if source.asked.encoding else {}
    try:
        about = read(str(path), metadataonly=True, **options)[1]
        check_size(about.number_rows or 0, about.number_columns)
        frame, about = read(str(path), **options)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The {program} file cannot be read ({error}). Save it again from {program}, or as CSV."
        ) from None
    table = table_from_frame(frame, source)
    columns = [
        _labelled(
            column, about.variable_value_labels.get(name, {}), about.variable_measure.get(name)
        )
        for name, column in zip(frame.columns, table.columns, strict=True)
    ]
    return replace(table, columns=tuple(columns))


def _labelled(column: Column, labels: dict[Any, str], measure: str | None) -> Column:
    """Codes are a category if they all have labels, or are nominal with some, unless ordered."""
    if column.labels or measure == "scale":
        return column
    if measure == "ordinal":
        return replace(column, declared=ORDINAL)
    present = ~np.isnan(column.values)
    codes = np.unique(column.values[present]).tolist()
    named = sum(code in labels for code in codes)
    if not (named == len(codes) > 0 or (measure == "nominal" and len(codes) <= 10)):
        return column
    values = np.where(present, np.searchsorted(codes, column.values), np.nan)
    names = tuple(str(labels.get(code, format_number(code))) for code in codes)
    return Column(column.name, values, names, CATEGORY)
