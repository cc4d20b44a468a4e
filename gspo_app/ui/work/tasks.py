"""One runner for all long work: a thread a job, progress by polling, stale results dropped."""

from __future__ import annotations

import gc
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from gspo_app.core import faults
from gspo_app.core.analysis import warmup
from gspo_app.core.errors import Cancelled
from gspo_app.core.executors import STACK_BYTES
from gspo_app.core.monitor import Monitor

Job = Callable[[Monitor], Any]
Handler = Callable[[Any], object]


class Task(QThread):
    def __init__(
        self,
        key: str,
        job: Job,
        done: Handler,
        failed: Handler,
        partial: Handler | None,
        shown: bool,
    ) -> None:
        super().__init__()
        self.setStackSize(STACK_BYTES)
        self.key = key
        self.shown = shown
        self.monitor = Monitor()
        self.job = job
        self.done = done
        self.failed = failed
        self.partial = partial
        self.stale = False
        self.value: Any = None
        self.error: BaseException | None = None

    def run(self) -> None:
        try:
            self.value = self.job(self.monitor)
        except BaseException as error:
            self.error = error


def compiled(job: Job) -> Job:
    """The same job, for one that needs the kernels: it first waits for their compile."""

    def waiting(monitor: Monitor) -> Any:
        warmup.wait_until_compiled(monitor)
        return job(monitor)

    return waiting


class Tasks(QObject):
    changed = Signal()  # one has started or ended
    ticked = Signal()  # time to read the progress
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._tasks: list[Task] = []
        self._closed = False
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._tick)

    def start(
        self,
        key: str,
        job: Job,
        done: Handler,
        *,
        failed: Handler | None = None,
        partial: Handler | None = None,
        shown: bool = True,
    ) -> None:
        """Run a job in place of any with the same key. The handlers run on the window's thread.

        A `shown` job has the progress bar and hears the Stop button.
        """
        if self._closed:
            return
        self.cancel(key)
        # The collector must not run on a worker, where it could destroy a widget.
        gc.disable()
        task = Task(key, job, done, failed or self.failed.emit, partial, shown)
        task.finished.connect(self._tick)
        self._tasks.append(task)
        task.start()
        self._timer.start()
        self.changed.emit()

    def cancel(self, *keys: str) -> None:
        """Stop these jobs, and drop whatever they return."""
        for task in self._tasks:
            if task.key in keys:
                task.stale = True
                task.monitor.stop()

    def stop(self) -> None:
        """Stop the shown jobs; each hands over what it has."""
        for task in self.shown():
            task.monitor.stop()
            task.stale = task.key == "load"  # a library may go on reading; nobody need wait for it
        self.changed.emit()

    def shown(self) -> list[Task]:
        return [task for task in self._tasks if task.shown and not task.stale]

    def is_running(self, *keys: str) -> bool:
        return any(task.key in keys and not task.stale for task in self._tasks)

    def message_of(self, key: str) -> str:
        return next((task.monitor.message for task in self._tasks if task.key == key), "")

    def lingering(self) -> bool:
        return bool(self._tasks)

    def shut_down(self) -> None:
        self._closed = True
        self.cancel(*(task.key for task in self._tasks))
        for task in self._tasks:
            task.wait(3000)
        self._tick()

    def _tick(self) -> None:
        for task in list(self._tasks):
            if task not in self._tasks:
                continue  # a handler has opened a dialog, and a later tick has dealt with it
            while task.monitor.partials:
                piece = task.monitor.partials.popleft()
                if task.partial and not task.stale:
                    task.partial(piece)
            if task.isFinished():
                task.wait()
                self._tasks.remove(task)
                try:
                    self._deliver(task)
                finally:
                    self.changed.emit()
        if not self._tasks:
            self._timer.stop()
            gc.enable()
        elif gc.get_count()[0] > 20_000:
            gc.collect(1)
        self.ticked.emit()

    def _deliver(self, task: Task) -> None:
        if task.stale or isinstance(task.error, Cancelled):
            return
        if task.error is None:
            task.done(task.value)
        else:
            message = faults.explain(task.error)
            faults.log.info("The job '%s' failed with %s", task.key, type(task.error).__name__)
            task.failed(message)
