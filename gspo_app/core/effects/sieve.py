"""What must not be held fixed for a cause and an outcome, wherever the candidates come from."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from gspo_app.core.effects.question import GATED, REPEATING, TIED, Omission, Question
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.rows.study import EVENT


class Sieve:
    def __init__(self, data: UserData) -> None:
        self._data = data
        self._search = data.search
        self._order = data.order
        self._definitions = data.search.summary.definitions
        self._events = [(role.column, role.of) for role in data.search.study.offered(EVENT)]

    def _ends(self, question: Question) -> list[str]:
        """The names of their nodes."""
        return self._order.named(map(self._data.node, (question.cause, question.outcome)))

    def are_one_event(self, a: str, b: str) -> bool:
        """Do they seem to be the flag and the time of an event?"""
        related = self._definitions.are_related
        return any(
            related(first, flag) and related(second, time)
            for flag, time in self._events
            for first, second in ((a, b), (b, a))
        )

    def _is_tied(self, name: str, cause: str, outcome: str, is_earlier: bool) -> bool:
        """Of a variable that a definition relates to either of the two.

        What comes before the cause is a confounder like any other, as a baseline is for a change,
        or a score for the threshold by which a treatment was given. Anything else would hold part
        of the two fixed, as height and body mass index do weight.
        """
        definitions = self._definitions
        if definitions.have_one_source(name, cause):
            original = definitions.original(cause)
            is_finer = name != original and name in definitions.lineage(original)
            x, v = self._data.node(cause), self._data.node(name)
            return not is_finer or self._order.no_cause[x, v] <= self._order.no_cause[v, x]
        return definitions.have_one_source(name, outcome) or not is_earlier

    @cached_property
    def _special(self) -> set[str]:
        """The nodes that any rule of `omission` can apply to. On a wide table, most are not."""
        names = {*self._search.idle, *self._data.with_gaps, *itertools.chain(*self._events)}
        names = names.union(*map(self._definitions.lineage, self._definitions.of))
        places = self._order.window.places
        return {node for node, (name, _) in places.items() if node in names or name in names}

    def omission(self, name: str, cause: str, outcome: str, is_earlier: bool) -> Omission | None:
        """Why a variable must not be held fixed for these two nodes, if it must not."""
        if name not in self._special:
            return None
        definitions = self._definitions
        for end in (cause, outcome):
            if self._events and self.are_one_event(name, end):
                return Omission(name, TIED, f"{name} and {end} seem to record one event")
            is_related = definitions.are_related(name, end)
            if is_related and self._is_tied(name, cause, outcome, is_earlier):
                return Omission(name, TIED, str(definitions.between(name, end)[-1]))
        if gate := self._data.gate_among(name, (cause, outcome)):  # its gaps would tell the gate
            return Omission(name, GATED, gate)
        if self._order.window.places[name][0] in self._search.idle:
            return Omission(name, REPEATING)
        return None

    def sifted(
        self, question: Question, nodes: Iterable[int], is_earlier: bool
    ) -> tuple[list[str], list[Omission]]:
        """The names of those that can be held fixed, and why the others cannot."""
        cause, outcome = self._ends(question)
        usable = []
        omitted = []
        for name in self._order.named(nodes):
            if omission := self.omission(name, cause, outcome, is_earlier):
                omitted.append(omission)
            else:
                usable.append(name)
        return usable, omitted

    def without_completing(
        self, question: Question, held: Collection[str], names: Sequence[str]
    ) -> tuple[list[str], list[Omission]]:
        """Sifts further names, none of which may complete a formula for the cause or the outcome.

        With a baseline held fixed, holding the change too would leave nothing of the outcome.
        """
        ends = self._ends(question)
        completing: dict[str, str] = {}
        for name in self._definitions.of.keys() & held:
            if not (lineage := self._definitions.lineage(name)).isdisjoint(ends):
                completing |= dict.fromkeys(lineage, str(self._definitions.of[name]))
        usable = [name for name in names if name not in completing]
        return usable, [
            Omission(name, TIED, completing[name]) for name in names if name in completing
        ]

    def tie(self, question: Question, node: int, is_earlier: bool) -> Omission | None:
        """What ties a mediator or a moderator to the cause or the outcome, if anything does."""
        usable, omitted = self.sifted(question, [node], is_earlier)
        if not is_earlier:
            omitted += self.without_completing(question, question.held, usable)[1]
        return next((omission for omission in omitted if omission.reason != REPEATING), None)

    def usable(self, question: Question, nodes: Iterable[int], is_earlier: bool) -> list[str]:
        return self.sifted(question, nodes, is_earlier)[0]
