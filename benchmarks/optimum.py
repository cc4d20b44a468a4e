"""What the search's effort buys, beside FCIT and FLOP: links, bidirected edges and dense graphs."""

from __future__ import annotations

import numpy as np

from benchmarks.accuracy import Outcome, contest
from benchmarks.peers import PEERS
from benchmarks.tables import duration, table, with_error
from gspo_app.core.simulation.models import Design

_OURS = ("gspo", "gspo-once")
# Variables, hidden causes, expected neighbours, graphs, and the peers that are quick enough.
_CONTESTS = [
    (10, 3, 3, 300, ("fcit", "flop")),
    (20, 3, 3, 300, ("fcit", "flop")),
    (20, 3, 5, 80, ("fcit", "flop")),
    (50, 12, 3, 60, ("fcit", "flop")),
    (20, 0, 3, 100, ("fcit", "flop")),
    (25, 0, 8, 30, ("fcit", "flop")),
    (50, 0, 12, 10, ("flop",)),
]


def _cells(outcome: Outcome) -> list[str]:
    if not outcome.scores:
        return [outcome.excuse, "", "", "", ""]
    right, wrong, tellable, told = (
        int(outcome.values(name).sum()) for name in ("right", "wrong", "tellable", "told")
    )
    return [
        str(len(outcome.scores)),
        with_error(outcome.values("shd")),
        f"{right:,} / {wrong:,}",
        f"{right / tellable:.0%} ({told / tellable:.0%}) of {tellable:,}" if tellable else "",
        duration(float(np.median(outcome.values("seconds")))),
    ]


def measure() -> str:
    rows = []
    for observed, latent, neighbours, graphs, peers in _CONTESTS:
        design = Design(observed=observed, latent=latent, neighbours=neighbours)
        for method, outcome in contest(design, graphs, [*_OURS, *peers]).items():
            title = f"{observed}, {latent}, {neighbours}" if method == _OURS[0] else ""
            rows.append([title, PEERS[method].title, *_cells(outcome)])
    header = [
        "p, hidden, neighbours",
        "Method",
        "Graphs",
        "SHD",
        "↔ right / wrong",
        "Right ÷ those in the true PAG",
        "Time",
    ]
    return table(header, rows)
