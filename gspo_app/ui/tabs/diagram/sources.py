"""Where a diagram comes from: nothing, a run, a file, the clipboard, or a typed line."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from pathlib import Path

from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from gspo_app.core.diagram.columns import known_names, match_columns
from gspo_app.core.drawing.arrange import ROOM
from gspo_app.core.errors import InputError
from gspo_app.core.formats.dagitty import write_diagram
from gspo_app.core.formats.graph_files import parse_diagram, read_diagram
from gspo_app.core.formats.model_code import read_model_code
from gspo_app.core.formats.runs import View
from gspo_app.core.graphs.diagram import DRAWN, LEARNED, Diagram, Roles
from gspo_app.core.graphs.names import match_names
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing.diagram import scaled
from gspo_app.ui.drawing.latents import cause_edges, drawn_causes
from gspo_app.ui.tabs.diagram.editor import Editor
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context

_MOST_LAID_OUT = 30  # variables that a new diagram begins with; more are added by name
_FILES = "Diagrams (*.dagitty *.txt *.csv *.dot *.gv *.graphml *.lav *.R);;All files (*)"
_UNANSWERED, _UNMEASURED = range(2)
_ABOUT_NAMES = "The data has no column with these names. Say what each of them is."


class Sources:
    def __init__(self, context: Context, editor: Editor, parent: QWidget) -> None:
        self._context = context
        self._document = context.document
        self._editor = editor
        self._parent = parent

    @property
    def _columns(self) -> tuple[str, ...]:
        assert self._document.table is not None
        return known_names(self._document.table, self._document.request.choices).nodes

    @property
    def variables(self) -> list[str]:
        """Those that are offered for drawing."""
        document = self._document
        if document.summary:
            return list(document.summary.names)
        return list(document.variables.analysed) if document.variables else document.names

    def draw(self) -> None:
        spare = self.variables if len(self.variables) <= _MOST_LAID_OUT else []
        self._editor.edit("New Diagram", lambda _: Diagram(spare=tuple(spare), origin=DRAWN))

    def take_graph(self, which: str) -> None:
        """The findings come with their hidden causes, as unmeasured variables."""
        result = self._document.result
        assert result is not None
        graph = result.whole or result.dmag if which == "dmag" else result.graph(which)
        causes = drawn_causes(result, View()) if which == "findings" else []
        edges = [*graph.edges, *cause_edges(causes)]
        diagram = Diagram.of(graph.nodes, edges, (cause.name for cause in causes))
        drawing = self._document.drawing
        positions = drawing.positions if drawing and not result.window.lags else {}
        diagram = replace(
            diagram,
            roles=diagram.roles._replace(outcome=result.outcome),
            positions={name: at for name, at in positions.items() if name in diagram.nodes},
            origin=LEARNED,
        )
        self._editor.edit("New Diagram", lambda _: diagram)

    def _answered(self, diagram: Diagram, unknown: list[str]) -> Diagram | None:
        """None if the user cancels. A name without an answer stays unknown."""
        free = w.by_name(name for name in self._columns if name not in diagram.nodes)
        options = {_UNANSWERED: "Choose…", _UNMEASURED: "It is unmeasured"} | free
        boxes = {name: w.combo(name, options) for name in unknown}
        form = w.scrolling(w.form(*boxes.values()))
        form.setMinimumWidth(420)
        content = w.column(w.label(_ABOUT_NAMES), form)
        if not dialogs.confirm(self._parent, "Match the Names", content):
            return None
        answers = {name: box.currentData() for name, box in boxes.items()}
        hidden = {name for name, answer in answers.items() if answer == _UNMEASURED}
        diagram = replace(diagram, unmeasured=diagram.unmeasured | hidden)
        return diagram.renamed({name: to for name, to in answers.items() if isinstance(to, str)})

    def _matched(self, diagram: Diagram) -> tuple[Diagram | None, list[str]]:
        document = self._document
        assert document.table is not None
        diagram.check_drawable()  # before its names are asked about
        diagram, unknown, notices = match_columns(diagram, document.table, document.request.choices)
        return self._answered(diagram, unknown) if unknown else diagram, notices

    def match_names(self) -> None:
        with dialogs.reporting(self._context):
            if diagram := self._matched(self._editor.diagram)[0]:
                self._editor.edit("Match the Names", lambda _: diagram)

    def _take(self, read: tuple[Diagram, list[str]]) -> None:
        diagram, notices = self._matched(read[0])
        if diagram is None:
            return
        self._editor.edit("New Diagram", lambda _: scaled(diagram, ROOM))
        if notices or read[1]:
            self._context.banner.show_note(" ".join([*read[1], *notices]))

    def open(self, path: Path) -> None:
        with dialogs.reporting(self._context):
            self._take(read_diagram(path, self._columns))

    def choose_file(self) -> None:
        if path := dialogs.ask_open(self._parent, self._context, "Open a Diagram", _FILES):
            self.open(path)

    def _read(self, text: str) -> str:
        """Return the problem with it, if there is one."""
        try:
            self._take(parse_diagram(text, self._columns))
        except InputError as error:
            return str(error)
        return ""

    def paste(self) -> None:
        """Text that cannot be read is shown, so that it can be mended."""
        text = QApplication.clipboard().text()
        problem = self._read(text) if text.strip() else "The clipboard holds no text."
        if problem:
            about = "Paste DAGitty's model code, or write a line such as a -> b for each arrow."
            shown = text if len(text) < 100_000 else ""
            dialogs.edit_text(self._parent, "Paste a Diagram", about, shown, self._read, problem)

    def text(self) -> tuple[str, list[str]]:
        """As DAGitty's model code, with notices of changed names."""
        randomised = self._document.request.knowledge.randomised
        return write_diagram(self._editor.diagram.spelled_out(randomised))

    def copy_text(self) -> None:
        text, notices = self.text()
        QApplication.clipboard().setText(text)
        self._context.banner.show_note(" ".join(["DAGitty's text is on the clipboard.", *notices]))

    def add_unmeasured(self) -> None:
        field = w.described(QLineEdit(), "Name")
        if dialogs.confirm(self._parent, "Add an Unmeasured Variable", w.form(field)):
            self._editor.add_variable(" ".join(field.text().split()) or "U", is_unmeasured=True)

    def add_line(self, text: str) -> bool:
        """Add the variables and edges of a typed line. False if it was not taken."""
        present = self._editor.diagram
        drawn = present.on_canvas
        with dialogs.reporting(self._context):
            read = parse_diagram if "~" in text else read_model_code
            typed = read(text, [*drawn, *self._columns])[0]
            typed = typed.renamed(match_names(typed.nodes, drawn))
            hidden = typed.unmeasured | present.unmeasured.intersection(typed.nodes)
            if matched := self._matched(replace(typed, unmeasured=hidden))[0]:
                return self._editor.edit("Add", lambda diagram: self._joined(diagram, matched))
        return False

    def _joined(self, diagram: Diagram, typed: Diagram) -> Diagram:
        fresh = (name for name in typed.nodes if name not in diagram.on_canvas)
        unmeasured = diagram.unmeasured | typed.unmeasured
        diagram = replace(diagram, spare=(*diagram.spare, *fresh), unmeasured=unmeasured)
        diagram = reduce(Diagram.with_edge, typed.edges, diagram)
        roles = diagram.roles
        if typed.roles != Roles():
            exposure = typed.roles.exposure or roles.exposure
            roles = Roles(exposure, typed.roles.outcome or roles.outcome, typed.roles.adjusted)
        return replace(diagram, selected=diagram.selected | typed.selected, roles=roles)
