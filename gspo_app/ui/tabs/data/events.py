"""Under Rows: which columns are a time to an event."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.data.choices import Choices
from gspo_app.core.data.column import CONTINUOUS
from gspo_app.core.data.edits import levels_of
from gspo_app.core.data.table import Table
from gspo_app.core.variables.durations import holds_dates
from gspo_app.core.variables.follow_up import Levels
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


def _times(table: Table, flag: str | None) -> dict[str | None, str]:
    """The columns of numbers or of dates, as entries of a list."""
    columns = (c for c in table.columns if holds_dates(c) or not c.labels)
    return {column.name: column.name for column in columns if column.name != flag}


class EventSection(Panel):
    """It shows one event at a time: that of the chosen flag."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.flag = w.combo("Event", {}, "The column that says whether it happened.")
        self.time = w.combo(
            "Followed for", {}, "The time until the event or censoring, or its date."
        )
        self.entry = w.combo("Counted from", {}, "The date or age at which follow-up starts.")
        self.level = w.combo("Happened if", {}, "Any other value means that the time is censored.")
        boxes = w.row()
        boxes.addLayout(w.form(self.flag, self.time), 1)
        boxes.addLayout(w.form(self.level, self.entry), 1)
        self.flag.activated.connect(self._choose_flag)
        self.time.activated.connect(self._choose)
        self.entry.activated.connect(self._choose_entry)
        self.level.activated.connect(self._choose)
        self._shown: str | None = None
        self._levels: dict[str, Levels] = {}  # by their text in the list
        self.setLayout(w.column(w.label("Is an outcome a time to an event?", "heading"), boxes))
        self.setContentsMargins(0, 8, 0, 0)
        self.watch(self.document.choices_changed, self.document.variables_changed)

    def _choose_flag(self) -> None:
        """Choosing "None" removes the event that is shown."""
        if self.flag.currentData() is None:
            self._set(None)
        self._shown = self.flag.currentData()
        self.refresh()

    def _choose(self) -> None:
        time = self.time.currentData()
        levels = self._levels.get(self.level.currentData(), ())
        self._set(None if time is None else (time, *levels))

    def _set(self, event: tuple[str, ...] | None) -> None:
        choices = self.document.request.choices
        events = {
            flag: follow_up for flag, follow_up in choices.events.items() if flag != self._shown
        }
        if event and self._shown:
            events[self._shown] = event
        self._take(replace(choices, events=events))

    def _choose_entry(self) -> None:
        self._take(replace(self.document.request.choices, entry=self.entry.currentData()))

    def _take(self, choices: Choices) -> None:
        with dialogs.reporting(self.context):
            self.document.edit_variables("Time to an Event", choices)
        self.refresh()

    def _show_follow_up(self, table: Table) -> None:
        variables = self.document.variables
        follow_up = variables.follow_ups.get(self._shown or "") if variables else None
        options: list[Levels] = []
        if follow_up:
            options = [(level,) for level in levels_of(table.column(follow_up.flag))]
            options += [*follow_up.rivals, follow_up.levels]
        self._levels = {" or ".join(levels): levels for levels in options}
        w.fill(self.level, {text: text for text in self._levels}, follow_up and follow_up.level)
        self.level.setEnabled(bool(follow_up))

        entry = self.document.request.choices.entry
        found = follow_up.duration.entry if follow_up and entry is None else ""
        entries = {None: f"Automatic: {found}" if found else "Automatic", "": "Zero"}
        w.fill(self.entry, entries | _times(table, self._shown), entry)

    def refresh(self) -> None:
        table = self.document.table
        events = self.document.request.choices.events
        if table is None:
            return
        kinds = {name: profile.kind for name, profile in table.profiles.items()}
        flags = [name for name, kind in kinds.items() if kind != CONTINUOUS or name in events]
        flags = [name for name in flags if not holds_dates(table.column(name))]
        flag = self._shown = self._shown if self._shown in flags else next(iter(events), None)
        time, *_ = events.get(flag or "", [None])
        w.fill(self.flag, {None: "None"} | {name: name for name in flags}, flag)
        w.fill(self.time, {None: ""} | _times(table, flag), time)
        self.time.setEnabled(bool(flag))
        self.entry.setEnabled(bool(flag))
        self._show_follow_up(table)
