"""A covariance or correlation matrix in Tetrad's format: the sample size, the names, the rows."""

from __future__ import annotations

import re

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.spelling import read_number
from gspo_app.core.data.table import Source, Table, check_size, unique_names
from gspo_app.core.errors import InputError


def _rows(text: str) -> list[list[str]]:
    lines = [line.strip().strip(",;") for line in text.splitlines()]
    lines = [line for line in lines if line and not line.startswith(("/", "#", "sep="))]
    names = lines[1] if len(lines) > 1 else ""
    mark = next((mark for mark in "\t;," if mark in names), None)
    rows = [line.split(mark) if mark and mark in line else line.split() for line in lines]
    return [[cell.strip().strip('"') for cell in row if cell.strip()] for row in rows]


def looks_like_covariance(head: str) -> bool:
    rows = _rows(head)
    if len(rows) < 4 or len(rows[0]) != 1 or not re.fullmatch(r"[0-9]+", rows[0][0]):
        return False
    size = len(rows[1])
    body = rows[2:]
    if size < 2 or all(map(read_number, rows[1])) or not all(map(read_number, body[0])):
        return False
    if len(body[0]) == 1:
        return len(body[1]) == 2
    return len(body) <= size and len(body[1]) > 1 and body[0][1] == body[1][0]


def read_covariance(text: str, source: Source) -> Table:
    (samples,), given, *body = _rows(text)
    check_size(0, len(given))
    names, notices = unique_names(given)
    if len(body) != len(names):
        raise InputError(
            f"The covariance matrix names {len(names)} variables but has {len(body)} rows. "
            "It needs one row for each."
        )
    matrix = np.zeros((len(names), len(names)))
    for k, (name, row) in enumerate(zip(names, body, strict=True)):
        readings = [reading for reading in map(read_number, row) if reading]
        if len(readings) != len(row) or len(row) not in (k + 1, len(names)):
            raise InputError(
                f"The row of '{name}' in the covariance matrix should hold {k + 1} or "
                f"{len(names)} numbers, but it reads '{' '.join(row)[:60]}'."
            )
        mark = source.asked.decimal or ("," if "." not in text else ".")
        matrix[k, : len(row)] = [reading.value(mark) for reading in readings]
        if matrix[k, k] <= 0:
            raise InputError(f"The variance of '{name}' is {matrix[k, k]:g}; it must be above 0.")
    full = np.tril(matrix) + np.tril(matrix, -1).T
    scale = np.sqrt(np.outer(np.diag(full), np.diag(full)))
    if len(body[0]) > 1 and np.abs((matrix - full) / scale).max() > 1e-3:
        raise InputError("The covariance matrix is not symmetric. Check it for a typing error.")
    if np.linalg.eigvalsh(full / scale)[0] < -1e-8:
        raise InputError(
            "No data can have this covariance matrix: it is not positive definite. Check it for "
            "a typing error, give more digits, or open the data itself."
        )
    columns = tuple(Column(name, np.empty(0)) for name in names)
    return Table(source, columns, int(samples), tuple(notices), full)


def refuse_bare_matrix(table: Table) -> None:
    """A correlation matrix without its sample size would pass for a few rows of data."""
    numeric = [column.values for column in table.columns if not column.labels]
    if len(numeric) == table.rows > 2:
        matrix = np.array(numeric)
        mirrored = np.isnan(matrix) | np.isnan(matrix.T) | np.isclose(matrix, matrix.T)
        if mirrored.all() and (np.diag(matrix) > 0).all():
            raise InputError(
                "This looks like a covariance or correlation matrix without its sample size. Put "
                "the sample size alone on the first line, the names on the second, and then the "
                "rows of numbers, without names."
            )
