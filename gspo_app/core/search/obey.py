"""Making a graph obey background knowledge, at the least loss of what it says about the data."""

from __future__ import annotations

import numpy as np

from gspo_app.core.graphs.bitgraph import BELOW, from_edges, to_edges
from gspo_app.core.graphs.bitset import new_spare, unpack
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import Array, Graph


def _closed(directed: Array, bidirected: Array) -> Graph:
    g = from_edges(directed, bidirected)
    close(g, new_spare(len(directed)))
    return g


def banned_parents(rules: Rules) -> Array:
    """[a, b]: a may not cause b, or something that b is required to cause."""
    passes_on = transitive_closure(rules.required).astype(np.float32)
    return rules.banned.astype(np.float32) @ passes_on.T > 0


def lift_banned_causes(dag: Graph, rules: Rules) -> Graph:
    """Rewrite a DAG that has the required edges so that nothing causes what it may not.

    A parent that would bring a banned ancestor becomes a spouse, and its own equation is put
    in its place. That keeps every dependence, so an independence map stays one.
    """
    size = dag.shape[1]
    below = unpack(dag[BELOW], size)
    if not (below & rules.banned).any():
        return dag
    directed, bidirected = (edges.copy() for edges in to_edges(dag))
    banned = banned_parents(rules)
    ancestors = np.eye(size, dtype=bool)  # [v, a], in the graph as rewritten so far
    for v in np.argsort(-below.sum(axis=1), kind="stable"):
        barred = ancestors[:, banned[:, v]].any(axis=1)
        linked = directed[:, v].copy()
        opened = np.zeros(size, dtype=bool)
        fresh = linked & barred
        while fresh.any():
            opened |= fresh
            spouses = bidirected[fresh].any(axis=0)
            linked |= spouses | directed[:, fresh].any(axis=1)
            fresh = (spouses | (linked & barred)) & ~opened
        directed[:, v] = linked & ~barred
        bidirected[v] = bidirected[:, v] = linked & barred
        ancestors[v] |= ancestors[directed[:, v]].any(axis=0)
    return _closed(directed, bidirected)


def free_randomised(g: Graph, rules: Rules) -> Graph:
    """Turn each bidirected edge at a randomised variable into its effect, or drop it if banned."""
    directed, bidirected = to_edges(g)
    if not bidirected[rules.randomised].any():
        return g
    from_randomised = rules.randomised[:, None]
    reach = transitive_closure(directed).astype(np.float32)
    allowed = rules.banned.astype(np.float32) @ reach.T == 0
    return _closed(
        directed | (bidirected & from_randomised & allowed),
        bidirected & ~(from_randomised | from_randomised.T),
    )


def keep_apart(g: Graph, rules: Rules, links: Array | None) -> Graph:
    """Cut the forbidden edges of a DMAG, and any inducing path that would force one back.

    A path is cut at the end whose variables are least linked, by `links`.
    """
    directed, bidirected = to_edges(g)
    if not ((directed | bidirected) & rules.apart).any():
        return g
    directed, bidirected = directed & ~rules.apart, bidirected & ~rules.apart
    while True:
        g = _closed(directed, bidirected)
        forced = np.argwhere(to_edges(g)[1] & rules.apart)
        if not len(forced):
            return g
        x, y = forced[0]
        below = unpack(g[BELOW], len(directed))
        ends = [
            (a, int(u))
            for a, b in ((x, y), (y, x))
            for u in np.flatnonzero(bidirected[a] & below[:, b])
        ]
        a, u = ends[0] if links is None else min(ends, key=lambda pair: links[pair])
        bidirected[a, u] = bidirected[u, a] = False
