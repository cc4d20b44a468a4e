"""The parts of the board: a list of variables, and a band with its name and its options."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QDropEvent, QKeyEvent, QMouseEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QLineEdit,
    QListView,
    QListWidget,
    QMenu,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QWidget,
)

from gspo_app.core.suggest.board import AFTER, BEFORE, UNPLACED, Band
from gspo_app.ui import widgets as w

_ADDING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
_MOST_LINES = 5  # of a band, before it scrolls


class _Chip(QStyledItemDelegate):
    def sizeHint(self, option: Any, index: w.Index) -> QSize:
        metrics = option.fontMetrics
        return QSize(min(metrics.horizontalAdvance(index.data()), 190) + 18, metrics.height() + 8)

    def paint(self, painter: QPainter, option: Any, index: w.Index) -> None:
        palette = option.palette
        box = QRectF(option.rect).adjusted(0.5, 0.5, -0.5, -0.5)
        is_chosen = bool(option.state & QStyle.StateFlag.State_Selected)
        has_focus = bool(option.state & QStyle.StateFlag.State_HasFocus)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen((palette.text() if has_focus else palette.mid()).color())
        painter.setBrush(palette.highlight() if is_chosen else palette.window())
        painter.drawRoundedRect(box, 5, 5)
        painter.setPen((palette.highlightedText() if is_chosen else palette.text()).color())
        text = option.fontMetrics.elidedText(
            index.data(), Qt.TextElideMode.ElideMiddle, option.rect.width() - 10
        )
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


class Names(QListWidget):
    """A list of variables. A drop or a key moves what is selected in all such lists together."""

    wanted = Signal(int)  # the chosen variables are to go to this band
    pressed_alone = Signal()  # a new choice begins here

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.setDragDropMode(QAbstractItemView.DragDropMode.DragDrop)
        self.setDropIndicatorShown(False)
        self.setItemDelegate(_Chip(self))
        self.setFlow(QListView.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListView.ResizeMode.Adjust)
        self.setSpacing(3)
        self.setSelectionRectVisible(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        height = QSizePolicy.Policy.Ignored if number == UNPLACED else QSizePolicy.Policy.Fixed
        self.setSizePolicy(QSizePolicy.Policy.Ignored, height)

    def chosen(self) -> list[str]:
        return [self.item(k).text() for k in sorted(map(self.row, self.selectedItems()))]

    def show_names(self, names: Sequence[str], tips: dict[str, str]) -> None:
        position = self.currentRow()
        self.clear()
        self.addItems(list(names))
        for k, name in enumerate(names):
            self.item(k).setToolTip(w.tooltip(f"{name}\n{tips.get(name, '')}".strip()))
        if self.hasFocus():
            self.setCurrentRow(min(position, len(names) - 1))
        self._take_room()

    def _take_room(self) -> None:
        if self.number != UNPLACED:
            self.doItemsLayout()
            line = self.fontMetrics().height() + 14
            last = self.rectForIndex(self.model().index(self.count() - 1, 0))
            self.setFixedHeight(min(max(last.bottom() + 9, line + 6), _MOST_LINES * line + 6))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._take_room()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        item = self.itemAt(event.position().toPoint())
        if not event.modifiers() & _ADDING and not (item and item.isSelected()):
            self.pressed_alone.emit()
        super().mousePressEvent(event)

    def dropEvent(self, event: QDropEvent) -> None:
        if isinstance(event.source(), Names):
            event.setDropAction(Qt.DropAction.CopyAction)  # the lists are filled anew
            event.accept()
            QTimer.singleShot(0, self, lambda: self.wanted.emit(self.number))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isdecimal():
            self.wanted.emit(int(event.text()) - 1)
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.wanted.emit(UNPLACED)
        else:
            before = self.currentRow()
            super().keyPressEvent(event)
            if before != self.currentRow() and not event.modifiers() & _ADDING:
                self.pressed_alone.emit()


class BandRow(QWidget):
    replaced = Signal(str, int, list)  # the step's name, this band's number, and its replacements
    shifted = Signal(int, int)  # this band's number, and by how much

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number
        self.band = Band("")
        self.names = w.described(Names(number), f"Variables of band {number + 1}")
        self.title = w.described(
            QLineEdit(maxLength=40), f"Name of band {number + 1}", "Rename it."
        )
        self.title.setFixedWidth(15 * self.fontMetrics().horizontalAdvance("0"))
        self.title.editingFinished.connect(self._rename)
        self.take = w.tool(str(number + 1), "Move the chosen variables here.")
        self.take.setAccessibleName(f"Move to band {number + 1}")
        self.take.setMinimumWidth(28)
        self.take.clicked.connect(lambda: self.names.wanted.emit(number))
        self.note = w.label(style="faint", wrap=False)
        menu = QMenu(self)
        menu.addAction(
            "Add a Band Above", lambda: self._put("Add Band", Band("New band"), self.band)
        )
        menu.addAction("Move Up", lambda: self.shifted.emit(number, -1))
        menu.addAction("Move Down", lambda: self.shifted.emit(number, 1))
        menu.addAction("Remove", lambda: self._put("Remove Band"))
        menu.addSeparator()
        self.closed = menu.addAction("No Causes Within", self._close)
        self._sides = {
            side: menu.addAction(
                f"{side.title()} All That Is Not Placed", partial(self._side, side)
            )
            for side in (BEFORE, AFTER)
        }
        for action in (self.closed, *self._sides.values()):
            action.setCheckable(True)
        options = w.tool("…", "Add, move or remove a band, and say more about it.", menu=menu)
        options.setAccessibleName(f"Options of band {number + 1}")
        head = w.column(w.row(self.take, self.title, options), w.STRETCH)
        body = w.column(self.names, self.note)
        body.setSpacing(0)
        self.setLayout(w.row(head, body, grow=body))

    def _put(self, step: str, *bands: Band) -> None:
        self.replaced.emit(step, self.number, list(bands))

    def _rename(self) -> None:
        if self.title.text().strip() not in ("", self.band.name):
            self._put("Rename Band", self.band._replace(name=self.title.text()))
        self.title.setText(self.band.name)

    def _close(self) -> None:
        self._put("Band Option", self.band._replace(closed=not self.band.closed))

    def _side(self, side: str) -> None:
        self._put("Band Option", self.band._replace(side=None if side == self.band.side else side))

    def show_band(self, band: Band, has_pile: bool) -> None:
        self.band = band
        self.title.setText(band.name)
        self.title.setCursorPosition(0)
        self.closed.setChecked(band.closed)
        for side, action in self._sides.items():
            action.setChecked(side == band.side)
            action.setEnabled(has_pile and bool(band.members))
        notes = []
        if band.closed:
            notes.append("No causes within.")
        if band.side and has_pile:
            notes.append(f"Also {band.side} all that is not placed.")
        w.say(self.note, " ".join(notes))
