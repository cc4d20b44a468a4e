"""The Diagram tab: its controls, and the picture of the diagram with its test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QLineEdit, QMenu, QStackedWidget, QWidget

from gspo_app.core.diagram.columns import unknown_names
from gspo_app.core.drawing.graphviz import Drawing, Point
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.ui import widgets as w
from gspo_app.ui.drawing import diagram as drawn
from gspo_app.ui.drawing.figure import Figures
from gspo_app.ui.drawing.shapes import Picture
from gspo_app.ui.tabs.diagram.canvas import DrawingCanvas
from gspo_app.ui.tabs.diagram.editor import Editor
from gspo_app.ui.tabs.diagram.side import EFFECT, Side
from gspo_app.ui.tabs.diagram.sources import Sources
from gspo_app.ui.tabs.diagram.tester import Tester
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_INVITATION = (
    "Draw the causes as you believe them to be, or bring a diagram from DAGitty or Tetrad. The "
    "data then says where it fails, what would repair it, and how large an effect is."
)
_HINT = (
    "Drag one variable onto another for an arrow, with Shift for ↔, or elsewhere to move it. "
    "Right-click for more."
)
_MOST_LISTED = 60  # variables in a menu


class DiagramPanel(Panel):
    figure_name = "diagram"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tester = Tester(context, self)
        self.editor = Editor(context, self.tester, self)
        self.sources = Sources(context, self.editor, self)
        self.canvas = DrawingCanvas(context.theme)
        self.side = Side(context, self.editor, self.tester, self.sources.match_names)
        self._refused: tuple[str, ...] = ()  # a cycle, which shows until the next change or click
        self._pages = QStackedWidget()
        self._pages.addWidget(self._invitation())
        self._pages.addWidget(self._workplace())
        self.setLayout(w.column(self._pages, margin=6))
        self._connect()

    def _invitation(self) -> QWidget:
        sources = self.sources
        self.buttons = [
            w.button("Draw a Diagram", sources.draw, "Start from your variables, without edges."),
            w.button("Paste Its Text", sources.paste, "Such as DAGitty's model code."),
            w.button("Open a Diagram…", sources.choose_file, "From DAGitty, Tetrad, R or GSPo."),
            w.button("Start from the Findings", partial(sources.take_graph, "findings")),
        ]
        texts = w.label("Test your own diagram", "title"), w.label(_INVITATION)
        for text in texts:
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        middle = w.column(w.STRETCH, *texts, w.row(*self.buttons), w.STRETCH)
        middle.setSpacing(16)
        return w.holder(w.row(w.STRETCH, middle, w.STRETCH))

    def _tools(self) -> QWidget:
        sources = self.sources
        self.start_menu = QMenu(self)
        self.start_menu.addAction("From Nothing", sources.draw)
        self._from_findings, self._from_dmag = (
            self.start_menu.addAction(text, partial(sources.take_graph, graph))
            for text, graph in (("From the Findings", "findings"), ("From the DMAG", "dmag"))
        )
        self.start_menu.addAction("From Pasted Text", sources.paste)
        self.start_menu.addAction("From a File…", sources.choose_file)
        self.add_menu = QMenu(self)
        self.add_menu.aboutToShow.connect(self._list_variables)
        arrange = w.tool("Arrange", "Lay the diagram out anew.")
        arrange.clicked.connect(lambda: self.editor.move({}))
        fit = w.tool("Fit", "Show the whole diagram. Scroll to zoom, drag to pan.")
        fit.clicked.connect(self.canvas.fit)
        copy = w.tool("Copy Text", "Copy the diagram as DAGitty's model code.")
        copy.clicked.connect(sources.copy_text)
        self.line = w.described(
            QLineEdit(placeholderText="Or type a -> b, a <-> b, or a name"), "Add by typing"
        )
        self.line.returnPressed.connect(self._add_line)
        new = w.tool("New", "Replace the diagram. Undo brings it back.", menu=self.start_menu)
        add = w.tool("Add", "Add a variable.", menu=self.add_menu)
        return w.holder(w.row(new, add, arrange, fit, copy, self.line, grow=self.line))

    def _workplace(self) -> QWidget:
        self.note = w.label(style="faint")
        self.coefficients = w.check_box(
            "Coefficients", "Show them on the edges, as a path diagram."
        )
        tip = "Draw the repairs, and fade the edges without support. Untick it for a clean figure."
        self.repairs = w.check_box("Repairs", tip, checked=True)
        self.free_roots = w.check_box(
            "First causes may be correlated",
            "As in a path diagram: the variables that no arrow points at need not be independent.",
        )
        picture = w.column(self.canvas, self.canvas.legend, grow=self.canvas)
        picture.setSpacing(0)
        options = w.row(self.repairs, self.coefficients, self.free_roots, w.STRETCH)
        left = w.column(self._tools(), picture, self.note, options, grow=picture)
        return w.holder(w.row(left, self.side, grow=left))

    def _connect(self) -> None:
        document = self.document
        editor = self.editor
        canvas = self.canvas
        canvas.edge_drawn.connect(editor.add)
        canvas.removal_wanted.connect(editor.remove)
        canvas.reversal_wanted.connect(editor.reverse)
        canvas.rearranged.connect(lambda drawing: editor.move(drawing.positions))
        canvas.menu_wanted.connect(self._offer)
        canvas.selected.connect(self._click)
        self.side.repair_wanted.connect(self._reveal)
        self.free_roots.clicked.connect(editor.set_free_roots)
        editor.cycle_refused.connect(self._show_cycle)
        document.diagram_changed.connect(lambda: self.tasks.cancel("diagram layout"))
        document.diagram_changed.connect(lambda: self._show_cycle(()))
        document.table_changed.connect(self.side.clear)
        self.watch(
            document.request_changed,
            document.result_changed,
            document.findings_changed,
            self.tester.changed,
            self.side.switch.changed,
            self.repairs.toggled,
            self.coefficients.toggled,
            self.context.theme.changed,
        )

    def _list_variables(self) -> None:
        diagram = self.editor.diagram
        self.add_menu.clear()
        self.add_menu.addAction("An Unmeasured Variable…", self.sources.add_unmeasured)
        self.add_menu.addSeparator()
        present = set(diagram.on_canvas)
        names = list(w.by_name(name for name in self.sources.variables if name not in present))
        for name in names[:_MOST_LISTED]:
            self.add_menu.addAction(
                w.menu_text(name), partial(self.editor.add_variable, name, False)
            )
        if len(names) > _MOST_LISTED:
            self.add_menu.addAction("Type the Name of Another", self.line.setFocus)

    def _add_line(self) -> None:
        if self.line.text().strip() and self.sources.add_line(self.line.text()):
            self.line.clear()

    def menu_for(self, key: tuple[str, ...]) -> QMenu:
        menu = QMenu(self)
        self.editor.fill_menu(menu, key)
        return menu

    def _offer(self, key: tuple[str, ...], at: QPoint) -> None:
        menu = self.menu_for(key)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.popup(at)

    def _click(self, key: tuple[str, ...]) -> None:
        """A click on the line of a repair offers its options."""
        if self._refused:
            self._show_cycle(())
        if any(stroke.bare and stroke.key == key for stroke in self.canvas.picture.strokes):
            self._offer(key, QCursor.pos())

    def _reveal(self, pair: tuple[str, ...]) -> None:
        self.canvas.show_selection(pair)
        self.canvas.reveal(pair[0])

    def _show_cycle(self, cycle: tuple[str, ...]) -> None:
        self._refused = cycle
        self.invalidate()

    def _picture(self, diagram: Diagram) -> Picture:
        document = self.document
        assert document.table is not None
        picture = drawn.diagram_picture(diagram)
        unknown = unknown_names(diagram, document.table, document.request.choices)
        notes = dict.fromkeys(unknown, "not in the data")
        ellipses = picture.ellipses.union(document.request.choices.latents)
        picture = replace(picture, notes={**picture.notes, **notes}, ellipses=ellipses)
        cycle = self._refused or diagram.cycle
        if cycle and set(cycle) <= set(picture.nodes):
            return drawn.with_cycle(picture, cycle)
        if fit := self.tester.fit:
            if self.repairs.isChecked():
                picture = drawn.with_test(picture, fit.tested)
            if self.coefficients.isChecked():
                picture = drawn.with_coefficients(picture, fit.tested)
        marked = self.tester.marked
        if marked and marked.effect and self.side.switch.value == EFFECT:
            picture = drawn.with_effect(picture, marked.effect)
        return picture

    def _place(self, diagram: Diagram) -> Diagram | None:
        """With positions. None if they have to be waited for."""
        size = self.canvas.size()
        room = max(size.width() - 50.0, 500.0), max(size.height() - 50.0, 400.0)
        if positions := drawn.kept_positions(diagram, room):
            self.document.place_diagram(positions)
            return self.document.diagram

        def done(positions: Mapping[str, Point]) -> None:
            self.document.place_diagram(positions)
            self.invalidate()

        if not self.tasks.is_running("diagram layout"):
            job = partial(drawn.new_positions, diagram, room)
            self.tasks.start("diagram layout", job, done, shown=False)
        return None

    def _show(self, diagram: Diagram) -> None:
        canvas = self.canvas
        if not diagram.on_canvas:
            canvas.show_message("Add variables with the Add button, or type an arrow above.")
        elif placed := diagram if drawn.is_placed(diagram) else self._place(diagram):
            picture = self._picture(placed)
            earlier = canvas.drawing.positions
            is_new = not any(earlier.get(name) == at for name, at in placed.positions.items())
            routes = {} if is_new else canvas.drawing.routes
            routes = {pair: routes[pair] for pair in picture.pairs if pair in routes}
            canvas.show_picture(picture, Drawing(placed.positions, routes), fit=is_new)
        else:
            canvas.show_message("Arranging the diagram…")
        spare = "Faint variables join the diagram with their first edge." if diagram.spare else ""
        self.note.setText(" ".join(filter(None, [canvas.picture.caption, _HINT, spare])))

    def refresh(self) -> None:
        diagram = self.document.diagram
        result = self.document.result
        for offer in (self.buttons[-1], self._from_findings):
            offer.setEnabled(bool(result and result.confidence))
        self._from_dmag.setEnabled(result is not None)
        self._pages.setCurrentIndex(int(diagram is not None))
        self.tester.follow()
        if diagram is None:
            self.side.clear()
            return
        self.free_roots.setChecked(diagram.free_roots)
        self._show(diagram)
        self.side.refresh()

    @property
    def has_figure(self) -> bool:
        diagram = self.document.diagram
        return bool(diagram and diagram.nodes and self.canvas.nodes)

    def figures(self) -> Figures:
        return partial(drawn.diagram_figure, self.canvas.picture, self.canvas.drawing)
