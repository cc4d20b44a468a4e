"""One effect in detail: its curve, or each of its differences. It imports pyqtgraph."""

from __future__ import annotations

from html import escape

import numpy as np
from PySide6.QtGui import QColor

from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.figure import exponential
from gspo_app.core.effects.phrases import Phrases
from gspo_app.ui.drawing.plots import Plots, pg
from gspo_app.ui.widgets.theme import Colours

_MOST_CONTRASTS = 8


class EffectPlot(Plots):
    def show_effect(self, effect: Effect, colours: Colours) -> None:
        assert effect.figure is not None
        self.reset(colours)
        fitted = effect.figure.leading.fitted
        pen = pg.mkPen(colours.accent, width=2)
        # Axis labels take markup.
        phrases = Phrases(effect.figure)
        change = escape(f"Change in {phrases.unit or phrases.outcome}"[:60])
        if curve := fitted.curve:
            plot = self.add(escape(effect.cause[:50]), "Change", colours)
            band = QColor(colours.accent)
            band.setAlphaF(0.2)
            edges = (
                pg.PlotCurveItem(curve.places, curve.values + k * curve.margins) for k in (-1, 1)
            )
            plot.addItem(pg.FillBetweenItem(*edges, brush=band))
            plot.plot(curve.places, curve.values, pen=pen, antialias=True)
            return
        sizes = [-abs(contrast.value) for contrast in fitted.contrasts]
        largest = sorted(np.argsort(sizes)[:_MOST_CONTRASTS].tolist())
        has_several = len({contrast.outcome for contrast in fitted.contrasts}) > 1
        if fitted.ratio:
            change = f"{fitted.ratio.title()} ratio"
        plot = self.add("Change in percentage points" if has_several else change, "", colours)
        ticks = []

        def scale(slope: float) -> float:
            return exponential(phrases.scaled(slope)) if fitted.ratio else phrases.scaled(slope)

        plot.addLine(x=scale(0.0), pen=colours.faint)
        for row, k in enumerate(largest):
            level, outcome, value, *_ = fitted.contrasts[k]
            parts = []
            if level:
                parts.append(f"{level[:14]} vs {fitted.base[:14]}")
            if has_several:
                parts.append(outcome[:14])
            ticks.append((-row, ": ".join(parts)))
            plot.plot([*map(scale, fitted.interval(k))], [-row] * 2, pen=pen)
            plot.plot(
                [scale(value)],
                [-row],
                symbol="o",
                symbolSize=7,
                symbolBrush=colours.accent,
                symbolPen=None,
            )
        plot.getAxis("left").setTicks([ticks])
        plot.setYRange(0.5 - len(largest), 0.5, padding=0)
