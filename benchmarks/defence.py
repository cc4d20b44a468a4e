"""What knowledge is worth, what a stability share means, and whether the fit test holds."""

from __future__ import annotations

import itertools
import time

import numpy as np

import gspo_app
from benchmarks.tables import REPORT_SEEDS, duration, table, with_error
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.stats.models.evidence import Appraisal
from gspo_app.core.stats.models.fit import assess_fit
from gspo_app.core.stats.moments.matrix import Moments

_BANDS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.001)


def _knowledge() -> str:
    """Without and with tiers, against the marks of the true DMAG and of the true PAG."""
    counts: dict[int, list[tuple[int, int, int, int]]] = {1: [], 2: [], 4: []}
    for k in range(200):
        simulation = gspo_app.simulate(observed=20, seed=REPORT_SEEDS + k)
        ordered, truth = np.array(simulation.dag.nodes[3:]), simulation.dmag
        for tiers, found in counts.items():
            knowledge = gspo_app.Knowledge(
                tiers=[list(part) for part in np.array_split(ordered, tiers)]
            )
            pag = gspo_app.learn(simulation.frame, knowledge=knowledge).pag.marks
            best = to_pag(truth, knowledge.to_rules(truth.nodes)).marks
            shd, settled = ((pag != 0) != (best != 0)).sum() // 2, (pag > 1) & (truth.marks > 0)
            found.append(
                (
                    shd,
                    (pag != best).sum(),
                    (settled & (pag != truth.marks)).sum(),
                    (settled & (pag == truth.marks)).sum(),
                )
            )
    rows = [
        ["none" if tiers == 1 else f"{tiers} true tiers", *map(with_error, np.array(found).T)]
        for tiers, found in counts.items()
    ]
    return table(
        ["Knowledge (200 graphs)", "SHD", "Wrong marks", "False arrowheads and tails", "True ones"],
        rows,
    )


def _stability() -> str:
    edges, types, times = [], [], []
    for k in range(40):
        simulation = gspo_app.simulate(observed=20, seed=REPORT_SEEDS + k)
        began = time.perf_counter()
        stability = gspo_app.learn(simulation.frame, bootstrap=200).stability
        times.append(time.perf_counter() - began)
        for pair in {edge.pair for edge in stability.tally}:
            true = simulation.pag.edge(*pair)
            edges.append((stability.share(*pair), true is not None))
            types += [(share, edge == true) for edge, share in stability.types(*pair).items()]
    rows = []
    for low, high in itertools.pairwise(_BANDS):
        cells = []
        for found in (edges, types):
            right = [true for share, true in found if low <= share < high]
            cells.append(f"{np.mean(right):.0%} of {len(right):,}")
        rows.append([f"{low:.0%} to {high:.0%}", *cells])
    timing = (
        f"200 resamples take {duration(float(np.median(times)))} (median; at most "
        f"{duration(max(times))})."
    )
    return (
        table(
            ["Share of resamples (40 graphs)", "Edges that are true", "Types that are true"],
            rows[::-1],
        )
        + "\n\n"
        + timing
    )


def _fit() -> str:
    values = []
    for k in range(1000):
        simulation = gspo_app.simulate(seed=REPORT_SEEDS + k)
        moments = Moments.from_covariance(simulation.frame.cov().to_numpy(), 1000)
        values.append(assess_fit(Appraisal(moments, simulation.dmag)).p_value)
    rates = [np.mean(np.array(values) < level) for level in (0.05, 0.01)]
    return (
        f"The chi-square test rejects the true DMAG in {rates[0]:.1%} of 1,000 samples at the 5% "
        f"level, and in {rates[1]:.1%} at the 1% level (p = 10)."
    )


def measure() -> str:
    return "\n\n".join([_knowledge(), _stability(), _fit()])
