"""The few questions that need an answer before work can go on."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLayout,
    QMessageBox,
    QPlainTextEdit,
    QWidget,
)

from gspo_app.core.errors import InputError
from gspo_app.core.formats.files import check_not_data
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context

Answer = QMessageBox.StandardButton


def _folder(context: Context) -> Path:
    return Path(str(context.preferences.value("folder", str(Path.home()))))


def ask_open(parent: QWidget, context: Context, title: str, kinds: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, str(_folder(context)), kinds)[0]
    if name:
        context.preferences.setValue("folder", str(Path(name).parent))
    return Path(name) if name else None


def ask_several(parent: QWidget, context: Context, title: str, kinds: str) -> list[Path]:
    return list(
        map(Path, QFileDialog.getOpenFileNames(parent, title, str(_folder(context)), kinds)[0])
    )


def ask_save(
    parent: QWidget, context: Context, title: str, ending: str, kinds: str, stem: str | None = None
) -> Path | None:
    """The name offered is the data's, with `ending`. One without a suffix gets its kind's."""
    table = context.document.table
    stem = stem or (re.sub(r'[\\/:*?"<>|]', "", Path(table.source.name).stem) if table else "graph")
    name, kind = QFileDialog.getSaveFileName(
        parent, title, str(_folder(context) / (stem + ending)), kinds
    )
    if not name:
        return None
    path = Path(name)
    if not any(name.lower().endswith(suffix) for suffix in re.findall(r"\*(\.[\w.]+)", kinds)):
        path = Path(name + re.findall(r"\*(\.[\w.]+)", kind + kinds)[0])
        if path.exists() and not agrees(parent, f"{path.name} already exists. Replace it?"):
            return None
    try:
        if table:
            check_not_data(path, table.source)
    except InputError as error:
        context.banner.show_error(str(error))
        return None
    context.preferences.setValue("folder", str(path.parent))
    return path


def ask(parent: QWidget, question: str, answers: Answer) -> Answer:
    box = QMessageBox(QMessageBox.Icon.Question, "GSPo", question, answers, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    answer = Answer(box.exec())
    box.deleteLater()
    return answer


def agrees(parent: QWidget, question: str) -> bool:
    return ask(parent, question, Answer.Yes | Answer.Cancel) == Answer.Yes


def confirm(parent: QWidget, title: str, content: QLayout) -> bool:
    """Show some controls with OK and Cancel. They live on until control returns to the window."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    buttons = QDialogButtonBox(
        QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel
    )
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(w.column(content, buttons, margin=12))
    accepted = bool(dialog.exec())
    dialog.deleteLater()
    return accepted


def edit_text(
    parent: QWidget,
    title: str,
    about: str,
    text: str,
    take: Callable[[str], str],
    problem: str = "",
) -> None:
    """What was typed is kept until `take` returns no problem with it, or the user gives up."""
    while True:
        field = w.described(QPlainTextEdit(text), title)
        field.setMinimumWidth(520)
        parts = w.label(about, "faint"), field, w.label(problem, "warning")
        if not confirm(parent, title, w.column(*parts)):
            return
        text = field.toPlainText()
        problem = take(text)
        if not problem:
            return


@contextmanager
def reporting(context: Context) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        context.banner.show_error(str(error))


def saved(context: Context, path: Path, notices: list[str] | None = None) -> None:
    context.banner.show_note(" ".join([f"Saved {path}.", *(notices or [])]))
