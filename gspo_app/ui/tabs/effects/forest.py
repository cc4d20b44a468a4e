"""The forest plot as a list to choose from."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gspo_app.core.effects.effect import Effect
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.forest import ROW, TOP, Forest
from gspo_app.ui.widgets.theme import Theme


class ForestView(QWidget):
    picked = Signal(str)

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        w.described(self, "Effects on the outcome")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._theme = theme
        self._chosen = ""
        self.forest: Forest | None = None

    def show_effects(self, effects: Sequence[Effect], chosen: str) -> None:
        self.forest = Forest(effects) if effects else None
        self._chosen = chosen
        self.setMinimumHeight(round(self.forest.height) if self.forest else 0)
        self.update()

    def _pick(self, row: int) -> None:
        if self.forest and 0 <= row < len(self.forest.effects):
            self.picked.emit(self.forest.effects[row].cause)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pick(int((event.position().y() - TOP) // ROW))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}.get(Qt.Key(event.key()))
        causes = [effect.cause for effect in self.forest.effects] if self.forest else []
        if step:
            self._pick(causes.index(self._chosen) + step if self._chosen in causes else 0)
        else:
            event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self._theme.colours.paper))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.forest:
                self.forest.paint(painter, self.width(), self._theme.colours, self._chosen)
