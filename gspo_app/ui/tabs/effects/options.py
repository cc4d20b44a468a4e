"""The further choices for one effect: mediators, groups, an instrument, and what is held fixed."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.effects import Effects
from gspo_app.core.errors import names_text
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.document import Document

_THROUGH = "A mediator. The effect is split into the part that passes through it, and the rest."
# The keys of the entries under Through that are not one name.
_NONE, _SEVERAL, _CHOSEN = range(3)


def _check_list(title: str, names: Iterable[str], ticked: Collection[str]) -> QListWidget:
    widget = w.described(QListWidget(), title)
    for name in names:
        state = Qt.CheckState.Checked if name in ticked else Qt.CheckState.Unchecked
        QListWidgetItem(name, widget).setCheckState(state)
    return widget


def _ticked(widget: QListWidget) -> tuple[str, ...]:
    items = map(widget.item, range(widget.count()))
    return tuple(item.text() for item in items if item.checkState() == Qt.CheckState.Checked)


class Options(QWidget):
    """Mediators exclude groups and an instrument, so choosing one side clears the other."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._effect: Effect | None = None
        self._mediators: list[str] = []
        self.through = w.combo("Through", {})
        self.by = w.combo(
            "By", {}, "Give the effect in each group of a variable, and compare them."
        )
        tip = "Something that moves the cause, and the outcome only through it."
        self.instrument = w.combo("Instrument", {}, tip)
        tip = "Change what the estimate adjusts for."
        self.held = w.button("Hold Fixed…", self._choose_set, tip)
        self.through.activated.connect(self._choose_mediators)
        self.by.activated.connect(self._choose_groups)
        self.instrument.activated.connect(self._choose_instrument)
        for box in (self.through, self.by, self.instrument):
            box.setMinimumContentsLength(4)
            box.view().setTextElideMode(Qt.TextElideMode.ElideNone)
        layout = w.captioned_row(self.through, self.by, self.instrument)
        layout.addWidget(self.held)
        self.setLayout(layout)

    def _choose_mediators(self) -> None:
        ask = self._document.ask
        chosen = self.through.currentData()
        through = ask.through
        if isinstance(chosen, str):
            through = (chosen,)
        elif chosen == _NONE:
            through = ()
        elif chosen == _SEVERAL:
            names = _check_list("Mediators", self._mediators, through)
            about = w.label("Tick what the cause may act through.", "faint")
            if dialogs.confirm(self, "Through", w.column(about, names)):
                through = _ticked(names)
        if through:
            ask = ask._replace(by=None, instrument=None)
            ask = ask._replace(
                adjust=ask.adjust and tuple(n for n in ask.adjust if n not in through)
            )
        self._document.set_effect(ask._replace(through=through))

    def _choose_groups(self) -> None:
        ask = self._document.ask
        by = self.by.currentData()
        self._document.set_effect(ask._replace(by=by, through=() if by else ask.through))

    def _choose_instrument(self) -> None:
        ask = self._document.ask
        name = self.instrument.currentData()
        self._document.set_effect(
            ask._replace(instrument=name, through=() if name else ask.through)
        )

    def _choose_set(self) -> None:
        result = self._document.result
        ask = self._document.ask
        effect = self._effect
        assert result and effect
        figure = effect.mediation.total if effect.mediation else effect.adjusted
        allowed = result.answers.allowed(effect.cause, effect.outcome)
        allowed = [name for name in allowed if name not in ask.through]
        names = _check_list("Variables to hold fixed", allowed, figure.adjustment if figure else ())
        about = f"Tick only what {effect.cause} cannot have changed. Later bands are not listed."
        usual = w.check_box("Use the default: all that comes before the cause")
        usual.toggled.connect(names.setDisabled)
        if dialogs.confirm(self, "Hold Fixed", w.column(w.label(about, "faint"), names, usual)):
            adjust = None if usual.isChecked() else _ticked(names)
            self._document.set_effect(ask._replace(adjust=adjust))

    def _show_mediators(self, answers: Effects, cause: str, outcome: str) -> None:
        """Those that the findings link with both come first."""
        through = self._document.ask.through
        offered = answers.offered_mediators(cause, outcome)
        names = w.by_name({*offered, *through})
        self._mediators = sorted(names, key=lambda name: not offered.get(name))
        entries: dict[int | str, str] = {_NONE: "none"}
        chosen: int | str = through[0] if through else _NONE
        if len(through) > 1:
            entries[chosen := _CHOSEN] = names_text(through)
        for name in self._mediators:
            entries[name] = f"{name} (linked with both)" if offered.get(name) else name
        if len(names) > 1:
            entries[_SEVERAL] = "several…"
        w.fill(self.through, entries, chosen)
        self.through.setEnabled(bool(names))
        reason = answers.why_no_mediation(cause, outcome)
        reason = reason or "By your order and the findings, nothing can lie between the two."
        w.described(self.through, "Through", _THROUGH if names else reason)

    def show_effect(self, effect: Effect | None) -> None:
        self._effect = effect
        result = self._document.result
        if not (result and effect) or effect.is_unanswerable:
            self.setEnabled(False)
            for box in (self.through, self.by, self.instrument):
                w.fill(box, {None: "none"})
            return
        self.setEnabled(True)
        answers = result.answers
        ends = effect.cause, effect.outcome
        self._show_mediators(answers, *ends)
        moderators = w.by_name(answers.moderators(*ends))
        w.fill(self.by, {None: "none"} | moderators, self._document.ask.by)
        self.by.setEnabled(bool(moderators))
        offered = {name: f"{name} (randomised)" for name in effect.instruments}
        others = w.by_name(name for name in answers.allowed(*ends) if name not in offered)
        w.fill(self.instrument, {"": "none"} | offered | others, effect.instrument)
        self.instrument.setEnabled(effect.follow_up is None)
        for box in (self.through, self.by, self.instrument):
            box.view().setMinimumWidth(min(box.view().sizeHintForColumn(0) + 24, 420))
