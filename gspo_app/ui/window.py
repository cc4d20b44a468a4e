"""The window: it places the panels and connects them; the work is theirs."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import (
    QMainWindow,
)

from gspo_app.core.analysis import warmup
from gspo_app.core.formats.project import is_project
from gspo_app.core.installation import state_folder
from gspo_app.ui import widgets as w
from gspo_app.ui.frame.exports import Exports
from gspo_app.ui.frame.inspector import Inspector
from gspo_app.ui.frame.menus import Menus, Workers
from gspo_app.ui.frame.progress import ProgressStrip
from gspo_app.ui.frame.sidebar import Sidebar
from gspo_app.ui.tabs.bar import Tabs
from gspo_app.ui.widgets.banner import Banner
from gspo_app.ui.widgets.theme import Theme, application_icon
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.document import Document
from gspo_app.ui.work.files import Files
from gspo_app.ui.work.recovery import Recovery
from gspo_app.ui.work.tasks import Tasks

_NEXT = "Look over the columns, put them in order, and press Run."
_LEAST_SIZE = 940, 440  # what a 1080p screen leaves at 200%
_SIDEBAR, _TABS, _INSPECTOR = 31, 72, 42  # the widths that they want, in characters
_LEAST_SHARE = 0.7  # of those widths, that the side panels keep


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        preferences = QSettings(
            str(state_folder() / "preferences.ini"), QSettings.Format.IniFormat, self
        )
        theme = Theme(self, str(preferences.value("theme", "system")))
        self.document = Document(self)
        self.tasks = Tasks(self)
        self.banner = Banner(theme)
        self.context = Context(self.document, self.tasks, theme, self.banner, preferences)
        self.files = Files(self.context, self)
        self.analyst = Analyst(self.context, self)
        self.recovery = Recovery(self.context, self.files, self)
        self._place_panels()
        self.exports = Exports(self.context, self.tabs, self)
        workers = Workers(self.files, self.analyst, self.exports, self.run)
        self.menus = Menus(self, self.context, self.tabs, workers, self.state)
        self._is_grading = False
        self._connect()
        for panel in (self.sidebar, self.inspector):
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
        self.sidebar = Sidebar(self.context)
        self.progress = ProgressStrip(self.context)
        self.inspector = Inspector(self.context, self.analyst)
        self.tabs = Tabs(self.context, self.files, self.analyst)
        self.setMinimumSize(*_LEAST_SIZE)
        self.state = w.label(style="warning", wrap=False)
        self.state.setMinimumWidth(40)
        self.state.setIndent(12)
        middle = w.row(self.sidebar, self.tabs, self.inspector, grow=self.tabs)
        middle.setSpacing(0)
        whole = w.column(self.recovery.banner, middle, self.progress, grow=middle)
        whole.setSpacing(2)
        area = w.holder(whole)
        self.setCentralWidget(area)
        self.banner.float_over(area)

    def _connect(self) -> None:
        document = self.document
        tabs = self.tabs
        for signal in (
            tabs.currentChanged,
            tabs.page_changed,
            tabs.simulation.currentChanged,
            tabs.data.switch.changed,
            tabs.simulate.form.changed,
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
        self.files.diagram_chosen.connect(self._open_diagram)
        for signal in (document.result_changed, document.diagram_changed):
            signal.connect(lambda: self.progress.rest(""))  # it spoke of what was there before
        self.analyst.finished.connect(self.progress.rest)
        tabs.studies.finished.connect(self.progress.rest)
        self.sidebar.notices_wanted.connect(self._show_notices)
        tabs.data.reading.changed.connect(
            lambda: self.files.reread(tabs.data.reading.options(), tabs.data.refresh)
        )

    def begin(self, path: str | None) -> None:
        """What can wait until the window shows."""
        self.analyst.warm_up()
        if path:
            self.files.open(Path(path))
        self.recovery.offer()

    def _follow_votes(self) -> None:
        if self._is_grading != self.tasks.is_running("search", "votes"):
            self._is_grading = not self._is_grading
            self.inspector.invalidate()

    def _show_notices(self) -> None:
        self.document.select(())
        self.tabs.open(self.tabs.graph if self.document.current_result else self.tabs.data)
        self.inspector.show_notices()

    def _opened(self) -> None:
        self.tabs.data.show_columns()
        has_result = self.document.result is not None
        if self.document.design and self.tabs.panel is self.tabs.simulate:
            return
        first = self.tabs.diagram if self.document.diagram else self.tabs.data
        self.tabs.open(self.tabs.graph if has_result else first)
        self.progress.rest("" if has_result or self.document.diagram else _NEXT)

    def _open_diagram(self, path: Path) -> None:
        self.tabs.open(self.tabs.diagram)
        self.tabs.diagram.sources.open(path)

    def _update(self) -> None:
        document = self.document
        table = self.document.table
        result = self.document.result
        tabs = self.tabs
        tabs.set_has_data(table is not None)
        self.sidebar.setVisible(tabs.panel not in (tabs.welcome, tabs.diagram, tabs.studies))
        if self.inspector.about_data != (tabs.panel is tabs.data):
            self.inspector.about_data = tabs.panel is tabs.data
            self.inspector.invalidate()
        self.inspector.setVisible(tabs.panel in (tabs.data, tabs.graph, tabs.edges))
        marks = []
        if result and result.stopped:
            marks.append("Stopped early: this is the best graph so far.")
        if document.is_outdated:
            marks.append("Out of date: the data or settings have changed since this run.")
        self.state.setText("  ".join(marks) if self.sidebar.isVisibleTo(self) else "")
        name = table.source.name if table else ""
        if document.path:
            name = document.path.name
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – GSPo" if name else "GSPo[*]")
        self.setWindowModified(document.is_modified)
        self.menus.update()

    def run(self) -> None:
        if self.tabs.panel is self.tabs.studies:
            self.tabs.studies.run()
            return
        if self.sidebar.problem.text():
            self.banner.show_error(self.sidebar.problem.text())
            return
        tabs = self.tabs
        design = tabs.simulate.design
        if tabs.panel is tabs.simulate and design and design != self.document.design:
            self.files.open_simulation(design, self.analyst.run)
            return
        staying = tabs.edges, tabs.effects, tabs.sweep, tabs.runs, tabs.simulate, tabs.truth
        if tabs.panel not in staying:
            tabs.open(tabs.graph)
        self.analyst.run()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window the side panels give way to the tabs."""
        character = self.fontMetrics().horizontalAdvance("0")
        share = (self.width() / character - _TABS) / (_SIDEBAR + _INSPECTOR)
        share = min(max(share, _LEAST_SHARE), 1)
        self.sidebar.setFixedWidth(round(share * _SIDEBAR * character))
        self.inspector.setFixedWidth(round(share * _INSPECTOR * character))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if len(paths) > 1:
            self.files.stack(paths)
        elif self.tabs.panel is self.tabs.diagram and not is_project(paths[0]):
            self._open_diagram(paths[0])
        else:
            self.files.open(paths[0])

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
