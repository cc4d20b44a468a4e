"""From the arguments of the library to a table, a request and a diagram."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.warrants import DIRECTIONS
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.table import ReadOptions, Source, Table
from gspo_app.core.diagram.columns import known_names, match_columns
from gspo_app.core.errors import InputError, check_choice
from gspo_app.core.formats import project
from gspo_app.core.formats.graph_files import parse_diagram, read_diagram
from gspo_app.core.formats.graph_tables import typed_edge
from gspo_app.core.formats.knowledge import read_knowledge
from gspo_app.core.graphs.diagram import LEARNED, Diagram
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.graphs.names import names_of
from gspo_app.core.reading.frames import table_from_frame
from gspo_app.core.reading.reader import read_table
from gspo_app.core.search.settings import Settings
from gspo_app.core.suggest.offer import accept, suggestions
from gspo_app.core.suggest.suggestion import ticked
from gspo_app.core.variables.latents.editing import with_latents
from gspo_app.core.variables.prepare import Variables, prepare

_LONGEST_PATH = 4096


def as_table(data: Any, missing_codes: list[str]) -> Table:
    reading = ReadOptions(missing_codes=tuple(missing_codes))
    if isinstance(data, str | os.PathLike):
        if not project.is_project(data):
            return read_table(data, reading)
        data = project.load_project(data).table
    if isinstance(data, Table):
        if missing_codes:
            raise InputError("This table is already read. Give missing_codes to read().")
        return data
    if isinstance(data, np.ndarray) and data.ndim == 2:
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a pandas DataFrame or a file's path; got {type(data).__name__}."
        )
    return table_from_frame(data, Source(name="data frame", asked=reading))


def _is_path(text: str) -> bool:
    """One line without an arrow or a brace can be no diagram."""
    if len(text) > _LONGEST_PATH or not text.strip():
        return False
    return os.path.exists(text) or not re.search(r"[\n{<>→←↔]|\s--|@-|\w\s*=?~", text)


def _as_diagram(given: Any, columns: Iterable[str]) -> tuple[Diagram, list[str]]:
    """From text, a path, a graph or a list of edges; with notices of how it was read."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        if not project.is_project(given):
            return read_diagram(given, columns)
        if (saved := project.load_project(given).diagram) is None:
            raise InputError(f"The project '{given}' has no diagram. Draw one on its Diagram tab.")
        return saved, []
    if isinstance(given, str):
        return parse_diagram(given, columns)
    if isinstance(given, MixedGraph):
        diagram = Diagram.of(given.nodes, given.edges, given.latents)
        return replace(diagram, origin=LEARNED), []
    entries = list(given) if isinstance(given, Iterable) else [given]
    if entries and all(isinstance(entry, str) for entry in entries):
        return parse_diagram("\n".join(entries), columns)
    if not all(isinstance(entry, list | tuple) for entry in entries):
        raise InputError(
            "The diagram must be text, a file's path, or a list of edges such as [('a', 'b'), "
            f"('b', 'c', 'bidirected')]; got {type(given).__name__}."
        )
    edges = [typed_edge(number, names_of(entry)) for number, entry in enumerate(entries, 1)]
    return Diagram.of([], edges), []


def diagram_for(
    given: Any, table: Table, choices: Choices, unmeasured: Iterable[str], free_roots: bool
) -> tuple[Diagram, tuple[str, ...]]:
    """In the table's own spelling, with remarks on how it was read."""
    diagram, remarks = _as_diagram(given, known_names(table, choices).nodes)
    diagram, _, matches = match_columns(diagram, table, choices, names_of(unmeasured))
    diagram = replace(diagram, free_roots=diagram.free_roots or bool(free_roots))
    return diagram, (*remarks, *matches)


def _rows(options: SimpleNamespace) -> RowDesign:
    subject = options.subject
    *groups, who = subject if isinstance(subject, list | tuple) and subject else [subject]
    columns = {"subject": who}
    for name in ("time", "day", "weights", "visit", "cluster", "imputation"):
        columns[name] = getattr(options, name)
    for name, value in columns.items():
        if not isinstance(value, str | int | None):
            raise InputError(f"{name} must be the name of a column; got {type(value).__name__}.")
    return RowDesign(
        subject=None if who is None else str(who),
        within=tuple(names_of(options.within) + names_of(groups)),
        day=options.day,
        between=options.between,
        time=options.time,
        lags=options.lags,
        detrend=options.detrend,
        weights=options.weights,
        weighting=options.weighting,
        condition=options.condition,
        reference=options.reference,
        targets=options.targets,
        assigned=options.assigned,
        visit=options.visit,
        cluster=options.cluster,
        blocks=tuple(names_of(options.blocks)),
        no_role=tuple(names_of(options.no_role)),
        imputation=options.imputation,
        distinct=options.distinct,
        case_control=options.case_control,
    )


def _knowledge(given: Any) -> Knowledge:
    if isinstance(given, str | os.PathLike):
        return read_knowledge(given)
    if not isinstance(given, Knowledge | None):
        raise InputError(
            f"knowledge must be a Knowledge or a file's path; got {type(given).__name__}."
        )
    return given or Knowledge()


def read_options(options: SimpleNamespace) -> tuple[Table, Request, Variables | None]:
    """`options` has all the arguments of `learn`. Suggestions leave variables that may serve."""
    check_choice("directions", options.directions, DIRECTIONS)
    settings = Settings(
        alpha=options.alpha,
        init=options.init,
        depth=options.depth,
        restarts=options.restarts,
        seed=options.seed,
        method=options.method,
        model=options.model,
        refine=options.refine,
        time_limit=options.time_limit,
    )
    rows = _rows(options)
    lists = options.exclude, options.include, options.categorical, options.continuous
    choices = Choices.from_lists(
        *map(names_of, lists), missing=options.missing, ranks=options.ranks, rows=rows
    )
    knowledge = _knowledge(options.knowledge)
    table = as_table(options.frame, names_of(options.missing_codes))
    entry = None if options.entry is None else str(options.entry)
    choices = replace(choices, events=options.events or {}, entry=entry)
    choices = with_latents(choices, table, options.latents or {}, options.reliability or {})
    variables = None
    if options.suggested:
        variables = prepare(table, choices)
        asked = [] if options.outcome is None else [str(options.outcome)]
        found = ticked(suggestions(variables, knowledge, asked))
        choices, knowledge = accept(found, variables, choices, knowledge)
    return table, Request(settings, choices, knowledge), variables
