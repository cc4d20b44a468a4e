"""What the buttons of a notice do. Each is one step to undo."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.table import Edit
from gspo_app.core.data.unstated import split_subject
from gspo_app.core.errors import (
    AS_EVENT,
    ASSIGNED,
    BLOCKED,
    CATEGORICAL,
    CLUSTERED,
    CONVERT,
    DECLINED,
    DESIGNS,
    DETREND,
    DISTINCT,
    EVENT_IS,
    EXCLUDE,
    IMPUTED,
    MERGE,
    MISSING,
    NO_ROLE,
    NOT_CAUSES,
    OBSERVED,
    PANEL,
    RANDOMISED,
    RANKS,
    SERIES,
    SPREAD,
    STRAIGHT_LINES,
    TRANSPOSE,
    USE,
    WEIGH,
    Remedy,
)
from gspo_app.ui.work.document import Document

TITLES = {
    MISSING: "Treat as missing",
    EXCLUDE: "Leave out",
    CATEGORICAL: "Make a category",
    TRANSPOSE: "Transpose",
    MERGE: "Merge these levels",
    RANKS: "Use ranks",
    PANEL: "Look at changes within subjects",
    CLUSTERED: "Count them as clusters",
    SERIES: "Treat as a time series",
    DETREND: "Remove them",
    RANDOMISED: "It was randomised",
    NOT_CAUSES: "It is no effect",
    BLOCKED: "It is a block",
    NO_ROLE: "It is no block",
    AS_EVENT: "Make them one outcome",
    EVENT_IS: "The event is",
    DISTINCT: "Keep one of each",
    IMPUTED: "That is right",
    DECLINED: "That is not so",
    ASSIGNED: "Compare them: they were assigned",
    OBSERVED: "Compare them: they were only observed",
    USE: "Use it",
    SPREAD: "Make a column of each",
    CONVERT: "Convert to one unit",
    STRAIGHT_LINES: "Treat their answers as missing",
    WEIGH: "Use as the weight",
}


def title_of(remedy: Remedy) -> str:
    if remedy.action == EVENT_IS:
        _, _, *levels = remedy.targets[0]
        return f"{TITLES[EVENT_IS]} {' or '.join(levels)}"
    return "Compare their means" if ("between",) in remedy.targets else TITLES[remedy.action]


def apply_remedy(document: Document, remedy: Remedy) -> None:
    assert document.table is not None
    action, targets = remedy
    choices = document.request.choices
    title = TITLES[action].title()
    names = [target[0] for target in targets]
    if action == TRANSPOSE:
        document.reading_wanted.emit(replace(document.table.source.asked, transpose=True))
    elif action in DESIGNS:
        flags: dict[str, Any] = {flag: values[0] if values else True for flag, *values in targets}
        flags |= {"lags": int(flags.get("lags", choices.rows.lags))}
        if "condition" in flags:
            flags["assigned"] = not flags.pop("not-assigned", False)
        rows = split_subject(document.table, replace(choices.rows, **flags))
        document.edit_choices("Rows", replace(choices, rows=rows))
    elif action in (RANDOMISED, NOT_CAUSES):
        known = document.request.knowledge
        field = "forbidden" if action == NOT_CAUSES else action
        entries = targets if action == NOT_CAUSES else names
        added: Any = {field: [*getattr(known, field), *entries]}
        document.edit_knowledge("Add Statement", replace(known, **added))
    elif action == BLOCKED:
        rows = replace(choices.rows, blocks=(*choices.rows.blocks, *names))
        document.edit_choices("Rows", replace(choices, rows=rows))
    elif action in (AS_EVENT, EVENT_IS):
        events = {**choices.events, **{flag: rest for flag, *rest in targets}}
        document.edit_variables("Time to an Event", replace(choices, events=events))
    elif action in (NO_ROLE, DECLINED):
        rows = replace(choices.rows, no_role=(*choices.rows.no_role, *names))
        document.edit_choices("Rows", replace(choices, rows=rows))
    elif action == RANKS:
        document.edit_choices(title, replace(choices, ranks=True))
    elif action == EXCLUDE:
        included = {**choices.included, **dict.fromkeys(names, False)}
        document.edit_choices(title, replace(choices, included=included))
    elif action == CATEGORICAL:
        kinds = {**choices.kinds, **dict.fromkeys(names, CATEGORY)}
        document.edit_choices(title, replace(choices, kinds=kinds))
    else:
        document.edit_table(title, [Edit(action, target[0], target[1:]) for target in targets])
