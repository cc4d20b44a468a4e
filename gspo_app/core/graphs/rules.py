"""Background knowledge as the search sees it: matrices over the variables in use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gspo_app.core.graphs.bitset import pack
from gspo_app.core.graphs.poset import transitive_closure

# The planes of `Rules.bits`. For a variable v they hold what v may not cause, its required
# parents, what it may not be adjacent to, and what comes before it in every causal order.
BANNED, REQUIRED, APART, EARLIER = range(4)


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
