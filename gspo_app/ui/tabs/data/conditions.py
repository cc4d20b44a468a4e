"""The Conditions section of the Data tab: the design, and what the latest run found."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QScrollArea, QWidget

from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.figure import Figure
from gspo_app.ui.drawing.moves import moves_figure
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


class _Plot(QWidget):
    figure: Figure | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.figure:
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self.figure.paint(painter)


class ConditionsSection(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.reference = w.combo(
            "Reference", {}, "The condition that the others are compared with."
        )
        self.assigned = w.combo(
            "They were",
            {True: "Assigned", False: "Only observed"},
            "Observed conditions, such as sites or years, may be confounded, so they are "
            "not used to direct edges.",
        )
        self.level = w.combo("I know that", {}, "Optional: a condition whose target you know.")
        self.target = w.combo("acts on", {}, "Its target. You are told if the data disagrees.")
        self.plot = _Plot()
        scroll = QScrollArea()
        self.plot.setAccessibleName("Which variables move under which condition")
        scroll.setWidget(self.plot)
        scroll.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.hint = w.label("Press Run to see which variables each condition shifts.", "faint")
        pairs = (self.reference, self.assigned), (self.level, self.target)
        lines = (w.row(w.captioned(a), a, w.captioned(b), b, w.STRETCH) for a, b in pairs)
        self.setLayout(w.column(*lines, self.hint, scroll, grow=scroll, margin=6))
        self.reference.activated.connect(self._take_reference)
        self.assigned.activated.connect(lambda: self._change(assigned=self.assigned.currentData()))
        self.level.activated.connect(self.refresh)
        self.target.activated.connect(self._take_target)
        document = self.document
        self.watch(document.choices_changed, document.summary_changed, document.result_changed)
        self.watch(document.findings_changed, context.theme.changed)

    def _change(self, **fields: Any) -> None:
        choices = self.document.request.choices
        with dialogs.reporting(self.context):
            rows = replace(choices.rows, **fields)
            self.document.edit_choices("Conditions", replace(choices, rows=rows))

    def _others(self, level: str) -> list[tuple[str, str]]:
        return [pair for pair in self.document.request.choices.rows.targets if pair[0] != level]

    def _take_reference(self) -> None:
        level = self.reference.currentData()
        self._change(reference=level, targets=self._others(level))

    def _take_target(self) -> None:
        level = self.level.currentData()
        name = self.target.currentData()
        targets = self._others(level)
        if name:
            targets.append((level, name))
        self._change(targets=targets)

    def refresh(self) -> None:
        document = self.document
        rows = self.document.request.choices.rows
        if document.table is None or rows.condition not in document.table.names:
            return
        column = document.table.columns[document.table.names.index(rows.condition)]
        values = column.as_levels()
        known = tuple(map(column.level_text, np.unique(values[~np.isnan(values)])[:500]))
        levels = (document.summary and document.summary.conditions) or known
        reference = rows.reference or levels[0]
        w.fill(self.reference, {name: name for name in levels}, reference)
        w.choose(self.assigned, rows.assigned)
        others = {name: name for name in levels if name != reference}
        chosen = self.level.currentData()
        w.fill(self.level, others, chosen if chosen in others else next(iter(others), None))
        names = {name: name for name in document.table.names if name != rows.condition}
        stated = dict(rows.targets).get(self.level.currentData())
        w.fill(self.target, {None: "Not known"} | names, stated)
        result = document.result
        figure = None
        if result and result.summary.conditions:
            figure = moves_figure(result.warrants.targets, self.context.theme.colours)
            self.plot.resize(figure.size.toSize())
        self.plot.figure = figure
        self.hint.setVisible(figure is None)
        self.plot.update()
