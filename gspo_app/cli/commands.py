"""What each command does."""

from __future__ import annotations

import dataclasses
import os
from argparse import Namespace
from itertools import groupby
from typing import Any, TypeVar

from gspo_app import api
from gspo_app.cli.terminal import emit, say, with_progress
from gspo_app.core.analysis import warmup
from gspo_app.core.analysis.preparation import prepare_search
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.run import analyse
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.edits import apply_edits, missing_everywhere, new_names
from gspo_app.core.data.table import ReadOptions, Table
from gspo_app.core.data.unstated import split_subject
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.tables import table_of
from gspo_app.core.errors import InputError, count, names_text, urgency
from gspo_app.core.executors import open_executor
from gspo_app.core.findings.headlines import of_groups, topic_title
from gspo_app.core.formats import exchange, project, tables
from gspo_app.core.formats.command import remedy_flags, split_names
from gspo_app.core.formats.files import check_not_data, check_writable, write_file
from gspo_app.core.formats.knowledge import read_knowledge
from gspo_app.core.formats.result_tables import table_text
from gspo_app.core.formats.runs import Run
from gspo_app.core.formats.samples import write_sample
from gspo_app.core.graphs.knowledge import WORDING, Knowledge
from gspo_app.core.hidden.wording import standing
from gspo_app.core.monitor import Monitor
from gspo_app.core.reading.reader import read_stacked, read_table
from gspo_app.core.results import meaning
from gspo_app.core.results.examine import examine
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import Settings
from gspo_app.core.simulation.generator import run_simulation
from gspo_app.core.simulation.metrics import SCORES
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import Study, run_study
from gspo_app.core.suggest.board import Board
from gspo_app.core.suggest.offer import accept, suggestions
from gspo_app.core.suggest.order import event_suggestions, suggested_order
from gspo_app.core.suggest.suggestion import ticked
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.latents.editing import with_latents
from gspo_app.core.variables.prepare import Variables, prepare
from gspo_app.rendering import render

Fields = TypeVar("Fields", Settings, ReadOptions, RowDesign, Design)


def run(options: Namespace) -> None:
    jobs = {
        "learn": _learn,
        "effect": _learn,
        "simulate": _simulate,
        "study": _study,
        "compare": _compare,
        "install-shortcut": _shortcut,
    }
    jobs[options.command](options)


def _pick(kind: type[Fields], options: Namespace) -> Fields:
    """The options that are named as the fields of `kind`."""
    names = (field.name for field in dataclasses.fields(kind))
    return kind(**{name: getattr(options, name) for name in names if name in options})


def _check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, outputs):
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(
                f"'{path}' is given twice, and would be overwritten. Choose another name."
            )
        taken.add(os.path.realpath(path))


def _load(options: Namespace, monitor: Monitor) -> Table:
    if options.stack is not None:
        table = read_stacked([options.file, *options.stack], _pick(ReadOptions, options), monitor)
        is_panel_or_series = options.subject or options.lags or options.time or options.detrend
        if options.condition is None and not is_panel_or_series:
            options.condition = new_names(options.edits, table.names)[table.names[-1]]
        return apply_edits(table, options.edits)
    if not project.is_project(options.file):
        table = read_table(options.file, _pick(ReadOptions, options), monitor)
        return apply_edits(table, options.edits)
    say("Note: Only the data is taken from the project; the settings are this command's.")
    table = project.load_project(options.file, monitor).table
    asked = _pick(ReadOptions, options)
    saved = table.source.edits
    if dataclasses.replace(asked, missing_codes=()) not in (ReadOptions(), table.source.asked):
        say("Note: The project's data is already read, so the reading options change nothing.")
    edits = [edit for edit in options.edits if edit not in saved]  # a report's command repeats them
    return apply_edits(table, [*missing_everywhere(table, asked.missing_codes), *edits])


def _request(options: Namespace, table: Table) -> Request:
    def columns(given: list[str]) -> list[str]:
        return [
            name
            for text in given
            for name in ([text] if text in table.names else split_names(text))
        ]

    lists = map(
        columns, (options.exclude, options.include, options.categorical, options.continuous)
    )
    filed = read_knowledge(options.knowledge) if options.knowledge else Knowledge()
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
        rows=split_subject(table, _pick(RowDesign, options)),
    )
    events = {words[0]: words[1:] for words in options.event if words}
    choices = dataclasses.replace(choices, events=events, entry=options.entry)
    choices = _with_latents(options, table, choices)
    if options.suggested_order and any(knowledge.tiers):
        raise InputError("--suggested-order would replace your own tiers. Give one or the other.")
    return Request(_pick(Settings, options), choices, knowledge)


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


def _with_suggestions(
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
    table = _load(options, monitor)
    if options.out:
        check_not_data(options.out, table.source)
    request = _request(options, table)
    variables = None
    preparation = None
    if options.suggested or options.suggested_order:
        variables = prepare(table, request.choices, monitor)
        request = _with_suggestions(request, variables, options, ask)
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
    _pick(Settings, options)  # refuse bad settings before a large file is read
    ask = _ask(options)
    cause, outcome = ask[:2]
    as_project = options.out and options.format is None and project.is_project(options.out)
    kind = None if as_project else exchange.choose_format(options.out, options.format)
    if kind in ("png", "pdf", "pdf-report") and not options.out:
        name = kind.removesuffix("-report").upper()
        raise InputError(f"A {name} is not text. Name a file for it with --out.")
    _check_outputs([options.out], [options.file, options.knowledge, *(options.stack or ())])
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
    content, notices = render(result, wanted, options.dpi)
    for notice in notices:
        say(f"Note: {notice}")
    if options.out:
        write_file(options.out, content)
    else:
        emit(content)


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
            f"  Partial r {e.partial_correlation:.2f}, p {meaning.format_p(e.p_value)}, given "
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
        say("  " + "; ".join(f"{name} {value}" for name, value in meaning.fit_figures(fit).items()))
        for e in fit.contradicted:
            say(
                f"  Dependent (p {meaning.format_p(e.p_value)}): {e.a} and {e.b}, given "
                f"{', '.join(e.given) or 'nothing'}"
            )


def _simulate(options: Namespace) -> None:
    design = _pick(Design, options)
    _check_outputs([options.out, options.truth], [])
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
        design=_pick(Design, options),
        methods=tuple(split_names(options.methods)),
        values=options.values,
        graphs=options.graphs,
        alpha=options.alpha,
    )
    _check_outputs([options.out, options.plot], [])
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
