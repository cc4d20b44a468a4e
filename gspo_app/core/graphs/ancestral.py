"""Questions about ancestral graphs, asked by name. The kernels beside this file answer them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.graphs import bitgraph, markchange, separation
from gspo_app.core.graphs.bitset import new_spare, pack, unpack
from gspo_app.core.graphs.mixed import DMAG, PAG, MixedGraph
from gspo_app.core.graphs.orientation import ARROW, CIRCLE, TAIL, orient
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules


def ancestry(graph: DMAG) -> np.ndarray:
    """po(G): entry [a, b] says that a is b or one of its ancestors."""
    return unpack(graph.to_bits()[bitgraph.BELOW], len(graph.marks))


def is_m_separated(graph: DMAG, x: str, y: str, given: Iterable[str] = ()) -> bool:
    flags = np.zeros(len(graph.marks), dtype=bool)
    flags[[graph.index[name] for name in given]] = True
    ends = graph.index[x], graph.index[y]
    return separation.separated(graph.to_bits(), *ends, pack(flags), new_spare(len(flags)))


def maximal_closure(graph: DMAG) -> DMAG:
    g = graph.to_bits()
    separation.close(g, new_spare(len(graph.marks)))
    return DMAG.from_bits(graph.nodes, g)


def is_dmag(graph: MixedGraph) -> bool:
    """Is the graph acyclic, ancestral and maximal, with no circle marks?"""
    candidate = DMAG(graph.nodes, graph.marks)
    try:
        return maximal_closure(candidate) == candidate
    except ValueError:
        return False


def find_mark_changes(graph: DMAG) -> list[tuple[str, str]]:
    """The pairs (i, j) for which i → j may become i ↔ j, or the other way round."""
    g = graph.to_bits()
    names = graph.nodes
    spare = new_spare(len(graph.marks))
    pairs = np.argwhere(graph.marks == ARROW).tolist()
    return [(names[i], names[j]) for i, j in pairs if markchange.legitimate(g, i, j, spare)]


class Projection(NamedTuple):
    """The causes among the observed nodes of a graph (Verma 1993). It need not be ancestral.

    Each entry counts the ways, by an edge or by hidden nodes, in which a pair gets such an edge.
    """

    directed: np.ndarray  # [cause, effect]
    bidirected: np.ndarray

    @classmethod
    def of(cls, directed: np.ndarray, bidirected: np.ndarray, seen: Sequence[int]) -> Projection:
        observed = np.array(seen, dtype=np.intp)
        hidden = np.ones(len(directed), dtype=bool)
        hidden[observed] = False
        # carries[a, b]: a is b, or reaches b along hidden nodes, a among them.
        carries = transitive_closure(directed & hidden[:, None])[:, observed].astype(np.float32)
        shared = carries.T @ (bidirected | np.diag(hidden)).astype(np.float32) @ carries
        np.fill_diagonal(shared, 0)
        return cls(directed[observed].astype(np.float32) @ carries, shared)

    def to_bits(self) -> np.ndarray:
        return bitgraph.from_edges(self.directed > 0, self.bidirected > 0)

    def to_dmag(self, names: Sequence[str]) -> DMAG:
        """The one with the same m-separations."""
        g = self.to_bits()
        separation.close(g, new_spare(len(names)))
        return DMAG.from_bits(names, g)


def project_latents(graph: DMAG, observed: Sequence[str]) -> DMAG:
    """The DMAG that a graph, usually a DAG, induces on its observed nodes."""
    arrows = graph.marks == ARROW
    seen = [graph.index[name] for name in observed]
    return Projection.of(graph.marks.T == TAIL, arrows & arrows.T, seen).to_dmag(observed)


def to_pag(graph: DMAG, rules: Rules | None = None) -> PAG:
    """The complete PAG of a DMAG, with the further marks that `rules` settle."""
    mag = graph.marks.copy()
    adjacent = mag != 0
    pag = adjacent.astype(np.int8)
    near = pack(adjacent)
    walks = np.zeros((3, *near.shape), dtype=np.int64)
    spare = new_spare(len(mag))
    orient(pag, mag, near, walks, spare)
    while rules is not None and rules.any:
        # a → b is out if it would make a, or a known cause of a, cause what it may not.
        known = transitive_closure(pag.T == TAIL).astype(np.float32)
        out = known.T @ rules.banned.astype(np.float32) @ known.T > 0
        settled = (pag == CIRCLE) & (out.T | rules.required | rules.required.T | rules.randomised)
        if not settled.any():
            break
        pag[settled] = mag[settled]
        orient(pag, mag, near, walks, spare)
    return PAG(graph.nodes, pag)


def is_markov_equivalent(first: DMAG, second: DMAG) -> bool:
    """Do two DMAGs on the same nodes have the same m-separations?"""
    return to_pag(first) == to_pag(second.restricted(first.nodes))
