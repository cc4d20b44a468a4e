"""Which relations bend?

Regress each number on all other variables, and see whether a curve of one of them explains what
is left. One true curve shows in many such regressions, and skewed noise bends every regression that
runs against the causes. So the variables are taken out one by one, as from the end of a causal
order. One that is straight in the others goes first, and takes its false bends with it. Only if
there is none does the clearest bend count.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.encoding import expand, is_constant
from gspo_app.core.stats.moments.missing import expected_values

_ROUGH_STEPS = 8  # of EM
_MOST_TAKEN_OUT = 200  # variables; then all bends that are left count
_MOST_TRIED = 10  # for each place in the order
_TERMS = 3
_SKEWED = 0.7  # the median skewness of the residuals
_SKEWED_BEND = 0.08  # of the variance: so much a hidden cause with skewed noise can bend


class _Bend(NamedTuple):
    misfit: float  # a chi-square statistic
    source: int  # this and the target are columns
    target: int


def _curves_of(lines: np.ndarray, present: np.ndarray | None) -> np.ndarray:
    """[number, curve, row], each of length 1.

    A number's curves are uncorrelated with it and with each other. Single precision will do.
    """
    basis = np.empty((2 + _TERMS, *lines.shape), dtype=np.float32)
    ones, line, squashed, square, cube = basis
    ones[:] = 1.0
    line[:] = lines
    np.multiply(line, line, out=square)
    square += 1
    np.divide(line, np.sqrt(square, out=square), out=squashed)
    np.multiply(squashed, squashed, out=square)
    np.multiply(square, squashed, out=cube)
    if present is not None:
        basis *= present
    gram = np.vecdot(basis[:, None], basis).T + 1e-5 * lines.shape[1] * np.eye(len(basis))
    whiten = lu.inverse(np.linalg.cholesky(gram))[:, 2:]
    return whiten.astype(np.float32) @ basis.transpose(1, 0, 2)


def _ridge_for(size: int, rows: int) -> float:
    return 1e-8 if rows > 3 * size else size / rows


def excess_kurtosis(values: np.ndarray, chosen: np.ndarray) -> float:
    """The mean for the residuals of the `chosen` numbers, each given all the others."""
    z = np.nan_to_num(standardised(values))
    size, rows = z.shape
    precision = lu.inverse(z @ z.T / rows + _ridge_for(size, rows) * np.eye(size))
    residuals = precision[chosen] @ z
    residuals[np.isnan(values[chosen])] = np.nan
    return float(np.nanmean(standardised(residuals) ** 4)) - 3


class _Regressions:
    """The regression of each number on all columns that have not been taken out."""

    def __init__(self, z: np.ndarray, numbers: np.ndarray, present: np.ndarray | None) -> None:
        self.z = z
        self.numbers = numbers
        size, rows = z.shape
        self.correlation = z @ z.T / rows
        self._ridge = _ridge_for(size, rows)
        self._precision = lu.inverse(self.correlation + self._ridge * np.eye(size))
        self._lines = z[numbers].astype(np.float32)
        self._curves = _curves_of(self._lines, None if present is None else present[numbers])
        self.links = self._curves.reshape(-1, rows) @ z.T.astype(np.float32)  # [curve, column]
        # The same with the residuals.
        self._residual_links = self.links @ self._precision[:, numbers]
        self.left: np.ndarray = np.ones(len(numbers), dtype=bool)

    def among_suspects(self, threshold: float) -> _Regressions:
        """A copy to take variables out of. In a wide table, only those in a bend are looked at."""
        regressions = copy.copy(self)
        regressions._precision = self._precision.copy()
        regressions._residual_links = self._residual_links.copy()
        regressions.left = self.left.copy()
        if len(self.numbers) > _MOST_TAKEN_OUT:
            is_bent = self.misfits() > threshold
            regressions.left &= (is_bent | is_bent.T).any(axis=0)
        return regressions

    def skewness(self) -> float:
        """The median absolute skewness of the residuals."""
        residuals = standardised(self._precision[self.numbers] @ self.z)
        return float(np.median(np.abs(np.vecdot(residuals**2, residuals)))) / self.z.shape[1]

    def misfits(self) -> np.ndarray:
        """[u, v]: how much a curve of the number u explains of the residual of the number v."""
        weights = self._precision[self.numbers]
        size = len(self.numbers)
        diagonal = weights[np.arange(size), self.numbers]
        variances = diagonal - self._ridge * np.vecdot(weights, weights)
        explained = (self._residual_links**2).reshape(size, _TERMS, size).sum(axis=1)
        misfits = explained / variances.clip(1e-12)
        np.fill_diagonal(misfits, 0.0)
        return misfits * np.outer(self.left, self.left)

    def residual(self, v: int) -> np.ndarray:
        return standardised(self._precision[self.numbers[v]] @ self.z)

    def unevenness(self, v: int) -> float:
        """How much v's residual depends on another number in a way that no curve of that shows.

        Seen from its effect, the cause in a U-shaped relation is flat. But the effect tells the
        size of the cause's residual, and its sign too once the side of the U is known.
        """
        residual = self.residual(v)
        lines = self._lines
        fitted = self.z[self.numbers[v]] - residual * (residual @ lines[v] / len(residual))
        side = np.sign(fitted)
        median = np.partition(residual, len(residual) // 2)[len(residual) // 2]
        deviations = standardised(np.abs(residual - median))
        links = np.array([deviations, residual * side], dtype=np.float32) @ lines.T
        links[:, v] = 0.0
        return float((links[:, self.left] ** 2).max()) / len(residual)

    def bends_of(
        self, target: int, residual: np.ndarray, suspects: np.ndarray, threshold: float
    ) -> Iterator[_Bend]:
        """The suspects whose curves explain `residual`, each beyond what the clearer ones have."""
        curves = self._curves[suspects]
        for _ in suspects:
            weights = curves @ residual.astype(np.float32)
            misfits = np.vecdot(weights, weights)
            clearest = int(misfits.argmax())
            if misfits[clearest] <= threshold:
                return
            yield _Bend(float(misfits[clearest]), int(self.numbers[suspects[clearest]]), target)
            residual = residual - weights[clearest] @ curves[clearest]

    def take_out(self, v: int) -> None:
        pivot = self._precision[self.numbers[v]].copy()
        shares = pivot / pivot[self.numbers[v]]
        self._precision -= np.outer(pivot, shares)
        self._residual_links -= np.outer(self._residual_links[:, v], shares[self.numbers])
        self.left[v] = False


def _straightest(fits: _Regressions, misfits: np.ndarray, threshold: float) -> int | None:
    """The number that is nearest to straight and even in the others, if any is under the bar."""
    bends = np.where(fits.left, misfits.max(axis=0), np.inf)
    straightest = None
    lowest_misfit = threshold
    for v in np.argsort(bends)[:_MOST_TRIED].tolist():
        if not bends[v] < lowest_misfit:
            continue
        misfit = max(bends[v], fits.unevenness(v))
        if misfit < lowest_misfit:
            straightest = v
            lowest_misfit = misfit
    return straightest


def _among_numbers(fits: _Regressions, threshold: float, monitor: Monitor) -> Iterator[_Bend]:
    if fits.misfits().max() <= threshold:
        return
    fits = fits.among_suspects(threshold)
    for _ in range(_MOST_TAKEN_OUT):
        monitor.check()
        misfits = fits.misfits()
        if misfits.max() <= threshold:
            return
        v = _straightest(fits, misfits, threshold)
        if v is None:
            v = int(misfits.max(axis=0).argmax())
            suspects = np.flatnonzero(misfits[:, v] > threshold)
            yield from fits.bends_of(int(fits.numbers[v]), fits.residual(v), suspects, threshold)
        fits.take_out(v)
    misfits = fits.misfits()
    for u, v in np.argwhere(misfits > threshold).tolist():
        yield _Bend(misfits[u, v], int(fits.numbers[u]), int(fits.numbers[v]))


def _is_skewed_noise(fits: _Regressions, monitor: Monitor) -> bool:
    """Are the bends no more than straight relations with skewed hidden causes would leave?"""
    if fits.skewness() < _SKEWED:
        return False
    return not any(_among_numbers(fits, _SKEWED_BEND * fits.z.shape[1], monitor))


def _of_levels(fits: _Regressions, columns: np.ndarray, threshold: float) -> Iterator[_Bend]:
    """The chance of a level always bends. That counts only if a curve shows more than a line."""
    curves = (fits.links[:, columns] ** 2).reshape(len(fits.numbers), _TERMS, -1).sum(axis=1)
    lines = fits.z.shape[1] * fits.correlation[np.ix_(fits.numbers, columns)] ** 2
    is_bent = curves > lines.clip(threshold)
    for k in np.flatnonzero(is_bent.any(axis=0)).tolist():
        column = int(columns[k])
        yield from fits.bends_of(column, fits.z[column], np.flatnonzero(is_bent[:, k]), threshold)


def find_bends(
    values: np.ndarray,
    categories: Sequence[bool],
    discrete: np.ndarray,
    monitor: Monitor,
    expected: np.ndarray | None = None,
) -> list[tuple[int, int]]:
    """Pairs of variables whose relation is not straight, the clearest first.

    `expected` holds the variables' columns with their gaps filled, if those are at hand.
    """
    used = np.flatnonzero(~is_constant(values))
    if len(used) < 2 or discrete[used].all():
        return []
    if len(used) < len(values):
        values = values[used]
    matrix, widths = expand(values, [categories[v] for v in used.tolist()], None, monitor)
    owners = np.repeat(used, widths)
    present = ~np.isnan(matrix)
    complete = present.all()
    if expected is not None and expected.shape == matrix.shape:
        matrix = expected
    elif not complete:
        matrix = expected_values(standardised(matrix), monitor, _ROUGH_STEPS).columns
    z = standardised(matrix)
    fits = _Regressions(z, np.flatnonzero(~discrete[owners]), None if complete else present)
    threshold = 3 * math.log(z.shape[1]) + 4 * math.log(len(values))
    bends = list(_among_numbers(fits, threshold, monitor))
    if bends and _is_skewed_noise(fits, monitor):
        bends = []
    if discrete.any():
        bends += _of_levels(fits, np.flatnonzero(discrete[owners]), threshold)
    ends = (owners[[bend.source, bend.target]].tolist() for bend in sorted(bends, reverse=True))
    return list(dict.fromkeys((min(pair), max(pair)) for pair in ends))
