"""Does R's lavaan fit our exported models, and give each path our sign?"""

from __future__ import annotations

import io
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import TUNING, WORK, table
from gspo_app.core.graphs.mixed import DIRECTED
from gspo_app.core.graphs.names import r_name

# It runs the code at the head of the exported file.
_FIT = """
files <- commandArgs(TRUE)
lines <- readLines(files[1])
code <- substring(lines[2:grep("lavaan::sem", lines)], 3)
eval(parse(text = sub("this file", files[1], sub("your data", files[2], code))))
paths <- lavaan::standardizedSolution(fit, se = FALSE)
write.csv(paths[paths$op == "~", ], stdout())
"""


def _paths(path: Path) -> np.ndarray:
    """For each directed edge, our standardised coefficient and lavaan's."""
    result = gspo_app.learn(path, latents=gspo_app.suggest_latents(path))
    model = WORK / f"{path.stem}.lav"
    gspo_app.export(result, model)
    script = WORK / "lavaan.R"
    script.write_text(_FIT)
    command = ["Rscript", str(script), str(model), str(path)]
    fitted = pd.read_csv(io.BytesIO(subprocess.check_output(command)))
    theirs = fitted.set_index(["rhs", "lhs"])["est.std"]
    edges = [edge[:2] for edge in result.dmag.edges if edge[2] == DIRECTED]
    pairs = [(result.evidence(a, b).coefficient, theirs[r_name(a), r_name(b)]) for a, b in edges]
    return np.array([pair for pair in pairs if pair[0] is not None]).reshape(-1, 2)


def _row(name: str, paths: np.ndarray) -> list[object]:
    agrees = paths.prod(axis=1) > 0
    largest = "–" if agrees.all() else f"{np.abs(paths[~agrees, 0]).max():.2f}"
    return [name, "yes" if name == "bfi" else "bfi only", len(paths), agrees.sum(), largest]


def measure() -> str:
    if not shutil.which("Rscript"):
        sys.exit("This section needs Rscript, with the package lavaan.")
    keys = sorted(truth_folder().glob("scales/*.key.csv"))
    tables = [key.with_name(key.name.replace(".key", "")) for key in keys]
    found = {path.stem: _paths(path) for path in tables}
    groups = {"bfi": found["bfi"], f"All {len(found)}": np.vstack(list(found.values()))}
    header = [
        "Questionnaires",
        TUNING,
        "Paths",
        "With our sign",
        "Largest of ours with another sign",
    ]
    return table(header, [_row(name, paths) for name, paths in groups.items()])
