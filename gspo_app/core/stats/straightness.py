"""Is the data straight enough for the linear model?

Regress each number on all other variables, and see whether a curve of one of them explains what
is left. If none does, the data is straight. But skewed noise bends a regression that runs against
the causes, even in a linear model. So before we call the data bent, we look for an order of the
variables in which each is straight in the earlier ones.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.curves import standardised
from gspo_app.core.stats.encoding import expand, is_constant
from gspo_app.core.stats.missing import fill_gaps

_ROWS = 3000  # that are looked at: enough to show a bend of 1% of the variance
_MOST_ORDERED = 200  # columns; the search for an order takes their cube
_SKEWED = 1.0
_SKEWED_BEND = 0.08  # of the variance: so much a hidden cause with skewed noise can bend
_TERMS = 3


def _bends_of(z: np.ndarray, present: np.ndarray | None) -> np.ndarray:
    """For each row of z: curves that are uncorrelated with it and with each other, of length 1."""
    squashed = z / np.sqrt(1 + z * z)
    basis = np.empty((len(z), 2 + _TERMS, z.shape[1]))
    basis[:, 0], basis[:, 1], basis[:, 2] = 1.0, z, squashed
    for k in range(3, 2 + _TERMS):
        np.multiply(basis[:, k - 1], squashed, out=basis[:, k])
    if present is not None:
        basis *= present[:, None]
    gram = basis @ basis.transpose(0, 2, 1) + 1e-7 * z.shape[1] * np.eye(2 + _TERMS)
    return np.linalg.inv(np.linalg.cholesky(gram))[:, 2:] @ basis


def _times(curves: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """[number, curve, row], in one product."""
    return (curves.reshape(-1, rows.shape[1]) @ rows.T).reshape(len(curves), _TERMS, len(rows))


class _Regressions:
    """Of each column on all others that are still in. Misfits are chi-square statistics."""

    def __init__(self, z: np.ndarray, links: np.ndarray, numbers: np.ndarray) -> None:
        self.z, self.numbers = z, numbers
        size, rows = z.shape
        self.correlation = z @ z.T / rows
        ridge = 1e-8 if rows > 3 * size else size / rows
        self.precision = np.linalg.inv(self.correlation + ridge * np.eye(size))
        self._links = links  # [number, curve, column]
        self.left = np.ones(len(numbers), dtype=bool)

    def bends(self) -> np.ndarray:
        """[u, v]: how much a curve of the number u explains of the residual of the number v."""
        weights = self.precision[:, self.numbers]
        spreads = np.maximum((weights * (self.correlation @ weights)).sum(axis=0), 1e-12)
        misfits = (_times(self._links, weights.T) ** 2).sum(axis=1) / spreads
        np.fill_diagonal(misfits, 0.0)
        return misfits * np.outer(self.left, self.left)

    def residual(self, v: int) -> np.ndarray:
        return standardised(self.precision[self.numbers[v]] @ self.z)

    def unevenness(self, v: int) -> float:
        """How much the size of v's residual depends on another number.

        Seen from its effect, the cause in a U-shaped relation is flat, but uneven.
        """
        residual = self.residual(v)
        links = self.z[self.numbers] @ standardised(np.abs(residual - np.median(residual)))
        links[v] = 0.0
        return float((links[self.left] ** 2).max()) / len(residual)

    def take_out(self, v: int) -> None:
        pivot = self.precision[self.numbers[v]].copy()
        self.precision -= np.outer(pivot, pivot) / pivot[self.numbers[v]]
        self.left[v] = False


def _has_straight_order(fits: _Regressions, bar: float, monitor: Monitor) -> bool:
    """Take out the straightest variable, as the last of the order, until none is left."""
    most, worst, skews = max(bar, _SKEWED_BEND * fits.z.shape[1]), 0.0, []
    while fits.left.sum() > 1:
        monitor.check()
        bends = np.where(fits.left, fits.bends().max(axis=0), np.inf)
        best, least = -1, most
        for v in np.argsort(bends).tolist():
            if bends[v] < least and (misfit := max(bends[v], fits.unevenness(v))) < least:
                best, least = v, misfit
        if best < 0:
            return False
        worst = max(worst, least)
        skews.append(abs((fits.residual(best) ** 3).mean()))
        fits.take_out(best)
    return worst < bar or np.median(skews) > _SKEWED


def find_bends(
    values: np.ndarray, categories: Sequence[bool], discrete: np.ndarray, monitor: Monitor
) -> list[tuple[int, int]]:
    """Pairs of variables whose relation is not straight, the clearest first. None if all are."""
    step = math.ceil(values.shape[1] / max(_ROWS, 4 * len(values)))
    values = np.ascontiguousarray(values[:, ::step])
    used = np.flatnonzero(~is_constant(values)) if step > 1 else np.arange(len(values))
    if len(used) < 2 or discrete[used].all():
        return []
    matrix, widths = expand(values[used], [categories[v] for v in used.tolist()], False, monitor)
    owners, z, present = np.repeat(used, widths), standardised(matrix), ~np.isnan(matrix)
    numbers = np.flatnonzero(~discrete[owners])
    if not (complete := present.all()):
        z = fill_gaps(z, monitor)
    curves = _bends_of(z[numbers], None if complete else present[numbers])
    links = _times(curves, z)
    fits = _Regressions(z, links, numbers)
    misfits = np.zeros((len(numbers), len(values)))
    misfits[:, owners[numbers]] = fits.bends()
    bar = 3 * math.log(z.shape[1]) + 4 * math.log(len(values))
    if misfits.max() > bar and len(z) <= _MOST_ORDERED and _has_straight_order(fits, bar, monitor):
        misfits[:] = 0.0
    # The chance of a level always bends. It counts only if a curve shows more than a line does.
    for v in used[discrete[used]].tolist():
        bend = (links[:, :, owners == v] ** 2).sum(axis=1).max(axis=1)
        line = z.shape[1] * (fits.correlation[numbers][:, owners == v] ** 2).max(axis=1)
        misfits[:, v] = bend * (bend > line)
    clearest = np.argsort(-misfits, axis=None)[: int((misfits > bar).sum())]
    pairs = zip(*np.unravel_index(clearest, misfits.shape), strict=True)
    ends = ((int(owners[numbers[u]]), int(v)) for u, v in pairs)
    return list(dict.fromkeys((min(pair), max(pair)) for pair in ends))
