"""The form that renames a variable, and merges, orders or drops its levels."""

from __future__ import annotations

from PySide6.QtWidgets import QAbstractItemView, QLineEdit, QListWidget, QWidget

from gspo_app.core.data.column import ORDINAL, Column
from gspo_app.core.data.edits import ORDER, RENAME, levels_of
from gspo_app.core.data.table import Edit
from gspo_app.core.errors import MERGE, MISSING
from gspo_app.core.formats.command import split_names
from gspo_app.ui import widgets as w


class VariableForm(QWidget):
    def __init__(self, column: Column, kind: str) -> None:
        super().__init__()
        self._column = column
        self._kind = kind
        self._steps: list[Edit] = []
        self.name = w.described(QLineEdit(column.name), "Name")
        tip = "Values that mean 'missing' in this column alone, with commas between them."
        self.codes = w.described(QLineEdit(placeholderText="such as 77, 88"), "Missing codes", tip)
        self.codes.setEnabled(bool(len(column.values)))
        self.levels = w.described(QListWidget(), "Levels", "Choose several to merge them.")
        self.levels.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.levels.addItems(levels_of(column))
        self._before = self._shown()
        self.ordered = w.check_box("They run from low to high", checked=kind == ORDINAL)
        self.ordered.setEnabled(kind != ORDINAL)  # the Type column takes an order away
        self.up = w.button("Move Up", lambda: self._move(-1))
        self.down = w.button("Move Down", lambda: self._move(1))
        self.merge = w.button("Merge", self._merge, "Make the chosen levels one.")
        buttons = w.column(self.up, self.down, self.merge, w.STRETCH)
        levels = w.holder(
            w.column(w.captioned(self.levels), w.row(self.levels, buttons), self.ordered)
        )
        wording = w.label(column.description)
        self.setLayout(w.column(wording, w.form(self.name, self.codes), levels))
        wording.setVisible(bool(column.description))
        levels.setVisible(bool(self._before))
        self.setMinimumWidth(420)
        self.levels.itemSelectionChanged.connect(self._enable)
        self._enable()

    def _shown(self) -> list[str]:
        return [self.levels.item(row).text() for row in range(self.levels.count())]

    def _chosen(self) -> list[int]:
        return sorted(index.row() for index in self.levels.selectedIndexes())

    def _enable(self) -> None:
        rows = self._chosen()
        self.up.setEnabled(len(rows) == 1 and rows[0] > 0)
        self.down.setEnabled(len(rows) == 1 and rows[0] < self.levels.count() - 1)
        self.merge.setEnabled(len(rows) > 1)

    def _move(self, step: int) -> None:
        row = self._chosen()[0]
        self.levels.insertItem(row + step, self.levels.takeItem(row))
        self.levels.clearSelection()
        self.levels.setCurrentRow(row + step)
        self.ordered.setChecked(True)

    def _merge(self) -> None:
        rows = self._chosen()
        levels = [self.levels.item(row).text() for row in rows]
        self._steps.append(Edit(MERGE, self._column.name, (" or ".join(levels), *levels)))
        self.levels.item(rows[0]).setText(" or ".join(levels))
        for row in reversed(rows[1:]):
            self.levels.takeItem(row)
        self._enable()

    def edits(self) -> list[Edit]:
        name = self._column.name
        edits = list(self._steps)
        levels = self._shown()
        if self.ordered.isChecked() and len(levels) > 1:
            if levels != self._before or self._kind != ORDINAL:
                edits.append(Edit(ORDER, name, tuple(levels)))
        if codes := split_names(self.codes.text().replace("−", "-")):
            edits.append(Edit(MISSING, name, tuple(codes)))
        if self.name.text() != name:
            edits.append(Edit(RENAME, name, (self.name.text(),)))
        return edits
