"""The one record of an answer: its basis, its figure for one contrast, and its doubts.

`wording.py` makes sentences from it.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from gspo_app.core.effects.figure import Figure, Span
from gspo_app.core.effects.question import PEER
from gspo_app.core.graphs.adjustment import UNKNOWN
from gspo_app.core.regression.gaps import Dropout
from gspo_app.core.regression.mediation import Decomposition, Part
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.variables.variable import Variable

STABLE = 0.75  # the share of the votes from which an answer is called so

# What a figure rests on.
RANDOMISATION = "randomisation"
INSTRUMENT = "an instrument"
ORDER = "the order"
GRAPH = "the graph"
DIAGRAM = "the diagram"


# What can speak against an answer.
UNSTABLE = "the votes differ"
UNWARRANTED = "the directions are the data's own"
CONFOUNDED = "the findings show a hidden cause"
CONTRADICTED = "a repair of the diagram may change what must be held fixed"
EXTRAPOLATES = "the groups do not overlap"
WEAK = "the instrument is weak"
DROPOUT = "the outcome is missing unevenly"
UNORDERED = "the chosen set may hold effects of the cause"
FILLED = "too few rows hold the whole set"
INSEPARABLE = "a latent variable cannot be told from the others"
UNRELIABLE = "a latent variable is very unreliable"
SHARED_ERRORS = "items recur in the outcome, and their errors persist"
UNCORRECTED = "a noisy score is held fixed"
DEFINED = "a definition relates the two"
UNPROPORTIONAL = "the hazard ratio changes over time"
SPARSE = "a group has no events"
CENSORED = "the outcome ignores how long each case was followed"
UNCHECKED = "what may come before the cause determines it"
FEW_ROWS = "a group has very few rows"
UNPLACED = "the order of the cause, the mediators and the outcome is not known"
# For these, the figure moves when it is worked out another way.
PEERS = "with what may come before the cause"
MEDIATOR_PEERS = "with what may come before a mediator"
MEDIATOR_GAPS = "with the rows that lack a mediator"
FAR_ROWS = "without the rows with far values"
LOST_ROWS = "with the rows that have gaps"
NO_BLOCK = "without a block that is only presumed"
REFERENCE = "in the reference condition alone"


class Ask(NamedTuple):
    """What the user wants to know. Without a cause, it is the effect of each variable."""

    cause: str | None = None
    outcome: str | None = None
    instrument: str | None = None
    adjust: tuple[str, ...] | None = None  # in place of all that is known to come before the cause
    through: tuple[str, ...] = ()  # mediators
    by: str | None = None  # the variable whose groups are compared

    def renamed(self, names: Mapping[str, str]) -> Ask:
        def new(name: str | None) -> str | None:
            return name and names.get(name, name)

        def all_new(old: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(names.get(name, name) for name in old))

        cause, outcome, instrument = map(new, self[:3])
        adjust = self.adjust and all_new(self.adjust)
        return Ask(cause, outcome, instrument, adjust, all_new(self.through), new(self.by))

    @property
    def names(self) -> list[str]:
        names = self.cause, self.outcome, self.instrument, self.by
        return [*filter(None, names), *(self.adjust or ()), *self.through]


class Doubt(NamedTuple):
    kind: str
    names: tuple[str, ...] = ()  # the variables that it is about
    other: Figure | None = None  # what the figure is instead
    rows: int = 0
    dropout: Dropout | None = None


class Difference(NamedTuple):
    """The test of the same effect in all groups."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float


class Groups(NamedTuple):
    """The figure at each level of a variable, or at a low, a middle and a high value of it."""

    name: str
    variable: Variable
    figures: Mapping[str, Figure]
    difference: Difference | None = None  # None if it cannot be tested
    missing: tuple[str, ...] = ()  # the levels without a figure
    is_asked: bool = False  # by the user; or else they were found to differ

    @property
    def first(self) -> Figure:
        """All the figures are about its contrast."""
        return next(iter(self.figures.values()))

    @property
    def differ(self) -> bool:
        return self.difference is not None and self.difference.p_value < 0.05

    @property
    def is_complete(self) -> bool:
        """Could the test have shown any difference? A ratio that rests on a prior may hide one."""
        is_sparse = any(figure.leading.fitted.is_sparse for figure in self.figures.values())
        return self.difference is not None and not self.missing and not is_sparse


