"""A column with the precision of its digits, and the test of whether a formula gives it.

A high correlation is no proof of a definition, since real effects can be strong. The proof is that
all rows but a few miss by no more than the rounding of their digits allows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.words import split, vocabulary

FEW_LEVELS = 10  # up to which whole numbers are counts or codes, and were not rounded
_DECIMALS = 8
_NOISE = 2e-6  # of a value: what single precision, or seven printed digits, may have cost
_WRONG = 0.02  # the share of the cells that may be slips
_CHECKED = 2 / 3  # the least share of a column's rows in which its formula must be seen to hold
# The most variance that may be left: by a plain sum or mean of exact parts, by one whose parts
# were rounded too, and with any other weights.
_OF_EXACT = 0.25
_OF_ROUNDED = 0.02
_OF_WEIGHTED = 0.002

# How well the digits show which column of a formula was computed from the others.
LOOSE = 0  # it misses by the rounding of its sources too
EXACT = 1  # it misses by nothing that shows
ROUNDED = 2  # it misses by just its own rounding


@lru_cache(maxsize=4)
def shuffled_rows(rows: int) -> np.ndarray:
    """A random order of the rows that is the same each time."""
    return np.random.default_rng(0).permutation(rows)


def _is_unrounded(value: float) -> bool:
    scaled = value * 10**_DECIMALS
    is_single = float(np.float32(value)) == value
    return not is_single and abs(scaled - round(scaled)) > 2e-12 * abs(scaled)


@dataclass(frozen=True, eq=False)
class Measured:
    column: Column
    values: np.ndarray  # of the rows that are looked at
    is_category: bool
    levels: np.ndarray  # the distinct ones among them, sorted

    @property
    def name(self) -> str:
        return self.column.name

    @cached_property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @cached_property
    def step(self) -> float:
        """The last decimal place that it uses; 0 if it is not rounded."""
        if _is_unrounded(float(self.levels[0])):  # this spares most full looks
            return 0.0
        levels = self.levels[:: 1 + len(self.levels) // 300]
        is_single = (levels.astype(np.float32) == levels).all()
        scaled = levels * 10.0 ** np.arange(_DECIMALS + 1)[:, None]
        noise = np.abs(scaled) * (1.2e-7 if is_single else 1e-12)
        fits = (np.abs(scaled - np.rint(scaled)) <= noise).all(axis=1)
        return 10.0 ** -int(fits.argmax()) if fits.any() else 0.0

    @property
    def is_dense(self) -> bool:
        """Whole numbers with few holes between them, as counts, ages and scores are."""
        return self.step == 1 and np.ptp(self.levels) < 2 * len(self.levels)

    @cached_property
    def rounding(self) -> float:
        """The width of the range in which the value behind a cell may lie."""
        is_count = self.step == 1 and np.ptp(self.levels) <= FEW_LEVELS
        return 0.0 if is_count or len(self.levels) == 2 else self.step

    @cached_property
    def digits(self) -> int:
        """Roughly how many it uses. A computed column has more than a measured one."""
        span = np.ptp(self.levels)
        return min(6, round(math.log10(span / self.step))) if self.step else 6

    @cached_property
    def words(self) -> list[str]:
        return split(self.name)

    @cached_property
    def is_called_derived(self) -> bool:
        known = vocabulary("definitions")
        whole = "".join(self.words)
        if len(whole) < 2:
            return False
        return known["derived"].any_of(self.words) or any(
            whole.startswith(part) or whole.endswith(part) for part in known["part"].entries
        )

    @cached_property
    def is_called_a_fact(self) -> bool:
        return vocabulary("definitions")["fact"].any_of(self.words)

    @cached_property
    def stem(self) -> str:
        return "".join(word for word in self.words if not word.isdecimal())

    def is_named_after(self, other: Measured) -> bool:
        """As lwage is after wage."""
        name = "".join(self.words)
        other_name = "".join(other.words)
        return len(other_name) > 1 and other_name != name and other_name in name

    def is_wave_of(self, other: Measured) -> bool:
        """As educ81 is of educ75."""
        are_numbered = all(any(map(str.isdecimal, column.words)) for column in (self, other))
        return are_numbered and len(self.stem) > 2 and self.stem == other.stem

    def coverage(self, sources: Sequence[Measured]) -> float:
        """The share of its rows that hold all the sources too."""
        shared = np.all([self.present, *(source.present for source in sources)], axis=0)
        return float(shared.sum() / self.present.sum())


class WeightedSum(NamedTuple):
    weights: np.ndarray
    constant: float
    proof: int

    @property
    def is_unscaled(self) -> bool:
        """Is each term simply added or taken off?"""
        return bool(np.allclose(np.abs(self.weights), 1, atol=0.01))

    def shifts(self, target: Measured) -> bool:
        """Is the constant more than the target's rounding explains?"""
        return bool(abs(self.constant) > target.step + 1e-4 * np.ptp(target.levels))


