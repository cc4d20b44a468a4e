"""How often a bidirected edge is right, and how many of the true ones are found."""

from __future__ import annotations

from collections.abc import Callable

import networkx as nx
import numpy as np

import gspo_app
from benchmarks.directions import coarse_order
from benchmarks.networks import held_out_graphs
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import SEEN, TUNING, table
from benchmarks.truth import Known, known_graphs
from gspo_app.core.graphs.mixed import BIDIRECTED, PAG, MixedGraph

Judge = Callable[[str, str], bool]


def _count(graph: MixedGraph, is_right: Judge) -> list[int]:
    verdicts = [is_right(*edge.pair) for edge in graph.edges if edge.type == BIDIRECTED]
    return [verdicts.count(True), verdicts.count(False)]


def _judge(pag: MixedGraph, dag: MixedGraph) -> Judge:
    """Right if the true graph links the two although neither is an ancestor of the other."""
    arcs = dag.to_networkx()
    return lambda a, b: (
        bool(pag.edge(a, b)) and not (nx.has_path(arcs, a, b) or nx.has_path(arcs, b, a))
    )


def _true_count(pag: MixedGraph) -> int:
    """Those that the true PAG has: no method can tell the others from a cause."""
    return sum(edge.type == BIDIRECTED for edge in pag.edges)


def _of_known(case: Known) -> list[int]:
    is_right = _judge(case.pag, case.dag)
    plain = gspo_app.learn(case.frame, confidence=True, directions="data")
    ordered = gspo_app.learn(case.frame, knowledge=coarse_order(case), confidence=True)
    peer = ask_tetrad(case, "plain")
    fcit = peer.graph if peer else PAG.from_edges([], [])
    graphs = fcit, plain.pag, plain.graph("findings"), ordered.graph("findings")
    return [_true_count(case.pag), *(n for g in graphs for n in _count(g, is_right))]


def _row(used: str, cases: list[Known]) -> list[object]:
    true, *found = np.sum(list(map(_of_known, cases)), axis=0).tolist()
    cells = [f"{right} / {wrong}" for right, wrong in zip(found[::2], found[1::2], strict=True)]
    return [len(cases), used, true, *cells]


def measure() -> str:
    rows = [_row(SEEN, held_out_graphs()), _row("yes", known_graphs(truth_folder()))]
    header = ["Known graphs", TUNING, "↔ in the true PAG", "FCIT", "One search", "Leads"]
    return table([*header, "Findings, with three bands"], rows)
