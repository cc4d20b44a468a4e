"""The oracle check of the paper's conjecture on 200,000 graphs, and a look at each failure."""

from __future__ import annotations

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.tables import table
from gspo_app.core.executors import Threads, core_count
from gspo_app.core.graphs import ancestral
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo.imap import minimal_imap
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.models import Design, draw_model
from gspo_app.core.simulation.studies import Study, run_study
from gspo_app.core.stats.scoring.independence import make_tester

SIZES, GRAPHS = (5, 6, 7, 8, 9), 10_000  # for each start and size
_MOST_EXAMINED = 60_000  # graphs of one plateau


def examine(init: str, size: int, seed: int) -> str:
    """Why a run failed, by a full walk of its last plateau with the paper's plain G_π."""
    truth = draw_model(Design(observed=size, seed=seed)).dmag
    names, tester = truth.nodes, make_tester(truth, 0.05)
    end = DMAG.from_bits(names, find_dmag(truth, Settings(init=init, depth=None, restarts=1)).g)
    queue, seen = [end], {end}
    for graph in queue:
        rebuilt = DMAG.from_bits(
            names, minimal_imap(tester, Rules.none(size), ancestral.ancestry(graph))
        )
        if rebuilt != graph:
            if len(rebuilt.edges) < len(graph.edges):
                return "a sparser graph was within reach"
            return "the plain construction leaves the class"
        if len(seen) > _MOST_EXAMINED:
            return "the plateau is too large to walk"
        for i, j in ancestral.find_mark_changes(graph):
            marks = graph.marks.copy()
            marks[graph.index[j], graph.index[i]] = (
                ARROW + TAIL - marks[graph.index[j], graph.index[i]]
            )
            if (other := DMAG(names, marks)) not in seen:
                seen.add(other)
                queue.append(other)
    return "a true local optimum"


def _check(cell: tuple[int, str, int]) -> list[tuple[int, str]]:
    number, init, size = cell
    study = Study(
        kind="oracle", design=Design(seed=number), methods=(init,), values=(size,), graphs=GRAPHS
    )
    failed = run_study(study, Threads(1), Monitor())[0]["failed_seeds"].split()
    return [(int(seed), examine(init, size, int(seed))) for seed in failed]


def measure() -> str:
    cells = [
        (k, init, size)
        for k, (size, init) in enumerate(((s, i) for s in SIZES[::-1] for i in STARTS), 1)
    ]
    with ProcessPoolExecutor(core_count(), get_context("spawn")) as pool:
        failures = {
            cell[1:]: found for cell, found in zip(cells, pool.map(_check, cells), strict=True)
        }
    rows = [
        [title, *(len(failures[init, size]) for size in SIZES)] for init, title in STARTS.items()
    ]
    reasons = Counter(why for found in failures.values() for _, why in found)
    lines = []
    for reason, times in reasons.items():
        size, init, seed = min(
            (size, init, seed)
            for (init, size), found in failures.items()
            for seed, why in found
            if why == reason
        )
        lines.append([reason, times, f"{init} start, {size} variables, seed {seed}"])
    text = table([f"Failures in {GRAPHS:,} graphs", *(f"p = {size}" for size in SIZES)], rows)
    return text + (f"\n\n{table(['Why', 'Failures', 'Smallest case'], lines)}" if lines else "")
