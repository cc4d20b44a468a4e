"""The choices for a picture, beside a preview of the file."""

from __future__ import annotations

import functools

from PySide6.QtCore import QSettings, QSize, Qt
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import QFrame, QLabel, QWidget

from gspo_app.core.formats.exchange import WIDTHS, Page
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figure, Figures

_WIDTH_NAMES = {"one-column": "One column", "two-columns": "Two columns", "screen": "As on screen"}
_RESOLUTIONS = {
    96: "96 dpi",
    150: "150 dpi",
    300: "300 dpi (print)",
    600: "600 dpi",
    1200: "1200 dpi",
}
_ROOM = QSize(560, 470)
_PAGE_HEIGHT = 240  # millimetres


class Preview(QWidget):
    def __init__(self, figures: Figures, kind: str, preferences: QSettings) -> None:
        super().__init__()
        self._figures = functools.cache(figures)
        self._is_png = kind == "png"
        self._preferences = preferences
        widths = {
            key: f"{name} ({WIDTHS[key]} mm)" if WIDTHS[key] else name
            for key, name in _WIDTH_NAMES.items()
        }
        self.columns = w.combo("Width", widths, "In a column, no text is smaller than 7 pt.")
        w.choose(self.columns, preferences.value("figure_width", "two-columns"))
        self.resolution = w.combo("Resolution", _RESOLUTIONS)
        w.choose(self.resolution, 300)
        self.background = w.combo("Background", {False: "White", True: "Clear"})
        self.legend = w.check_box("Legend and caption", checked=True)
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.picture.setAccessibleName("Preview")
        self.picture.setFrameShape(QFrame.Shape.StyledPanel)
        self.picture.setFixedSize(_ROOM + QSize(12, 12))
        self.about = w.label()
        self.caption = w.label(style="faint")
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for_png = (self.resolution, self.background) if self._is_png else ()
        form = w.form(self.columns, *for_png, self.legend)
        side = w.holder(w.column(form, self.about, self.caption, w.STRETCH))
        side.setFixedWidth(34 * self.fontMetrics().horizontalAdvance("0"))
        self.setLayout(w.row(self.picture, side))
        for signal in (
            self.columns.currentIndexChanged,
            self.resolution.currentIndexChanged,
            self.legend.toggled,
        ):
            signal.connect(self._show)
        self._show()

    @property
    def figure(self) -> Figure:
        return self._figures(Page(self.columns.currentData(), self.legend.isChecked()))

    def _about(self, figure: Figure) -> str:
        size = figure.millimetres
        lines = [f"{size.width():.0f} × {size.height():.0f} mm"]
        if self._is_png:
            pixels = figure.pixels(self.resolution.currentData())
            lines[0] += f", {pixels.width():,} × {pixels.height():,} pixels"
        lines.append(f"The smallest text has {figure.smallest_points:.1f} pt.")
        if figure.is_rearranged:
            lines.append(
                "The nodes were rearranged to fit. The screen's width keeps them in place."
            )
        is_for_print = WIDTHS[figure.page.width] is not None
        if is_for_print and (figure.smallest_points < 7 or size.height() > _PAGE_HEIGHT):
            wider = "Choose two columns. " if figure.page.width == "one-column" else ""
            less = "For a part of a graph, cancel, and double-click a variable."
            lines.append(f"⚠ This is too much for a page. {wider}{less}")
        return "\n".join(lines)

    def _show(self) -> None:
        figure = self.figure
        self._preferences.setValue("figure_width", self.columns.currentData())
        self.about.setText(self._about(figure))
        self.caption.setText("" if self.legend.isChecked() else figure.caption)
        ratio = self.devicePixelRatioF()
        image = figure.fitted_into(_ROOM * ratio)
        image.setDevicePixelRatio(ratio)
        self.picture.setPixmap(QPixmap.fromImage(image))
