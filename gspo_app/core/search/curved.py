"""A graph with curves as the refinement sees it, which knows only lines.

The edges of curved pairs are held as the search found them. What the curves of a variable's parents
add to it becomes one further node, which is a parent of that variable and of nothing else. So two
effects of one curve do not pass for those of a hidden cause.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.bitgraph import from_edges, to_edges
from gspo_app.core.graphs.rules import Rules, padded
from gspo_app.core.jit import Array, Graph
from gspo_app.core.stats.moments.matrix import Moments

_NO_TRUST = 1e-6  # makes a hidden cause of a pair too dear


def _curved_part(moments: Moments, v: int, parents: Array) -> Array:
    """The weights of the curves' columns in the regression of v on its parents."""
    is_used = moments.is_head | moments.curved_pairs[moments.owners, v]
    columns = np.flatnonzero(parents[moments.owners] & is_used)
    correlations = moments.correlation[np.ix_(columns, columns)] + 1e-8 * np.eye(len(columns))
    weights = np.zeros(len(moments.owners))
    weights[columns] = lu.solve(correlations, moments.correlation[columns, moments.offsets[v]])
    return np.where(moments.is_head, 0.0, weights)


def _with_parts(moments: Moments, directed: Array, effects: Array) -> Moments:
    """The moments of the heads, and then of the curved part of each of the `effects`."""
    parts = np.array([_curved_part(moments, v, directed[:, v]) for v in effects.tolist()])
    if not len(parts):
        return moments.straight
    links = parts @ moments.correlation
    with_heads = links[:, moments.is_head]
    among = links @ parts.T + 1e-9 * np.eye(len(parts))
    covariance = np.block([[moments.straight.correlation, with_heads.T], [with_heads, among]])
    widths = np.append(moments.heads, np.ones(len(parts), dtype=np.int64))
    return Moments.from_covariance(covariance, moments.rows, widths)


def without_curves(moments: Moments, rules: Rules, g: Graph) -> tuple[Moments, Rules, Graph]:
    """The further nodes come after the variables."""
    directed, bidirected = to_edges(g)
    along_curves = directed & moments.curved_pairs & moments.curved[:, None]
    effects = np.flatnonzero(along_curves.any(axis=0) & (moments.heads == 1))
    lines = _with_parts(moments, directed, effects)

    count = len(effects)
    directed, bidirected = padded(directed, count), padded(bidirected, count)
    directed[np.arange(moments.size, lines.size), effects] = True
    held = padded(moments.curved_pairs, count, True) & ~np.eye(lines.size, dtype=bool)
    trust = padded(1 / moments.markups, count, 1.0)
    trust[held & ~(directed | directed.T | bidirected)] = _NO_TRUST
    line_rules = rules.padded(count).holding(held, directed)
    return replace(lines, shared=None, trust=trust), line_rules, from_edges(directed, bidirected)
