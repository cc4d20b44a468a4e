"""The Data tab."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QHBoxLayout, QSplitter, QStackedWidget

from gspo_app.core.data.choices import POLICIES
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.data import columns
from gspo_app.ui.tabs.data.conditions import ConditionsSection
from gspo_app.ui.tabs.data.heatmap import HeatMap
from gspo_app.ui.tabs.data.latents import LatentsSection
from gspo_app.ui.tabs.data.rows import RowsSection
from gspo_app.ui.tabs.data.variable import VariableForm
from gspo_app.ui.tabs.offer import Offer
from gspo_app.ui.widgets.reading import ReadingOptions
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


class DataPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.reading = ReadingOptions()
        pages = self._make_pages()
        tip = "Rename the chosen variable, give it missing codes, or merge and order its levels."
        self.change = w.button("Edit Variable…", self._edit_variable, tip)
        self.columns.doubleClicked.connect(self._edit_variable)
        self.offer = Offer(context, stays=False)
        tip = "How the file is read, and what is done about missing values and skew."
        folded = w.holder(w.column(self.reading, self._make_treatment()))
        self.more = w.folding("Reading options", folded, tip)
        top = w.row(self.switch, self.change, w.STRETCH, self.more)
        self.setLayout(w.column(self.offer, top, folded, pages, grow=pages, margin=6))
        self.document.choices_changed.connect(self._show_choices)
        self.switch.buttons["conditions"].hide()
        self.watch(self.document.table_changed)

    def _make_tables(self) -> QSplitter:
        """The list of columns, above the first rows of the data."""
        self.model = columns.ColumnsModel(self.document, self)
        self.columns = w.table_view("Columns", self.model)
        self.columns.setItemDelegate(columns.ColumnsDelegate(self))
        self.columns.setEditTriggers(
            QAbstractItemView.EditTrigger.EditKeyPressed
            | QAbstractItemView.EditTrigger.AnyKeyPressed
        )
        self.columns.clicked.connect(self._edit)
        header = self.columns.horizontalHeader()
        header.setStretchLastSection(True)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.preview = w.table_view(
            "The first rows of the data", columns.PreviewModel(self.document, self)
        )
        self.preview.verticalHeader().show()
        self.preview.horizontalHeader().setDefaultAlignment(
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        )
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        splitter.addWidget(self.columns)
        splitter.addWidget(self.preview)
        splitter.setSizes([640, 360])
        return splitter

    def _make_pages(self) -> QStackedWidget:
        """The pages, and the switch between them."""
        context = self.context
        tables = self._make_tables()
        self.heat_map = HeatMap(context)
        pages = QStackedWidget()
        pages.addWidget(tables)
        pages.addWidget(self.heat_map)
        self.latents = LatentsSection(context)
        pages.addWidget(self.latents)
        self.rows = RowsSection(context)
        pages.addWidget(self.rows)
        self.conditions = ConditionsSection(context)
        pages.addWidget(self.conditions)
        self.switch = w.Switch(
            {
                "columns": ("Columns", "The type of each column, and the first rows."),
                "map": ("Correlations", "A heat map of the variables in use."),
                "latents": ("Groups", "Columns that measure one hidden thing: latent variables."),
                "rows": (
                    "Rows",
                    "Repeated measures, time series, weights, clusters and times to an event.",
                ),
                "conditions": (
                    "Targets",
                    "The reference condition, and which variables each other condition shifts.",
                ),
            }
        )
        self.switch.changed.connect(
            lambda key: pages.setCurrentIndex(list(self.switch.buttons).index(key))
        )
        return pages

    def _make_treatment(self) -> QHBoxLayout:
        self.missing = w.combo(
            "Missing values",
            POLICIES,
            "Automatic drops incomplete rows if they are at most 10% of all. Otherwise it "
            "uses every observed value, by maximum likelihood (the EM algorithm).",
        )
        self.missing.setSizeAdjustPolicy(
            self.missing.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.missing.setMinimumContentsLength(16)
        self.ranks = w.check_box(
            "Use ranks",
            "Replace numbers by the normal scores of their ranks. Good for skewed and ordinal "
            "data.",
        )
        self.missing.activated.connect(self._choose)
        self.ranks.clicked.connect(self._choose)
        return w.row(w.captioned(self.missing), self.missing, self.ranks, w.STRETCH)

    def show_columns(self) -> None:
        self.switch.buttons["columns"].setChecked(True)

    def _edit(self, index: QModelIndex) -> None:
        if index.flags() & Qt.ItemFlag.ItemIsEditable:
            self.columns.edit(index)

    def _edit_variable(self) -> None:
        table = self.document.table
        row = max(0, self.columns.currentIndex().row())
        if table is None:
            return
        column = table.columns[row]
        kind = self.document.request.choices.kinds.get(
            column.name, table.profiles[column.name].kind
        )
        form = VariableForm(column, kind)
        if dialogs.confirm(self, "Edit Variable", w.column(form)):
            with dialogs.reporting(self.context):
                self.document.edit_table("Edit Variable", form.edits())
            self.columns.setCurrentIndex(self.model.index(row, columns.NAME))

    def _choose(self) -> None:
        choices = replace(
            self.document.request.choices,
            missing=self.missing.currentData(),
            ranks=self.ranks.isChecked(),
        )
        self.document.edit_choices("Data Option", choices)

    def _show_choices(self) -> None:
        w.choose(self.missing, self.document.request.choices.missing)
        self.ranks.setChecked(self.document.request.choices.ranks)
        button = self.switch.buttons["conditions"]
        is_wanted = bool(self.document.request.choices.rows.condition)
        button.setVisible(is_wanted)
        if button.isChecked() and not is_wanted:
            self.show_columns()

    def refresh(self) -> None:
        table = self.document.table
        if table is None:
            return
        source = table.source
        has_rows = table.covariance is None
        self.reading.show_source(source)
        if len(source.sheets) > 1:  # the choice of a sheet must not be overlooked
            self.more.setChecked(True)
        self.reading.setVisible(has_rows and bool(source.path or self.document.pasted))
        gone = bool(source.path) and not Path(source.path or "").exists()
        self.reading.setEnabled(not gone)
        tip = f"The file is no longer at {source.path}." if gone else ""
        self.reading.setToolTip(w.tooltip(tip))
        self.missing.setEnabled(has_rows)
        self.ranks.setEnabled(has_rows)
        for page in ("latents", "rows"):
            self.switch.buttons[page].setEnabled(has_rows)
        advance = self.fontMetrics().horizontalAdvance
        names = min(240, max(map(advance, ["Include column", *table.names[:200]])) + 44)
        for part, width in enumerate(
            (names, advance("continuous ▾") + 24, advance("Missing") + 20, 110)
        ):
            self.columns.setColumnWidth(part, width)
        for position, name in enumerate(table.names[:200]):
            self.preview.setColumnWidth(
                position, min(220, max(advance(name), advance("-123456.78")) + 16)
            )
