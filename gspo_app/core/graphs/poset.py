"""Partial orders as boolean matrices: `order[a, b]` says a ≤ b, so the diagonal is true."""

from __future__ import annotations

import numpy as np


def transitive_closure(relation: np.ndarray) -> np.ndarray:
    """The smallest reflexive and transitive relation that holds `relation`."""
    closed = relation | np.eye(len(relation), dtype=bool)
    for via in np.flatnonzero(relation.any(axis=0) & relation.any(axis=1)):
        closed[closed[:, via]] |= closed[via]
    return closed
