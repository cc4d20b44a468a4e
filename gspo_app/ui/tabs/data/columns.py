"""The two tables of the Data tab: one row for each column, and the values themselves."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractItemModel, QAbstractTableModel, QObject, QRectF, Qt, QTimer
from PySide6.QtGui import QPainter, QPalette
from PySide6.QtWidgets import QApplication, QComboBox, QStyle, QStyledItemDelegate, QWidget

from gspo_app.core.data.choices import is_included
from gspo_app.core.data.column import FRACTION, Column, format_number
from gspo_app.core.data.table import Table
from gspo_app.core.variables.prepare import Variables
from gspo_app.ui import widgets as w
from gspo_app.ui.work.document import Document

NAME, KIND, MISSING, SHAPE, NOTE = range(5)
Role = Qt.ItemDataRole
_MOST_DECIMALS = 8
_PREVIEW_ROWS = 5000


def _histogram(column: Column) -> list[float]:
    values = column.values[:: 1 + len(column.values) // 20_000]
    values = values[~np.isnan(values)]
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) > 16:
        scaled = values / np.abs(levels).max()
        counts = np.bincount(
            ((scaled - scaled.min()) / (np.ptp(scaled) or 1.0) * 15.999).astype(int)
        )
    return (counts / counts.max()).tolist() if len(counts) else []


def _event_note(variables: Variables | None, name: str) -> str | None:
    for flag, follow_up in variables.follow_ups.items() if variables else ():
        duration = follow_up.duration
        if name == flag:
            return f"One outcome with '{duration.time}'; see Rows."
        if name in duration.columns:
            return f"One outcome with '{flag}'; see Rows."
    return None


def _unit_note(column: Column) -> str:
    if column.unit == FRACTION:
        return "Percentages."
    return f"In {column.unit}." if column.unit else ""


def _missing_text(share: float) -> str:
    if not share:
        return ""
    return "< 1%" if share < 0.01 else f"{share:.0%}"


class ColumnsModel(QAbstractTableModel):
    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._table: Table | None = None
        self._histograms: dict[int, list[float]] = {}
        document.table_changed.connect(self._reset)
        document.choices_changed.connect(self._repaint)
        document.summary_changed.connect(self._repaint)

    def _reset(self) -> None:
        self.beginResetModel()
        self._table = self._document.table
        self._histograms = {}
        self.endResetModel()

    def _repaint(self) -> None:
        self.dataChanged.emit(self.index(0, 0), self.index(self.rowCount() - 1, NOTE))

    def rowCount(self, parent: w.Index = w.ROOT) -> int:
        return len(self._table.columns) if self._table else 0

    def columnCount(self, parent: w.Index = w.ROOT) -> int:
        return NOTE + 1

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Role.DisplayRole:
            return ("Include column", "Type", "Missing", "Values", "Note")[section]
        return None

    def flags(self, index: w.Index) -> Qt.ItemFlag:
        assert self._table is not None
        flags = super().flags(index)
        name = self._table.columns[index.row()].name
        profile = self._table.profiles[name]
        roles = self._document.request.choices.rows.roles(self._table.weight)
        if name in roles:
            return flags
        if index.column() == NAME and profile.usable:
            flags |= Qt.ItemFlag.ItemIsUserCheckable
        if index.column() == KIND and profile.usable and len(profile.kinds) > 1:
            flags |= Qt.ItemFlag.ItemIsEditable
        return flags

    def data(self, index: w.Index, role: int = 0) -> Any:
        table = self._table
        document = self._document
        part = index.column()
        assert table is not None
        column = table.columns[index.row()]
        profile = table.profiles[column.name]
        left_out = document.summary.left_out.get(column.name) if document.summary else None
        choices = document.request.choices
        used = is_included(column.name, profile, choices) and not left_out
        if latent := choices.items.get(column.name):
            used = choices.included.get(column.name, True)
        design = document.summary.rows if document.summary else document.request.choices.rows
        purpose = design.roles(table.weight).get(column.name)
        used = used and not purpose
        event = _event_note(document.variables, column.name)
        used = used or bool(event)
        kind = document.request.choices.kinds.get(column.name, profile.kind)
        if role == Role.CheckStateRole and part == NAME:
            return Qt.CheckState.Checked if used else Qt.CheckState.Unchecked
        if role == Role.ForegroundRole and not used:
            return QApplication.palette().color(QPalette.ColorRole.PlaceholderText)
        if role == Role.EditRole:
            return kind
        if role == Role.UserRole and part == KIND:
            return list(profile.kinds)
        if role == Role.UserRole and part == SHAPE:
            if index.row() not in self._histograms:
                self._histograms[index.row()] = _histogram(column)
            return self._histograms[index.row()]
        if role not in (Role.DisplayRole, Role.ToolTipRole):
            return None
        if part == NOTE:
            notices = [notice for notice in document.notices if column.name in notice.columns]
            reason = left_out or (None if used else profile.reason)
            text = (
                f"Left out: {reason}." if reason else " ".join(n.brief or str(n) for n in notices)
            )
            if purpose:
                text = f"The {purpose} of each row; see Rows."
            if used and event:
                text = event
            if used and latent:
                text = f"Measures '{latent}'; see Groups. {text}".strip()
            text = " · ".join(filter(None, (column.description, _unit_note(column), text)))
        else:
            missing = _missing_text(profile.missing / table.rows)
            editable = " ▾" if self.flags(index) & Qt.ItemFlag.ItemIsEditable else ""
            text = (column.name, kind + editable, missing, "")[part]
        return text if role == Role.DisplayRole else w.tooltip(text)

    def setData(self, index: w.Index, value: Any, role: int = Role.EditRole) -> bool:
        assert self._table is not None
        name = self._table.names[index.row()]
        profile = self._table.profiles[name]
        choices = self._document.request.choices
        if role == Role.CheckStateRole:
            wanted = Qt.CheckState(value) == Qt.CheckState.Checked
            included = {**choices.included, name: wanted}
            if wanted and not profile.reason and choices.included.get(name) is False:
                del included[name]
            self._document.edit_choices(
                "Include Column" if wanted else "Exclude Column",
                replace(choices, included=included),
            )
        else:
            kinds = {other: kind for other, kind in choices.kinds.items() if other != name}
            changed = {} if value == profile.kind else {name: value}
            self._document.edit_choices("Change Type", replace(choices, kinds=kinds | changed))
        return True


class ColumnsDelegate(QStyledItemDelegate):
    """Draws the histograms, and offers the types in a list."""

    def paint(self, painter: QPainter, option: Any, index: w.Index) -> None:
        super().paint(painter, option, index)
        if index.column() == NAME:
            self.initStyleOption(option, index)
            w.frame_check_box(
                painter, QStyle.SubElement.SE_ItemViewItemCheckIndicator, option, option.widget
            )
        bars = index.data(Role.UserRole) if index.column() == SHAPE else []
        box = QRectF(option.rect).adjusted(6, 3, -6, -3)
        chosen = option.widget.selectionModel().isSelected(index)
        colour = option.palette.color(
            QPalette.ColorRole.Base if chosen else QPalette.ColorRole.Accent
        )
        for k, share in enumerate(bars):
            width = min(box.width() / len(bars), 16)
            height = max(share * box.height(), 1.0) if share > 0 else 0.0
            painter.fillRect(
                QRectF(box.left() + k * width, box.bottom() - height, width - 1, height), colour
            )

    def createEditor(self, parent: QWidget, option: Any, index: w.Index) -> QWidget:
        editor = w.described(QComboBox(parent), "Type")
        editor.addItems(index.data(Role.UserRole))
        editor.activated.connect(lambda: self.commitData.emit(editor))
        editor.activated.connect(lambda: self.closeEditor.emit(editor))
        QTimer.singleShot(0, editor, editor.showPopup)
        return editor

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: w.Index) -> None:
        assert isinstance(editor, QComboBox)
        model.setData(index, editor.currentText())


def _format_for(values: np.ndarray) -> str:
    """The same decimals for a whole column: those that it has, up to three digits of its spread."""
    values = np.unique(values[np.isfinite(values)])
    if not len(values) or np.abs(values).max() >= 1e15:
        return ".3g"
    spread = np.subtract(*np.quantile(values, [0.75, 0.25])) or abs(values[0]) or 1.0
    most = max(0, 2 - math.floor(math.log10(spread)))
    if most > _MOST_DECIMALS:
        return ".3g"
    exact = (k for k in range(max(most, 2) + 1) if np.array_equal(values.round(k), values))
    return f"z.{next(exact, most)}f"


class PreviewModel(QAbstractTableModel):
    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        self._table: Table | None = None
        document.table_changed.connect(self._reset)

    def _reset(self) -> None:
        self.beginResetModel()
        self._table = self._document.table
        self._formats: dict[int, str] = {}
        self.endResetModel()

    def rowCount(self, parent: w.Index = w.ROOT) -> int:
        if self._table is None:
            return 0
        return (
            min(self._table.rows, _PREVIEW_ROWS)
            if self._table.covariance is None
            else self.columnCount()
        )

    def columnCount(self, parent: w.Index = w.ROOT) -> int:
        return len(self._table.columns) if self._table else 0

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if self._table is None or role != Role.DisplayRole:
            return None
        named = orientation == Qt.Orientation.Horizontal or self._table.covariance is not None
        return self._table.columns[section].name if named else str(section + 1)

    def data(self, index: w.Index, role: int = 0) -> Any:
        assert self._table is not None
        column = self._table.columns[index.column()]
        matrix = self._table.covariance
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role not in (Role.DisplayRole, Role.ToolTipRole):
            return None
        value = (
            column.values[index.row()] if matrix is None else matrix[index.row(), index.column()]
        )
        if column.labels or np.isnan(value):
            return column.text(index.row()) if role == Role.DisplayRole else None
        if role == Role.ToolTipRole:
            return format_number(value)
        factor, sign = (100, "%") if column.unit == FRACTION else (1, "")
        if index.column() not in self._formats:
            values = column.values if matrix is None else matrix[index.column()]
            self._formats[index.column()] = _format_for(values[:_PREVIEW_ROWS] * factor)
        return format(value * factor, self._formats[index.column()]) + sign
