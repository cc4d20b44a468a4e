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
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.encoding import expand, is_constant
from gspo_app.core.stats.moments.missing import expected_values

_ROWS = 2500  # that are looked at: enough to show a bend of under 2% of the variance
_MOST_ORDERED = 200  # columns; the search for an order takes their cube
_SKEWED = 1.0
_SKEWED_BEND = 0.08  # of the variance: so much a hidden cause with skewed noise can bend
_TERMS = 3


def _links_of(z: np.ndarray, numbers: np.ndarray, present: np.ndarray | None) -> np.ndarray:
    """[number, curve, column]: the products of z with curves of length 1.

    A number's curves are uncorrelated with it and with each other. Single precision will do.
    """
    basis = np.empty((2 + _TERMS, len(numbers), z.shape[1]), dtype=np.float32)
    z = z.astype(np.float32)
    ones, line, squashed, square, cube = basis
    ones[:], line[:] = 1.0, z[numbers]
    np.multiply(line, line, out=square)
    square += 1
    np.divide(line, np.sqrt(square, out=square), out=squashed)
    np.multiply(squashed, squashed, out=square)
    np.multiply(square, squashed, out=cube)
    if present is not None:
        basis *= present[numbers]
    gram = np.vecdot(basis[:, None], basis).T + 1e-5 * z.shape[1] * np.eye(len(basis))
    products = (basis.reshape(-1, z.shape[1]) @ z.T).reshape(len(basis), len(numbers), len(z))
    return np.linalg.inv(np.linalg.cholesky(gram))[:, 2:] @ products.transpose(1, 0, 2)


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
    used = np.arange(len(values))
    if step > 1 and (constant := is_constant(values)).any():
        used, values = used[~constant], values[~constant]
    if len(used) < 2 or discrete[used].all():
        return []
    matrix, widths = expand(values, [categories[v] for v in used.tolist()], False, monitor)
    owners, z, present = np.repeat(used, widths), standardised(matrix), ~np.isnan(matrix)
    numbers = np.flatnonzero(~discrete[owners])
    if not (complete := present.all()):
        z = expected_values(z, monitor, steps=8)[0]
    links = _links_of(z, numbers, None if complete else present)
    fits = _Regressions(z, links, numbers)
    misfits = np.zeros((len(numbers), len(discrete)))
    misfits[:, owners[numbers]] = fits.bends()
    bar = 3 * math.log(z.shape[1]) + 4 * math.log(len(values))
    if misfits.max() <= bar and not discrete.any():
        return []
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
