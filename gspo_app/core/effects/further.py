"""Two further questions about an effect: through what does it pass, and for whom does it hold?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gspo_app.core.effects.answer import MEDIATOR_PEERS, UNPLACED, Doubt, Mediation
from gspo_app.core.effects.doubts import of_latents
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.groups import compare
from gspo_app.core.effects.question import CHOICE, PEER, Question
from gspo_app.core.effects.sets import Sets
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.errors import InputError, listing
from gspo_app.core.regression.ratios import HAZARD, ODDS


def _figure_of(effect: Effect, by_order: Question, estimator: Estimator) -> Figure:
    """The leading one. Without a basis, the one that holds all that comes before the cause."""
    figure = effect.figure if effect.basis else effect.adjusted
    if figure is None and effect.figure:
        figure = estimator.estimate(replace(by_order, contrast=effect.figure.question.contrast))
    if figure is None:
        raise InputError(effect.sentence)
    return figure


def why_no_groups(question: Question, name: str, sets: Sets, data: UserData) -> str | None:
    cause, outcome = question.cause, question.outcome
    x, y, z = map(data.node, (cause, outcome, name))
    if not data.has_rows:
        return "Groups need the rows of the data, not a covariance matrix."
    if z not in data.order.allowed(x, y) or data.order.after(y)[z]:
        return (
            f"'{name}' is the outcome or comes after '{cause}', so its groups are not comparable. "
            "Choose what comes before the cause, or ask about it as a mediator."
        )
    is_earlier = bool(data.order.no_cause[x, z])
    if name not in data.search.idle and not sets.usable(question, [z], is_earlier):
        return f"'{name}' is tied to '{cause}' or '{outcome}' by definition. Choose another."
    return None


def with_groups(
    effect: Effect, by_order: Question, name: str, sets: Sets, estimator: Estimator
) -> Effect:
    data = estimator.data
    if reason := why_no_groups(by_order, name, sets, data):
        raise InputError(reason)
    if effect.instrument and not estimator.term(name).has_levels:
        raise InputError(
            f"With an instrument, only levels can be compared, and '{name}' is a number. Choose a "
            "variable with levels, or no instrument."
        )
    groups = compare(estimator, _figure_of(effect, by_order, estimator), name, is_asked=True)
    if not groups.figures:
        raise InputError(
            f"The effect cannot be estimated by '{name}': too few rows show '{effect.cause}' "
            "varying where that is the same. Merge its levels, or choose another variable."
        )
    is_earlier = bool(data.order.no_cause[data.node(effect.cause), data.node(name)])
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
    if name not in data.search.idle and not sets.usable(question, [m], is_earlier=False):
        return f"'{name}' is tied to '{cause}' or '{outcome}' by definition. Choose another."
    if data.is_at_hand and not data.cases.nodes[m].is_single:
        return f"'{name}' has over two levels in no order. Merge them, or put them in order."
    return None


def _doubts(effect: Effect, mediation: Mediation, data: UserData) -> Iterator[Doubt]:
    """Those of the total effect still apply, if it has a basis."""
    if mediation.unplaced:
        yield Doubt(UNPLACED, mediation.unplaced)
    indirect = mediation.parts.indirect
    low, high = indirect.interval
    if other := mediation.with_peers:
        if abs(other.estimate - indirect.estimate) > max(
            (high - low) / 4, abs(indirect.estimate) / 10
        ):
            yield Doubt(MEDIATOR_PEERS, mediation.peers)
    of_total = effect.doubts if effect.basis else ()
    yield from of_total
    names = *mediation.mediators, *mediation.total.adjustment
    for doubt in of_latents(data.search, effect, names, mediation.parts.fit.is_inseparable):
        if doubt not in of_total:
            yield doubt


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
    if question.source == CHOICE and (both := [name for name in names if name in question.held]):
        raise InputError(f"{listing(both)} cannot be a mediator and be held fixed. Choose one.")
    question = sets.through(question, names)
    total = estimator.estimate(question)
    parts = estimator.decompose(question, names)
    if total is None or parts is None:
        raise InputError(
            f"The effect through {listing(names)} cannot be estimated: too few rows have all the "
            "values, or a mediator follows exactly from the other variables. Choose fewer."
        )
    peers = tuple(question.omissions(PEER))
    with_peers = estimator.decompose(question.also_holding(peers), names) if peers else None
    no_cause = data.order.no_cause
    x, y = data.node(effect.cause), data.node(effect.outcome)
    mediation = Mediation(
        total,
        parts,
        {name: estimator.term(name).variable for name in names},
        {name: estimator.step(name) for name in names},
        tuple(
            name for name in names if not no_cause[[data.node(name), y], [x, data.node(name)]].all()
        ),
        peers,
        with_peers and with_peers.indirect,
    )
    latents = data.search.summary.latents
    return replace(
        effect,
        mediation=mediation,
        doubts=tuple(_doubts(effect, mediation, data)),
        latents=tuple(
            dict.fromkeys([*effect.latents, *(name for name in names if name in latents)])
        ),
        subgroups=None,
        examined=(),
    )
