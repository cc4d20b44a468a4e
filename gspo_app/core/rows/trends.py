"""Trends and seasons: finding them, and the terms that take them out.

Columns that share either are linked by it, whatever they have to do with each other.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from gspo_app.core.rows.arrangement import Arrangement

# A panel with few enough waves, and enough subjects in each, loses the mean of each wave.
_MOST_WAVES = 60
_SUBJECTS_A_WAVE = 8
_CUBIC_FROM = 60  # steps; a shorter trend is a line
_FEWEST_CYCLES = 3
_MOST_SEASONS = 2
_HARMONICS = 4
_CLEAR = 4.0  # as a t statistic; a random walk's own tops 3.5 once in a hundred times
_MOST_STEPS = 1 << 20


def _standardised(values: np.ndarray) -> np.ndarray:
    values = np.nan_to_num(values)
    return values / np.maximum(np.sqrt((values**2).mean(axis=1, keepdims=True)), 1e-300)


def ranked(values: np.ndarray) -> np.ndarray:
    """Ranks about 0, with the gaps kept."""
    ranks = np.full(values.shape, np.nan)
    for row_ranks, row in zip(ranks, values, strict=True):
        seen = ~np.isnan(row)
        _, level, counts = np.unique(row[seen], return_inverse=True, return_counts=True)
        row_ranks[seen] = (np.cumsum(counts) - counts / 2)[level] / max(1, seen.sum()) - 0.5
    return ranks


def _innovations(
    values: np.ndarray, rows: Arrangement
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The residuals of a regression on the previous step; that step's values; and the rows."""
    pairs = replace(rows, lags=1, weights=None)
    now, before = np.split(_standardised(pairs.changes(values)), 2)
    return now - (now * before).mean(axis=1, keepdims=True) * before, before, pairs.cases


def trending(values: np.ndarray, rows: Arrangement) -> np.ndarray:
    """For each variable: does time say more about it than its last value does?"""
    rows = replace(rows, lags=0, weights=None)
    assert rows.steps is not None
    if rows.is_panel and rows.group_sizes.mean() < _CUBIC_FROM:  # each subject is a witness
        slopes = np.nan_to_num(rows.changes(values)) * rows.changes(rows.steps[None])
        sums = np.add.reduceat(slopes, np.cumsum(rows.group_sizes) - rows.group_sizes, axis=1)
        return np.abs(sums.sum(axis=1)) > _CLEAR * np.sqrt((sums**2).sum(axis=1))
    if len(replace(rows, lags=1).cases) < 10:
        return np.zeros(len(values), dtype=bool)
    innovations, before, cases = _innovations(values, rows)
    time = replace(rows.take(cases), trends=None).changes(rows.steps[None, cases])
    time = _standardised(time - (time * before).mean(axis=1, keepdims=True) * before)
    shares = (_standardised(innovations) * time).mean(axis=1) ** 2
    return len(cases) * shares > _CLEAR**2 * (1 - shares)


def _relative_spectrum(innovations: np.ndarray, places: np.ndarray, fine: int) -> np.ndarray:
    """Each column's spectrum over that of the frequencies around: for noise, 1 on average."""
    from scipy.ndimage import median_filter

    series = np.array([np.bincount(places, row) for row in innovations])
    power = np.abs(np.fft.rfft(series, fine * series.shape[1])) ** 2
    background = np.array([median_filter(row, 41, mode="mirror") for row in power[:, ::fine]])
    heights = power / np.maximum(np.repeat(background, fine, axis=1)[:, : power.shape[1]], 1e-12)
    heights[:, : int(fine * (_FEWEST_CYCLES - 0.3))] = 0.0
    return heights * math.log(2)


def _clearest_period(values: np.ndarray, rows: Arrangement) -> float | None:
    assert rows.steps is not None
    if len(replace(rows, lags=1).cases) < 20 or rows.steps.max() > _MOST_STEPS:
        return None
    innovations, _, cases = _innovations(values, rows)
    places = np.rint(rows.steps[cases] - rows.steps[cases].min()).astype(int)
    span = places.max() + 1
    innovations = _standardised(innovations)
    eigenvalues, eigenvectors = np.linalg.eigh(innovations @ innovations.T / len(cases))
    whitening = (eigenvectors / np.sqrt(eigenvalues.clip(1e-6))).T[eigenvalues > 1e-6]
    whitened = whitening @ innovations
    if min(len(innovations), len(whitened)) < 2:
        return None
    fine = 16 if span < 20_000 else 2  # frequencies between two that the span tells apart
    total = _relative_spectrum(whitened, places, fine).sum(axis=0)
    count = len(whitened)
    threshold = math.log(span) + 7
    has_peak = _relative_spectrum(innovations, places, fine) > 5
    is_shared = has_peak.sum(axis=0) > 1  # else it links nothing
    clear = is_shared & (total > 1.15 * (count + math.sqrt(2 * count * threshold) + threshold))
    clear[: 2 * fine * _FEWEST_CYCLES * len(rows.periods)] = False  # a slow second one is drift
    if not clear.any():
        return None
    peak = int(np.where(clear, total, 0).argmax())
    roots = [k for k in range(2, 7) if clear[round(peak / k)]]
    period = max(roots, default=1) * fine * span / peak  # the peak may be an overtone
    return float(round(period)) if abs(span / period - span / round(period)) < 0.05 else period


def _waves(rows: Arrangement) -> np.ndarray | None:
    assert rows.steps is not None
    times = np.unique(rows.steps)
    if len(times) > _MOST_WAVES or len(rows.steps) < _SUBJECTS_A_WAVE * len(times):
        return None
    return (rows.steps == times[1:, None]).astype(np.float64)


def with_trends(values: np.ndarray, rows: Arrangement) -> Arrangement:
    """The same rows, set to lose a smooth trend and the seasons that these variables show."""
    assert rows.steps is not None
    if (waves := _waves(rows)) is not None:
        return replace(rows, trends=waves if len(waves) else None)
    time = 2 * rows.steps / max(rows.steps.max(), 1) - 1
    terms = [time**power for power in range(1, 4 if rows.steps.max() >= _CUBIC_FROM else 2)]
    arrangement = replace(rows, trends=np.array(terms))
    ranks = ranked(values[:50])
    while len(arrangement.periods) < _MOST_SEASONS:
        period = _clearest_period(ranks, arrangement)
        if not period:
            break
        for k in range(1, min(_HARMONICS, int(period / 2)) + 1):
            angles = 2 * np.pi * k * rows.steps / period
            terms += [np.cos(angles), np.sin(angles)]
        arrangement = replace(rows, trends=np.array(terms), periods=(*arrangement.periods, period))
    return arrangement
