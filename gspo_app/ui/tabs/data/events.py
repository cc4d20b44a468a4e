"""Under Rows: which two columns are a time to an event."""

from __future__ import annotations

from dataclasses import replace

from gspo_app.core.data.column import CONTINUOUS
from gspo_app.core.data.edits import levels_of
from gspo_app.core.variables.event_pairs import event_level
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.panel import Panel


class EventSection(Panel):
    """It shows one event at a time: that of the chosen flag."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.flag = w.combo("Event", {}, "The column that says whether it happened.")
        self.time = w.combo("Followed for", {}, "The time until the event, or until censoring.")
        self.level = w.combo("Happened if", {}, "Any other value means that the time is censored.")
        boxes = w.captioned_row(self.flag, self.time, self.level)
        self.flag.activated.connect(self._choose_flag)
        self.time.activated.connect(self._choose)
        self.level.activated.connect(self._choose)
        self._shown: str | None = None
        self.setLayout(w.column(w.label("Is an outcome a time to an event?", "heading"), boxes))
        self.setContentsMargins(0, 8, 0, 0)
        self.watch(self.document.choices_changed)

    def _choose_flag(self) -> None:
        """Choosing "None" removes the event that is shown."""
        if self.flag.currentData() is None:
            self._set(None)
        self._shown = self.flag.currentData()
        self.refresh()

    def _choose(self) -> None:
        table = self.document.table
        time = self.time.currentData()
        assert table is not None and self._shown is not None
        if time is None:
            self._set(None)
            return
        guess = event_level(table.column(self._shown), table.column(time))
        self._set((time, self.level.currentData() or guess))

    def _set(self, event: tuple[str, str] | None) -> None:
        choices = self.document.request.choices
        events = {
            flag: follow_up for flag, follow_up in choices.events.items() if flag != self._shown
        }
        if event and self._shown:
            events[self._shown] = event
        with dialogs.reporting(self.context):
            self.document.edit_variables("Time to an Event", replace(choices, events=events))
        self.refresh()

    def refresh(self) -> None:
        table = self.document.table
        events = self.document.request.choices.events
        if table is None:
            return
        kinds = {name: profile.kind for name, profile in table.profiles.items()}
        flags = [name for name, kind in kinds.items() if kind != CONTINUOUS or name in events]
        flag = self._shown = self._shown if self._shown in flags else next(iter(events), None)
        time, *stated = events.get(flag or "", [None])
        times = [
            column.name for column in table.columns if not column.labels and column.name != flag
        ]
        w.fill(self.flag, {None: "None"} | {name: name for name in flags}, flag)
        w.fill(self.time, {None: ""} | {name: name for name in times}, time)
        levels: dict[str | None, str] = {None: ""}
        if flag and time:
            levels = {level: level for level in levels_of(table.column(flag))}
            stated = stated or [event_level(table.column(flag), table.column(time))]
        w.fill(self.level, levels, next(iter(stated), None))
        self.time.setEnabled(bool(flag))
        self.level.setEnabled(bool(time))
