"""Figures as they stand in a sentence."""

from __future__ import annotations

import math

from gspo_app.core.effects.answer import Figure, Span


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
