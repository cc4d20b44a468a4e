"""Totals, means, shares and converted units that follow from other columns but for rounding.

A high correlation is no proof, since real effects can be strong. The proof is that no row misses
by more than the rounding of its own digits allows.
"""

from __future__ import annotations

import numpy as np

from gspo_app.core.stats.moments.matrix import Moments

_DECIMALS = 8
_ROWS = 3000  # that are looked at
_MOST_PARTS = 60
_LARGEST = 1e15  # past this a float has no decimals to look at
# The most variance that may be left: of a plain sum or mean of exact parts, of one whose parts
# were rounded too, and with any other weights.
_OF_EXACT, _OF_ROUNDED, _OF_WEIGHTED = 0.25, 0.02, 0.002


def _steps(values: np.ndarray) -> np.ndarray:
    """The last decimal place that each variable uses; 0 if it is not rounded."""
    steps = np.zeros(len(values))
    for decimals in range(_DECIMALS, -1, -1):
        scaled = values * 10.0**decimals
        fits = ~(np.abs(scaled - np.rint(scaled)) > 1e-12 * np.abs(scaled)).any(axis=1)
        if not fits.any():
            break
        steps[fits] = 10.0**-decimals
    return steps


def _follows(values: np.ndarray, steps: np.ndarray, slack: np.ndarray) -> bool:
    """Does the first variable follow from the rest? `slack` is their own rounding."""
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < 4 * len(values) + 10:
        return False
    centred = values - values.mean(axis=1, keepdims=True)
    whole, parts = centred[0], centred[1:]
    fitted = np.linalg.lstsq(parts.T, whole)[0]
    plain = [np.sign(fitted), np.sign(fitted) / len(parts)] if len(parts) > 1 else []
    trials = [(weights, _OF_EXACT, steps[0]) for weights in plain]
    trials += [(weights, _OF_ROUNDED, steps[0] + np.abs(weights) @ slack[1:]) for weights in plain]
    if len(np.unique(values[0])) >= 4 * len(values):  # or free weights would fit a few values
        trials.append((fitted, _OF_WEIGHTED, 1.1 * (steps[0] + np.abs(fitted) @ slack[1:])))
    return any(
        np.ptp(left := whole - weights @ parts) <= width * 1.0001
        and left.var() < most * whole.var()
        for weights, most, width in trials
    )


def find_rounded(
    values: np.ndarray, moments: Moments, discrete: np.ndarray
) -> list[tuple[list[int], np.ndarray]]:
    """Each set of variables that is tied in this way, with their standardised weights."""
    if values.shape[1] <= len(moments.correlation) + 10:
        return []
    values = values[:, :: 1 + values.shape[1] // _ROWS]
    sizes = np.fmax.reduce(np.abs(values[:, :20]), axis=1)
    if not _steps(values[~(sizes > _LARGEST), :20]).any():
        return []
    sizes = np.fmax.reduce(np.abs(values), axis=1)
    usable = np.flatnonzero((moments.widths == 1) & (sizes < _LARGEST) & (sizes > 1 / _LARGEST))
    values, starts = values[usable], moments.offsets[usable]
    known = ~np.isnan(values)
    if len(usable) < 2:
        return []
    steps, spread = _steps(values), np.nanstd(values, axis=1)
    is_count = (steps == 1) & (np.nanmax(values, axis=1) - np.nanmin(values, axis=1) <= 10)
    slack = np.where(is_count, 0.0, steps)
    precision = np.linalg.inv(
        moments.correlation[np.ix_(starts, starts)] + 1e-10 * np.eye(len(starts))
    )
    found, waiting = [], ~discrete[usable] & (spread > 0)
    while (inflation := np.diag(precision) * waiting).max() > 1 / _OF_EXACT:
        v = int(inflation.argmax())
        waiting[v], weights = False, np.abs(precision[v]) / precision[v, v]
        rounding = ((weights * steps / np.maximum(spread, 1e-30)) ** 2).sum() / 12
        if 1 / precision[v, v] > 4 * rounding + 1e-3 * (not known.all()):
            continue
        links = np.abs(precision[v]) / np.sqrt(precision[v, v] * np.diag(precision).clip(1e-12))
        links[v] = 0
        ranked = np.argsort(-links)[: min(_MOST_PARTS, int((links**2 * len(known[0]) > 9).sum()))]
        for size in range(1, len(ranked) + 1):
            group = [v, *ranked[:size].tolist()]
            if _follows(values[group], steps[group], slack[group]):
                found.append((usable[group].tolist(), weights[group]))
                precision = precision - np.outer(precision[v], precision[v]) / precision[v, v]
                break
    return found
