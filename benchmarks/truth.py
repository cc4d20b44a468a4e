"""Other people's data with a known answer, and the scores of a graph on it.

A folder holds `graphs/GROUP/NAME.csv` with `NAME.dag.csv`, whose further variables are hidden,
and `order/NAME.csv` with `NAME.tiers.txt`. The data is not part of this project.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gspo_app.core.formats.graph_files import read_graph
from gspo_app.core.formats.knowledge import read_knowledge
from gspo_app.core.graphs.ancestral import ancestry
from gspo_app.core.graphs.mixed import DIRECTED, DMAG, PAG, MixedGraph
from gspo_app.core.simulation.metrics import class_over, score_pags


class Causes(NamedTuple):
    right: int
    wrong: int


@dataclass(frozen=True)
class Known:
    """A table with its true DAG."""

    path: Path

    @property
    def group(self) -> str:
        return self.path.parent.name

    @cached_property
    def frame(self) -> pd.DataFrame:
        return pd.read_csv(self.path)

    @cached_property
    def dag(self) -> DMAG:
        graph = read_graph(self.path.with_suffix(".dag.csv"))[0]
        return DMAG.from_edges(dict.fromkeys([*graph.nodes, *self.frame.columns]), graph.edges)

    @cached_property
    def pag(self) -> PAG:
        return class_over(self.dag, list(self.frame.columns))[0]

    @cached_property
    def _ancestry(self) -> np.ndarray:
        return ancestry(self.dag)

    def is_cause(self, a: str, b: str) -> bool | None:
        return bool(self._ancestry[self.dag.index[a], self.dag.index[b]])

    def score(self, graph: MixedGraph) -> tuple[float, float]:
        """The F1 of the edges, and the wrong marks for each end of a true edge."""
        found = score_pags(PAG.from_edges(self.pag.nodes, graph.edges), self.pag)
        f1 = 2 * found.precision * found.recall / (found.precision + found.recall or 1)
        return f1, found.wrong_marks / (2 * len(self.pag.edges))


@dataclass(frozen=True)
class Ordered:
    """A table of which only some of the order in time is known."""

    path: Path

    @cached_property
    def frame(self) -> pd.DataFrame:
        return pd.read_csv(self.path)

    @cached_property
    def tier(self) -> dict[str, int]:
        known = read_knowledge(self.path.with_suffix(".tiers.txt")).resolve(list(self.frame))[0]
        return {name: k for k, names in enumerate(known.tiers) for name in names}

    def is_cause(self, a: str, b: str) -> bool | None:
        """True if it runs forward in time, False if backward, None if the tiers cannot tell."""
        if a not in self.tier or b not in self.tier or self.tier[a] == self.tier[b]:
            return None
        return self.tier[a] < self.tier[b]


def count_causes(case: Known | Ordered, graph: MixedGraph) -> Causes:
    verdicts = [case.is_cause(a, b) for a, b, kind in graph.edges if kind == DIRECTED]
    return Causes(verdicts.count(True), verdicts.count(False))


def known_graphs(folder: Path) -> list[Known]:
    paths = sorted(folder.glob("graphs/*/*.dag.csv"))
    return [Known(path.with_name(path.name.replace(".dag", ""))) for path in paths]


def known_orders(folder: Path) -> list[Ordered]:
    return [Ordered(path) for path in sorted(folder.glob("order/*.csv"))]
