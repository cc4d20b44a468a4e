"""Two graphs side by side, with their nodes at the same places."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.pictures import legend_of
from gspo_app.ui.drawing.plates import graph_figure
from gspo_app.ui.drawing.shapes import Picture
from gspo_app.ui.widgets.theme import Theme


class SideBySide(QWidget):
    rearranged = Signal(object)  # the drawing after a node has moved on either side

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.left = Canvas("The left graph", theme)
        self.right = Canvas("The right graph", theme)
        self.left.partner = self.right
        self.right.partner = self.left
        self.titles = w.label(style="heading"), w.label(style="heading")
        self._pictures: dict[str, Picture] = {}
        self._drawing = Drawing({}, {})
        sides = w.row()
        for title, canvas in zip(self.titles, (self.left, self.right), strict=True):
            sides.addLayout(w.column(title, canvas, grow=canvas), 1)
            canvas.rearranged.connect(self.rearranged)
        layout = w.column(sides, self.left.legend, grow=sides)
        layout.setSpacing(2)
        self.setLayout(layout)

    @property
    def room(self) -> Point:
        """For the layout of one side."""
        return max(300.0, self.width() / 2 - 30), max(400.0, self.height() - 90.0)

    def show_message(self, text: str) -> None:
        self._pictures = {}
        self.left.show_message(text)
        self.right.show_message("")
        for title in self.titles:
            title.setText("")

    def show_pictures(
        self, sides: Mapping[str, Picture | str], drawing: Drawing, fit: bool = True
    ) -> None:
        """By title. A side may have a message in place of a picture."""
        canvases = self.left, self.right
        self._pictures = {title: side for title, side in sides.items() if isinstance(side, Picture)}
        self._drawing = drawing
        for label, canvas, (title, side) in zip(self.titles, canvases, sides.items(), strict=True):
            label.setText(title)
            canvas.setAccessibleName(title)
            if isinstance(side, Picture):
                canvas.show_picture(side, drawing, fit)
            else:
                canvas.show_message(side)
        self.left.legend.show_picture(Picture(legend=legend_of(list(self._pictures.values()))))
        if fit:
            self.left.fit()  # once more, now that its partner is there

    def figures(self) -> Figures:
        pictures = list(self._pictures.values())
        return partial(graph_figure, pictures, self._drawing, titles=list(self._pictures))
