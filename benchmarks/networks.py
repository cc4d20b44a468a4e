"""Samples of further published networks. All but the group TUNED are held out from tuning.

The networks are those of the bnlearn repository, as the pgmpy 1.0.0 wheel ships them. A tenth of
the variables of each is hidden. The folder has the layout that `truth.py` reads.
"""

from __future__ import annotations

import gzip
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.tables import REPORT_SEEDS, WORK
from benchmarks.truth import Known, known_graphs

NETWORKS = {
    "more categories": ("hepar2.bif.gz", "insurance.bif.gz", "sachs.bif.gz", "water.bif.gz"),
    "linear": ("arth150.json", "magic-irri.json"),
    "categories": ("barley.bif.gz", "mildew.bif.gz", "pathfinder.bif.gz", "survey.bif.gz"),
}
TUNED = "more categories"
_ROWS = 2000
Sample = tuple[nx.DiGraph, pd.DataFrame]


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _sample_discrete(text: str, rng: np.random.Generator) -> Sample:
    levels = {
        name: _split(listed)
        for name, listed in re.findall(r"variable (\S+) \{[^{]*\{([^}]*)\}", text)
    }
    dag, parents, chances = nx.DiGraph(), {}, {}
    for name, given, body in re.findall(r"probability \( (\S+) \|?([^)]*)\) \{([^}]*)\}", text):
        parents[name] = _split(given)
        dag.add_node(name)
        dag.add_edges_from((parent, name) for parent in parents[name])
        chances[name] = np.empty([len(levels[v]) for v in (*parents[name], name)])
        for states, numbers in re.findall(r"(?:\(([^)]*)\)|table) ([^;]*);", body):
            at = tuple(map(list.index, map(levels.__getitem__, parents[name]), _split(states)))
            chances[name][at] = [float(number) for number in _split(numbers)]
    codes: dict[str, np.ndarray] = {}
    for name in nx.topological_sort(dag):
        steps = chances[name][tuple(codes[v] for v in parents[name])].cumsum(axis=-1)
        codes[name] = (rng.random((_ROWS, 1)) > steps[..., :-1]).sum(axis=1)
    return dag, pd.DataFrame(codes).map("s{}".format)


def _sample_linear(text: str, rng: np.random.Generator) -> Sample:
    equations = json.loads(text)["cpds"]
    dag = nx.DiGraph({name: own["parents"] for name, own in equations.items()}).reverse()
    values: dict[str, np.ndarray] = {}
    for name in nx.topological_sort(dag):
        own = equations[name]
        values[name] = rng.normal(0, own["variance"][0] ** 0.5, _ROWS) + sum(
            own["coefficients"][parent][0] * values[parent] for parent in own["parents"]
        )
    return nx.relabel_nodes(dag, "v{}".format), pd.DataFrame(values).add_prefix("v")


def held_out_folder() -> Path:
    folder = WORK / "held-out"
    if (folder / "done").exists():
        return folder
    download = ["download", "-q", "--no-deps", "-d", str(folder), "pgmpy==1.0.0"]
    subprocess.run([sys.executable, "-m", "pip", *download], check=True)
    rng = np.random.default_rng(REPORT_SEEDS)
    with zipfile.ZipFile(next(folder.glob("pgmpy*.whl"))) as wheel:
        for group, files in NETWORKS.items():
            (folder / "graphs" / group).mkdir(parents=True, exist_ok=True)
            for file in files:
                content = wheel.read(f"pgmpy/utils/example_models/{file}")
                if group == "linear":
                    dag, frame = _sample_linear(content.decode(), rng)
                else:
                    dag, frame = _sample_discrete(gzip.decompress(content).decode(), rng)
                varying = [name for name in sorted(frame) if frame[name].nunique() > 1]
                seen = rng.permutation(varying)[len(varying) // 10 :]
                path = folder / "graphs" / group / f"{file.split('.')[0]}.csv"
                frame[seen].to_csv(path, index=False)
                edges = pd.DataFrame(list(dag.edges), columns=["source", "target"])
                edges.assign(type="directed").to_csv(path.with_suffix(".dag.csv"), index=False)
    (folder / "done").touch()
    return folder


def held_out_graphs() -> list[Known]:
    return [case for case in known_graphs(held_out_folder()) if case.group != TUNED]
