"""What one curve costs the other variables of a table."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.tables import REPORT_SEEDS, table
from gspo_app.core.graphs.mixed import BIDIRECTED, MixedGraph

_GRAPHS = 100
# From one variable's name and standard scores, and two columns of noise, to the new columns.
Change = Callable[[str, np.ndarray, np.ndarray, np.ndarray], dict[str, np.ndarray]]
CHANGES: dict[str, Change] = {
    "Two unrelated columns with a straight relation": lambda _, z, u, e: {"u": u, "w": u + e},
    "Two unrelated columns with a curved one": lambda _, z, u, e: {"u": u, "w": u**2 + e},
    "A noisy square of one variable": lambda _, z, u, e: {"w": z**2 + e / 2},
    "One variable replaced by its exponential": lambda name, z, u, e: {name: np.exp(z)},
}


def _changed(frame: pd.DataFrame, change: Change, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, 1])
    name = frame.columns[rng.integers(frame.shape[1])]
    values = frame[name].to_numpy()
    u, noise = rng.standard_normal((2, len(frame)))
    return frame.assign(**change(name, (values - values.mean()) / values.std(), u, noise))


def _pairs(graph: MixedGraph, among: set[str], kind: str | None = None) -> set[tuple[str, str]]:
    return {e.pair for e in graph.edges if set(e.pair) <= among and kind in (None, e.type)}


def _counts(change: Change, seed: int) -> list[int]:
    truth = gspo_app.simulate(observed=20, seed=seed)
    found, among = gspo_app.learn(_changed(truth.frame, change, seed)).pag, set(truth.frame)
    links, true = _pairs(found, among), _pairs(truth.pag, among)
    bidirected = _pairs(found, among, BIDIRECTED) & _pairs(truth.pag, among, BIDIRECTED)
    return [len(links - true), len(true - links), len(bidirected)]


def measure() -> str:
    seeds = range(REPORT_SEEDS, REPORT_SEEDS + _GRAPHS)
    totals = [np.sum([_counts(own, seed) for seed in seeds], axis=0) for own in CHANGES.values()]
    errors = totals[0][:2].sum()
    rows = [
        [name, false, missed, f"{(false + missed) / errors:.2f}", bidirected]
        for name, (false, missed, bidirected) in zip(CHANGES, totals, strict=True)
    ]
    header = ["Change", "False links", "Missed", "Errors ÷ first row's", "True bidirected edges"]
    return table(header, rows)
