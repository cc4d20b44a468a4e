"""Two further questions about an effect: through what does it pass, and for whom does it hold?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from gspo_app.core.effects.answer import (
    GRAPH,
    MEDIATOR_GAPS,
    MEDIATOR_PEERS,
    UNPLACED,
    Doubt,
    Mediation,
)
from gspo_app.core.effects.doubts import has_moved, has_part_moved, of_latents
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.groups import compare
from gspo_app.core.effects.question import CHOICE, GATED, PEER, Omission, Question, Within
from gspo_app.core.effects.sets import Sets
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.errors import InputError, listing
from gspo_app.core.regression.mediation import Part
from gspo_app.core.regression.ratios import HAZARD, ODDS


def _figure_of(effect: Effect, by_order: Question, estimator: Estimator) -> Figure:
    """The leading one. Without a basis, the one that holds all that comes before the cause."""
    figure = effect.figure if effect.basis else effect.adjusted
    if figure is None and effect.figure:
        figure = estimator.estimate(replace(by_order, contrast=effect.figure.question.contrast))
    if figure is None:
        raise InputError(effect.sentence)
    return figure


def _tie_text(omission: Omission) -> str:
    name, reason, detail = omission
    if reason == GATED:
        return f"Whether '{name}' has a value depends on '{detail}'. Choose another variable."
    return f"'{name}' is no variable of its own here, since {detail}. Choose another."


def why_no_groups(question: Question, name: str, sets: Sets, data: UserData) -> str | None:
    if not data.has_rows:
        return "Groups need the rows of the data, not a covariance matrix."
    if name in data.groupings:
        return None
    x, y, z = map(data.node, (question.cause, question.outcome, name))
    if z in (x, y):
        return f"'{name}' is the cause or the outcome itself. Choose a third variable."
    if data.order.after(x)[z] or data.order.after(y)[z]:
        return (
            f"'{name}' comes after '{question.cause}', so its groups are not comparable. Choose "
            "what comes before the cause, or ask about it as a mediator."
        )
    tie = sets.sieve.tie(question, z, is_earlier=bool(data.order.no_cause[x, z]))
    return _tie_text(tie) if tie else None


def with_groups(
    effect: Effect, by_order: Question, name: str, sets: Sets, estimator: Estimator
) -> Effect:
    data = estimator.data
    if reason := why_no_groups(by_order, name, sets, data):
        raise InputError(reason)
    if effect.instrument and not estimator.term(name).forms_levels:
        raise InputError(
            f"With an instrument, only levels can be compared, and '{name}' is a number. Choose a "
            "variable with levels, or no instrument."
        )
    figure = _figure_of(effect, by_order, estimator)
    if name == data.search.summary.rows.condition:  # each is shown, whatever it acts on
        figure = replace(figure, question=replace(figure.question, skipped=()))
    groups = compare(estimator, figure, name, is_asked=True)
    if not groups.figures:
        raise InputError(
            f"The effect cannot be estimated by '{name}': too few rows show '{effect.cause}' "
            "varying where that is the same. Merge its levels, or choose another variable."
        )
    is_earlier = name in data.groupings
    is_earlier = is_earlier or bool(data.order.no_cause[data.node(effect.cause), data.node(name)])
    return replace(effect, subgroups=groups, examined=(), is_by_earlier=is_earlier)


def why_no_mediation(question: Question, data: UserData) -> str | None:
    if not data.has_rows:
        return "Mediators need the rows of the data, not a covariance matrix."
    if question.scale == HAZARD:
        return (
            f"'{question.outcome}' is a time to an event, and a hazard ratio is no sum of a direct "
            "and an indirect part. Ask about a yes or no, such as the event within one year."
        )
    if question.scale == ODDS:
        return (
            "The rows were chosen as cases and controls, so they do not show how the cause changes "
            "a mediator. If they were not, say that this is no case-control study."
        )
    return None


def why_no_mediator(question: Question, name: str, sets: Sets, data: UserData) -> str | None:
    cause, outcome = question.cause, question.outcome
    x, y, m = map(data.node, (cause, outcome, name))
    fix = "Choose another mediator, or change the order."
    if m in (x, y):
        return f"'{name}' cannot be its own mediator. Choose a third variable."
    if data.order.no_cause[x, m]:
        return f"By your knowledge, '{cause}' cannot change '{name}'. {fix}"
    if data.order.no_cause[m, y]:
        return f"By your knowledge, '{name}' cannot change '{outcome}'. {fix}"
    if name in data.search.request.choices.events:
        return f"'{name}' is a time to an event. A mediator is a number, a yes or no, or latent."
    if tie := sets.sieve.tie(question, m, is_earlier=False):
        return _tie_text(tie)
    if data.is_at_hand and not data.cases.nodes[m].is_single:
        return f"'{name}' has over two levels in no order. Merge them, or put them in order."
    return None


def _doubts(effect: Effect, mediation: Mediation, estimator: Estimator) -> Iterator[Doubt]:
    """Those of the total effect still apply, if it has a basis."""
    data = estimator.data
    total = mediation.total
    of_all_rows = estimator.estimate(replace(total.question, within=()))
    if of_all_rows and has_moved(of_all_rows, total):
        yield Doubt(
            MEDIATOR_GAPS, other=of_all_rows, rows=of_all_rows.fitted.rows - total.fitted.rows
        )
    if mediation.unplaced:
        yield Doubt(UNPLACED, mediation.unplaced)
    if mediation.with_peers and has_part_moved(mediation.parts.indirect, mediation.with_peers):
        yield Doubt(MEDIATOR_PEERS, mediation.peers)
    of_total = effect.doubts if effect.basis else ()
    yield from of_total
    names = *mediation.mediators, *mediation.total.adjustment
    for doubt in of_latents(data.search, effect, names, mediation.parts.fit.is_inseparable):
        if doubt not in of_total:
            yield doubt


def _is_placed(question: Question, mediator: str, data: UserData) -> bool:
    """Is it known to come neither before the cause nor after the outcome?"""
    x, y, m = map(data.node, (question.cause, question.outcome, mediator))
    return bool(data.order.no_cause[m, x] and data.order.no_cause[y, m])


def _mediation(question: Question, sets: Sets, estimator: Estimator) -> Mediation:
    names = question.through
    for name in (*names, *question.between):  # the total is that of the rows that have them
        question = question.restricted(Within(name, -math.inf, math.inf))
    total = estimator.estimate(question, in_full=True)
    parts = estimator.decompose(question)
    if total is None or parts is None:
        fix = "Choose fewer mediators."
        if question.between:
            fix = f"Choose fewer, or exclude {listing(question.between)}, which lies on the way."
        raise InputError(
            f"The effect through {listing(names)} cannot be estimated: too few rows have all the "
            f"values, or one variable follows exactly from the others. {fix}"
        )
    if math.isclose(parts.total.estimate, total.estimate):  # or they differ in their curves
        parts = parts._replace(total=Part(total.estimate, total.interval))
    with_peers = None
    if question.omissions(PEER):
        with_peers = estimator.decompose(sets.with_peers_of_mediators(question))
    other_levels = {}
    for other in total.other_levels:
        contrast = question.contrast._replace(level=other.contrast.level)
        if of_level := estimator.decompose(replace(question, contrast=contrast)):
            other_levels[contrast.level] = of_level
    return Mediation(
        total,
        parts,
        {name: estimator.term(name).variable for name in names},
        {name: estimator.step(name) for name in names},
        tuple(name for name in names if not _is_placed(question, name, estimator.data)),
        with_peers.indirect if with_peers else None,
        other_levels,
    )


def with_mediation(
    effect: Effect, by_order: Question, names: Sequence[str], sets: Sets, estimator: Estimator
) -> Effect:
    data = estimator.data
    reasons = (why_no_mediator(by_order, name, sets, data) for name in names)
    if reason := why_no_mediation(by_order, data) or next(filter(None, reasons), None):
        raise InputError(reason)
    if effect.instrument:
        raise InputError("An instrument gives the total effect only. Ask without the instrument.")
    question = _figure_of(effect, by_order, estimator).question
    if effect.basis == GRAPH:  # its set leaves out what confounds only a mediator
        question = sets.by_graph(question, [*question.held, *by_order.held])
    if question.source == CHOICE and (both := [name for name in names if name in question.held]):
        raise InputError(f"{listing(both)} cannot be a mediator and be held fixed. Choose one.")
    mediation = _mediation(sets.through(question, names), sets, estimator)
    latents = data.search.summary.latents
    return replace(
        effect,
        mediation=mediation,
        doubts=tuple(_doubts(effect, mediation, estimator)),
        latents=tuple(
            dict.fromkeys([*effect.latents, *(name for name in names if name in latents)])
        ),
        subgroups=None,
        examined=(),
    )
