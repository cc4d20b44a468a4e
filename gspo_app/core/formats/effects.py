"""Effects as a table."""

from __future__ import annotations

from collections.abc import Sequence

from gspo_app.core.effects.answer import Effect

COLUMNS = (
    "cause outcome status estimate low high least greatest association change unit adjustment "
    "votes_agreeing votes sentence"
).split()


def effect_rows(effects: Sequence[Effect]) -> list[list[object]]:
    return [
        [
            *(e.cause, e.outcome, e.status, e.estimate),
            *(e.interval or (None, None)),
            *(e.bounds or (None, None)),
            *(e.association, e.change, e.unit),
            None if e.adjustment is None else ", ".join(e.adjustment) or "(none needed)",
            *(e.agreeing, e.votes, e.sentence),
        ]
        for e in effects
    ]
