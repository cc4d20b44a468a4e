"""The columns of a number that has a curve.

A curve is a natural cubic spline with its knots at quantiles: as fine where the values are dense
as where they are sparse, and straight beyond the outer knots. Where a curve is sharp and the noise
small, what a few knots miss would link the effects of a variable. Such a variable gets more.
"""

from __future__ import annotations

import numpy as np

CURVE_TERMS = 5  # beside the number itself
_ROWS_A_TERM = 15  # that differ from the commonest value
FINE_TERMS = 11  # further ones
_SHARP = 0.03  # of an effect's variance: if the bend explains less, what it misses is too little
_OUTER_KNOT = 0.025  # the quantile of the outermost knots
_OUTER_FINE_SCORE = 2.8  # the normal score of the outermost fine knots


def rescaled(values: np.ndarray) -> np.ndarray:
    """Each row in units in which its squares can be summed."""
    return np.ldexp(values, -np.frexp(np.nanmax(np.abs(values), axis=-1, keepdims=True))[1])


def standardised(values: np.ndarray) -> np.ndarray:
    """Each row with mean 0 and variance 1, or all 0 if it is constant. Gaps stay gaps."""
    with np.errstate(all="ignore"):
        centred = values - values.mean(axis=-1, keepdims=True)
        squares = np.einsum("...i,...i", centred, centred)[..., None] / values.shape[-1]
        if not (squares.min() > 1e-200 and squares.max() < 1e200):  # extreme units, or gaps
            rows = (~np.isnan(values)).sum(axis=-1, keepdims=True).clip(1)
            centred = values - np.nansum(values / rows, axis=-1, keepdims=True)
            centred /= np.fmax(np.fmax.reduce(np.abs(centred), axis=-1, keepdims=True), 1e-300)
            squares = np.nansum(centred**2, axis=-1, keepdims=True) / rows
    centred /= np.sqrt(np.maximum(squares, 1e-300))
    return centred


def _tamed(levels: np.ndarray, ranks: np.ndarray, pull: bool) -> np.ndarray:
    """Values beyond twice the span of the middle 80% are pulled in, to within four times it.

    Normal data has a hundredth of its rows there. A plain cut would leave a kink, which curves
    cannot follow.
    """
    low, high = np.interp([0.1, 0.9], ranks, levels)
    z = (levels - (low + high) / 2) / (high - low)
    if not pull:
        return z
    beyond = np.maximum(np.abs(z) - 1, 0)
    return np.sign(z) * (np.minimum(np.abs(z), 1) + beyond / (1 + beyond))


def _most_terms(counts: np.ndarray) -> int:
    """How many curve terms a number has room for, given the rows at each of its distinct values."""
    return int(min((counts.sum() - counts.max() + 1) // _ROWS_A_TERM, len(counts) - 2))


def has_room_for_curve(row: np.ndarray) -> bool:
    return _most_terms(np.unique(row[~np.isnan(row)], return_counts=True)[1]) > 0


class Number:
    """A column by its distinct values."""

    def __init__(self, row: np.ndarray, tame: bool = True) -> None:
        self._present = ~np.isnan(row)
        levels, self._level, counts = np.unique(
            row[self._present], return_inverse=True, return_counts=True
        )
        self._shares = counts / counts.sum()
        self._ranks = np.cumsum(self._shares) - self._shares / 2
        self._head = _tamed(rescaled(levels), self._ranks, tame)
        self._most = _most_terms(counts)

    def _by_rows(self, by_levels: np.ndarray) -> np.ndarray:
        if self._present.all():
            return by_levels.take(self._level, axis=1)
        block = np.full((len(by_levels), len(self._present)), np.nan)
        block[:, self._present] = by_levels[:, self._level]
        return block

    def head(self) -> np.ndarray:
        return self._by_rows(self._head[None])

    def normal_scores(self) -> np.ndarray:
        from scipy.special import ndtri

        return self._by_rows(ndtri(self._ranks)[None])

    def _spline(self, places: np.ndarray, known: np.ndarray) -> np.ndarray:
        """What knots at these ranks add to the orthonormal columns `known`, the smoothest first."""
        knots = np.interp(places, self._ranks, self._head)
        beyond = np.maximum(self._head - knots[:, None], 0)
        cubes = beyond * beyond * beyond
        slopes = (cubes[:-1] - cubes[-1]) / np.maximum(knots[-1] - knots[:-1, None], 1e-12)
        bends = slopes[:-1] - slopes[-1]
        bends -= (bends * self._shares) @ known.T @ known
        triangle = np.linalg.qr((bends * np.sqrt(self._shares)).T, mode="r")
        _, singular_values, axes = np.linalg.svd(triangle)
        kept = singular_values > 1e-7  # knots without rows between them add nothing
        return np.vstack([known, axes[kept] / singular_values[kept, None] @ bends])

    def columns(self, terms: int, others: np.ndarray | None) -> np.ndarray:
        """The head, at most `terms` that bend it, and fine ones if the standardised `others` ask.

        What is missed of two effects passes for an edge once it passes 1.5 / √n of their noise.
        """
        from scipy.special import ndtr, ndtri

        ends = self._ranks[[0, -1]]  # tied values must not pile knots up
        rows = len(self._level)
        centred = self._head - self._head @ self._shares
        basis = np.array([np.ones_like(centred), centred / np.sqrt(centred**2 @ self._shares)])
        low, high = ends.clip(_OUTER_KNOT, 1 - _OUTER_KNOT)
        if self._most and low < high:
            basis = self._spline(np.linspace(low, high, min(terms, self._most) + 2), basis)
        coarse = self._by_rows(basis[1:])
        if others is None or self._most < CURVE_TERMS + FINE_TERMS:
            return coarse
        if ((np.nan_to_num(coarse[1:]) @ others.T / rows) ** 2).sum(axis=0).max() < _SHARP:
            return coarse
        low, high = ndtri(ends).clip(-_OUTER_FINE_SCORE, _OUTER_FINE_SCORE)
        fine = self._by_rows(self._spline(ndtr(np.linspace(low, high, FINE_TERMS + 2)), basis)[1:])
        explained = (np.nan_to_num(fine) @ others.T / rows) ** 2
        noise = np.maximum((others * others) @ self._present / rows - explained.sum(axis=0), 1e-6)
        missed = explained[len(coarse) :].sum(axis=0) / noise - (len(fine) - len(coarse)) / rows
        return fine if missed.max() > 1.5 / rows**0.5 else coarse
