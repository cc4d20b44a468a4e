"""A tested diagram, as users are given it. docs/library.md lists the members that must stay."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.preparation import Preparation
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.search import Search
from gspo_app.core.data.table import Source, Table
from gspo_app.core.diagram import wording
from gspo_app.core.diagram.effects import DiagramEffects
from gspo_app.core.diagram.testing import Repair, Tested, prepare_for, run_tests
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import InputError, count, names_text, suggestion
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.graphs.names import match_names, names_of
from gspo_app.core.monitor import Monitor
from gspo_app.core.variables.standins import check_pair


class Marked(NamedTuple):
    effect: Effect | None = None
    sets: Sequence[tuple[str, ...]] = ()
    note: str = ""  # why there is no effect, or why it is not as the diagram asks


@dataclass(frozen=True, eq=False, repr=False)
class DiagramFit:
    tested: Tested
    request: Request  # as the user has it, with all the columns
    remarks: tuple[str, ...] = ()  # on how the diagram was read

    @classmethod
    def of(
        cls,
        diagram: Diagram,
        table: Table,
        request: Request,
        monitor: Monitor,
        at_hand: Preparation | None = None,
    ) -> DiagramFit:
        diagram.check_acyclic()
        preparation = prepare_for(diagram, table, request, monitor, at_hand)
        return cls(run_tests(diagram, preparation, monitor), request)

    def redrawn(self, diagram: Diagram) -> DiagramFit:
        """For the same diagram with other roles or positions, which need no new test."""
        assert diagram.content == self.diagram.content
        model = replace(self.tested.model, drawn=diagram)
        return replace(self, tested=self.tested._replace(model=model))

    def __repr__(self) -> str:
        repairs = count(len(self.repairs), "repair")
        return f"<DiagramFit: {len(self.diagram.nodes)} variables, {repairs}>"

    @property
    def diagram(self) -> Diagram:
        return self.tested.model.drawn

    @property
    def preparation(self) -> Preparation:
        return self.tested.model.preparation

    @property
    def table(self) -> Table:
        return self.preparation.variables.table

    @property
    def source(self) -> Source:
        return self.table.source

    @property
    def randomised(self) -> Sequence[str]:
        return self.preparation.known.randomised

    @property
    def verdict(self) -> str:
        return " ".join([wording.judgement(self.tested), *wording.details(self.tested)])

    @property
    def chi_square(self) -> float:
        return self.tested.fit.chi_square

    @property
    def degrees_of_freedom(self) -> int:
        return self.tested.fit.degrees_of_freedom

    @property
    def p_value(self) -> float:
        return self.tested.fit.p_value

    @property
    def repairs(self) -> list[Repair]:
        return self.tested.repairs

    @property
    def unsupported(self) -> list[tuple[str, str, str]]:
        return list(self.tested.unsupported)

    @property
    def coefficients(self) -> dict[tuple[str, str, str], float]:
        tests = self.tested.support.items()
        return {edge: test.coefficient for edge, test in tests if test.coefficient is not None}

    @property
    def notices(self) -> list[str]:
        """How the diagram was read, what it leaves untested, and the checks of its columns."""
        of_data = list(map(str, self.preparation.notices()))
        if names := list(filter(self.diagram.has_arrowhead_at, self.request.knowledge.randomised)):
            text = f"The diagram gives {names_text(names)} a cause, so it is not randomised."
            of_data.insert(0, text)
        return [*self.remarks, *wording.notices(self.tested), *of_data]

    @cached_property
    def _search(self) -> Search:
        """Effects take their rows and their design from a search, so the diagram poses as one."""
        preparation = self.preparation
        summary = preparation.summary
        variables = preparation.variables
        marks = np.zeros((len(summary.names), len(summary.names)), dtype=np.int8)
        places = self.tested.model.places
        marks[np.ix_(places, places)] = self.tested.model.dmag.marks
        return Search(
            DMAG(summary.names, marks),
            PAG(summary.names, marks),
            self.source,
            Request(self.request.settings, variables.asked, preparation.known),
            summary,
            preparation.notices,
            table=self.table,
            study=preparation.study,
            variables=variables,
        )

    @cached_property
    def answers(self) -> DiagramEffects:
        if open_edges := self.diagram.open_edges:
            raise InputError(
                f"An effect needs a direction for every edge, and {open_edges[0]} has none. Make "
                "it an arrow or a ↔."
            )
        return DiagramEffects(self._search, self.tested)

    def _variable(self, given: object) -> str:
        """In any spelling that the diagram itself may have."""
        model = self.tested.model
        name = self.request.choices.flags_of_times.get(str(given), str(given))
        name = match_names([name], self.diagram.nodes).get(name, name)
        if name in self.diagram.unmeasured - self.diagram.selected:
            raise InputError(f"'{name}' is unmeasured. Ask about a variable that the data has.")
        if name in model.held_by_design:
            raise InputError(f"'{name}' is the same in all rows that are compared. Leave it out.")
        if name not in self.diagram.nodes:
            offer = suggestion(name, self.diagram.measured)
            raise InputError(f"The diagram has no variable '{name}'.{offer}")
        return name

    def variables(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(map(self._variable, names_of(names)))

    def adjustment_sets(self, cause: str, outcome: str) -> list[tuple[str, ...]]:
        """The minimal sets that block every biasing path from cause to outcome, the smallest first.

        The list is empty if there is none, and `[()]` if nothing needs to be held fixed.
        """
        cause, outcome = self.variables([cause, outcome])
        check_pair(self.diagram.nodes, cause, outcome)
        return list(self.answers.minimal_sets(cause, outcome))

    def effect(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: Iterable[str] | None = None,
        through: Iterable[str] | None = None,
        by: str | None = None,
    ) -> Effect:
        """How much the cause changes the outcome, if the diagram is right.

        An argument that the diagram rules out is refused.

        cause, outcome: the names of two of its variables.
        instrument: a variable that moves the cause, and the outcome only through it.
        adjust: the names to hold fixed, in place of the smallest adjustment set.
        through: mediators. The effect then has an `.indirect` and a `.direct` part.
        by: a variable. The effect then has `.groups` and their `.difference`.
        """
        ask = Ask(
            self._variable(cause),
            self._variable(outcome),
            self._variable(instrument) if instrument else None,
            None if adjust is None else self.variables(adjust),
            self.variables(through or ()),
            by if by is None or by in self.answers.data.groupings else self._variable(by),
        )
        return self.answers.answer(ask)

    def marked_effect(self) -> Marked:
        """The one that the roles in the diagram ask for."""
        exposure, outcome, adjusted, mediators, instrument = self.diagram.roles
        if exposure is None or outcome is None:
            return Marked()
        try:
            effect = self.effect(exposure, outcome, instrument, through=mediators)
        except InputError as error:
            return Marked(note=str(error))
        if effect.is_unanswerable:
            return Marked(effect)
        note = ""
        if adjusted and not self.answers.paths.is_valid([exposure], outcome, adjusted):
            note = f"Adjusting for {names_text(adjusted)}, as the diagram marks, is not valid."
        if effect.mediation:  # its parts may need more than the sets of the total
            return Marked(effect, (), note)
        return Marked(effect, self.adjustment_sets(exposure, outcome), note)
