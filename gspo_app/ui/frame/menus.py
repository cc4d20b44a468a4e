"""The menus and the tool bar, and the one place that says which actions are available."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QToolButton, QWidget

from gspo_app.core.formats.exchange import FORMATS, PICTURES, REPORTS
from gspo_app.core.results.result import GRAPHS
from gspo_app.core.simulation.examples import stories
from gspo_app.ui import widgets as w
from gspo_app.ui.frame import help
from gspo_app.ui.frame.exports import Exports
from gspo_app.ui.tabs.bar import Tabs
from gspo_app.ui.widgets import icons
from gspo_app.ui.widgets.theme import THEMES
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.files import Files

Key = QKeySequence.StandardKey
Condition = Callable[[], bool]
_SELDOM = ("matrix", "dot", "graphml", "tetrad")  # formats that stand in a menu of their own


class Workers(NamedTuple):
    """Who does what the menus offer."""

    files: Files
    analyst: Analyst
    exports: Exports
    run: Callable[[], None]


class Menus:
    def __init__(
        self, window: QMainWindow, context: Context, tabs: Tabs, workers: Workers, state: QWidget
    ) -> None:
        """`state` stands at the end of the tool bar."""
        self._window = window
        self._context = context
        self._document = context.document
        self._tabs = tabs
        self._workers = workers
        self._conditions: dict[QAction, Condition] = {}
        bar = window.menuBar()
        file, edit, view, analysis, assistance = map(
            bar.addMenu, ("&File", "&Edit", "&View", "&Analysis", "&Help")
        )
        self._add_file(file)
        self._add_edit(edit)
        self._add_view(view)
        self._add_analysis(analysis)
        for page, title in help.PAGES.items():
            key = "F1" if page == "reading-the-graph" else ""
            self._add(assistance, f"&{title}", partial(help.show_page, window, page), key)
        self._add(assistance, "&Log File", partial(help.show_log, context))
        self._add(assistance, "&About GSPo", partial(help.show_about, context))
        self._add_tool_bar(state)

    def _has_data(self) -> bool:
        return self._document.table is not None

    def _has_graph(self) -> bool:
        return self._document.drawing is not None

    def _has_picture(self) -> bool:
        tabs = self._tabs
        return tabs.studies.is_finished if tabs.panel is tabs.studies else tabs.pictured.has_figure

    def _can_export(self, kind: str) -> bool:
        """The Simulation tab does not show the run on other data."""
        tabs = self._tabs
        if kind in PICTURES:
            return self._has_picture()
        if tabs.panel is tabs.diagram:
            is_tested = tabs.diagram.tester.current is not None
            return tabs.diagram.has_figure and (
                kind == "dagitty" or (kind in REPORTS and is_tested)
            )
        if tabs.panel is tabs.simulate and tabs.simulate.result is None:
            return False
        return tabs.graph.has_figure and tabs.panel is not tabs.studies

    def _can_run(self) -> bool:
        analyst = self._workers.analyst
        simulate = self._tabs.simulate
        if self._tabs.panel is self._tabs.studies:
            return not self._tabs.studies.is_running
        if self._tabs.panel is simulate:
            return simulate.design is not None and analyst.is_idle
        return analyst.can_run

    def _add(
        self,
        menu: QMenu,
        text: str,
        action: Callable[[], object],
        *keys: Key | str,
        when: Condition | None = None,
    ) -> QAction:
        entry = menu.addAction(text)
        entry.triggered.connect(lambda: action())
        bindings = [
            QKeySequence.keyBindings(key) if isinstance(key, Key) else [QKeySequence(key)]
            for key in keys
            if key != ""
        ]
        entry.setShortcuts(
            list({key.toString(): key for group in bindings for key in group}.values())
        )
        if when:
            self._conditions[entry] = when
        return entry

    def update(self) -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(condition())
        self._export_button.setEnabled(self._has_picture())
        self._paste.setText(f"&Paste {self._pasting()[0]}")

    def _pasting(self) -> tuple[str, Callable[[], None]]:
        """What the tab on show takes from the clipboard, and how."""
        tabs = self._tabs
        if tabs.panel is tabs.order:
            return "an Order", tabs.order.paste
        if tabs.panel is tabs.diagram:
            return "a Diagram", tabs.diagram.sources.paste
        return "a Table", self._workers.files.paste

    def _add_file(self, menu: QMenu) -> None:
        window = self._window
        files = self._workers.files
        self.open = self._add(menu, "&Open…", files.choose_file, Key.Open)
        self._add(menu, "Open as &Conditions…", files.choose_stack)
        self._recent = menu.addMenu("Open &Recent")
        self._recent.aboutToShow.connect(self._list_recent)
        examples = menu.addMenu("Open E&xample")
        for title in stories():
            self._add(examples, f"{title} (synthetic)", partial(files.open_example, title))
        menu.addSeparator()

        def can_save() -> bool:
            return self._has_data() and not self._context.tasks.is_running("save")

        self._add(menu, "&Save Project", files.save, Key.Save, when=can_save)
        self._add(
            menu, "Save Project &As…", partial(files.save, ask=True), "Ctrl+Shift+S", when=can_save
        )
        self._export = menu.addMenu("&Export")
        self._conditions[self._export.menuAction()] = self._has_picture
        others = QMenu("Other Graph Formats", self._export)
        for kind, entry in FORMATS.items():
            if kind in ("csv", "html"):
                self._export.addSeparator()
            key = {"png": "Ctrl+E", "html": "Ctrl+Shift+E"}.get(kind, "")
            self._add(
                others if kind in _SELDOM else self._export,
                f"{entry.title}…",
                partial(self._workers.exports.export, kind),
                key,
                when=partial(self._can_export, kind),
            )
        self._export.addSeparator()
        self._export.addMenu(others)
        menu.addSeparator()
        self._add(menu, "&Quit", window.close, "Ctrl+Q", Key.Close)

    def _list_recent(self) -> None:
        self._recent.clear()
        for name in self._workers.files.recent():
            path = Path(name)
            self._add(
                self._recent,
                w.menu_text(f"{path.name}  ({path.parent})"),
                partial(self._workers.files.open, path),
            )
        if self._recent.isEmpty():
            self._recent.addAction("No files yet").setEnabled(False)

    def _add_edit(self, menu: QMenu) -> None:
        history = self._document.history
        undo = history.createUndoAction(menu, "&Undo")
        redo = history.createRedoAction(menu, "&Redo")
        undo.setShortcuts(Key.Undo)
        redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        menu.addActions([undo, redo])
        menu.addSeparator()
        self._add(
            menu,
            "&Copy Picture",
            self._workers.exports.copy,
            Key.Copy,
            when=lambda: self._tabs.pictured.has_figure,
        )
        tabs = self._tabs
        self._paste = self._add(menu, "&Paste a Table", lambda: self._pasting()[1](), Key.Paste)
        self._add(
            menu,
            "&Find a Variable",
            tabs.find_variable,
            Key.Find,
            when=lambda: self._has_graph() or tabs.panel is tabs.order,
        )

    def _add_view(self, menu: QMenu) -> None:
        tabs = self._tabs
        theme = self._context.theme
        for k in range(tabs.count()):
            self._add(
                menu,
                tabs.tabText(k),
                partial(tabs.go_to, k),
                f"Ctrl+{k + 1}",
                when=partial(tabs.isTabEnabled, k),
            )
        menu.addSeparator()

        def switch() -> None:
            result = self._document.result
            graphs = GRAPHS[: 3 if result and result.confidence else 2]
            self._document.set_graph(graphs[(graphs.index(self._document.graph) + 1) % len(graphs)])

        def zoom(factor: float) -> None:
            for canvas in tabs.canvases():
                canvas.zoom_by(factor)

        def fit() -> None:
            for canvas in tabs.canvases():
                canvas.fit()

        def has_canvas() -> bool:
            return bool(tabs.canvases())

        self._add(menu, "Next &Graph (DMAG, PAG, Findings)", switch, "Ctrl+G", when=self._has_graph)
        self._add(
            menu,
            "Zoom &In",
            partial(zoom, 1.25),
            Key.ZoomIn,
            "Ctrl+=",
            when=has_canvas,
        )
        self._add(
            menu,
            "Zoom &Out",
            partial(zoom, 0.8),
            Key.ZoomOut,
            when=has_canvas,
        )
        self._add(menu, "&Fit", fit, "Ctrl+0", when=has_canvas)
        self._conditions[menu.addMenu(tabs.graph.layouts)] = self._has_graph
        menu.addSeparator()
        themes = menu.addMenu("&Theme")
        group = QActionGroup(themes)
        for name, text in THEMES.items():
            action = group.addAction(self._add(themes, text, partial(theme.choose, name)))
            action.setCheckable(True)
            action.setChecked(name == theme.name)

    def _add_analysis(self, menu: QMenu) -> None:
        tabs = self._tabs
        analyst = self._workers.analyst

        def on(panel: QWidget, action: Callable[[], object]) -> Callable[[], None]:
            def go() -> None:
                tabs.open(panel)
                action()

            return go

        self._add(menu, "Put in &Order", tabs.open_order, "Ctrl+T", when=self._has_data)
        self.run = self._add(menu, "&Run", self._workers.run, "Ctrl+R", "F5", when=self._can_run)
        self.stop = self._add(
            menu,
            "&Stop",
            self._context.tasks.stop,
            "Esc",
            "Ctrl+.",
            when=lambda: bool(self._context.tasks.shown()),
        )
        menu.addSeparator()
        self._add(menu, "&Grade the Graph", analyst.grade, "Ctrl+B", when=lambda: analyst.can_grade)
        self._add(
            menu,
            "Try Other &Alphas",
            on(tabs.sweep, analyst.sweep),
            when=lambda: analyst.can_examine,
        )
        menu.addSeparator()
        self._add(
            menu,
            "Load &Knowledge…",
            on(tabs.order, tabs.order.load_file),
            when=self._has_data,
        )
        self._add(
            menu,
            "Load a &Diagram…",
            on(tabs.diagram, tabs.diagram.sources.choose_file),
            when=self._has_data,
        )
        self._add(
            menu,
            "Load a True &Graph…",
            on(tabs.truth, tabs.truth.load_reference),
            when=self._has_data,
        )

    def _draw_icons(self) -> None:
        owners = {"open": self.open, "run": self.run, "stop": self.stop}
        for name, action in owners.items():
            action.setIcon(icons.icon(name, self._context.theme.colours))
        self._export_button.setIcon(icons.icon("export", self._context.theme.colours))

    def _add_tool_bar(self, state: QWidget) -> None:
        bar = self._window.addToolBar("Main")
        bar.setObjectName("main")
        bar.setMovable(False)
        bar.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self._export_button = w.tool("Export", menu=self._export)
        buttons = []
        for action, text, tip in (
            (self.open, "Open…", "Open a table or a project"),
            (self.run, "Run", "Search for the causal graph"),
            (self.stop, "Stop", "Stop, and keep the best result so far"),
        ):
            action.setIconText(text)
            action.setToolTip(
                f"{tip} ({action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})"
            )
            action.setIconVisibleInMenu(False)
            buttons.append(QToolButton())
            buttons[-1].setDefaultAction(action)
            buttons[-1].setAccessibleName(action.text().replace("&", "").strip("…"))
        font = buttons[1].font()
        font.setBold(True)
        buttons[1].setFont(font)
        self._draw_icons()
        self._context.theme.changed.connect(self._draw_icons)
        for each in (*buttons, self._export_button):
            each.setMinimumHeight(30)
            each.setIconSize(QSize(icons.SIZE, icons.SIZE))
            each.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar.addWidget(
            w.holder(
                w.row(
                    *buttons,
                    self._export_button,
                    state,
                    grow=state,
                    margin=3,
                )
            )
        )
