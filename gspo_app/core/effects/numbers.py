"""Numbers as text, with the digits that their precision warrants."""

from __future__ import annotations

import math

_MOST_DECIMALS = 7  # beyond these, a number gets an exponent


def number_text(value: float) -> str:
    """Three significant digits, or all before the point."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 2
    text = f"{value:,.{max(0, 2 - size)}f}" if -5 < size < 12 else f"{value:.2e}"
    return "−" + text[1:] if value < 0 else text


def without_trailing_zeros(text: str) -> str:
    if "." in text and "e" not in text:
        return text.rstrip("0").rstrip(".")
    return text


def short_text(value: float) -> str:
    return without_trailing_zeros(number_text(value))


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(value))


def decimals_for(interval: tuple[float, float], estimate: float) -> int:
    """For an estimate and both ends of its interval.

    They show two digits of the margin, or only one if three of the estimate are shown already.
    An end near zero gets up to two more, so that it shows on which side it lies.
    """
    size = max((abs(end) for end in (*interval, estimate) if math.isfinite(end)), default=0.0)
    if not size:
        return 0
    margin = (interval[1] - interval[0]) / 2
    decimals = _decimals(size, 3)
    if 1e-6 * size < margin < math.inf:
        decimals = max(_decimals(margin, 1), min(decimals, _decimals(margin, 2)))
    decimals = max(0, decimals)
    nearest = min(map(abs, interval))
    if 1e-6 * size < nearest and not round(nearest, decimals):
        return decimals + (1 if round(nearest, decimals + 1) else 2)
    return decimals


def fixed_text(value: float, decimals: int) -> str:
    if decimals > _MOST_DECIMALS or not abs(value) < 1e12:
        return number_text(value)
    value = round(value, decimals)
    return f"{'−' if value < 0 else ''}{abs(value):,.{decimals}f}"


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{3 if p_value < 0.1 else 2}f}"
