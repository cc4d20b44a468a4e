"""The command `gspo diagram`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from gspo_app.cli.requests import (
    check_outputs,
    deliver,
    load_table,
    output_format,
    request_of,
    with_suggestions,
)
from gspo_app.cli.terminal import emit, say, with_progress
from gspo_app.core.analysis import warmup
from gspo_app.core.diagram import wording
from gspo_app.core.diagram.columns import check_known
from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.effects.answer import Ask
from gspo_app.core.effects.tables import table_of
from gspo_app.core.errors import InputError, check_choice
from gspo_app.core.formats import exchange, project
from gspo_app.core.formats.files import check_not_data
from gspo_app.core.formats.result_tables import table_text
from gspo_app.core.graphs.diagram import Roles
from gspo_app.core.monitor import Monitor
from gspo_app.core.variables.prepare import prepare
from gspo_app.options import diagram_for
from gspo_app.rendering import render_diagram


def _with_roles(fit: DiagramFit, options: Namespace) -> DiagramFit:
    """What the options ask takes the place of what the diagram marks, and must be answerable."""
    if options.cause and not options.outcome:
        raise InputError("Name both the cause and the outcome, or neither.")
    roles = fit.diagram.roles
    if options.cause:
        cause, outcome = fit.variables([options.cause, options.outcome])
        roles = Roles(cause, outcome)
    elif not (options.adjust or options.through or options.instrument):
        return fit
    if roles.exposure is None or roles.outcome is None:
        raise InputError("--adjust, --through and --instrument need a cause and an outcome.")
    fit.effect(roles.exposure, roles.outcome, options.instrument, options.adjust, options.through)
    roles = roles._replace(
        adjusted=fit.variables(options.adjust or roles.adjusted),
        mediators=fit.variables(options.through or ()),
        instrument=options.instrument and fit.variables([options.instrument])[0],
    )
    return fit.redrawn(replace(fit.diagram, roles=roles))


def _fit(options: Namespace, monitor: Monitor) -> DiagramFit:
    table = load_table(options, monitor)
    if options.out:
        check_not_data(options.out, table.source)
    request = request_of(options, table)
    if options.suggested or options.suggested_order:
        variables = prepare(table, request.choices, monitor)
        request = with_suggestions(request, variables, options, Ask())
    choices = request.choices
    unmeasured = options.unmeasured or ()
    diagram, remarks = diagram_for(options.diagram, table, choices, unmeasured, options.free_roots)
    check_known(diagram, table, choices)  # before the wait
    warmup.wait_until_compiled(monitor)
    fit = replace(DiagramFit.of(diagram, table, request, monitor), remarks=remarks)
    return _with_roles(fit, options)


def _lines(fit: DiagramFit, with_coefficients: bool) -> Iterator[str]:
    yield fit.verdict
    yield wording.independence_sentence(fit.diagram)
    for number, repair in enumerate(fit.repairs, 1):
        yield wording.repair_in_full(number, repair)
    if wording.has_repair_among_roots(fit.tested):
        yield "To let the variables without a cause be correlated, give --free-roots."
    yield wording.unsupported_sentence(fit.tested)
    for edge, coefficient in fit.coefficients.items() if with_coefficients else ():
        yield f"{edge}: {coefficient:.3f}"
    effect, sets, note = fit.marked_effect()
    yield note
    yield wording.sets_sentence(sets)
    if effect:
        yield f"{effect.status}: {effect.sentence}"
        if effect.mediation and (table := table_of(effect)):
            yield table_text(table)


def run_diagram(options: Namespace) -> None:
    is_written = bool(options.out or options.format)
    kind = output_format(options) if is_written else None
    if kind:
        check_choice("The format of a diagram", kind, exchange.OF_DIAGRAMS)
    inputs = [options.file, options.diagram, options.knowledge, *(options.stack or ())]
    check_outputs([options.out], inputs)
    fit = with_progress(lambda monitor: _fit(options, monitor))
    for notice in fit.notices:
        say(f"Note: {notice}")
    text = "\n".join(filter(None, _lines(fit, options.evidence)))
    if not is_written:
        emit(f"{text}\n")
        return
    say(text)
    if kind is None:
        project.save_project(
            project.Project(fit.table, fit.request, diagram=fit.diagram), options.out
        )
        return
    page = exchange.Page(options.width, not options.no_legend)
    wanted = exchange.Export(kind, evidence=options.evidence, page=page)
    deliver(options, *render_diagram(fit, wanted, options.dpi))
