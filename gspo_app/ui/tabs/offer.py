"""The list of suggestions, each with its reason. Nothing applies until the user accepts it."""

from __future__ import annotations

from functools import partial

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QCheckBox, QFrame

from gspo_app.core.suggest.suggestion import Suggestion
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context

_MOST_LINES = 13  # a longer list scrolls


class Offer(QFrame):
    """The Data tab shows it until it is answered. The Order tab always shows what is left."""

    def __init__(self, context: Context, stays: bool) -> None:
        super().__init__()
        self._context = context
        self._stays = stays
        self._suggestions = context.document.suggestions
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.ticks: dict[QCheckBox, Suggestion] = {}
        self.accept = w.button(
            "Accept",
            self._accept,
            "Use the ticked suggestions. You can change them afterwards, or undo this.",
        )
        self.later = w.button("Not Now", self._suggestions.put_off, "They stay on the Order tab.")
        self._reasons = w.column()
        self._reasons.setSpacing(2)
        self._list = w.scrolling(self._reasons)
        title = w.label("Suggestions. Untick what is wrong.", "heading")
        top = w.row(title, self.later, self.accept, grow=title)
        self.setLayout(w.column(top, self._list, margin=6))
        self.later.setVisible(not stays)
        self._suggestions.changed.connect(self._refresh)
        self.hide()

    def _accept(self) -> None:
        ticked = [suggestion for box, suggestion in self.ticks.items() if box.isChecked()]
        with dialogs.reporting(self._context):
            self._context.document.accept(ticked)

    def _fill(self, suggestions: list[Suggestion]) -> None:
        for box in self.ticks:
            if line := box.parentWidget():
                self._reasons.removeWidget(line)
                line.hide()
                line.deleteLater()
        self.ticks = {}
        for suggestion in suggestions:
            box = w.check_box("")
            reason = w.label(suggestion.reason)
            box.setAccessibleName(suggestion.reason)
            box.toggled.connect(partial(self._suggestions.tick, suggestion))
            self.ticks[box] = suggestion
            line = w.holder(w.row(box, reason, grow=reason))
            self._reasons.addWidget(line)
            line.show()

    def _refresh(self) -> None:
        suggestions = self._suggestions
        if list(self.ticks.values()) != suggestions.offered:
            self._fill(suggestions.offered)
        with w.silenced(*self.ticks):
            for box, suggestion in self.ticks.items():
                box.setChecked(suggestions.is_ticked(suggestion))
        self.accept.setEnabled(any(box.isChecked() for box in self.ticks))
        self.setVisible(bool(self.ticks) and (self._stays or not suggestions.is_answered))
        self._fit()

    def _fit(self) -> None:
        room = self.width() - 14 - self._list.verticalScrollBar().sizeHint().width()
        needed = self._reasons.totalHeightForWidth(max(room, 200))
        self._list.setFixedHeight(max(0, min(needed, _MOST_LINES * self.fontMetrics().height())))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()
