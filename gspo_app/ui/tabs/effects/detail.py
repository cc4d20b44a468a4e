"""Beside the forest plot: one view at a time of the chosen effect."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from gspo_app.core.effects.effect import Effect
from gspo_app.core.formats.effects import (
    BALANCE,
    FOREST,
    FRAGILITY,
    GROUPS,
    MEDIATION,
    SURVIVAL,
    main_plot,
    plots_of,
)
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.forest import PLOTS
from gspo_app.ui.widgets.theme import Theme

if TYPE_CHECKING:
    from gspo_app.ui.tabs.effects.plots import EffectPlot

_SHAPE, _PATHS = "shape", "paths"
_VIEWS = {
    MEDIATION: ("Paths", "The direct path, and those through the mediators."),
    GROUPS: ("Groups", "The effect in each group."),
    _SHAPE: ("In detail", "The curve of the effect, or each of its differences."),
    SURVIVAL: ("Curves", "The share without the event over time, in each group of the cause."),
    FRAGILITY: (
        "Hidden causes",
        "How strong a hidden common cause must be to explain the effect away.",
    ),
    BALANCE: ("Balance", "How much the groups differ, before and after the adjustment."),
    _PATHS: ("Graph", "The paths of the effect, and the variables that are adjusted for."),
}


class _Painted(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.shown: tuple[Effect, str] | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._theme.colours.paper))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.shown:
                effect, plot = self.shown
                PLOTS[plot](painter, effect, QRectF(self.rect()), self._theme.colours)


class Detail(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._wanted = _SHAPE
        self._effect: Effect | None = None
        self.plot: EffectPlot | None = None
        self.canvas = Canvas("Paths of the effect", theme)
        self.painted = _Painted(theme)
        self.switch = w.Switch(_VIEWS)
        self._stack = QStackedWidget()
        self.note = w.label(style="faint")
        drawn = w.column(self.canvas, self.canvas.legend, self.note, grow=self.canvas)
        drawn.setSpacing(0)
        self._graph = w.holder(drawn)
        for page in (self._graph, self.painted):
            self._stack.addWidget(page)
        self.setLayout(w.column(w.row(self.switch, w.STRETCH), self._stack, grow=self._stack))
        self.switch.changed.connect(self._choose)

    def _choose(self, view: str) -> None:
        self._wanted = view
        self.show_effect(self._effect)

    def show_effect(self, effect: Effect | None) -> None:
        """In the view that the user last chose, or else the first that it has."""
        if effect and effect is not self._effect and main_plot(effect) != FOREST:
            self._wanted = main_plot(effect)
        self._effect = effect
        fit = effect.figure.leading.fitted if effect and effect.basis and effect.figure else None
        plots = plots_of(effect) if effect else {}
        views = [*plots, _PATHS]
        if fit and MEDIATION not in plots and (fit.curve or len(fit.contrasts) > 1):
            views.insert(0, _SHAPE)
        view = self._wanted if self._wanted in views else views[0]
        for key, button in self.switch.buttons.items():
            button.setVisible(key in views and len(views) > 1)
        self.switch.set(view)
        self.painted.shown = (effect, view) if effect and view in plots else None
        self.painted.setAccessibleName(plots.get(view, ""))
        self.painted.update()
        page = self._graph if view == _PATHS else self.painted
        if view == _SHAPE and effect:
            if self.plot is None:
                from gspo_app.ui.tabs.effects.plots import EffectPlot

                self.plot = EffectPlot("The effect in detail")
                self._stack.addWidget(self.plot)
            self.plot.show_effect(effect, self._theme.colours)
            page = self.plot
        self._stack.setCurrentWidget(page)
