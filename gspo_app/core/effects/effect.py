"""An answer as the library gives it. docs/library.md lists the members that must stay."""

from __future__ import annotations

from dataclasses import dataclass

from gspo_app.core.effects import wording
from gspo_app.core.effects.answer import Answer, Difference
from gspo_app.core.effects.figure import Figure, Ratio, Span
from gspo_app.core.graphs.adjustment import NONE
from gspo_app.core.regression.estimate import Estimate
from gspo_app.core.regression.mediation import Part
from gspo_app.core.regression.ratios import HAZARD, ODDS


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Answer):
    def __repr__(self) -> str:
        return f"<Effect of {self.cause} on {self.outcome}: {self.status}>"

    @property
    def title(self) -> str:
        return wording.title(self)

    @property
    def paragraphs(self) -> list[str]:
        return wording.paragraphs(self)

    @property
    def sentence(self) -> str:
        return " ".join(self.paragraphs)

    @property
    def change(self) -> str:
        return wording.change(self)

    @property
    def unit(self) -> str:
        return wording.unit(self)

    @property
    def rests_on(self) -> str | None:
        return self.basis

    @property
    def fitted(self) -> Estimate | None:
        """The regression that identifies the effect. The next five members are read from it."""
        return self.reading.figure.fitted if self.reading.figure else None

    @property
    def estimate(self) -> float | None:
        if self.status == NONE:
            return 0.0
        return self.reading.figure.estimate if self.reading.figure else None

    @property
    def interval(self) -> Span | None:
        if self.reading.figure:
            return self.reading.figure.interval
        return self.reading.interval if self.status == self.reading.status else None

    @property
    def adjustment(self) -> tuple[str, ...] | None:
        return self.reading.figure.adjustment if self.reading.figure else None

    @property
    def contrasts(self) -> dict[tuple[str, str], float]:
        """By the level of the cause and that of the outcome; "" stands for a number."""
        contrasts = self.fitted.contrasts if self.fitted else ()
        return {(contrast.level, contrast.outcome): contrast.value for contrast in contrasts}

    @property
    def curve(self) -> list[tuple[float, float]]:
        """If the effect bends: values of the cause, each with the change from its median."""
        curve = self.fitted.curve if self.fitted else None
        return list(zip(curve.places.tolist(), curve.values.tolist(), strict=True)) if curve else []

    @property
    def bounds(self) -> Span | None:
        return self.reading.bounds

    @property
    def association(self) -> float | None:
        return self.plain.estimate if self.plain else None

    def _ratio(self, kind: str) -> Ratio | None:
        """Of the best founded figure. Without a basis, that is only an association."""
        figure = (
            self.figure if self.basis else self.adjusted or self.reading.remainder or self.figure
        )
        if figure is None or (figure.fitted.odds or figure.fitted).ratio != kind:
            return None
        return figure.ratio

    @property
    def hazard_ratio(self) -> Ratio | None:
        return self._ratio(HAZARD)

    @property
    def odds_ratio(self) -> Ratio | None:
        return self._ratio(ODDS)

    @property
    def total(self) -> Part | None:
        """With mediators: the sum of the next two."""
        return self.mediation and self.mediation.parts.total

    @property
    def direct(self) -> Part | None:
        return self.mediation and self.mediation.parts.direct

    @property
    def indirect(self) -> Part | None:
        return self.mediation and self.mediation.parts.indirect

    @property
    def groups(self) -> dict[str, Figure]:
        """Those that were asked about, or else any by which it clearly differs."""
        return dict(self.subgroups.figures) if self.subgroups else {}

    @property
    def difference(self) -> Difference | None:
        """The test of the same effect in all those groups."""
        return self.subgroups and self.subgroups.difference

    @property
    def votes(self) -> int:
        return self.reading.votes

    @property
    def agreeing(self) -> int:
        return self.reading.agreeing

    @property
    def stable(self) -> bool:
        return self.reading.is_stable
