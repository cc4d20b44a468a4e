"""From a command's options to its table, its request and its output."""

from __future__ import annotations

import dataclasses
import os
from argparse import Namespace
from typing import Any, TypeVar

from gspo_app.cli.terminal import emit, say
from gspo_app.core.analysis.request import Request
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.edits import apply_edits, missing_everywhere, new_names
from gspo_app.core.data.table import ReadOptions, Table
from gspo_app.core.data.unstated import split_subject
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import InputError
from gspo_app.core.formats import exchange, project
from gspo_app.core.formats.command import split_names
from gspo_app.core.formats.files import check_writable, write_file
from gspo_app.core.formats.knowledge import load_knowledge
from gspo_app.core.graphs.knowledge import WORDING, Knowledge
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.reader import read_stacked, read_table
from gspo_app.core.search.settings import Settings
from gspo_app.core.simulation.models import Design
from gspo_app.core.suggest.board import Board
from gspo_app.core.suggest.offer import accept, suggestions
from gspo_app.core.suggest.order import event_suggestions, suggested_order
from gspo_app.core.suggest.suggestion import ticked
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.latents.editing import with_latents
from gspo_app.core.variables.prepare import Variables

Fields = TypeVar("Fields", Settings, ReadOptions, RowDesign, Design)


def pick(kind: type[Fields], options: Namespace) -> Fields:
    """The options that are named as the fields of `kind`."""
    names = (field.name for field in dataclasses.fields(kind))
    return kind(**{name: getattr(options, name) for name in names if name in options})


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(
                f"'{path}' is given twice, and would be overwritten. Choose another name."
            )
        taken.add(os.path.realpath(path))


def load_table(options: Namespace, monitor: Monitor) -> Table:
    if options.stack is not None:
        table = read_stacked([options.file, *options.stack], pick(ReadOptions, options), monitor)
        is_panel_or_series = options.subject or options.lags or options.time or options.detrend
        if options.condition is None and not is_panel_or_series:
            options.condition = new_names(options.edits, table.names)[table.names[-1]]
        return apply_edits(table, options.edits)
    if not project.is_project(options.file):
        table = read_table(options.file, pick(ReadOptions, options), monitor)
        return apply_edits(table, options.edits)
    say("Note: Only the data is taken from the project; the settings are this command's.")
    table = project.load_project(options.file, monitor).table
    asked = pick(ReadOptions, options)
    saved = table.source.edits
    if dataclasses.replace(asked, missing_codes=()) not in (ReadOptions(), table.source.asked):
        say("Note: The project's data is already read, so the reading options change nothing.")
    edits = [edit for edit in options.edits if edit not in saved]  # a report's command repeats them
    return apply_edits(table, [*missing_everywhere(table, asked.missing_codes), *edits])


def request_of(options: Namespace, table: Table) -> Request:
    def columns(given: list[str]) -> list[str]:
        return [
            name
            for text in given
            for name in ([text] if text in table.names else split_names(text))
        ]

    lists = map(
        columns, (options.exclude, options.include, options.categorical, options.continuous)
    )
    filed, notices = load_knowledge(options.knowledge) if options.knowledge else (Knowledge(), [])
    for notice in notices:
        say(f"Note: {notice}")
    tiers = [(tier, k in filed.closed_tiers) for k, tier in enumerate(filed.tiers)] + options.tiers
    pairs: dict[str, Any] = {
        field: [*getattr(filed, field), *getattr(options, field)] for field in WORDING
    }
    for number in (*options.before_unplaced, *options.after_unplaced):
        if not 1 <= number <= len(tiers):
            raise InputError(f"There is no tier {number}. Tiers count from 1 to {len(tiers)}.")
    knowledge = Knowledge(
        tiers=[names for names, _ in tiers],
        closed_tiers=[k for k, (_, closed) in enumerate(tiers) if closed],
        before_unplaced=[*filed.before_unplaced, *(k - 1 for k in options.before_unplaced)],
        after_unplaced=[*filed.after_unplaced, *(k - 1 for k in options.after_unplaced)],
        tier_names=filed.tier_names,
        randomised=[*filed.randomised, *columns(options.randomised)],
        **pairs,
    )
    options.blocks = columns(options.blocks)
    options.no_role = columns(options.no_role)
    choices = Choices.from_lists(
        *lists,
        missing=options.missing,
        ranks=options.ranks,
        rows=split_subject(table, pick(RowDesign, options)),
    )
    events = {words[0]: words[1:] for words in options.event if words}
    choices = dataclasses.replace(choices, events=events, entry=options.entry)
    choices = _with_latents(options, table, choices)
    if options.suggested_order and any(knowledge.tiers):
        raise InputError("--suggested-order would replace your own tiers. Give one or the other.")
    return Request(pick(Settings, options), choices, knowledge)


def _with_latents(options: Namespace, table: Table, choices: Choices) -> Choices:
    latents: dict[str, list[str]] = {}
    for words in options.latent:
        if len(words) < 2:
            raise InputError(f"--latent takes a name and then columns; got '{','.join(words)}'.")
        latents.setdefault(words[0], []).extend(words[1:])
    reliability = {}
    for words in options.reliability:
        try:
            name, value = words
            reliability[name] = float(value)
        except ValueError:
            given = ",".join(words)
            raise InputError(
                f"--reliability takes a name and a number, as in total,0.8; got '{given}'."
            ) from None
    return with_latents(choices, table, latents, reliability)


def with_suggestions(
    request: Request, variables: Variables, options: Namespace, ask: Ask
) -> Request:
    table = variables.table
    if options.suggested:
        asked = options.marked_outcome, *ask.names
        found = suggestions(variables, request.knowledge, [name for name in asked if name])
        if_none = "There is nothing to suggest. Use --tier and --latent for what you know."
    else:
        found = [*event_suggestions(variables), *suggested_order(variables)]
        if_none = "The names suggest no order. Give yours with --tier."
    if not found:
        say(f"Note: {if_none}")
    assumed = ticked(found)
    choices, knowledge = accept(assumed, variables, request.choices, request.knowledge)
    for suggestion in found:
        say(f"{'Assumed' if suggestion.is_ticked else 'Not assumed'}: {suggestion.reason}")
    if any(suggestion.is_order for suggestion in assumed):
        known = resolve_knowledge(knowledge, table, choices)[0]
        for line in Board.of(known, table.names).describe():
            say(f"  {line}")
    return Request(request.settings, choices, knowledge)


def output_format(options: Namespace) -> str | None:
    """None for a project."""
    if options.out and options.format is None and project.is_project(options.out):
        return None
    kind = exchange.choose_format(options.out, options.format)
    if kind in ("png", "pdf", "pdf-report") and not options.out:
        name = kind.removesuffix("-report").upper()
        raise InputError(f"A {name} is not text. Name a file for it with --out.")
    return kind


def deliver(options: Namespace, content: bytes, notices: list[str]) -> None:
    for notice in notices:
        say(f"Note: {notice}")
    if options.out:
        write_file(options.out, content)
    else:
        emit(content)
