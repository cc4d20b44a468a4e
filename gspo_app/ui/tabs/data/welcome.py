"""What the window shows before any data is open."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel, QWidget

from gspo_app.core.simulation.examples import stories
from gspo_app.ui.widgets import STRETCH, button, column, label, row
from gspo_app.ui.widgets.theme import application_icon


class Welcome(QWidget):
    def __init__(
        self,
        open_file: Callable[[], object],
        open_example: Callable[[str], object],
        simulate: Callable[[], object],
    ) -> None:
        super().__init__()
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        icon = QLabel()
        icon.setPixmap(application_icon().pixmap(88))
        texts = [
            label("What causes what?", "title"),
            label(
                "Open a table with a column for each variable and a row for each case, then "
                "press Run."
            ),
            label(
                "Or drop a file here, or paste cells. CSV, Excel, OpenDocument, SPSS and Stata "
                "all work.",
                "faint",
            ),
        ]
        for widget in (icon, *texts):
            widget.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.buttons = [
            button("Open a File…", open_file),
            button("Try an Example", lambda: open_example(next(iter(stories())))),
            button("Simulate Data", simulate),
        ]
        for each in self.buttons:
            each.setMinimumSize(170, 40)
        layout = column(
            STRETCH,
            icon,
            *texts[:2],
            row(STRETCH, *self.buttons, STRETCH),
            texts[2],
            STRETCH,
            margin=20,
        )
        layout.setSpacing(16)
        self.setLayout(layout)
