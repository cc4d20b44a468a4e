"""Were the rows chosen by their outcome? Then its share among them says nothing of any risk."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.words import split, vocabulary

_ROUND = 50  # cases
_CONTROLS = (2, 3, 4, 5)  # for each case


def looks_case_control(outcome: Column) -> bool:
    """By its name or levels, or by a round number of cases with so many controls for each.

    The order of the rows plays no part, so that sorting them changes no answer.
    """
    known = vocabulary("trials")
    levels, counts = np.unique(outcome.values[~np.isnan(outcome.values)], return_counts=True)
    if len(levels) != 2:
        return False
    texts = [outcome.name, *outcome.labels]
    if any(known["case"].any_of([*split(text), "".join(split(text))]) for text in texts):
        return True
    cases, controls = sorted(counts.tolist())
    return bool(cases % _ROUND == 0 and controls / cases in _CONTROLS)
