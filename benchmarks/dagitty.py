"""Implied independences and adjustment sets against the R package dagitty.

It needs `Rscript` with dagitty on the PATH. dagitty also writes the text that is read here.
"""

from __future__ import annotations

import itertools
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np

from benchmarks.tables import REPORT_SEEDS, WORK
from gspo_app.core.formats.dagitty import write_diagram
from gspo_app.core.formats.graph_files import parse_diagram
from gspo_app.core.graphs.ancestral import is_m_separated
from gspo_app.core.graphs.backdoor import Paths
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED

_DIAGRAMS = 300
_SCRIPT = r"""
library(dagitty)
cat(as.character(packageVersion("dagitty")), "\n")
for (line in readLines(file("stdin"))) {
  g <- dagitty(line)
  cat("diagram", gsub("\n", " ", as.character(g)), "\n")
  for (s in adjustmentSets(g, "x", "y")) cat("set", unlist(s), "\n")
  for (i in impliedConditionalIndependencies(g)) cat("apart", i$X, i$Y, unlist(i$Z), "\n")
}
"""


def _diagram(seed: int) -> Diagram:
    rng = np.random.default_rng(seed)
    names = rng.permutation([*"abcdefghuv"]).tolist()
    names.insert(6, "x")
    names.insert(10, "y")
    pairs = list(itertools.combinations(names, 2))
    edges = [(a, b, DIRECTED) for a, b in pairs if rng.random() < 0.27]
    edges += [(a, b, BIDIRECTED) for a, b in pairs if rng.random() < 0.03]
    return Diagram.of(names, edges, "uv")


def _agreement(diagram: Diagram, answer: str) -> Counter[str]:
    text, *lines = answer.strip().split("\n")
    rows = [line.split() for line in lines]
    sets = {frozenset(row[1:]) for row in rows if row[0] == "set"}
    independences = [row[1:] for row in rows if row[0] == "apart"]
    read = parse_diagram(text)[0]
    names = diagram.measured
    dmag = diagram.projection(names).to_dmag(names)
    apart = {frozenset(pair) for pair in itertools.combinations(names, 2) if not dmag.edge(*pair)}
    holds = all(is_m_separated(dmag, x, y, given) for x, y, *given in independences)
    return Counter(
        sets=len(sets),
        independences=len(independences),
        same_text=(set(read.edges), read.unmeasured) == (set(diagram.edges), diagram.unmeasured),
        same_sets=sets == set(map(frozenset, Paths(diagram, names).minimal_sets("x", "y"))),
        same_independences=holds and apart == {frozenset(row[:2]) for row in independences},
    )


def measure() -> str:
    if not shutil.which("Rscript"):
        sys.exit("This section needs Rscript, with the package dagitty.")
    diagrams = [_diagram(REPORT_SEEDS + k) for k in range(_DIAGRAMS)]
    lines = "".join(" ".join(write_diagram(d)[0].split()) + "\n" for d in diagrams)
    script = WORK / "dagitty.R"
    WORK.mkdir(exist_ok=True)
    script.write_text(_SCRIPT)
    command = ["Rscript", str(script)]
    output = subprocess.run(command, input=lines, capture_output=True, text=True, check=True).stdout
    version, *answers = output.split("diagram ")
    counts = sum(map(_agreement, diagrams, answers), Counter[str]())
    return (
        f"Of {_DIAGRAMS} random diagrams with 12 variables, two of them unmeasured, dagitty "
        f"{version.strip()} gives the same minimal adjustment sets for {counts['same_sets']} "
        f"({counts['sets']:,} sets), and the same implied independences for "
        f"{counts['same_independences']} ({counts['independences']:,} statements). Its own text "
        f"of {counts['same_text']} is read back as the same diagram."
    )
