"""Figures as they stand in a sentence."""

from __future__ import annotations

import math

from gspo_app.core.effects.answer import Figure, Span, exponential


def number_text(value: float) -> str:
    """Three significant digits, or all before the point."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 2
    text = f"{value:,.{max(0, 2 - size)}f}" if -5 < size < 12 else f"{value:.2e}"
    return "−" + text[1:] if value < 0 else text


def short_text(value: float) -> str:
    """As `number_text`, without zeros at the end of its decimals."""
    text = number_text(value)
    if "." in text and "e" not in text:
        return text.rstrip("0").rstrip(".")
    return text


def span_text(span: Span) -> str:
    return " to ".join(map(number_text, span)) if math.isfinite(span[1]) else "without bounds"


def _ratio_text(log: float, figure: Figure) -> str:
    """With as many decimals as the figure's interval needs, so that 1.002 is not 1.00."""
    if abs(log) > math.log(10):
        return number_text(exponential(log))
    decimals = -math.floor(math.log10(max(figure.contrast.error, 1e-9)))
    return f"{math.exp(log):.{max(2, decimals)}f}"


def range_text(span: Span, figure: Figure) -> str:
    """A range on the scale of a figure."""
    if figure.fitted.ratio:
        return " to ".join(_ratio_text(end, figure) for end in span)
    return span_text(span)


def estimate_text(figure: Figure) -> str:
    figure = figure.leading
    return (
        _ratio_text(figure.estimate, figure)
        if figure.fitted.ratio
        else number_text(figure.estimate)
    )


def interval_text(figure: Figure) -> str:
    if rejected := figure.fitted.rejected:
        return "below {} or above {}".format(*map(number_text, rejected))
    return range_text(figure.leading.interval, figure.leading)


def figure_text(figure: Figure) -> str:
    return f"{estimate_text(figure)} ({interval_text(figure)})"
