"""Naming a hidden cause, which makes it a variable of the next run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QLineEdit, QWidget

from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.edits import two_levels
from gspo_app.core.data.table import tidy_name
from gspo_app.core.errors import InputError, names_text
from gspo_app.core.hidden.cause import HiddenCause
from gspo_app.core.results.result import Result
from gspo_app.core.variables.latents.editing import with_latent
from gspo_app.ui import widgets as w
from gspo_app.ui.work import dialogs
from gspo_app.ui.work.analyst import Analyst
from gspo_app.ui.work.context import Context
from gspo_app.ui.work.document import Document

NAME_IT = "Name It…"
_STEP = "Name a Hidden Cause"
_AS_COLUMN = (
    "Its two groups become a new column, with the levels low and high, which comes before its "
    "members. The search then runs again. The groups were estimated from those members, so their "
    "links with the new column are no fresh evidence."
)


def _items(result: Result, cause: HiddenCause) -> list[str]:
    """The members that can measure a latent variable, in the order of the table."""
    variables = result.prepared().analysed
    plain = (name for name, v in variables.items() if v.is_single and not v.is_latent)
    return [name for name in plain if name in cause.members and variables[name].kind != CATEGORY]


def _add_column(document: Document, name: str, levels: np.ndarray, members: Sequence[str]) -> None:
    """None of its members can be its cause."""
    knowledge = document.request.knowledge
    forbidden = [*knowledge.forbidden, *((member, name) for member in members)]
    document.edit_table(_STEP, [two_levels(name, levels)], replace(knowledge, forbidden=forbidden))


def name_cause(parent: QWidget, context: Context, analyst: Analyst, old_name: str) -> None:
    """Ask until the name can be used. Two groups of rows become a column, and all else a latent."""
    document = context.document
    result = document.current_result
    cause = result.cause_named(old_name) if result else None
    if result is None or cause is None:
        return
    levels = None if cause.is_group else result.clues(cause).levels
    items = _items(result, cause)
    about = _AS_COLUMN
    if levels is None:
        about = (
            f"It becomes a latent variable, in place of {names_text(items, 12)}. The search then "
            "runs again. You can change its columns under Data → Groups."
        )
    name = old_name
    problem = ""
    while True:
        field = w.described(QLineEdit(name), "Name")
        field.selectAll()
        field.setMinimumWidth(360)
        parts = w.form(field), w.label(about, "faint"), w.label(problem, "warning")
        if not dialogs.confirm(parent, "Name the Hidden Cause", w.column(*parts)):
            return
        name = tidy_name(field.text())
        try:
            if not name:
                raise InputError("Type a name.")
            if levels is None:
                choices = with_latent(document.request.choices, name, items, None)
                document.edit_latents(_STEP, choices)
            else:
                _add_column(document, name, levels, cause.members)
        except InputError as error:
            problem = str(error)
        else:
            analyst.run()
            return
