"""How often the votes are right on other people's data, without any knowledge."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

import gspo_app
from benchmarks.networks import held_out_graphs
from benchmarks.outside import truth_folder
from benchmarks.tables import SEEN, TUNING, table
from benchmarks.truth import Known, known_graphs
from gspo_app.core.analysis.confidence import LEVELS, MARK_LEVELS, level_of
from gspo_app.core.graphs.mixed import DIRECTED
from gspo_app.core.results.result import Result

Cases = Sequence[Known]


def _graded(cases: Cases) -> list[Result]:
    return [gspo_app.learn(case.frame, confidence=True, directions="data") for case in cases]


def _levels(cases: Cases, results: list[Result]) -> list[list[str]]:
    """Of every edge that the DMAG or the findings draw, and every cause that either claims."""
    links, causes = defaultdict(list), defaultdict(list)
    for case, result in zip(cases, results, strict=True):
        assert result.confidence is not None
        votes, edges = result.confidence, [*result.dmag.edges, *result.confidence.leads.edges]
        for edge in {edge.pair: edge for edge in edges}.values():
            links[votes.level(edge)].append(case.pag.edge(*edge.pair) is not None)
        for a, b, _ in {edge for edge in edges if edge.type == DIRECTED}:
            causes[level_of(votes.cause(a, b), MARK_LEVELS)].append(bool(case.is_cause(a, b)))
    return [
        [
            f"{np.mean(own[level]):.0%} of {len(own[level])}" if own[level] else "–"
            for level in LEVELS
        ]
        for own in (links, causes)
    ]


def measure() -> str:
    rows = []
    for used, cases in ((SEEN, held_out_graphs()), ("yes", known_graphs(truth_folder()))):
        for what, cells in zip(("Links", "Causes"), _levels(cases, _graded(cases)), strict=True):
            rows.append([f"{what} of {len(cases)} graphs", used, *cells])
    return table(["Right", TUNING, *LEVELS], rows)
