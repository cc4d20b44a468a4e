"""A finished search together with what later steps have returned. It is what users are given."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

from gspo_app.core.analysis.confidence import Confidence, Findings
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.sensitivity import Sensitivity
from gspo_app.core.analysis.stability import Stability
from gspo_app.core.analysis.voting import vote
from gspo_app.core.analysis.warrants import DATA, UNCHECKED, WARRANTED, DirectionCheck, Warrants
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.effects import Effects
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.executors import open_executor
from gspo_app.core.findings.headlines import Headline, Headlines
from gspo_app.core.findings.links import Links
from gspo_app.core.findings.outcome import default_outcome
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.graphs.names import names_of
from gspo_app.core.hidden.cause import HiddenCause, are_alike
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.study_wording import doubts_effect_on
from gspo_app.core.suggest.groups import groups_sentence

GRAPHS = ("dmag", "pag", "findings")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Search):
    """What `learn` returns. docs/library.md lists its public members."""

    # To add a step's value, make a new result with `dataclasses.replace`.
    stability: Stability | None = None
    sensitivity: Sensitivity | None = None
    confidence: Confidence | None = None
    directions: str = WARRANTED  # or DATA, to state the data's own as leads
    marked_outcome: str | None = None  # a variable of the graph, in place of the default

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

    @cached_property
    def outcome(self) -> str | None:
        """The variable that the headlines begin with."""
        return self.marked_outcome or default_outcome(self)

    @cached_property
    def links(self) -> Links:
        return Links(self.answers, self.warrants, self.outcome)

    @cached_property
    def headlines(self) -> list[Headline]:
        """The main findings in sentences. If there are no votes yet, they are taken."""
        if self.confidence is None:
            return self.graded.headlines
        return Headlines(self.links, self.confidence).all()

    def headline_of(self, a: str, b: str, estimator: Estimator | None = None) -> Headline | None:
        """Of any link of the findings. The `estimator` of its plot has its figure at hand."""
        edge = self.warrants.stated.edge(a, b)
        if edge is None or self.confidence is None:
            return None
        return Headlines(self.links, self.confidence, estimator).of_link(edge)

    @property
    def hidden_causes(self) -> list[HiddenCause]:
        """Those that are findings, the strongest first. If there are no votes, they are taken."""
        return [cause for cause in self.graded.listed_causes if cause.is_finding]

    @cached_property
    def listed_causes(self) -> list[HiddenCause]:
        """Also those that are only another reading, and the groups that the votes did not grade."""
        graded = self.confidence.hidden if self.confidence else None
        if graded is None:
            return []
        causes = list(graded)
        for group in self.groups:
            items = frozenset(group.items)
            if not any(
                c.name == group.name or are_alike(items, frozenset(c.members)) for c in graded
            ):
                causes.append(HiddenCause(group.name, group.items, is_group=True))
        return causes

    def causes_of(self, *names: str) -> list[HiddenCause]:
        """The listed causes that have all these variables as members."""
        return [cause for cause in self.listed_causes if set(names) <= set(cause.members)]

    def cause_named(self, name: str) -> HiddenCause | None:
        return next((cause for cause in self.listed_causes if cause.name == name), None)

    @property
    def link_count(self) -> int:
        """Of the findings."""
        return self.window.count(self.warrants.stated.edges)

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
        remarks = [n for n in self.remarks if not doubts_effect_on(n, self.marked_outcome)]
        return [*remarks, *graded, *(self.stability.notices if self.stability else [])]

    @property
    def notices(self) -> list[str]:
        """What was left out, assumed or doubtful, in plain sentences."""
        notices = []
        if self.groups:
            notices.append(f"{groups_sentence(self.groups)} See suggest_latents.")
        notices += map(str, self.all_remarks)
        if self.direction_check.tested:
            notices.append(self.check_sentence)
        if self.model == "flexible" or self.summary.bent or self.summary.ranked:
            notices.append(self.model_reason)
        return notices

    @cached_property
    def answers(self) -> Effects:
        """With the votes that the result has. Copies with the same votes share them."""
        match self.memo.effects:
            case votes, directions, Effects() as effects:
                if votes is self.confidence and directions == self.directions:
                    return effects
        effects = Effects(self, self.confidence, self.warrants)
        self.memo.effects = self.confidence, self.directions, effects
        return effects

    @cached_property
    def _with_votes(self) -> Result:
        with open_executor(*self.memo.workers) as executor:
            return replace(self, confidence=vote(self, executor, Monitor()))

    @property
    def graded(self) -> Result:
        """This result, with votes taken if it has none."""
        return self if self.confidence else self._with_votes

    def effect(
        self,
        cause: str,
        outcome: str,
        instrument: str | None = None,
        adjust: Iterable[str] | None = None,
        through: Iterable[str] | None = None,
        by: str | None = None,
    ) -> Effect:
        """How much the cause changes the outcome. If there are no votes yet, they are taken.

        cause, outcome: the names of two variables.
        instrument: a variable that moves the cause, and the outcome only through it.
        adjust: the names to hold fixed, in place of all that comes before the cause.
        through: mediators. The effect then has an `.indirect` and a `.direct` part.
        by: a variable. The effect then has `.groups` and their `.difference`.
        """
        ask = Ask(
            str(cause),
            str(outcome),
            None if instrument is None else str(instrument),
            None if adjust is None else tuple(names_of(adjust)),
            () if through is None else tuple(names_of(through)),
            None if by is None else str(by),
        )
        self.answers.check(ask)  # before the votes
        return self.graded.answers.answer(ask)

    def effects(self, outcome: str) -> list[Effect]:
        """The `effect` of every other variable on the one that `outcome` names."""
        return self.graded.answers.on(Ask(None, str(outcome)))

    def graph(self, which: str) -> MixedGraph:
        if which != "findings":
            return self.pag if which == "pag" else self.dmag
        if self.findings is None:
            raise InputError("This result has no findings. Call learn with confidence=True.")
        return self.findings
