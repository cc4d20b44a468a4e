"""From the scores of the rows that were searched to one for each row of the user's table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gspo_app.core.data.column import CATEGORY
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import standardised


def _of_other_cases(scores: np.ndarray, used: np.ndarray, members: np.ndarray) -> np.ndarray:
    """A case that the search left out gets what the members that it has predict.

    `members` is [member, case]. Far values count as the furthest among the `used` cases.
    """
    known = members[:, used]
    low, high = np.nanmin(known, axis=1)[:, None], np.nanmax(known, axis=1)[:, None]
    values = (members.clip(low, high) - np.nanmean(known, axis=1)[:, None]) / (high - low)
    predictors = np.nan_to_num(values[:, used])
    products = predictors @ predictors.T
    links = predictors @ scores

    whole = np.full(members.shape[1], np.nan)
    whole[used] = scores
    others = np.flatnonzero(np.isnan(whole))
    patterns, pattern_of = np.unique(~np.isnan(values[:, others]), axis=1, return_inverse=True)
    for k, present in enumerate(patterns.T):
        if present.any():
            slopes = np.linalg.lstsq(products[present][:, present], links[present], rcond=1e-8)[0]
            rows = others[pattern_of.ravel() == k]
            whole[rows] = slopes @ values[present][:, rows]
    return whole


def table_scores(
    scores: np.ndarray, used: np.ndarray, cases: Cases, members: Sequence[str], rows: int
) -> np.ndarray:
    """`scores` are those of the `used` cases. A row with none of the members has NaN."""
    scores = standardised(scores)
    if len(used) < cases.values.shape[1]:
        chosen = cases.restricted(members)
        is_number = [variable.kind != CATEGORY for variable in chosen.variables]
        scores = _of_other_cases(scores, used, chosen.values[is_number])
    assert cases.origin is not None
    if cases.merged is not None:
        scores = np.repeat(scores, np.diff(cases.merged, append=len(cases.origin)))
    in_table = np.full(rows, np.nan)
    in_table[cases.origin] = scores
    return in_table
