"""Pooled experiments: our findings, and FCI with a column for each condition."""

from __future__ import annotations

import json
import subprocess
import time
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.peers import command_for
from benchmarks.tables import REPORT_SEEDS, ROOT, SEEN, TUNING, WORK, duration, table
from benchmarks.truth import Known, count_causes
from gspo_app.core.graphs.mixed import PAG, MixedGraph

_PATIENCE = 40  # seconds, for FCI on one row of the table
Answer = tuple[MixedGraph, set[tuple[str, ...]], float]


class Experiment(Known):
    @cached_property
    def frame(self) -> pd.DataFrame:
        return pd.read_csv(self.path).drop(columns="condition")

    @cached_property
    def targets(self) -> set[tuple[str, ...]]:
        return set(map(tuple, pd.read_csv(self.path.with_suffix(".targets.csv")).to_numpy()))


def _simulated(seed: int, is_idle: bool) -> Experiment:
    seed, path = REPORT_SEEDS + seed, WORK / f"conditions-{seed}-{is_idle}.csv"
    drawn = gspo_app.simulate(
        observed=12, latent=2, samples=2800, conditions=0 if is_idle else 6, seed=seed
    )
    labels = drawn.frame.get("condition", [f"idle {k // 400}" for k in range(2800)])
    drawn.frame.assign(condition=labels).to_csv(path, index=False)
    pd.DataFrame(drawn.dag.edges, columns=["source", "target", "type"]).to_csv(
        path.with_suffix(".dag.csv"), index=False
    )
    pd.DataFrame(drawn.targets.items(), columns=["condition", "target"]).to_csv(
        path.with_suffix(".targets.csv"), index=False
    )
    return Experiment(path)


def _ours(cases: list[Experiment]) -> Iterator[Answer]:
    for case in cases:
        frame, began = pd.read_csv(case.path), time.perf_counter()
        result = gspo_app.learn(frame, condition="condition", confidence=True)
        targets: set[tuple[str, ...]] = {(c, v) for c, own in result.targets.items() for v in own}
        yield result.graph("findings"), targets, time.perf_counter() - began


def _fci(cases: list[Experiment]) -> Iterator[Answer]:
    python, variables = command_for("causal-learn-fci")
    command: list[str | Path] = [
        python,
        "-P",
        ROOT / "benchmarks" / "context_fci.py",
        *(c.path for c in cases),
    ]
    try:
        lines = subprocess.run(
            command, env=variables, capture_output=True, text=True, check=True, timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        return
    for case, own in zip(cases, map(json.loads, lines.stdout.splitlines()), strict=True):
        yield (
            PAG.from_edges(case.frame.columns, own["edges"]),
            set(map(tuple, own["targets"])),
            own["seconds"],
        )


def _row(cases: list[Experiment], answers: list[Answer]) -> list[str]:
    if not answers:
        return ["", "", "", f"over {_PATIENCE} s"]
    pairs, truth = list(zip(cases, answers, strict=True)), ["", ""]
    if cases[0].path.with_suffix(".dag.csv").exists():
        causes = np.sum([count_causes(case, own[0]) for case, own in pairs], axis=0)
        truth = [
            f"{np.mean([case.score(own[0])[0] for case, own in pairs]):.2f}",
            " / ".join(map(str, causes)),
        ]
    counts = [(len(own[1] & case.targets), len(case.targets), len(own[1])) for case, own in pairs]
    targets = "{} of {} ({})".format(*np.sum(counts, axis=0))
    return [*truth, targets, duration(float(np.median([own[2] for own in answers])))]


def measure() -> str:
    def real(name: str) -> list[Experiment]:
        return [Experiment(truth_folder() / "experiments" / f"{name}.csv")]

    sets = [
        ("20 simulations", "no", [_simulated(seed, False) for seed in range(20)]),
        ("20 with idle conditions", "no", [_simulated(seed, True) for seed in range(20)]),
        ("perturb-seq", SEEN, real("perturb-seq")),
        ("chamber", "yes", real("chamber")),
        ("sachs-nine", "yes", real("sachs-nine")),
    ]
    rows = []
    for name, used, cases in sets:
        rows.append([name, used, "**GSPo**", *_row(cases, list(_ours(cases)))])
        rows.append(["", "", "FCI", *_row(cases, list(_fci(cases)))])
    header = ["Data", TUNING, "Method", "F1", "Causes right / wrong", "Targets found (named)"]
    return table([*header, "Time"], rows)
