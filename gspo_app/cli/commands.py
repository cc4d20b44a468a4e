"""What each command does."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from itertools import groupby
from typing import Any

from gspo_app import api
from gspo_app.cli.diagram import run_diagram
from gspo_app.cli.requests import (
    check_outputs,
    deliver,
    load_table,
    output_format,
    pick,
    request_of,
    with_suggestions,
)
from gspo_app.cli.terminal import emit, say, with_progress
from gspo_app.core.analysis import warmup
from gspo_app.core.analysis.preparation import prepare_search
from gspo_app.core.analysis.run import analyse
from gspo_app.core.data.table import Table
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.tables import table_of
from gspo_app.core.errors import InputError, count, names_text, urgency
from gspo_app.core.executors import open_executor
from gspo_app.core.findings.headlines import of_groups, topic_title
from gspo_app.core.formats import exchange, project, tables
from gspo_app.core.formats.command import remedy_flags, split_names
from gspo_app.core.formats.files import check_not_data, write_file
from gspo_app.core.formats.result_tables import table_text
from gspo_app.core.formats.runs import Run
from gspo_app.core.formats.samples import write_sample
from gspo_app.core.hidden.wording import standing
from gspo_app.core.monitor import Monitor
from gspo_app.core.results import meaning
from gspo_app.core.results.examine import examine
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import Settings
from gspo_app.core.simulation.generator import run_simulation
from gspo_app.core.simulation.metrics import SCORES
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import Study, run_study
from gspo_app.core.stats.scoring.outcome import format_p
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import prepare
from gspo_app.rendering import render


def run(options: Namespace) -> None:
    jobs = {
        "learn": _learn,
        "effect": _learn,
        "diagram": run_diagram,
        "simulate": _simulate,
        "study": _study,
        "compare": _compare,
        "install-shortcut": _shortcut,
    }
    jobs[options.command](options)


def _ask(options: Namespace) -> Ask:
    """Only the command `effect` has these options."""
    if options.command != "effect":
        return Ask()
    held = None if options.adjust is None else tuple(options.adjust)
    through = tuple(options.through or ())
    if not options.cause and (options.instrument or held is not None or through or options.by):
        raise InputError(
            "--instrument, --adjust, --through and --by are about one cause. Name it before the "
            "outcome."
        )
    return Ask(options.cause, options.outcome, options.instrument, held, through, options.by)


def _analyse(options: Namespace, ask: Ask, monitor: Monitor) -> tuple[Table, Result]:
    table = load_table(options, monitor)
    if options.out:
        check_not_data(options.out, table.source)
    request = request_of(options, table)
    variables = None
    preparation = None
    if options.suggested or options.suggested_order:
        variables = prepare(table, request.choices, monitor)
        request = with_suggestions(request, variables, options, ask)
    if not warmup.is_compiled():  # bad data is then refused without that wait
        known = resolve_knowledge(request.knowledge, table, request.choices)[0]
        model = request.settings.wanted_model
        variables = prepare(table, request.choices, monitor, variables)
        preparation = prepare_search(variables, known, model, monitor)
    warmup.wait_until_compiled(monitor)
    with open_executor(options.scheduler, options.threads) as executor:
        search = analyse(table, request, monitor, options.threads, variables, preparation)
        if ask.outcome:  # refuse wrong names before the votes are taken
            Result.of(search).answers.check(ask)
        marked = None
        if options.marked_outcome:
            marked = search.stand_ins.outcome(options.marked_outcome)
        grade = bool(options.confidence or options.graph == "findings" or ask.outcome or marked)
        resamples = options.bootstrap or 0
        result = examine(search, grade, resamples, options.sensitivity, executor, monitor)
    return table, dataclasses.replace(result, directions=options.directions, marked_outcome=marked)


def _learn(options: Namespace) -> None:
    pick(Settings, options)  # refuse bad settings before a large file is read
    ask = _ask(options)
    cause, outcome = ask[:2]
    kind = output_format(options)
    check_outputs([options.out], [options.file, options.knowledge, *(options.stack or ())])
    table, result = with_progress(lambda monitor: _analyse(options, ask, monitor))
    _describe(result, options)
    if outcome and not options.out and not options.format:
        for effect in [result.answers.answer(ask)] if cause else result.effects(outcome):
            emit(f"{effect.status}: {effect.sentence}\n")
            if (ask.through or ask.by) and (table_of_parts := table_of(effect)):
                emit(f"\n{table_text(table_of_parts)}")
        return
    if kind is None:
        saved = project.Project(
            table, result.request, (Run(result),), 0, graph=options.graph, effect=ask
        )
        project.save_project(saved, options.out)
        return
    wanted = exchange.Export(
        kind,
        options.graph,
        options.evidence,
        options.confidence,
        options.bom,
        ask,
        options.all_links,
        exchange.Page(options.width, not options.no_legend),
    )
    deliver(options, *render(result, wanted, options.dpi))


def _say_headlines(result: Result) -> None:
    headlines = result.headlines if result.confidence else of_groups(result.groups)
    for topic, lines in groupby(headlines, lambda headline: headline.topic):
        say(f"{topic_title(topic, result.outcome)}:")
        for line in lines:
            say(f"  {line} Option: --suggested" if line.offers_groups else f"  {line}")
    for cause in result.listed_causes:
        if not cause.is_group:
            say(f"{cause.name} ({standing(cause)}): {names_text(cause.members, 8)}.")


def _describe(result: Result, options: Namespace) -> None:
    sizes = count(len(result.window.variables), "variable"), meaning.counts_text(result)
    rows = "" if result.summary.has_rows_notice else f" {result.summary.rows_statement}"
    say(f"{result.source.name}: {', '.join(sizes)}.{rows}")
    say(result.model_reason)
    for notice in sorted(result.all_remarks, key=urgency):
        flags = remedy_flags(notice)
        say(f"Note: {notice} Option: {flags}" if flags else f"Note: {notice}")
    if options.command == "learn":
        _say_headlines(result)
        for line in result.warrants.targets.lines() if result.targets else ():
            say(line)
        say(result.check_sentence)
    for pair in options.explain:
        if len(pair) != 2:
            raise InputError(f"--explain takes two names with a comma between them; got {pair}.")
        e = result.evidence(*pair)
        if not result.stand_ins.pairs(*pair):
            say(f"The graph does not have {e.a} and {e.b} as two variables.")
            continue
        pair = e.a, e.b
        say(meaning.sentence(result, *pair))
        say(
            f"  Partial r {e.partial_correlation:.2f}, p {format_p(e.p_value)}, given "
            f"{', '.join(e.given) or 'nothing'}."
        )
        for line in meaning.mark_sentences(result, *pair):
            say(f"  {line}")
    if options.evidence or options.explain:
        say(f"Note: {meaning.OPTIMISM} Coefficients are associations; gspo effect gives effects.")
    if stability := result.stability:
        for edge in stability.absent_from(result.pag)[:20]:
            say(f"Not in the result, but in {stability.share(*edge.pair):.0%} of resamples: {edge}")
    if sensitivity := result.sensitivity:
        for step in sensitivity.steps:
            say(f"Alpha {step.alpha:g}: {count(len(step.edges), 'edge')}, BIC {step.bic:,.1f}")
        for (a, b), alphas in sensitivity.persistence().items():
            if len(alphas) < len(sensitivity.steps):
                say(f"  {a} – {b} only at {', '.join(f'{alpha:g}' for alpha in alphas)}")
    if options.fit:
        fit = result.fit()
        say(fit.verdict)
        say("  " + "; ".join(f"{name} {value}" for name, value in fit.figures.items()))
        for e in fit.contradicted:
            say(
                f"  Dependent (p {format_p(e.p_value)}): {e.a} and {e.b}, given "
                f"{', '.join(e.given) or 'nothing'}"
            )


def _simulate(options: Namespace) -> None:
    design = pick(Design, options)
    check_outputs([options.out, options.truth], [])
    kind = exchange.choose_format(options.truth, None)
    simulation = run_simulation(design)
    if options.truth:
        with_progress(warmup.wait_until_compiled)
        write_file(options.truth, exchange.write_graph(simulation.dmag, kind)[0])
    write_sample(simulation, options.out)
    say(
        f"Wrote {count(design.samples, 'row')} of {count(design.observed, 'variable')} to "
        f"{options.out}."
    )


def _study(options: Namespace) -> None:
    study = Study(
        kind=options.kind,
        design=pick(Design, options),
        methods=tuple(split_names(options.methods)),
        values=options.values,
        graphs=options.graphs,
        alpha=options.alpha,
    )
    check_outputs([options.out, options.plot], [])
    picture = exchange.choose_format(options.plot, None)
    if options.plot and picture not in exchange.PICTURES:
        raise InputError(f"A plot is a picture: end '{options.plot}' in .png, .svg or .pdf.")

    def job(monitor: Monitor) -> list[dict[str, Any]]:
        warmup.wait_until_compiled(monitor)
        with open_executor(options.scheduler, options.threads) as executor:
            return run_study(study, executor, monitor)

    rows = with_progress(job)
    if options.out:
        write_file(options.out, tables.write_records(rows))
    else:
        emit(tables.write_records(rows))
    if options.plot:
        from gspo_app.ui.startup import ensure_application

        ensure_application()
        from gspo_app.ui.drawing.plots import draw_study

        write_file(options.plot, draw_study(study, rows, picture))


def _compare(options: Namespace) -> None:
    comparison = api.compare(options.learned, options.reference)
    for notice in comparison.notices:
        say(f"Note: {notice}")
    emit(
        tables.write_rows(
            ["score", "value"], [(name, getattr(comparison, name)) for name in SCORES]
        )
    )


def _shortcut(options: Namespace) -> None:
    from gspo_app.cli.shortcut import install_shortcut, remove_shortcut

    say(remove_shortcut() if options.remove else install_shortcut())
