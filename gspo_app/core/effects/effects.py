"""The effects of a finished search: from a draw, an instrument, the order, or else the graph."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.data.association import dependence_p
from gspo_app.core.effects.adjusting import by_choice, by_order, usable
from gspo_app.core.effects.answer import (
    GRAPH,
    INSTRUMENT,
    ORDER,
    RANDOMISATION,
    Ask,
    Figure,
    Held,
    Identification,
)
from gspo_app.core.effects.doubts import find_doubts, unordered
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.graph_effects import GraphEffects
from gspo_app.core.effects.precedence import Precedence
from gspo_app.core.effects.subgroups import find_subgroups
from gspo_app.core.effects.user_data import Pair, Plan, UserData
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.core.monitor import Monitor
from gspo_app.core.regression.adjusted import has_levels
from gspo_app.core.regression.gaps import UNLIKELY
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import ARM
from gspo_app.core.variables.redundancy import with_derived_placed
from gspo_app.core.variables.standins import check_pair

_RANKS = (RANDOMISATION, INSTRUMENT, ORDER, GRAPH, BOUNDED, UNKNOWN, NONE)


def _linked(cases: Cases, x: int, others: list[int]) -> list[int]:
    """Those of the nodes that x clearly goes with."""
    cause = cases.of_nodes([x])[0]
    nodes = cases.nodes
    return [
        v
        for v in others
        if dependence_p(cause, cases.of_nodes([v])[0], has_levels(nodes[x]), has_levels(nodes[v]))
        < UNLIKELY / len(others)
    ]


def _identified(figure: Figure | None) -> Identification:
    return Identification(IDENTIFIED, figure) if figure else Identification()


class Effects:
    """It keeps what it has worked out, so further questions are quick."""

    def __init__(self, search: Search, confidence: Confidence | None, warrants: Warrants) -> None:
        self._search = search
        self._warrants = warrants
        self._study = search.study
        self._stand_ins = search.stand_ins
        variables = (*search.window.variables, *self._stand_ins.leftovers)
        self._definitions = search.summary.definitions
        known = with_derived_placed(search.known, self._definitions)
        self._order = Precedence(Window(variables, search.window.lags), known)
        self._data = UserData(search, self._order)
        self._graph = GraphEffects(search, confidence, warrants)

    @property
    def names(self) -> list[str]:
        """All that can be asked about."""
        return [*self._order.names, *self._stand_ins.copies]

    def _nodes(self, cause: str, outcome: str) -> tuple[int, int]:
        """In a series, the pair at its latest step."""
        for latent in self._search.summary.latents.values():
            for item in {cause, outcome} & {*latent.items} - {latent.name}:
                raise InputError(f"'{item}' is an item of '{latent.name}'. Ask about that instead.")
        cause = self._stand_ins.column(cause)
        outcome = self._stand_ins.event(outcome)
        check_pair(self.names, cause, outcome, self._search.summary.left_out)
        a, b = self._stand_ins.original(cause), self._stand_ins.original(outcome)
        if a == b:
            raise InputError(
                f"'{cause}' and '{outcome}' are one variable. Name two different ones."
            )
        a, b = self._order.window.latest(a, b)
        return self._order.index[a], self._order.index[b]

    def _why_no_effect(self, cause: str, outcome: str) -> str | None:
        """For an id, and for two columns that the search takes as one variable."""
        for name in (cause, outcome):
            if reason := self._stand_ins.why_bookkeeping(name):
                return f"{name} was left out, since {reason}"
        original = self._stand_ins.original
        if cause != outcome and original(cause) == original(outcome):
            return f"{cause} and {outcome} are one variable"
        return None

    def _node(self, name: str, cause: str) -> int:
        name = self._stand_ins.column(name)
        check_pair(self.names, name, cause, self._search.summary.left_out)
        return self._order.index[self._stand_ins.original(name)]

    def check(self, ask: Ask) -> None:
        """Refuse names that the data lacks."""
        assert ask.outcome is not None
        outcome = self._stand_ins.original(self._stand_ins.event(ask.outcome))
        cause = ask.cause or next(name for name in self._order.names if name != outcome)
        if not self._why_no_effect(cause, ask.outcome):
            self._nodes(cause, ask.outcome)

    def allowed(self, cause: str, outcome: str) -> list[str]:
        """What may be held fixed: all that is not known to come after the cause."""
        return [self._order.names[v] for v in self._order.allowed(*self._nodes(cause, outcome))]

    def _chosen(self, pair: Pair, adjust: Iterable[str]) -> list[int]:
        cause = self._order.names[pair.x]
        allowed = self._order.allowed(pair.x, pair.y)
        for name in adjust:
            if self._node(name, cause) not in allowed:
                raise InputError(
                    f"'{name}' is the outcome or comes after '{cause}', so holding it fixed "
                    "would distort the effect. Leave it out."
                )
        return sorted({self._node(name, cause) for name in adjust})

    def _draw_set(self, pair: Pair) -> list[int]:
        """Other arms, and what the draw was clearly not independent of, such as its own past."""
        order = self._order
        drawn = np.flatnonzero(self._order.rules.randomised).tolist()
        if pair.cases is None:
            return []
        earlier = pair.distinct(sorted({*order.before(pair.x, pair.y), *drawn}))
        arms = {role.column for role in self._study.applied(ARM, [order.names[pair.x]])}
        linked = _linked(pair.cases, pair.x, usable(pair, earlier))
        return [v for v in earlier if v in linked or order.names[v] in arms]

    def _instruments(self, pair: Pair) -> list[int]:
        if pair.is_drawn or pair.cases is None or pair.follow_up:
            return []
        nodes = pair.cases.nodes
        drawn = np.flatnonzero(self._order.rules.randomised).tolist()
        drawn = [z for z in pair.distinct(drawn) if not self._order.no_cause[z, pair.x]]
        drawn = [z for z in drawn if all(nodes[v].is_single for v in (z, pair.x, pair.y))]
        return _linked(pair.cases, pair.x, drawn)

    def _is_only_way(self, z: int, pair: Pair) -> bool:
        """Is z said to have no edge to y, and does the graph lead it there through x alone?"""
        instrument, cause, outcome = pair.names((z, pair.x, pair.y))
        steps = {b for a, b in self._graph.paths(instrument, outcome) if a == instrument}
        return bool(self._order.rules.apart[z, pair.y]) and steps <= {cause}

    def _instrument_plan(self, pair: Pair, name: str, given: list[int]) -> Plan:
        order = self._order
        cause = self._order.names[pair.x]
        if pair.cases is None:
            raise InputError("An instrument needs the rows of the data, not a covariance matrix.")
        if (z := self._node(name, cause)) not in order.allowed(pair.x, pair.y):
            raise InputError(
                f"'{name}' cannot be the instrument. Choose what comes before '{cause}' and "
                "moves it."
            )
        later = order.after(z)
        held = usable(pair, [v for v in given if v != z and not later[v]])
        layout = self._data.layout(z, pair.y, name).without([cause])
        return pair.with_gates(held, layout._replace(used=pair.layout.used))._replace(instrument=z)

    def _skip_conditions(self, pair: Pair, paths: Iterable[tuple[str, str]]) -> tuple[str, ...]:
        """An experiment on the outcome or on a step to it may cut the effect, so its rows go."""
        summary = self._search.summary
        if not summary.conditions or not summary.rows.assigned:
            return ()
        assert pair.cases and pair.cases.arrangement
        steps = {self._order.names[pair.y], *(step for _, step in paths)}
        found = self._warrants.targets.found
        targets = [*summary.rows.targets, *((level, v) for level in found for v in found[level])]
        acting = {level for level, name in targets if self._stand_ins.original(name) in steps}
        rows = pair.cases.arrangement
        is_kept = np.array([level not in acting for level in rows.conditions])
        pair.layout = pair.layout.within(is_kept[rows.subjects])
        return tuple(level for level in rows.conditions if level in acting)

    def _figures(
        self, pair: Pair, instrument: str | None, adjust: tuple[str, ...] | None
    ) -> tuple[Identification, Figure | None, Held]:
        """What the design or the graph identifies, and the adjusted figure.

        The one that will lead is worked out first, since it chooses the contrast.
        """
        order = self._order
        x = pair.x
        y = pair.y
        given = pair.distinct(order.before(x, y)) if adjust is None else self._chosen(pair, adjust)
        needed = self._draw_set(pair) if pair.is_drawn else []
        adjusted = None
        held = Held()
        if adjust is not None:  # whatever the user leaves out, the draw's own set stays
            adjusted, held = by_choice(pair, sorted({*given, *needed}))
        elif given or needed:
            adjusted, held = by_order(pair, sorted({*given, *needed}))
        if instrument:
            reading = _identified(pair.fit(self._instrument_plan(pair, instrument, given)))
        elif pair.is_drawn:
            reading = _identified(pair.fit(Plan(tuple(needed), pair.layout)))
        else:
            reading = self._graph.read(*pair.ends, pair.by_graph)
            is_first = adjust is None and not given and order.no_cause[y, x]
            mates = [v for v in pair.distinct(order.open(x, y)) if order.share_a_band(v, x)]
            if is_first and mates and not (reading.figure and reading.is_warranted):
                adjusted, held = by_order(pair, [])
        if reading.status == NONE:
            reading = self._graph.with_allowance(reading, *pair.ends, pair.by_graph, adjusted)
        return reading, adjusted, held

    def _basis(self, pair: Pair, effect: Effect) -> tuple[str | None, Figure | None]:
        """The best founded figure."""
        identified = effect.reading.figure
        adjusted = effect.adjusted
        if effect.instrument:
            return INSTRUMENT if identified else None, identified
        if adjusted and effect.held.is_directed:
            is_random = pair.is_drawn and not unordered(pair, adjusted)
            return RANDOMISATION if is_random else ORDER, adjusted
        if identified:
            return RANDOMISATION if pair.is_drawn else GRAPH, identified
        return None, effect.plain

    def of(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: tuple[str, ...] | None = None,
    ) -> Effect:
        cause = self._stand_ins.column(cause)
        outcome = self._stand_ins.event(outcome)
        if reason := self._why_no_effect(cause, outcome):
            return Effect(cause, outcome, UNKNOWN, definitions=(reason,), is_arithmetic=True)
        x, y = self._nodes(cause, outcome)
        names = self._order.names[x], self._order.names[y]
        events = self._search.request.choices.events
        measured = events[outcome][0] if outcome in events else names[1]  # of an event, its time
        definitions = tuple(map(str, self._definitions.between(names[0], measured)))
        if self._definitions.have_one_source(names[0], measured):
            return Effect(cause, outcome, UNKNOWN, definitions=definitions, is_arithmetic=True)
        if self._order.no_cause[x, y]:
            return Effect(cause, outcome, NONE, is_ruled_out=True)
        pair = Pair(self._data, x, y, cause, outcome)
        if pair.follow_up and pair.follow_up.flag == names[0]:
            return Effect(
                cause, outcome, UNKNOWN, definitions=(str(pair.follow_up),), is_arithmetic=True
            )
        if pair.follow_up and pair.follow_up.is_in_intervals:
            return Effect(cause, outcome, UNKNOWN, follow_up=pair.follow_up)
        ends = pair.ends
        searched = self._search.dmag.index
        paths = self._graph.paths(*ends)
        instruments = self._instruments(pair)
        skipped = self._skip_conditions(pair, paths)
        if instrument is None:  # the user may have said that it acts only through the cause
            sole = pair.names(z for z in instruments if self._is_only_way(z, pair))
            instrument = sole[0] if sole else None
        reading, adjusted, held = self._figures(pair, instrument, adjust)
        drawn = self._node(instrument, cause) if instrument else x
        effect = Effect(
            cause,
            outcome,
            reading.status,
            reading=reading,
            adjusted=adjusted,
            held=held,
            plain=None if reading.figure or instrument or pair.is_drawn else pair.by_graph(()),
            is_randomised=bool(self._order.rules.randomised[drawn]),
            instrument=instrument or None,
            instruments=pair.names(instruments),
            paths=paths,
            unsearched=tuple(name for name in ends if name not in searched),
            skipped=skipped,
            definitions=definitions,
            follow_up=pair.follow_up,
            is_presumed=self._is_presumed(pair),
            is_ordered=bool(self._order.no_cause[y, x]),
            is_first=not self._order.allowed(x, y),
        )
        return self._concluded(pair, effect)

    def _is_presumed(self, pair: Pair) -> bool:
        choices = self._search.request.choices
        if pair.follow_up:
            return pair.follow_up.flag not in choices.events
        return pair.by_odds and not choices.rows.case_control

    def _with_latents(self, effect: Effect) -> Effect:
        summary = self._search.summary
        places = self._order.window.places
        names = [effect.cause, effect.outcome, *(effect.figure.adjustment if effect.figure else ())]
        latents = tuple(n for n in names if n in places and places[n][0] in summary.latents)
        return replace(effect, latents=latents, is_corrected=summary.is_corrected)

    def _concluded(self, pair: Pair, effect: Effect) -> Effect:
        """With its basis, its doubts, and a status that agrees with its figures."""
        basis, figure = self._basis(pair, effect)
        clusters = pair.plan_of(figure).layout.counted if figure else None
        edge = None if effect.unsearched else self._warrants.stated.edge(*pair.ends)
        effect = replace(
            effect, basis=basis, figure=figure, clusters=clusters, is_linked=bool(edge)
        )
        effect = self._with_latents(effect)
        shown = effect.adjusted, effect.reading.remainder
        if effect.status == NONE and any(
            shown_figure and not shown_figure.holds_zero for shown_figure in shown
        ):
            effect = replace(effect, status=UNKNOWN)
        doubts = tuple(find_doubts(pair, effect, bool(edge and edge.type == BIDIRECTED)))
        if effect.status == NONE and any(
            doubt.other and not doubt.other.holds_zero for doubt in doubts
        ):
            effect = replace(effect, status=UNKNOWN)
        if figure and basis in (RANDOMISATION, ORDER):
            subgroups, examined = find_subgroups(pair, figure)
            effect = replace(effect, subgroups=subgroups, examined=examined)
        return replace(effect, doubts=doubts)

    def on(self, ask: Ask, monitor: Monitor | None = None) -> list[Effect]:
        """Of every other variable: the best founded first, and among equals the largest.

        Columns that only repeat others come last.
        """
        assert ask.outcome is not None
        outcome = self._stand_ins.original(self._stand_ins.event(ask.outcome))
        effects = []
        for cause in self._order.names:
            if monitor:
                monitor.check()
            if ask.cause and cause == self._stand_ins.original(ask.cause):
                effects.append(self.of(ask.cause, ask.outcome, ask.instrument, ask.adjust))
            elif cause != outcome:
                effects.append(self.of(cause, ask.outcome))

        idle = self._search.idle

        def rank(effect: Effect) -> tuple[bool, int, bool, float]:
            figure = effect.figure and effect.figure.leading
            size = abs(figure.estimate) * figure.fitted.spread if figure else 0.0
            founded = _RANKS.index(effect.basis or effect.status)
            return effect.cause in idle, founded, not effect.is_firm, -size

        return sorted(effects, key=rank)
