"""The wait for a graded graph, what a small change does to it, and series with a known graph."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.directions import CHOSE
from benchmarks.networks import held_out_folder
from benchmarks.outside import ask_tetrad, truth_folder
from benchmarks.tables import ROOT, SEEN, TUNING, duration, table
from benchmarks.truth import Ordered, known_orders
from benchmarks.worker import peak_megabytes


def _graded(
    frame: pd.DataFrame, lags: int = 0, seed: int = 0
) -> tuple[float, set[tuple[str, ...]]]:
    """The seconds, and the findings' links between variables, at whatever lag."""
    began = time.perf_counter()
    result = gspo_app.learn(frame, confidence=True, lags=lags, seed=seed)
    pairs = ({result.window.places[n][0] for n in e.pair} for e in result.graph("findings").edges)
    return time.perf_counter() - began, {tuple(sorted(pair)) for pair in pairs if len(pair) == 2}


def _timed(frame: pd.DataFrame) -> float:
    return min(_graded(frame)[0] for _ in range(3))


def _times(case: Ordered) -> tuple[float, float]:
    """Ours and FCIT's."""
    peer = ask_tetrad(case, "plain", anew=True)
    return _timed(case.frame), peer.seconds if peer else np.nan


def _changed_links(frame: pd.DataFrame) -> list[int]:
    """The links, and how many of them another seed, a blank cell and a new column change."""
    rng, blank = np.random.default_rng(0), np.zeros(frame.shape, dtype=bool)
    blank[tuple(rng.integers(blank.shape))] = True
    wider = _graded(frame.assign(unrelated=rng.standard_normal(len(frame))))[1]
    links = _graded(frame)[1]
    others = _graded(frame, seed=1)[1], _graded(frame.mask(blank))[1], wider
    return [len(links), *(len(links ^ own) for own in others)]


def _apart(path: str, lags: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.grading", path, str(lags)]
    return dict(json.loads(subprocess.check_output(command, cwd=ROOT)))


def measure() -> str:
    cases = known_orders(truth_folder())
    ours, theirs = np.array(list(map(_times, cases))).T
    means = (float(np.exp(np.nanmean(np.log(own)))) for own in (ours, theirs))
    ratios, worst = ours / theirs, int(np.nanargmax(ours / theirs))
    row = [
        f"{len(cases)} real tables",
        f"{len(CHOSE)} of them",
        *map(duration, means),
        f"{np.exp(np.nanmean(np.log(ratios))):.2f}",
        f"{ratios[worst]:.1f} ({cases[worst].path.stem})",
        *np.sum([_changed_links(case.frame) for case in cases], axis=0),
    ]
    header = [
        "Data",
        TUNING,
        "Search and votes",
        "One plain FCIT run",
        "Ratio",
        "Worst",
        "Links",
        "Changed by another seed",
        "By a blank cell",
        "By an unrelated column",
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
        rows.append(
            [path.stem, SEEN, lags, score, duration(found["seconds"]), f"{found['memory']:.0f}"]
        )
    other = ["Table", TUNING, "Lags", "Right links of those found (true ones)", "Time", "Peak MB"]
    return "\n\n".join([table(header, [row]), table(other, rows)])


if __name__ == "__main__":
    seconds, pairs = _graded(pd.read_csv(sys.argv[1]), int(sys.argv[2]))
    print(json.dumps({"seconds": seconds, "links": sorted(pairs), "memory": peak_megabytes()}))
