"""Under Rows: the visits, clusters, blocks, arms and copies, which the user can overrule."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox

from gspo_app.core.data.design import RowDesign
from gspo_app.core.rows.study_wording import decisions
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


class DesignSection(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.visit = w.combo("Visit", {}, "Effects compare rows of the same visit.")
        self.cluster = w.combo(
            "Cluster",
            {},
            "Confidence intervals allow for clustering by this column, such as a school or clinic.",
        )
        self.block = w.combo("Block", {}, "Randomisation was blocked or stratified by this column.")
        boxes = w.captioned_row(self.visit, self.cluster, self.block)
        for box in (self.visit, self.cluster, self.block):
            box.activated.connect(self._choose)
        self.sampling = w.combo(
            "Rows chosen by the outcome",
            {None: "Automatic", True: "Yes: cases and controls", False: "No"},
            "A case-control study cannot estimate risks, so its effects are odds ratios.",
        )
        self.sampling.activated.connect(self._choose_sampling)
        sampling = w.row(w.captioned(self.sampling), self.sampling, w.STRETCH)
        self.ticks: dict[str, QCheckBox] = {}
        self._lines = w.column()
        self._list = w.holder(w.column())
        self._lines.addWidget(self._list)
        heading = w.label("How was the study laid out?", "heading")
        self.setLayout(w.column(heading, boxes, sampling, self._lines))
        self.setContentsMargins(0, 8, 0, 0)
        self.watch(self.document.choices_changed, self.document.summary_changed)

    def _set(self, rows: RowDesign) -> None:
        self.document.edit_choices("Rows", replace(self.document.request.choices, rows=rows))

    def _choose(self) -> None:
        rows = self.document.request.choices.rows
        visit, cluster, block = (b.currentData() for b in (self.visit, self.cluster, self.block))
        blocks = rows.blocks
        if block not in blocks[:1]:
            blocks = (block,) if block else ()
        no_role = tuple(name for name in rows.no_role if name not in (visit, cluster, block))
        with dialogs.reporting(self.context):
            self._set(replace(rows, visit=visit, cluster=cluster, blocks=blocks, no_role=no_role))

    def _choose_sampling(self) -> None:
        rows = self.document.request.choices.rows
        self._set(replace(rows, case_control=self.sampling.currentData()))

    def _toggle(self, name: str, has_role: bool, *_: object) -> None:
        rows = self.document.request.choices.rows
        others = tuple(other for other in rows.no_role if other != name)
        with dialogs.reporting(self.context):
            self._set(replace(rows, no_role=others if has_role else (*others, name)))

    def _show_decisions(self, rows: RowDesign) -> None:
        refused = {name: f"'{name}' has no part in the design." for name in rows.no_role}
        lines = decisions(self.document.study) | refused
        layout = w.column()
        self.ticks = {}
        for name in sorted(lines, key=str.casefold):
            tip = "Untick it if GSPo has read this column wrongly."
            tick = self.ticks[name] = w.check_box("", tip, name not in refused)
            tick.setAccessibleName(lines[name])
            tick.clicked.connect(partial(self._toggle, name, name in refused))
            text = w.label(lines[name])
            layout.addLayout(w.row(tick, text, grow=text))
        if not lines:
            layout.addWidget(w.label("The values show no visits, clusters or blocks.", "faint"))
        self._list.hide()
        self._list.deleteLater()
        self._list = w.holder(layout)
        self._lines.addWidget(self._list)

    def refresh(self) -> None:
        table = self.document.table
        rows = self.document.request.choices.rows
        if table is None:
            return
        names = {None: "Automatic"} | {name: name for name in table.names}
        w.fill(self.visit, names, rows.visit)
        w.fill(self.cluster, names, rows.cluster)
        w.choose(self.sampling, rows.case_control)
        first = rows.blocks[0] if rows.blocks else None
        w.fill(self.block, names | ({first: ", ".join(rows.blocks)} if first else {}), first)
        self._show_decisions(rows)
