"""The command line that repeats an analysis."""

from __future__ import annotations

import csv
import io
import os
import re
import shlex
from collections.abc import Iterable

from gspo_app.core.analysis.model import is_refined
from gspo_app.core.data.column import CATEGORY
from gspo_app.core.data.edits import ADD
from gspo_app.core.data.table import Source
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import AS_EVENT, CATEGORICAL, DECLINED, DESIGNS, EVENT_IS, NO_ROLE, Notice
from gspo_app.core.results.result import Result
from gspo_app.core.variables.latents.editing import signed_items

Flags = list[tuple[str, object]]  # options with their values; one whose value is None is left out

PROJECT_STAND_IN = "analysis.gspo"  # for data that came from no file
KNOWLEDGE_FLAGS = {"required": "causes", "forbidden": "not-causes", "not_adjacent": "not-adjacent"}


def join_names(names: Iterable[str]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="").writerow(names)
    return out.getvalue()


def split_names(text: str) -> list[str]:
    return [
        name.strip()
        for row in csv.reader([text], skipinitialspace=True)
        for name in row
        if name.strip()
    ]


def _model_flag(result: Result) -> str:
    """Only the automatic model can choose some of the variables for curves or normal scores."""
    if result.model == "linear" and not result.summary.ranked:
        return "linear"
    return result.request.settings.wanted_model


def _search_flags(result: Result, graph: str) -> Flags:
    settings = result.request.settings
    return [
        ("alpha", settings.alpha),
        ("init", settings.init),
        ("depth", settings.depth or "unlimited"),
        ("restarts", settings.restarts),
        ("seed", settings.seed),
        ("method", settings.method),
        ("model", _model_flag(result)),
        ("missing", result.request.choices.missing),
        ("graph", graph),
        ("directions", result.directions),
        ("bootstrap", result.stability and result.stability.resamples + result.stability.failed),
    ]


def _row_flags(result: Result) -> Flags:
    rows = result.summary.rows
    return [
        ("subject", rows.subject_text),
        ("day", rows.day),
        ("time", rows.time),
        ("lags", rows.lags or None),
        ("weights", rows.weights),
        ("weighting", result.summary.weighting),
        ("condition", rows.condition or ("" if result.source.stacked else None)),
        ("reference", next(iter(result.summary.conditions), None)),
        ("visit", rows.visit),
        ("cluster", rows.cluster),
        ("imputation", rows.imputation),
        *(("target", join_names(pair)) for pair in rows.targets),
    ]


def _reading_flags(result: Result) -> Flags:
    asked = result.source.asked
    return [
        ("sheet", result.source.found.sheet or asked.sheet),
        ("encoding", asked.encoding),
        ("separator", asked.separator),
        ("decimal", asked.decimal),
        ("header", asked.header),
        ("missing-codes", join_names(asked.missing_codes) or None),
    ]


def _column_flags(result: Result) -> Flags:
    choices = result.request.choices
    rows = result.summary.rows
    flags: Flags = [
        (action, join_names([name, *values]))
        for action, name, values in result.source.edits
        if action != ADD
    ]
    groups = {
        "block": list(rows.blocks),
        "no-role": list(rows.no_role),
        "exclude": [name for name, included in choices.included.items() if not included],
        "include": [name for name, included in choices.included.items() if included],
        "categorical": [name for name, kind in choices.kinds.items() if kind == CATEGORY],
        "continuous": [name for name, kind in choices.kinds.items() if kind != CATEGORY],
    }
    flags += [(flag, join_names(names)) for flag, names in groups.items() if names]
    for name in choices.latents:
        flags.append(("latent", join_names([name, *signed_items(choices, name)])))
    for name, reliability in choices.reliability.items():
        flags.append(("reliability", join_names([name, str(reliability)])))
    for name, follow_up in choices.events.items():
        flags.append(("event", join_names([name, *follow_up])))
    flags.append(("entry", choices.entry))
    return flags


