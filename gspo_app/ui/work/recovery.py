"""A copy of unsaved work, kept up to date, and offered at the next start after a crash."""

from __future__ import annotations

import time
import uuid
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from gspo_app.core.formats.files import remove_drafts
from gspo_app.core.formats.project import SUFFIX, save_project
from gspo_app.core.installation import state_folder
from gspo_app.ui.widgets.banner import Banner
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.files import Files


def _lock_for(path: Path) -> QLockFile:
    """Held by the window that owns the copy, and free once that window's process is gone."""
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)
    return lock


class Recovery(QObject):
    def __init__(self, context: Context, files: Files, parent: QObject) -> None:
        super().__init__(parent)
        self._context = context
        self._files = files
        self.banner = Banner(context.theme)  # of its own, so that no other message hides the offer
        self.path = state_folder() / f"recovery-{uuid.uuid4().hex[:12]}{SUFFIX}"
        self._lock = _lock_for(self.path)
        self._lock.tryLock(0)
        self._superseded: Path | None = None
        self.timer = QTimer(self, singleShot=True)
        self.timer.timeout.connect(self._write)
        context.document.edited.connect(self._schedule)

    def _schedule(self) -> None:
        document = self._context.document
        if not document.is_modified or document.table is None:
            self.timer.stop()
            self._remove(self.path)
        elif not self.timer.isActive():  # a large table takes long to write, so less often
            self.timer.start(
                2000 + min(300_000, document.table.rows * len(document.table.columns) // 200)
            )

    def _write(self) -> None:
        tasks = self._context.tasks
        project = self._context.document.to_project()
        if tasks.is_running("recovery"):
            self._schedule()
            return

        def failed(message: str) -> None:
            self._context.banner.show_error(
                f"No recovery copy could be kept, so save your work yourself. {message}"
            )

        tasks.start(
            "recovery",
            lambda _: save_project(project, self.path),
            self._written,
            failed=failed,
            shown=False,
        )

    def _written(self, _: None) -> None:
        if self._superseded:
            self._remove(self._superseded)
        if not self._context.document.is_modified:
            self._remove(self.path)

    def _remove(self, path: Path) -> None:
        with suppress(OSError):
            path.unlink()

    def offer(self) -> None:
        remove_drafts(self.path.parent, "recovery-*")
        copies = sorted(
            self.path.parent.glob(f"recovery-*{SUFFIX}"), key=lambda path: -path.stat().st_mtime
        )
        orphan = next(
            (path for path in copies if path != self.path and _lock_for(path).tryLock(0)), None
        )
        if orphan is None:
            return

        def recovered() -> None:
            self._superseded = orphan  # it stays until our own copy is written

        def discard() -> None:
            self._remove(orphan)
            self.offer()

        when = time.strftime("%d %B at %H:%M", time.localtime(orphan.stat().st_mtime))
        offers = {"Recover": lambda: self._files.recover(orphan, recovered), "Discard": discard}
        self.banner.show_note(
            f"GSPo did not close properly. It kept your unsaved work of {when}.", offers
        )

    def close(self) -> None:
        self.timer.stop()
        for path in filter(None, (self.path, self._superseded)):
            self._remove(path)
        self._lock.unlock()
