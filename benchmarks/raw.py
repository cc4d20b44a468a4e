"""Files as they are: definitions, ids, the suggested order, and published hazard ratios.

A folder holds `raw/NAME.csv` with `NAME.columns.csv`, which gives each column's tier, its kind if
it is bookkeeping or follows from others, and its sources.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import SEEN, TUNING, table
from gspo_app.core.graphs.mixed import CIRCLE_ARROW, DIRECTED
from gspo_app.core.results.result import Result

_BOOKKEEPING, _ASKED_OF_SOME = "bookkeeping", "asked of some"
# Each file's cause, its event, and the published ratio.
_PUBLISHED = {
    "gbsg": ("hormon", "status", 0.70),
    "uis": ("TREAT", "CENSOR", 0.79),
    "recid": ("workprg", "cens", 1.09),
    "blood": ("RBC.Age.Group", "Recurrence", 1.0),
}


@dataclass(frozen=True)
class RawFile:
    path: Path

    @cached_property
    def key(self) -> pd.DataFrame:
        return pd.read_csv(self.path.with_suffix(".columns.csv"), index_col="column")

    @cached_property
    def tier(self) -> dict[str, int]:
        return {str(name): int(tier) for name, tier in self.key.tier.dropna().items()}

    def _family(self, name: str) -> set[str]:
        if name not in self.key.index or pd.isna(self.key.sources[name]):
            return {name}
        if self.key.kind[name] == _ASKED_OF_SOME:
            return {name}
        return {name, *self.key.sources[name].split()}

    def is_definitional(self, a: str, b: str) -> bool:
        """Is it a link of a derived column with its source or with a sibling?"""
        return bool(self._family(a) & self._family(b))

    def definitional(self, result: Result) -> int:
        pairs = (edge.pair for edge in result.graph("findings").edges)
        return sum(self.is_definitional(a, b) for a, b in pairs)

    def analysed_bookkeeping(self, result: Result) -> list[str]:
        return [name for name in result.dmag.nodes if self.key.kind.get(name) == _BOOKKEEPING]

    def pointing(self, result: Result) -> list[int]:
        """The links across tiers that point forward, those that point backward, and all."""
        edges = [e for e in result.graph("findings").edges if set(e.pair) <= self.tier.keys()]
        steps = [(self.tier[b] - self.tier[a], kind) for a, b, kind in edges]
        directed = [step for step, kind in steps if kind in (DIRECTED, CIRCLE_ARROW)]
        forward, backward = sum(step > 0 for step in directed), sum(step < 0 for step in directed)
        return [forward, backward, sum(step != 0 for step, _ in steps)]


def _counts(file: RawFile) -> list[int]:
    plain = gspo_app.learn(file.path, confidence=True)
    accepted = gspo_app.learn(file.path, confidence=True, suggested=True)
    counts = [len(plain.graph("findings").edges)]
    counts += [file.definitional(plain), file.definitional(accepted)]
    return [*counts, len(file.analysed_bookkeeping(plain)), *file.pointing(accepted)]


def on_raw_files(files: list[RawFile]) -> str:
    n = np.sum(list(map(_counts, files)), axis=0).tolist()
    row = [len(files), "yes", *n[:4], f"{n[4]} / {n[5]} of {n[6]}"]
    header = ["Files", TUNING, "Links", "Definitional", "With the suggestions", "Ids analysed"]
    return table([*header, "Forward / backward"], [row])


def hazard_ratios(folder: Path) -> str:
    rows = []
    for name, (cause, event, published) in _PUBLISHED.items():
        file = RawFile(folder / f"{name}.csv")
        tiers = [[n for n in file.tier if file.tier[n] == k] for k in sorted({*file.tier.values()})]
        stated = gspo_app.learn(
            file.path,
            events=gspo_app.suggest_events(file.path),
            knowledge=gspo_app.Knowledge(tiers=tiers),
        )
        cells = []
        for result in (gspo_app.learn(file.path, suggested=True), stated):
            ratio = result.effect(cause, event).hazard_ratio
            cells.append("{:.2f} ({:.2f} to {:.2f})".format(ratio.estimate, *ratio.interval))
        rows.append([f"{name}: {cause}", SEEN, f"{published:.2f}", *cells])
    return table(
        ["Hazard ratio", TUNING, "Published", "With the suggestions", "With the key's tiers"], rows
    )


def raw_files(folder: Path) -> list[RawFile]:
    keys = sorted(folder.glob("*.columns.csv"))
    return [RawFile(key.with_name(key.name.replace(".columns", ""))) for key in keys]


def measure() -> str:
    folder = truth_folder() / "raw"
    return "\n\n".join([on_raw_files(raw_files(folder)), hazard_ratios(folder)])
