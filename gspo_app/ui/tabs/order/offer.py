"""The suggested order, each part with its reason. Nothing applies until the user accepts it."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFrame

from gspo_app.core.order.suggest import Suggestion
from gspo_app.ui import widgets as w


class Offer(QFrame):
    accepted = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.ticks: dict[QCheckBox, Suggestion] = {}
        self.accept = w.button(
            "Accept",
            lambda: self.accepted.emit([own for box, own in self.ticks.items() if box.isChecked()]),
            "Use the ticked suggestions. You can change them afterwards, or undo this.",
        )
        self._reasons = w.column()
        title = w.label("Suggested from the names. Untick what is wrong.", "heading")
        self.setLayout(w.column(w.row(title, self.accept, grow=title), self._reasons, margin=6))

    def show_suggestions(self, suggestions: Sequence[Suggestion]) -> None:
        self.setVisible(bool(suggestions))
        if list(self.ticks.values()) == suggestions:
            return
        for box in self.ticks:
            if line := box.parentWidget():
                line.hide()
                line.deleteLater()
        self.ticks = {}
        for suggestion in suggestions:
            box, reason = w.check_box("", checked=True), w.label(suggestion.reason)
            box.setAccessibleName(suggestion.reason)
            box.toggled.connect(self._enable)
            self.ticks[box] = suggestion
            self._reasons.addWidget(w.holder(w.row(box, reason, grow=reason)))
        self._enable()

    def _enable(self) -> None:
        self.accept.setEnabled(any(box.isChecked() for box in self.ticks))
