"""The effects that a finished search supports, and how well each holds in the votes."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.finished import Search, check_pair
from gspo_app.core.effects.answer import Effect, Span
from gspo_app.core.effects.estimates import Estimate, from_covariance, from_rows
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN, GraphClass, Verdict
from gspo_app.core.graphs.ancestral import ancestry, is_dmag, is_markov_equivalent
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.orientation import CIRCLE
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.cases import Cases

_TAIL = 0.1  # of the votes, at each end, that an interval may leave out
_MOST_SETS = 12  # among the votes, that are fitted
_MOST_MEMBERS = 32
_RANKS = {IDENTIFIED: 0, BOUNDED: 1, UNKNOWN: 2, NONE: 3}


class Effects:
    """It keeps what it has worked out, so further questions are quick."""

    def __init__(self, search: Search, confidence: Confidence | None) -> None:
        self._search, self._votes = search, confidence.classes if confidence else []
        self._names, self._index = search.dmag.nodes, search.dmag.index
        self._rules = search.rules
        self._fits: dict[tuple[int, int, tuple[int, ...]], Estimate | None] = {}
        self._members: dict[int, list[GraphClass]] = {}

    @cached_property
    def _cases(self) -> Cases:
        return self._search.cases()

    def _fit(self, x: int, y: int, given: tuple[int, ...]) -> Estimate | None:
        if (x, y, given) not in self._fits:
            table = self._search.table
            if table and table.covariance is not None:
                own = [table.names.index(name) for name in self._names]
                found = from_covariance(table.covariance[np.ix_(own, own)], table.rows, x, y, given)
            else:
                is_curved = self._search.model == "flexible" or bool(self._search.summary.bent)
                found = from_rows(self._cases, x, y, given, is_curved)
            self._fits[x, y, given] = found
        return self._fits[x, y, given]

    def _answer(
        self, x: int, y: int, verdict: Verdict, like: Estimate
    ) -> tuple[float, Span] | None:
        """A verdict's figure and interval, for the contrast that `like` is about."""
        if verdict.adjustment is None:
            return (0.0, (0.0, 0.0)) if verdict.status == NONE else None
        fit, wanted = self._fit(x, y, verdict.adjustment), like.contrasts[like.main][:2]
        for k, contrast in enumerate(fit.contrasts) if fit and fit.base == like.base else ():
            if fit and contrast[:2] == wanted:
                return contrast.value, fit.interval(k)
        return None

    def _around(self, x: int) -> list[GraphClass]:
        """The members of the class that differ in which of x's open edges point at it."""
        if x not in self._members:
            whole, graphs = self._search.whole or self._search.dmag, self._search.graphs
            members = (DMAG(self._names, marks) for marks in graphs.around(x, _MOST_MEMBERS))
            self._members[x] = [
                GraphClass(m.marks, graphs.randomised)
                for m in members
                if is_dmag(m)
                and is_markov_equivalent(m, whole)
                and not (ancestry(m) & self._rules.banned).any()
            ]
        return self._members[x]

    def _with_bounds(self, effect: Effect, x: int, y: int) -> Effect:
        """If only directions are open, and the members that give a figure differ."""
        marks, ends = self._search.graphs.marks, map(self._index.__getitem__, effect.doubted)
        if not effect.fitted or not all(marks[x][c] == marks[c][x] == CIRCLE for c in ends):
            return effect
        verdicts = {member.judge(x, y) for member in self._around(x)} if effect.doubted else ()
        answers = {self._answer(x, y, verdict, effect.fitted) for verdict in verdicts}
        values, spans = [a[0] for a in answers if a], [a[1] for a in answers if a]
        if len(values) < 2:
            return effect
        interval = min(span[0] for span in spans), max(span[1] for span in spans)
        return replace(effect, status=BOUNDED, bounds=(min(values), max(values)), interval=interval)

    def _with_votes(self, effect: Effect, x: int, y: int) -> Effect:
        """A vote that finds no effect, or cannot tell, pulls the interval toward zero."""
        tally: Counter[Verdict] = Counter()
        for graphs, number in self._votes:
            tally[graphs.judge(x, y)._replace(is_needed=False, doubted=())] += number
        wanted = UNKNOWN if effect.status == BOUNDED else effect.status
        agreeing = sum(number for verdict, number in tally.items() if verdict.status == wanted)
        effect = replace(effect, votes=tally.total(), agreeing=agreeing)
        if effect.status != IDENTIFIED or not tally:
            return effect
        assert effect.fitted and effect.interval
        spans = [(0.0, 0.0)] * (effect.votes - agreeing)
        for verdict, number in tally.most_common(_MOST_SETS):
            if verdict.status == IDENTIFIED and (
                answer := self._answer(x, y, verdict, effect.fitted)
            ):
                spans += [answer[1]] * number
        lows, highs = np.sort(np.array(spans or [effect.interval]).T)
        skipped = int(_TAIL * len(lows))
        low, high = effect.interval
        interval = min(low, float(lows[skipped])), max(high, float(highs[-1 - skipped]))
        return replace(
            effect, interval=interval, is_widened=interval[1] - interval[0] > 1.1 * (high - low)
        )

    def of(self, cause: str, outcome: str) -> Effect:
        check_pair(self._search.dmag, cause, outcome)
        x, y = (self._index[name] for name in self._search.window.latest(cause, outcome))
        graphs, names = self._search.graphs, self._names
        if self._rules.banned[x, y]:
            return Effect(cause, outcome, NONE, 0.0, is_ruled_out=True)
        verdict = graphs.judge(x, y)
        if self._search.summary.moves_together and x not in graphs.randomised:
            if verdict.status != NONE:
                return Effect(
                    cause, outcome, UNKNOWN, doubted=(outcome,), fitted=self._fit(x, y, ())
                )
        paths = tuple((names[a], names[b]) for a, b in graphs.causal_edges(x, y))
        effect = Effect(
            cause, outcome, UNKNOWN, doubted=tuple(names[c] for c in verdict.doubted), paths=paths
        )
        if verdict.status == NONE:
            effect = replace(effect, status=NONE, estimate=0.0, fitted=self._fit(x, y, ()))
        elif verdict.adjustment is None:
            effect = self._with_bounds(replace(effect, fitted=self._fit(x, y, ())), x, y)
        elif fit := self._fit(x, y, verdict.adjustment):
            effect = replace(
                effect,
                status=IDENTIFIED,
                estimate=fit.contrasts[fit.main].value,
                interval=fit.interval(fit.main),
                adjustment=tuple(names[v] for v in verdict.adjustment),
                fitted=fit,
                is_randomised=x in graphs.randomised,
                needs_adjustment=verdict.is_needed,
            )
        else:
            return effect
        return self._with_votes(effect, x, y)

    def on(self, outcome: str, monitor: Monitor | None = None) -> list[Effect]:
        """Of every other variable: the identified first, and among equals the largest."""
        effects = []
        for cause in self._names:
            if monitor:
                monitor.check()
            effects += [self.of(cause, outcome)] if cause != outcome else []

        def rank(e: Effect) -> tuple[int, bool, float]:
            size = abs(e.main.value) * e.fitted.spread if e.fitted and e.main else 0.0
            return _RANKS[e.status], e.status == IDENTIFIED and not e.stable, -size

        return sorted(effects, key=rank)