class Mediation(NamedTuple):
    """An effect in two parts: through some mediators, and by all other ways."""

    total: Figure  # the regression without the mediators, on the rows that have them
    parts: Decomposition
    mediators: Mapping[str, Variable]
    steps: Mapping[str, float]  # the change of each that its effect on the outcome is worded for
    unplaced: tuple[str, ...]  # the mediators that are not known to lie between the two
    with_peers: Part | None  # the indirect effect, allowing for its peers too
    other_levels: Mapping[str, Decomposition]  # of the cause, against the same base

    @property
    def peers(self) -> tuple[str, ...]:
        """Those that are not held fixed, although they may come before a mediator."""
        return tuple(self.total.question.omissions(PEER))


class Identification(NamedTuple):
    """What the design, or else the graph, identifies."""

    status: str = UNKNOWN
    figure: Figure | None = None  # if it is identified
    needs_adjustment: bool = False
    bounds: Span | None = None  # the least and the greatest effect among the graphs
    interval: Span | None = None  # around those, or around an effect that was not found
    remainder: Figure | None = None  # without a chain: the association, given the pair's test set
    votes: int = 0
    agreeing: int = 0
    is_warranted: bool = True  # the directions from which it was read
    doubted: tuple[str, ...] = ()  # the cause's edges to these may be confounded
    earlier_step: str | None = None  # in a series: the copy of the cause to ask about instead

    @property
    def is_stable(self) -> bool:
        return self.agreeing >= STABLE * self.votes


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    cause: str
    outcome: str
    status: str
    basis: str | None = None  # None if no effect is claimed
    figure: Figure | None = None  # the effect; or without a basis, the plain association
    doubts: tuple[Doubt, ...] = ()
    subgroups: Groups | None = None
    mediation: Mediation | None = None
    examined: tuple[str, ...] = ()  # the variables whose groups were compared

    reading: Identification = field(default_factory=Identification)
    adjusted: Figure | None = None  # with a set held fixed that the graph had no say in
    with_peers: Figure | None = None  # the same, with what may come before the cause held too
    link: Figure | None = None  # the size of their link in the findings, if it has another set
    plain: Figure | None = None  # with nothing held fixed, unless the effect is identified

    is_ruled_out: bool = False  # by knowledge or by time
    is_by_diagram: bool = False  # and not by a search
    open_path: str = ""  # of the diagram, if no set blocks them all
    definitions: tuple[str, ...] = ()  # that relate the two
    is_arithmetic: bool = False  # they are the whole relation
    follow_up: FollowUp | None = None  # if the outcome is taken as a time to an event
    is_presumed: bool = False  # the user has not said that it is one, or that cases were chosen
    is_randomised: bool = False  # the cause, or else the instrument
    instrument: str | None = None
    instruments: tuple[str, ...] = ()  # randomised variables that move the cause
    paths: tuple[tuple[str, str], ...] = ()  # the edges along which it may act
    is_ordered: bool = False  # the outcome is known to be no cause of the cause
    is_by_earlier: bool = True  # the cause is known not to change what forms the groups
    is_first: bool = False  # all else is known to come after the cause
    is_linked: bool = False  # the findings join the two, whether or not the single search does
    unsearched: tuple[str, ...] = ()  # those of the two that the graph lacks
    clusters: tuple[str, int] | None = None  # their column and their number
    latents: tuple[str, ...] = ()  # among the two, and what the figure holds fixed
    is_corrected: bool = False  # or they are plain scores

    @property
    def is_firm(self) -> bool:
        """Is there a figure, and nothing known that speaks against it?"""
        return bool(self.basis) and not self.doubts

    @property
    def is_unanswerable(self) -> bool:
        """Is there nothing to estimate, or no way to do so with rows like these?"""
        is_in_intervals = bool(self.follow_up and self.follow_up.is_in_intervals)
        return self.is_ruled_out or self.is_arithmetic or is_in_intervals

    def doubt(self, kind: str) -> Doubt | None:
        return next((doubt for doubt in self.doubts if doubt.kind == kind), None)
