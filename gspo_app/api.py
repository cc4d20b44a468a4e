"""The library. What is named here and in docs/library.md stays as it is in later releases."""

from __future__ import annotations

import functools
import inspect
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pandas as pd

from gspo_app.core.analysis import warmup
from gspo_app.core.analysis.run import analyse
from gspo_app.core.analysis.warrants import WARRANTED
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.table import ReadOptions, Table
from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import InputError
from gspo_app.core.executors import open_executor
from gspo_app.core.formats import exchange, project
from gspo_app.core.formats.files import FilePath, check_not_data, write_file
from gspo_app.core.formats.graph_files import read_graph
from gspo_app.core.formats.knowledge import read_knowledge, write_knowledge
from gspo_app.core.formats.runs import Run
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.graphs.names import names_of
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.reader import read_stacked, read_table
from gspo_app.core.results.examine import examine
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import STARTS, Settings
from gspo_app.core.simulation.generator import Simulation, run_simulation
from gspo_app.core.simulation.metrics import Comparison, compare_graphs, with_isolated_nodes
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import Study, run_study
from gspo_app.core.suggest.groups import suggested_groups
from gspo_app.core.suggest.offer import accept
from gspo_app.core.suggest.order import suggested_order
from gspo_app.core.suggest.suggestion import ticked
from gspo_app.core.variables.prepare import prepare
from gspo_app.options import as_table, diagram_for, read_options
from gspo_app.rendering import render, render_diagram

__all__ = ["InputError", "Knowledge", "read_knowledge", "write_knowledge"]  # passed on as they are


@functools.cache
def _compile() -> None:
    if not warmup.is_compiled():
        if sys.stderr is not None:
            print(f"GSPo: {warmup.MESSAGE}", file=sys.stderr)
        warmup.wait_until_compiled(Monitor())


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
        missing_codes=tuple(names_of(missing_codes)),
        transpose=bool(transpose),
    )
    return read_stacked(path, options) if isinstance(path, list) else read_table(path, options)


def suggest_order(data: pd.DataFrame | Table | FilePath) -> Knowledge:
    """The order in time that the names, labels and values suggest. Read it before you use it."""
    variables = prepare(as_table(data, []), Choices())
    return accept(ticked(suggested_order(variables)), variables, Choices(), Knowledge())[1]


def suggest_latents(data: pd.DataFrame | Table | FilePath) -> dict[str, list[str]]:
    """The groups of columns that seem to measure one hidden thing, each under a name."""
    found = suggested_groups(prepare(as_table(data, []), Choices()), Knowledge())
    return {group.name: list(group.items) for group in found}


def suggest_events(data: pd.DataFrame | Table | FilePath) -> dict[str, tuple[str, ...]]:
    """Each column that seems to flag an event, with its time and its values for the event."""
    found = prepare(as_table(data, []), Choices()).event_pairs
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
    table, request, variables = read_options(SimpleNamespace(**locals()))
    monitor = Monitor()
    _compile()
    with open_executor(scheduler, threads) as executor:
        search = analyse(table, request, monitor, threads, variables)
        marked = None if outcome is None else search.stand_ins.outcome(str(outcome))
        result = examine(search, confidence, bootstrap, sensitivity, executor, monitor)
    result.memo.workers = scheduler, threads
    return replace(result, directions=directions, marked_outcome=marked)


def fit_diagram(
    data: pd.DataFrame | Table | FilePath,
    diagram: FilePath | Iterable[Sequence[str]],
    *,
    unmeasured: Iterable[str] = (),
    free_roots: bool = False,
    **options: Any,
) -> DiagramFit:
    """Test your own causal diagram against the columns that it names.

    `diagram` is text such as DAGitty's, the path of a graph file, or a list of edges. A name that
    the data lacks is refused, unless the diagram or `unmeasured` marks it as such. `free_roots`
    lets the variables without a cause be correlated, as in a path diagram. Further arguments are
    those of `learn`. The result has a `.verdict`, `.repairs`, `.adjustment_sets` and `.effect`.
    """
    arguments = inspect.signature(learn).bind(data, **options)
    arguments.apply_defaults()
    table, request, _ = read_options(SimpleNamespace(**arguments.arguments))
    drawn, remarks = diagram_for(diagram, table, request.choices, unmeasured, free_roots)
    _compile()
    fit = DiagramFit.of(drawn, table, request, Monitor())
    return replace(fit, remarks=remarks)


def export(
    result: Result | DiagramFit,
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
    A tested diagram can be a picture, DAGitty's text or a report.
    """
    kind = exchange.choose_format(path, format)
    check_not_data(path, result.source)
    if project.is_project(path) and os.path.exists(path):
        raise InputError(f"'{path}' is a project, and would be overwritten. Choose another name.")
    ask = Ask(None, outcome)
    page = exchange.Page(width, bool(legend))
    wanted = exchange.Export(kind, graph, evidence, True, bool(bom), ask, bool(all_links), page)
    if isinstance(result, DiagramFit):
        content, notices = render_diagram(result, wanted, dpi)
    else:
        content, notices = render(result, wanted, dpi)
    write_file(path, content)
    return notices


def save_project(result: Result | DiagramFit, path: FilePath) -> None:
    """Save a result or a tested diagram with its data as a project, which the window opens too."""
    if not isinstance(result, Result | DiagramFit) or result.table is None:
        raise InputError("save_project takes a result that has its data, as learn returns it.")
    if not project.is_project(path):
        raise InputError(f"End the name of a project in {project.SUFFIX}; got '{path}'.")
    if isinstance(result, DiagramFit):
        saved = project.Project(result.table, result.request, diagram=result.diagram)
    else:
        saved = project.Project(result.table, result.request, (Run(result),), 0)
    project.save_project(saved, path)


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
    notices: list[str] = []

    def graph_of(given: Any) -> Any:
        if not isinstance(given, str | os.PathLike):
            return getattr(given, "pag", given)
        graph, remarks = read_graph(given)
        notices.extend(remarks)
        return graph

    ours = graph_of(learned)
    theirs = graph_of(reference)
    if not isinstance(ours, MixedGraph) or not isinstance(theirs, MixedGraph):
        raise InputError("compare takes results, graphs, or the paths of graph files.")
    _compile()
    if isinstance(reference, Simulation) and not (reference.design.lags or reference.targets):
        theirs = reference.dmag  # so that variables left out of the result count as hidden
    if isinstance(learned, str | os.PathLike):  # an edge list lacks the variables without edges
        ours = with_isolated_nodes(ours, theirs)
    own_class = learned.data_pag if isinstance(learned, Result) else None
    comparison = compare_graphs(ours, theirs, own_class)
    return replace(comparison, notices=(*comparison.notices, *notices))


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
        methods=tuple(names_of(methods)),
        values=tuple(values),
        graphs=graphs,
        alpha=alpha,
    )
    _compile()
    with open_executor(scheduler, threads) as executor:
        return pd.DataFrame(run_study(plan, executor, Monitor()))
