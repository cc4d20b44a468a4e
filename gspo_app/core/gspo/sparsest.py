"""The paper's two searches over posets themselves: Theorem 2 and Algorithm 1."""

from __future__ import annotations

import numpy as np

from gspo_app.core.graphs.bitset import pack, unpack
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo.imap import imap_sizes, minimal_imap
from gspo_app.core.gspo.posets import all_posets, hasse_neighbours
from gspo_app.core.jit import Array, Graph
from gspo_app.core.monitor import EDGES, Monitor
from gspo_app.core.stats.scoring.independence import Tester

MOST_EXACT = 7
MOST_HASSE = 25
POSET_COUNTS = (1, 1, 3, 19, 219, 4_231, 130_023, 6_129_859)
_PLATEAU_POSETS = 20_000  # the most that Algorithm 1 looks at without finding a sparser one


def _allowed(posets: Array, rules: Rules) -> Array:
    if not rules.any:
        return posets
    broken = (posets & pack(rules.banned)) | (~posets & pack(rules.required))
    return posets[~broken.any(axis=(1, 2))]


def sparsest_poset(t: Tester, rules: Rules, least: Array, monitor: Monitor) -> Graph:
    """G_π for the π that makes it sparsest, out of all posets; `least` is one to begin with."""
    size = len(least)
    done = 0
    sparsest = pack(least[None])
    fewest_edges = imap_sizes(t, rules, sparsest, Monitor())[0]
    for batch in all_posets(size):
        posets = _allowed(batch.astype(np.int64)[:, :, None], rules)
        sizes = imap_sizes(t, rules, posets, monitor)
        if monitor.stopped:
            break
        if len(sizes) and sizes.min() < fewest_edges:
            fewest_edges = sizes.min()
            sparsest = posets[sizes.argmin()][None]
        monitor.signals[EDGES] = fewest_edges % size**2
        done += len(batch)
        monitor.report(f"Poset {done:,} of {POSET_COUNTS[size]:,}", done / POSET_COUNTS[size])
    return minimal_imap(t, rules, unpack(sparsest[0], size))


def hasse_descent(
    t: Tester,
    rules: Rules,
    order: Array,
    depth: int | None,
    rng: np.random.Generator,
    monitor: Monitor,
) -> Graph:
    """Walk the Hasse diagram of posets, never to a denser G_π, for as long as one is sparser."""
    size = len(order)
    current = pack(order)
    fewest_edges = imap_sizes(t, rules, current[None], Monitor())[0]
    stack = [(current, 0)]
    seen = {current.tobytes()}
    while stack and len(seen) < _PLATEAU_POSETS:
        poset, level = stack.pop()
        neighbours = _allowed(pack(hasse_neighbours(unpack(poset, size))), rules)
        neighbours = neighbours[
            [k for k in rng.permutation(len(neighbours)) if neighbours[k].tobytes() not in seen]
        ]
        sizes = imap_sizes(t, rules, neighbours, monitor)
        if monitor.stopped:
            break
        if len(sizes) and sizes.min() < fewest_edges:
            fewest_edges = sizes.min()
            current = neighbours[sizes.argmin()]
            monitor.signals[EDGES] = fewest_edges % size**2
            stack = [(current, 0)]
            seen = {current.tobytes()}
            continue
        seen.update(other.tobytes() for other in neighbours)
        if depth is None or level + 1 < depth:
            stack += [(other, level + 1) for other in neighbours[sizes == fewest_edges]]
    return minimal_imap(t, rules, unpack(current, size))
