"""The page of the Data tab on which columns are grouped into latent variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QPushButton, QWidget

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import Column
from gspo_app.core.data.table import tidy_name
from gspo_app.core.errors import InputError
from gspo_app.core.variables.knowledge import variable_names
from gspo_app.core.variables.latents import editing
from gspo_app.core.variables.latents.clues import free_name
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.latents.wording import direction_text, fit_text, loading_rows, warnings
from gspo_app.core.variables.prepare import Variables
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_ABOUT = (
    "Columns that measure one hidden thing, such as the items of a scale, can be analysed as one "
    "latent variable. Its links and effects are corrected for measurement error."
)
_HEADER = ("Latent variable", "Reliability", "Items")


class LatentForm(QWidget):
    def __init__(
        self, columns: Sequence[Column], name: str, items: Sequence[str], reliability: float | None
    ) -> None:
        super().__init__()
        self.name = w.described(QLineEdit(name), "Name")
        self.name.selectAll()
        self.finder = w.described(QLineEdit(clearButtonEnabled=True), "Search")
        self.columns = w.described(QListWidget(), "Columns", "Click each that measures it.")
        self.columns.setSelectionMode(QListWidget.SelectionMode.MultiSelection)
        self.columns.setMinimumSize(420, 260)
        for column in columns:
            text = " · ".join(filter(None, (column.name, column.description)))
            entry = QListWidgetItem(text, self.columns)
            entry.setData(Qt.ItemDataRole.UserRole, column.name)
            entry.setSelected(column.name in items)
        if chosen := self.columns.selectedItems():
            self.columns.scrollToItem(chosen[0])
        tip = "A single score, such as a total, needs its known reliability: ω or Cronbach's α."
        self.reliability = w.decimal_spin("Reliability", 1, reliability or 0, 0.05, tip)
        self.reliability.setSpecialValueText("From the items")
        self.finder.textChanged.connect(self._narrow)
        self.setLayout(w.form(self.name, self.finder, self.columns, self.reliability))

    def _entries(self) -> list[QListWidgetItem]:
        return [self.columns.item(row) for row in range(self.columns.count())]

    def _narrow(self, typed: str) -> None:
        for entry in self._entries():
            entry.setHidden(typed.strip().casefold() not in entry.text().casefold())

    def values(self) -> tuple[str, list[str], float | None]:
        chosen = (entry for entry in self._entries() if entry.isSelected())
        items = [entry.data(Qt.ItemDataRole.UserRole) for entry in chosen]
        return tidy_name(self.name.text()), items, self.reliability.value() or None


def edit_latent(parent: QWidget, context: Context, old: str | None) -> None:
    """Ask for a new latent variable, or for changes to one, until the answer can be used."""
    document = context.document
    table = context.document.table
    assert table is not None
    choices = document.request.choices
    problem = ""
    usable = {*choices.items}
    if document.variables:
        analysed = document.variables.analysed.values()
        usable |= {variable.name for variable in analysed if variable.is_single}
    columns = [column for column in table.columns if column.name in usable]
    name = old or free_name("", variable_names(table, choices))
    items = list(choices.measures.get(name, ()))
    reliability = choices.reliability.get(name)
    while True:
        form = LatentForm(columns, name, items, reliability)
        if not dialogs.confirm(
            parent, "Latent Variable", w.column(form, w.label(problem, "warning"))
        ):
            return
        name, items, reliability = form.values()
        try:
            changed = editing.with_latent(choices, name, items, reliability, replacing=old)
            document.edit_latents("Latent Variable", changed, {old: name} if old else {})
            return
        except InputError as error:
            problem = str(error)


class LatentsSection(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.model = w.Rows(self)
        self.loadings = w.Rows(self)
        self.list = w.table_view("Latent variables", self.model)
        self._items = w.table_view("The items of the chosen latent variable", self.loadings)
        for view in (self.list, self._items):
            view.horizontalHeader().setStretchLastSection(True)
            view.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
            view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.detail = w.label()
        self.problem = w.label(style="warning")
        self.new = w.button("New…", partial(edit_latent, self, context, None), "Choose columns.")
        self.edit = w.button("Edit…", self._edit, "Rename it, or change its columns.")
        self.split = self._button(
            "Split", editing.split, "Split it into two latent variables, as its items suggest."
        )
        self.turn = self._button(
            "Turn Round", editing.turned_round, "Reverse its scale, so that high becomes low."
        )
        self.remove = w.button("Ungroup", self._ungroup, "Analyse its columns one by one again.")
        self.as_text = w.button("As Text…", self._edit_text, "Type or paste a line for each.")
        for_one = self.edit, self.split, self.turn, self.remove
        buttons = w.row(self.new, *for_one, w.STRETCH, self.as_text)
        tables = w.row()
        tables.addWidget(self.list, 3)
        tables.addWidget(self._items, 2)
        parts = w.label(_ABOUT, "faint"), buttons, tables, self.detail, self.problem
        self.setLayout(w.column(*parts, grow=tables))
        self._chosen: str | None = None
        self.list.selectionModel().currentRowChanged.connect(self._choose)
        self.list.doubleClicked.connect(self._edit)
        self.watch(self.document.choices_changed, self.document.variables_changed)

    def _button(
        self, text: str, change: Callable[[Choices, Variables, str], Choices], tip: str
    ) -> QPushButton:
        def apply() -> None:
            document = self.document
            assert document.variables is not None and self._chosen is not None
            with dialogs.reporting(self.context):
                changed = change(document.request.choices, document.variables, self._chosen)
                document.edit_latents(text, changed)

        return w.button(text, apply, tip)

    def _ungroup(self) -> None:
        assert self._chosen is not None
        changed = editing.without_latent(self.document.request.choices, self._chosen)
        with dialogs.reporting(self.context):
            self.document.edit_latents("Ungroup", changed)

    def _edit(self) -> None:
        edit_latent(self, self.context, self._chosen)

    def _read(self, text: str) -> str:
        """Returns the problem with it, if it has one."""
        document = self.document
        assert document.table is not None
        try:
            changed = editing.from_text(document.request.choices, document.table, text)
            document.edit_latents("Latent Variables from Text", changed)
        except InputError as error:
            return str(error)
        return ""

    def _edit_text(self) -> None:
        about = "A line for each, such as 'worry: w1, w2, -w3'. A minus marks a reversed item."
        text = editing.to_text(self.document.request.choices)
        dialogs.edit_text(self, "Latent Variables as Text", about, text, self._read)

    def _measurement(self, name: str | None) -> Measurement | None:
        variables = self.document.variables
        if variables is None or variables.asked != self.document.request.choices:
            return None
        return variables.latents.get(name or "")

    def _choose(self, index: w.Index) -> None:
        if index.isValid():
            self._chosen = self.model.rows[index.row()][0]
            self._show_chosen()

    def _show_chosen(self) -> None:
        latent = self._measurement(self._chosen)
        for button in (self.edit, self.remove):
            button.setEnabled(self._chosen is not None)
        for button in (self.split, self.turn):
            button.setEnabled(latent is not None)
        rows = loading_rows(latent) if latent else []
        self.loadings.show(("Item", "Loading"), [(row[0], row) for row in rows])
        w.say(self.detail, f"{direction_text(latent)} {fit_text(latent)}" if latent else "")
        w.say(self.problem, " ".join(warnings(latent)) if latent else "")

    def refresh(self) -> None:
        measures = self.document.request.choices.measures
        rows = []
        for name, items in measures.items():
            latent = self._measurement(name)
            reliability = f"{latent.omega:.2f}" if latent else ""
            if latent and warnings(latent):
                reliability += " ⚠"
            rows.append((name, (name, reliability, ", ".join(items))))
        self.model.show(_HEADER, rows)
        names = [name for name, _ in self.model.rows]
        if self._chosen not in names:
            self._chosen = next(iter(names), None)
        if self._chosen is not None:
            self.list.selectRow(names.index(self._chosen))
        self._show_chosen()
