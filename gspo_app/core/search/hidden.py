"""Into the refinement and out of it: from a DMAG of variables to a model of columns, and back.

The refinement knows only single columns. So each column of a category becomes a node, and the
directed edges at a category are held as the search found them. The rest is free.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs.bitgraph import from_edges, to_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.graphs.separation import close
from gspo_app.core.jit import Array
from gspo_app.core.search.refine import Refined, refine
from gspo_app.core.stats.moments import Moments
from gspo_app.core.stats.ricf import fit_graph


class Found(NamedTuple):
    """A DMAG as a bit graph. After a refinement, also the model that it is the projection of."""

    g: Array
    model: Refined | None = None


def _by_columns(moments: Moments, rules: Rules, g: Array) -> tuple[Moments, Rules, Array]:
    """A category's first column is turned to where it has most in common with the others."""
    matrix, owners = moments.correlation.copy(), moments.owners
    for v in np.flatnonzero(moments.widths > 1):
        block = owners == v
        turn = np.linalg.svd(matrix[np.ix_(block, ~block)])[0].T
        matrix[block] = turn @ matrix[block]
        matrix[:, block] = matrix[:, block] @ turn.T
    grid, wide = np.ix_(owners, owners), moments.widths[owners] > 1
    directed, bidirected = (edges[grid] for edges in to_edges(g))
    directed |= np.triu(owners[:, None] == owners, 1)
    first = np.isin(np.arange(len(owners)), moments.offsets)
    fixed, own = wide | wide[:, None], rules.select(owners)
    own = replace(
        own,
        required=own.required | (fixed & directed),
        apart=own.apart | (fixed & ~(directed | directed.T)),
    )
    shared, trust = (None if m is None else m[grid] for m in (moments.shared, moments.trust))
    plain = Moments(matrix.round(12), np.ones_like(owners), moments.rows, None, shared, trust)
    return plain, own, from_edges(directed, bidirected & np.outer(first, first))


def with_hidden_causes(
    moments: Moments,
    rules: Rules,
    g: Array,
    fit: float,
    penalty: float,
    heat: float,
    seed: int,
    signals: Array,
) -> Found:
    """The refined model, projected; or `g`, whose discrepancy is `fit`, if that is better."""
    columns, start = moments, g
    if not moments.is_plain:
        columns, rules, start = _by_columns(moments, rules, g)
        fit = fit_graph(columns, start, tolerance=1e-3, sweeps=12).discrepancy
    model = refine(columns, rules.bits, start, fit, penalty, heat, np.array([seed]), signals)
    if model is None:
        return Found(g)
    directed, hidden = model
    if not moments.is_plain:
        starts = moments.offsets[:-1]
        directed = directed[np.ix_(starts, starts)]
        hidden = np.logical_or.reduceat(hidden, starts, axis=1)
    loads = hidden.astype(np.float32)
    shared = loads.T @ loads > 0
    np.fill_diagonal(shared, False)
    refined = from_edges(directed, shared)
    close(refined, new_spare(moments.size))
    return Found(refined, Refined(directed, hidden))
