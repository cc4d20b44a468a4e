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
    """Read a data file for `learn`.

    The table has `.names` and `.rows`. What is not given is detected.

    path: the file. A list stacks its files, or the sheets of its only file, with a new column
        `condition`.
    sheet: a workbook's sheet by name or number, a file of an archive, or an R data frame.
    encoding: such as "utf-8" or "cp1252".
    separator: "tab", "semicolon", "pipe", "comma" or "spaces".
    decimal: the decimal mark, "." or ",".
    header: the row of the names, from 1; 0 if there is none.
    missing_codes: further values that mean "missing", such as -999.
    transpose: the variables are in the rows.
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
    """The order in time that the names, labels and values suggest. Read it before you use it.

    data: a data frame, the path of a file, or what `read` returns.
    """
    variables = prepare(as_table(data, []), Choices())
    return accept(ticked(suggested_order(variables)), variables, Choices(), Knowledge())[1]


def suggest_latents(data: pd.DataFrame | Table | FilePath) -> dict[str, list[str]]:
    """The groups of columns that seem to measure one hidden thing, each under a name.

    Check them before you give them to `learn` as `latents`.

    data: a data frame, the path of a file, or what `read` returns.
    """
    found = suggested_groups(prepare(as_table(data, []), Choices()), Knowledge())
    return {group.name: list(group.items) for group in found}


def suggest_events(data: pd.DataFrame | Table | FilePath) -> dict[str, tuple[str, ...]]:
    """Each column that seems to flag an event, with its time and its values for the event.

    Check them before you give them to `learn` as `events`.

    data: a data frame, the path of a file, or what `read` returns.
    """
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
    """Search for the causal graph of a table.

    The result has `.dmag`, `.pag`, `.notices`, `.headlines` and `.effect(cause, outcome)`, and with
    `confidence` also `.findings`. Bad input raises `InputError`, which is a `ValueError`.

    frame: a data frame, the path of a file, or what `read` returns. Of a project, only the data is
        used.

    What you know:

    knowledge: a `Knowledge`, or the path of a knowledge file or a diagram.
    suggested: accept the suggested events and groups, and the suggested order unless there are
        tiers.
    outcome: the variable that the headlines begin with. By default it comes from the last tier.

    What to compute:

    confidence: repeat the search on random halves of the rows, to grade the edges.
    directions: "warranted", or "data", which adds the data's own directions to the findings.
    bootstrap: the number of resamples for `.stability`.
    sensitivity: repeat the search at other alphas, for `.sensitivity`.

    The search:

    alpha: a smaller one gives fewer edges.
    init: the start: "boss", or the paper's "min-degree", "gsp" or "empty".
    depth: the most mark changes that the search tries in a row. None is unlimited.
    restarts: how hard the search tries to improve its best graph.
    seed: the same seed gives the same graph.
    method: "gspo"; or "hasse" or "exact", which search the posets of a few variables.
    model: "linear", "flexible" (curves), or "auto", which chooses for each variable.
    refine: True models hidden causes along lines among all variables, and False models none. None
        goes by the data.
    time_limit: the seconds after which the best graph and the votes so far are returned.
    threads: the number of cores, all by default. It does not change the result.
    scheduler: the address of a Dask cluster for the votes and resamples.

    The columns:

    exclude, include: the names to leave out, and those to use although they would be left out.
    categorical, continuous: the names to treat as categories, and as numbers.
    ranks: replace numbers by the normal scores of their ranks.
    missing: "complete" rows only, "em" for all rows, or "auto".
    missing_codes: further values that mean "missing".
    latents: a dict from the name of a latent variable to its items. `*` is a wildcard, and a
        leading minus marks a reversed item.
    reliability: a dict from a column or a latent variable to its known reliability.
    events: a dict from the flag of an event to its time, or to a tuple of its time and the flag's
        values that mark the event.
    entry: the column of dates or ages at which follow-up starts. None detects it, and "" counts
        from zero.

    The rows:

    subject: the column of ids, to analyse changes within each subject. ["site", "id"] is short for
        subject="id", within=["site"].
    within: the columns within which the ids start again.
    between: analyse the subjects' means instead.
    lags: how many earlier steps of a series may cause the present.
    time: the column of times, unless the rows are in time order.
    day: in a diary study, the column within whose values a lag stays.
    detrend: remove trends and seasons.
    weights: the column of weights. None takes the file's own, and "" takes none.
    weighting: "counts", "survey" or "auto".
    condition: the column of experimental conditions.
    reference: the condition that the others are compared with.
    targets: a dict from a condition to the variables that it is known to act on.
    assigned: False if the conditions were only observed.
    visit: effects compare rows with the same value of this column.
    cluster: the intervals of effects allow for clustering by this column.
    blocks: the columns within which the treatment was randomised.
    no_role: columns that are no visit, cluster, block, arm, copy, event or imputation.
    imputation: the column that numbers stacked multiple imputations.
    distinct: drop rows that repeat another.
    case_control: whether the rows were sampled by their outcome. None judges from the data.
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

    The result has a `.verdict`, `.repairs`, `.adjustment_sets(cause, outcome)` and `.effect(cause,
    outcome)`.

    data: a data frame, the path of a file, or what `read` returns.
    diagram: text such as DAGitty's, the path of a graph file, a graph of a result, or a list of
        edges such as [("a", "b"), ("b", "c", "bidirected")].
    unmeasured: its variables that the data lacks. Any other such name is refused, unless the
        diagram marks it.
    free_roots: the variables without a cause may be correlated, as in a path diagram.
    options: those of `learn`. The ones for the search and the votes change nothing.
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
    """Write a file, and return notices of what its format forced to change.

    result: of `learn`. One of `fit_diagram` can be a picture, DAGitty's text or a report.
    path: the file, whose ending tells the format. The data and projects are never overwritten.
    format: overrides the ending: "png", "svg", "pdf", "csv", "matrix", "dot", "graphml", "tetrad",
        "dagitty", "lavaan", "data", "html" or "pdf-report".
    graph: "dmag", "pag" or "findings".
    evidence: add each edge's test to an edge list, or the coefficients to a diagram's picture.
    dpi: the resolution of a PNG.
    outcome: a picture or CSV file then holds the effects on this variable, and a report gains them.
    bom: mark a CSV file as UTF-8, for Excel.
    all_links: draw every link, also of a graph with 60 or more.
    width: of a picture: "screen", "one-column" (85 mm) or "two-columns" (175 mm).
    legend: False leaves the legend and the caption off a picture.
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
    """Save a project with its data, which the window opens too.

    result: of `learn` or `fit_diagram`.
    path: the file, which must end in .gspo.
    """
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
    """A saved project: its `.table`, all its `.results`, and the `.result` that was on show.

    path: the .gspo file, of this release or an earlier one.
    """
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
    """Draw a model and a sample: `.frame`, the true `.dag`, `.dmag` and `.pag`, and `.latents`.

    observed, latent: the numbers of measured and of hidden variables.
    samples: the number of rows.
    seed: the same seed gives the same model and sample.
    neighbours: the expected number of neighbours of a variable.
    weights: the least and the greatest size of an edge's weight.
    shape: "random", or "hubs", where a few variables have many edges.
    noise: "gaussian", "uniform", "laplace", "exponential", "heavy" or "lognormal".
    relations: "straight" or "curved".
    categorical: how many variables are cut into three levels.
    missing: the share of cells that are blanked at random.
    subjects: the number of subjects, each with its own means. It adds the column `subject`.
    lags: the longest delay of an edge. It adds the column `time`.
    survey: sample the rows by their values. It adds the column `weight`.
    conditions: the number of conditions that each shift one variable. It adds the column
        `condition`.
    items: replace each numeric variable by this many five-point items. `.groups` is then what
        `learn` takes as `latents`.
    """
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
    """Score a graph against a reference: `.shd`, `.precision`, `.recall`, `.wrong_marks` and more.

    learned: a result, a graph, or the path of a graph file.
    reference: the same, or a simulation. Its variables that `learned` lacks count as hidden.
    """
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
    """Run one of the paper's studies. The table has a row for each method and value.

    kind: "roc" varies alpha, "samples" the rows, and "time" and "oracle" the variables.
    graphs: the number of random models, by default the study's own.
    values: of what is varied, by default the study's own.
    methods: any of "boss", "min-degree", "gsp" and "empty"; with the extra `compare` also "fci" and
        "fci+".
    alpha: of all methods, unless it is varied.
    scheduler, threads: as for `learn`.
    design: the arguments of `simulate`, for independent rows.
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
