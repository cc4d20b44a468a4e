"""All that is known of one effect. `answer.py` puts it into words."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from gspo_app.core.effects.estimates import Contrast, Estimate
from gspo_app.core.effects.trials import Dropout
from gspo_app.core.graphs.adjustment import IDENTIFIED, NONE, UNKNOWN

STABLE = 0.75  # the share of the votes from which an answer is called so
RANDOMISATION, INSTRUMENT, ORDER, GRAPH = "randomisation", "an instrument", "the order", "the graph"
Span = tuple[float, float]


class Ask(NamedTuple):
    """What the user wants to know. Without a cause, it is the effect of each variable."""

    cause: str | None = None
    outcome: str | None = None
    instrument: str | None = None
    adjust: tuple[str, ...] | None = None  # in place of all that is known to come before the cause


@dataclass(frozen=True, eq=False)
class Adjusted:
    """A regression with a set held fixed that the graph had no say in."""

    fitted: Estimate
    adjustment: tuple[str, ...]
    left_out: tuple[str, ...] = ()  # not held fixed, for they may come after the cause
    is_chosen: bool = False  # by the user
    is_directed: bool = True  # the outcome is known to be no cause of the cause

    @property
    def estimate(self) -> float:
        return self.fitted.contrasts[self.fitted.main].value

    @property
    def interval(self) -> Span:
        return self.fitted.interval(self.fitted.main)

    @property
    def robustness(self) -> float:
        return self.fitted.fragility.robustness if self.fitted.fragility else 0.0


class Best(NamedTuple):
    """The figure to lead with."""

    rests_on: str
    fitted: Estimate
    estimate: float
    interval: Span
    held: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Figures:
    cause: str
    outcome: str
    status: str
    estimate: float | None = None
    interval: Span | None = None
    adjustment: tuple[str, ...] | None = None  # None if no set is known to work
    bounds: Span | None = None  # the least and the greatest effect among the graphs
    votes: int = 0
    agreeing: int = 0
    fitted: Estimate | None = None  # the effect if it is identified, or else the plain association
    adjusted: Adjusted | None = None
    remainder: Adjusted | None = (
        None  # of `none`: the association, given the set of the pair's test
    )
    instrument: str | None = None
    instruments: tuple[str, ...] = ()  # randomised variables that move the cause
    is_randomised: bool = False  # the cause, or else the instrument
    needs_adjustment: bool = False
    is_widened: bool = False  # by the votes
    is_warranted: bool = True  # the directions from which the status was read
    is_confounded: bool = False  # the findings show a hidden common cause of the two
    doubted: tuple[str, ...] = ()  # the cause's edges to these may be confounded
    is_ruled_out: bool = False  # by knowledge or by time
    paths: tuple[tuple[str, str], ...] = ()  # the edges along which it may act
    earlier_step: str | None = None  # in a series: the copy of the cause to ask about instead
    clusters: tuple[str, int] | None = None  # their column and their number
    dropout: Dropout | None = None
    set_aside: int = 0  # rows, as in the search

    def identified(self, fit: Estimate, held: tuple[str, ...]) -> Self:
        value, span = fit.contrasts[fit.main].value, fit.interval(fit.main)
        return replace(
            self, status=IDENTIFIED, estimate=value, interval=span, adjustment=held, fitted=fit
        )

    @property
    def share(self) -> float:
        return self.agreeing / self.votes if self.votes else 1.0

    @property
    def stable(self) -> bool:
        return self.share >= STABLE

    @property
    def verdict(self) -> str:
        """The status to show: `none` is not called so while the two stay clearly associated."""
        own = self.adjusted or self.remainder
        is_open = own and own.interval[0] * own.interval[1] > 0
        return UNKNOWN if self.status == NONE and is_open else self.status

    @property
    def best(self) -> Best | None:
        own, basis = self.adjusted, RANDOMISATION if self.is_randomised else None
        if own and own.is_directed and not self.instrument:
            return Best(basis or ORDER, own.fitted, own.estimate, own.interval, own.adjustment)
        if self.status != IDENTIFIED:
            return None
        assert self.fitted and self.estimate is not None and self.interval
        basis = INSTRUMENT if self.instrument else basis or GRAPH
        return Best(basis, self.fitted, self.estimate, self.interval, self.adjustment or ())

    @property
    def rests_on(self) -> str | None:
        return self.best.rests_on if self.best else None

    @property
    def shown(self) -> Estimate | None:
        """The fit whose contrast and units the sentence speaks of."""
        return self.best.fitted if self.best else self.fitted

    @property
    def main(self) -> Contrast | None:
        return self.shown.contrasts[self.shown.main] if self.shown else None

    @property
    def association(self) -> float | None:
        """With nothing held fixed. It stands in where there is no estimate."""
        own = self.fitted if self.status != IDENTIFIED else None
        return own.contrasts[own.main].value if own else None

    @property
    def contrasts(self) -> dict[tuple[str, str], float]:
        """By the level of the cause and that of the outcome; "" stands for a number."""
        own = self.fitted.contrasts if self.fitted and self.status == IDENTIFIED else ()
        return {(c.level, c.outcome): c.value for c in own}

    @property
    def curve(self) -> list[tuple[float, float]]:
        """If the effect bends: values of the cause, each with the change from its median."""
        curve = self.fitted.curve if self.fitted and self.status == IDENTIFIED else None
        return list(zip(curve.places.tolist(), curve.values.tolist(), strict=True)) if curve else []

    @property
    def is_firm(self) -> bool:
        """Is there a best figure, and nothing known that speaks against it?"""
        best = self.best
        if best is None or self.dropout:
            return False
        if best.rests_on == GRAPH:
            return self.stable and self.is_warranted
        if best.rests_on == INSTRUMENT:
            return not best.fitted.is_weak
        return best.rests_on != ORDER or not (best.fitted.extrapolates or self.is_confounded)
