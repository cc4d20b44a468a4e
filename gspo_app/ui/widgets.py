"""Small parts that all panels use. Whatever shows a user's text shows it as plain text."""

from __future__ import annotations

import html
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from PySide6.QtCore import (
    QAbstractTableModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QAbstractItemView,
    QBoxLayout,
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSpinBox,
    QStyle,
    QStyleOptionButton,
    QTableView,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

Index = QModelIndex | QPersistentModelIndex
Widget = TypeVar("Widget", bound=QWidget)
Box = TypeVar("Box", bound=QBoxLayout)
ROOT = QModelIndex()
STRETCH = None  # among the parts of a row or column


def tooltip(text: str) -> str:
    """Tooltips guess whether their text is markup, so make it markup that shows it as it is."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def described(widget: Widget, name: str, tip: str = "") -> Widget:
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(tip)
    widget.setToolTip(tooltip(tip))
    return widget


def label(text: str = "", style: str = "", wrap: bool = True) -> QLabel:
    """`style` is "heading", "title", "faint" or "warning"."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if style in ("heading", "title"):
        font = widget.font()
        font.setBold(True)
        font.setPointSizeF(font.pointSizeF() * (1.8 if style == "title" else 1.05))
        widget.setFont(font)
    elif style:
        role = QPalette.ColorRole
        widget.setForegroundRole(role.PlaceholderText if style == "faint" else role.BrightText)
    if wrap:
        widget.setMinimumWidth(40)  # a long name must not widen the window
    return widget


def breakable(text: str) -> str:
    """Let a label wrap a long name that has no spaces, such as a file's."""
    return re.sub(r"([._-]|\w{20})", "\\1\u200b", text)


def say(widget: QLabel, text: str) -> None:
    """Set the text of a label that takes no room while it has none."""
    widget.setText(text)
    widget.setVisible(bool(text))


def button(text: str, action: Callable[[], object], tip: str = "") -> QPushButton:
    widget = described(QPushButton(text), text.replace("&", "").rstrip("…"), tip)
    widget.clicked.connect(lambda: action())
    return widget


class _ToolButton(QToolButton):
    """Underlined while it is down, which the style alone barely shows in the dark."""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self.isChecked() and self.isEnabled() and not self.autoRaise():
            with QPainter(self) as painter:
                painter.fillRect(2, self.height() - 4, self.width() - 4, 3, self.palette().accent())


def tool(
    text: str, tip: str = "", checkable: bool = False, menu: QMenu | None = None
) -> QToolButton:
    widget = described(_ToolButton(), text, tip)
    widget.setText(f"{text}  " if menu else text)
    widget.setCheckable(checkable)
    if menu:
        widget.setMenu(menu)
        widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return widget


def frame_check_box(
    painter: QPainter, part: QStyle.SubElement, option: Any, widget: QWidget
) -> None:
    """The style's own frame cannot be seen on a dark palette."""
    if widget.palette().base().color().lightness() < 128:
        painter.setPen(widget.palette().placeholderText().color())
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(widget.style().subElementRect(part, option, widget).adjusted(0, 0, -1, -1))


class _CheckBox(QCheckBox):
    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        option = QStyleOptionButton()
        self.initStyleOption(option)
        with QPainter(self) as painter:
            frame_check_box(painter, QStyle.SubElement.SE_CheckBoxIndicator, option, self)


def check_box(text: str, tip: str = "", checked: bool = False) -> QCheckBox:
    widget = described(_CheckBox(text), text, tip)
    widget.setChecked(checked)
    return widget


def combo(name: str, options: Mapping[Any, str], tip: str = "") -> QComboBox:
    widget = described(QComboBox(), name, tip)
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(min(18, max(map(len, options.values()), default=10)) * 4 // 5)
    fill(widget, options)
    return widget


def fill(widget: QComboBox, options: Mapping[Any, str], chosen: Any = None) -> None:
    with silenced(widget):
        widget.clear()
        for key, text in options.items():
            widget.addItem(text, key)
        choose(widget, chosen)


def choose(widget: QComboBox, key: Any) -> None:
    widget.setCurrentIndex(max(0, widget.findData(key)))


def spin(name: str, low: int, high: int, value: int, tip: str = "") -> QSpinBox:
    widget = QSpinBox(minimum=low, maximum=high, value=value)
    widget.setKeyboardTracking(False)
    return described(widget, name, tip)


def decimal_spin(
    name: str, high: float, value: float, step: float, tip: str = ""
) -> QDoubleSpinBox:
    widget = QDoubleSpinBox(maximum=high, singleStep=step, value=value)
    widget.setKeyboardTracking(False)
    return described(widget, name, tip)


@contextmanager
def silenced(*objects: QObject) -> Iterator[None]:
    before = [each.blockSignals(True) for each in objects]
    try:
        yield
    finally:
        for each, blocked in zip(objects, before, strict=True):
            each.blockSignals(blocked)


def _box(layout: Box, parts: Iterable[QWidget | QLayout | None], grow: object, margin: int) -> Box:
    layout.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, int(part is grow))
        else:
            layout.addLayout(part, int(part is grow))
    return layout


def row(*parts: QWidget | QLayout | None, grow: object = None, margin: int = 0) -> QHBoxLayout:
    return _box(QHBoxLayout(), parts, grow, margin)


def column(*parts: QWidget | QLayout | None, grow: object = None, margin: int = 0) -> QVBoxLayout:
    return _box(QVBoxLayout(), parts, grow, margin)


def captioned(widget: QWidget, text: str | None = None) -> QLabel:
    caption = label(text or widget.accessibleName(), wrap=False)
    caption.setBuddy(widget)
    caption.setToolTip(widget.toolTip())
    return caption


def form(*widgets: QWidget) -> QFormLayout:
    """Each widget is captioned with its accessible name, unless it has a text of its own."""
    layout = QFormLayout(fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        if widget.inherits("QAbstractButton"):
            layout.addRow(widget)
        else:
            layout.addRow(captioned(widget), widget)
    return layout


def holder(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(layout: QLayout, width: int = 0) -> QScrollArea:
    """`width` is in characters."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holder(layout))
    if width:
        area.setFixedWidth(width * area.fontMetrics().horizontalAdvance("0"))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


def order_tabs(panel: QWidget) -> None:
    """Let the Tab key follow the layout, whatever order the controls were made in."""

    def controls(layout: QLayout | None) -> Iterator[QWidget]:
        for k in range(layout.count() if layout else 0):
            item = layout.itemAt(k) if layout else None
            widget = item.widget() if item else None
            if widget is None:
                yield from controls(item.layout() if item else None)
            elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
                yield widget
            else:
                inner = widget.widget() if isinstance(widget, QScrollArea) else widget
                yield from controls(inner.layout() if inner else None)

    for first, second in itertools.pairwise(controls(panel.layout())):
        QWidget.setTabOrder(first, second)


class Switch(QWidget):
    """A few buttons of which one is down. Options map a key to a text and a tooltip."""

    changed = Signal(str)

    def __init__(self, options: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
        group = QButtonGroup(self)
        self.buttons: dict[str, QToolButton] = {}
        for key, (text, tip) in options.items():
            self.buttons[key] = each = tool(text, tip, checkable=True)
            each.toggled.connect(self._toggled)
            group.addButton(each)
        layout = row(*self.buttons.values())
        layout.setSpacing(0)
        self.setLayout(layout)
        self.set(next(iter(options)))

    def _toggled(self, down: bool) -> None:
        if down:
            self.changed.emit(self.value)

    @property
    def value(self) -> str:
        return next(key for key, each in self.buttons.items() if each.isChecked())

    def set(self, key: str) -> None:
        with silenced(self):
            self.buttons[key].setChecked(True)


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
        self.header, self.rows = header, list(rows)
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
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.header[section] if shown and section < len(self.header) else None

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
