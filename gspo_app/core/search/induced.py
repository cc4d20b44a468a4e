"""The whole score of a model: its penalised BIC, and a price for the edges that it only induces.

A hidden cause of a variable and of one of its descendants opens inducing paths, and each of those
is an edge of the DMAG that costs no parameter. So two models that fit equally well can differ by
dozens of edges. As in the paper, the sparser DMAG is then the better guess.
"""

from __future__ import annotations

import math

from gspo_app.core.graphs.bitgraph import SPOUSES, add_directed, find_descendants
from gspo_app.core.graphs.bitset import clear, drop, members
from gspo_app.core.graphs.separation import close_graph
from gspo_app.core.jit import Array, Graph, Scratch, helper
from gspo_app.core.search.equations import EDGE, score_of
from gspo_app.core.search.moves import add_siblings
from gspo_app.core.stats.models.latent import LIVE, LatentModel

_INDUCED = 0.05  # the price of the first induced edge, as a share of an edge's


@helper
def _project(m: LatentModel, g: Graph, spare: Scratch) -> int:
    """Write the model's DMAG into `g`, and return the number of its induced edges."""
    size = len(m.correlation)
    for plane in range(SPOUSES + 1):
        for v in range(size):
            clear(g[plane, v])
    for v in range(size):
        for child in members(m.children[v]):
            add_directed(g, v, child)
        add_siblings(m, LIVE, v, g[SPOUSES, v])
        drop(g[SPOUSES, v], v)
    find_descendants(g, spare)
    return close_graph(g, spare)


@helper
def induced_price(m: LatentModel, prices: Array, g: Graph, spare: Scratch) -> float:
    """`g` is working memory.

    A wide hidden cause induces edges by the hundred, so each further one costs less.
    """
    size = len(m.correlation)
    induced = _project(m, g, spare)
    return _INDUCED * prices[EDGE] * size * math.log1p(induced / size)


@helper
def whole_score(m: LatentModel, prices: Array, g: Graph, spare: Scratch) -> float:
    return score_of(m, prices) + induced_price(m, prices, g, spare)
