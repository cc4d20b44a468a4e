"""How often each edge comes back when the whole analysis is repeated on resampled rows."""

from __future__ import annotations

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import search_summary
from gspo_app.core.analysis.search import Search
from gspo_app.core.data.column import Column
from gspo_app.core.errors import Cancelled, InputError, Notice, check_whole, count, listing
from gspo_app.core.executors import Executor
from gspo_app.core.graphs.mixed import Edge, MixedGraph
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.cases import Cases
from gspo_app.core.sample.selection import select_values
from gspo_app.core.sample.summary import Summary, summarise_sample
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.variables.standins import StandIns
from gspo_app.core.variables.variable import Variable

FREQUENT = 0.3  # the share from which an edge that the result lacks is worth showing
MOST_RESAMPLES = 100_000


@dataclass(frozen=True)
class Stability:
    """The tally of PAG edges over the resamples."""

    asked: int
    resamples: int  # that gave a graph
    tally: dict[Edge, int]
    lacking: tuple[tuple[str, ...], ...] = ()  # for each degenerate one, the variables it lost
    failed: int = 0  # resamples that could not be analysed at all
    stand_ins: StandIns | None = field(default=None, compare=False)

    @cached_property
    def _by_pair(self) -> dict[tuple[str, str], dict[Edge, float]]:
        shares: dict[tuple[str, str], dict[Edge, float]] = defaultdict(dict)
        for edge, times in sorted(self.tally.items(), key=lambda item: (-item[1], item[0])):
            chances = self.resamples - sum(
                edge.source in lost or edge.target in lost for lost in self.lacking
            )
            shares[edge.pair][edge] = times / chances
        return dict(shares)

    def types(self, a: str, b: str) -> dict[Edge, float]:
        """The share of each type of edge between a and b, the commonest first."""
        pairs = [(a, b)]
        if self.stand_ins:
            with suppress(InputError):  # a name that the data lacks has no edges
                pairs += self.stand_ins.pairs(a, b)
        tallies = (self._by_pair.get((min(pair), max(pair)), {}) for pair in pairs)
        return dict(max(tallies, key=lambda tally: sum(tally.values())))

    def share(self, a: str, b: str) -> float:
        """The share of resamples with any edge between a and b."""
        return min(1.0, sum(self.types(a, b).values()))

    def absent_from(self, graph: MixedGraph) -> list[Edge]:
        """The frequent pairs that `graph` lacks, each with its commonest type of edge."""
        pairs = [p for p in self._by_pair if self.share(*p) >= FREQUENT and not graph.edge(*p)]
        return [
            next(iter(self._by_pair[p])) for p in sorted(pairs, key=lambda p: (-self.share(*p), p))
        ]

    @property
    def notices(self) -> list[Notice]:
        texts = []
        if self.resamples + self.failed < self.asked:
            texts.append(
                f"Resampling was stopped after {self.resamples + self.failed:,} of {self.asked:,}."
            )
        if self.lacking:
            lost = sorted({name for names in self.lacking for name in names})
            texts.append(
                f"In {count(len(self.lacking), 'degenerate resample')}, {listing(lost)} turned "
                "constant or redundant. Shares at those variables count the other resamples only."
            )
        if self.failed:
            texts.append(
                f"Left out {count(self.failed, 'degenerate resample')} that could not be analysed."
            )
        return [Notice(text, warning=True) for text in texts]


@dataclass(frozen=True, eq=False)
class _Resampler:
    """The job for one resample. From a covariance matrix, it draws normal rows."""

    cases: Cases
    matrix: Moments | None
    summary: Summary  # of all rows, which have chosen the curves
    request: Request
    monitor: Monitor | None

    def _draw(self, rng: np.random.Generator) -> Cases:
        cases = self.cases
        if self.matrix is not None:
            eigenvalues, eigenvectors = np.linalg.eigh(self.matrix.correlation)
            root = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0)) @ eigenvectors.T
            values = root @ rng.standard_normal((len(eigenvalues), int(self.matrix.rows)))
            return replace(cases, values=values)
        if cases.arrangement:
            rows, arrangement = cases.arrangement.resample(rng)
        else:
            count = cases.values.shape[1]
            rows = rng.integers(count, size=(count,))
            arrangement = None
        origin = None if cases.origin is None or cases.merged is not None else cases.origin[rows]
        return replace(cases, values=cases.values[:, rows], arrangement=arrangement, origin=origin)

    def __call__(self, number: int) -> tuple[list[Edge], tuple[str, ...]] | None:
        request = self.request
        monitor = self.monitor.muted() if self.monitor else Monitor()
        cases = self._draw(np.random.default_rng([request.settings.seed, number]))
        try:
            sample = select_values(cases, request.choices, monitor)
            summary = summarise_sample(sample, self.summary.shapes_of(sample), monitor)
        except (InputError, Cancelled, np.linalg.LinAlgError):
            return None
        pag = search_summary(summary, request.settings, request.knowledge, monitor, threads=1)[1]
        return pag.edges, tuple(sorted(summary.left_out))


def bootstrap(result: Search, resamples: int, executor: Executor, monitor: Monitor) -> Stability:
    """Resample the table that gave `result`. After a stop, the tally is of those that ended."""
    check_whole("bootstrap", resamples, 1, MOST_RESAMPLES)
    summary = result.summary
    order = [v for v in summary.order.tolist() if v < len(result.window.variables)]
    named = [
        Variable(Column(summary.names[v], np.empty(0)), summary.kinds[v], False) for v in order
    ]
    if summary.policy == "matrix":
        cases = Cases(named, np.empty(0), {})
        matrix = summary.moments.select(summary.order)
    else:
        cases = result.cases()
        matrix = None
        chosen = (cases.variables[v] for v in order)
        named = [
            variable if variable.is_latent or variable.follow_up else bare
            for variable, bare in zip(chosen, named, strict=True)
        ]
        cases = replace(cases, variables=named, values=cases.values[order])
    request = Request(
        replace(result.request.settings, time_limit=None),
        replace(result.request.choices, missing="em" if summary.policy == "em" else "complete"),
        result.known,
    )
    job = _Resampler(cases, matrix, replace(summary, sample=None), request, executor.share(monitor))
    tally: Counter[Edge] = Counter()
    lacking = []
    done = 0
    failed = 0
    monitor.report(f"Resample 0 of {resamples:,}", 0.0)
    for outcome in executor.map(job, range(resamples), monitor):
        if monitor.stopped:
            continue  # this one may have been cut short
        if outcome is None:
            failed += 1
        else:
            done += 1
            edges, left_out = outcome
            tally.update(edges)
            if left_out:
                lacking.append(left_out)
        monitor.report(f"Resample {done + failed:,} of {resamples:,}", (done + failed) / resamples)
    if not done:
        monitor.check()
    return Stability(resamples, done, dict(tally), tuple(lacking), failed, result.stand_ins)
