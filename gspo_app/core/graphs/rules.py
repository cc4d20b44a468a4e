"""Background knowledge as the search sees it: matrices over the variables in use."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from gspo_app.core.graphs.bitset import pack
from gspo_app.core.graphs.poset import transitive_closure

# The planes of `Rules.bits`. For a variable v they hold what v may not cause, its required
# parents, what it may not be adjacent to, and what comes before it in every causal order.
BANNED, REQUIRED, APART, EARLIER = range(4)


def padded(cells: np.ndarray, count: int, value: float = 0) -> np.ndarray:
    """With so many further entries along each axis. `np.pad` is too slow for the votes."""
    whole = np.full([size + count for size in cells.shape], value, dtype=cells.dtype)
    whole[tuple(map(slice, cells.shape))] = cells
    return whole


@dataclass(frozen=True, eq=False)
class Rules:
    banned: np.ndarray  # [a, b]: a is no ancestor of b
    required: np.ndarray  # [a, b]: the edge a → b is present
    apart: np.ndarray  # symmetric: no edge
    precedes: np.ndarray  # [a, b]: a is in an earlier tier, or a required cause of b
    randomised: np.ndarray  # [a]: nothing causes a, hidden or not

    @staticmethod
    @lru_cache(maxsize=4)
    def none(size: int) -> Rules:
        nothing = np.zeros((size, size), dtype=bool)
        return Rules(nothing, nothing, nothing, nothing, np.zeros(size, dtype=bool))

    @cached_property
    def any(self) -> bool:
        return bool(self.bits.any())

    @cached_property
    def bits(self) -> np.ndarray:
        return pack(np.array([self.banned, self.required.T, self.apart, self.precedes.T]))

    @cached_property
    def order_bits(self) -> np.ndarray:
        """Only what fixes the order. Under these a start can still be an independence map."""
        bits = self.bits.copy()
        bits[[BANNED, APART]] = 0
        return bits

    @cached_property
    def least_poset(self) -> np.ndarray:
        return transitive_closure(self.required)

    def padded(self, count: int) -> Rules:
        """With so many further variables, of which nothing is known. It shares no array."""
        planes = self.banned, self.required, self.apart, self.precedes, self.randomised
        return Rules(*(padded(plane, count) for plane in planes))

    def holding(self, pairs: np.ndarray, directed: np.ndarray) -> Rules:
        """Each of these pairs keeps its `directed` edge, or stays without one."""
        required = self.required | (pairs & directed)
        apart = self.apart | (pairs & ~(directed | directed.T))
        return replace(self, required=required, apart=apart)

    def select(self, variables: np.ndarray) -> Rules:
        """The rules among `variables`, in that order."""
        if not self.any:
            return Rules.none(len(variables))
        grid = np.ix_(variables, variables)
        return Rules(
            self.banned[grid],
            self.required[grid],
            self.apart[grid],
            self.precedes[grid],
            self.randomised[variables],
        )
