"""Run one method on a file of data sets, in that method's own environment and process.

    python worker.py METHOD DATA.npz OUT.jsonl

Each line of the output holds the time and the edges found (as marks, in our encoding), or the
error. Only numpy is needed beside the method. The first data set also serves to warm up.
"""

import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

ALPHA = 0.01  # of every peer
FLOP_PENALTY = 2.0  # times that of BIC, as its authors recommend
FLOP_RESTARTS = 20
MARK = {"o": 1, ">": 2, "<": 2, "-": 3}


def names(data: np.ndarray) -> list[str]:
    return [f"X{k}" for k in range(data.shape[1])]


def as_frame(data: np.ndarray) -> Any:
    import pandas as pd

    return pd.DataFrame(data, columns=names(data))


def marks_from_text(edges: Any, size: int) -> np.ndarray:
    marks = np.zeros((size, size), dtype=int)
    for edge in edges:
        a, link, b = str(edge).split()[:3]
        i, j = int(a[1:]), int(b[1:])
        marks[j, i], marks[i, j] = MARK[link[0]], MARK[link[-1]]
    return marks


def marks_from_codes(codes: np.ndarray) -> np.ndarray:
    """From 1 arrowhead, 2 circle and −1 tail, each at the column's node."""
    return np.array([0, 2, 1, 3])[codes]


# Each method returns three functions: to load data, to search (the part that is timed), and to
# turn the answer into marks.
Method = tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]


def ours(**settings: Any) -> Method:
    import gspo_app

    return as_frame, lambda frame: gspo_app.learn(frame, **settings).pag, lambda g, _: g.to_amat()


def fcit() -> Method:
    import jpype

    jar = next(Path(sys.prefix).rglob("tetrad-gui-7.6.8-launch.jar"))
    jpype.startJVM("-Djava.awt.headless=true", classpath=[str(jar)])
    java, tetrad = jpype.JPackage("java"), jpype.JPackage("edu").cmu.tetrad
    java.lang.System.setOut(java.io.PrintStream(java.io.OutputStream.nullOutputStream()))
    parameters = tetrad.util.Parameters()
    parameters.set("alpha", jpype.JDouble(ALPHA))
    parameters.set("verbose", jpype.JBoolean(False))

    def load(data: np.ndarray) -> Any:
        variables = java.util.ArrayList([tetrad.data.ContinuousVariable(n) for n in names(data)])
        box = tetrad.data.DoubleDataBox(jpype.JArray.of(np.ascontiguousarray(data)))
        return tetrad.data.BoxDataSet(box, variables)

    def search(data: Any) -> Any:
        tools = tetrad.algcomparison
        method = tools.algorithm.oracle.pag.Fcit(
            tools.independence.FisherZ(), tools.score.SemBicScore()
        )
        return method.search(data, parameters)

    return load, search, lambda graph, size: marks_from_text(graph.getEdges(), size)


def flop() -> Method:
    """It assumes that nothing is hidden, and returns the equivalence class of a DAG."""
    import flopsearch

    def search(data: np.ndarray) -> Any:
        return flopsearch.flop(data, FLOP_PENALTY, restarts=FLOP_RESTARTS)

    def to_marks(cpdag: np.ndarray, size: int) -> np.ndarray:
        directed = cpdag == 1
        return MARK[">"] * directed + MARK["-"] * directed.T + MARK["o"] * (cpdag == 2)

    return lambda data: (data - data.mean(axis=0)) / data.std(axis=0), search, to_marks


def port_fci() -> Method:
    from tetrad_port import TetradPort

    def search(frame: Any) -> Any:
        return TetradPort().run_fci(frame, initial_algorithm="pc", alpha=ALPHA)[0]["edges"]

    return as_frame, search, marks_from_text


def causal_learn_fci() -> Method:
    from causallearn.search.ConstraintBased.FCI import fci

    def search(data: Any) -> Any:
        return fci(data, alpha=ALPHA, show_progress=False)[0]

    return np.array, search, lambda graph, _: marks_from_codes(graph.graph.T)


def fci_plus() -> Method:
    from whydra.algorithms.wrappers import StandaloneFCIPlusStable

    search = StandaloneFCIPlusStable(alpha=ALPHA, n_jobs=1).run
    return np.array, search, lambda graph, _: marks_from_codes(graph.graph)


def authors() -> Method:
    import causaldag
    from causaldag.utils import ci_tests

    def search(data: Any) -> Any:
        statistics = ci_tests.gauss_ci_suffstat(data)
        tester = ci_tests.MemoizedCI_Tester(ci_tests.gauss_ci_test, statistics, alpha=ALPHA)
        nodes = set(range(data.shape[1]))
        # It returns its last run, not its sparsest, so the five runs are made here.
        runs = [causaldag.gspo(nodes, tester, depth=4, nruns=1) for _ in range(5)]
        return min((run.to_amat() for run in runs), key=np.count_nonzero)

    return np.array, search, lambda marks, _: marks.astype(int)


def lpcmci(alpha: float, lags: int) -> Method:
    """Its marks only say which nodes of the window are adjacent."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.lpcmci import LPCMCI

    def search(data: Any) -> Any:
        return LPCMCI(data, ParCorr()).run_lpcmci(tau_max=lags, pc_alpha=alpha)["graph"]

    def to_marks(graph: np.ndarray, size: int) -> np.ndarray:
        return (graph != "").transpose(2, 0, 1).reshape(-1, size).astype(int)

    return DataFrame, search, to_marks


FOR_SERIES: dict[str, Callable[[int], Method]] = {
    "gspo-series": lambda lags: ours(lags=lags),
    "lpcmci": lambda lags: lpcmci(ALPHA, lags),
    "lpcmci-0.05": lambda lags: lpcmci(0.05, lags),
}
METHODS: dict[str, Callable[[], Method]] = {
    "gspo": ours,
    "gspo-min-degree": lambda: ours(init="min-degree", alpha=ALPHA),
    "gspo-once": lambda: ours(restarts=1),
    "gspo-unrefined": lambda: ours(refine=False),
    "fcit": fcit,
    "flop": flop,
    "port-fci": port_fci,
    "causal-learn-fci": causal_learn_fci,
    "fci-plus": fci_plus,
    "authors": authors,
}


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), float("nan"))


def main(method: str, source: str, target: str) -> None:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    sets = np.load(source)
    is_series = "lags" in sets
    load, search, to_marks = (
        FOR_SERIES[method](int(sets["lags"])) if is_series else METHODS[method]()
    )
    # The JVM needs many calls before its own compiler has done its work.
    warm_until = time.perf_counter() + (15 if method == "fcit" else 1)
    with open(target, "w") as out:
        while time.perf_counter() < warm_until:
            try:
                search(load(sets["0"][:, :20]))
            except Exception:
                break
        for k in range(len(sets.files) - is_series):
            data = sets[str(k)]
            loaded = load(data)
            start = time.perf_counter()
            try:
                answer = search(loaded)
                seconds = time.perf_counter() - start
                marks = to_marks(answer, data.shape[1])
                cells = np.column_stack([*np.nonzero(marks), marks[marks != 0]])
                record = {"seconds": seconds, "marks": cells.tolist(), "memory": peak_megabytes()}
            except Exception as error:
                record = {"error": f"{type(error).__name__}: {error}"[:200]}
            print(json.dumps(record), file=out, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
