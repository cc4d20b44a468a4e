"""How often the votes are right on other people's data, without any knowledge."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import gspo_app
from benchmarks.networks import TUNED, held_out_folder
from benchmarks.outside import truth_folder
from benchmarks.tables import table
from benchmarks.truth import Known, Ordered, count_causes, known_graphs, known_orders
from gspo_app.core.analysis.confidence import LEVELS, MARK_LEVELS, level_of
from gspo_app.core.graphs.mixed import DIRECTED, MixedGraph
from gspo_app.core.results.result import Result

Cases = Sequence[Known | Ordered]


def _graded(cases: Cases) -> list[Result]:
    return [gspo_app.learn(case.frame, confidence=True, directions="data") for case in cases]


def _causes(cases: Cases, graphs: Sequence[MixedGraph | None]) -> str:
    counts = [count_causes(c, g) for c, g in zip(cases, graphs, strict=True) if g is not None]
    right, wrong = np.sum(counts, axis=0)
    ended = f", on {len(counts)} of {len(cases)}" if len(counts) < len(cases) else ""
    return f"{right} / {wrong} ({right / (right + wrong):.0%}{ended})"


def _levels(cases: Cases, results: list[Result]) -> list[list[str]]:
    """Of every edge that the DMAG or the findings draw, and every cause that either claims."""
    links, causes = defaultdict(list), defaultdict(list)
    for case, result in zip(cases, results, strict=True):
        assert result.confidence is not None
        votes, edges = result.confidence, [*result.dmag.edges, *result.confidence.leads.edges]
        if isinstance(case, Known):
            for edge in {edge.pair: edge for edge in edges}.values():
                links[votes.level(edge)].append(case.pag.edge(*edge.pair) is not None)
        for a, b, _ in {edge for edge in edges if edge.type == DIRECTED}:
            if (verdict := case.is_cause(a, b)) is not None:
                causes[level_of(votes.cause(a, b), MARK_LEVELS)].append(verdict)
    return [
        [
            f"{np.mean(own[level]):.0%} of {len(own[level])}" if own[level] else "–"
            for level in LEVELS
        ]
        for own in (links, causes)
    ]


def measure() -> str:
    graphs, orders = known_graphs(truth_folder()), known_orders(truth_folder())
    held_out = [case for case in known_graphs(held_out_folder()) if case.group != TUNED]
    sets: list[Cases] = [graphs, orders, held_out]
    results = [_graded(cases) for cases in sets]
    rows = [
        [
            title,
            *(
                _causes(c, [r.graph(which) for r in own])
                for c, own in zip(sets, results, strict=True)
            ),
        ]
        for title, which in (("One search", "pag"), ("**The votes' leads**", "findings"))
    ]
    titles = ["known graphs", "real tables", "held out"]
    levels = [
        [f"{what}, {title}", *own]
        for title, cases, graded in zip(titles, sets, results, strict=True)
        for what, own in zip(("Links", "Causes"), _levels(cases, graded), strict=True)
        if set(own) != {"–"}
    ]
    return "\n\n".join(
        [
            table(["Causes right / wrong", *titles], rows),
            table(["Right", *LEVELS], sorted(levels)),
        ]
    )
