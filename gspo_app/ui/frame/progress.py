"""The strip at the foot of the window: what is being done, how far it is, and the best score."""

from __future__ import annotations

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QProgressBar, QWidget

from gspo_app.core.errors import count
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.tasks import Task

if TYPE_CHECKING:
    from gspo_app.ui.drawing.plots import Trace


class ProgressStrip(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._resting = ""
        self._traced: Task | None = None
        self.trace: Trace | None = None
        self.message = w.label()
        self.bar = w.described(QProgressBar(textVisible=False), "Progress")
        self.bar.setFixedSize(200, 12)
        self.bar.hide()
        self._row = w.row(self.message, self.bar, grow=self.message)
        self._row.setContentsMargins(10, 2, 8, 2)
        self.setLayout(self._row)
        self.setFixedHeight(44)
        context.tasks.ticked.connect(self._update)
        context.tasks.changed.connect(self._update)

    def rest(self, text: str) -> None:
        """What to say while nothing is being done."""
        self._resting = text
        self._update()

    def _update(self) -> None:
        tasks = self._context.tasks
        running = tasks.shown()
        self.bar.setVisible(bool(running))
        if self.trace is not None and not tasks.is_running("search"):
            self.trace.hide()
        if not running:
            compiling = tasks.message_of("warm")
            self.message.setText(compiling or self._resting)
            return
        task = running[-1]
        monitor = task.monitor
        text = "Stopping…" if task.monitor.stopped else task.monitor.message
        self.bar.setMaximum(0 if monitor.fraction is None else 1000)
        self.bar.setValue(round(1000 * (monitor.fraction or 0)))
        score, edges = monitor.score, monitor.edges
        if task.key == "search" and score is not None:
            text += f" · best score {score:,}".replace("-", "−")
            self._plot(task, score, is_best=True)
        elif task.key == "search" and edges is not None:  # the paper's starts go by these
            text += f" · {count(edges, 'edge')}"
            self._plot(task, edges, is_best=False)
        self.message.setText(text)

    def _plot(self, task: Task, score: int, is_best: bool) -> None:
        """A best score rises only where a new stage, with its own prices, has begun."""
        if self.trace is None:
            from gspo_app.ui.drawing.plots import Trace

            self.trace = Trace("The score during the search; lower is better")
            self.trace.setFixedWidth(280)
            self._row.insertWidget(1, self.trace)
        if task is not self._traced or (is_best and score > self.trace.scores[-1]):
            self._traced = task
            self.trace.begin(self._context.theme.colours)
        self.trace.extend(score)
        self.trace.show()
