"""The board on which the user puts the variables in their order in time."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QApplication, QLineEdit, QMenu

from gspo_app.core.errors import InputError, listing
from gspo_app.core.formats.knowledge import load_knowledge, write_knowledge
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.suggest.board import AFTER, UNPLACED, Band, Board
from gspo_app.ui import widgets as w
from gspo_app.ui.tabs.offer import Offer
from gspo_app.ui.tabs.order.bands import BandRow, Names
from gspo_app.ui.tabs.order.statements import Statements
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_FILES = "Tetrad knowledge (*.txt);;All files (*)"
_USUAL = tuple(map(Band, ("Background", "Baseline", "Follow-up")))
_ADVICE = (
    "What came first? Drag variables into bands, the earliest on top, or choose some and press "
    "a band's number. Leave out what you are unsure of."
)


class OrderPanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.rows: list[BandRow] = []
        self.offer = Offer(context, stays=True)
        self.statements = Statements()
        self.pile = self._connected(w.described(Names(UNPLACED), "Variables that are not placed"))
        self._pile_title = w.label(style="heading")
        self.finder = w.described(
            QLineEdit(placeholderText="Search, then Enter…", clearButtonEnabled=True),
            "Search the variables",
            "Enter chooses all that match. Then press a band's number.",
        )
        self.finder.textChanged.connect(self._show_names)
        self.finder.returnPressed.connect(self._choose_found)
        self.problem = w.label(style="warning")
        files = QMenu(self)
        files.addAction("Load…", self.load_file)
        files.addAction("Save…", self.save_file)
        self.as_text = w.button("As Text…", self._edit_text, "Type or paste a line for each band.")
        self.clear = w.button("Clear", lambda: self._take("Clear Order", Knowledge()))
        self.add = w.button("Add a Band", self._add_band)
        advice = w.label(_ADVICE, "faint")
        self._bands = w.column()
        filed = w.tool("File", "Read or write a Tetrad knowledge file.", menu=files)
        area = w.scrolling(w.column(self._bands, w.row(self.add, w.STRETCH), w.STRETCH))
        board = w.row()
        board.addLayout(w.column(self._pile_title, self.finder, self.pile, grow=self.pile), 3)
        board.addWidget(area, 7)
        top = w.row(advice, self.as_text, filed, self.clear, grow=advice)
        self.setLayout(
            w.column(top, self.offer, board, self.problem, self.statements, grow=board, margin=8)
        )
        self.statements.changed.connect(self._apply)
        self.statements.refused.connect(partial(w.say, self.problem))
        self.watch(self.document.request_changed, self.document.variables_changed)

    @property
    def board(self) -> Board:
        board = Board.of(self.document.request.knowledge, self.document.names)
        return board if board.bands else board.with_bands(_USUAL)

    @property
    def _variables(self) -> list[str]:
        """All names, for as long as it is not known which are analysed."""
        variables = self.document.variables
        return list(variables.analysed) if variables else self.document.names

    @property
    def _lists(self) -> list[Names]:
        return [self.pile, *(row.names for row in self.rows)]

    def _connected(self, names: Names) -> Names:
        def choose_only_here() -> None:
            for other in self._lists:
                if other is not names:
                    other.clearSelection()

        names.wanted.connect(self._move_chosen)
        names.pressed_alone.connect(choose_only_here)
        return names

    def _take(self, step: str, knowledge: Knowledge) -> None:
        """Adopt this knowledge, or refuse it and show the statements that clash."""
        try:
            resolved, notices = self.document.resolved(knowledge)
        except InputError as error:
            self.refresh()
            w.say(self.problem, f"Not changed. {error}")
            return
        self.document.edit_knowledge(step, resolved)
        lines = [str(notice) for notice in notices[:4]]
        if len(notices) > 4:
            lines.append("…")
        w.say(self.problem, "\n".join(lines))

    def _apply(self, step: str, board: Board) -> None:
        self._take(step, (board.with_bands(()) if board.bands == _USUAL else board).knowledge)

    def place(self, names: Sequence[str], number: int) -> None:
        self._apply("Move to Band", self.board.placed(names, number))

    def _move_chosen(self, number: int) -> None:
        if names := [name for name_list in self._lists for name in name_list.chosen()]:
            self.place(names, number)
            if self.finder.text():  # ready for the next search
                self.finder.clear()
                self.finder.setFocus()

    def _choose_found(self) -> None:
        for name_list in self._lists if self.finder.text().strip() else [self.pile]:
            name_list.selectAll()
        next((name_list for name_list in self._lists if name_list.count()), self.pile).setFocus()

    def _add_band(self) -> None:
        """At the end, but above a band of outcomes that comes after everything."""
        bands = self.board.bands
        number = len(bands)
        if bands and bands[-1].side == AFTER:
            number -= 1
            self._replace("Add Band", number, [Band("New band"), bands[-1]])
        else:
            self.place([], number)
        title = self.rows[number].title
        title.setFocus()
        title.selectAll()

    def _replace(self, step: str, number: int, bands: list[Band]) -> None:
        self._apply(step, self.board.with_band(number, *bands))

    def _shift(self, number: int, by: int) -> None:
        bands = list(self.board.bands)
        bands.insert(max(0, number + by), bands.pop(number))
        self._apply("Move Band", self.board.with_bands(bands))

    def _read(self, text: str) -> str:
        """Returns the problem with it, if it has one."""
        try:
            self._apply("Order from Text", self.board.from_text(text))
        except InputError as error:
            w.say(self.problem, f"Not changed. {error}")
        return self.problem.text()

    def paste(self) -> None:
        if (text := QApplication.clipboard().text()).strip():
            self._read(text)

    def _edit_text(self) -> None:
        about = "A line for each band, the earliest first, such as 'Baseline: weight, bp_*'."
        dialogs.edit_text(self, "The Order as Text", about, self.board.to_text(), self._read)

    def load_file(self) -> None:
        if path := dialogs.ask_open(self, self.context, "Load Knowledge", _FILES):
            with dialogs.reporting(self.context):
                knowledge, notices = load_knowledge(path)
                self._take("Load Knowledge", knowledge)
                if notices:
                    self.context.banner.show_note(" ".join(notices))

    def save_file(self) -> None:
        assert self.document.table is not None
        if path := dialogs.ask_save(self, self.context, "Save Knowledge", ".knowledge.txt", _FILES):
            with dialogs.reporting(self.context):
                knowledge = self.document.request.knowledge
                names = self.document.names
                dialogs.saved(self.context, path, write_knowledge(knowledge, path, names))

    def _show_names(self) -> None:
        table = self.document.table
        board = self.board
        used = set(self._variables)
        tips = {column.name: column.description for column in table.columns} if table else {}
        for name, items in self.document.request.choices.latents.items():
            tips[name] = f"Latent, measured by {listing(items)}"
        typed = self.finder.text().strip().casefold()
        pile = [n for n in board.pile if n in used]
        groups = [pile, *(band.members for band in board.bands)]
        for k, name_list in enumerate(self._lists):
            names = groups[k] if k < len(groups) else ()
            name_list.show_names(
                [n for n in names if typed in f"{n} {tips.get(n, '')}".casefold()], tips
            )
        self._pile_title.setText(f"Not placed: {len(pile):,}")

    def refresh(self) -> None:
        document = self.document
        board = self.board
        knowledge = document.request.knowledge
        variables = self._variables
        while len(self.rows) < len(board.bands):
            self.rows.append(row := BandRow(len(self.rows)))
            self._connected(row.names)
            row.replaced.connect(self._replace)
            row.shifted.connect(self._shift)
            self._bands.addWidget(row)
        for k, row in enumerate(self.rows):
            row.setVisible(k < len(board.bands))
            if k < len(board.bands):
                row.show_band(board.bands[k], not set(board.pile).isdisjoint(variables))
        self._show_names()
        window = Window(tuple(variables), document.request.choices.rows.lags)
        self.statements.show_board(board, window.nodes)
        self.clear.setEnabled(bool(knowledge or knowledge.tiers))
        w.say(self.problem, "")
        w.order_tabs(self)
