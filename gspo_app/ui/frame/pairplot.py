"""The data behind an edge. Importing pyqtgraph takes a while, so import this only when needed."""

from __future__ import annotations

from html import escape
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from gspo_app.core.findings.pairs import Boxes, PairView, Scatter, Shares
from gspo_app.ui.drawing.plots import Plots, pg
from gspo_app.ui.widgets.theme import Colours


def _tinted(colour: str, alpha: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(alpha)
    return tint


class PairPlot(Plots):
    view: PairView | None = None

    def _short(self, text: str, pixels: float) -> str:
        return self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(pixels))

    def _name_levels(self, plot: Any, side: str, levels: list[str], pixels: float) -> None:
        plot.getAxis(side).setTicks([[(k, self._short(t, pixels)) for k, t in enumerate(levels)]])

    def show_view(self, view: PairView, colours: Colours) -> None:
        self.reset(colours)
        self.view = view
        self.ci.setContentsMargins(2, 8, 8, 2)
        x, y = (escape(self._short(name, 170)) for name in (view.x, view.y))  # labels take markup
        plot = self.add(x, y, colours)
        if isinstance(view, Scatter):
            brush = _tinted(colours.accent, min(0.7, 8 / view.points.shape[1] ** 0.5))
            plot.addItem(pg.ScatterPlotItem(*view.points, size=4, pen=None, brush=brush))
            plot.plot(*view.curve, pen=pg.mkPen(colours.hidden, width=2), antialias=True)
            for side in ("bottom", "left"):
                plot.getAxis(side).setStyle(maxTextLevel=0, maxTickLevel=0)
            return
        self._name_levels(plot, "bottom", view.levels, 190 / len(view.levels))
        plot.setXRange(-0.5, len(view.levels) - 0.5, padding=0)
        if isinstance(view, Boxes):
            self._draw_boxes(plot, view, colours)
        else:
            self._draw_shares(plot, view, colours)

    def _draw_boxes(self, plot: Any, view: Boxes, colours: Colours) -> None:
        at = np.arange(len(view.levels))
        pen = pg.mkPen(colours.ink)
        low, lower, middle, upper, high = view.quantiles.T
        whiskers = np.column_stack([low, lower, upper, high]).ravel()
        plot.plot(np.repeat(at, 4), whiskers, connect="pairs", pen=pen)
        brush = _tinted(colours.accent, 0.35)
        plot.addItem(pg.BarGraphItem(x=at, width=0.6, y0=lower, y1=upper, pen=pen, brush=brush))
        across = (at[:, None] + [-0.3, 0.3]).ravel()
        plot.plot(
            across, np.repeat(middle, 2), connect="pairs", pen=pg.mkPen(colours.hidden, width=2)
        )

    def _draw_shares(self, plot: Any, view: Shares, colours: Colours) -> None:
        self._name_levels(plot, "left", view.outcomes, 64)
        plot.setYRange(-0.5, len(view.outcomes) - 0.5, padding=0)
        x, y = np.indices(view.shares.shape).reshape(2, -1)
        brushes = [_tinted(colours.accent, 0.6 * share) for share in view.shares.ravel()]
        plot.addItem(
            pg.BarGraphItem(x=x, y=y, width=1, height=1, brushes=brushes, pen=colours.paper)
        )
        for k, j in zip(x.tolist(), y.tolist(), strict=True):
            share = f"{100 * view.shares[k, j]:.0f}"
            if len(view.levels) < 6:  # with more, the cells have no room for the sign
                share += "%"
            plot.addItem(text := pg.TextItem(share, colours.ink, anchor=(0.5, 0.5)))
            text.setPos(k, j)
