"""The effects of a finished search, by the names that a user gives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

from gspo_app.core.analysis.confidence import Confidence
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.effects.answer import (
    GRAPH,
    INSTRUMENT,
    ORDER,
    RANDOMISATION,
    Ask,
)
from gspo_app.core.effects.answering import Answering
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.further import (
    why_no_groups,
    why_no_mediation,
    why_no_mediator,
    with_groups,
    with_mediation,
)
from gspo_app.core.effects.graph_effects import GraphEffects
from gspo_app.core.effects.question import Question
from gspo_app.core.effects.sets import Sets
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.errors import InputError
from gspo_app.core.executors import Threads, core_count, one_blas_thread
from gspo_app.core.graphs.adjustment import BOUNDED, NONE, UNKNOWN
from gspo_app.core.monitor import Monitor
from gspo_app.core.variables.standins import check_pair

_ROWS_FOR_THREADS = 10_000  # with fewer, they would only wait for each other
_MOST_THREADS = 4  # each has its own regression in memory
_RANKS = (RANDOMISATION, INSTRUMENT, ORDER, GRAPH, BOUNDED, UNKNOWN, NONE)


class Effects:
    """It keeps what it has worked out, so further questions are quick."""

    def __init__(
        self,
        search: Search,
        confidence: Confidence | None,
        warrants: Warrants,
        data: UserData | None = None,
    ) -> None:
        self._search = search
        self._warrants = warrants
        self._stand_ins = search.stand_ins
        self.data = data or UserData.of(search)
        self.sets = Sets(self.data, warrants)
        self._order = self.data.order
        self._graph = GraphEffects(search, confidence, warrants)
        self._known: dict[Ask, Effect] = {}

    @property
    def names(self) -> list[str]:
        """All that can be asked about."""
        return [*self._order.names, *self._stand_ins.copies]

    def _check_pair(self, first: str, second: str) -> None:
        """Refuse a name that is no variable, and say what its column has become."""
        summary = self._search.summary
        names = self.names
        for name in (first, second):
            if name in names:
                continue
            if latent := self._stand_ins.items.get(name):
                raise InputError(f"'{name}' is an item of '{latent}'. Ask about that instead.")
            if event := self._stand_ins.times.get(name):
                raise InputError(f"'{name}' is the time until '{event}'. Ask about that instead.")
            if name not in summary.left_out and (role := summary.rows.roles(None).get(name)):
                raise InputError(
                    f"'{name}' is the {role} of each row, and no variable. Ask about another."
                )
        check_pair(names, first, second, summary.left_out)

    def _nodes(self, cause: str, outcome: str) -> tuple[int, int]:
        """In a series, the pair at its latest step."""
        cause = self._stand_ins.column(cause)
        outcome = self._stand_ins.event(outcome)
        self._check_pair(cause, outcome)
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
        self._check_pair(name, cause)
        return self._order.index[self._stand_ins.original(name)]

    def check(self, ask: Ask) -> None:
        """Refuse names that the data lacks."""
        assert ask.outcome is not None
        outcome = self._stand_ins.original(self._stand_ins.event(ask.outcome))
        cause = ask.cause or next(name for name in self._order.names if name != outcome)
        if not self._why_no_effect(cause, ask.outcome):
            self._nodes(cause, ask.outcome)
        for name in ask.through:
            self._node(name, cause)
        if ask.by and ask.by not in self.data.groupings:
            self._node(ask.by, cause)

    def allowed(self, cause: str, outcome: str) -> list[str]:
        """What may be held fixed: all that is not known to come after the cause."""
        return [self._order.names[v] for v in self._order.allowed(*self._nodes(cause, outcome))]

    def _allowed(self, name: str, x: int, y: int) -> str | None:
        """The node of a name, unless it is the outcome or comes after the cause."""
        node = self._node(name, self._order.names[x])
        return self._order.names[node] if node in self._order.allowed(x, y) else None

    def _chosen(self, adjust: Iterable[str], x: int, y: int) -> list[str]:
        names = []
        for name in adjust:
            if (node := self._allowed(name, x, y)) is None:
                raise InputError(
                    f"'{name}' is the outcome or comes after '{self._order.names[x]}', so holding "
                    "it fixed would distort the effect. Leave it out."
                )
            names.append(node)
        return names

    def _instrument(self, name: str, x: int, y: int) -> str:
        if not self.data.has_rows:
            raise InputError("An instrument needs the rows of the data, not a covariance matrix.")
        if self._allowed(name, x, y) is None:
            raise InputError(
                f"'{name}' cannot be the instrument. Choose what comes before "
                f"'{self._order.names[x]}' and moves it."
            )
        return self._stand_ins.column(name)

    def _question(self, cause: str, outcome: str) -> Question:
        """A copy keeps its name, since it has its own units."""
        nodes = self._order.named(self._nodes(cause, outcome))
        pairs = zip((cause, outcome), nodes, strict=True)
        first, second = (name if name in self._stand_ins.copies else node for name, node in pairs)
        return self.sets.of_effect(first, second)

    def _start(self, cause: str, outcome: str) -> Effect:
        """Without figures. It may be clear already that there is nothing to estimate."""
        effect = Effect(cause, outcome, UNKNOWN)
        if reason := self._why_no_effect(cause, outcome):
            return replace(effect, definitions=(reason,), is_arithmetic=True)
        x, y = self._nodes(cause, outcome)
        first, second = self._order.named([x, y])
        events = self._search.request.choices.events
        measured = events[outcome][0] if outcome in events else second  # of an event, its time
        definitions = self._search.summary.definitions
        effect = replace(effect, definitions=tuple(map(str, definitions.between(first, measured))))
        if definitions.have_one_source(first, measured):
            return replace(effect, is_arithmetic=True)
        if self._order.no_cause[x, y]:
            return Effect(cause, outcome, NONE, is_ruled_out=True)
        follow_up = self.data.follow_up(outcome)
        if follow_up and follow_up.flag == first:
            return replace(effect, definitions=(str(follow_up),), is_arithmetic=True)
        return replace(effect, follow_up=follow_up)

    def _total(self, ask: Ask, estimator: Estimator) -> Effect:
        assert ask.cause and ask.outcome
        start = self._start(self._stand_ins.column(ask.cause), self._stand_ins.event(ask.outcome))
        if start.is_unanswerable:
            return start
        x, y = self._nodes(start.cause, start.outcome)
        adjust = None if ask.adjust is None else self._chosen(ask.adjust, x, y)
        instrument = ask.instrument and self._instrument(ask.instrument, x, y)
        return self._estimated(start, instrument, adjust, estimator)

    def _estimated(
        self, start: Effect, instrument: str | None, adjust: list[str] | None, estimator: Estimator
    ) -> Effect:
        question = self._question(start.cause, start.outcome)
        answering = Answering(question, self.sets, self._graph, self._warrants, estimator)
        return answering.effect(start, instrument, adjust)

    def _answer(self, ask: Ask, estimator: Estimator) -> Effect:
        if not (ask.through or ask.by):
            return self._total(ask, estimator)
        if ask.through and ask.by:
            raise InputError("Ask about mediators or about groups, one at a time.")
        if ask.through and ask.instrument is None:
            ask = ask._replace(instrument="")
        self.check(ask)
        effect = self.answer(ask._replace(through=(), by=None), estimator)
        if effect.is_unanswerable:
            raise InputError(effect.sentence)
        question = self.sets.by_order(self._question(effect.cause, effect.outcome))
        if ask.by:
            return with_groups(
                effect, question, self._stand_ins.column(ask.by), self.sets, estimator
            )
        nodes = {self._node(name, effect.cause) for name in ask.through}
        return with_mediation(
            effect, question, self._order.named(sorted(nodes)), self.sets, estimator
        )

    def answer(self, ask: Ask, estimator: Estimator | None = None) -> Effect:
        """A job with several questions is quicker if it gives each the same `estimator`."""
        if ask not in self._known:
            self._known[ask] = self._answer(ask, estimator or Estimator(self.data))
        return self._known[ask]

    def each(self, asks: Sequence[Ask], monitor: Monitor | None = None) -> list[Effect]:
        """The causes of one band share their regressions, so they are worked out together."""
        estimator = Estimator(self.data)
        bands = self._order.known.tier_of
        waiting = [ask for ask in asks if ask not in self._known]
        waiting.sort(key=lambda ask: bands.get(ask.cause or "", -1))
        monitor = monitor or Monitor()
        threads = 1
        if self._search.summary.moments.rows > _ROWS_FOR_THREADS and self.data.has_rows:
            threads = min(self._search.memo.workers[1] or core_count(), _MOST_THREADS)
        with one_blas_thread if threads > 1 else nullcontext():
            list(Threads(threads).map(partial(self.answer, estimator=estimator), waiting, monitor))
        monitor.check()
        return [self._known[ask] for ask in asks]

    def of(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: tuple[str, ...] | None = None,
    ) -> Effect:
        return self.answer(Ask(cause, outcome, instrument, adjust))

    def fitting(self, ask: Ask) -> Ask:
        """As much of it as this run allows. It may have been made for another."""
        names = self.names
        cause, outcome = (name if name in names else None for name in ask[:2])
        if not (cause and outcome):
            return Ask(cause, outcome)
        try:
            allowed = self.allowed(cause, outcome)
        except InputError:
            return Ask(None, outcome)
        instrument = ask.instrument if ask.instrument in ("", *allowed) else None
        adjust = ask.adjust and tuple(name for name in ask.adjust if name in allowed)
        mediators = self.mediators(cause, outcome) if ask.through else {}
        through = tuple(name for name in ask.through if name in mediators)
        by = ask.by if ask.by and ask.by in self.moderators(cause, outcome) else None
        return Ask(cause, outcome, instrument, adjust, through, by)

    def known(self, ask: Ask) -> Effect | None:
        """If it has been worked out already."""
        return self._known.get(ask)

    def why_no_mediation(self, cause: str, outcome: str) -> str | None:
        return why_no_mediation(self._question(cause, outcome), self.data)

    def mediators(self, cause: str, outcome: str) -> dict[str, bool]:
        """What the order allows between the two, and whether the findings link it with both."""
        question = self._question(cause, outcome)
        if why_no_mediation(question, self.data):
            return {}
        linked = self.sets.stated.are_linked
        return {
            name: linked(question.cause, name) and linked(name, question.outcome)
            for name in self._order.names
            if why_no_mediator(question, name, self.sets, self.data) is None
        }

    def offered_mediators(self, cause: str, outcome: str) -> dict[str, bool]:
        """Those of `mediators` that no arrowhead of the findings speaks against."""
        question = self._question(cause, outcome)
        rules_out = self.sets.stated.rules_out
        return {
            name: is_linked
            for name, is_linked in self.mediators(cause, outcome).items()
            if not rules_out(question.cause, name) and not rules_out(name, question.outcome)
        }

    def moderators(self, cause: str, outcome: str) -> list[str]:
        """The variables by whose groups the effect can be compared."""
        question = self._question(cause, outcome)
        names = *self._order.names, *self.data.groupings
        return [name for name in names if not why_no_groups(question, name, self.sets, self.data)]

    def on(self, ask: Ask, monitor: Monitor | None = None) -> list[Effect]:
        """Of every other variable: the best founded first, and among equals the largest.

        Columns that only repeat others come last.
        """
        assert ask.outcome is not None
        outcome = self._stand_ins.original(self._stand_ins.event(ask.outcome))
        asked = ask.cause and self._stand_ins.original(ask.cause)
        causes = [name for name in self._order.names if name != outcome]
        effects = self.each(
            [ask if name == asked else Ask(name, ask.outcome) for name in causes], monitor
        )
        idle = self._search.idle

        def rank(effect: Effect) -> tuple[bool, int, bool, float]:
            figure = effect.figure and effect.figure.leading
            size = abs(figure.estimate) * figure.fitted.spread if figure else 0.0
            founded = _RANKS.index(effect.basis or effect.status)
            return effect.cause in idle, founded, not effect.is_firm, -size

        return sorted(effects, key=rank)
