"""Plots, by pyqtgraph. Importing it takes a while, so do that only when a plot is needed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
import PySide6  # noqa: F401  (first, so that pyqtgraph picks this binding)
from PySide6.QtCore import QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QApplication

from gspo_app.core.analysis.sensitivity import Step
from gspo_app.core.simulation.studies import COLUMNS, KINDS, METHOD_NAMES, Row, Study
from gspo_app.ui.drawing.figure import Figure
from gspo_app.ui.widgets.theme import LIGHT, Colours

# The colour and the symbol of each method, in the order of METHOD_NAMES.
_SERIES = (
    ("accent", "o"),
    ("good", "s"),
    ("other", "t"),
    ("faint", "d"),
    ("hidden", "t1"),
    ("negative", "star"),
)
_LEGEND_ENTRY = 140  # its width


class Plots(pg.GraphicsLayoutWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAntialiasing(True)
        self.setAcceptDrops(False)

    def reset(self, colours: Colours) -> None:
        self.clear()
        self.setBackground(colours.paper)

    def add(self, x: str, y: str, colours: Colours, **place: int) -> Any:
        plot = self.addPlot(enableMenu=False, **place)
        plot.hideButtons()
        plot.setMouseEnabled(False, False)
        for side, text in (("bottom", x), ("left", y)):
            axis = plot.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setPen(colours.line)
            axis.setTextPen(colours.ink)
            axis.setLabel(text, color=colours.ink)
        return plot


def _line(plot: Any, colour: str, symbol: str = "o") -> Any:
    pen = pg.mkPen(colour, width=1.6)
    return plot.plot(
        pen=pen, symbol=symbol, symbolSize=8, symbolBrush=colour, symbolPen=None, antialias=True
    )


def _short(alpha: float) -> str:
    return f"{alpha:.0e}".replace("e-0", "e-") if alpha < 0.01 else f"{alpha:g}".lstrip("0")


class Trace(Plots):
    """The score while a search runs."""

    def begin(self, colours: Colours) -> None:
        self.reset(colours)
        self.ci.setContentsMargins(2, 6, 2, 6)
        plot = self.add("", "", colours)
        plot.hideAxis("bottom")
        plot.hideAxis("left")  # too low for its labels; the value stands beside the plot
        self._curve = plot.plot(pen=pg.mkPen(colours.accent, width=1.5))
        self.scores: list[int] = []

    def extend(self, score: int) -> None:
        if len(self.scores) >= 1000:
            del self.scores[::2]
        self.scores.append(score)
        # A line needs two points.
        scores = [score, score] if len(self.scores) == 1 else self.scores
        self._curve.setData(np.array(scores, dtype=float))


class SweepPlots(Plots):
    """Edge count and BIC over alpha."""

    picked = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._steps: Sequence[Step] = ()
        self.views: list[Any] = []
        self.scene().sigMouseClicked.connect(self._click)

    def show_steps(self, steps: Sequence[Step], alpha: float, colours: Colours) -> None:
        self.reset(colours)
        self._steps = steps
        self.views = []
        series: dict[str, list[float]] = {
            "Edges": [len(s.edges) for s in steps],
            "BIC (lower is better)": [s.bic for s in steps],
        }
        for title, values in series.items() if steps else ():
            plot = self.add("Alpha", title, colours)
            plot.getAxis("bottom").setTicks([[(k, _short(s.alpha)) for k, s in enumerate(steps)]])
            _line(plot, colours.accent).setData(
                np.arange(len(steps)), np.array(values, dtype=float), connect="finite"
            )
            for k in (k for k, step in enumerate(steps) if step.alpha == alpha):
                plot.addLine(x=k, pen=pg.mkPen(colours.hidden, style=Qt.PenStyle.DashLine))
            if title == "Edges" and max(values) - min(values) < 6:
                plot.getAxis("left").setTickSpacing(1, 1)
            plot.setXRange(-0.3, len(steps) - 0.7)
            self.views.append(plot.getViewBox())

    def _click(self, event: Any) -> None:
        for view in self.views:
            if view.sceneBoundingRect().contains(event.scenePos()):
                nearest = round(view.mapSceneToView(event.scenePos()).x())
                self.picked.emit(self._steps[min(max(nearest, 0), len(self._steps) - 1)].alpha)
                return


class StudyPlots(Plots):
    def begin(self, study: Study, colours: Colours) -> None:
        self.reset(colours)
        self._curves: list[tuple[Any, str, str, str]] = []
        plots = KINDS[study.kind].plots
        legend = pg.LegendItem(colCount=len(study.methods), labelTextColor=colours.ink, frame=False)
        for number, (x, y) in enumerate(plots):
            plot = self.add(COLUMNS[x], COLUMNS[y], colours, row=0, col=number)
            plot.setLogMode(x == "samples", y == "seconds")
            if x in ("samples", "observed"):
                place = math.log10 if x == "samples" else float
                plot.getAxis("bottom").setTicks([[(place(v), f"{v:,}") for v in study.values]])
            if y == "same_class":
                plot.setYRange(0, 1.02)
            for method in study.methods:
                colour, symbol = _SERIES[list(METHOD_NAMES).index(method)]
                self._curves.append((_line(plot, getattr(colours, colour), symbol), method, x, y))
                if number == 0:
                    legend.addItem(self._curves[-1][0], METHOD_NAMES[method])
        legend.setFlag(legend.GraphicsItemFlag.ItemIgnoresTransformations, False)  # for exports
        legend.setMaximumWidth(_LEGEND_ENTRY * len(study.methods))
        self.addItem(legend, row=1, col=0, colspan=len(plots))
        self.ci.layout.setRowFixedHeight(1, 34)

    def show_rows(self, rows: Sequence[Row]) -> None:
        for curve, method, x, y in self._curves:
            of_method = [row for row in rows if row["method"] == method]
            curve.setData(
                np.array([row[x] for row in of_method], float),
                np.array([row[y] for row in of_method], float),
            )


def draw_study(study: Study, rows: Sequence[Row], kind: str) -> bytes:
    plots = StudyPlots("Study")
    size = QSizeF(900, 420)
    plots.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
    plots.resize(size.toSize())
    plots.begin(study, LIGHT)
    plots.show_rows(rows)
    plots.show()
    for _ in range(3):  # the axes settle over a few paints
        plots.grab()
        QApplication.sendPostedEvents()

    def paint(painter: QPainter) -> None:
        for item in plots.scene().items():
            if hasattr(item, "setExportMode"):
                item.setExportMode(True, {"antialias": True, "painter": painter})
        area = QRectF(0, 0, size.width(), size.height())
        plots.scene().render(painter, area, area)

    content = Figure(size, paint).to_bytes(kind, 200)
    plots.close()
    return content
