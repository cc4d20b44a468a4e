"""How the file was read, with a control to overrule each point."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from gspo_app.core.data.table import SEPARATORS, ReadOptions, Source
from gspo_app.core.formats.command import join_names, split_names
from gspo_app.ui import widgets as w

_ENCODINGS = (
    "utf-8",
    "utf-16",
    "cp1252",
    "cp1250",
    "cp1251",
    "latin-1",
    "mac-roman",
    "shift-jis",
    "gb18030",
)
_OPTIONS: dict[str, dict[object, str]] = {
    "sheet": {},
    "encoding": {name: name for name in _ENCODINGS},
    "separator": {name: name for name in SEPARATORS},
    "decimal": {".": "point", ",": "comma"},
    "header": {0: "none"} | {number: f"row {number}" for number in range(1, 31)},
}


class ReadingOptions(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes = {
            "sheet": w.combo("Sheet", {}, "The sheet that holds the table."),
            "encoding": w.combo("Encoding", {}, "Change this if accents in the names look wrong."),
            "separator": w.combo("Separator", {}, "What stands between the values of a row."),
            "decimal": w.combo("Decimal mark", {}, "Whether one and a half is written 1.5 or 1,5."),
            "header": w.combo("Names in", {}, "The row that holds the names of the columns."),
        }
        tip = (
            "Values that mean 'missing', with commas between them. Blanks, NA, * and the "
            "like are recognised already."
        )
        self.codes = w.described(QLineEdit(placeholderText="such as -999"), "Missing codes", tip)
        self._captions = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for position, widget in enumerate([*self.boxes.values(), self.codes]):
            self._captions[widget] = w.captioned(widget)
            grid.addWidget(self._captions[widget], 0, position)
            grid.addWidget(widget, 1, position)
        self.turned = w.check_box("Transpose", "Tick this if each variable is a row of the file.")
        self.turned.clicked.connect(self.changed)
        grid.addWidget(self.turned, 1, grid.columnCount())
        for box in self.boxes.values():
            box.activated.connect(self.changed)
        self.codes.editingFinished.connect(self._codes_edited)

    def _codes_edited(self) -> None:
        if self.codes.isModified():
            self.codes.setModified(False)
            self.changed.emit()

    def options(self) -> ReadOptions:
        chosen = {name: box.currentData() for name, box in self.boxes.items()}
        return ReadOptions(
            **chosen,
            transpose=self.turned.isChecked(),
            missing_codes=tuple(split_names(self.codes.text().replace("−", "-"))),
        )

    def show_source(self, source: Source, everything: bool = False) -> None:
        """Only the points that apply to this kind of file are shown, unless `everything`."""
        for name, box in self.boxes.items():
            detected_value = getattr(source.found, name)
            asked = getattr(source.asked, name)
            options = dict(_OPTIONS[name]) or {sheet: sheet for sheet in source.sheets}
            if asked is not None:
                options.setdefault(asked, str(asked))
            detected = (
                "Detect"
                if detected_value is None or asked is not None
                else f"{options.get(detected_value, detected_value)} (auto)"
            )
            w.fill(box, {None: detected} | options, asked)
            for widget in (box, self._captions[box]):
                widget.setVisible(detected_value is not None or (everything and name != "sheet"))
        self.turned.setChecked(source.asked.transpose)
        self.codes.setText(join_names(source.asked.missing_codes))
