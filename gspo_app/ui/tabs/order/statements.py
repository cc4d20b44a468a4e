"""What the user knows of single variables and pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QAbstractItemView, QListWidget, QWidget

from gspo_app.core.graphs.knowledge import WORDING
from gspo_app.core.suggest.board import Board
from gspo_app.ui import widgets as w

_RELATIONS = {
    "randomised": "was randomised",
    "forbidden": "does not cause",
    "required": "causes",
    "not_adjacent": "is not adjacent to",
}


class Statements(QWidget):
    changed = Signal(str, object)  # the name of the step, and the board after it
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._board = Board(())
        self.first = w.combo("First variable", {})
        self.second = w.combo("Second variable", {})
        self.relation = w.combo(
            "Relation",
            _RELATIONS,
            "'Was randomised' says that the experimenter set it, so nothing causes it. 'Does not "
            "cause' rules out direct and indirect causes, but allows a hidden common cause. "
            "'Causes' requires the edge. 'Is not adjacent to' rules out any edge.",
        )
        self.relation.activated.connect(
            lambda: self.second.setVisible(self.relation.currentData() in WORDING)
        )
        self.add = w.button("Add", self._add)
        self.remove = w.button("Remove", self._remove, "Remove the chosen statements.")
        self.list = w.described(QListWidget(), "Statements")
        self.list.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.list.itemSelectionChanged.connect(
            lambda: self.remove.setEnabled(bool(self.list.selectedItems()))
        )
        here = Qt.ShortcutContext.WidgetShortcut
        QShortcut(QKeySequence.StandardKey.Delete, self.list, self._remove, context=here)
        for box in (self.first, self.second):
            box.setMinimumContentsLength(14)
        parts = self.first, self.relation, self.second, self.add, self.remove, w.STRETCH
        self.setLayout(w.column(w.row(w.label("Also known:", wrap=False), *parts), self.list))
        self.second.hide()

    def _change(self, step: str, **changes: Any) -> None:
        statements = replace(self._board.statements, **changes)
        self.changed.emit(step, replace(self._board, statements=statements))

    def _add(self) -> None:
        field = self.relation.currentData()
        known = self._board.statements
        first, second = self.first.currentData(), self.second.currentData()
        if field in WORDING and first == second:
            self.refused.emit("Choose two different variables.")
        else:
            entry = (first, second) if field in WORDING else first
            self._change("Add Statement", **{field: [*getattr(known, field), entry]})

    def _remove(self) -> None:
        gone = {index.row() for index in self.list.selectedIndexes()}
        known = self._board.statements
        kept = [s for k, s in enumerate(known.statements(), len(known.randomised)) if k not in gone]
        self._change(
            "Remove Statement",
            randomised=[name for k, name in enumerate(known.randomised) if k not in gone],
            **{field: [(a, b) for kind, a, b in kept if kind == field] for field in WORDING},
        )

    def show_board(self, board: Board, nodes: Sequence[str]) -> None:
        self._board = board
        lines = board.describe_statements()
        for position, box in enumerate((self.first, self.second)):
            usual = "".join(nodes[position : position + 1])
            w.fill(box, {name: name for name in nodes}, box.currentData() or usual)
        self.list.clear()
        self.list.addItems(lines)
        self.list.setFixedHeight(min(len(lines), 4) * max(1, self.list.sizeHintForRow(0)) + 6)
        for part in (self.list, self.remove):
            part.setVisible(bool(lines))
        self.remove.setEnabled(False)
