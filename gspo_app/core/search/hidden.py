"""Into the refinement and out of it: from a DMAG of variables to a model of columns, and back.

The refinement knows only single columns. So each column of a category becomes a node, and the
directed edges at a category are held as the search found them. The rest is free.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import from_edges, to_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import Array, Graph
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.curved import without_curves
from gspo_app.core.search.refine import Refined, Schedule, refine
from gspo_app.core.stats.moments.matrix import Moments

_WIDE = 8  # children of a hidden cause
_FLOODED = 9  # neighbours of the average variable
_NEARLY_ALL = 0.75  # of the pairs, if there are ten variables or so


class Found(NamedTuple):
    """A DMAG as a bit graph. After a refinement, also the model that it is the projection of."""

    g: Graph
    model: Refined | None = None
    is_capped: bool = False  # some variable has as many curved parents as are allowed
    direct: Array | None = None  # with a model: the pairs that were linked before it
    related: Array | None = None  # the pairs that only a correlation of hidden causes joins


def _by_columns(moments: Moments, rules: Rules, g: Graph) -> tuple[Moments, Rules, Array]:
    """The moments, rules and graph with a node for each column.

    A category's columns are rotated so that the first correlates most with the other variables.
    """
    matrix = moments.correlation.copy()
    owners = moments.owners
    for v in np.flatnonzero(moments.widths > 1):
        block = owners == v
        rotation = np.linalg.svd(matrix[np.ix_(block, ~block)])[0].T
        matrix[block] = rotation @ matrix[block]
        matrix[:, block] = matrix[:, block] @ rotation.T
    grid = np.ix_(owners, owners)
    in_block = moments.widths[owners] > 1
    directed, bidirected = (edges[grid] for edges in to_edges(g))
    directed |= np.triu(owners[:, None] == owners, 1)
    first = np.isin(np.arange(len(owners)), moments.offsets)
    column_rules = rules.select(owners).holding(in_block | in_block[:, None], directed)
    shared, trust = (None if m is None else m[grid] for m in (moments.shared, moments.trust))
    plain = Moments(matrix.round(12), np.ones_like(owners), moments.rows, None, shared, trust)
    return plain, column_rules, from_edges(directed, bidirected & np.outer(first, first))


def sharing(hidden: Array) -> Array:
    """The pairs that have one of these hidden causes in common."""
    loads = hidden.astype(np.float32)
    shared = loads.T @ loads > 0
    np.fill_diagonal(shared, False)
    return shared


def _with_spouses(hidden: Array, spouses: Array) -> Array:
    """A further hidden cause for each of these pairs that has none: lines may not show it."""
    lost = np.argwhere(np.triu(spouses & ~sharing(hidden)))
    return np.vstack([hidden, np.eye(len(spouses), dtype=bool)[lost].any(axis=1)])


def _projection(directed: Array, hidden: Array) -> Graph:
    g = from_edges(directed, sharing(hidden))
    close(g, new_spare(len(directed)))
    return g


def _linked(g: Graph) -> Array:
    arrows, spouses = to_edges(g)
    return arrows | arrows.T | spouses


def _joined(directed: Array, hidden: Array) -> Array:
    return _linked(_projection(directed, hidden))


def projected_pairs(found: Found, also: Array | bool = False) -> Array:
    """The pairs that its DMAG joins only through wide or correlated hidden causes, or `also` these.

    A cause of twenty variables joins 190 pairs. That is one fact about the data, and not 190. In a
    dense graph, inducing paths let even a cause of three join most pairs, and then it is wide too.
    """
    model = found.model
    assert model is not None
    children = model.hidden.sum(axis=1)
    size = len(model.directed)
    is_wide = (children >= _WIDE) | also
    if children.max(initial=0) < 2:
        return np.zeros_like(model.directed)
    without_wide = _joined(model.directed, model.hidden[~is_wide])
    with_wide = _joined(model.directed, model.hidden) if is_wide.any() else without_wide
    if without_wide.sum() / size > min(_FLOODED, _NEARLY_ALL * max(size - 1, _FLOODED)):
        without_wide = model.directed | model.directed.T | sharing(model.hidden[children == 2])
    if found.related is not None:
        with_wide = with_wide | found.related
    return with_wide & ~without_wide


def with_hidden_causes(
    moments: Moments, rules: Rules, g: Graph, schedule: Schedule, monitor: Monitor
) -> Found:
    """The refined model, projected; or `g` if there is none."""
    nodes = moments
    start = g
    if moments.is_flexible:
        nodes, rules, start = without_curves(moments, rules, g)
    columns = nodes
    if not nodes.is_plain:
        columns, rules, start = _by_columns(nodes, rules, start)
    model = refine(columns, rules, start, schedule, monitor)
    if model is None:
        return Found(g)
    directed, hidden, score = model
    if columns is not moments:
        starts = nodes.offsets[:-1]
        directed = directed[np.ix_(starts, starts)][: moments.size, : moments.size]
        hidden = np.logical_or.reduceat(hidden, starts, axis=1)[:, : moments.size]
    if moments.is_flexible:
        hidden = _with_spouses(hidden, to_edges(g)[1] & moments.curved_pairs)
    return Found(_projection(directed, hidden), Refined(directed, hidden, score), False, _linked(g))


def without_nodes(found: Found, size: int) -> Found:
    """All nodes but the first so many were hidden causes. They become part of the model.

    One with an edge to another is a hidden cause of the members of both.
    """
    if found.model is None:
        directed, bidirected = to_edges(found.g)
        hidden = _with_spouses(np.zeros((0, len(directed)), dtype=bool), bidirected)
        score = math.nan
    else:
        directed, hidden, score = found.model
    reach = transitive_closure(directed[size:, size:])
    members = directed[size:, :size]
    hidden = np.vstack([members, hidden[:, :size]])
    directed = directed[:size, :size]
    direct = _linked(found.g) if found.direct is None else found.direct
    model = Refined(directed, hidden, score)
    alone = Found(_projection(directed, hidden), model, found.is_capped, direct[:size, :size])
    if not np.triu(reach, 1).any():
        return alone
    g = _projection(directed, np.vstack([hidden, members | reach @ members]))
    return alone._replace(g=g, related=_linked(g) & ~_linked(alone.g))
