"""Effects that rest on a diagram. It says what to hold fixed, and the rest is as for a search."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import WARRANTED, Warrants
from gspo_app.core.diagram.testing import Tested
from gspo_app.core.effects.answer import (
    CONTRADICTED,
    DIAGRAM,
    INSTRUMENT,
    Ask,
    Doubt,
    Identification,
)
from gspo_app.core.effects.answering import is_presumed, with_figure
from gspo_app.core.effects.doubts import find_doubts
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.effects import Effects
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.precedence import Precedence
from gspo_app.core.effects.question import CHOICE, DRAWN, Question
from gspo_app.core.effects.sets import Sets
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.errors import InputError, listing, names_text
from gspo_app.core.graphs.adjustment import IDENTIFIED
from gspo_app.core.graphs.backdoor import Paths
from gspo_app.core.graphs.diagram import Diagram


class _Ancestry(Precedence):
    """The order that the arrows give, in place of the user's bands."""

    def __init__(self, usual: Precedence, diagram: Diagram) -> None:
        super().__init__(usual.window, usual.known)
        self.paths = Paths(diagram, self.names)
        self._drawn = set(diagram.nodes)

    @cached_property
    def no_cause(self) -> np.ndarray:
        below = (self.paths.descendants(n) if n in self._drawn else {n} for n in self.names)
        return np.array([[name not in reached for name in self.names] for reached in below])

    def after(self, x: int) -> np.ndarray:
        return self.no_cause[:, x] & ~self.no_cause[x]


class _DrawnSets(Sets):
    def __init__(self, data: UserData, warrants: Warrants, paths: Paths) -> None:
        super().__init__(data, warrants)
        self._paths = paths

    def by_diagram(self, question: Question, names: Sequence[str], source: str = DRAWN) -> Question:
        return self._holding(question, names, source)

    def through(self, question: Question, mediators: Sequence[str]) -> Question:
        """The outcome's ancestors are allowed for, since any may confound it with a mediator."""
        paths = self._paths
        cause, outcome = self._order.named(self._ends(question))
        held = question.held
        if question.source != CHOICE:
            earlier = paths.ancestors(outcome) - paths.descendants(cause)
            held = paths.measured_among(earlier)
        on_the_way = paths.descendants(cause) & paths.ancestors(outcome)
        between = paths.measured_among(on_the_way - paths.descendants(*mediators) - {cause})
        steps = [*mediators, *between]
        biasing = [paths.biasing_path([cause], step, held) for step in steps]
        biasing.append(paths.biasing_path([cause, *steps], outcome, held))
        if path := next(filter(None, biasing), None):
            raise InputError(
                f"By your diagram, the part through {listing(mediators)} cannot be told from the "
                f"rest, since the path {' '.join(path)} stays open. Choose other mediators."
            )
        holding = self._holding(question, held, question.source)
        return replace(holding, through=tuple(mediators), between=between)


