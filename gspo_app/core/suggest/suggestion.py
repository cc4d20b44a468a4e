"""One line of the list of suggestions, and the fixed times among which its bands lie."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gspo_app.core.graphs.knowledge import Pair
from gspo_app.core.suggest.board import Band
from gspo_app.core.variables.event_pairs import EventPair

# These sort among the times of the waves (`waves.Moment.when`).
FIRST = (-1.0, 0.0)
BETWEEN = (0.5, 0.0)
LAST = (9.0, 0.0)


class Suggestion(NamedTuple):
    reason: str
    bands: tuple[tuple[tuple[float, float], Band], ...] = ()  # each with its time
    bans: tuple[Pair, ...] = ()
    randomised: tuple[str, ...] = ()
    latent: tuple[str, tuple[str, ...]] | None = None  # a name, and its items
    event: EventPair | None = None
    is_ticked: bool = True  # or it rests on names that the values do not bear out

    @property
    def is_order(self) -> bool:
        return self.latent is None and self.event is None


def ticked(offered: Sequence[Suggestion]) -> list[Suggestion]:
    return [suggestion for suggestion in offered if suggestion.is_ticked]
