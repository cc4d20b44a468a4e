"""What is held fixed: the one place that builds a `Question`, for links and effects alike.

An effect holds fixed what comes before its cause. A link holds fixed the other links of its later
end, unless the order suggests that they follow from both ends. Both sift their candidates by the
same rules, in `sieve.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.analysis.warrants import Warrants
from gspo_app.core.effects.question import (
    ADJUSTMENT,
    BANDS,
    CHOICE,
    GAPPY,
    LATER,
    LINKS,
    PEER,
    RECODING,
    STATEMENTS,
    TEST,
    TIME,
    UNITS,
    Omission,
    Question,
)
from gspo_app.core.effects.sieve import Sieve
from gspo_app.core.effects.stated import CLEAR, Stated
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.regression.estimate import Aim
from gspo_app.core.regression.ratios import HAZARD, ODDS
from gspo_app.core.rows.study import ARM, BLOCK, CLUSTER, VISIT

LEAST_SHARE_OF_ROWS = 0.75  # of a response's, that a variable must have to be held for a link


class Sets:
    def __init__(self, data: UserData, warrants: Warrants) -> None:
        self._data = data
        self._search = data.search
        self._order = data.order
        self._warrants = warrants
        self.sieve = Sieve(data)
        self.stated = Stated(data.search, warrants)
        self._of_links: dict[tuple[str, str], Question] = {}

    def _ends(self, question: Question) -> tuple[int, int]:
        return self._data.node(question.cause), self._data.node(question.outcome)

    def _holding(
        self,
        question: Question,
        names: Iterable[str],
        source: str,
        omitted: Iterable[Omission] = (),
    ) -> Question:
        """Gaps cost no row if the cause was randomised, or where a question was not asked."""
        held = tuple(sorted(set(names), key=self._order.index.__getitem__))
        is_drawn = self._data.is_randomised(question.instrument or question.cause)
        return replace(
            question,
            held=held,
            source=source,
            omitted=tuple(omitted),
            filled=held if is_drawn else (),
            gated=tuple((name, gate) for name in held if (gate := self._data.gate(name))),
        )

    def _with_design(self, question: Question, assigned: str) -> Question:
        """The visits, blocks and clusters of the variable that was `assigned`.

        The order outranks the design.
        """
        order = self._order
        study = self._search.study
        drawn = self._data.node(assigned)
        names = {order.variable(drawn), assigned}
        barred = {*names, *map(order.variable, self._ends(question))}
        if not order.window.lags:
            barred.update(order.named(np.flatnonzero(order.after(drawn)).tolist()))
        barred |= {name for name, of in self._search.stand_ins.copies.items() if of in barred}
        roles = {
            role.column: role for role in (*study.applied(VISIT), *study.applied(BLOCK, names))
        }
        factors = tuple(role for role in roles.values() if role.column not in barred)
        return replace(question, factors=factors, clusters=tuple(study.applied(CLUSTER, names)))

    def _bare(self, cause: str, outcome: str, is_event: bool) -> Question:
        scale = UNITS
        if is_event:
            scale = HAZARD
        elif self._data.is_case_control(outcome):
            scale = ODDS
        question = Question(cause, outcome, scale, Aim(level=self._data.level_of_dummy(cause)))
        return self._with_design(question, cause)

    def _acting_conditions(self, question: Question) -> tuple[str, ...]:
        """An experiment on the outcome or on a step to it may cut the effect, so its rows go."""
        summary = self._search.summary
        if not summary.conditions or not summary.rows.assigned:
            return ()
        stand_ins = self._search.stand_ins
        cause, outcome = self._order.named(self._ends(question))
        paths = self._search.paths(stand_ins.node(cause), stand_ins.node(outcome))
        steps = {outcome, *(step for _, step in paths)}
        found = self._warrants.targets.found
        targets = [*summary.rows.targets, *((level, v) for level in found for v in found[level])]
        acting = {level for level, name in targets if stand_ins.original(name) in steps}
        return tuple(level for level in summary.conditions if level in acting)

    def of_effect(self, cause: str, outcome: str) -> Question:
        """With nothing held fixed but what the design asks for. The next methods add a set."""
        question = self._bare(cause, outcome, self._data.follow_up(outcome) is not None)
        return replace(question, skipped=self._acting_conditions(question))

    def by_graph(self, question: Question, names: Iterable[str]) -> Question:
        """The graph sees no visits and no blocks."""
        return self._holding(replace(question, factors=()), names, ADJUSTMENT)

    def _needed_by_draw(self, question: Question, nodes: Iterable[int]) -> list[str]:
        """Of these: other arms, and what the draw was clearly not independent of."""
        if not self._data.is_randomised(question.cause) or not self._data.has_rows:
            return []
        (cause,) = self._order.named(self._ends(question)[:1])
        names = self.sieve.usable(
            question, [v for v in nodes if v not in self._ends(question)], True
        )
        arms = {role.column for role in self._search.study.applied(ARM, [cause])}
        return [*arms.intersection(names), *self._data.going_with(cause, names)]

    def by_draw(self, question: Question) -> Question:
        """The least that a randomised cause needs."""
        nodes = {*self._order.before(*self._ends(question)), *self._order.randomised}
        return self._holding(question, self._needed_by_draw(question, sorted(nodes)), BANDS)

    def by_choice(self, question: Question, names: Iterable[str]) -> Question:
        """Whatever the user leaves out, the draw's own set stays."""
        return self._holding(question, [*names, *self.by_draw(question).held], CHOICE)

    @property
    def _source(self) -> str:
        known = self._order.known
        if any(known.tiers) or known.forbidden:
            return BANDS
        if self._order.window.lags:
            return TIME
        return STATEMENTS if known.required else BANDS

    def by_order(self, question: Question) -> Question:
        """All that is known to come before the cause."""
        order = self._order
        x, y = self._ends(question)
        before = order.before(x, y)
        held, omitted = self.sieve.sifted(question, before, is_earlier=True)
        held += self._needed_by_draw(question, [v for v in order.randomised if v not in before])
        taken = {*held, *question.adjustment}
        unordered = [v for v in order.open(x, y) if order.names[v] not in taken]
        peers, tied = self.sieve.sifted(question, unordered, is_earlier=False)
        peers, completing = self.sieve.without_completing(question, held, peers)
        omitted += [*tied, *completing, *(Omission(name, PEER) for name in peers)]
        later = sorted(set(range(len(order.names))).difference(before, unordered, (x, y)))
        omitted += [Omission(name, LATER) for name in order.named(later) if name not in taken]
        return self._holding(question, held, self._source, omitted)

    def by_instrument(self, question: Question, instrument: str) -> Question:
        """The question's own set, as far as it may come before the instrument."""
        z = self._data.node(instrument)
        later = self._order.after(z)
        nodes = [v for v in map(self._data.node, question.held) if v != z and not later[v]]
        (name,) = self._order.named([z])
        moved = self._with_design(replace(question, instrument=name), instrument)
        return self._holding(moved, self.sieve.usable(question, nodes, True), question.source)

    def through(self, question: Question, mediators: Sequence[str]) -> Question:
        """The set of an effect, for its parts. Its peers are all that may come before a mediator.

        Whatever comes before a mediator may confound it with the outcome, even in a trial. If that
        is known to come after the cause, it is allowed for as a step between. In a trial, any other
        is held fixed if the draw is independent of it.
        """
        order = self._order
        x, y = self._ends(question)
        nodes = [*map(self._data.node, mediators)]
        held = [name for name in question.held if name not in mediators]
        taken = {*held, *mediators, *question.adjustment, order.names[x]}
        candidates = {v for m in nodes for v in (*order.before(m, y), *order.open(m, y))}
        others = [v for v in sorted(candidates) if order.names[v] not in taken]
        for asked in (question, *(replace(question, cause=name) for name in mediators)):
            others = [*map(self._data.node, self.sieve.usable(asked, others, is_earlier=False))]
        earlier = set(others).intersection(*(order.before(m, y) for m in nodes))
        is_later = order.after(x)
        between = order.named(v for v in others if v in earlier and is_later[v])
        if self._data.is_randomised(question.cause) and question.source != CHOICE:
            baseline = order.named(v for v in others if v in earlier and not is_later[v])
            held += set(baseline).difference(self._data.going_with(question.cause, baseline))
        between = self.sieve.without_completing(question, held, between)[0]
        peers = [name for name in order.named(others) if name not in {*held, *between}]
        peers = self.sieve.without_completing(question, [*held, *between], peers)[0]
        holding = self._holding(question, held, question.source, (Omission(n, PEER) for n in peers))
        filled = holding.filled or question.filled
        return replace(holding, filled=filled, through=tuple(mediators), between=tuple(between))

    def with_peers_of_mediators(self, question: Question) -> Question:
        """Those known to come after the cause are steps between, and the rest are held fixed."""
        is_later = self._order.after(self._data.node(question.cause))
        peers = question.omissions(PEER)
        later = tuple(name for name in peers if is_later[self._data.node(name)])
        question = question.also_holding(name for name in peers if name not in later)
        return replace(question, between=question.between + later)

    def _may_be_collider(self, name: str, predictor: str, response: str) -> bool:
        """What follows a link's predictor is no confounder, and is held only if it is safe.

        A pair without a link is tested given all that may lie between the two.
        """
        precedes = self.stated.precedes
        if precedes(response, name):
            return True
        is_link = self.stated.are_linked(predictor, response)
        return is_link and precedes(predictor, name) and not precedes(name, response)

    def _costs_many_rows(self, name: str, response: str) -> bool:
        shared = self._search.summary.moments.shared
        if shared is None:
            return False
        z, y = (self._search.dmag.index[node] for node in (name, response))
        return bool(shared[z, y] < LEAST_SHARE_OF_ROWS * shared[y, y])

    def _omission_from_link(self, name: str, predictor: str, response: str) -> Omission | None:
        stated = self.stated
        if self._may_be_collider(name, predictor, response):
            return Omission(name, LATER)
        is_earlier = stated.precedes(name, predictor)
        if omission := self.sieve.omission(name, predictor, response, is_earlier):
            return omission
        if stated.is_recode(name, predictor) or stated.is_recode(name, response):
            return Omission(name, RECODING)
        if self._costs_many_rows(name, response):
            may_confound = stated.test(predictor, name, ()).p_value < CLEAR
            return None if may_confound else Omission(name, GAPPY)
        return None

    def _bare_link(self, predictor: str, response: str) -> Question:
        """A link is between the variables that were searched, so it presumes no event."""
        is_event = response in self._search.request.choices.events
        return replace(self._bare(predictor, response, is_event), factors=())

    def of_test(self, predictor: str, response: str) -> Question:
        """With the set that separates two nodes in the DMAG, or against which their edge holds."""
        given = self._search.appraisal.test(predictor, response).given
        omissions = [
            self.sieve.omission(name, predictor, response, self.stated.precedes(name, predictor))
            for name in given
        ]
        held = [name for name, omission in zip(given, omissions, strict=True) if not omission]
        return self._holding(
            self._bare_link(predictor, response), held, TEST, filter(None, omissions)
        )

    def _by_other_links(self, predictor: str, response: str) -> Question:
        others = [name for name in self.stated.neighbours(response) if name != predictor]
        omissions = [self._omission_from_link(name, predictor, response) for name in others]
        held = [name for name, omission in zip(others, omissions, strict=True) if not omission]
        question = self._bare_link(predictor, response)
        return self._holding(question, held, LINKS, filter(None, omissions))

    def _of_link(self, predictor: str, response: str) -> Question:
        """The other links can include a common effect of the two, where no order tells.

        That can hide a link, or join a pair that has none. So if their set contradicts the search
        on whether the two are linked, and the set of the search's own test does not, that is taken.
        """
        if self._data.is_randomised(predictor):
            return self.by_order(self.of_effect(predictor, response))
        stated = self.stated
        is_linked = stated.have_edge(predictor, response)

        def agrees(question: Question) -> bool:
            return is_linked == (stated.test(predictor, response, question.held).p_value < CLEAR)

        question = self._by_other_links(predictor, response)
        if agrees(question):
            return question
        of_test = self.of_test(predictor, response)
        return of_test if agrees(of_test) else question

    def of_link(self, predictor: str, response: str) -> Question:
        """For two nodes of the graph. The link of a randomised variable is its effect."""
        if (predictor, response) not in self._of_links:
            self._of_links[predictor, response] = self._of_link(predictor, response)
        return self._of_links[predictor, response]
