"""What the tabs have in common."""

from __future__ import annotations

from PySide6.QtCore import SignalInstance
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from gspo_app.ui.work.context import Context


class Panel(QWidget):
    """Refreshes itself when what it watches changes, but only once it can be seen."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        self.document = context.document
        self.tasks = context.tasks
        self._behind = True

    def watch(self, *signals: SignalInstance) -> None:
        for signal in signals:
            signal.connect(self.invalidate)

    def invalidate(self) -> None:
        self._behind = not self.isVisible()
        if not self._behind:
            self.refresh()

    def refresh(self) -> None:
        raise NotImplementedError

    def showEvent(self, event: QShowEvent) -> None:
        if self._behind:
            self._behind = False
            self.refresh()
