"""What a right click on a variable or an edge lets the user state."""

from __future__ import annotations

from PySide6.QtWidgets import QMenu

from gspo_app.core.results.asking import BACKWARD, FIRST, FORWARD, OUTCOME, RANDOMISED, Prompt
from gspo_app.ui import widgets as w
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.panel import Panel

_OF_VARIABLE = {
    FIRST: "{} comes first",
    OUTCOME: "{} is the outcome",
    RANDOMISED: "{} was randomised",
}
_OF_EDGE = {BACKWARD: "{0} → {1} is impossible", FORWARD: "{1} → {0} is impossible"}


def statement_menu(panel: Panel, analyst: Analyst, names: tuple[str, ...]) -> QMenu:
    document = panel.document

    def state(answer: str) -> None:
        if answer == OUTCOME and document.result:
            document.mark_outcome(document.result.window.places[names[0]][0])
        analyst.answer(Prompt(names), answer)

    menu = QMenu(panel)
    for answer, text in (_OF_EDGE if len(names) == 2 else _OF_VARIABLE).items():
        action = menu.addAction(w.menu_text(text.format(*names)))
        action.triggered.connect(lambda _, chosen=answer: state(chosen))
        action.setEnabled(analyst.can_run)
    return menu
