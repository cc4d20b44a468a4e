"""The one record of an answer: its basis, its figure for one contrast, and its doubts.

`wording.py` makes sentences from it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gspo_app.core.graphs.adjustment import UNKNOWN
from gspo_app.core.regression.estimate import Contrast, Estimate
from gspo_app.core.regression.gaps import Dropout
from gspo_app.core.regression.ratios import e_value
from gspo_app.core.variables.follow_up import FollowUp

STABLE = 0.75  # the share of the votes from which an answer is called so
_MOST_OTHER_LEVELS = 4
Span = tuple[float, float]

# What a figure rests on.
RANDOMISATION = "randomisation"
INSTRUMENT = "an instrument"
ORDER = "the order"
GRAPH = "the graph"

# Where the set comes from that is held fixed by the order.
BANDS = "your order"
TIME = "the order of time"
STATEMENTS = "the causes that you stated"
CHOICE = "the set that you chose"

# What can speak against an answer.
UNSTABLE = "the votes differ"
UNWARRANTED = "the directions are the data's own"
CONFOUNDED = "the findings show a hidden cause"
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
# For these, the figure moves when it is worked out another way.
PEERS = "with what may come before the cause"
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

    def renamed(self, names: Mapping[str, str]) -> Ask:
        cause, outcome, instrument = (name and names.get(name, name) for name in self[:3])
        adjust = self.adjust and tuple(dict.fromkeys(names.get(name, name) for name in self.adjust))
        return Ask(cause, outcome, instrument, adjust)


def exponential(value: float) -> float:
    return math.exp(value) if value < 700 else math.inf


class Ratio(NamedTuple):
    estimate: float
    interval: Span
    error: float  # of its logarithm
    e_value: float  # for a level of the cause, or for one standard deviation
    e_value_of_interval: float  # of the end that is nearest to 1


@dataclass(frozen=True, eq=False)
class Figure:
    """One regression. All those of an answer are about the same contrast."""

    fitted: Estimate
    adjustment: tuple[str, ...]
    widened: Span | None = None  # the interval, allowing for the votes that differ
    by_odds: bool = False  # the rows were chosen by their outcome, so the odds ratio leads

    @property
    def leading(self) -> Figure:
        """The one that is put in words."""
        if self.by_odds and self.fitted.odds:
            return Figure(self.fitted.odds, self.adjustment)
        return self

    @property
    def contrast(self) -> Contrast:
        return self.fitted.contrasts[self.fitted.main]

    @property
    def other_levels(self) -> list[Figure]:
        """The same regression for each other level of the cause, if those are few."""
        fitted = self.fitted
        others = [
            replace(self, fitted=replace(fitted, main=k), widened=None)
            for k, contrast in enumerate(fitted.contrasts)
            if k != fitted.main and contrast.outcome == self.contrast.outcome
        ]
        return others if len(others) <= _MOST_OTHER_LEVELS else []

    @property
    def estimate(self) -> float:
        return self.contrast.value

    @property
    def interval(self) -> Span:
        return self.widened or self.fitted.interval(self.fitted.main)

    @property
    def holds_zero(self) -> bool:
        """Does the regression's own interval?"""
        if rejected := self.fitted.rejected:
            return not rejected[0] < 0 < rejected[1]
        low, high = self.leading.fitted.interval(self.fitted.main)
        return low <= 0 <= high

    @property
    def ratio(self) -> Ratio | None:
        """Its hazard ratio or its odds ratio, if it has either."""
        if self.fitted.odds:
            return Figure(self.fitted.odds, (), by_odds=self.by_odds).ratio
        if (kind := self.fitted.ratio) is None:
            return None
        low, high = self.interval
        nearest = min(max(0.0, low), high)
        share = 0.0 if self.by_odds else self.fitted.share  # among all, cases are rare
        e_values = (e_value(v * self.fitted.spread, kind, share) for v in (self.estimate, nearest))
        interval = exponential(low), exponential(high)
        return Ratio(exponential(self.estimate), interval, self.contrast.error, *e_values)

    @property
    def robustness(self) -> float:
        return self.fitted.fragility.robustness if self.fitted.fragility else 0.0


class Doubt(NamedTuple):
    kind: str
    names: tuple[str, ...] = ()  # the variables that it is about
    other: Figure | None = None  # what the figure is instead
    rows: int = 0
    dropout: Dropout | None = None


class Subgroups(NamedTuple):
    """The figure within each group of a variable by which the effect clearly differs."""

    name: str
    figures: Mapping[str, Figure]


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


class Held(NamedTuple):
    """How the set of the adjusted figure came about."""

    source: str = BANDS
    is_directed: bool = True  # the outcome is known to be no cause of the cause
    peers: tuple[str, ...] = ()  # not held fixed, for they may come after the cause
    with_peers: Figure | None = None
    computed: Mapping[str, str] = {}  # not held fixed, each with what ties it to the pair
    gated: Mapping[str, str] = {}  # each with the question that decides whether it is asked


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    cause: str
    outcome: str
    status: str
    basis: str | None = None  # None if no effect is claimed
    figure: Figure | None = None  # the effect; or without a basis, the plain association
    doubts: tuple[Doubt, ...] = ()
    subgroups: Subgroups | None = None
    examined: tuple[str, ...] = ()  # the variables whose groups were compared

    reading: Identification = field(default_factory=Identification)
    adjusted: Figure | None = None  # with a set held fixed that the graph had no say in
    held: Held = field(default_factory=Held)
    plain: Figure | None = None  # with nothing held fixed, unless the effect is identified

    is_ruled_out: bool = False  # by knowledge or by time
    definitions: tuple[str, ...] = ()  # that relate the two
    is_arithmetic: bool = False  # they are the whole relation
    follow_up: FollowUp | None = None  # if the outcome is taken as a time to an event
    is_presumed: bool = False  # the user has not said that it is one, or that cases were chosen
    is_randomised: bool = False  # the cause, or else the instrument
    instrument: str | None = None
    instruments: tuple[str, ...] = ()  # randomised variables that move the cause
    paths: tuple[tuple[str, str], ...] = ()  # the edges along which it may act
    is_ordered: bool = False  # the outcome is known to be no cause of the cause
    is_first: bool = False  # all else is known to come after the cause
    is_linked: bool = False  # the findings join the two, whether or not the single search does
    unsearched: tuple[str, ...] = ()  # those of the two that the graph lacks
    clusters: tuple[str, int] | None = None  # their column and their number
    skipped: tuple[str, ...] = ()  # conditions that act on the outcome, or on the way to it
    latents: tuple[str, ...] = ()  # among the two, and what the figure holds fixed
    is_corrected: bool = False  # or they are plain scores

    @property
    def is_firm(self) -> bool:
        """Is there a figure, and nothing known that speaks against it?"""
        return bool(self.basis) and not self.doubts

    def doubt(self, kind: str) -> Doubt | None:
        return next((doubt for doubt in self.doubts if doubt.kind == kind), None)
