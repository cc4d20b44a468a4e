"""What every panel is given."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import QSettings

from gspo_app.ui.banner import Banner
from gspo_app.ui.document import Document
from gspo_app.ui.tasks import Tasks
from gspo_app.ui.theme import Theme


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
