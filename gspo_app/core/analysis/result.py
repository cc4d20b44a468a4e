"""A finished search together with what later steps have returned. It is what users are given."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

from gspo_app.core.analysis.confidence import Confidence, Findings
from gspo_app.core.analysis.effects import Effects
from gspo_app.core.analysis.finished import Search
from gspo_app.core.analysis.sensitivity import Sensitivity
from gspo_app.core.analysis.stability import Stability
from gspo_app.core.analysis.voting import vote
from gspo_app.core.analysis.warrants import DATA, UNCHECKED, WARRANTED, DirectionCheck, Warrants
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.executors import open_executor
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.monitor import Monitor
from gspo_app.core.order.groups import groups_sentence

GRAPHS = ("dmag", "pag", "findings")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Search):
    """To add a step's value, make a new one with `dataclasses.replace`."""

    stability: Stability | None = None
    sensitivity: Sensitivity | None = None
    confidence: Confidence | None = None
    directions: str = WARRANTED  # or DATA, to state the data's own as leads

    @classmethod
    def of(cls, search: Search) -> Result:
        return cls(**{field.name: getattr(search, field.name) for field in fields(Search)})

    def __repr__(self) -> str:
        return f"<Result: {len(self.summary.names)} variables, {len(self.dmag.edges)} edges>"

    @cached_property
    def warrants(self) -> Warrants:
        return Warrants(self, self.confidence, self.directions)

    @property
    def findings(self) -> Findings | None:
        """The edges that hold, and the marks that also have a warrant, with circles elsewhere."""
        return self.warrants.stated if self.confidence else None

    @property
    def targets(self) -> dict[str, dict[str, float]]:
        """For each condition but the reference, its variables and their shares of the votes."""
        return self.warrants.targets.found if self.summary.conditions else {}

    @property
    def direction_check(self) -> DirectionCheck:
        return self.warrants.check

    @property
    def check_sentence(self) -> str:
        """What the data's own directions are worth."""
        if self.has_order:
            return self.direction_check.sentence(self.directions == DATA)
        if self.summary.conditions and self.summary.rows.assigned and self.directions != DATA:
            return "The findings state only the directions that the conditions show."
        return UNCHECKED

    @property
    def all_remarks(self) -> list[Notice]:
        graded = self.confidence.notices if self.confidence else []
        graded += self.warrants.targets.notices if self.summary.rows.targets else []
        return [*self.remarks, *graded, *(self.stability.notices if self.stability else [])]

    @property
    def notices(self) -> list[str]:
        """What was left out, assumed or doubtful, in plain sentences."""
        unusual = self.model == "flexible" or bool(self.summary.bent or self.summary.ranked)
        checked = [self.check_sentence] * bool(self.direction_check.tested)
        grouped = [f"{groups_sentence(self.groups)} See suggest_latents."] if self.groups else []
        return [*grouped, *map(str, self.all_remarks), *checked, *[self.model_reason] * unusual]

    @cached_property
    def answers(self) -> Effects:
        """With the votes that the result has."""
        return Effects(self, self.confidence, self.warrants)

    @cached_property
    def graded_answers(self) -> Effects:
        if self.confidence:
            return self.answers
        with open_executor(*self.memo.workers) as executor:
            return replace(self, confidence=vote(self, executor, Monitor())).answers

    def effect(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: Iterable[str] | None = None,
    ) -> Effect:
        """How much the cause changes the outcome. If there are no votes yet, they are taken."""
        self.answers.check(Ask(str(cause), str(outcome)))  # before the votes
        names = [adjust] if isinstance(adjust, str) else adjust
        held = None if names is None else tuple(map(str, names))
        chosen = None if instrument is None else str(instrument)
        return self.graded_answers.of(str(cause), str(outcome), chosen, held)

    def effects(self, outcome: str) -> list[Effect]:
        """The same for every other variable."""
        return self.graded_answers.on(Ask(None, str(outcome)))

    def graph(self, which: str) -> MixedGraph:
        if which != "findings":
            return self.pag if which == "pag" else self.dmag
        if self.findings is None:
            raise InputError("This result has no findings. Call learn with confidence=True.")
        return self.findings
