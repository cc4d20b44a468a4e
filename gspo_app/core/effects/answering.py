"""One effect: from a draw, an instrument, the order, or else the graph."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.effects.answer import GRAPH, INSTRUMENT, ORDER, RANDOMISATION, Identification
from gspo_app.core.effects.doubts import find_doubts, unordered, with_peers
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.graph_effects import Fit, GraphEffects
from gspo_app.core.effects.groups import find_subgroups
from gspo_app.core.effects.question import PEER, Question
from gspo_app.core.effects.sets import Sets
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.graphs.adjustment import IDENTIFIED, NONE, UNKNOWN
from gspo_app.core.graphs.mixed import BIDIRECTED
from gspo_app.core.regression.ratios import HAZARD, ODDS


def _identified(figure: Figure | None) -> Identification:
    return Identification(IDENTIFIED, figure) if figure else Identification()


def is_presumed(data: UserData, question: Question) -> bool:
    """Is its scale, of hazards or of odds, only a guess?"""
    choices = data.search.request.choices
    if follow_up := data.follow_up(question.outcome):
        return follow_up.flag not in choices.events
    return question.scale == ODDS and not choices.rows.case_control


def with_figure(effect: Effect, figure: Figure, estimator: Estimator) -> Effect:
    """And with the latent variables and the clusters of that figure."""
    data = estimator.data
    places = data.order.window.places
    used = effect.cause, effect.outcome, *figure.question.held
    latents = data.search.summary.latents
    names = tuple(name for name in used if name in places and places[name][0] in latents)
    effect = replace(effect, figure=figure, latents=names)
    if clusters := estimator.clusters(figure.question):
        return replace(effect, clusters=(clusters[0], int(clusters[1].max()) + 1))
    return effect


class Answering:
    """The steps from a question that holds nothing fixed yet to its `Effect`."""

    def __init__(
        self,
        question: Question,
        sets: Sets,
        graph: GraphEffects,
        warrants: Warrants,
        estimator: Estimator,
    ) -> None:
        self._question = question
        self._sets = sets
        self._graph = graph
        self._warrants = warrants
        self._estimator = estimator
        self._data = data = estimator.data
        self._search = data.search
        self._order = data.order
        self._x = data.node(question.cause)
        self._y = data.node(question.outcome)
        cause, outcome = map(data.search.stand_ins.node, data.order.named([self._x, self._y]))
        self._ends = cause, outcome  # as the graph calls them
        self._is_drawn = data.is_randomised(question.cause)
        self._is_ordered = bool(data.order.no_cause[self._y, self._x])

    def _instruments(self) -> list[str]:
        """The randomised variables that move the cause."""
        order = self._order
        if self._is_drawn or not self._data.has_rows or self._question.scale == HAZARD:
            return []
        drawn = [z for z in order.randomised if z != self._y and not order.no_cause[z, self._x]]
        names = self._sets.sieve.usable(self._question, drawn, is_earlier=True)
        if not names:
            return []
        term = self._estimator.term
        ends = term(self._question.cause), self._estimator.outcome(self._question)
        if not all(end.variable.is_single for end in ends):
            return []
        single = [name for name in names if term(name).variable.is_single]
        return self._data.going_with(self._question.cause, single)

    def _is_only_way(self, instrument: str) -> bool:
        """Is it said to have no edge to the outcome, and to get there through the cause alone?"""
        cause, outcome = self._order.named([self._x, self._y])
        steps = {b for a, b in self._search.paths(instrument, outcome) if a == instrument}
        is_apart = self._order.rules.apart[self._data.node(instrument), self._y]
        return bool(is_apart) and steps <= {cause}

    def _figures(
        self, question: Question, is_chosen: bool, instrument: str | None
    ) -> tuple[Identification, Figure | None, Fit]:
        """What the design or the graph identifies, and the figure with the question's set.

        The one that will lead is worked out first, since it chooses the contrast.
        """
        sets = self._sets
        adjusted = (
            self._estimator.estimate_or_fill(question) if question.held or is_chosen else None
        )
        fit = Fit(sets, self._estimator, self._question).like(adjusted)
        question = replace(question, contrast=fit.question.contrast)
        if instrument:
            reading = _identified(
                self._estimator.estimate(sets.by_instrument(question, instrument))
            )
        elif self._is_drawn:
            reading = _identified(self._estimator.estimate(sets.by_draw(question), in_full=True))
        else:
            reading = self._graph.read(*self._ends, fit)
            fit = fit.like(reading.figure)
            is_first = not (question.held or is_chosen) and self._is_ordered
            has_mates = self._order.in_band_of(self._x, question.omissions(PEER))
            if is_first and has_mates and not (reading.figure and reading.is_warranted):
                adjusted = self._estimator.estimate_or_fill(
                    replace(question, contrast=fit.question.contrast)
                )
                fit = fit.like(adjusted)
        if reading.status == NONE:
            reading = self._graph.with_allowance(reading, *self._ends, fit, adjusted)
        return reading, adjusted, fit.like(reading.remainder)

    def _basis(
        self, reading: Identification, adjusted: Figure | None, instrument: str | None
    ) -> tuple[str | None, Figure | None]:
        """The best founded figure."""
        if instrument:
            return INSTRUMENT if reading.figure else None, reading.figure
        if adjusted and self._is_ordered:
            is_random = self._is_drawn and not unordered(self._data, adjusted.question)
            return RANDOMISATION if is_random else ORDER, adjusted
        if reading.figure:
            return RANDOMISATION if self._is_drawn else GRAPH, reading.figure
        return None, None

    def _link(self, figure: Figure) -> Figure | None:
        """The size of their link in the findings, if that holds another set fixed."""
        ends = self._question.cause, self._question.outcome
        stated = self._sets.stated
        if self._is_drawn or not stated.are_linked(*ends) or not stated.precedes(*ends):
            return None
        question = replace(self._sets.of_link(*ends), contrast=figure.question.contrast)
        if question.scale != figure.question.scale or question.adjustment == figure.adjustment:
            return None
        return self._estimator.estimate(question)

    def _with_figure(self, effect: Effect, figure: Figure) -> Effect:
        """With what follows from its leading figure."""
        question = figure.question
        effect = with_figure(effect, figure, self._estimator)
        if effect.basis == ORDER and not self._is_drawn and question.omissions(PEER):
            effect = replace(effect, with_peers=with_peers(self._estimator, figure))
        return replace(effect, link=self._link(figure)) if effect.basis else effect

    def _with_doubts(self, effect: Effect) -> Effect:
        """And with a status that agrees with all its figures."""
        edge = None if effect.unsearched else self._warrants.stated.edge(*self._ends)
        effect = replace(effect, is_linked=bool(edge))

        def with_status(effect: Effect, *figures: Figure | None) -> Effect:
            has_effect = any(figure and not figure.holds_zero for figure in figures)
            return (
                replace(effect, status=UNKNOWN) if effect.status == NONE and has_effect else effect
            )

        effect = with_status(effect, effect.adjusted, effect.reading.remainder)
        is_confounded = bool(edge and edge.type == BIDIRECTED)
        doubts = tuple(find_doubts(self._estimator, self._question, effect, is_confounded))
        return replace(with_status(effect, *(doubt.other for doubt in doubts)), doubts=doubts)

    def effect(self, start: Effect, instrument: str | None, adjust: list[str] | None) -> Effect:
        """`start` has the names and the definitions. An empty `instrument` declines any."""
        instruments = self._instruments()
        if instrument is None:  # the user may have said that it acts only through the cause
            instrument = next(filter(self._is_only_way, instruments), None)
        by_order = self._sets.by_order(self._question)
        question = by_order if adjust is None else self._sets.by_choice(self._question, adjust)
        reading, adjusted, fit = self._figures(question, adjust is not None, instrument)
        basis, figure = self._basis(reading, adjusted, instrument)
        plain = None
        if not (reading.figure or instrument or self._is_drawn):
            plain = fit.given((), in_full=basis is None)
        effect = replace(
            start,
            status=reading.status,
            basis=basis,
            reading=reading,
            adjusted=adjusted,
            plain=plain,
            is_randomised=self._data.is_randomised(instrument or self._question.cause),
            instrument=instrument or None,
            instruments=tuple(instruments),
            paths=self._search.paths(*self._ends),
            unsearched=tuple(name for name in self._ends if name not in self._search.dmag.index),
            is_presumed=is_presumed(self._data, self._question),
            is_ordered=self._is_ordered,
            is_first=not self._order.allowed(self._x, self._y),
            is_corrected=self._search.summary.is_corrected,
        )
        if shown := figure or plain:
            effect = self._with_figure(effect, shown)
        if figure and basis in (RANDOMISATION, ORDER):
            subgroups, examined = find_subgroups(self._estimator, figure, by_order.held)
            effect = replace(effect, subgroups=subgroups, examined=examined)
        return self._with_doubts(effect)
