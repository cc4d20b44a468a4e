"""One search over all conditions, with a node for each (Mooij, Magliacane and Claassen 2020).

Indicators of conditions exclude each other, which would link them all. So the joint covariance is
built as if each had been drawn on its own: the variables keep their covariance within conditions,
and their regression on each node is that condition's shift from the reference.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.rules import Rules, padded
from gspo_app.core.stats.moments.matrix import Moments

_BY_CHANCE = 0.01  # that any idle condition gets a node
# No model holds exactly across a large shift. Capping its chi-square keeps a misfit of a few
# hundredths of it from passing for a further target.
_LARGEST = 250.0


def sizes_of(moments: Moments) -> np.ndarray:
    """The chi-square of each condition's shift, over the straight parts of all variables."""
    straight = moments.straight
    assert straight.shifts is not None
    ridged = straight.correlation + 1e-6 * np.eye(len(straight.correlation))
    return moments.rows * np.vecdot(straight.shifts, lu.solve(ridged, straight.shifts.T).T)


def active_conditions(moments: Moments) -> np.ndarray:
    """Those that shift one variable clearly, or all of them together."""
    from scipy.special import chdtri, fdtri

    shifts = moments.straight.shifts
    rows = moments.rows
    assert shifts is not None
    alpha = _BY_CHANCE / max(1, len(shifts))
    columns = shifts.shape[1]
    active = rows * (shifts**2).max(axis=1) > chdtri(1, alpha / columns)
    if (freedom := rows - columns) > 2:
        active |= sizes_of(moments) > columns * rows / freedom * fdtri(columns, freedom, 1 - alpha)
    return np.flatnonzero(active)


def joint_moments(moments: Moments, conditions: np.ndarray) -> Moments:
    """The variables, and then these conditions."""
    assert moments.shifts is not None
    count = len(conditions)
    sizes = sizes_of(moments)[conditions]
    shifts = moments.shifts[conditions] * np.sqrt(_LARGEST / np.maximum(sizes, _LARGEST))[:, None]
    covariance = np.block(
        [[moments.correlation + shifts.T @ shifts, shifts.T], [shifts, np.eye(count)]]
    )
    widths = np.pad(moments.widths, (0, count), constant_values=1)
    bends = None if moments.bends is None else np.pad(moments.bends, (0, count))
    joint = Moments.from_covariance(covariance, moments.rows, widths, bends)
    gaps = with_gaps_of(moments, count)
    return replace(joint, trust=gaps.trust, shared=gaps.shared)


def with_gaps_of(moments: Moments, count: int) -> Moments:
    """With `trust` and `shared` for so many further variables, which have no gaps."""
    trust = None if moments.trust is None else padded(moments.trust, count, 1.0)
    if (shared := moments.shared) is not None:
        rows_present = padded(np.diag(shared), count, moments.rows)
        shared = np.minimum.outer(rows_present, rows_present)
        shared[: moments.size, : moments.size] = moments.shared
    return replace(moments, trust=trust, shared=shared)


def joint_rules(rules: Rules, stated: np.ndarray) -> Rules:
    """Nothing causes a condition. `stated` [condition, variable] are the targets that are known."""
    count, size = stated.shape
    joint = rules.padded(count)
    joint.banned[:size, size:] = joint.precedes[size:, :size] = True
    joint.banned[size:, size:] = joint.apart[size:, size:] = ~np.eye(count, dtype=bool)
    joint.required[size:, :size] = stated
    joint.randomised[size:] = True
    return joint