def _knowledge_flags(result: Result) -> Flags:
    knowledge = result.request.knowledge
    flags: Flags = []
    filled = [k for k, tier in enumerate(knowledge.tiers) if tier]
    for number, k in enumerate(filled, 1):
        flag = "closed-tier" if k in knowledge.closed_tiers else "tier"
        flags.append((flag, join_names(knowledge.tiers[k])))
        if k in knowledge.before_unplaced:
            flags.append(("before-unplaced", number))
        if k in knowledge.after_unplaced:
            flags.append(("after-unplaced", number))
    flags += [(KNOWLEDGE_FLAGS[field], join_names(pair)) for field, *pair in knowledge.statements()]
    flags.append(("randomised", join_names(knowledge.randomised) or None))
    return flags


def _switches(result: Result, has_file: bool) -> list[str]:
    """The options that take no value."""
    rows = result.summary.rows
    switches = []
    if result.request.choices.ranks:
        switches.append("--ranks")
    if rows.between:
        switches.append("--between")
    if rows.detrend:
        switches.append("--detrend")
    if not rows.assigned:
        switches.append("--not-assigned")
    if rows.distinct:
        switches.append("--distinct")
    if rows.case_control is not None:
        switches.append("--case-control" if rows.case_control else "--no-case-control")
    if has_file and result.source.asked.transpose:
        switches.append("--transpose")
    if result.confidence:
        switches.append("--confidence")
    settings = result.request.settings
    if not settings.refines:
        switches.append("--no-refine")
    elif is_refined(result.summary, settings) and _model_flag(result) == "linear":
        switches.append("--refine")  # with another model, this would make it linear
    return switches


def files_of(source: Source) -> tuple[str, ...]:
    """None if the data came from no file, or has a column that only the project holds."""
    if any(edit.action == ADD for edit in source.edits):
        return ()
    return source.stacked or ((source.path,) if source.path else ())


def repeat_arguments(result: Result, graph: str) -> list[str]:
    """Every setting is spelled out, so that a later change of a default changes nothing."""
    source = result.source
    file, *further = files_of(source) or [None]
    flags = _search_flags(result, graph) + _row_flags(result)
    if file:
        flags += _reading_flags(result)
    flags += _column_flags(result) + _knowledge_flags(result)
    given = [f"--{flag}={value}" for flag, value in flags if value is not None]
    if file and source.stacked:
        given = ["--stack", *map(str, further), *given]
    return ["learn", file or PROJECT_STAND_IN, *given, *_switches(result, bool(file))]


def repeat_command(result: Result, graph: str, ask: Ask) -> str:
    command, file, *flags = repeat_arguments(result, graph)
    if result.marked_outcome:
        flags.append(f"--outcome={result.marked_outcome}")
    if not ask.outcome:
        return _quoted(["gspo", command, file, *flags])
    if not ask.cause:
        return _quoted(["gspo", "effect", *flags, "--", file, ask.outcome])
    if ask.instrument is not None:  # an empty name declines the one that would be used
        flags.append(f"--instrument={ask.instrument}")
    if ask.adjust is not None:
        flags.append(f"--adjust={join_names(ask.adjust)}")
    if ask.through:
        flags.append(f"--through={join_names(ask.through)}")
    if ask.by:
        flags.append(f"--by={ask.by}")
    return _quoted(["gspo", "effect", *flags, "--", file, ask.cause, ask.outcome])


def remedy_flags(notice: Notice) -> str:
    """The options that do what a notice's buttons do. One category serves as an example."""
    words: list[str] = []
    for action, targets in notice.remedies:
        if action in (NO_ROLE, DECLINED):  # each is the second of two answers
            continue
        if action in (*DESIGNS, EVENT_IS) and words:  # another answer to the same question
            continue
        if action == EVENT_IS:
            action = AS_EVENT
        if action in DESIGNS:
            words += [f"--{'='.join(target)}" for target in targets]
        elif action != CATEGORICAL or not words:
            words += [f"--{action}={join_names(target)}" for target in targets] or [f"--{action}"]
    return _quoted(words)


def _quoted(words: list[str]) -> str:
    if os.name != "nt":
        return shlex.join(words)
    # In quotes, cmd.exe leaves & < > | alone. Backslashes are doubled where a quote follows.
    escaped = (re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') for word in words)
    return " ".join(word if re.fullmatch(r"[\w=.,-]+", word) else f'"{word}"' for word in escaped)
