"""A strip where messages appear without blocking anything."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QAccessible, QAccessibleAnnouncementEvent, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QPushButton, QWidget

from gspo_app.ui.widgets import button, label, row
from gspo_app.ui.widgets.theme import Theme

Offers = Mapping[str, Callable[[], object]]
_LEAST_HEIGHT = 44  # that of the progress strip, which it then covers


class Banner(QWidget):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self._theme = theme
        self._area: QWidget | None = None
        self.is_error = False
        self.message = label()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.offers: list[QPushButton] = []
        self._row = row(self.message, button("Close", self.hide), grow=self.message, margin=6)
        self.setLayout(self._row)
        self._timer = QTimer(self, singleShot=True, interval=12_000)
        self._timer.timeout.connect(self.hide)
        self.hide()

    def float_over(self, area: QWidget) -> None:
        """Cover the foot of this area, so that a message moves nothing under the pointer."""
        self.setParent(area)
        self._area = area
        area.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def _place(self) -> None:
        if self._area is not None:
            width = self._area.width()
            height = max(self.heightForWidth(width), _LEAST_HEIGHT)
            self.setGeometry(0, self._area.height() - height, width, height)
            self.raise_()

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
            offer.show()  # at once, since it counts for the height
        self.is_error = is_error
        self.message.setText(text if len(text) < 900 else text[:900] + "…")
        self.show()
        self._place()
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
