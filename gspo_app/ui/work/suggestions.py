"""The suggestions on offer, and the user's answers to them. Two tabs show the same list."""

from __future__ import annotations

from PySide6.QtCore import QObject, Signal

from gspo_app.core.suggest.suggestion import Suggestion


class Suggestions(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.offered: list[Suggestion] = []
        self._ticks: dict[Suggestion, bool] = {}  # that the user has set
        self.is_answered = False

    def start_over(self, is_answered: bool) -> None:
        """Forget the answers when other data is opened. Its own suggestions follow."""
        self._ticks = {}
        self.is_answered = is_answered

    def offer(self, suggestions: list[Suggestion]) -> None:
        self.offered = suggestions
        self.changed.emit()

    def is_ticked(self, suggestion: Suggestion) -> bool:
        return self._ticks.get(suggestion, suggestion.is_ticked)

    def tick(self, suggestion: Suggestion, is_wanted: bool) -> None:
        self._ticks[suggestion] = is_wanted
        self.changed.emit()

    def put_off(self) -> None:
        self.is_answered = True
        self.changed.emit()
