"""The library. What is named here and in docs/library.md stays as it is in later releases."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gspo_app.core.analysis import warmup
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import analyse
from gspo_app.core.analysis.warrants import DIRECTIONS, WARRANTED
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.table import ReadOptions, Source, Table
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import InputError, check_choice
from gspo_app.core.executors import open_executor
from gspo_app.core.formats import exchange, project
from gspo_app.core.formats.files import FilePath, check_not_data, write_file
from gspo_app.core.formats.knowledge import read_knowledge, write_knowledge
from gspo_app.core.formats.runs import Run
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.frames import table_from_frame
from gspo_app.core.reading.reader import read_stacked, read_table
from gspo_app.core.results.examine import examine
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.generator import Simulation, run_simulation
from gspo_app.core.simulation.metrics import Comparison, compare_graphs, with_isolated_nodes
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import Study, run_study
from gspo_app.core.suggest.groups import suggested_groups
from gspo_app.core.suggest.offer import accept, suggestions
from gspo_app.core.suggest.order import suggested_order
from gspo_app.core.suggest.suggestion import ticked
from gspo_app.core.variables.latents.editing import with_latents
from gspo_app.core.variables.prepare import prepare
from gspo_app.rendering import render

__all__ = ["InputError", "Knowledge", "read_knowledge", "write_knowledge"]  # passed on as they are


@functools.cache
def _compile() -> None:
    if not warmup.is_compiled():
        if sys.stderr is not None:
            print(f"GSPo: {warmup.MESSAGE}", file=sys.stderr)
        warmup.wait_until_compiled(Monitor())


def _names(names: str | Iterable[Any]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def read(
    path: FilePath | list[FilePath],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing_codes: Iterable[str | float] = (),
    transpose: bool = False,
) -> Table:
    """Read a data file for `learn`. What is not given is detected.

    A list stacks its files, or the sheets of its only file, with a column `condition`.
    """
    options = ReadOptions(
        sheet=None if sheet is None else str(sheet),
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        missing_codes=tuple(_names(missing_codes)),
        transpose=bool(transpose),
    )
    return read_stacked(path, options) if isinstance(path, list) else read_table(path, options)


def _as_table(data: Any, missing_codes: list[str]) -> Table:
    if isinstance(data, str | os.PathLike):
        if not project.is_project(data):
            return read(data, missing_codes=missing_codes)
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
    return table_from_frame(
        data, Source(name="data frame", asked=ReadOptions(missing_codes=tuple(missing_codes)))
    )


def suggest_order(data: pd.DataFrame | Table | FilePath) -> Knowledge:
    """The order in time that the names, labels and values suggest. Read it before you use it."""
    variables = prepare(_as_table(data, []), Choices())
    return accept(ticked(suggested_order(variables)), variables, Choices(), Knowledge())[1]


def suggest_latents(data: pd.DataFrame | Table | FilePath) -> dict[str, list[str]]:
    """The groups of columns that seem to measure one hidden thing, each under a name."""
    found = suggested_groups(prepare(_as_table(data, []), Choices()), Knowledge())
    return {group.name: list(group.items) for group in found}


def suggest_events(data: pd.DataFrame | Table | FilePath) -> dict[str, tuple[str, ...]]:
    """Each column that seems to flag an event, with its time and its values for the event."""
    found = prepare(_as_table(data, []), Choices()).event_pairs
    return {pair.flag: (pair.time, *pair.levels) for pair in found}


def learn(
    frame: pd.DataFrame | Table | FilePath,
    *,
    alpha: float = Settings.alpha,
    init: str = Settings.init,
    depth: int | None = Settings.depth,
    restarts: int = Settings.restarts,
    seed: int = Settings.seed,
    method: str = Settings.method,
    model: str = Settings.model,
    refine: bool | None = Settings.refine,
    time_limit: float | None = None,
    exclude: Iterable[str] = (),
    include: Iterable[str] = (),
    categorical: Iterable[str] = (),
    continuous: Iterable[str] = (),
    ranks: bool = False,
    missing: str = Choices.missing,
    missing_codes: Iterable[str | float] = (),
    subject: str | Sequence[str] | None = None,
    within: Iterable[str] = (),
    between: bool = False,
    time: str | None = None,
    day: str | None = None,
    lags: int = 0,
    detrend: bool = False,
    weights: str | None = None,
    weighting: str = RowDesign.weighting,
    condition: str | None = None,
    reference: str | None = None,
    targets: Any = None,
    assigned: bool = True,
    visit: str | None = None,
    cluster: str | None = None,
    blocks: Iterable[str] = (),
    no_role: Iterable[str] = (),
    imputation: str | None = None,
    distinct: bool = False,
    case_control: bool | None = None,
    events: Mapping[str, Any] | None = None,
    entry: str | None = None,
    latents: Mapping[str, Iterable[str]] | None = None,
    reliability: Mapping[str, float] | None = None,
    knowledge: Knowledge | FilePath | None = None,
    suggested: bool = False,
    confidence: bool = False,
    directions: str = WARRANTED,
    outcome: str | None = None,
    bootstrap: int = 0,
    sensitivity: bool = False,
    scheduler: str | None = None,
    threads: int | None = None,
) -> Result:
    """Search for the causal graph of a data frame, or of a file.

    The result has `.dmag`, `.pag` and `.notices`, and with `confidence` also `.findings`.
    Its `.headlines` put the main findings in sentences, and begin with the `outcome`.
    `depth=None` is unlimited. Bad input raises `InputError`, which is a `ValueError`. The
    arguments are explained in docs/library.md.
    """
    check_choice("directions", directions, DIRECTIONS)
    settings = Settings(
        alpha=alpha,
        init=init,
        depth=depth,
        restarts=restarts,
        seed=seed,
        method=method,
        model=model,
        refine=refine,
        time_limit=time_limit,
    )
    *groups, who = subject if isinstance(subject, list | tuple) and subject else [subject]
    columns = {"subject": who, "time": time, "day": day, "weights": weights}
    for name, value in (
        columns | {"visit": visit, "cluster": cluster, "imputation": imputation}
    ).items():
        if not isinstance(value, str | int | None):
            raise InputError(f"{name} must be the name of a column; got {type(value).__name__}.")
    rows = RowDesign(
        subject=None if who is None else str(who),
        within=tuple(_names(within) + _names(groups)),
        day=day,
        between=between,
        time=time,
        lags=lags,
        detrend=detrend,
        weights=weights,
        weighting=weighting,
        condition=condition,
        reference=reference,
        targets=targets,
        assigned=assigned,
        visit=visit,
        cluster=cluster,
        blocks=tuple(_names(blocks)),
        no_role=tuple(_names(no_role)),
        imputation=imputation,
        distinct=distinct,
        case_control=case_control,
    )
    lists = map(_names, (exclude, include, categorical, continuous))
    choices = Choices.from_lists(*lists, missing=missing, ranks=ranks, rows=rows)
    if isinstance(knowledge, str | os.PathLike):
        knowledge = read_knowledge(knowledge)
    elif not isinstance(knowledge, Knowledge | None):
        raise InputError(
            f"knowledge must be a Knowledge or a file's path; got {type(knowledge).__name__}."
        )
    table = _as_table(frame, _names(missing_codes))
    monitor = Monitor()
    choices = replace(choices, events=events or {}, entry=None if entry is None else str(entry))
    choices = with_latents(choices, table, latents or {}, reliability or {})
    knowledge = knowledge or Knowledge()
    variables = None
    if suggested:
        variables = prepare(table, choices)
        found = ticked(suggestions(variables, knowledge, [] if outcome is None else [str(outcome)]))
        choices, knowledge = accept(found, variables, choices, knowledge)
    _compile()
    with open_executor(scheduler, threads) as executor:
        search = analyse(table, Request(settings, choices, knowledge), monitor, threads, variables)
        marked = None if outcome is None else search.stand_ins.outcome(str(outcome))
        result = examine(search, confidence, bootstrap, sensitivity, executor, monitor)
    result.memo.workers = scheduler, threads
    return replace(result, directions=directions, marked_outcome=marked)


def export(
    result: Result,
    path: FilePath,
    *,
    format: str | None = None,
    graph: str = "dmag",
    evidence: bool = False,
    dpi: int = 300,
    outcome: str | None = None,
    bom: bool = False,
    all_links: bool = False,
    width: str = "screen",
    legend: bool = True,
) -> list[str]:
    """Write a result in the format that the path ends in. Return notices of changed names.

    With an `outcome`, a picture or CSV file holds the effects on it, and a report gains them.
    """
    kind = exchange.choose_format(path, format)
    check_not_data(path, result.source)
    if project.is_project(path) and os.path.exists(path):
        raise InputError(f"'{path}' is a project, and would be overwritten. Choose another name.")
    ask = Ask(None, outcome)
    page = exchange.Page(width, bool(legend))
    wanted = exchange.Export(kind, graph, evidence, True, bool(bom), ask, bool(all_links), page)
    content, notices = render(result, wanted, dpi)
    write_file(path, content)
    return notices


def save_project(result: Result, path: FilePath) -> None:
    """Save a result with its data as a project, which the window opens too."""
    if not isinstance(result, Result) or result.table is None:
        raise InputError("save_project takes a result that has its data, as learn returns it.")
    if not project.is_project(path):
        raise InputError(f"End the name of a project in {project.SUFFIX}; got '{path}'.")
    project.save_project(project.Project(result.table, result.request, (Run(result),), 0), path)


def open_project(path: FilePath) -> project.Project:
    """A saved project: its `.table`, all its `.results`, and the `.result` that was on show."""
    opened = project.load_project(path)
    _compile()
    return opened


def simulate(
    *,
    observed: int = Design.observed,
    latent: int = Design.latent,
    samples: int = Design.samples,
    seed: int = Design.seed,
    neighbours: float = Design.neighbours,
    weights: tuple[float, float] = Design.weights,
    shape: str = Design.shape,
    noise: str = Design.noise,
    relations: str = Design.relations,
    categorical: int = Design.categorical,
    missing: float = Design.missing,
    subjects: int = Design.subjects,
    lags: int = Design.lags,
    survey: bool = Design.survey,
    conditions: int = Design.conditions,
    items: int = Design.items,
) -> Simulation:
    """Draw a model and a sample: `.frame`, `.dag`, `.dmag`, `.pag` and `.latents`."""
    design = Design(
        observed=observed,
        latent=latent,
        samples=samples,
        seed=seed,
        neighbours=neighbours,
        weights=weights,
        shape=shape,
        noise=noise,
        relations=relations,
        categorical=categorical,
        missing=missing,
        subjects=subjects,
        lags=lags,
        survey=bool(survey),
        conditions=conditions,
        items=items,
    )
    _compile()
    return run_simulation(design)


def compare(
    learned: Result | MixedGraph | FilePath, reference: Result | Simulation | MixedGraph | FilePath
) -> Comparison:
    """Score a result, graph or graph file against a reference."""
    ours, theirs = (
        exchange.read_graph(given)
        if isinstance(given, str | os.PathLike)
        else getattr(given, "pag", given)
        for given in (learned, reference)
    )
    if not isinstance(ours, MixedGraph) or not isinstance(theirs, MixedGraph):
        raise InputError("compare takes results, graphs, or the paths of graph files.")
    _compile()
    if isinstance(reference, Simulation) and not (reference.design.lags or reference.targets):
        theirs = reference.dmag  # so that variables left out of the result count as hidden
    if isinstance(learned, str | os.PathLike):  # an edge list lacks the variables without edges
        ours = with_isolated_nodes(ours, theirs)
    return compare_graphs(ours, theirs, learned.data_pag if isinstance(learned, Result) else None)


def study(
    kind: str = "roc",
    *,
    graphs: int | None = None,
    values: Sequence[float] = (),
    methods: Iterable[str] = tuple(STARTS),
    alpha: float = Study.alpha,
    scheduler: str | None = None,
    threads: int | None = None,
    **design: Any,
) -> pd.DataFrame:
    """Run one of the paper's studies: roc, samples, time or oracle.

    Further arguments are those of `simulate`. There is one row for each method and value.
    """
    plan = Study(
        kind=kind,
        design=Design(**design),
        methods=tuple(_names(methods)),
        values=tuple(values),
        graphs=graphs,
        alpha=alpha,
    )
    _compile()
    with open_executor(scheduler, threads) as executor:
        return pd.DataFrame(run_study(plan, executor, Monitor()))
