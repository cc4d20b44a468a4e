"""Were the rows chosen by their outcome? Then its share among them says nothing of any risk."""

from __future__ import annotations

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.words import split, vocabulary

_FEWEST_CASES = 30
_MOST_CONTROLS = 5  # for each case


def looks_case_control(outcome: Column) -> bool:
    """By its name or its levels, or by a fixed number of controls that follow their cases."""
    known = vocabulary("trials")
    values = outcome.values[~np.isnan(outcome.values)]
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) != 2:
        return False
    texts = [outcome.name, *outcome.labels]
    if any(known["case"].any_of([*split(text), "".join(split(text))]) for text in texts):
        return True
    cases, controls = sorted(counts.tolist())
    if cases < _FEWEST_CASES or controls % cases or controls // cases > _MOST_CONTROLS:
        return False
    period = 1 + controls // cases
    is_in_blocks = np.count_nonzero(np.diff(values)) == 1
    is_in_sets = bool((values[period:] == values[:-period]).all())
    return is_in_blocks or is_in_sets or (controls > cases and cases % 50 == 0)
