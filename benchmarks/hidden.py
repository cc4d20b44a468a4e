"""How often a bidirected edge is right, and how many of the true ones are found."""

from __future__ import annotations

from collections.abc import Callable

import networkx as nx
import numpy as np

import gspo_app
from benchmarks.directions import coarse_order
from benchmarks.networks import TUNED, held_out_folder
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import table
from benchmarks.truth import Known, known_graphs
from gspo_app.core.graphs.mixed import BIDIRECTED, PAG, MixedGraph

_SEEDS = range(5000, 5100)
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


def _of_simulation(seed: int) -> list[int]:
    simulation = gspo_app.simulate(observed=20, seed=seed)
    is_right = _judge(simulation.pag, simulation.dag)
    result = gspo_app.learn(simulation.frame, confidence=True, directions="data")
    counts = _count(result.pag, is_right) + _count(result.graph("findings"), is_right)
    return [_true_count(simulation.pag), *counts]


def _row(title: str, counts: list[list[int]], is_simulated: bool = False) -> list[str]:
    true, *found = np.sum(counts, axis=0).tolist()
    cells = [f"{right} / {wrong}" for right, wrong in zip(found[::2], found[1::2], strict=True)]
    if is_simulated:
        cells = ["see [below](#the-searchs-effort)", *cells, "no order"]
    return [f"{len(counts)} {title}", f"{true:,}", *cells]


def measure() -> str:
    held_out = [case for case in known_graphs(held_out_folder()) if case.group != TUNED]
    rows = [
        _row("simulations", list(map(_of_simulation, _SEEDS)), is_simulated=True),
        _row("known graphs", list(map(_of_known, known_graphs(truth_folder())))),
        _row("held-out networks", list(map(_of_known, held_out))),
    ]
    header = [
        "Right / wrong",
        "In the true PAG",
        "FCIT",
        "One search",
        "Leads",
        "Findings, with three bands",
    ]
    return table(header, rows)
