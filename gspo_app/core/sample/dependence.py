"""Columns that are exact linear functions of others, such as totals and converted units.

They leave no residual to test, so one of each dependent set must go. We take the one with the
largest standardised weight in the dependency: for a total and its parts that is the total, and
it does not depend on the order or the names of the columns.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.matrix import TOLERANCE, Moments

_MOST_PARTS = 12


def find_dependent(moments: Moments, keenness: np.ndarray) -> dict[int, list[int]]:
    """The variables to leave out, each with those that determine it.

    `keenness` scales the weights, to break ties and to spare what the user has asked for.
    """
    values, vectors = np.linalg.eigh(moments.correlation)
    null, starts, gone = vectors[:, values < TOLERANCE], moments.offsets, []
    while null.shape[1]:
        weights = (null**2).sum(axis=1)[starts[:-1]]
        for v in np.flatnonzero(
            moments.widths > 1
        ).tolist():  # a category goes only if all of it follows
            block = null[starts[v] : starts[v + 1]]
            weights[v] = np.linalg.eigvalsh(block @ block.T)[0]
        if weights.max() < 1e-6:
            break
        v = int(np.argmax(np.where(weights < 1e-6, 0, weights * keenness)))
        gone.append(v)
        basis = np.linalg.qr(null[starts[v] : starts[v + 1]].T, mode="complete")[0]
        null = null @ basis[:, moments.widths[v] :]
    if not gone:
        return {}
    kept = moments.columns(np.setdiff1d(np.arange(moments.size), gone))
    inverse = np.linalg.pinv(
        moments.correlation[np.ix_(kept, kept)], TOLERANCE / 10, hermitian=True
    )
    found = {}
    for v in gone:
        weights = np.abs(moments.correlation[starts[v] : starts[v + 1], kept] @ inverse).max(axis=0)
        found[v] = np.unique(moments.owners[kept[weights > 1e-4]]).tolist()
    return found


def suspect_groups(moments: Moments, most_parts: int, monitor: Monitor) -> list[list[int]]:
    """Small sets of variables in which one is nearly explained by the rest.

    For when the whole matrix cannot tell: with more columns than rows, or with gaps.
    """
    matrix, groups = moments.correlation, set()
    for column in range(len(matrix)):
        monitor.check()
        link, variance = matrix[column].copy(), np.ones(len(matrix))
        factors, chosen = np.empty((0, len(matrix))), [column]
        for _ in range(min(most_parts, _MOST_PARTS, len(matrix) - 1)):
            gains = link**2 / np.maximum(variance, TOLERANCE)
            gains[chosen] = -1
            best = int(gains.argmax())
            if gains[best] < 0.04 * variance[column] or variance[column] < TOLERANCE:
                break
            row = (matrix[best] - factors[:, best] @ factors) / np.sqrt(
                max(variance[best], TOLERANCE)
            )
            factors = np.vstack([factors, row])
            link -= row[column] * row
            variance -= row**2
            chosen.append(best)
        if variance[column] < 0.15:
            groups.add(tuple(np.unique(moments.owners[chosen]).tolist()))
    return [list(group) for group in sorted(groups, key=len) if len(group) > 1]
