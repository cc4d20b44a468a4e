"""Numbers that may stand for a missing value. They are only named: the user knows."""

from __future__ import annotations

import re

import numpy as np

from gspo_app.core.data.column import format_number

_CODE = re.compile(r"-?(9+[5-9]|5{2,}|6{2,}|7+|8+|9|9{2,}\.9+)|-[1-6]")
_FEWEST = 5  # rows, for a spike


def _run_of_codes(levels: np.ndarray) -> int:
    """How many of the first levels look like codes, sparing two."""
    fits = [bool(_CODE.fullmatch(format_number(level))) for level in levels[:-2][:8].tolist()]
    return [*fits, False].index(False)


def _high_codes(levels: np.ndarray, counts: np.ndarray) -> int:
    for k in range(_run_of_codes(levels[::-1]), 0, -1):
        ordinary = levels[:-k]
        gap = levels[-k] - levels[-k - 1]
        if levels[-k] < 7:
            continue
        is_far = levels[-k] > 9 and gap > 1.5 * np.ptp(ordinary)
        # A short scale ends on a level that is well filled, where a count thins out.
        is_scale = len(ordinary) <= 7 and (np.diff(ordinary) == 1).all() and gap >= 3
        is_scale = is_scale and counts[-k - 1] >= max(_FEWEST, counts.sum() / 30)
        is_spike = levels[-k] > 90 and gap > 0.2 * np.ptp(ordinary)
        is_spike = is_spike and counts[-k:].max() >= _FEWEST * np.median(counts[:-k][-5:])
        if is_far or is_spike or (is_scale and counts[-k:].sum() >= 3):
            return k
    return 0


def _low_codes(levels: np.ndarray, counts: np.ndarray) -> int:
    for k in range(min(_run_of_codes(levels), int((levels < 0).sum())), 0, -1):
        ordinary = levels[k:]
        gap = levels[k] - levels[k - 1]
        is_apart = ordinary[0] >= 0 and gap >= 2 and len(ordinary) > 2 * k and counts[:k].sum() >= 3
        if (is_apart and -levels[0] != ordinary[-1]) or gap > 1.5 * np.ptp(ordinary):
            return k
    return 0


def likely_codes(values: np.ndarray) -> list[float]:
    """Extremes such as 77, 88 and 99, or −9, that lie off the scale of all other values."""
    if len(values) < 20 or not any(
        _CODE.fullmatch(format_number(end)) for end in (values.min(), values.max())
    ):
        return []
    levels, counts = np.unique(values, return_counts=True)
    end = len(levels) - min(_run_of_codes(levels[::-1]), int((levels > 90).sum()))
    low = _low_codes(levels[:end], counts[:end])
    high = _high_codes(levels[low:], counts[low:])
    return [*levels[:low].tolist(), *levels[len(levels) - high :].tolist()]


def stray_zeros(values: np.ndarray) -> int:
    """The zeros of a measure whose other values keep well clear of zero.

    Real zeros, as of rain or spending, have small values next to them.
    """
    if values.min() != 0:
        return 0
    positive = values[values > 0]
    zeros = len(values) - len(positive)
    if (
        not max(_FEWEST, len(values) / 200) <= zeros < len(values) / 3
        or len(np.unique(positive[:5000])) <= 15
    ):
        return 0
    is_count = positive.min() == 1 and (positive == np.floor(positive)).all()
    if is_count:  # it goes on from zero
        return 0
    low, median, high = np.quantile(positive, [0.16, 0.5, 0.84])
    near = np.count_nonzero(positive < median / 4)
    is_clear = median > 2.2 * (high - low) / 2 and near <= min(zeros / 5, len(positive) / 40)
    return zeros if is_clear else 0
