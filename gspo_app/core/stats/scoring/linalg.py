"""Small dense matrices, worked on in place in the top left corner of a larger array."""

from __future__ import annotations

import math

from gspo_app.core.graphs.bitset import members
from gspo_app.core.jit import Array, helper, kernel

TINY = 1e-11  # a residual variance below this, on the scale of correlations, is rounding


@helper
def append_columns(offsets: Array, v: int, columns: Array, count: int) -> int:
    """Append the columns of variable v to a list of `count`, and return the new length."""
    for column in range(offsets[v], offsets[v + 1]):
        columns[count] = column
        count += 1
    return count


@helper
def list_columns(offsets: Array, variables: Array, columns: Array) -> int:
    count = 0
    for v in members(variables):
        count = append_columns(offsets, v, columns, count)
    return count


@helper
def gather(source: Array, columns: Array, count: int, out: Array) -> None:
    """Copy the lower triangle of a principal submatrix."""
    for i in range(count):
        row = source[columns[i]]
        for j in range(i + 1):
            out[i, j] = row[columns[j]]


@helper
def factor(m: Array, count: int, pivots: int) -> None:
    """Take the first `pivots` steps of a Cholesky factorisation of the lower triangle.

    What remains in the corner is the covariance of the rest, given those columns. A column
    that the earlier ones explain in full is passed over.
    """
    for j in range(count):  # by columns, whose entries the processor can work on side by side
        pivot_row = m[j]
        scale = 1.0
        for i in range(j, count):
            row = m[i]
            value = row[j]
            for t in range(min(j, pivots)):
                value -= row[t] * pivot_row[t]
            if i == j and j < pivots:
                row[j] = math.sqrt(max(value, TINY))
                scale = 1.0 / row[j] if value > 2 * TINY else 0.0
            else:
                row[j] = value * scale


@kernel
def partial_out(m: Array, given: int) -> None:
    """Leave in the corner of the lower triangle the covariance given the first columns."""
    factor(m, len(m), given)


@kernel
def whiten(m: Array, offsets: Array) -> None:
    """Turn a whole covariance matrix into the correlations that `Moments` holds."""
    for v in range(len(offsets) - 1):
        for c in range(offsets[v], offsets[v + 1]):
            row = m[c]
            for earlier in range(offsets[v], c):
                weight = row[earlier]
                other = m[earlier]
                for k in range(len(row)):
                    row[k] -= weight * other[k]
                row[c] -= weight * row[earlier]
            scale = 1.0 / math.sqrt(max(row[c], TINY))
            for k in range(len(row)):
                row[k] *= scale
                m[k, c] = row[k]
            row[c] = 1.0


@helper
def invert_factored(m: Array, count: int) -> None:
    """Replace a Cholesky factor by the whole inverse of the matrix that it came from."""
    for i in range(count):
        m[i, i] = 1.0 / m[i, i]
        for j in range(i):  # row j of the upper triangle is column j of the inverse factor
            value = 0.0
            for t in range(j, i):
                value -= m[i, t] * m[j, t]
            m[j, i] = value * m[i, i]
    for i in range(count):
        for j in range(i, count):
            value = 0.0
            for t in range(j, count):
                value += m[i, t] * m[j, t]
            m[j, i] = value
    for i in range(count):
        for j in range(i):
            m[j, i] = m[i, j]


@helper
def marginalise(precision: Array, count: int, start: int, end: int) -> None:
    """Take some columns out of a whole precision matrix. Their rows are left as zeros."""
    for c in range(start, end):
        pivot = precision[c, :count]
        for r in range(count):
            row = precision[r]
            if r != c and row[c] != 0.0:
                weight = row[c] / pivot[c]
                for k in range(count):
                    row[k] -= weight * pivot[k]
        for k in range(count):
            pivot[k] = 0.0


@helper
def association(m: Array, a: int, width_a: int, b: int, width_b: int, work: Array) -> float:
    """−ln of Wilks' lambda between two blocks of a covariance or precision matrix.

    The blocks begin at a < b. For single columns this is −ln(1 − r²).
    """
    if width_a == 1 and width_b == 1:
        squared = m[b, a] * m[b, a] / (max(m[a, a], TINY) * max(m[b, b], TINY))
        return -math.log1p(-min(squared, 1.0 - TINY))
    if width_a < width_b:  # the narrow block is the one that is factored twice
        a, width_a, b, width_b = b, width_b, a, width_a
    ratio = 1.0
    for first in (width_a, 0):  # the second block alone, then both
        for i in range(first, width_a + width_b):
            row = a + i if i < width_a else b + i - width_a
            for j in range(first, i + 1):
                column = a + j if j < width_a else b + j - width_a
                work[i - first, j - first] = m[max(row, column), min(row, column)]
        count = width_a + width_b - first
        factor(work, count, count)
        for i in range(count - width_b, count):
            ratio = ratio * work[i, i] if first else ratio / work[i, i]
    return max(2.0 * math.log(ratio), 0.0)
