"""How often the stated directions are right: with no order, a suggested one, and a coarse one."""

from __future__ import annotations

from dataclasses import replace

import networkx as nx
import numpy as np

import gspo_app
from benchmarks.networks import held_out_graphs
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import SEEN, TUNING, table
from benchmarks.truth import Known, Ordered, count_causes, known_graphs, known_orders
from gspo_app.core.graphs.mixed import CIRCLE_ARROW, DIRECTED, MixedGraph
from gspo_app.core.results.result import Result

# The real tables that had a say in the defaults of the search and the votes.
CHOSE = {"abalone", "airfoil", "cars", "cells", "fires", "hitters", "housing", "student"}
_BANDS = 3


def _both(result: Result) -> tuple[MixedGraph, MixedGraph]:
    """The findings with the data's own directions, and those with a warrant."""
    return replace(result, directions="data").graph("findings"), result.graph("findings")


def _pointing(case: Ordered, graph: MixedGraph) -> list[int]:
    """The links across tiers that point forward, those that point backward, and all."""
    across = [(edge.type, case.is_cause(*edge[:2])) for edge in graph.edges]
    verdicts = [verdict for kind, verdict in across if kind in (DIRECTED, CIRCLE_ARROW)]
    return [verdicts.count(True), verdicts.count(False), sum(v is not None for _, v in across)]


def _counts(case: Ordered) -> list[int]:
    leads, findings = _both(gspo_app.learn(case.frame, confidence=True))
    known = gspo_app.suggest_order(case.frame)
    suggested = gspo_app.learn(case.frame, knowledge=known, confidence=True).graph("findings")
    tiers = case.path.with_suffix(".tiers.txt")
    check = gspo_app.learn(case.frame, knowledge=tiers).direction_check
    peer = ask_tetrad(case, "plain")
    return [
        *(count_causes(case, peer.graph) if peer else (0, 0)),
        *count_causes(case, leads),
        *count_causes(case, findings),
        *_pointing(case, suggested),
        check.passed,
    ]


def on_real_tables(groups: dict[str, list[Ordered]]) -> str:
    rows = []
    for used, cases in groups.items():
        n = np.sum(list(map(_counts, cases)), axis=0).tolist()
        pairs = (f"{n[k]} / {n[k + 1]}" for k in (0, 2, 4))
        rows.append([len(cases), used, *pairs, f"{n[6]} / {n[7]} of {n[8]}", n[9]])
    header = ["Real tables", TUNING, "FCIT's causes", "Our leads", "Our findings"]
    return table([*header, "Links, with the suggested order", "Pass the check"], rows)


def coarse_order(case: Known) -> gspo_app.Knowledge:
    """Thirds of the variables, by their depth in the true graph."""
    graph = nx.DiGraph(edge[:2] for edge in case.dag.edges)
    graph.add_nodes_from(case.frame)
    order = [n for layer in nx.topological_generations(graph) for n in sorted(layer)]
    names = [name for name in order if name in case.frame]
    return gspo_app.Knowledge(tiers=[part.tolist() for part in np.array_split(names, _BANDS)])


def on_known_graphs(groups: dict[str, list[Known]]) -> str:
    rows = []
    for used, cases in groups.items():
        counts, passed = [], 0
        for case in cases:
            result = gspo_app.learn(case.frame, knowledge=coarse_order(case), confidence=True)
            counts.append([count_causes(case, graph) for graph in _both(result)])
            passed += result.direction_check.passed
        cells = (f"{a} / {b} ({a / max(1, a + b):.0%})" for a, b in np.sum(counts, axis=0))
        rows.append([len(cases), used, *cells, passed])
    return table(["Known graphs", TUNING, "With the leads", "Findings", "Pass the check"], rows)


def measure() -> str:
    orders = known_orders(truth_folder())
    tables = {
        SEEN: [case for case in orders if case.path.stem not in CHOSE],
        "yes": [case for case in orders if case.path.stem in CHOSE],
    }
    graphs = {SEEN: held_out_graphs(), "yes": known_graphs(truth_folder())}
    return "\n\n".join([on_real_tables(tables), on_known_graphs(graphs)])
