"""The Studies tab: the paper's experiments, with plots that fill in as they run."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy

from gspo_app.core.errors import InputError
from gspo_app.core.executors import open_executor
from gspo_app.core.formats.files import write_file
from gspo_app.core.formats.tables import write_records
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.settings import STARTS
from gspo_app.core.simulation import baselines
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import COLUMNS, KINDS, METHOD_NAMES, Row, Study, run_study
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.simulation.design import DesignForm
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel
from gspo_app.ui.work.tasks import compiled

if TYPE_CHECKING:
    from gspo_app.ui.drawing.plots import StudyPlots

_VARIED = {"alpha": "Alphas", "samples": "Sample sizes", "observed": "Variables"}


def _cell(name: str, value: str | float) -> w.Cell:
    if isinstance(value, str):
        return METHOD_NAMES[value] if name == "method" else value
    if math.isnan(value):
        return "", 0
    text = f"{value:,}" if isinstance(value, int) else f"{value:.3g}"
    return text, value


class StudiesPanel(Panel):
    finished = Signal(str)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.study: Study | None = None
        self.rows: list[Row] = []
        self.plots: StudyPlots | None = None
        self._make_controls()
        self._lay_out()
        self.kind.activated.connect(self._preset)
        self.tasks.changed.connect(self._enable)
        self.watch(context.theme.changed)
        self._preset()

    def _make_controls(self) -> None:
        self.kind = w.combo(
            "Study",
            {key: kind.title for key, kind in KINDS.items()},
            "Choosing a study sets everything to the paper's values.",
        )
        self.kind.setMinimumContentsLength(28)
        self.graphs = w.spin("Graphs", 1, 1_000_000, 100, "How many random models to average over.")
        self.values = w.described(
            QLineEdit(), "Values", "The values to try, with commas between them."
        )
        self._varied = w.captioned(self.values)
        self.alpha = w.decimal_spin("Alpha", 0.99, Study.alpha, 0.01, "The alpha of all methods.")
        self.alpha.setDecimals(3)
        self.methods = {
            key: w.check_box(name, checked=key in STARTS) for key, name in METHOD_NAMES.items()
        }
        self.form = DesignForm()
        self.save_table = w.button("Save Table…", self._save_table)
        self.problem = w.label(style="warning")
        self.problem.hide()
        self.table = w.Rows(self)

    def _lay_out(self) -> None:
        view = w.table_view("The study's table", self.table)
        view.setMaximumHeight(170)
        view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        methods = QGridLayout()
        for k, box in enumerate(self.methods.values()):
            methods.addWidget(box, k // 2, k % 2)
        left = w.column(
            w.label("Methods", "heading"),
            methods,
            w.label("The models", "heading"),
            self.form,
            w.STRETCH,
            margin=4,
        )
        first = w.row(
            w.captioned(self.kind),
            self.kind,
            w.captioned(self.graphs),
            self.graphs,
            w.STRETCH,
            self.save_table,
        )
        second = w.row(
            self._varied, self.values, w.captioned(self.alpha), self.alpha, grow=self.values
        )
        self._right = w.column(first, second, self.problem, view, grow=view)
        self.setLayout(w.row(w.scrolling(left, 35), self._right, grow=self._right, margin=6))

    def _preset(self) -> None:
        key = self.kind.currentData()
        kind = KINDS[key]
        self.study = None
        self.rows = []
        self.invalidate()
        self.form.show_design(Design())
        self.graphs.setValue(kind.graphs)
        self.alpha.setValue(Study.alpha)
        self.values.setText(", ".join(f"{value:g}" for value in kind.values))
        self._varied.setText(_VARIED[kind.varied])
        self.alpha.setEnabled(key in ("samples", "time"))
        self.form.observed.setEnabled(kind.varied != "observed")
        self.form.samples.setEnabled(key in ("roc", "time"))
        for name in baselines.BASELINES:
            installed = baselines.is_installed(name)
            self.methods[name].setEnabled(installed and key != "oracle")
            self.methods[name].setToolTip(
                w.tooltip("From another library; much slower." if installed else baselines.INSTALL)
            )

    def _enable(self) -> None:
        self.kind.setEnabled(not self.is_running)
        self.save_table.setEnabled(self.is_finished)

    @property
    def is_running(self) -> bool:
        return self.tasks.is_running("study")

    @property
    def is_finished(self) -> bool:
        return bool(self.rows) and not self.is_running

    def _plan(self) -> Study:
        try:
            values = tuple(map(float, self.values.text().replace(",", " ").split()))
        except ValueError:
            raise InputError(
                f"{self._varied.text()} must be numbers, with commas between them."
            ) from None
        methods = tuple(
            key for key, box in self.methods.items() if box.isChecked() and box.isEnabled()
        )
        return Study(
            kind=self.kind.currentData(),
            design=self.form.design(),
            methods=methods,
            values=values,
            graphs=self.graphs.value(),
            alpha=self.alpha.value(),
        )

    def run(self) -> None:
        try:
            study = self._plan()
        except InputError as error:
            w.say(self.problem, str(error))
            return
        w.say(self.problem, "")
        self.study = study
        self.rows = []
        self.refresh()
        scheduler = self.context.scheduler

        def job(monitor: Monitor) -> list[Row]:
            with open_executor(scheduler) as executor:
                return run_study(study, executor, monitor)

        def done(rows: list[Row]) -> None:
            self._show(rows)
            graphs = rows[0]["graphs"]
            early = f"was stopped after {graphs:,} of {study.graphs:,} graphs"
            self.finished.emit(f"The study {'is complete' if graphs == study.graphs else early}.")

        self.tasks.start("study", compiled(job), done, partial=self._show)

    def _show(self, rows: list[Row]) -> None:
        self.rows = rows
        if self.plots is not None:
            self.plots.show_rows(rows)
        self.table.show(
            [COLUMNS[name] for name in rows[0]] if rows else [],
            [(None, [_cell(*item) for item in row.items()]) for row in rows],
        )

    def refresh(self) -> None:
        if self.plots is None:
            from gspo_app.ui.drawing.plots import StudyPlots

            self.plots = StudyPlots("The study's plots")
            self._right.insertWidget(3, self.plots, 3)
        self.plots.begin(
            self.study or Study(kind=self.kind.currentData()), self.context.theme.colours
        )
        self._show(self.rows)
        self._enable()

    def export_plot(self, kind: str) -> None:
        from gspo_app.ui.drawing.plots import draw_study

        kinds = f"{kind.upper()} (*.{kind})"
        path = dialogs.ask_save(self, self.context, "Export: study", f".{kind}", kinds, "study")
        if path and self.study:
            with dialogs.reporting(self.context):
                write_file(path, draw_study(self.study, self.rows, kind))
                dialogs.saved(self.context, path)

    def _save_table(self) -> None:
        if path := dialogs.ask_save(
            self, self.context, "Save Table", ".csv", "CSV (*.csv)", "study"
        ):
            with dialogs.reporting(self.context):
                write_file(path, write_records(self.rows))
                dialogs.saved(self.context, path)
