"""The effects of a finished search: from a draw, an instrument, the order, or else the graph."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.finished import Search, check_pair
from gspo_app.core.analysis.graph_effects import GraphEffects
from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.effects import trials
from gspo_app.core.effects.answer import Effect
from gspo_app.core.effects.comparison import Layout
from gspo_app.core.effects.estimates import Estimate, from_covariance, from_rows
from gspo_app.core.effects.figures import GRAPH, INSTRUMENT, ORDER, RANDOMISATION, Adjusted, Ask
from gspo_app.core.effects.instrument import by_instrument
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.adjustment import BOUNDED, NONE, UNKNOWN
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.cases import Cases

_RANKS = (RANDOMISATION, INSTRUMENT, ORDER, GRAPH, BOUNDED, UNKNOWN, NONE)


class _Pair:
    """The regressions of one outcome on one cause. Either may be asked for by a stand-in's name."""

    def __init__(self, search: Search, cases: Cases | None, x: int, y: int, level: str) -> None:
        self.x, self.y, self._search, self.cases, self._level = x, y, search, cases, level
        self.is_drawn, self.layout = bool(search.rules.randomised[x]), Layout()
        if cases and search.table:
            self.layout = trials.layout_of(search.table, cases, x, y, self.is_drawn)
        self._fits: dict[tuple[int, ...], Estimate | None] = {}

    def estimate(self, given: tuple[int, ...], layout: Layout, assess: bool) -> Estimate | None:
        table, names = self._search.table, self._search.dmag.nodes
        assert table is not None
        if self.cases is None:
            assert table.covariance is not None
            own = [table.names.index(name) for name in names]
            return from_covariance(
                table.covariance[np.ix_(own, own)], table.rows, self.x, self.y, given
            )
        held = [names[v] for v in given] if assess else None
        fit = from_rows(self.cases, self.x, self.y, given, layout, self.is_drawn, held)
        return fit and fit.about(self._level)

    def fit(self, given: tuple[int, ...]) -> Estimate | None:
        """For the graph, which sees no visits and no blocks."""
        if given not in self._fits:
            self._fits[given] = self.estimate(given, Layout((), self.layout.clusters), False)
        return self._fits[given]


