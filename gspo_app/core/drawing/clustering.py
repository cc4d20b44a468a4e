"""An order of the variables in which those that correlate stand together, and its blocks."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MOST_POLISHED = 300  # variables; turning each branch the best way takes their cube
_CUTS = 30  # heights at which the tree is tried


class Block(NamedTuple):
    """Places in the order."""

    start: int
    end: int
    centre: int  # of the variable that correlates most with the others in it


class Clustering:
    """By average linkage on the size of the correlations, whatever their sign."""

    def __init__(self, correlations: np.ndarray) -> None:
        from scipy.cluster.hierarchy import leaves_list, linkage

        closeness = np.abs(np.nan_to_num(correlations))
        distances = (1 - closeness[np.triu_indices(len(closeness), 1)]).clip(0)
        self._tree = linkage(
            distances, "average", optimal_ordering=len(closeness) <= _MOST_POLISHED
        )
        self.order: np.ndarray = leaves_list(self._tree)
        self.correlations = correlations[np.ix_(self.order, self.order)]
        self._blocks: dict[int, list[Block]] = {}

    def _spans(self, height: float, least: int) -> list[tuple[int, int]]:
        from scipy.cluster.hierarchy import fcluster

        labels = fcluster(self._tree, height, "distance")[self.order]
        bounds = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
        return [(start, end) for start, end in pairwise(bounds) if end - start >= least]

    def blocks(self, least: int) -> list[Block]:
        """The clusters of at least so many variables, at the height that gives the most of them."""
        if least not in self._blocks:
            heights = np.quantile(self._tree[:, 2], np.linspace(1, 0, _CUTS))
            spans = max((self._spans(height, least) for height in heights), key=len)
            self._blocks[least] = [
                Block(a, b, a + int(np.abs(self.correlations[a:b, a:b]).sum(axis=1).argmax()))
                for a, b in spans
            ]
        return self._blocks[least]
