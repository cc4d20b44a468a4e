"""Columns that are computed from the items of latent variables: totals, and their cut-offs.

They share the items' errors, so beside a latent variable they would make its correction absurd.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import Column
from gspo_app.core.data.groups import codes_of
from gspo_app.core.errors import names_text
from gspo_app.core.variables.definitions.record import COARSE, COPY, FORMULA, Definition
from gspo_app.core.variables.latents.measurement import Scores
from gspo_app.core.variables.variable import Variable

_COMPUTED = 0.02  # the share of a total's variance that its items may leave
_ROWS = 3000  # that are looked at
_KEYED = 0.5  # the correlation with a score from which a total shows which way the scale runs
_MOST_BANDS = 8
_SMALLEST_SIDE = 8  # rows off the commonest band
_SLIPS = 0.02  # of those rows


class Totals(NamedTuple):
    definitions: list[Definition]
    keys: dict[str, tuple[str, float]]  # for a latent variable: a total, and their correlation


def _complete_rows(items: Sequence[Column]) -> np.ndarray:
    rows = np.flatnonzero(~np.isnan([item.values for item in items]).any(axis=0))
    return rows[:: 1 + len(rows) // _ROWS]


def weighted_sums(items: Sequence[Column], others: Sequence[Variable]) -> list[Variable]:
    """Those of the others that are a weighted sum of the items. Like gaps share one fit."""
    rows = _complete_rows(items)
    design = np.array([np.ones(len(rows)), *(item.values[rows] for item in items)]).T
    by_gaps: dict[bytes, list[Variable]] = {}
    for other in others:
        if other.is_single:
            by_gaps.setdefault(np.isnan(other.values[rows]).tobytes(), []).append(other)
    sums = []
    for alike in by_gaps.values():
        present = ~np.isnan(alike[0].values[rows])
        if present.sum() < 2 * len(items) + 10:
            continue
        targets = np.array([other.values[rows[present]] for other in alike]).T
        targets = targets / np.abs(targets).max(axis=0).clip(1e-300)
        fitted = design[present] @ np.linalg.lstsq(design[present], targets, rcond=None)[0]
        is_sum = (targets - fitted).var(axis=0) < _COMPUTED * targets.var(axis=0)
        is_sum &= np.ptp(targets, axis=0) > 0
        sums += [alike[k] for k in np.flatnonzero(is_sum)]
    return sums


def _is_in_bands(total: np.ndarray, levels: np.ndarray) -> bool:
    """Does each level take one stretch of the totals? Both are codes, the totals' in order."""
    size = levels.max(initial=0) + 1
    counts = np.bincount(total * size + levels, minlength=(total.max(initial=0) + 1) * size)
    counts = counts.reshape(-1, size)
    counts = counts[counts.any(axis=1)]
    informative = len(levels) - counts.sum(axis=0).max()
    slips = len(levels) - counts.max(axis=1).sum()
    if informative < _SMALLEST_SIDE or slips > _SLIPS * informative:
        return False
    cuts = np.count_nonzero(np.diff(counts.argmax(axis=1)))
    return bool(cuts < np.count_nonzero(counts.any(axis=0)))


def _cut_offs(totals: Sequence[np.ndarray], levels: Mapping[str, np.ndarray]) -> Iterator[str]:
    """The columns whose `levels` are bands of one of the totals. A gap has a negative code."""
    for total in totals:
        is_known = ~np.isnan(total)
        steps = codes_of(total)
        for name, codes in levels.items():
            both = is_known & (codes >= 0)
            if _is_in_bands(steps[both], codes[both]):
                yield name


def _few_levels(others: Sequence[Variable]) -> dict[str, np.ndarray]:
    """The codes of the columns that have few levels, with −1 for a gap."""
    levels = {}
    for other in others:
        values = other.values
        is_gap = np.isnan(values)
        if len(np.unique(values[~is_gap][:_ROWS])) <= _MOST_BANDS:
            levels[other.name] = np.where(is_gap, -1, codes_of(values))
    return levels


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    both = ~np.isnan(first + second)
    return float(np.corrcoef(first[both], second[both] / np.abs(second[both]).max())[0, 1])


def find_totals(
    groups: Mapping[str, Sequence[Column]], scores: Mapping[str, Scores], others: Sequence[Variable]
) -> Totals:
    """A column that the user has asked for is given no definition, but may still be a key."""
    scales = {name: items for name, items in groups.items() if len(items) > 1}
    found: dict[str, Definition] = {}
    keys = {}
    levels = _few_levels(others) if scales else {}
    if len(scales) > 1:
        text = f"computed from the items of {names_text(list(scales), 3)}"
        for total in weighted_sums([item for items in scales.values() for item in items], others):
            found[total.name] = Definition(total.name, tuple(scales), FORMULA, text)
    for name, items in scales.items():
        totals = weighted_sums(items, others)
        rows = _complete_rows(items)
        answers = np.array([item.values[rows] for item in items])
        signs = np.sign(scores[name].measurement.loadings)
        sums = [(signs @ answers).round(9), *(total.values[rows] for total in totals)]
        for cut in _cut_offs(sums, {other: codes[rows] for other, codes in levels.items()}):
            text = f"a cut-off on the total of the items of {name}"
            found[cut] = Definition(cut, (name,), COARSE, text)
        for total in totals:
            text = f"computed from the items of {name}"
            found[total.name] = Definition(total.name, (name,), COPY, text)
        links = [(total.name, _correlation(scores[name].values, total.values)) for total in totals]
        if strong := [link for link in links if abs(link[1]) > _KEYED]:
            keys[name] = max(strong, key=lambda link: (round(abs(link[1]), 9), link[0]))
    unasked = (other.name for other in others if not other.wanted)
    return Totals([found[name] for name in unasked if name in found], keys)