class Effects:
    """It keeps what it has worked out, so further questions are quick."""

    def __init__(self, search: Search, confidence: Confidence | None, warrants: Warrants) -> None:
        self._search, self._warrants, self._rules = search, warrants, search.rules
        self._names, self._index = search.dmag.nodes, search.dmag.index
        self._graph = GraphEffects(search, confidence, warrants)

    @cached_property
    def _cases(self) -> Cases | None:
        return None if self._search.summary.policy == "matrix" else self._search.analysed_cases()

    @cached_property
    def _no_cause(self) -> np.ndarray:
        """[a, b]: a is known to be no cause of b."""
        required = self._rules.required
        return self._rules.banned | (transitive_closure(required) if required.any() else required).T

    def _is_after(self, v: int, x: int) -> bool:
        """That nothing causes a randomised variable does not put the others after it."""
        if self._rules.randomised[x]:
            (a, i), (b, j) = (self._search.window.places[self._names[n]] for n in (v, x))
            board = self._search.known
            return i < j or (
                i == j and board.tiers_rule_out(a, b) and not board.tiers_rule_out(b, a)
            )
        return bool(self._no_cause[v, x] and not self._no_cause[x, v])

    def _before(self, x: int, y: int) -> list[int]:
        """What the cause is known not to affect, and does not come later."""
        safe = np.flatnonzero(self._no_cause[x]).tolist()
        return [v for v in safe if v != y and not self._is_after(v, x) and not self._is_after(v, y)]

    def allowed(self, cause: str, outcome: str) -> list[str]:
        """What may be held fixed: all that is not known to come after the cause."""
        x, y = self._nodes(cause, outcome)
        others = (v for v in range(len(self._names)) if v not in (x, y))
        return [self._names[v] for v in others if not self._is_after(v, x)]

    def _nodes(self, cause: str, outcome: str) -> tuple[int, int]:
        search = self._search
        a, b = (search.summary.stand_ins.get(name, name) for name in (cause, outcome))
        check_pair(search.dmag, a, b, search.summary.left_out)
        a, b = search.window.latest(a, b)
        return self._index[a], self._index[b]

    def _pair(self, cause: str, outcome: str) -> _Pair:
        """A copy is estimated by its own values, and a dummy as that level of its category."""
        (x, y), cases, level = self._nodes(cause, outcome), self._cases, ""
        stand_ins = self._search.summary.stand_ins
        if cases and stand_ins.keys() & {cause, outcome}:
            column = cases.nodes[x].column
            level = column.labels[column.parts.index(cause)] if cause in column.parts else ""
            cases = self._search.analysed_cases(*(n for n in (cause, outcome) if n in stand_ins))
        return _Pair(self._search, cases, x, y, level)

    def _named(self, nodes: tuple[int, ...], layout: Layout) -> tuple[str, ...]:
        names = [*(self._names[v] for v in nodes), *(name for name, _ in layout.factors)]
        return tuple(dict.fromkeys(names))

    def _randomised(self, effect: Effect, pair: _Pair) -> Effect:
        """Other arms, blocks with their own rates, and a cause's other steps are held fixed."""
        drawn = np.flatnonzero(self._rules.randomised).tolist()
        earlier = sorted({*self._before(pair.x, pair.y), *drawn} - {pair.x})
        given = trials.unbalanced(pair.cases, pair.x, earlier) if pair.cases else ()
        if (fit := pair.estimate(given, pair.layout, False)) is None:
            return effect
        return replace(
            effect.identified(fit, self._named(given, pair.layout)),
            is_randomised=True,
            needs_adjustment=bool(given),
        )

    def _instrumented(self, effect: Effect, pair: _Pair, name: str, given: list[int]) -> Effect:
        (z, x), y = self._nodes(name, effect.cause), pair.y
        if pair.cases is None:
            raise InputError("An instrument needs the rows of the data, not a covariance matrix.")
        if z == y or x != pair.x or self._is_after(z, x):
            raise InputError(
                f"'{name}' cannot be the instrument. Choose what comes before '{effect.cause}' and "
                "moves it."
            )
        assert self._search.table is not None
        is_drawn = bool(self._rules.randomised[z])
        held = tuple(v for v in given if v != z and not self._is_after(v, z))
        layout = trials.layout_of(self._search.table, pair.cases, z, y, is_drawn)
        effect = replace(effect, instrument=name, is_randomised=is_drawn, clusters=layout.counted)
        fit = by_instrument(pair.cases, x, y, z, held, layout, is_drawn)
        return effect.identified(fit, self._named(held, layout)) if fit else effect

    def _instruments(self, pair: _Pair) -> list[int]:
        if pair.is_drawn or pair.cases is None:
            return []
        drawn = np.flatnonzero(self._rules.randomised).tolist()
        drawn = [z for z in drawn if not self._no_cause[z, pair.x]]
        drawn = [
            z for z in drawn if all(pair.cases.nodes[v].is_single for v in (z, pair.x, pair.y))
        ]
        return list(trials.unbalanced(pair.cases, pair.x, drawn))

    def _chosen(self, effect: Effect, adjust: tuple[str, ...]) -> list[int]:
        allowed = self.allowed(effect.cause, effect.outcome)
        for name in adjust:
            check_pair(
                self._search.dmag, name, self._names[self._nodes(effect.cause, effect.outcome)[0]]
            )
            if name not in allowed:
                raise InputError(
                    f"'{name}' is the outcome or comes after '{effect.cause}', so holding it fixed "
                    "would distort the effect. Leave it out."
                )
        return sorted({self._index[name] for name in adjust})

    def _adjusted(self, effect: Effect, pair: _Pair, given: list[int], chosen: bool) -> Effect:
        if pair.is_drawn:  # whatever the user leaves out, the draw's own set stays
            given = sorted(
                {*given, *(self._index.get(n, -1) for n in effect.adjustment or ())} - {-1}
            )
        if not (given or chosen) or not (fit := pair.estimate(tuple(given), pair.layout, True)):
            return effect
        held = self._named(tuple(given), pair.layout)
        open_ = () if chosen else self.allowed(effect.cause, effect.outcome)
        left_out = tuple(name for name in open_ if name not in held)
        is_directed = bool(self._no_cause[pair.y, pair.x])
        return replace(effect, adjusted=Adjusted(fit, held, left_out, chosen, is_directed))

    def _with_interval(self, effect: Effect, pair: _Pair) -> Effect:
        """A missing edge is a weak test, so `none` says how large an effect the data allows."""
        a, b = self._names[pair.x], self._names[pair.y]
        if (own := effect.adjusted) is None:
            held = self._search.evidence(a, b).given
            fit = pair.fit(tuple(sorted(self._index[name] for name in held)))
            own = Adjusted(fit, tuple(held)) if fit else None
            effect = replace(effect, remainder=own)
        window = self._search.window
        if window.lags and window.lag(a) == window.lag(b):
            effect = replace(effect, earlier_step=window.nodes[pair.x + len(window.variables)])
        if own is None:
            return effect
        return replace(effect, interval=(min(0.0, own.interval[0]), max(0.0, own.interval[1])))

    def of(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: tuple[str, ...] | None = None,
    ) -> Effect:
        if self._rules.banned[self._nodes(cause, outcome)]:
            return Effect(cause, outcome, NONE, 0.0, is_ruled_out=True)
        pair, names = self._pair(cause, outcome), self._names
        x, y, instruments = pair.x, pair.y, self._instruments(pair)
        stated = self._warrants.stated.edge(names[x], names[y])
        effect = Effect(
            cause,
            outcome,
            UNKNOWN,
            instruments=tuple(names[z] for z in instruments),
            is_confounded=bool(stated and stated.type == BIDIRECTED),
            paths=tuple((names[a], names[b]) for a, b in self._search.graphs.causal_edges(x, y)),
            clusters=pair.layout.counted,
            dropout=trials.dropout(pair.cases, x, y) if pair.cases else None,
            set_aside=self._search.summary.rows_wild,
        )
        given = self._before(x, y) if adjust is None else self._chosen(effect, adjust)
        if instrument is None:  # the user may have said that it acts only through the cause
            instrument = next((names[z] for z in instruments if self._is_only_way(z, x, y)), None)
        if instrument:
            effect = self._instrumented(effect, pair, instrument, given)
        elif pair.is_drawn:
            effect = self._randomised(effect, pair)
        else:
            effect = self._graph.judge(effect, x, y, pair.fit)
        effect = self._adjusted(effect, pair, given, adjust is not None)
        return self._with_interval(effect, pair) if effect.status == NONE else effect

    def _is_only_way(self, z: int, x: int, y: int) -> bool:
        """Is z said to have no edge to y, and does the graph lead it there through x alone?"""
        others = {b for a, b in self._search.graphs.causal_edges(z, y) if a == z} - {x}
        return bool(self._rules.apart[z, y]) and not others

    def on(self, ask: Ask, monitor: Monitor | None = None) -> list[Effect]:
        """Of every other variable: the best founded first, and among equals the largest."""
        assert ask.outcome is not None
        effects, stand_ins = [], self._search.summary.stand_ins
        for cause in self._names:
            if monitor:
                monitor.check()
            if ask.cause and cause == stand_ins.get(ask.cause, ask.cause):
                effects.append(self.of(ask.cause, ask.outcome, ask.instrument, ask.adjust))
            elif cause != stand_ins.get(ask.outcome, ask.outcome):
                effects.append(self.of(cause, ask.outcome))

        def rank(e: Effect) -> tuple[int, bool, float]:
            size = abs(e.main.value) * e.shown.spread if e.shown and e.main else 0.0
            return _RANKS.index(e.rests_on or e.verdict), not e.is_firm, -size

        return sorted(effects, key=rank)
