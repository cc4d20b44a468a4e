"""What the graph of a finished search says of an effect, and how well that holds in the votes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import CHECK, Warrants
from gspo_app.core.effects.answer import Identification
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure, Span
from gspo_app.core.effects.question import Question
from gspo_app.core.effects.sets import Sets
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN, GraphClass, Verdict
from gspo_app.core.graphs.ancestral import ancestry, is_dmag, is_markov_equivalent
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.orientation import ARROW, CIRCLE

_TAIL = 0.1  # the share of the votes, at each end, that an interval may leave out
_MOST_SETS = 12  # how many of the votes' adjustment sets are fitted
_MOST_MEMBERS = 32


class Fit(NamedTuple):
    """The effect of one question, given any set that a graph names."""

    sets: Sets
    estimator: Estimator
    question: Question

    def given(self, names: Iterable[str], in_full: bool = False) -> Figure | None:
        return self.estimator.estimate(self.sets.by_graph(self.question, names), in_full)

    def like(self, figure: Figure | None) -> Fit:
        """With the contrast that this figure has chosen."""
        if figure is None:
            return self
        return self._replace(question=replace(self.question, contrast=figure.question.contrast))


class GraphEffects:
    def __init__(self, search: Search, confidence: Confidence | None, warrants: Warrants) -> None:
        self._search = search
        self._votes = confidence.classes if confidence else []
        self._names = search.dmag.nodes
        self._index = search.dmag.index
        self._rules = search.rules
        self._warrants = warrants
        self._members: dict[int, list[GraphClass]] = {}

    def _named(self, nodes: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._names[v] for v in nodes)

    def _answer(self, fit: Fit, verdict: Verdict) -> tuple[float, Span] | None:
        """A verdict's figure and interval."""
        if verdict.adjustment is None:
            return (0.0, (0.0, 0.0)) if verdict.status == NONE else None
        figure = fit.given(self._named(verdict.adjustment))
        return (figure.estimate, figure.interval) if figure else None

    def _around(self, x: int) -> list[GraphClass]:
        """The members of the class that differ in which of x's open edges point at it."""
        if x not in self._members:
            whole = self._search.whole or self._search.dmag
            graphs = self._search.graphs
            members = (DMAG(self._names, marks) for marks in graphs.around(x, _MOST_MEMBERS))
            self._members[x] = [
                GraphClass(m.marks, graphs.randomised)
                for m in members
                if is_dmag(m)
                and is_markov_equivalent(m, whole)
                and not (ancestry(m) & self._rules.banned).any()
            ]
        return self._members[x]

    def _with_bounds(self, reading: Identification, x: int, y: int, fit: Fit) -> Identification:
        """If only directions are open, the range over all members, if x is not confounded."""
        marks = self._search.graphs.marks
        ends = [self._index[name] for name in reading.doubted]
        if not ends or not all(marks[x][c] == marks[c][x] == CIRCLE for c in ends):
            return reading
        if (plain := fit.given((), in_full=True)) is None:
            return reading
        fit = fit.like(plain)
        verdicts = {member.judge(x, y, True) for member in self._around(x)}
        answers = {self._answer(fit, verdict) for verdict in verdicts}
        values = [a[0] for a in answers if a]
        spans = [a[1] for a in answers if a]
        if len(values) < 2 or None in answers:
            return reading
        interval = min(span[0] for span in spans), max(span[1] for span in spans)
        return reading._replace(
            status=BOUNDED, bounds=(min(values), max(values)), interval=interval
        )

    def _with_votes(self, reading: Identification, x: int, y: int, fit: Fit) -> Identification:
        """A vote that finds no effect, or cannot tell, pulls the interval toward zero."""
        tally: Counter[Verdict] = Counter()
        for graphs, number in self._votes:
            tally[graphs.judge(x, y)._replace(doubted=())] += number
        wanted = UNKNOWN if reading.status == BOUNDED else reading.status
        agreeing = sum(number for verdict, number in tally.items() if verdict.status == wanted)
        reading = reading._replace(votes=tally.total(), agreeing=agreeing)
        if reading.figure is None or not tally:
            return reading
        spans = [(0.0, 0.0)] * (reading.votes - agreeing)
        for verdict, number in tally.most_common(_MOST_SETS):
            if verdict.status == IDENTIFIED and (answer := self._answer(fit, verdict)):
                spans += [answer[1]] * number
        low, high = reading.figure.interval
        lows, highs = np.sort(np.array(spans or [(low, high)]).T)
        skipped = int(_TAIL * len(lows))
        widened = min(low, float(lows[skipped])), max(high, float(highs[-1 - skipped]))
        return reading._replace(figure=replace(reading.figure, widened=widened))

    def read(self, cause: str, outcome: str, fit: Fit) -> Identification:
        """For a cause that was not randomised."""
        if cause not in self._index or outcome not in self._index:
            return Identification()
        x, y = self._index[cause], self._index[outcome]
        verdict = self._search.graphs.judge(x, y)
        if self._search.summary.moves_together and verdict.status != NONE:
            return Identification(doubted=(outcome,))
        is_checked = self._warrants.of_data == CHECK and self._warrants.check.is_broad
        reading = Identification(
            doubted=self._named(verdict.doubted),
            is_warranted=is_checked or self._is_known(x, y, verdict),
        )
        if verdict.status == NONE:
            reading = reading._replace(status=NONE)
        elif verdict.adjustment is None:
            reading = self._with_bounds(reading, x, y, fit)
        elif figure := fit.given(self._named(verdict.adjustment), in_full=True):
            fit = fit.like(figure)
            needed = self._search.graphs.needs_adjustment(x, y)
            reading = reading._replace(status=IDENTIFIED, figure=figure, needs_adjustment=needed)
        else:
            return reading
        return self._with_votes(reading, x, y, fit)

    def with_allowance(
        self, reading: Identification, cause: str, outcome: str, fit: Fit, adjusted: Figure | None
    ) -> Identification:
        """Add how large an effect the data allows: a missing path is weak evidence of none."""
        search = self._search
        window = search.window
        figure = adjusted
        if figure is None:
            figure = fit.given(search.appraisal.test(cause, outcome).given, in_full=True)
            # An edge that firmly points at the cause accounts for the association.
            if not (search.dmag.edge(cause, outcome) and reading.is_stable):
                reading = reading._replace(remainder=figure)
        if window.lags and window.lag(cause) == window.lag(outcome):
            earlier = window.nodes[self._index[cause] + len(window.variables)]
            reading = reading._replace(earlier_step=earlier)
        if figure is None:
            return reading
        low, high = figure.interval
        return reading._replace(interval=(min(0.0, low), max(0.0, high)))

    @cached_property
    def _stated(self) -> GraphClass:
        """The search's own edges, with only those marks that the knowledge alone gives."""
        pag = self._search.graphs.marks
        marks = np.zeros((len(pag), len(pag)), dtype=np.int8)
        for a, near in enumerate(pag):
            marks[a, list(near)] = np.where(self._rules.banned[list(near), a], ARROW, CIRCLE)
        return GraphClass(marks)

    def _is_known(self, x: int, y: int, verdict: Verdict) -> bool:
        """Does the knowledge alone give this verdict? Only "no effect" can follow from it."""
        return verdict.status == NONE and not self._stated.causal_edges(x, y)
