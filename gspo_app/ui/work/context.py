"""What every panel is given."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import QSettings

from gspo_app.ui.widgets.banner import Banner
from gspo_app.ui.widgets.theme import Theme
from gspo_app.ui.work.document import Document
from gspo_app.ui.work.tasks import Tasks


@dataclass(frozen=True)
class Context:
    document: Document
    tasks: Tasks
    theme: Theme
    banner: Banner
    preferences: QSettings

    @property
    def scheduler(self) -> str:
        """The address of the Dask cluster; empty for this computer."""
        return str(self.preferences.value("scheduler", ""))
