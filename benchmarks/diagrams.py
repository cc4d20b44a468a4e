"""Testing and repairing a researcher's diagram: simulated faults, real studies, and the wait."""

from __future__ import annotations

import itertools
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.networks import held_out_graphs
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, SEEN, TUNING, duration, table
from benchmarks.truth import Known, known_graphs
from gspo_app.core.analysis.request import Request
from gspo_app.core.data.table import Source
from gspo_app.core.diagram.testing import prepare_for, run_tests
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, DMAG, Edge
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.frames import table_from_frame
from gspo_app.core.simulation.generator import draw_sample
from gspo_app.core.simulation.models import Design, Model, draw_model

_DIAGRAMS = 60
_DROPPED = 5
_PUBLISHED = {
    "keeley": "20.87 on 12",
    "roth_madeup_rows": "11.08 on 5, counting n − 1",
    "blau_madeup_rows": "18.1 on 2",
}
_KINDS: dict[str, dict[str, Any]] = {
    "Linear, 300 rows": {"samples": 300},
    "Linear": {},
    "Curves": {"relations": "curved"},
    "Three categories": {"categorical": 3},
    "15% gaps": {"missing": 0.15},
    "Curves, categories and gaps": {"relations": "curved", "categorical": 3, "missing": 0.15},
}


def faulty(seed: int, **options: Any) -> tuple[pd.DataFrame, list[Edge], list[Edge]]:
    """A sample of a model with two hidden causes of a pair; its edges; and three to leave out."""
    design = Design(**{"observed": 12, "latent": 0, "neighbours": 2.5, "seed": seed, **options})
    plain = draw_model(design)
    rng = np.random.default_rng([seed, 9])
    arrows = plain.dag.edges
    apart = [pair for pair in itertools.combinations(plain.names, 2) if not plain.dag.edge(*pair)]
    confounded = [sorted(apart[k]) for k in rng.choice(len(apart), 2, replace=False)]
    weights = np.pad(plain.weights, (2, 0))
    names = ("L1", "L2", *plain.names)
    for k, pair in enumerate(confounded):
        weights[k, list(map(names.index, pair))] = rng.uniform(0.5, 1, 2) * rng.choice([-1, 1], 2)
    model = Model(names, weights, tuple(v + 2 for v in plain.columns))
    hidden = [Edge(a, b, BIDIRECTED) for a, b in confounded]
    frame = draw_sample(model, replace(design, latent=2))
    return frame, [*arrows, *hidden], [arrows[rng.integers(len(arrows))], *hidden]


def _text(frame: pd.DataFrame, edges: list[Edge]) -> str:
    links = (f"{a} {'->' if kind == DIRECTED else '<->'} {b}" for a, b, kind in edges)
    return f"dag {{ {' '.join(frame)} {' '.join(links)} }}"


def tally(seeds: range, **options: Any) -> Counter[str]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        frame, edges, faults = faulty(seed, **options)
        true = gspo_app.fit_diagram(frame, _text(frame, edges))
        counts["true repaired"] += bool(true.repairs)
        counts["true rejected"] += true.verdict.startswith(("Fair", "Poor"))
        lacking = {edge.pair: edge for edge in faults}
        drawn = _text(frame, [edge for edge in edges if edge not in faults])
        for repair in gspo_app.fit_diagram(frame, drawn).repairs:
            fault = lacking.get(repair.variables)
            counts["found" if fault else "false"] += 1
            counts["offered"] += fault in repair.options
            if repair.is_hidden_cause:
                counts["sure right" if fault in repair.options else "sure wrong"] += 1
    return counts


def _simulated() -> str:
    rows = []
    for kind, options in _KINDS.items():
        counts = tally(range(REPORT_SEEDS, REPORT_SEEDS + _DIAGRAMS), **options)
        sure = f"{counts['sure right']} / {counts['sure wrong']}"
        of_faults = counts["found"], counts["false"], counts["offered"], sure
        rows.append([kind, *of_faults, counts["true repaired"], counts["true rejected"]])
    header = [
        "Data",
        f"Faults found, of {3 * _DIAGRAMS}",
        "False pairs",
        "The true edge is an option",
        "Only ↔ fits: right / wrong",
        f"True diagrams repaired, of {_DIAGRAMS}",
        "Called a fair or poor fit",
    ]
    return table(header, rows)


def _studies() -> str:
    rows = []
    for name, published in _PUBLISHED.items():
        path = truth_folder() / "diagrams" / f"{name}.csv"
        fit = gspo_app.fit_diagram(path, path.with_suffix(".dag.txt"))
        figures = f"{fit.chi_square:,.2f} on {fit.degrees_of_freedom}"
        rows.append([name.partition("_")[0].title(), SEEN, published, figures])
    return table(["Study", TUNING, "Reference chi-square", "GSPo"], rows)


def _of_known_graph(case: Known) -> tuple[bool, int]:
    """Is its true DAG repaired, and how many of five arrows are found if each is left out?"""
    hidden = set(case.dag.nodes) - set(case.frame)
    true = gspo_app.fit_diagram(case.frame, case.dag, unmeasured=hidden)
    arrows = [edge for edge in case.dag.edges if hidden.isdisjoint(edge.pair)]
    found = 0
    for k in np.random.default_rng(0).permutation(len(arrows))[:_DROPPED]:
        edges = [edge for edge in case.dag.edges if edge != arrows[k]]
        lacking = DMAG.from_edges(case.dag.nodes, edges)
        repairs = gspo_app.fit_diagram(case.frame, lacking, unmeasured=hidden).repairs
        found += arrows[k].pair in [repair.variables for repair in repairs]
    return bool(true.repairs), found


def _known_graphs() -> str:
    graphs = known_graphs(truth_folder())
    groups = [("held out", "no", held_out_graphs())]
    for group in sorted({case.group for case in graphs}):
        groups.append((group, SEEN, [case for case in graphs if case.group == group]))
    rows = []
    for group, used, cases in groups:
        repaired, found = np.sum(list(map(_of_known_graph, cases)), axis=0)
        rows.append(
            [f"{len(cases)} {group}", used, repaired, f"{found} of {_DROPPED * len(cases)}"]
        )
    return table(["True DAGs", TUNING, "Get a repair", "Missing arrows found"], rows)


def _seconds(observed: int, seed: int, **options: Any) -> tuple[float, float]:
    """From the table; and after one more arrow, which keeps the prepared columns."""
    frame, edges, faults = faulty(seed, observed=observed, samples=5000, neighbours=3, **options)
    data = table_from_frame(frame, Source(name="simulation"))
    diagram = Diagram.of(frame, [edge for edge in edges if edge not in faults])
    times = [time.perf_counter()]
    preparation = None
    for drawn in (diagram, diagram.with_edge(faults[0])):
        preparation = prepare_for(drawn, data, Request(), Monitor(), preparation)
        run_tests(drawn, preparation, Monitor())
        times.append(time.perf_counter())
    return times[1] - times[0], times[2] - times[1]


def _wait() -> str:
    rows = []
    for observed, kind in itertools.product((30, 100), ("Linear", "Curves, categories and gaps")):
        times = np.array([_seconds(observed, REPORT_SEEDS + k, **_KINDS[kind]) for k in range(5)])
        cells = (f"{duration(np.median(each))} ({duration(each.max())})" for each in times.T)
        rows.append([observed, kind, *cells])
    header = ["Variables", "Data, 5,000 rows", "First test: median (most)", "After an edit"]
    return table(header, rows)


def measure() -> str:
    return "\n\n".join([_known_graphs(), _simulated(), _studies(), _wait()])
