"""How each number enters the model: along a line, by its normal scores, or along a curve."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.selection import Sample
from gspo_app.core.stats.moments.curves import has_room_for_curve, standardised
from gspo_app.core.stats.moments.encoding import estimate_moments
from gspo_app.core.stats.moments.extremes import with_far_values
from gspo_app.core.stats.moments.straightness import excess_kurtosis, find_bends

WARY = "wary"  # as the model "auto", but if any number has a curve, all have
_ROWS = 2500  # that are looked at: enough to show a bend of under 2% of the variance
_SKEWED = 1.0
_HEAVY_TAILS = 1.0  # an excess kurtosis
_FEW = 2  # the numbers of one bend
_LINKED = 1.5  # a chi-square, in units of ln n

Pairs = list[tuple[int, int]]


class Shapes(NamedTuple):
    """The masks are over a sample's variables, without their lagged copies."""

    curved: np.ndarray | None  # None in the linear model
    ranked: np.ndarray
    bent: Pairs  # the clearest first, as positions in the window


def _bends(sample: Sample, monitor: Monitor) -> Pairs:
    """Rows are picked by their place in the table, so that a dropped row changes no other."""
    windowed = sample.as_seen()
    encoded = sample.moments.encoded
    places = sample.rows if windowed is sample else np.arange(windowed.values.shape[1])
    step = math.ceil(len(places) / max(_ROWS, 4 * len(windowed.values)))
    subsample = np.flatnonzero(places % step == 0)
    if 2 * step * len(subsample) < len(places):  # the gaps come at even steps too
        subsample = np.arange(0, len(places), step)
    expected = None
    if windowed is sample and encoded and encoded.doubt is not None:
        expected = encoded.columns.take(subsample, axis=1)
    values = windowed.values.take(subsample, axis=1)
    return find_bends(values, windowed.categories, ~windowed.numbers, monitor, expected)


def _ends(bent: Pairs, sample: Sample) -> np.ndarray:
    """The numbers that take part in these bends, at whatever lag."""
    size = len(sample.variables)
    return np.isin(np.arange(size), np.array(bent, dtype=int) % size) & sample.numbers


def _linked_numbers(sample: Sample) -> np.ndarray:
    rows = sample.moments.rows
    linked = sample.moments.squared_links() * rows > _LINKED * math.log(rows)
    np.fill_diagonal(linked, False)
    return linked & np.outer(sample.numbers, sample.numbers)


def _skewed_numbers(sample: Sample) -> np.ndarray:
    z = standardised(sample.values)
    is_score = np.array([variable.is_latent for variable in sample.variables])
    return (np.abs(np.nanmean(z * z * z, axis=1)) > _SKEWED) & sample.numbers & ~is_score


def _leaves_heavy_tails(sample: Sample, ranked: np.ndarray) -> bool:
    """Are the residuals of the normal scores, given all other numbers, still far from normal?"""
    values = sample.with_scores(ranked).values[sample.numbers]
    return excess_kurtosis(values, ranked[sample.numbers]) > _HEAVY_TAILS


def _straightened(
    sample: Sample, skewed: np.ndarray, linked: np.ndarray, bent: Pairs, monitor: Monitor
) -> tuple[np.ndarray, Pairs]:
    """The skewed numbers whose normal scores are straight, and the bends that are left then."""
    ends = _ends(bent, sample)
    ranked = skewed & (ends | linked @ ends)
    while (ranked & ends).any():
        remaining = _bends(sample.with_scores(ranked), monitor)
        still_bent = _ends(remaining, sample)
        if not (ranked & still_bent).any():
            return ranked, remaining
        ranked &= ~still_bent
    return np.zeros_like(ranked), bent


def _amid_curves(sample: Sample, linked: np.ndarray, curved: np.ndarray) -> np.ndarray:
    """The `curved` numbers, and those that cannot be trusted to be straight beside them.

    A bend is hard to see in a number with far values, and one among many is easily missed.
    """
    is_far = with_far_values(sample.values) & sample.numbers
    while True:
        beside = np.count_nonzero(linked & curved, axis=1)
        is_surrounded = (beside > 1) & (2 * beside > linked.sum(axis=1))
        joining = ~curved & (is_surrounded | (is_far & (beside > 0)))
        if not joining.any():
            return curved
        curved = curved | joining


def _is_clear_majority(chosen: np.ndarray, linked: np.ndarray) -> bool:
    """Among the numbers that could bend."""
    return bool(2 * chosen.sum() > (chosen | linked.any(axis=0)).sum() + _FEW)


def choose_shapes(sample: Sample, model: str, monitor: Monitor) -> Shapes:
    bent = _bends(sample, monitor) if sample.values.size else []
    none_ranked = np.zeros(len(sample.variables), dtype=bool)
    if model == "flexible":
        return Shapes(sample.numbers, none_ranked, bent)
    if model == "linear" or not bent:
        return Shapes(None, none_ranked, bent)
    linked = _linked_numbers(sample)
    skewed = _skewed_numbers(sample)
    ranked, still_bent = _straightened(sample, skewed, linked, bent, monitor)
    # Lines get a low price for an edge because they are taken to be exact. In a table of skewed
    # measurements, ranks that leave a bend or heavy tails are no more exact than curves.
    is_mostly_skewed = _is_clear_majority(skewed & linked.any(axis=0), linked)
    if is_mostly_skewed and (still_bent or _leaves_heavy_tails(sample, ranked)):
        return Shapes(sample.numbers, none_ranked, bent)
    if not still_bent:
        return Shapes(None, ranked, still_bent)
    curved = _amid_curves(sample, linked, _ends(still_bent, sample))
    if model == WARY or _is_clear_majority(curved, linked):  # no number is trusted to be straight
        return Shapes(sample.numbers, none_ranked, still_bent)
    return Shapes(curved & ~ranked, ranked, still_bent)


def _with_roomless(sample: Sample, curved: np.ndarray) -> np.ndarray:
    """A number with no room for a curve still has its far values pulled in.

    Its moments cannot show whether it was meant to be curved, so every such number counts as that.
    """
    curved = curved.copy()
    for v in np.flatnonzero(sample.numbers & ~curved):
        curved[v] = not has_room_for_curve(sample.values[v])
    return curved


def shaped(sample: Sample, shapes: Shapes, monitor: Monitor) -> Sample:
    """With the values and the moments of these shapes, over the whole window of any lags."""
    rows = sample.arrangement
    is_as_it_is = shapes.curved is None and not shapes.ranked.any() and not (rows and rows.lags)
    if sample.policy == "matrix" or (is_as_it_is and sample.moments.encoded):
        return sample
    sample = sample.with_scores(shapes.ranked)
    curved = None if shapes.curved is None else _with_roomless(sample, shapes.curved)
    moments = estimate_moments(sample.values, sample.categories, monitor, curved, rows)
    return replace(sample, moments=moments)
