"""The one record of what a number is about. `sets.py` builds it, and `estimating.py` answers it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gspo_app.core.regression.estimate import Aim
from gspo_app.core.rows.study import Role

# The scale of an answer. It can also be HAZARD or ODDS, as in `regression/ratios.py`.
UNITS = "units"
RANKS = "ranks"

# Where the set comes from that is held fixed.
BANDS = "your order"
TIME = "the order of time"
STATEMENTS = "the causes that you stated"
CHOICE = "the set that you chose"
ADJUSTMENT = "the graph"
DRAWN = "your diagram"
LINKS = "the other links"
TEST = "the test of the search"

# Why a variable is not held fixed.
LATER = "it may be an effect of the two"
PEER = "it may come before the cause, or after it"
TIED = "a definition ties it to one of the two"
REPEATING = "it only repeats other variables"
RECODING = "its levels and those of one of the two tell each other"
GATED = "one of the two decides whether it applies"
GAPPY = "it is missing in many rows"


class Omission(NamedTuple):
    name: str
    reason: str
    detail: str = ""  # if it is TIED, the definition; if it is GATED, its gate


class Within(NamedTuple):
    """The cases in which a variable lies in a range, its ends included."""

    name: str
    low: float
    high: float


class At(NamedTuple):
    """Where a number has a value. Without one, it asks how the effect changes with that number."""

    name: str
    value: float | None


@dataclass(frozen=True)
class Question:
    """Two are equal if they have the same answer, whatever their reasons."""

    cause: str
    outcome: str
    scale: str = UNITS
    contrast: Aim = field(default_factory=Aim)
    held: tuple[str, ...] = ()
    source: str = field(default=BANDS, compare=False)
    omitted: tuple[Omission, ...] = field(default=(), compare=False)
    instrument: str | None = None
    at: At | None = None
    through: tuple[str, ...] = ()  # mediators, for `Estimator.decompose`
    between: tuple[str, ...] = ()  # effects of the cause that may confound those and the outcome

    factors: tuple[Role, ...] = ()  # visits and blocks, which are held fixed too
    clusters: tuple[Role, ...] = ()  # of which the coarsest are the independent units
    filled: tuple[str, ...] = ()  # those held whose gaps cost no row
    gated: tuple[tuple[str, str], ...] = ()  # those held where they apply, each with its gate

    skipped: tuple[str, ...] = ()  # conditions whose rows are left out
    within: tuple[Within, ...] = ()
    with_outliers: bool = True

    @property
    def adjustment(self) -> tuple[str, ...]:
        """The names of all that is held fixed."""
        factors = (role.column or "step of time" for role in self.factors)
        return tuple(dict.fromkeys([*self.held, *factors]))

    def omissions(self, reason: str) -> dict[str, str]:
        """The variables that are left free for this reason, each with its detail."""
        return {name: detail for name, why, detail in self.omitted if why == reason}

    def also_holding(self, names: Iterable[str]) -> Question:
        """On the same rows."""
        held = set(self.held)
        added = tuple(name for name in names if name not in held)
        return replace(self, held=self.held + added, filled=self.filled + added)

    def restricted(self, within: Within) -> Question:
        return replace(self, within=(*self.within, within))

    def without(self, names: Iterable[str]) -> Question:
        """With these left free, be they variables or factors."""
        free = set(names)
        return replace(
            self,
            held=tuple(name for name in self.held if name not in free),
            factors=tuple(role for role in self.factors if role.column not in free),
        )
