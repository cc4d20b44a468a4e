"""The paper's experiments: many simulated graphs, several methods, one quantity varied."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gspo_app.core.analysis.run import search_summary
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.table import Source
from gspo_app.core.errors import Cancelled, InputError, check_choice, check_whole
from gspo_app.core.executors import Executor, Threads
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.summary import summarise
from gspo_app.core.search.driver import find_dmag
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.baselines import BASELINES, check_installed, run_baseline
from gspo_app.core.simulation.generator import run_simulation
from gspo_app.core.simulation.metrics import score_pags
from gspo_app.core.simulation.models import Design, draw_model
from gspo_app.core.variables.prepare import prepare

METHOD_NAMES = STARTS | BASELINES
Row = dict[str, Any]
COLUMNS = {
    "method": "Method",
    "alpha": "Alpha",
    "samples": "Sample size",
    "observed": "Variables",
    "graphs": "Graphs",
    "shd": "Skeleton SHD",
    "precision": "Precision",
    "recall": "Recall",
    "false_positive_rate": "False positive rate",
    "wrong_marks": "Wrong marks",
    "same_class": "Share with the true class",
    "seconds": "Median seconds",
    "shd_error": "Standard error of SHD",
    "failed_seeds": "Seeds that failed",
}


@dataclass(frozen=True)
class Kind:
    title: str
    varied: str
    values: tuple[float, ...]  # the paper's
    graphs: int
    plots: tuple[tuple[str, str], ...]  # the columns on the x and y axes


KINDS = {
    "roc": Kind(
        "ROC and precision-recall over alpha",
        "alpha",
        (1e-10, 1e-5, 1e-3, 0.01, 0.05, 0.1, 0.3, 0.7),
        100,
        (("false_positive_rate", "recall"), ("recall", "precision")),
    ),
    "samples": Kind(
        "SHD over sample size", "samples", (100, 300, 1000, 3000, 10000), 100, (("samples", "shd"),)
    ),
    "time": Kind(
        "Time over the number of variables",
        "observed",
        (10, 20, 30, 40, 50),
        20,
        (("observed", "seconds"),),
    ),
    "oracle": Kind(
        "Oracle check of the conjecture",
        "observed",
        (5, 6, 7, 8, 9, 10),
        200,
        (("observed", "same_class"),),
    ),
}
PAPER_ALPHA = 0.1


@dataclass(frozen=True, kw_only=True)
class Study:
    """`values` and `graphs` default to the paper's; the oracle check ignores the sampling."""

    kind: str = "roc"
    design: Design = field(default_factory=Design)
    methods: tuple[str, ...] = tuple(STARTS)
    values: tuple[float, ...] = ()
    graphs: int | None = None
    alpha: float = PAPER_ALPHA  # unless it is what is varied

    def __post_init__(self) -> None:
        if self.design.rows != RowDesign() or self.design.items:
            raise InputError(
                "Studies draw independent rows: ask for no subjects, lags, survey or items."
            )
        check_choice("kind", self.kind, KINDS)
        kind = KINDS[self.kind]
        values = sorted(set(self.values or kind.values))
        if kind.varied != "alpha":
            values = [int(value) if float(value).is_integer() else value for value in values]
        object.__setattr__(self, "values", tuple(values))
        object.__setattr__(self, "graphs", kind.graphs if self.graphs is None else self.graphs)
        check_whole("graphs", self.graphs, 1)
        if not self.methods:
            raise InputError("Choose at least one method for the study.")
        for method in self.methods:
            check_choice("method", method, STARTS if self.kind == "oracle" else METHOD_NAMES)
            if method in BASELINES:
                check_installed(method)
                if self.design.categorical or self.design.missing:
                    raise InputError(
                        "FCI and FCI+ take no categories or missing cells. Turn those off."
                    )
        for value in self.values:
            Settings(alpha=self.at(value, 0)[1])

    def at(self, value: float, graph: int) -> tuple[Design, float]:
        """The design of one graph, and the alpha, at one of the values."""
        varied = KINDS[self.kind].varied
        seed = self.design.seed * 1_000_003 + graph
        if varied == "alpha":
            return replace(self.design, seed=seed), value
        changes: dict[str, Any] = {varied: value}
        return replace(self.design, seed=seed, **changes), self.alpha


