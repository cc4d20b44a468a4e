"""The wait for a graded graph on real tables, and real series with a known graph."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.networks import held_out_folder
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import ROOT, duration, table
from benchmarks.truth import Ordered, known_orders
from benchmarks.worker import peak_megabytes


def _graded(frame: pd.DataFrame, lags: int = 0) -> tuple[float, set[tuple[str, ...]]]:
    """The seconds, and the findings' links between variables, at whatever lag."""
    began = time.perf_counter()
    result = gspo_app.learn(frame, confidence=True, lags=lags)
    pairs = ({result.window.places[n][0] for n in e.pair} for e in result.graph("findings").edges)
    return time.perf_counter() - began, {tuple(sorted(pair)) for pair in pairs if len(pair) == 2}


def _real_table(case: Ordered) -> tuple[float, float, int, int]:
    """Our time and FCIT's, our links, and how many of those one blank cell changes."""
    (seconds, links), (again, _) = _graded(case.frame), _graded(case.frame)
    rng, blank = np.random.default_rng(0), np.zeros(case.frame.shape, dtype=bool)
    blank[tuple(rng.integers(blank.shape))] = True
    changed = links ^ _graded(case.frame.mask(blank))[1]
    peer = ask_tetrad(case, "plain", anew=True)
    return min(seconds, again), peer.seconds if peer else np.nan, len(links), len(changed)


def _apart(path: str, lags: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.grading", path, str(lags)]
    return dict(json.loads(subprocess.check_output(command, cwd=ROOT)))


def measure() -> str:
    cases = known_orders(truth_folder())
    ours, theirs, links, changed = np.array(list(map(_real_table, cases))).T
    means = (float(np.exp(np.nanmean(np.log(own)))) for own in (ours, theirs))
    ratios, worst = ours / theirs, int(np.nanargmax(ours / theirs))
    row = [
        *map(duration, means),
        f"{np.exp(np.nanmean(np.log(ratios))):.1f}",
        f"{ratios[worst]:.1f} ({cases[worst].path.stem})",
        f"{changed.sum():.0f} of {links.sum():.0f} ({changed.sum() / links.sum():.1%})",
    ]
    header = [
        "Search and votes",
        "One plain FCIT run",
        "Ratio",
        "Worst",
        "Links that a blank cell changes",
    ]
    series, rows = truth_folder() / "series", []
    for path, lags in (
        (series / "danube-floods.csv", 0),
        (series / "danube-daily.csv", 2),
        (series / "it-web.csv", 2),
        (series / "it-storm.csv", 2),
        (next(held_out_folder().rglob("pathfinder.csv")), 0),
    ):
        found, dag = _apart(str(path), lags), pd.read_csv(path.with_suffix(".dag.csv"))
        true = {tuple(sorted(pair)) for pair in dag[["source", "target"]].astype(str).to_numpy()}
        right = len(true & set(map(tuple, found["links"])))
        score = f"{right} of {len(found['links'])} ({len(true)})"
        rows.append([path.stem, lags, score, duration(found["seconds"]), f"{found['memory']:.0f}"])
    other = ["Table", "Lags", "Right links of those found (in the true DAG)", "Time", "Peak MB"]
    return f"{table(header, [row])}\n\n{table(other, rows)}"


if __name__ == "__main__":
    seconds, pairs = _graded(pd.read_csv(sys.argv[1]), int(sys.argv[2]))
    print(json.dumps({"seconds": seconds, "links": sorted(pairs), "memory": peak_megabytes()}))
