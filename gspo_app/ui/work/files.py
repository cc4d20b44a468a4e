"""Opening data and projects, and saving projects. Nothing replaces the open work unasked."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QWidget

from gspo_app.core.analysis.request import Request
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import ReadOptions, Source, Table
from gspo_app.core.errors import InputError, Notice
from gspo_app.core.formats.files import file_stamp
from gspo_app.core.formats.graph_files import is_diagram_file
from gspo_app.core.formats.project import (
    SUFFIX,
    Project,
    Reference,
    is_project,
    load_project,
    save_project,
)
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.archives import TABLE_ENDINGS
from gspo_app.core.simulation.examples import example_order, make_example, stories
from gspo_app.core.simulation.generator import Simulation, run_simulation
from gspo_app.core.simulation.models import Design
from gspo_app.ui import widgets as w
from gspo_app.ui.widgets.reading import ReadingOptions
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context

_TABLES = " ".join(f"*{end}" for end in (*TABLE_ENDINGS, ".RData", ".gz", ".zip", ".bz2", ".xz"))
_MOST_RECENT = 10


def _read(
    path: Path | None, pasted: str | None, options: ReadOptions | None, monitor: Monitor
) -> Table:
    from gspo_app.core.reading.reader import read_pasted, read_table

    table = (
        read_table(path, options, monitor) if path else read_pasted(pasted or "", options, monitor)
    )
    _ = table.profiles  # not on the window's thread
    return table


def _still_gives(path: Path, table: Table, monitor: Monitor) -> bool:
    """A project keeps no date of its data file, so the file is read as it was before."""
    from gspo_app.core.reading.reader import read_table

    try:
        return read_table(path, table.source.asked, monitor).has_cells_of(table.unedited or table)
    except InputError:
        return False


class Files(QObject):
    opened = Signal()
    diagram_chosen = Signal(Path)

    def __init__(self, context: Context, window: QWidget) -> None:
        super().__init__(window)
        self._context = context
        self._window = window
        self._document = context.document
        self._tasks = context.tasks
        self._stamp: object = None  # of the project's file, as we last read or wrote it
        self._document.reading_wanted.connect(lambda options: self.reread(options, lambda: None))

    def recent(self) -> list[str]:
        return list(self._context.preferences.value("recent", [], list))  # type: ignore[call-overload]

    def _remember(self, path: Path) -> None:
        names = dict.fromkeys([str(path.absolute()), *self.recent()])
        self._context.preferences.setValue("recent", list(names)[:_MOST_RECENT])
        self._context.preferences.setValue("folder", str(path.absolute().parent))

    def _load(
        self,
        job: Callable[[Monitor], Project],
        then: Callable[[Project], None],
        failed: Callable[[str], None] | None = None,
        asks: bool = True,
    ) -> None:
        """Load first and ask afterwards, so that a failed load costs nothing."""

        def profiled(monitor: Monitor) -> Project:
            monitor.report("Opening…")
            project = job(monitor)
            _ = project.table.profiles  # not on the window's thread
            _ = [result.groups for result in project.results]
            return project

        def take(project: Project) -> None:
            self._context.banner.hide()
            then(project)
            self.opened.emit()

        def take_if_settled(project: Project) -> None:
            self.settle(lambda: take(project))

        self._tasks.start("load", profiled, take_if_settled if asks else take, failed=failed)

    def choose_file(self) -> None:
        kinds = f"Tables and projects ({_TABLES} *{SUFFIX});;All files (*)"
        if path := dialogs.ask_open(self._window, self._context, "Open", kinds):
            self.open(path)

    def choose_stack(self) -> None:
        title = "Choose Several Files, or One Workbook for All Its Sheets"
        if paths := dialogs.ask_several(self._window, self._context, title, f"Tables ({_TABLES})"):
            self.stack(paths)

    def stack(self, paths: list[Path]) -> None:
        from gspo_app.core.reading.reader import read_stacked

        self._load(lambda monitor: Project(read_stacked(paths, None, monitor)), self._document.open)

    def open(self, path: Path, options: ReadOptions | None = None) -> None:
        if not is_diagram_file(path):
            self._open_work(path, options)
        elif self._document.table is not None:
            self.diagram_chosen.emit(path)
        else:
            self._context.banner.show_error(f"{path.name} is a diagram. Open its data first.")

    def _open_work(self, path: Path, options: ReadOptions | None) -> None:
        stamp = file_stamp(path)

        def job(monitor: Monitor) -> Project:
            return (
                load_project(path, monitor)
                if is_project(path)
                else Project(_read(path, None, options, monitor))
            )

        def then(project: Project) -> None:
            self._document.open(project, path.absolute() if is_project(path) else None)
            self._stamp = stamp
            self._remember(path)

        def failed(message: str) -> None:
            adjustable = path.is_file() and any(
                word in message for word in ("separator", "encoding", "header", "transpose")
            )
            self._context.banner.show_error(
                message,
                {"Reading Options…": lambda: self._retry(path, options)} if adjustable else None,
            )

        self._load(job, then, failed)

    def _retry(self, path: Path, options: ReadOptions | None) -> None:
        form = ReadingOptions()
        form.show_source(Source(name=path.name, asked=options or ReadOptions()), everything=True)
        if dialogs.confirm(self._window, "Reading Options", w.column(form)):
            self.open(path, form.options())

    def recover(self, path: Path, then: Callable[[], None]) -> None:
        def take(project: Project) -> None:
            self._document.open(project)
            self._document.touch()
            then()

        self._load(lambda monitor: load_project(path, monitor), take)

    def paste(self) -> None:
        text = QApplication.clipboard().text()
        if not text.strip():
            self._context.banner.show_error(
                "The clipboard holds no table. Copy the cells, with their names, in your "
                "spreadsheet."
            )
            return
        self._load(
            lambda monitor: Project(_read(None, text, None, monitor)),
            lambda project: self._document.open(project, pasted=text),
        )

    def reread(self, options: ReadOptions, failed: Callable[[], None]) -> None:
        table = self._document.table
        pasted = self._document.pasted
        if table is None or options == table.source.asked:
            return
        path = Path(table.source.path) if table.source.path else None
        asked = table.source.asked
        if (options.sheet, options.transpose) != (asked.sheet, asked.transpose):
            options = replace(options, header=None)

        def refused(message: str) -> None:
            self._context.banner.show_error(f"{message} The earlier reading is kept.")
            failed()

        def job(monitor: Monitor) -> tuple[Table, bool]:
            is_as_read = path is None or _still_gives(path, table, monitor)
            return _read(path, pasted, options, monitor), is_as_read

        def done(outcome: tuple[Table, bool]) -> None:
            self._context.banner.hide()
            new, is_as_read = outcome
            question = (
                f"{table.source.name} no longer holds the table that is open. To change how it is "
                "read, GSPo must load the file as it is now. Load it?"
            )
            if is_as_read or dialogs.agrees(self._window, question):
                self._document.reread(new)
            else:
                failed()

        self._tasks.start("load", job, done, failed=refused)

    def _simulated(self, simulation: Simulation, name: str, story: str) -> Project:
        from gspo_app.core.reading.frames import table_from_frame

        table = table_from_frame(simulation.frame, Source(name=name))
        table = replace(table, notices=(Notice(f"Synthetic data, not measurements. {story}"),))
        truth = Reference(
            "The true graph",
            simulation.pag if simulation.design.lags or simulation.targets else simulation.dag,
        )
        request = Request(choices=Choices(rows=simulation.design.rows, latents=simulation.groups))
        return replace(Project(table), request=request, reference=truth)

    def open_example(self, title: str) -> None:
        def job(_: Monitor) -> Project:
            story = stories()[title]["story"]
            project = self._simulated(make_example(title), f"{title} (synthetic)", story)
            request = replace(project.request, knowledge=example_order(title))
            return replace(project, request=request)

        self._load(job, self._document.open)

    def open_simulation(self, design: Design, then: Callable[[], object]) -> None:
        """The settings stay. An earlier sample that was only searched can be drawn again."""
        document = self._document
        settings = document.request.settings
        is_mere_sample = document.design and not (document.path or document.history.count())

        def job(monitor: Monitor) -> Project:
            story = "The Simulation tab shows the true graph."
            project = self._simulated(run_simulation(design), f"Simulation {design.seed}", story)
            return replace(
                project, design=design, request=replace(project.request, settings=settings)
            )

        def take(project: Project) -> None:
            document.open(project)
            then()

        self._load(job, take, asks=not is_mere_sample)

    def settle(self, then: Callable[[], object]) -> None:
        """Call `then` once unsaved work is saved or given up; never, if the user cancels."""
        answer = dialogs.Answer.Discard
        table = self._document.table
        if self._document.is_modified and table:
            answers = dialogs.Answer.Save | dialogs.Answer.Discard | dialogs.Answer.Cancel
            answer = dialogs.ask(
                self._window, f"Save your work on {table.source.name} first?", answers
            )
        if answer == dialogs.Answer.Save:
            self.save(then=lambda: self.settle(then))  # the user may edit while it is saved
        elif answer == dialogs.Answer.Discard:
            then()

    def save(self, ask: bool = False, then: Callable[[], object] | None = None) -> None:
        path = self._document.path
        if ask or path is None:
            kinds = f"GSPo project (*{SUFFIX})"
            if new := dialogs.ask_save(self._window, self._context, "Save Project", SUFFIX, kinds):
                self._write(new, then)
        elif self._tasks.is_running("save") or file_stamp(path) in (None, self._stamp):
            self._write(path, then)
        else:
            self._context.banner.show_error(
                f"Not saved. Another window or program has changed {path.name} since it was opened "
                "here, and saving would undo that.",
                {
                    "Save As…": lambda: self.save(ask=True, then=then),
                    "Replace It": lambda: self._write(path, then),
                },
            )

    def _write(self, path: Path, then: Callable[[], object] | None) -> None:
        document = self._document
        project = document.to_project()
        revision = document.revision
        token = document.token

        def job(monitor: Monitor) -> object:
            monitor.report(f"Saving {path.name}")
            save_project(project, path)
            return file_stamp(path)

        def done(stamp: object) -> None:
            self._remember(path)
            if document.token is token:
                self._stamp = stamp
                document.mark_saved(path, revision)
            dialogs.saved(self._context, path)
            if then:
                then()

        def failed(message: str) -> None:
            kept = ", and its earlier file is unchanged" if path.exists() else ""
            self._context.banner.show_error(
                f"The project was not saved{kept}. {message}",
                {"Save As…": lambda: self.save(ask=True, then=then)},
            )

        self._tasks.start("save", job, done, failed=failed)