def _score(learned: PAG, truth: PAG, seconds: float) -> dict[str, float]:
    scores = score_pags(learned, truth)
    names = ("shd", "precision", "recall", "false_positive_rate", "wrong_marks", "same_class")
    return {name: float(getattr(scores, name)) for name in names} | {"seconds": seconds}


def _sample_trials(study: Study, monitor: Monitor, graph: int) -> Iterator[tuple[str, float, Row]]:
    from gspo_app.core.reading.frames import table_from_frame

    last = None
    for value in study.values:
        design, alpha = study.at(value, graph)
        if design != last:
            simulation = run_simulation(design)
            last = design
            start = time.perf_counter()
            table = table_from_frame(simulation.frame, Source(name=""))
            summary = summarise(prepare(table, Choices(), monitor), monitor)
            preparing = time.perf_counter() - start
        names = simulation.model.observed
        for method in study.methods:
            monitor.check()
            start = time.perf_counter()
            if method in BASELINES:
                learned = PAG(names, run_baseline(method, simulation.frame.to_numpy(), alpha))
            else:
                start -= preparing
                learned = search_summary(
                    summary, Settings(alpha=alpha, init=method), Knowledge(), monitor, 1
                )[1]
            seconds = time.perf_counter() - start
            if len(learned.marks) < len(names):  # a variable was left out
                learned = PAG.from_edges(names, learned.edges)
            yield method, value, _score(learned, simulation.pag, seconds)


def _oracle_trials(study: Study, monitor: Monitor, graph: int) -> Iterator[tuple[str, float, Row]]:
    for value in study.values:
        model = draw_model(study.at(value, graph)[0])
        for method in study.methods:
            start = time.perf_counter()
            # The conjecture is about one run at unlimited depth. A shallow run that arrives
            # shows the same path, and is spared the walk over the last plateau.
            for depth in (4, None):
                settings = Settings(init=method, depth=depth, restarts=1)
                g = find_dmag(model.dmag, settings, None, monitor, 1).g
                learned = to_pag(DMAG.from_bits(model.observed, g))
                if learned == model.pag:
                    break
            yield method, value, _score(learned, model.pag, time.perf_counter() - start)


def _trials(study: Study, monitor: Monitor | None, graph: int) -> list[tuple[str, float, Row]]:
    run = _oracle_trials if study.kind == "oracle" else _sample_trials
    try:
        return list(run(study, monitor or Monitor(), graph))
    except Cancelled:
        return []


def _table(study: Study, trials: dict[tuple[str, float], dict[str, list[float]]]) -> list[Row]:
    """One row for each method and value: means, the median time, and the error of the SHD."""
    rows = []
    for method in study.methods:
        for value in study.values:
            scores = trials[method, value]
            shd = scores["shd"]
            row: Row = {"method": method, KINDS[study.kind].varied: value, "graphs": len(shd)}
            row |= {name: math.fsum(values) / len(values) for name, values in scores.items()}
            row["seconds"] = float(np.median(scores["seconds"]))
            row["shd_error"] = float(np.std(shd, ddof=1) / len(shd) ** 0.5) if shd[1:] else math.nan
            if study.kind == "oracle":
                failed = np.flatnonzero(np.array(scores["same_class"]) == 0).tolist()
                row["failed_seeds"] = " ".join(str(study.at(value, k)[0].seed) for k in failed)
            rows.append(row)
    return rows


def run_study(study: Study, executor: Executor, monitor: Monitor) -> list[Row]:
    """The table, which is also published as it fills. After a stop it covers fewer graphs."""
    if study.kind == "time" and isinstance(executor, Threads):
        executor = Threads(1)  # jobs side by side would slow each other
    trials: dict[tuple[str, float], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    total = study.graphs or 0
    last_published = 0.0
    job = partial(_trials, study, executor.share(monitor))
    monitor.report(f"Graph 1 of {total:,}", 0.0)
    for done, outcomes in enumerate(executor.map(job, range(total), monitor), 1):
        if monitor.stopped:
            continue
        for method, value, scores in outcomes:
            for name, score in scores.items():
                trials[method, value][name].append(score)
        monitor.report(f"Graph {done:,} of {total:,}", done / total)
        if time.monotonic() - last_published > 0.2 + done / 2000:
            monitor.publish(_table(study, trials))
            last_published = time.monotonic()
    if not trials:
        raise Cancelled
    return _table(study, trials)
