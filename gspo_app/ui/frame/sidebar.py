"""The left side: the data in brief, the settings of the search, and the runs so far."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
)

from gspo_app.core.analysis.meaning import run_title
from gspo_app.core.errors import InputError, count
from gspo_app.core.search.posets import MOST_EXACT, MOST_HASSE
from gspo_app.core.search.settings import METHODS, MODELS, STARTS, Settings
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_UNLIMITED = 0
_LARGEST = 2**31 - 1


class Sidebar(Panel):
    notices_wanted = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.name, self.sizes = w.label(style="heading"), w.label(style="faint")
        self.notices = w.button(
            "Notices",
            self.notices_wanted.emit,
            "What was left out, assumed or doubtful.",
        )
        self.alpha = w.described(
            QComboBox(editable=True),
            "Alpha",
            "How readily an edge is believed. Smaller gives fewer and surer edges.",
        )
        self.alpha.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.alpha.setCompleter(None)  # type: ignore[arg-type]
        self.alpha.addItems(["0.001", "0.01", "0.05", "0.1", "0.2"])
        self.start = w.combo(
            "Start",
            STARTS,
            "Where the search begins. BOSS is the most accurate; the others are the paper's.",
        )
        depths = {depth: str(depth) for depth in (1, 2, 3, 4, 6, 8, 12)} | {_UNLIMITED: "Unlimited"}
        self.depths = w.combo(
            "Depth",
            depths,
            "How many changes in a row the search tries before it gives up. More is slower and "
            "seldom better.",
        )
        self.restarts = w.spin(
            "Restarts", 1, 10_000, 5, "The search runs this many times and keeps its best graph."
        )
        self.seed = w.spin(
            "Seed", 0, _LARGEST, 0, "The same data and seed always give the same graph."
        )
        self.method = w.combo(
            "Method",
            METHODS,
            "GSPo suits any size. The Hasse diagram is the paper's Algorithm 1, for up to "
            f"{MOST_HASSE} variables. Exact tries every order of causes, for up to {MOST_EXACT}.",
        )
        self.limit = w.decimal_spin(
            "Time limit", 86_400, 0, 5, "Stop then, and keep the best graph and the votes so far."
        )
        self.limit.setSpecialValueText("None")
        self.limit.setSuffix(" s")
        self.model = w.combo(
            "Model",
            MODELS,
            "Linear suits straight relations, and flexible follows curves. Automatic gives "
            "curves only to the variables that bend.",
        )
        self.refine = w.combo(
            "Hidden causes",
            {"auto": "Automatic", "yes": "Model them", "no": "No"},
            "After the BOSS start, fit each hidden cause explicitly. This finds weak edges that "
            "no single test shows, but takes the linear model.",
        )
        self.scheduler = w.described(
            QLineEdit(placeholderText="This computer"),
            "Cluster",
            "The address of a Dask scheduler, for votes and studies.",
        )
        self.scheduler.setText(context.scheduler)
        self.scheduler.textChanged.connect(
            lambda text: context.preferences.setValue("scheduler", text.strip())
        )
        self.problem = w.label(style="warning")
        self.problem.hide()
        advanced = w.holder(
            w.form(
                self.model,
                self.refine,
                self.restarts,
                self.seed,
                self.method,
                self.limit,
                self.scheduler,
            )
        )
        advanced.hide()
        self.advanced = w.tool("Advanced", checkable=True)
        self.advanced.setAutoRaise(True)  # type: ignore[call-overload]
        self.advanced.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.advanced.setArrowType(Qt.ArrowType.RightArrow)
        self.advanced.toggled.connect(advanced.setVisible)
        self.advanced.toggled.connect(
            lambda down: self.advanced.setArrowType(
                Qt.ArrowType.DownArrow if down else Qt.ArrowType.RightArrow
            )
        )
        self.runs = w.described(
            QListWidget(), "Runs", "Earlier runs stay here. Click one to see it again."
        )
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.runs.setMinimumHeight(44)
        self.runs.setWordWrap(True)
        self.runs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.runs.currentRowChanged.connect(self._show_run)
        layout = w.column(
            self.name,
            self.sizes,
            self.notices,
            w.label("Search", "heading"),
            w.form(self.alpha, self.start, self.depths),
            self.problem,
            self.advanced,
            advanced,
            w.label("Runs", "heading"),
            self.runs,
            grow=self.runs,
            margin=8,
        )
        self.setLayout(w.row(w.scrolling(layout, 31)))
        self._reading = False
        for signal in (
            self.alpha.currentTextChanged,
            self.start.activated,
            self.depths.activated,
            self.method.activated,
            self.model.activated,
            self.refine.activated,
        ):
            signal.connect(self._read_settings)
        for number in (self.restarts, self.seed, self.limit):
            number.setKeyboardTracking(True)
            number.valueChanged.connect(self._read_settings)
        document = self.document
        document.request_changed.connect(self._show_settings)
        self.watch(
            document.table_changed,
            document.summary_changed,
            document.result_changed,
            document.findings_changed,
        )
        self._show_settings()

    def _read_settings(self) -> None:
        try:
            settings = Settings(
                alpha=float(self.alpha.currentText().replace(",", ".")),
                init=self.start.currentData(),
                depth=self.depths.currentData() or None,
                restarts=self.restarts.value(),
                seed=self.seed.value(),
                method=self.method.currentData(),
                model=self.model.currentData(),
                refine={"yes": True, "no": False}.get(self.refine.currentData()),
                time_limit=self.limit.value() or None,
            )
        except (InputError, ValueError):
            w.say(self.problem, "Alpha must be a number above 0 and below 1, such as 0.05.")
            return
        w.say(self.problem, "")
        self._reading = True
        self.document.set_settings(settings)
        self._reading = False

    def _show_settings(self) -> None:
        s = self.document.request.settings
        for widget in (self.start, self.depths, self.restarts, self.seed):
            widget.setEnabled(s.method != "exact")
        self.refine.setEnabled(s.is_scored and s.model != "flexible")
        if self._reading:  # do not rewrite what is being typed
            return
        with w.silenced(self.alpha, self.restarts, self.seed, self.limit):
            self.alpha.setCurrentIndex(self.alpha.findText(repr(s.alpha)))
            self.alpha.setCurrentText(repr(s.alpha))
            self.restarts.setValue(s.restarts)
            self.seed.setValue(min(s.seed, _LARGEST))
            self.limit.setValue(s.time_limit or 0)
        if s.depth and self.depths.findData(s.depth) < 0:
            self.depths.insertItem(0, str(s.depth), s.depth)
        for box, key in (
            (self.start, s.init),
            (self.depths, s.depth or _UNLIMITED),
            (self.method, s.method),
            (self.model, s.model),
            (self.refine, "auto" if s.refine is None else "yes" if s.refine else "no"),
        ):
            w.choose(box, key)
        w.say(self.problem, "")

    def _show_run(self, position: int) -> None:
        if position >= 0:
            self.document.show_run(self.document.runs[-1 - position])

    def refresh(self) -> None:
        document, table, summary = self.document, self.document.table, self.document.summary
        if table is None:
            return
        self.name.setText(w.breakable(table.source.name))
        used = (
            f"{len(summary.window.variables):,} of "
            if summary and len(summary.window.variables) < len(table.columns)
            else ""
        )
        rows = (
            f"{summary.rows_used:,} of "
            if summary and summary.rows_used < summary.rows_total == table.rows
            else ""
        )
        cases = (
            f" ({summary.rows_total:,} cases)"
            if summary and summary.weighting == "counts" and not summary.lags
            else ""
        )
        columns = count(len(table.columns), "variable")
        if summary and summary.latents:
            used = ""
            columns = (
                f"{count(len(summary.window.variables), 'variable')}, {len(summary.latents)} latent"
            )
        self.sizes.setText(f"{rows}{count(table.rows, 'row')}{cases}\n{used}{columns}")
        notices = (
            document.current_result.all_remarks if document.current_result else document.notices
        )
        self.notices.setText("⚠ " * any(n.warning for n in notices) + count(len(notices), "notice"))
        self.notices.setVisible(bool(notices))
        with w.silenced(self.runs):
            self.runs.clear()
            for number, run in reversed(list(enumerate(document.runs, 1))):
                item = QListWidgetItem(
                    run_title(number, run.result).replace(" (", "\n(").replace("(", "").rstrip(")"),
                    self.runs,
                )
                item.setToolTip(w.tooltip(run_title(number, run.result)))
                if run is document.run:
                    self.runs.setCurrentItem(item)
