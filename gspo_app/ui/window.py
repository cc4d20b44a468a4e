"""The window: it places the panels and connects them; the work is theirs."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QMainWindow,
    QSizePolicy,
    QStackedWidget,
    QTabWidget,
)

from gspo_app.core.analysis import warmup
from gspo_app.core.installation import state_folder
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.canvas import Canvas
from gspo_app.ui.frame.exports import Exports
from gspo_app.ui.frame.inspector import Inspector
from gspo_app.ui.frame.menus import Menus
from gspo_app.ui.frame.progress import ProgressStrip
from gspo_app.ui.frame.sidebar import Sidebar
from gspo_app.ui.tabs.checks import ChecksPanel
from gspo_app.ui.tabs.compare import ComparePanel
from gspo_app.ui.tabs.data.panel import DataPanel
from gspo_app.ui.tabs.data.welcome import Welcome
from gspo_app.ui.tabs.edges import EdgesPanel
from gspo_app.ui.tabs.graph import GraphPanel
from gspo_app.ui.tabs.knowledge import KnowledgePanel
from gspo_app.ui.tabs.simulation.simulate import SimulatePanel
from gspo_app.ui.tabs.simulation.studies import StudiesPanel
from gspo_app.ui.widgets.banner import Banner
from gspo_app.ui.widgets.theme import Theme, application_icon
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.document import Document
from gspo_app.ui.work.files import Files
from gspo_app.ui.work.recovery import Recovery
from gspo_app.ui.work.tasks import Tasks


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        preferences = QSettings(
            str(state_folder() / "preferences.ini"), QSettings.Format.IniFormat, self
        )
        theme = Theme(self, str(preferences.value("theme", "system")))
        self.document, self.tasks, self.banner = Document(self), Tasks(self), Banner(theme)
        self.context = Context(self.document, self.tasks, theme, self.banner, preferences)
        self.files, self.analyst = Files(self.context, self), Analyst(self.context, self)
        self.recovery = Recovery(self.context, self.files, self)
        self._place_panels()
        self.exports = Exports(self.context, self.graph, self)
        self.menus = Menus(self)
        self._voting = False
        self._connect()
        for panel in (
            self.sidebar,
            self.graph,
            self.data,
            self.checks,
            self.compare,
            self.simulate,
            self.studies,
            self.inspector,
        ):
            w.order_tabs(panel)
        self._settled = False
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        geometry = preferences.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            room = self.screen().availableSize()
            self.resize(min(1280, room.width() - 16), min(800, room.height() - 48))
        self.sidebar.advanced.setChecked(bool(preferences.value("advanced", False, bool)))
        self._update()

    def _place_panels(self) -> None:
        context, files = self.context, self.files
        self.sidebar, self.inspector, self.progress = (
            Sidebar(context),
            Inspector(context, self.analyst),
            ProgressStrip(context),
        )
        self.graph, self.edges, self.data = (
            GraphPanel(context, self.analyst),
            EdgesPanel(context),
            DataPanel(context),
        )
        self.knowledge, self.checks = KnowledgePanel(context), ChecksPanel(context, self.analyst)
        self.compare, self.simulate, self.studies = (
            ComparePanel(context),
            SimulatePanel(context),
            StudiesPanel(context),
        )
        self.tabs = w.described(QTabWidget(), "Views")
        self.welcome = Welcome(
            files.choose_file, files.open_example, lambda: self.tabs.setCurrentWidget(self.simulate)
        )
        self._front = QStackedWidget()
        self._front.addWidget(self.welcome)
        self._front.addWidget(self.graph)
        panels = (
            self._front,
            self.edges,
            self.data,
            self.knowledge,
            self.checks,
            self.compare,
            self.simulate,
            self.studies,
        )
        for panel, title in zip(
            panels,
            ("Graph", "Edges", "Data", "Knowledge", "Checks", "Compare", "Simulate", "Studies"),
            strict=True,
        ):
            self.tabs.addTab(panel, title)
            # Or the widest tab would set the least width of all, beside side panels it never has.
            panel.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(1000, 560)
        self.state = w.label(style="warning", wrap=False)
        self.state.setMinimumWidth(40)
        self.state.setIndent(12)
        middle = w.row(self.sidebar, self.tabs, self.inspector, grow=self.tabs)
        middle.setSpacing(0)
        whole = w.column(self.banner, middle, self.progress, grow=middle)
        whole.setSpacing(2)
        self.setCentralWidget(w.holder(whole))

    def _connect(self) -> None:
        document = self.document
        for signal in (
            self.tabs.currentChanged,
            self.tasks.changed,
            document.edited,
            document.request_changed,
            document.result_changed,
            document.drawing_changed,
        ):
            signal.connect(self._update)
        self.tasks.changed.connect(self._follow_votes)
        self.tasks.failed.connect(self.banner.show_error)
        self.files.opened.connect(self._opened)
        self.analyst.finished.connect(self.progress.rest)
        self.studies.finished.connect(self.progress.rest)
        self.simulate.chosen.connect(self.files.open_simulation)
        self.sidebar.notices_wanted.connect(self._show_notices)
        self.data.reading.changed.connect(
            lambda: self.files.reread(self.data.reading.options(), self.data.refresh)
        )

    def begin(self, path: str | None) -> None:
        """What can wait until the window shows."""
        self.analyst.warm_up()
        if path:
            self.files.open(Path(path))
        self.recovery.offer()

    def _follow_votes(self) -> None:
        if self._voting != self.tasks.is_running("votes"):
            self._voting = not self._voting
            self.inspector.invalidate()

    def _show_notices(self) -> None:
        self.document.select(())
        self.tabs.setCurrentWidget(self._front if self.document.current_result else self.data)
        self.inspector.text.scrollToAnchor("notices")

    def go_to_tab(self, position: int) -> None:
        """Take the keyboard along, to the tab's list, table or graph."""
        self.tabs.setCurrentIndex(position)
        views = self.tabs.currentWidget().findChildren(QAbstractScrollArea)
        for view in [
            v for v in views if v.isVisible() and v.focusPolicy() & Qt.FocusPolicy.TabFocus
        ][:1]:
            view.setFocus(Qt.FocusReason.TabFocusReason)

    def _opened(self) -> None:
        self.data.show_columns()
        has_result = self.document.result is not None
        self.tabs.setCurrentWidget(self._front if has_result else self.data)
        self.progress.rest("" if has_result else "Look over the columns, then press Run.")

    def _update(self) -> None:
        document, table, result = self.document, self.document.table, self.document.result
        self._front.setCurrentWidget(self.graph if table else self.welcome)
        for panel in (self.edges, self.data, self.knowledge, self.checks, self.compare):
            self.tabs.setTabEnabled(self.tabs.indexOf(panel), table is not None)
        current = self.tabs.currentWidget()
        self.sidebar.setVisible(table is not None and current not in (self.simulate, self.studies))
        if self.inspector.about_data != (current is self.data):
            self.inspector.about_data = current is self.data
            self.inspector.invalidate()
        self.inspector.setVisible(
            table is not None and current in (self._front, self.edges, self.data)
        )
        marks = (
            ["Stopped early: this is the best graph so far."] if result and result.stopped else []
        )
        marks += [
            "Out of date: this run had other data or settings than are now set."
        ] * document.is_outdated
        self.state.setText("  ".join(marks) if self.sidebar.isVisibleTo(self) else "")
        name = document.path.name if document.path else table.source.name if table else ""
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – GSPo" if name else "GSPo[*]")
        self.setWindowModified(document.is_modified)
        self.menus.update()

    def canvases(self) -> list[Canvas]:
        return [canvas for canvas in self.tabs.findChildren(Canvas) if canvas.isVisible()]

    def run(self) -> None:
        if self.sidebar.problem.text():
            self.banner.show_error(self.sidebar.problem.text())
            return
        if self.tabs.currentWidget() not in (self.edges, self.checks, self.compare):
            self.tabs.setCurrentWidget(self._front)
        self.analyst.run()

    def find_variable(self) -> None:
        self.tabs.setCurrentWidget(self._front)
        self.graph.finder.setFocus()
        self.graph.finder.selectAll()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.open(
            next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._settled:
            event.ignore()
            if any(task.key.startswith("save") for task in self.tasks.shown()):
                QTimer.singleShot(100, self, self.close)  # let the file be finished
                return
            self.files.settle(self._close_settled)
            if not self._settled:
                return
        event.accept()
        preferences = self.context.preferences
        preferences.setValue("geometry", self.saveGeometry())
        preferences.setValue("theme", self.context.theme.name)
        preferences.setValue("advanced", self.sidebar.advanced.isChecked())
        preferences.sync()
        self.tasks.shut_down()
        warmup.stop_compiling()
        self.recovery.close()

    def _close_settled(self) -> None:
        self._settled = True
        self.close()  # after a save; within closeEvent this does nothing