class DiagramEffects(Effects):
    sets: _DrawnSets

    def __init__(self, search: Search, tested: Tested) -> None:
        self._diagram = tested.model.diagram
        self._repairs = tested.repairs
        self._selecting = tested.model.selecting
        order = _Ancestry(UserData.of(search).order, self._diagram)
        warrants = Warrants(search, None, WARRANTED)
        super().__init__(search, None, warrants, UserData(search, order))
        self.paths = order.paths
        self.sets = _DrawnSets(self.data, warrants, self.paths)
        self._minimal: dict[tuple[str, str], list[tuple[str, ...]]] = {}

    def minimal_sets(self, cause: str, outcome: str) -> list[tuple[str, ...]]:
        if (cause, outcome) not in self._minimal:
            self._minimal[cause, outcome] = self.paths.minimal_sets(cause, outcome)
        return self._minimal[cause, outcome]

    def _ends(self, effect: Effect) -> list[str]:
        """As the diagram calls them."""
        ends = effect.cause, effect.outcome
        return [n if n in self._diagram.nodes else self._stand_ins.original(n) for n in ends]

    def _start(self, cause: str, outcome: str) -> Effect:
        return replace(super()._start(cause, outcome), is_by_diagram=True)

    def _check_set(self, cause: str, outcome: str, held: Sequence[str]) -> None:
        if path := self.paths.biasing_path([cause], outcome, held):
            raise InputError(
                f"With {names_text(held)} held fixed, your diagram leaves the path "
                f"{' '.join(path)} open. Choose one of its adjustment sets."
            )

    def _usual_set(self, cause: str, outcome: str) -> Sequence[str] | None:
        """The one that the diagram marks, if that is valid; or else the smallest."""
        roles = self._diagram.roles
        marked = self.paths.measured_among(roles.adjusted)
        is_marked = bool(marked) and (roles.exposure, roles.outcome) == (cause, outcome)
        if is_marked and self.paths.is_valid([cause], outcome, marked):
            return marked
        return next(iter(self.minimal_sets(cause, outcome)), None)

    def _instruments(self, cause: str, outcome: str) -> Iterator[str]:
        for name in self.paths.measured_among(self.paths.ancestors(cause)):
            if self.paths.set_of_instrument(name, cause, outcome) is not None:
                yield name

    def _by_instrument(self, question: Question, name: str, cause: str, outcome: str) -> Question:
        held = self.paths.set_of_instrument(name, cause, outcome)
        if held is None:
            raise InputError(
                f"By your diagram, '{name}' is no instrument: it must go with '{cause}', and with "
                f"'{outcome}' only through that. Choose another."
            )
        return self.sets.by_instrument(self.sets.by_diagram(question, held), name)

    def _contradictions(self, effect: Effect, held: Sequence[str]) -> Iterator[Doubt]:
        """The first repair that has an option under which the estimate is not the effect."""
        cause, outcome = self._ends(effect)
        for repair in self._repairs:
            for option in repair.options:
                paths = Paths(self._diagram.with_edge(option), self._order.names)
                if effect.instrument:
                    holds = paths.set_of_instrument(effect.instrument, cause, outcome) == held
                else:
                    holds = paths.is_valid([cause], outcome, held)
                if not holds:
                    yield Doubt(CONTRADICTED, repair.variables)
                    return

    def _estimated(
        self, start: Effect, instrument: str | None, adjust: list[str] | None, estimator: Estimator
    ) -> Effect:
        cause, outcome = self._ends(start)
        bare = self._question(start.cause, start.outcome)
        effect = replace(
            start,
            paths=self.paths.causal_edges(cause, outcome),
            is_ordered=True,
            is_presumed=is_presumed(self.data, bare),
            is_corrected=self._search.summary.is_corrected,
        )
        if instrument:
            question = self._by_instrument(bare, instrument, cause, outcome)
            is_drawn = self.data.is_randomised(instrument)
            effect = replace(effect, instrument=instrument, is_randomised=is_drawn)
        elif adjust is not None:
            self._check_set(cause, outcome, adjust)
            question = self.sets.by_diagram(bare, adjust, CHOICE)
        elif (held := self._usual_set(cause, outcome)) is not None:
            question = self.sets.by_diagram(bare, held)
        else:
            return self._unidentified(effect, bare, estimator)
        return self._identified(effect, question, estimator)

    def _unidentified(self, effect: Effect, bare: Question, estimator: Estimator) -> Effect:
        cause, outcome = self._ends(effect)
        path = self.paths.biasing_path([cause], outcome, self.paths.canonical_set(cause, outcome))
        instruments = tuple(self._instruments(cause, outcome)) if self.data.has_rows else ()
        text = " ".join(path or ())
        if self._selecting:
            text += f" (the selection on {names_text(self._selecting)} links its causes by ↔)"
        effect = replace(effect, open_path=text, instruments=instruments)
        if plain := estimator.estimate(bare, in_full=True):
            return with_figure(replace(effect, plain=plain), plain, estimator)
        return effect

    def _identified(self, effect: Effect, question: Question, estimator: Estimator) -> Effect:
        figure = estimator.estimate_or_fill(question)
        if figure is None:
            return effect
        reading = Identification(IDENTIFIED, figure, needs_adjustment=bool(question.held))
        effect = replace(effect, status=IDENTIFIED, reading=reading, basis=INSTRUMENT)
        if not effect.instrument:
            plain = estimator.estimate(figure.question.without(question.held))
            effect = replace(effect, basis=DIAGRAM, adjusted=figure, plain=plain)
        effect = with_figure(effect, figure, estimator)
        contradictions = self._contradictions(effect, self.paths.measured_among(question.held))
        doubts = find_doubts(estimator, question, effect, is_confounded=False)
        return replace(effect, doubts=(*contradictions, *doubts))

    def _answer(self, ask: Ask, estimator: Estimator) -> Effect:
        """Parts and groups need an effect that the diagram identifies."""
        if ask.instrument and ask.adjust is not None:
            raise InputError("The diagram says what an instrument needs held fixed. Give no set.")
        if ask.through or ask.by:
            total = self.answer(ask._replace(through=(), by=None), estimator)
            if not (total.basis and total.figure):
                raise InputError(total.sentence)
            steps = {step for _, step in total.paths}
            if astray := [name for name in ask.through if name not in steps]:
                raise InputError(
                    f"In your diagram, no chain of arrows from '{total.cause}' to "
                    f"'{total.outcome}' passes through '{astray[0]}'. Choose another mediator."
                )
            if ask.by and not total.instrument:
                cause, outcome = self._ends(total)
                held = self.paths.measured_among({*total.figure.question.held, ask.by})
                self._check_set(cause, outcome, held)
        return super()._answer(ask, estimator)
