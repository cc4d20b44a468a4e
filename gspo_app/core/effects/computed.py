"""Variables that cannot be held fixed, since with them a cause or an outcome is a mere formula.

Beside height, holding the body mass index fixed would hold weight fixed too.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.encoding import is_constant

_ROUNDING = 0.002  # the share of a variance that a formula may leave
_PART = 0.02  # the standardised weight from which a variable is in the formula
_MOST_GAPS, _ROWS = 0.1, 3000


def _formula(values: np.ndarray) -> np.ndarray | None:
    """The standardised weights with which the first variable follows from the rest, if it does."""
    z = standardised(values)
    gram = z @ z.T / z.shape[1]
    weights = np.linalg.pinv(gram[1:, 1:], 1e-9, hermitian=True) @ gram[1:, 0]
    return np.abs(weights) if 1 - weights @ gram[1:, 0] < _ROUNDING else None


def _parts(cases: Cases, target: int, nodes: Sequence[int]) -> dict[int, float]:
    """The nodes of which the target is a weighted sum or a product of powers, with weights."""
    own = np.array([target, *(v for v in nodes if cases.nodes[v].is_single)])
    values = cases.of_nodes(own.tolist())
    values = values[:, ~np.isnan(values[0])]
    values = values[:, :: 1 + values.shape[1] // _ROWS]
    if not cases.nodes[target].is_single or not values.size:
        return {}
    is_whole = np.isnan(values).mean(axis=1) <= _MOST_GAPS
    own, values = own[is_whole], values[is_whole]
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < 2 * len(values) + 10:
        return {}
    varies = ~is_constant(values)
    is_positive = varies & (values > 0).all(axis=1)
    for kept, shown in ((varies, values[varies]), (is_positive, np.log(values[is_positive]))):
        if kept[0] and kept.sum() > 1 and (weights := _formula(shown)) is not None:
            pairs = zip(own[kept][1:].tolist(), weights.tolist(), strict=True)
            return {v: weight for v, weight in pairs if weight > _PART}
    return {}


def computed_from(
    cases: Cases, target: int, fixed: Sequence[int], free: Collection[int]
) -> dict[int, list[int]]:
    """Those of the `free` nodes that must go for the target to vary, each with what gives it."""
    found: dict[int, list[int]] = {}
    while rest := [v for v in free if v not in found]:
        parts = _parts(cases, target, [*fixed, *rest])
        if not (suspects := [v for v in rest if v in parts]):
            break
        heaviest = max(suspects, key=parts.__getitem__)
        found[heaviest] = [target, *(v for v in parts if v != heaviest)]
    return found
