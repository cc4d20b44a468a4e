"""Buttons, boxes and switches, each with a name for screen readers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from PySide6.QtCore import (
    QObject,
    Qt,
    Signal,
)
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QButtonGroup,
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QMenu,
    QPushButton,
    QSpinBox,
    QStyle,
    QStyleOptionButton,
    QToolButton,
    QWidget,
)

from gspo_app.ui.widgets.layouts import row
from gspo_app.ui.widgets.text import described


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


def by_name(names: Iterable[str]) -> dict[str, str]:
    """The entries of a list of variables, in alphabetical order."""
    return {name: name for name in sorted(names, key=str.casefold)}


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


def folding(text: str, content: QWidget, tip: str = "") -> QToolButton:
    """A button that shows and hides `content`, which begins hidden."""
    content.hide()
    toggle = tool(text, tip, checkable=True)
    toggle.setAutoRaise(True)  # type: ignore[call-overload]
    toggle.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    toggle.setArrowType(Qt.ArrowType.RightArrow)

    def unfold(is_open: bool) -> None:
        content.setVisible(is_open)
        toggle.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)

    toggle.toggled.connect(unfold)
    return toggle


class Switch(QWidget):
    """A few buttons of which one is down. Options map a key to a text and a tooltip."""

    changed = Signal(str)

    def __init__(self, options: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
        group = QButtonGroup(self)
        self.buttons: dict[str, QToolButton] = {}
        for key, (text, tip) in options.items():
            self.buttons[key] = each = tool(text, tip, checkable=True)
            each.setMinimumWidth(each.fontMetrics().horizontalAdvance(text) + 16)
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
