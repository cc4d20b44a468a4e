"""The Rows section of the Data tab: subjects, time, weights, events and the design."""

from __future__ import annotations

import itertools
from dataclasses import replace

from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from gspo_app.core.data.design import MOST_LAGS, UNWEIGHTED, WEIGHTINGS
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.data.design import DesignSection
from gspo_app.ui.tabs.data.events import EventSection
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


class RowsSection(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._make_controls()
        self.events = EventSection(context)
        self.design = DesignSection(context)
        questions = self._questions()
        grid = self._grid_of(questions)
        self.outcome = w.label(style="faint")
        page = w.column(grid, self.outcome, self.events, self.design, w.STRETCH, margin=10)
        self.setLayout(w.column(w.scrolling(page)))
        for box in itertools.chain(*questions.values()):
            if isinstance(box, QComboBox):
                box.activated.connect(self._choose)
        self.lags.valueChanged.connect(self._choose)
        self.detrend.clicked.connect(self._choose)
        self.distinct.clicked.connect(self._choose)
        self.watch(self.document.choices_changed, self.document.summary_changed)

    def _make_controls(self) -> None:
        self.subject = w.combo("Subject", {}, "The column that identifies the subject of each row.")
        self.between = w.combo(
            "Compare",
            {False: "Changes within each", True: "Their means"},
            "Analyse what changes together within a subject, or how the subjects' means differ.",
        )
        self.time = w.combo("Time", {}, "Numbers, dates, or levels in an order.")
        self.within = w.combo(
            "Ids restart in",
            {},
            "If the same id means different subjects at different sites, choose the site's column.",
        )
        self.day = w.combo("Day", {}, "In a diary study, lags stay within one day.")
        self.lags = w.spin("Lags", 0, MOST_LAGS, 0, "How many steps back a cause may lie.")
        self.lags.setSpecialValueText("None")
        self.detrend = w.check_box(
            "Remove trends and seasons", "Variables that drift or cycle together look linked."
        )
        self.weights = w.combo("Weight", {}, "The column that says how much each row counts.")
        self.weighting = w.combo(
            "Kind",
            WEIGHTINGS,
            "Counts say how many cases a row stands for. Survey weights change a row's "
            "influence, but not the sample size.",
        )
        self.condition = w.combo("Condition", {}, "The column that names each row's condition.")
        self.imputation = w.combo(
            "Imputation", {}, "The column that numbers the data sets of a multiple imputation."
        )
        self.distinct = w.check_box("Drop repeated rows", "Of rows that are the same, keep one.")

    def _questions(self) -> dict[str, tuple[QWidget, ...]]:
        """Each heading, with the controls that answer it."""
        return {
            "Do several rows belong to one person, school or site?": (
                self.subject,
                self.between,
                self.within,
            ),
            "Do the rows follow each other in time?": (self.time, self.lags, self.day),
            "Does a row stand for more or less than one case?": (self.weights, self.weighting),
            "Were the rows taken under several conditions?": (self.condition,),
            "Is a case in the file more than once?": (self.imputation,),
        }

    def _grid_of(self, questions: dict[str, tuple[QWidget, ...]]) -> QGridLayout:
        """Each question takes four rows: its heading, two for controls, and a gap."""
        grid = QGridLayout()
        for k, (question, controls) in enumerate(questions.items()):
            grid.addWidget(w.label(question, "heading"), 4 * k, 0, 1, 4)
            for place, control in enumerate(controls):
                row = 4 * k + 1 + place // 2
                column = 2 * (place % 2)
                grid.addWidget(w.captioned(control), row, column)
                grid.addWidget(control, row, column + 1)
            grid.setRowMinimumHeight(4 * k + 3, 6)
        grid.addWidget(self.detrend, 6, 2, 1, 2)
        grid.addWidget(self.distinct, 17, 2, 1, 2)
        for position in (1, 3):
            grid.setColumnStretch(position, 1)
        return grid

    def _choose(self) -> None:
        assert self.document.table is not None
        subject = self.subject.currentData()
        weights = self.weights.currentData()
        between = bool(subject and self.between.currentData())
        declared = self.document.table.weight
        with dialogs.reporting(self.context):
            old = self.document.request.choices.rows
            condition = self.condition.currentData()
            if old.condition != condition:
                old = replace(old, condition=None, reference=None, targets=(), assigned=True)
            rows = replace(
                old,
                condition=condition,
                subject=subject,
                within=tuple(filter(None, [self.within.currentData()])),
                day=self.day.currentData(),
                between=between,
                time=self.time.currentData(),
                lags=0 if between else self.lags.value(),
                detrend=self.detrend.isChecked() and not between,
                weights=None if weights == declared else (weights or UNWEIGHTED),
                weighting=self.weighting.currentData(),
                imputation=self.imputation.currentData(),
                distinct=self.distinct.isChecked(),
            )
            self.document.edit_choices("Rows", replace(self.document.request.choices, rows=rows))
        self.refresh()

    def refresh(self) -> None:
        table = self.document.table
        summary = self.document.summary
        if table is None:
            return
        rows = self.document.request.choices.rows
        names = {name: name for name in table.names}
        numbers = {c.name: c.name for c in table.columns if not c.labels}
        weight = table.weight if rows.weights is None else rows.weights or None
        w.fill(self.subject, {None: "None"} | names, rows.subject)
        w.fill(self.within, {None: "Automatic"} | names, "".join(rows.within[:1]) or None)
        w.fill(self.condition, {None: "None"} | names, rows.condition)
        w.fill(self.imputation, {None: "Automatic"} | names, rows.imputation)
        self.distinct.setChecked(rows.distinct)
        w.fill(self.day, {None: "Automatic"} | names, rows.day)
        w.fill(self.time, {None: "The order of the rows"} | names, rows.time)
        w.fill(self.weights, {None: "None"} | numbers, weight)
        w.choose(self.between, rows.between)
        w.choose(self.weighting, rows.weighting)
        with w.silenced(self.lags):
            self.lags.setValue(rows.lags)
        self.detrend.setChecked(rows.detrend)
        for box in (self.between, self.within):
            box.setEnabled(bool(rows.subject))
        self.weighting.setEnabled(bool(weight))
        for control in (self.lags, self.detrend):
            control.setEnabled(not rows.between)
        if summary:
            self.outcome.setText(summary.design or "Each row is treated as an independent case.")
        else:
            self.outcome.setText("")