def informative_rows(values: np.ndarray) -> int:
    """Those that differ from the commonest value. The others would fit any formula alike."""
    return len(values) - int(np.unique(values, return_counts=True)[1].max(initial=0))


def slips_allowed(values: np.ndarray) -> int:
    return round(_WRONG * informative_rows(values))


def are_few_points(terms: np.ndarray) -> bool:
    """Free weights fit a few different rows, however often those repeat."""
    keys = np.random.default_rng(0).normal(size=len(terms)) / terms.std(axis=1).clip(1e-300)
    return len(np.unique((keys[:, None] * terms).sum(axis=0))) <= 2 * len(terms)


def _without_largest(sizes: np.ndarray, number: int) -> np.ndarray:
    if number == 0:
        return np.arange(len(sizes))
    threshold = np.partition(sizes, -number)[-number]
    is_kept = sizes < threshold
    is_kept[np.flatnonzero(sizes == threshold)[: len(sizes) - number - is_kept.sum()]] = True
    return np.flatnonzero(is_kept)


def robust_weights(target: np.ndarray, terms: np.ndarray, slips: int) -> np.ndarray:
    """Least squares, first without the farthest rows, and then without those that it misses."""
    both = np.vstack([target, terms])
    both = both - np.median(both, axis=1, keepdims=True)
    scales = np.abs(both).mean(axis=1).clip(1e-300)
    z = both / scales[:, None]
    design = np.vstack([z[1:], np.ones(len(target))]).T
    misfits = np.abs(z).max(axis=0)
    for _ in range(3 if slips else 1):
        rows = _without_largest(misfits, slips)
        weights = np.linalg.lstsq(design[rows], z[0, rows])[0]
        misfits = np.abs(z[0] - design @ weights)
    return np.asarray(weights[:-1] * scales[0] / scales[1:])


def _check(
    target: np.ndarray, terms: np.ndarray, widths: np.ndarray, weights: np.ndarray, slips: int
) -> tuple[WeightedSum, float] | None:
    """The fit with these weights if it holds, and the share of the variance that it leaves."""
    residuals = target - weights @ terms
    kept = _without_largest(np.abs(residuals - np.median(residuals)), slips)
    constant = (residuals[kept].max() + residuals[kept].min()) / 2
    residuals = np.abs(residuals - constant)[kept]
    variance = target[kept].var()
    noise = _NOISE * (np.abs(target) + np.abs(weights) @ np.abs(terms))[kept]
    noise += noise.mean()
    of_target = 0.55 * widths[0, kept]
    of_sources = 0.55 * np.abs(weights) @ widths[1:, kept]
    if not variance > 0 or (residuals > of_target + of_sources + noise).any():
        return None
    proof = LOOSE
    if (residuals <= of_target + noise).all():
        proof = ROUNDED if (residuals > of_target / 2 + noise).mean() > 0.2 else EXACT
    return WeightedSum(weights, float(constant), proof), float((residuals**2).mean() / variance)


def fit_formula(target: np.ndarray, terms: np.ndarray, widths: np.ndarray) -> WeightedSum | None:
    """Is the target a weighted sum of the terms, but for rounding and a few slips?

    `widths` has a row for the target and then for each term: how far rounding may have moved it.
    """
    rows = np.isfinite(target) & np.isfinite(terms).all(axis=0)
    if rows.sum() < max(_CHECKED * np.isfinite(target).sum(), 2 * len(terms) + 5):
        return None
    target = target[rows]
    terms = terms[:, rows]
    widths = widths[:, rows]
    slips = slips_allowed(target)
    distinct = len(np.unique(target))
    if distinct < 3:
        return None
    fitted = robust_weights(target, terms, slips)
    # With few rows or values, chance may keep a column within its rounding.
    has_room = len(target) >= 4 * len(terms) + 10 and distinct > 3
    for plain in (np.sign(fitted), np.sign(fitted) / len(terms)):
        if np.allclose(fitted, plain, rtol=0.3):
            fit, unexplained = _check(target, terms, widths, plain, slips) or (None, 1.0)
            most_unexplained = _OF_EXACT if fit and fit.proof and len(terms) > 1 else _OF_ROUNDED
            if unexplained < (most_unexplained if has_room else _NOISE**2):
                return fit
    fit, unexplained = _check(target, terms, widths, fitted, slips) or (None, 1.0)
    if fit is None or are_few_points(terms):
        return None
    has_room = has_room and distinct >= 4 * len(terms) + 4
    return fit if unexplained < (_OF_WEIGHTED if has_room else 100 * _NOISE**2) else None
