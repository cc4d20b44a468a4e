"""The one-time compile of the kernels.

Compiling holds the GIL, so it is done by child processes, which fill the cache on disk. Should
they fail, the kernels still compile in this process on first use.
"""

from __future__ import annotations

import atexit
import functools
import threading
import time
from contextlib import suppress
from subprocess import Popen

import numpy as np

from gspo_app.core.graphs import ancestral
from gspo_app.core.graphs.bitgraph import empty_graph, from_edges
from gspo_app.core.graphs.bitset import new_spare
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.gspo.imap import minimal_imap
from gspo_app.core.installation import start_child
from gspo_app.core.kernel_cache import cache_folder
from gspo_app.core.monitor import Monitor
from gspo_app.core.regression.likelihood import accumulate
from gspo_app.core.search.colliders import reorient
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.refine import Schedule, refine
from gspo_app.core.search.separators import drop_patches
from gspo_app.core.search.settings import Settings
from gspo_app.core.stats.models.evidence import Appraisal
from gspo_app.core.stats.models.repairs import find_repairs
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import make_tester
from gspo_app.core.stats.scoring.linalg import whiten
from gspo_app.core.stats.scoring.strata import within

MESSAGE = "Compiling the search for this computer (once, about half a minute)"
_PARTS = 2  # of about equal length
_lock = threading.Lock()
_children: list[Popen[bytes]] = []


def exercise(part: int) -> None:
    """Call one part of the kernels on a toy problem, which compiles or loads them."""
    moments = Moments.from_covariance(
        np.eye(3) + np.diag([0.5, 0.0], 1) + np.diag([0.5, 0.0], -1), 100
    )
    rules = Rules.none(3)
    if part == 0:
        find_dmag(moments, Settings(restarts=2, refine=False))
        find_dmag(moments, Settings(restarts=1, init="min-degree"))
        graph = DMAG.from_edges("abc", [("a", "b", "directed")])
        ancestral.to_pag(ancestral.maximal_closure(graph))
        Appraisal(moments, graph).evidence("a", "c")
        ancestral.is_m_separated(graph, "a", "c")
    else:
        tester = make_tester(moments, 0.05)
        g = minimal_imap(tester, rules, np.eye(3, dtype=bool))
        signals = Monitor().signals
        refine(moments, rules, g, Schedule(5.0, 1.0, 1, 1), Monitor())
        drop_patches(
            tester,
            rules,
            from_edges(np.triu(~rules.apart, 1), rules.apart),
            ~rules.apart,
            signals,
            new_spare(3),
        )
        find_repairs(moments, empty_graph(3), rules, None, Monitor())
        whiten(np.eye(3), moments.offsets)
        accumulate(np.eye(2), np.ones(2), np.zeros((3, 2)))
        within(tester.strata, 0, 1, g[0, 0], tester.pair)
        reorient(tester, rules, empty_graph(3), ~rules.apart, 1, signals, new_spare(3))
    with suppress(OSError):
        (cache_folder() / f"part-{part}.done").touch()


def _missing_parts() -> list[int]:
    return [part for part in range(_PARTS) if not (cache_folder() / f"part-{part}.done").exists()]


def is_compiled() -> bool:
    return not _missing_parts()


def start_compiling() -> None:
    with _lock:
        if not _children:
            try:
                _children.extend(start_child("compile", str(part)) for part in _missing_parts())
            except OSError:
                return
            atexit.register(stop_compiling)


def stop_compiling() -> None:
    """Kernels that are finished stay in the cache."""
    for child in _children:
        child.kill()
        child.wait()


def wait_until_compiled(monitor: Monitor) -> None:
    start_compiling()
    while any(child.poll() is None for child in _children):
        monitor.report(MESSAGE)
        monitor.check()
        time.sleep(0.03)


@functools.cache
def load_kernels() -> None:
    """Load what is compiled, so that the first run starts at once."""
    for part in range(_PARTS):
        exercise(part)
