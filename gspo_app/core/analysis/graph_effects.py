"""What the graph of a finished search says of an effect, and how well that holds in the votes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.finished import Search
from gspo_app.core.analysis.warrants import CHECK, Warrants
from gspo_app.core.effects.answer import Effect
from gspo_app.core.effects.estimates import Estimate
from gspo_app.core.effects.figures import Span
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN, GraphClass, Verdict
from gspo_app.core.graphs.ancestral import ancestry, is_dmag, is_markov_equivalent
from gspo_app.core.graphs.mixed import DMAG
from gspo_app.core.graphs.orientation import ARROW, CIRCLE

_TAIL = 0.1  # of the votes, at each end, that an interval may leave out
_MOST_SETS = 12  # among the votes, that are fitted
_MOST_MEMBERS = 32
Fit = Callable[[tuple[int, ...]], Estimate | None]  # of the pair, with these nodes held fixed


class GraphEffects:
    def __init__(self, search: Search, confidence: Confidence | None, warrants: Warrants) -> None:
        self._search, self._votes = search, confidence.classes if confidence else []
        self._names, self._index = search.dmag.nodes, search.dmag.index
        self._rules, self._warrants = search.rules, warrants
        self._members: dict[int, list[GraphClass]] = {}

    def _answer(self, fit_with: Fit, verdict: Verdict, like: Estimate) -> tuple[float, Span] | None:
        """A verdict's figure and interval, for the contrast that `like` is about."""
        if verdict.adjustment is None:
            return (0.0, (0.0, 0.0)) if verdict.status == NONE else None
        fit, wanted = fit_with(verdict.adjustment), like.contrasts[like.main][:2]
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

    def _with_bounds(self, effect: Effect, x: int, y: int, fit: Fit) -> Effect:
        """If only directions are open, the range over all members, if x is not confounded."""
        marks, ends = self._search.graphs.marks, map(self._index.__getitem__, effect.doubted)
        if not effect.fitted or not all(marks[x][c] == marks[c][x] == CIRCLE for c in ends):
            return effect
        verdicts = (
            {member.judge(x, y, True) for member in self._around(x)} if effect.doubted else ()
        )
        answers = {self._answer(fit, verdict, effect.fitted) for verdict in verdicts}
        values, spans = [a[0] for a in answers if a], [a[1] for a in answers if a]
        if len(values) < 2 or None in answers:
            return effect
        interval = min(span[0] for span in spans), max(span[1] for span in spans)
        return replace(effect, status=BOUNDED, bounds=(min(values), max(values)), interval=interval)

    def _with_votes(self, effect: Effect, x: int, y: int, fit: Fit) -> Effect:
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
                answer := self._answer(fit, verdict, effect.fitted)
            ):
                spans += [answer[1]] * number
        lows, highs = np.sort(np.array(spans or [effect.interval]).T)
        skipped = int(_TAIL * len(lows))
        low, high = effect.interval
        interval = min(low, float(lows[skipped])), max(high, float(highs[-1 - skipped]))
        return replace(
            effect, interval=interval, is_widened=interval[1] - interval[0] > 1.1 * (high - low)
        )

    def judge(self, effect: Effect, x: int, y: int, fit: Fit) -> Effect:
        """For a cause that was not randomised."""
        verdict, names = self._search.graphs.judge(x, y), self._names
        if self._search.summary.moves_together and verdict.status != NONE:
            return replace(effect, doubted=(effect.outcome,), fitted=fit(()))
        effect = replace(
            effect,
            doubted=tuple(names[c] for c in verdict.doubted),
            is_warranted=self._warrants.of_data == CHECK or self._is_known(x, y, verdict),
        )
        if verdict.status == NONE:
            effect = replace(effect, status=NONE, estimate=0.0, fitted=fit(()))
        elif verdict.adjustment is None:
            effect = self._with_bounds(replace(effect, fitted=fit(())), x, y, fit)
        elif found := fit(verdict.adjustment):
            effect = effect.identified(found, tuple(names[v] for v in verdict.adjustment))
            effect = replace(effect, needs_adjustment=verdict.is_needed)
        else:
            return effect
        return self._with_votes(effect, x, y, fit)

    @cached_property
    def _stated(self) -> GraphClass:
        """The search's own edges, with only those marks that the knowledge alone gives."""
        pag = self._search.graphs.marks
        marks = np.zeros((len(pag), len(pag)), dtype=np.int8)
        for a, near in enumerate(pag):
            marks[a, list(near)] = np.where(self._rules.banned[list(near), a], ARROW, CIRCLE)
        return GraphClass(marks)

    def _is_known(self, x: int, y: int, verdict: Verdict) -> bool:
        """A figure always needs the data's directions. A missing chain may not."""
        return verdict.status == NONE and not self._stated.causal_edges(x, y)
