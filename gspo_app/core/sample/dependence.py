"""The last guard against a singular matrix, in which no residual is left to test.

Definitions are gone by then. But columns can still be tied in a covariance matrix, in a resample,
or once rows are dropped, centred or ranked. Of each such set the one with the largest standardised
weight goes, which depends on neither the order nor the names of the columns.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core.stats.moments.matrix import TOLERANCE, Moments


def find_dependent(moments: Moments, priorities: np.ndarray) -> dict[int, list[int]]:
    """The variables to leave out, each with those that determine it.

    `priorities` scale the weights, to break ties and to spare what the user has asked for.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(moments.correlation)
    null_space = eigenvectors[:, eigenvalues < TOLERANCE]
    starts = moments.offsets
    dropped = []
    while null_space.shape[1]:
        weights = (null_space**2).sum(axis=1)[starts[:-1]]
        # A category goes only if all of its columns follow from other variables.
        for v in np.flatnonzero(moments.widths > 1).tolist():
            block = null_space[starts[v] : starts[v + 1]]
            weights[v] = np.linalg.eigvalsh(block @ block.T)[0]
        if weights.max() < 1e-6:
            break
        v = int(np.argmax(np.where(weights < 1e-6, 0, weights * priorities)))
        dropped.append(v)
        basis = np.linalg.qr(null_space[starts[v] : starts[v + 1]].T, mode="complete")[0]
        null_space = null_space @ basis[:, moments.widths[v] :]
    if not dropped:
        return {}
    kept = moments.columns(np.setdiff1d(np.arange(moments.size), dropped))
    inverse = np.linalg.pinv(
        moments.correlation[np.ix_(kept, kept)], TOLERANCE / 10, hermitian=True
    )
    determinants = {}
    for v in dropped:
        weights = np.abs(moments.correlation[starts[v] : starts[v + 1], kept] @ inverse).max(axis=0)
        determinants[v] = np.unique(moments.owners[kept[weights > 1e-4]]).tolist()
    return determinants
