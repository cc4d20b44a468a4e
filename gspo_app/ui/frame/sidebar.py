"""The left side: the data in brief, the settings of the search, and the runs so far."""

from __future__ import annotations

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QWidget,
)

from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, count
from gspo_app.core.gspo.sparsest import MOST_EXACT, MOST_HASSE
from gspo_app.core.results.meaning import run_title
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import METHODS, MODELS, STARTS, Settings
from gspo_app.ui import widgets as w
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_UNLIMITED = 0
_LARGEST = 2**31 - 1
_REFINE_KEYS = {None: "auto", True: "yes", False: "no"}


def _sizes_text(table: Table, summary: Summary | None) -> str:
    """How many rows and variables there are, and how many of them are in use."""
    rows = count(table.rows, "row")
    variables = count(len(table.columns), "variable")
    if summary:
        if summary.rows_used < summary.rows_total == table.rows:
            rows = f"{summary.rows_used:,} of {rows}"
        if summary.weighting == "counts" and not summary.lags:
            rows += f" ({summary.rows_total:,} cases)"
        used = len(summary.window.variables)
        if summary.latents:
            variables = f"{count(used, 'variable')}, {len(summary.latents)} latent"
        elif used < len(table.columns):
            variables = f"{used:,} of {variables}"
    return f"{rows}\n{variables}"


class Sidebar(Panel):
    notices_wanted = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._reading = False
        self._make_overview()
        self._make_main_settings()
        self._make_advanced_settings()
        self._make_run_list()
        self._lay_out()
        self._connect()
        self._show_settings()

    def _make_overview(self) -> None:
        self.name = w.label(style="heading")
        self.sizes = w.label(style="faint")
        self.notices = w.button(
            "Notices",
            self.notices_wanted.emit,
            "What was left out, assumed or doubtful.",
        )

    def _make_main_settings(self) -> None:
        self.alpha = w.described(
            QComboBox(editable=True),
            "Alpha",
            "The significance level for an edge. Smaller gives fewer and surer edges.",
        )
        self.alpha.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.alpha.setCompleter(None)  # type: ignore[arg-type]
        self.alpha.addItems(["0.001", "0.01", "0.05", "0.1", "0.2"])
        self.start = w.combo(
            "Start",
            {key: name if key == "boss" else f"{name} (paper)" for key, name in STARTS.items()},
            "Where the search begins. BOSS is the most accurate; the others are the paper's. "
            "All of them allow for hidden causes.",
        )
        depths = {depth: str(depth) for depth in (1, 2, 3, 4, 6, 8, 12)} | {_UNLIMITED: "Unlimited"}
        self.depths = w.combo(
            "Depth",
            depths,
            "How many changes in a row the search tries before it gives up. More is slower and "
            "seldom better.",
        )
        self.problem = w.label(style="warning")
        self.problem.hide()

    def _make_advanced_settings(self) -> None:
        self.restarts = w.spin(
            "Restarts",
            1,
            10_000,
            5,
            "How hard the search tries to improve its best graph. More is slower.",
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
            "Time limit",
            86_400,
            0,
            5,
            "Stop after this long, and keep the best graph and the votes so far.",
        )
        self.limit.setSpecialValueText("None")
        self.limit.setSuffix(" s")
        self.model = w.combo(
            "Model",
            MODELS,
            "Linear fits straight lines, and flexible fits curves. Automatic fits curves "
            "only for the variables with nonlinear relations.",
        )
        self.refine = w.combo(
            "Refinement",
            {"auto": "Automatic", "yes": "On", "no": "Off"},
            "Model hidden causes explicitly, after the BOSS start. On fits lines only. With Off, "
            "tests of independence still find those of single pairs.",
        )
        self.scheduler = w.described(
            QLineEdit(placeholderText="This computer"),
            "Cluster",
            "To run votes and studies on a computing cluster, enter the address of its Dask "
            "scheduler.",
        )
        self.scheduler.setText(self.context.scheduler)
        self.scheduler.textChanged.connect(
            lambda text: self.context.preferences.setValue("scheduler", text.strip())
        )

    def _fold_advanced_settings(self) -> QWidget:
        """Make the button More settings, and return the form that it shows and hides."""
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
        tip = "Settings that are seldom needed. The defaults suit most data."
        self.advanced = w.folding("More settings", advanced, tip)
        return advanced

    def _make_run_list(self) -> None:
        self.runs = w.described(
            QListWidget(), "Runs", "Earlier runs stay here. Click one to see it again."
        )
        self.runs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.runs.setMinimumHeight(44)
        self.runs.setWordWrap(True)
        self.runs.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        self.runs.currentRowChanged.connect(self._show_run)

    def _lay_out(self) -> None:
        advanced = self._fold_advanced_settings()
        self._history = w.holder(w.column(w.label("Runs", "heading"), self.runs, grow=self.runs))
        below = w.holder(w.column(self._history))
        layout = w.column(
            self.name,
            self.sizes,
            self.notices,
            w.form(self.alpha, self.start, self.depths),
            self.problem,
            self.advanced,
            advanced,
            below,
            grow=below,
            margin=8,
        )
        for control in (self.alpha, self.start, self.depths, *advanced.findChildren(QComboBox)):
            control.setMinimumContentsLength(3)  # the window sets the width
        self.setLayout(w.row(w.scrolling(layout)))

    def _connect(self) -> None:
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
        settings = self.document.request.settings
        for widget in (self.start, self.depths, self.restarts, self.seed):
            widget.setEnabled(settings.method != "exact")
        self.refine.setEnabled(settings.is_scored)
        if self._reading:  # do not rewrite what is being typed
            return
        with w.silenced(self.alpha, self.restarts, self.seed, self.limit):
            self.alpha.setCurrentIndex(self.alpha.findText(repr(settings.alpha)))
            self.alpha.setCurrentText(repr(settings.alpha))
            self.restarts.setValue(settings.restarts)
            self.seed.setValue(min(settings.seed, _LARGEST))
            self.limit.setValue(settings.time_limit or 0)
        if settings.depth and self.depths.findData(settings.depth) < 0:
            self.depths.insertItem(0, str(settings.depth), settings.depth)
        for box, key in (
            (self.start, settings.init),
            (self.depths, settings.depth or _UNLIMITED),
            (self.method, settings.method),
            (self.model, settings.model),
            (self.refine, _REFINE_KEYS[settings.refine]),
        ):
            w.choose(box, key)
        w.say(self.problem, "")

    def _show_run(self, position: int) -> None:
        if position >= 0:
            self.document.show_run(self.document.runs[-1 - position])

    def refresh(self) -> None:
        table = self.document.table
        self.name.setText(w.breakable(table.source.name) if table else "The search")
        w.say(self.sizes, _sizes_text(table, self.document.summary) if table else "")
        self._history.setVisible(bool(self.document.runs))
        self._show_notices()
        self._list_runs()

    def _show_notices(self) -> None:
        result = self.document.current_result
        notices = result.all_remarks if result else self.document.notices
        text = count(len(notices), "notice")
        if any(notice.warning for notice in notices):
            text = f"⚠ {text}"
        self.notices.setText(text)
        self.notices.setVisible(bool(notices))

    def _list_runs(self) -> None:
        document = self.document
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
