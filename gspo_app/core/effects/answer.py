"""The answer to "if I change this, how much does that change?", in words."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gspo_app.core.effects.figures import (
    GRAPH,
    INSTRUMENT,
    ORDER,
    RANDOMISATION,
    Adjusted,
    Best,
    Figures,
    Span,
)
from gspo_app.core.errors import count
from gspo_app.core.graphs.adjustment import BOUNDED, IDENTIFIED, NONE, UNKNOWN

_TITLES = {
    IDENTIFIED: "Identified",
    BOUNDED: "Only a range",
    NONE: "No effect found",
    UNKNOWN: "Cannot tell",
}
_UNWARRANTED = "This rests on directions from the data alone, which are often backward."


def figure(value: float) -> str:
    """Three significant digits, or all before the point."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 2
    text = f"{value:,.{max(0, 2 - size)}f}" if -5 < size < 12 else f"{value:.2e}"
    return "−" + text[1:] if value < 0 else text


def span_text(span: Span) -> str:
    return " to ".join(map(figure, span)) if math.isfinite(span[1]) else "without bounds"


def _names(names: tuple[str, ...], most: int = 6) -> str:
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _times(times: float) -> str:
    if times < 0.95:
        return "weaker than"
    rounded = f"{times:.1f}".removesuffix(".0") if times < 3 else f"{times:.0f}"
    return {"1": "", "2": "twice "}.get(rounded, f"{rounded} times ") + "as strong as"


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Figures):
    def __repr__(self) -> str:
        return f"<Effect of {self.cause} on {self.outcome}: {self.status}>"

    @property
    def title(self) -> str:
        if (best := self.best) is None:
            return _TITLES[self.verdict] + ", but not stable" * (
                not self.stable and self.verdict != UNKNOWN
            )
        amount = f"{figure(best.estimate)} ({span_text(best.interval)})"
        return f"{amount}, resting on {best.rests_on}" + ": doubtful" * (not self.is_firm)

    @property
    def change(self) -> str:
        """The change of the cause that the figures are for."""
        fit, main = self.shown, self.main
        if fit and main and fit.chosen is not None:
            return f"{self.cause} rather than {fit.base}"
        if fit and main and main.level:
            return (
                f"{self.cause} {'always ' * fit.is_share}being {main.level} rather than {fit.base}"
            )
        if fit and fit.in_steps[0]:
            return f"one step up the scale of {self.cause}"
        return f"one unit more of {self.cause}"

    @property
    def unit(self) -> str:
        if self.main and self.main.outcome:
            return f"percentage points of {self.outcome} being {self.main.outcome}"
        return f"{'steps' if self.shown and self.shown.in_steps[1] else 'units'} of {self.outcome}"

    def _amount(self, value: str) -> str:
        if self.main and self.main.outcome:
            level = self.main.outcome
            return f"the chance of {self.outcome} being {level} by {value} percentage points"
        return f"{self.outcome} by {value}" + " steps" * bool(self.shown and self.shown.in_steps[1])

    def _figure(self, best: Best) -> list[str]:
        fit, own = best.fitted, best.fitted.interval(best.fitted.main)
        spans = f"95% interval {span_text(best.interval)}"
        if best.rests_on == GRAPH and self.is_widened:
            spans = (
                f"95% interval {span_text(own)} if this graph is right; "
                f"{span_text(best.interval)} allowing for the votes that differ"
            )
        verb = "changes" if self.is_firm or best.rests_on == GRAPH else "may change"
        claim = f"{self.change} {verb} {self._amount(figure(best.estimate))}"
        claim += f"{' on average' * bool(fit.curve)} ({spans})."
        if best.rests_on == ORDER:
            claim = f"If nothing unmeasured affects both, {claim}"
        elif best.rests_on == INSTRUMENT:
            claim = f"If the instrument is valid, {claim}"
        said = [claim if fit.base else claim[0].upper() + claim[1:]]
        if curve := fit.curve:
            low, high = (
                f"to {figure(curve.places[k])} changes it by {figure(curve.values[k])}"
                for k in (2, -3)
            )
            median = figure(curve.median)
            said.append(
                f"But the relation bends: moving {self.cause} from {median} {low}, and {high}."
            )
        elif own[0] <= 0 <= own[1]:
            said.append("The effect may be zero.")
        if len(fit.contrasts) > 1 and fit.chosen is None:
            said.append(f"This is the clearest of {len(fit.contrasts)} differences.")
        return said

    def _by_randomisation(self, best: Best) -> list[str]:
        x, needed = self.cause, self.adjustment or ()
        said = [f"No adjustment is needed, because {x} was randomised."]
        if needed:
            said = [
                f"This rests on {x} being randomised, among rows with the same {_names(needed)}."
            ]
        if extra := tuple(name for name in best.held if name not in needed):
            assert self.estimate is not None and self.interval
            plain = f"{figure(self.estimate)} ({span_text(self.interval)})"
            said.append(
                f"Holding {_names(extra)} fixed adds precision; without that it is {plain}."
            )
        if not self.paths and best.interval[0] * best.interval[1] > 0:
            said.append(
                f"It is too weak to show as an edge. If {self.outcome} was measured before {x} "
                "was set, the difference is chance."
            )
        return said

    def _by_instrument(self, best: Best) -> list[str]:
        x, z = self.cause, self.instrument
        held = f", with {_names(best.held)} held fixed" if best.held else ""
        assumed = f"{z} affects {self.outcome} only through {x}, and moves {x} in one direction"
        if not self.is_randomised:
            assumed += f", and that nothing unmeasured affects both {z} and {self.outcome}"
        return [
            f"This rests on the instrument {z}{held}.",
            f"It is the effect for those whose {x} is moved by {z}, and may differ for others.",
            f"It assumes that {assumed}. The data cannot check that.",
        ]

    def _by_order(self, own: Adjusted) -> list[str]:
        basis = "the set that you chose" if own.is_chosen else "your order"
        alike = _names(own.adjustment) if own.adjustment else "nothing"
        said = [f"This rests on {basis}: it compares rows that are alike in {alike}."]
        if own.left_out:
            said.append(
                f"Not held fixed, for being in the same band as {self.cause} or not placed: "
                f"{_names(own.left_out)}."
            )
        plain = self.fitted if self.status != IDENTIFIED else None
        if plain and own.adjustment and len(plain.contrasts) == 1:
            said.append(f"With nothing held fixed it is {figure(plain.contrasts[0].value)}.")
        if self.status == NONE and own.interval[0] * own.interval[1] > 0:
            said.append("The graph has no chain of causes for it, but it misses weak ones.")
        elif self.status == IDENTIFIED and not self.is_warranted:
            said.append(
                f"The graph calls it identified, but that{_UNWARRANTED.removeprefix('This')}"
            )
        return said

    def _fragility(self, own: Adjusted) -> list[str]:
        fragility = own.fitted.fragility
        if fragility is None or own.interval[0] <= 0 <= own.interval[1]:
            return []
        said = [
            f"A hidden cause could erase it by explaining {own.robustness:.0%} of what is left of "
            f"both {self.cause} and {self.outcome} (the robustness value)."
        ]
        if fragility.rivals and math.isfinite((rival := fragility.rivals[0]).times):
            said.append(f"One {_times(rival.times)} {rival.name} would be enough.")
        elif fragility.rivals:
            said.append("No measured variable comes near that.")
        return said

    def _by_graph(self) -> list[str]:
        if self.needs_adjustment and self.adjustment:
            said = f"This rests on the graph, and is adjusted for {_names(self.adjustment)}."
        else:
            extra = (
                f"; holding {_names(self.adjustment)} fixed adds precision"
                if self.adjustment
                else ""
            )
            said = f"This rests on the graph, by which no adjustment is needed{extra}."
        return [said]

    def _doubts(self) -> list[str]:
        """What the reader must weigh before using the figure."""
        x, y, fit, said = self.cause, self.outcome, self.shown, []
        if fit and self.rests_on == ORDER and fit.fragility and fit.extrapolates:
            why = f"what is held fixed explains {fit.fragility.foretold:.0%} of {x}"
            if fit.fragility.balance:
                share = fit.fragility.unmatched
                why = (
                    f"the groups differ much, and {share:.0%} of the rows have no like in the other"
                )
            said.append(f"Do not rely on it alone: {why}, so it rests on extrapolation.")
        if self.rests_on == ORDER and self.is_confounded:
            said.append(f"Do not rely on it: the findings show a hidden cause of {x} and {y}.")
        if fit and fit.is_weak:
            said.append(
                f"The instrument is weak (F = {fit.strength:.1f}): the interval allows for that, "
                "but the figure itself says little."
            )
        if self.dropout:
            (most, high), (least, low) = self.dropout
            said.append(
                f"{y} is missing in {high:.0%} of the rows where {x} is {most}, but in {low:.0%} "
                f"where it is {least}. Such dropout can bias the figure, even after a random draw."
            )
        return said

    def _notes(self) -> list[str]:
        said, own = [], self.adjusted
        if self.instruments and not self.instrument:
            z = self.instruments[0]
            said.append(
                f"{z} was randomised and moves {self.cause}, so it may serve as an instrument."
            )
        if self.clusters:
            name, number = self.clusters
            said.append(f"The interval counts the {number} clusters of {name}, not their rows.")
        if self.shown and self.shown.lost:
            said.append(f"It leaves out {count(self.shown.lost, 'row')} with gaps in the set.")
        if self.set_aside and self.shown:
            said.append(
                f"As in the search, {count(self.set_aside, 'row')} with far values stayed aside."
            )
        if own and not own.is_directed and not self.instrument:
            said.append(
                f"{self._association(own)} To read it as an effect, put {self.outcome} in a later "
                f"band than {self.cause}."
            )
        return said

    def _association(self, own: Adjusted) -> str:
        held = _names(own.adjustment) if own.adjustment else "nothing"
        amount = f"{figure(own.estimate)} (95% interval {span_text(own.interval)})"
        return f"With {held} held fixed, the association is {amount}."

    def _bounded(self) -> list[str]:
        assert self.bounds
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
        if self.main is None:
            by = f"with {self.instrument}" if self.instrument else "by itself"
            return [
                f"The effect of {x} on {y} cannot be estimated: too few rows show {x} varying {by}."
            ]
        why = "no set of measured variables blocks the other ways in which they are linked"
        if self.doubted:
            why = f"a hidden cause may account for the link between {x} and {_names(self.doubted)}"
        seen = f"{figure(self.main.value)} {self.unit} for {self.change}"
        return [
            f"The data cannot tell how much {x} changes {y}: {why}.",
            f"The association of {x} with {y}, which is not an effect, is {seen}.",
            f"For a figure, say what comes before {x}, or name an instrument."
            * (not self.adjusted),
        ]

    def _none(self) -> list[str]:
        x, y = self.cause, self.outcome
        if self.is_ruled_out:
            return [f"Your knowledge, or the order of time, rules out that {x} causes {y}."]
        within = " within one step of time" * bool(self.earlier_step)
        return [
            f"None of the graphs that fit has a chain of causes from {x} to {y}{within}.",
            f"For an effect that takes time, ask about {self.earlier_step}." * bool(within),
            self._association(self.remainder) if self.remainder else "",
            "A weak effect may have been missed."
            if self.verdict == NONE
            else "So an effect is not ruled out.",
            f"If {x} was randomised, say so under Order." * (not self.stable),
        ]

    def _with_votes(self, said: list[str]) -> list[str]:
        """For what is read from the graph."""
        said += [_UNWARRANTED] * (not self.is_warranted and self.status != UNKNOWN)
        if not self.votes:
            return said
        is_shaky = not self.stable and self.status != UNKNOWN
        holds = f"holds in {'only ' * is_shaky}{self.agreeing} of {self.votes} votes"
        if is_shaky:
            return [f"Do not rely on this answer: it {holds}.", *said]
        return [*said, f"This answer {holds}."]

    @property
    def paragraphs(self) -> list[str]:
        """The best figure and what speaks against it; what it rests on; how fragile it is."""
        best, own = self.best, self.adjusted
        if best is None:
            wording = {BOUNDED: self._bounded, UNKNOWN: self._unknown, NONE: self._none}
            parts = [self._with_votes(wording[self.status]()) + self._doubts()]
        elif best.rests_on == GRAPH:
            parts = [self._with_votes(self._figure(best) + self._doubts() + self._by_graph())]
        elif best.rests_on == ORDER and own:
            parts = [self._figure(best) + self._doubts(), self._by_order(own), self._fragility(own)]
        else:
            basis = (
                self._by_randomisation if best.rests_on == RANDOMISATION else self._by_instrument
            )
            parts = [self._figure(best) + self._doubts(), basis(best)]
        return [" ".join(filter(None, said)) for said in (*parts, self._notes()) if said]

    @property
    def sentence(self) -> str:
        return " ".join(self.paragraphs)
