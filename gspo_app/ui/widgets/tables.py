"""A sortable table of texts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QTableView,
)

from gspo_app.ui.widgets.text import described, tooltip

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
Cell = str | tuple[str, float]  # a text, or one with the number that it sorts by


class Rows(QAbstractTableModel):
    """A sortable table of texts. Each row has a key by which its owner knows it."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.header: Sequence[str] = ()
        self.rows: list[tuple[Any, Sequence[Cell]]] = []
        self._sorted: tuple[int, Qt.SortOrder] | None = None

    def show(self, header: Sequence[str], rows: Iterable[tuple[Any, Sequence[Cell]]]) -> None:
        self.beginResetModel()
        self.header = header
        self.rows = list(rows)
        if self._sorted and 0 <= self._sorted[0] < len(header):
            position, order = self._sorted

            def key(entry: tuple[Any, Sequence[Cell]]) -> tuple[float, str]:
                cell = entry[1][position]
                return (0.0, cell.casefold()) if isinstance(cell, str) else (cell[1], "")

            self.rows.sort(key=key, reverse=order == Qt.SortOrder.DescendingOrder)
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorted = column, order
        self.show(self.header, self.rows)

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.header)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_title = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.header[section] if is_title and section < len(self.header) else None

    def data(self, index: Index, role: int = 0) -> Any:
        cell = self.rows[index.row()][1][index.column()]
        text = cell if isinstance(cell, str) else cell[0]
        if role == Qt.ItemDataRole.TextAlignmentRole and not isinstance(cell, str):
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(text)
        return text if role == Qt.ItemDataRole.DisplayRole else None


def _fit_columns(view: QTableView, stretch_first: bool) -> None:
    view.resizeColumnsToContents()
    header = view.horizontalHeader()
    for position in range(header.count()):
        header.resizeSection(position, header.sectionSize(position) + 8)
    if stretch_first and header.count():
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)


def table_view(name: str, model: QAbstractTableModel, stretch_first: bool = False) -> QTableView:
    view = described(QTableView(showGrid=False, wordWrap=False), name)
    view.setAlternatingRowColors(True)
    view.setModel(model)
    view.setTabKeyNavigation(False)
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    view.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
    view.verticalHeader().hide()
    view.verticalHeader().setDefaultSectionSize(view.fontMetrics().height() + 10)
    header = view.horizontalHeader()
    header.setHighlightSections(False)
    header.setResizeContentsPrecision(40)
    header.setMaximumSectionSize(420)
    if isinstance(model, Rows):
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        view.setSortingEnabled(True)
        model.modelReset.connect(lambda: _fit_columns(view, stretch_first))
    return view
