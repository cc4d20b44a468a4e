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
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, duration, table
from benchmarks.truth import known_graphs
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
_MEDIATIONS = (
    ("tal_or", "", "cond", "reaction", ["pmi", "import"]),
    ("tal_or", "cond -> pmi -> reaction <- cond", "cond", "reaction", ["pmi"]),
    ("jobs", "", "treat", "depress2", ["job_seek"]),
)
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
    for path in sorted((truth_folder() / "diagrams").glob("*.csv")):
        fit = gspo_app.fit_diagram(path, path.with_suffix(".dag.txt"))
        figures = f"{fit.chi_square:,.2f} on {fit.degrees_of_freedom}"
        worst = fit.tested.fit.tests[:1]
        pairs = [f"{test.a}, {test.b} ({test.partial_correlation:.3f})" for test in worst]
        repairs = "; ".join(", ".join(repair.variables) for repair in fit.repairs[:3])
        rows.append([path.stem, figures, "".join(pairs) or "–", repairs or "–"])
    return table(["Study", "Chi-square", "Worst pair (partial r)", "First repairs"], rows)


def _parts() -> str:
    folder = truth_folder() / "diagrams"
    rows = []
    for name, text, cause, outcome, through in _MEDIATIONS:
        path = folder / f"{name}.csv"
        fit = gspo_app.fit_diagram(path, text or path.with_suffix(".dag.txt"))
        effect = fit.effect(cause, outcome, through=through)
        assert effect.indirect and effect.direct
        indirect = "{:.4f} ({:.3f} to {:.3f})".format(
            effect.indirect.estimate, *effect.indirect.interval
        )
        rows.append([name, ", ".join(through), indirect, f"{effect.direct.estimate:.4f}"])
    chain = gspo_app.fit_diagram(folder / "keeley.csv", "age -> firesev -> cover")
    product = np.prod(list(chain.coefficients.values()))
    return table(["Study", "Through", "Indirect effect", "Direct effect"], rows) + (
        f"\n\nKeeley's chain age → firesev → cover alone has a chi-square of "
        f"{chain.chi_square:.3f} on {chain.degrees_of_freedom}, and the product of its "
        f"coefficients is {product:.3f}."
    )


def _known_graphs() -> str:
    """Each true DAG as it is, and without one of five of its arrows in turn."""
    rows = []
    for case in known_graphs(truth_folder()):
        hidden = set(case.dag.nodes) - set(case.frame)
        true = gspo_app.fit_diagram(case.frame, case.dag, unmeasured=hidden)
        arrows = [edge for edge in case.dag.edges if hidden.isdisjoint(edge.pair)]
        dropped = np.random.default_rng(0).permutation(len(arrows))[:_DROPPED]
        found = 0
        for k in dropped:
            edges = [edge for edge in case.dag.edges if edge != arrows[k]]
            lacking = DMAG.from_edges(case.dag.nodes, edges)
            repairs = gspo_app.fit_diagram(case.frame, lacking, unmeasured=hidden).repairs
            found += arrows[k].pair in [repair.variables for repair in repairs]
        verdict = true.verdict.partition(":")[0]
        rows.append([case.group, case.path.stem, verdict, len(true.repairs), found])
    header = [
        "Group",
        "Data",
        "The true DAG",
        "Its repairs",
        f"Missing arrows found, of {_DROPPED}",
    ]
    return table(header, rows)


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
    return "\n\n".join([_simulated(), _studies(), _parts(), _known_graphs(), _wait()])
