"""The space that the paper searches: all posets, and their Hasse diagram.

A poset is a boolean matrix in which `order[a, b]` says a ≤ b, so the diagonal is true.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np


def hasse_neighbours(order: np.ndarray) -> np.ndarray:
    """The posets that differ from `order` in exactly one relation, stacked."""
    strict = (order & ~np.eye(len(order), dtype=bool)).astype(np.int64)
    covers = (strict > 0) & (strict @ strict == 0)
    # a ≤ b can come alone if all under a is under b, and all over b is over a.
    alone = (strict.T @ (1 - strict) == 0) & ((1 - strict) @ strict.T == 0)
    a, b = np.nonzero(covers | (alone & ~order & ~order.T))
    neighbours = np.repeat(order[None], len(a), axis=0)
    neighbours[np.arange(len(a)), a, b] ^= True
    return neighbours


def all_posets(size: int) -> Iterator[np.ndarray]:
    """Every poset on `size` elements (at most 8), in batches.

    A poset is a row of bit masks, each an element and what lies over it. Each arises once,
    from a poset on the earlier elements and the sets under and over the last.
    """
    if size == 1:
        yield np.ones((1, 1), dtype=np.uint8)
        return
    last = size - 1
    subsets = np.arange(1 << last, dtype=np.uint8)
    inside = (subsets[:, None] >> np.arange(last, dtype=np.uint8)) & 1  # [subset, element]
    for batch in all_posets(last):
        for start in range(0, len(batch), 200):
            up = batch[start : start + 200]
            over_any = np.bitwise_or.reduce(up[:, None, :] * inside, axis=2)
            over_all = np.bitwise_and.reduce(up[:, None, :] | (inside ^ 1) * np.uint8(255), axis=2)
            is_upper = over_any == subsets
            is_lower = is_upper[:, ::-1]  # the complement of an upper set
            fits = (subsets & ~(over_all & ~subsets)[:, :, None]) == 0
            which, under, over = np.nonzero(is_lower[:, :, None] & is_upper[:, None, :] & fits)
            newest = np.uint8(1 << last)
            yield np.column_stack([up[which] | inside[under] * newest, subsets[over] | newest])
