"""GSPo's default on other people's data, beside two settings of Tetrad's FCIT."""

from __future__ import annotations

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gspo_app
from benchmarks.networks import TUNED, held_out_folder, held_out_graphs
from benchmarks.peers import command_for
from benchmarks.tables import ROOT, SEEN, TUNING, WORK, table
from benchmarks.truth import Known, Ordered, count_causes, known_graphs
from gspo_app.core.graphs.mixed import PAG

METHODS = ("gspo", "plain", "rich")  # ours, and the two settings of FCIT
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


def _graph(case: Known, method: str) -> PAG:
    if method == "gspo":
        return gspo_app.learn(case.frame).pag
    answer = ask_tetrad(case, method) or ask_tetrad(case, "plain")
    return answer.graph if answer else PAG.from_edges([], [])


def _causes(cases: Sequence[Known | Ordered], graphs: Sequence[PAG]) -> str:
    return " / ".join(map(str, np.sum(list(map(count_causes, cases, graphs)), axis=0)))


def _row(title: str, tuning: str, cases: list[Known]) -> list[str]:
    """FCIT gets the better of its settings for each score. Its causes go with its better F1."""
    graphs = {method: [_graph(case, method) for case in cases] for method in METHODS}
    scores = [np.mean(list(map(Known.score, cases, own)), axis=0) for own in graphs.values()]
    f1, marks = np.transpose(scores)
    setting = max(METHODS[1:], key=lambda method: f1[METHODS.index(method)])
    figures = f1[0], f1[1:].max(), marks[0], marks[1:].min()
    causes = (_causes(cases, graphs[method]) for method in ("gspo", setting))
    return [f"{len(cases)} {title}", tuning, *(f"{figure:.2f}" for figure in figures), *causes]


def measure() -> str:
    sampled = known_graphs(held_out_folder())
    tuning = [*known_graphs(truth_folder()), *(case for case in sampled if case.group == TUNED)]
    rows = [
        _row(group, used, [case for case in cases if case.group == group])
        for used, cases in ((SEEN, held_out_graphs()), ("yes", tuning))
        for group in sorted({case.group for case in cases})
    ]
    header = ["Graphs", TUNING, "F1", "FCIT's", "Wrong marks", "FCIT's"]
    return table([*header, "Causes right / wrong", "FCIT's"], rows)
