"""GSPo's default on other people's data, beside two settings of Tetrad's FCIT."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gspo_app
from benchmarks.networks import TUNED, held_out_folder
from benchmarks.peers import command_for
from benchmarks.tables import ROOT, WORK, table
from benchmarks.truth import Known, Ordered, count_causes, known_graphs
from gspo_app.core.graphs.mixed import PAG

METHODS = {"gspo": "**GSPo**", "plain": "FCIT, plain", "rich": "FCIT, rich"}
_PATIENCE = 60  # seconds, for one table


class Answer(NamedTuple):
    graph: PAG
    seconds: float


def truth_folder() -> Path:
    folder = os.environ.get("GSPO_TRUTH")
    if not folder:
        sys.exit("This section needs the outside data: set GSPO_TRUTH to its folder.")
    return Path(folder)


def ask_tetrad(
    case: Known | Ordered, setting: str, resamples: int = 0, anew: bool = False
) -> Answer | None:
    """Answers are kept by the table's content. Delete `benchmarks/.work` to measure anew."""
    key = hashlib.sha256(case.path.read_bytes()).hexdigest()[:12]
    kept = WORK / "tetrad" / f"{case.path.stem}-{key}-{setting}-{resamples}.json"
    if anew or not kept.exists():
        print(f"{case.path.stem}: FCIT, {setting}", file=sys.stderr)
        python, variables = command_for("fcit")
        script = ROOT / "benchmarks" / "tetrad.py"
        command = [python, "-P", str(script), setting, str(case.path), str(resamples)]
        try:
            out = subprocess.run(
                command, env=variables, capture_output=True, text=True, timeout=_PATIENCE
            ).stdout
        except subprocess.TimeoutExpired:
            out = ""
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(out or "null")
    record = json.loads(kept.read_text())
    return record and Answer(PAG.from_edges(case.frame.columns, record["edges"]), record["seconds"])


def _answer(case: Known | Ordered, method: str) -> Answer:
    if method == "gspo":
        began = time.perf_counter()
        return Answer(gspo_app.learn(case.frame).pag, time.perf_counter() - began)
    if answer := ask_tetrad(case, method):
        return answer
    plain = ask_tetrad(case, "plain")
    return Answer(plain.graph if plain else PAG.from_edges([], []), np.nan)


def _causes(cases: Sequence[Known | Ordered], graphs: Sequence[PAG]) -> str:
    return " / ".join(map(str, np.sum(list(map(count_causes, cases, graphs)), axis=0)))


def _scores(cases: list[Known], answers: dict[str, list[Answer]], title: str) -> str:
    groups, rows = sorted({case.group for case in cases}, reverse=True), []
    for method, found in answers.items():
        scores = np.array([case.score(a.graph) for case, a in zip(cases, found, strict=True)])
        means = (scores[[case.group == group for case in cases]].mean(axis=0) for group in groups)
        cells = [f"{f1:.2f} / {marks:.2f}" for f1, marks in means]
        rows.append([METHODS[method], *cells, _causes(cases, [a.graph for a in found])])
    return table([f"{title}: F1 / wrong marks", *groups, "causes right / wrong"], rows)


def _run(cases: Sequence[Known | Ordered]) -> dict[str, list[Answer]]:
    return {method: [_answer(case, method) for case in cases] for method in METHODS}


def measure() -> str:
    graphs = known_graphs(truth_folder())
    sampled = known_graphs(held_out_folder())
    graphs += [case for case in sampled if case.group == TUNED]
    held_out = [case for case in sampled if case.group != TUNED]
    sets = {"Tuning sets": graphs, "Held out": held_out}
    return "\n\n".join(_scores(cases, _run(cases), title) for title, cases in sets.items())
