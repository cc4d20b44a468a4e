"""The answer to "if I change this, how much does that change?", and its wording."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gspo_app.core.effects.estimates import Contrast, Estimate
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN

STABLE = 0.75  # the share of the votes from which an answer is called so
TITLES = {
    IDENTIFIED: "Identified",
    BOUNDED: "Only a range",
    NONE: "No effect found",
    UNKNOWN: "Cannot tell",
}
Span = tuple[float, float]


def figure(value: float) -> str:
    """Three significant digits, or all before the point."""
    size = math.floor(math.log10(abs(value))) if value else 2
    text = f"{value:,.{max(0, 2 - size)}f}" if -5 < size < 12 else f"{value:.2e}"
    return "−" + text[1:] if value < 0 else text


def span_text(span: Span) -> str:
    return " to ".join(map(figure, span))


def _names(names: tuple[str, ...]) -> str:
    shown = [*names[:6], *[f"{len(names) - 6} more"] * (len(names) > 6)]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


@dataclass(frozen=True, eq=False, repr=False)
class Effect:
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
    is_randomised: bool = False
    needs_adjustment: bool = False
    is_widened: bool = False  # by the votes
    doubted: tuple[str, ...] = ()  # the cause's edges to these may be confounded
    is_ruled_out: bool = False  # by knowledge or by time
    paths: tuple[tuple[str, str], ...] = ()  # the edges along which it may act

    def __repr__(self) -> str:
        return f"<Effect of {self.cause} on {self.outcome}: {self.status}>"

    @property
    def share(self) -> float:
        return self.agreeing / self.votes if self.votes else 1.0

    @property
    def stable(self) -> bool:
        return self.share >= STABLE

    @property
    def main(self) -> Contrast | None:
        return self.fitted.contrasts[self.fitted.main] if self.fitted else None

    @property
    def association(self) -> float | None:
        """With nothing held fixed. It stands in where there is no estimate."""
        return self.main.value if self.main and self.status != IDENTIFIED else None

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
    def title(self) -> str:
        return TITLES[self.status] + ", but not stable" * (
            not self.stable and self.status != UNKNOWN
        )

    @property
    def change(self) -> str:
        """The change of the cause that the figures are for."""
        if self.fitted and self.main and self.main.level:
            return f"{self.cause} being {self.main.level} rather than {self.fitted.base}"
        return f"one unit more of {self.cause}"

    @property
    def unit(self) -> str:
        if self.main and self.main.outcome:
            return f"percentage points of {self.outcome} being {self.main.outcome}"
        return f"units of {self.outcome}"

    def _amount(self, value: str) -> str:
        if self.main and self.main.outcome:
            return (
                f"the chance of {self.outcome} being {self.main.outcome} by {value} percentage "
                "points"
            )
        return f"{self.outcome} by {value}"

    def _identified(self) -> list[str]:
        assert self.fitted and self.interval and self.estimate is not None
        change = self.change[0].upper() + self.change[1:] if not self.fitted.base else self.change
        own = self.fitted.interval(self.fitted.main)
        spans = f"95% interval {span_text(self.interval)}"
        if self.is_widened:
            spans = (
                f"95% interval {span_text(own)} if this graph is right; {span_text(self.interval)} "
                "allowing for the votes that differ"
            )
        said = [
            f"{change} changes {self._amount(figure(self.estimate))}"
            f"{' on average' * bool(self.fitted.curve)} ({spans})."
        ]
        if curve := self.fitted.curve:
            low, high = (
                f"to {figure(curve.places[k])} changes it by {figure(curve.values[k])}"
                for k in (2, -3)
            )
            said.append(
                f"But the relation bends: moving {self.cause} from {figure(curve.median)} {low}, "
                f"and {high}."
            )
        elif own[0] <= 0 <= own[1]:
            said.append("The effect may be zero.")
        if len(self.fitted.contrasts) > 1:
            said.append(f"This is the clearest of {len(self.fitted.contrasts)} differences.")
        if self.is_randomised and not self.paths and own[0] * own[1] > 0:
            said.append(
                f"It is too weak to show as an edge. If {self.outcome} was measured before "
                f"{self.cause} was set, the difference is chance."
            )
        if self.is_randomised:
            return [*said, f"No adjustment is needed, because {self.cause} was randomised."]
        if self.needs_adjustment and self.adjustment:
            return [*said, f"It is adjusted for {_names(self.adjustment)}."]
        extra = (
            f"; holding {_names(self.adjustment)} fixed adds precision" if self.adjustment else ""
        )
        return [*said, f"No adjustment is needed{extra}."]

    def _bounded(self) -> list[str]:
        assert self.bounds and self.interval
        zero = (
            "Zero is in that range"
            if self.bounds[0] <= 0 <= self.bounds[1]
            else "Zero is not in it"
        )
        return [
            f"Graphs that fit equally well disagree: {self.change} changes "
            f"{self._amount(span_text(self.bounds))}. {zero}.",
            f"In some of them a hidden cause may share the link between {self.cause} and "
            f"{_names(self.doubted)}, and then the effect can lie outside.",
            f"Knowing what comes before {self.cause} would narrow it.",
        ]

    def _unknown(self) -> list[str]:
        x, y = self.cause, self.outcome
        why = "no set of measured variables blocks the other ways in which they are linked"
        fix = f"Measuring what they have in common, or randomising {x}, would settle it."
        if self.doubted:
            near = _names(self.doubted)
            why = f"a hidden cause may account for all of the link between {x} and {near}"
            fix = (
                f"Randomising {x} would settle it, or a variable that is known to come before {x} "
                f"and acts on {near} only through it."
            )
        if self.main is None:
            return [
                f"The effect of {x} on {y} cannot be estimated: too few rows show {x} varying by "
                "itself."
            ]
        seen = f"{figure(self.main.value)} {self.unit} for {self.change}"
        return [
            f"The data cannot tell how much {x} changes {y}: {why}.",
            f"The association of {x} with {y}, which is not an effect, is {seen}.",
            fix,
        ]

    def _none(self) -> list[str]:
        if self.is_ruled_out:
            return [
                f"Your knowledge, or the order of time, rules out that {self.cause} causes "
                f"{self.outcome}."
            ]
        return [
            f"None of the graphs that fit has a chain of causes from {self.cause} to "
            f"{self.outcome}.",
            "A weak effect may have been missed.",
            *[f"If {self.cause} was randomised, say so under Order."] * (not self.stable),
        ]

    @property
    def sentence(self) -> str:
        wording = {
            IDENTIFIED: self._identified,
            BOUNDED: self._bounded,
            UNKNOWN: self._unknown,
            NONE: self._none,
        }
        said = wording[self.status]()
        if self.is_randomised or self.is_ruled_out or not self.votes:
            return " ".join(said)
        is_shaky = not self.stable and self.status != UNKNOWN
        holds = f"holds in {'only ' * is_shaky}{self.agreeing} of {self.votes} votes"
        if is_shaky:
            return " ".join([f"Do not rely on this answer: it {holds}.", *said])
        return " ".join([*said, f"This answer {holds}."])
