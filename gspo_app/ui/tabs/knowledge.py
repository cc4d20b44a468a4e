"""The Knowledge tab: tiers in time, and statements about pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QDropEvent, QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QAbstractItemView, QListWidget, QSizePolicy, QWidget

from gspo_app.core.errors import InputError
from gspo_app.core.formats.knowledge import read_knowledge, write_knowledge
from gspo_app.core.graphs.knowledge import WORDING, Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel

_RELATIONS = {
    "forbidden": "does not cause",
    "required": "causes",
    "not_adjacent": "is not adjacent to",
    "randomised": "was randomised",
}
_FILES = "Tetrad knowledge (*.txt);;All files (*)"
FREE = -1  # the tier of variables that have none


class TierList(QListWidget):
    moved = Signal(list, int)  # names, and the tier that they go to

    def __init__(self, tier: int) -> None:
        super().__init__()
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.tier = tier
        self.setDragDropMode(QAbstractItemView.DragDropMode.DragDrop)
        self.setDropIndicatorShown(False)
        self.setMinimumWidth(130)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)

    def chosen(self) -> list[str]:
        return [item.text() for item in self.selectedItems()]

    def dropEvent(self, event: QDropEvent) -> None:
        if isinstance(source := event.source(), TierList):
            names = source.chosen()
            event.setDropAction(Qt.DropAction.CopyAction)  # the lists are filled anew
            event.accept()
            QTimer.singleShot(0, self, lambda: self.moved.emit(names, self.tier))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.text().isdecimal():
            self.moved.emit(self.chosen(), int(event.text()) - 1)
        else:
            super().keyPressEvent(event)


class _Tier(QWidget):
    def __init__(self, tier: int) -> None:
        super().__init__()
        title = "Any time" if tier == FREE else f"Tier {tier + 1}{' (earliest)' * (tier == 0)}"
        self.names = w.described(TierList(tier), title)
        self.closed = w.check_box(
            "No causes within",
            "No variable of this tier causes another, as with settings of an experiment.",
        )
        parts = w.label(title, "heading"), self.names, *[self.closed] * (tier != FREE)
        self.setLayout(w.column(*parts, grow=self.names))


class KnowledgePanel(Panel):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.tiers: list[_Tier] = []
        self._strip = w.row()
        self.first, self.second = w.combo("First variable", {}), w.combo("Second variable", {})
        self.relation = w.combo(
            "Relation",
            _RELATIONS,
            "'Does not cause' rules out direct and indirect causes, but allows a hidden common "
            "cause. 'Causes' requires the edge. 'Is not adjacent to' rules out any edge. "
            "'Was randomised' says that the experimenter set it, so nothing causes it.",
        )
        self.relation.activated.connect(
            lambda: self.second.setVisible(self.relation.currentData() in WORDING)
        )
        self.add = w.button("Add", self._add)
        self.statements = w.described(QListWidget(), "Statements")
        self.statements.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.statements.setMaximumHeight(130)
        self.remove = w.button("Remove", self._remove, "Remove the chosen statements.")
        self.statements.itemSelectionChanged.connect(
            lambda: self.remove.setEnabled(bool(self.statements.selectedItems()))
        )
        QShortcut(
            QKeySequence.StandardKey.Delete,
            self.statements,
            self._remove,
            context=Qt.ShortcutContext.WidgetShortcut,
        )
        self.problem = w.label(style="warning")
        self.problem.hide()
        self.load = w.button("Load…", self.load_file, "Read a Tetrad knowledge file.")
        self.save = w.button("Save…", self._save_file, "Write a Tetrad knowledge file.")
        self.clear = w.button("Clear", lambda: self._apply("Clear Knowledge", Knowledge()))
        advice = w.label(
            "Later tiers cannot cause earlier ones. Drag variables into tiers, or choose some "
            "and press a tier's number (0 for none).",
            "faint",
        )
        area = w.scrolling(self._strip)
        pairs = w.row(self.first, self.relation, self.second, self.add, self.remove, w.STRETCH)
        for box in (self.first, self.second):
            box.setMinimumContentsLength(20)
        self.setLayout(
            w.column(
                w.row(advice, self.load, self.save, self.clear, grow=advice),
                area,
                w.label("Statements", "heading"),
                pairs,
                self.problem,
                self.statements,
                grow=area,
                margin=8,
            )
        )
        self.watch(self.document.request_changed)

    def _apply(self, text: str, knowledge: Knowledge) -> None:
        """Take the knowledge, or refuse it with the statements that clash."""
        assert self.document.table is not None
        try:
            lags = self.document.request.choices.rows.lags
            resolved, notices = knowledge.resolve(self.document.table.names, lags)
        except InputError as error:
            self.refresh()
            w.say(self.problem, f"Not changed. {error}")
            return
        self.document.edit_knowledge(text, resolved)
        w.say(self.problem, "\n".join(map(str, notices[:8])) + "\n…" * (len(notices) > 8))

    def _change(self, text: str, **changes: Any) -> None:
        self._apply(text, replace(self.document.request.knowledge, **changes))

    def place(self, names: Sequence[str], tier: int) -> None:
        knowledge = self.document.request.knowledge
        tiers = [[name for name in group if name not in names] for group in knowledge.tiers]
        if tier != FREE:
            tiers += [[] for _ in range(tier + 1 - len(tiers))]
            tiers[tier] += names
        while tiers and not tiers[-1]:
            tiers.pop()
        self._change(
            "Move to Tier",
            tiers=tiers,
            closed_tiers=[k for k in knowledge.closed_tiers if k < len(tiers)],
        )

    def _close_tiers(self) -> None:
        self._change(
            "Tier Option", closed_tiers=[t.names.tier for t in self.tiers if t.closed.isChecked()]
        )

    def _add(self) -> None:
        field, pair = (
            self.relation.currentData(),
            (self.first.currentData(), self.second.currentData()),
        )
        if field == "randomised":
            self._change(
                "Add Statement", randomised=[*self.document.request.knowledge.randomised, pair[0]]
            )
        elif pair[0] == pair[1]:
            w.say(self.problem, "Choose two different variables.")
        else:
            self._change(
                "Add Statement", **{field: [*getattr(self.document.request.knowledge, field), pair]}
            )

    def _remove(self) -> None:
        gone = {index.row() for index in self.statements.selectedIndexes()}
        knowledge = self.document.request.knowledge
        names = list(knowledge.randomised)
        kept = [s for k, s in enumerate(knowledge.statements(), len(names)) if k not in gone]
        self._change(
            "Remove Statement",
            randomised=[name for k, name in enumerate(names) if k not in gone],
            **{field: [(a, b) for own, a, b in kept if own == field] for field in WORDING},
        )

    def load_file(self) -> None:
        if path := dialogs.ask_open(self, self.context, "Load Knowledge", _FILES):
            with dialogs.reporting(self.context):
                self._apply("Load Knowledge", read_knowledge(path))

    def _save_file(self) -> None:
        assert self.document.table is not None
        if path := dialogs.ask_save(self, self.context, "Save Knowledge", ".knowledge.txt", _FILES):
            with dialogs.reporting(self.context):
                notices = write_knowledge(
                    self.document.request.knowledge, path, self.document.table.names
                )
                self.context.banner.show_note(" ".join([f"Saved {path.name}.", *notices]))

    def refresh(self) -> None:
        knowledge, names = (
            self.document.request.knowledge,
            self.document.table.names if self.document.table else [],
        )
        placed = {name for tier in knowledge.tiers for name in tier}
        groups = [[name for name in names if name not in placed], *knowledge.tiers]
        groups += [[]] * max(1, 4 - len(groups))  # there is always an empty tier to drop into
        while len(self.tiers) < len(groups):
            self.tiers.append(tier := _Tier(len(self.tiers) - 1))
            tier.names.moved.connect(self.place)
            tier.closed.clicked.connect(self._close_tiers)
            self._strip.addWidget(tier, 1)
        for k, tier in enumerate(self.tiers):
            group, position = groups[k] if k < len(groups) else [], tier.names.currentRow()
            tier.setVisible(k < len(groups))
            tier.names.clear()
            tier.names.addItems(list(group))
            if tier.names.hasFocus():
                tier.names.setCurrentRow(min(position, len(group) - 1))
            tier.closed.setChecked(k - 1 in knowledge.closed_tiers)
            tier.closed.setEnabled(bool(group))
        window = Window(tuple(names), self.document.request.choices.rows.lags)
        for position, box in enumerate((self.first, self.second)):
            w.fill(
                box,
                {name: name for name in window.nodes},
                box.currentData() or (names[position:] or [""])[0],
            )
        self.statements.clear()
        self.statements.addItems(replace(knowledge, tiers=(), closed_tiers=()).describe())
        self.remove.setEnabled(False)
        self.save.setEnabled(bool(knowledge))
        self.clear.setEnabled(bool(knowledge))
        w.say(self.problem, "")
        w.order_tabs(self)
