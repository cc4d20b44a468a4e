"""The strip at the top of the window, where messages appear without blocking anything."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAccessible, QAccessibleAnnouncementEvent, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QPushButton, QWidget

from gspo_app.ui.widgets import button, label, row
from gspo_app.ui.widgets.theme import Theme

Offers = Mapping[str, Callable[[], object]]


class Banner(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self.is_error = False
        self.message = label()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.offers: list[QPushButton] = []
        self._row = row(self.message, button("Close", self.hide), grow=self.message, margin=6)
        self.setLayout(self._row)
        self._timer = QTimer(self, singleShot=True, interval=12_000)
        self._timer.timeout.connect(self.hide)
        self.hide()

    def show_error(self, text: str, offers: Offers | None = None) -> None:
        self._show(text, offers or {}, True)

    def show_note(self, text: str, offers: Offers | None = None) -> None:
        self._show(text, offers or {}, False)
        if not offers:
            self._timer.start()

    def _show(self, text: str, offers: Offers, is_error: bool) -> None:
        self._timer.stop()
        for old in self.offers:
            old.hide()
            old.deleteLater()
        self.offers = [self._offer(*item) for item in offers.items()]
        for position, offer in enumerate(self.offers, 1):
            self._row.insertWidget(position, offer)
        self.is_error = is_error
        self.message.setText(text if len(text) < 900 else text[:900] + "…")
        self.show()
        self.update()
        QAccessible.updateAccessibility(QAccessibleAnnouncementEvent(self, text))

    def _offer(self, text: str, action: Callable[[], object]) -> QPushButton:
        def accept() -> None:
            self.hide()
            action()

        return button(text, accept)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = self._theme.colours
        with QPainter(self) as painter:
            painter.fillRect(
                self.rect(), QColor(colours.warning if self.is_error else colours.node)
            )
