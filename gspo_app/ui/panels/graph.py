"""The Graph tab."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QStringListModel, Qt
from PySide6.QtWidgets import QCompleter, QLineEdit, QMenu, QSlider

from gspo_app.core.analysis.meaning import ONE_OF_MANY
from gspo_app.core.arrange import STYLES, lay_out
from gspo_app.core.errors import count, suggestion
from gspo_app.core.formats.project import View
from gspo_app.core.layout import Drawing
from gspo_app.ui import widgets as w
from gspo_app.ui.context import Context
from gspo_app.ui.graph.canvas import Canvas
from gspo_app.ui.graph.pictures import Look, links_of, result_picture
from gspo_app.ui.graph.shapes import Picture, node_sizes
from gspo_app.ui.panels.base import Panel

GRAPH_CHOICES = {
    "dmag": ("DMAG", "One graph that fits the data. Others fit equally well."),
    "pag": (
        "PAG",
        "What all equally good graphs share: the findings. A circle is a mark that stays open.",
    ),
}
_CROWDED = 60  # variables


class GraphPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        document = self.document
        self.canvas = Canvas("Causal graph", context.theme)
        self.switch = w.Switch(GRAPH_CHOICES)
        self.switch.changed.connect(document.set_graph)
        self.layouts = QMenu("&Arrange", self)
        for style, text in STYLES.items():
            self.layouts.addAction(text, partial(self.arrange, style))
        arrange = w.tool(
            "Arrange", "Lay the graph out anew. You can also drag its nodes.", menu=self.layouts
        )  # type: ignore[call-overload]
        fit = w.tool("Fit", ("Show the whole graph. Scroll to zoom, drag to pan."))  # type: ignore[call-overload]
        fit.clicked.connect(self.canvas.fit)
        self.finder = w.described(
            QLineEdit(placeholderText="Find a variable…", clearButtonEnabled=True),
            "Find a variable",
        )
        self._names = QStringListModel(self)
        completer = QCompleter(
            self._names,
            self,
            filterMode=Qt.MatchFlag.MatchContains,
            caseSensitivity=Qt.CaseSensitivity.CaseInsensitive,
        )
        self.finder.setCompleter(completer)
        completer.activated.connect(self._find)
        self.finder.returnPressed.connect(self._find)
        self.focus = w.check_box(
            "Focus",
            "Show only the chosen variable and its neighbours. A double click on a node does the "
            "same.",
        )
        self.strength = w.check_box(
            "Strength",
            "Draw stronger edges thicker, and colour them by their sign.",
        )
        self.shares = w.check_box(
            "Shares",
            "Show in what share of the resamples each edge was found, and frequent edges that "
            "the result lacks.",
            checked=True,
        )
        self.fade = w.described(
            QSlider(Qt.Orientation.Horizontal),
            "Fade edges below",
            "Edges found in fewer resamples than this are faded.",
        )
        self.fade.setMaximum(100)
        self.fade.setSingleStep(5)
        self._fade_text = w.label("0%", wrap=False)
        self._fade_text.setMinimumWidth(40)
        self._stability = w.holder(
            w.row(
                self.shares,
                w.STRETCH,
                w.captioned(self.fade),
                self.fade,
                self._fade_text,
                grow=self.fade,
            )
        )
        self.note = w.label(style="faint")
        self._tools = w.holder(
            w.row(
                self.switch,
                arrange,
                fit,
                self.strength,
                w.STRETCH,
                self.finder,
                self.focus,
                grow=self.finder,
            )
        )
        drawn = w.column(self.canvas, self.canvas.legend, grow=self.canvas)
        drawn.setSpacing(0)
        self.setLayout(
            w.column(self._tools, self._stability, drawn, self.note, grow=drawn, margin=6)
        )
        self._centre: str | None = None  # the variable in focus, and the drawing around it
        self._around: Drawing | None = None
        self._shown: object = None
        self.canvas.selected.connect(document.select)
        self.canvas.opened.connect(self._focus_on)
        self.canvas.rearranged.connect(self._keep_drawing)
        self.focus.clicked.connect(self._toggle_focus)
        document.selection_changed.connect(self._follow_selection)
        document.result_changed.connect(self._begin)
        self.watch(
            document.findings_changed,
            document.drawing_changed,
            self.strength.toggled,
            self.shares.toggled,
            self.fade.valueChanged,
        )

    def picture(self) -> Picture:
        assert self.document.result is not None
        look = Look(self.strength.isChecked(), self.shares.isChecked(), self.fade.value() / 100)
        return result_picture(self.document.result, self.document.graph, look)

    def _begin(self) -> None:
        result = self.document.result
        self.tasks.cancel("layout", "focus")
        self._centre = self._around = None
        self.finder.clear()
        self._names.setStringList(sorted(result.dmag.nodes, key=str.casefold) if result else [])
        if result and self.document.drawing is None:
            self.arrange(None)
        self.invalidate()

    def arrange(self, style: str | None) -> None:
        run, result = self.document.run, self.document.result
        if run is None or result is None:
            return
        if self._centre is not None:
            self._focus_on(self._centre, style)
            return

        def done(drawing: Drawing) -> None:
            self._shown = None
            if run.view is None or run.view.drawing is None:
                run.view = View(drawing)
                self.document.drawing_changed.emit()
            else:
                self.document.edit_view("Arrange", run, View(drawing))

        job = partial(lay_out, node_sizes(result.dmag.nodes), links_of(result.dmag.edges), style)
        self.tasks.start("layout", job, done, shown=False)

    def _keep_drawing(self, drawing: Drawing) -> None:
        if self._centre is not None:
            self._around = drawing
        elif self.document.run:
            self.document.edit_view("Move", self.document.run, View(drawing))

    def _find(self) -> None:
        names, typed = self._names.stringList(), self.finder.text().strip()
        found = [n for n in names if n == typed] or [
            n for n in names if typed.casefold() in n.casefold()
        ]
        if typed and found:
            self.document.select((found[0],))
            self.canvas.reveal(found[0])
        elif typed:
            self.note.setText(f"The graph has no variable '{typed}'.{suggestion(typed, names)}")

    def _follow_selection(self) -> None:
        selection = self.document.selection
        self.canvas.show_selection(selection)
        if self._centre is not None and selection and not set(selection) <= set(self.canvas.nodes):
            self._focus_on(selection[0])

    def _toggle_focus(self, wanted: bool) -> None:
        result = self.document.result
        if wanted and result:
            busiest = max(result.dmag.nodes, key=lambda name: len(result.dmag.neighbours(name)))
            self._focus_on((*self.document.selection, busiest)[0])
        else:
            self.tasks.cancel("focus")
            self._centre = self._around = None
            self.refresh()

    def _focus_on(self, name: str, style: str | None = None) -> None:
        result = self.document.result
        if result is None:
            return
        part = result.dmag.restricted([name, *result.dmag.neighbours(name)])

        def done(drawing: Drawing) -> None:
            self._centre, self._around, self._shown = name, drawing, None
            self.invalidate()

        self.tasks.start(
            "focus",
            partial(lay_out, node_sizes(part.nodes), links_of(part.edges), style),
            done,
            shown=False,
        )

    def refresh(self) -> None:
        document, result = self.document, self.document.result
        self._tools.setEnabled(result is not None)
        self._stability.setVisible(bool(result and result.stability))
        self._fade_text.setText(f"{self.fade.value()}%")
        self.switch.set(document.graph)
        self.focus.setChecked(self._centre is not None)
        drawing = self._around or document.drawing
        if result is None or drawing is None:
            self.canvas.show_message(
                "Arranging the graph…" if result else "Press Run to search for the causal graph."
            )
            self.note.setText("")
            return
        picture = self.picture()
        note = (
            ONE_OF_MANY
            if document.graph == "dmag"
            else (
                "The PAG shows what all equally good graphs share. A circle is a mark that stays "
                "open."
            )
        )
        if self._centre is not None:
            inside = drawing.positions
            strokes = [
                s for s in picture.strokes if s.edge.source in inside and s.edge.target in inside
            ]
            picture = replace(picture, nodes=list(inside), strokes=strokes)
            note = (
                f"Only {self._centre} and its {count(len(inside) - 1, 'neighbour')}. Double-click "
                "another variable to move on."
            )
        elif not result.dmag.edges:
            note = "No edges: the data shows no dependence among these variables at this alpha."
        elif len(picture.nodes) > _CROWDED:
            note = "A graph this large reads best in parts: find a variable, then tick Focus."
        self.note.setText(note)
        shown = document.run, self._centre
        self.canvas.show_picture(picture, drawing, fit=shown != self._shown)
        self.canvas.show_selection(document.selection)
        self._shown = shown
