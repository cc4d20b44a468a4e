"""Figures and lists of names as they stand in a sentence."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gspo_app.core.effects.answer import Figure, Span

_MOST_NAMES = 6


def number_text(value: float) -> str:
    """Three significant digits, or all before the point."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 2
    text = f"{value:,.{max(0, 2 - size)}f}" if -5 < size < 12 else f"{value:.2e}"
    return "−" + text[1:] if value < 0 else text


def span_text(span: Span) -> str:
    return " to ".join(map(number_text, span)) if math.isfinite(span[1]) else "without bounds"


def interval_text(figure: Figure) -> str:
    if rejected := figure.fitted.rejected:
        return "below {} or above {}".format(*map(number_text, rejected))
    return span_text(figure.interval)


def figure_text(figure: Figure) -> str:
    return f"{number_text(figure.estimate)} ({interval_text(figure)})"


def names_text(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES + 1:
        names = [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]
    if len(names) < 2:
        return names[0] if names else "nothing"
    return f"{', '.join(names[:-1])} and {names[-1]}"
