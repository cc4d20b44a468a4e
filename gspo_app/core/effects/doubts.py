"""The doubts about an answer. Many come from estimating the effect again in another way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gspo_app.core.analysis.search import Search
from gspo_app.core.effects.answer import (
    CENSORED,
    CONFOUNDED,
    DEFINED,
    DIAGRAM,
    DROPOUT,
    EXTRAPOLATES,
    FAR_ROWS,
    FEW_ROWS,
    FILLED,
    GRAPH,
    INSEPARABLE,
    LOST_ROWS,
    NO_BLOCK,
    ORDER,
    PEERS,
    REFERENCE,
    SHARED_ERRORS,
    SPARSE,
    UNCHECKED,
    UNCORRECTED,
    UNORDERED,
    UNPROPORTIONAL,
    UNRELIABLE,
    UNSTABLE,
    UNWARRANTED,
    WEAK,
    Answer,
    Doubt,
)
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.question import CHOICE, PEER, Question
from gspo_app.core.effects.user_data import UserData
from gspo_app.core.errors import names_text
from gspo_app.core.graphs.adjustment import UNKNOWN
from gspo_app.core.regression.gaps import dropout
from gspo_app.core.regression.mediation import Part
from gspo_app.core.regression.terms import Levels, has_levels
from gspo_app.core.rows.study import BLOCK, EVENT, PRESUMED
from gspo_app.core.variables.latents.wording import is_unreliable

_SHARE = 0.1  # the share of an estimate by which it may move without raising a doubt
_BLURRED = 2.0  # a standard error that grows by this factor makes the estimate uninformative
_CLEAR_TREND = 2.58  # as a z statistic: one in a hundred by chance
_SMALLEST_LEVEL = 5  # rows, at each level that is compared
_BY_CHANCE = 2.5  # standard errors of the difference between two figures


def _tolerance(estimate: float, error: float) -> float:
    return max(error, _SHARE * abs(estimate))


def has_part_moved(part: Part, other: Part) -> bool:
    """A part has no standard error, so a quarter of its interval stands in for one."""
    low, high = part.interval
    return abs(other.estimate - part.estimate) > _tolerance(part.estimate, (high - low) / 4)


def has_moved(figure: Figure, other: Figure, allow_chance: bool = True) -> bool:
    """Do they differ by more than a standard error, a tenth of the estimate, and chance?

    If both are consistent, the variance of their difference is the difference of their variances
    (Hausman 1978).
    """
    error = figure.contrast.error
    threshold = _tolerance(figure.estimate, error)
    if allow_chance and error:
        ratio = other.contrast.error / error
        threshold = max(threshold, _BY_CHANCE * error * abs(1 - ratio * ratio) ** 0.5)
    return abs(other.estimate - figure.estimate) > threshold


def _hangs_on_peers(figure: Figure, other: Figure) -> bool:
    """Does adjusting for the peers move the estimate, or blur or halve it so that it may be 0?"""
    is_blurred = other.contrast.error > _BLURRED * figure.contrast.error
    is_halved = abs(other.estimate) < abs(figure.estimate) / 2
    if (is_blurred or is_halved) and other.holds_zero and not figure.holds_zero:
        return True
    low, high = figure.interval
    return has_moved(figure, other, allow_chance=low <= other.estimate <= high)


def with_peers(estimator: Estimator, figure: Figure) -> Figure | None:
    """Refit on the same rows, adjusting for the cause's own band and then for all the peers."""
    question = figure.question
    peers = list(question.omissions(PEER))
    same_band = estimator.data.order.in_band_of(estimator.data.node(question.cause), peers)
    refitted = None
    for added in [same_band, peers] if 0 < len(same_band) < len(peers) else [peers]:
        refitted = estimator.estimate(question.also_holding(added)) or refitted
        if refitted and _hangs_on_peers(figure, refitted):
            break
    return refitted


def unordered(data: UserData, question: Question) -> tuple[str, ...]:
    """What it holds fixed although the cause may have changed it."""
    no_cause = data.order.no_cause[data.node(question.cause)]
    return tuple(name for name in question.held if not no_cause[data.node(name)])


def _of_order(data: UserData, answer: Answer, figure: Figure) -> Iterator[Doubt]:
    question = figure.question
    is_drawn = data.is_randomised(question.cause)
    peers = tuple(question.omissions(PEER))
    if (other := answer.with_peers) and _hangs_on_peers(figure, other):
        yield Doubt(PEERS, other.question.held[len(question.held) :], other)
    elif peers and not (answer.with_peers or is_drawn) and data.has_rows:
        yield Doubt(UNCHECKED, peers)
    if is_drawn and question.source == CHOICE and answer.basis == ORDER:
        yield Doubt(UNORDERED, unordered(data, question), answer.reading.figure)
    elif question.filled and not is_drawn:
        yield Doubt(FILLED)
    if figure.fitted.extrapolates:
        yield Doubt(EXTRAPOLATES)


def _of_rows(estimator: Estimator, figure: Figure) -> Iterator[Doubt]:
    """Does the estimate depend on which rows were used?"""
    summary = estimator.data.search.summary
    question = figure.question
    if summary.rows_wild:
        other = estimator.estimate(replace(question, with_outliers=False))
        if other and has_moved(figure, other, allow_chance=False):
            yield Doubt(FAR_ROWS, other=other, rows=figure.fitted.rows - other.fitted.rows)
    if figure.fitted.lost:
        other = estimator.estimate(replace(question, filled=question.held))
        if other and has_moved(figure, other):
            yield Doubt(LOST_ROWS, other=other, rows=figure.fitted.lost)
    if summary.conditions and summary.rows.assigned:
        other = estimator.estimate(
            replace(question, skipped=question.skipped + summary.conditions[1:])
        )
        if other and has_moved(figure, other):
            yield Doubt(REFERENCE, summary.conditions[:1], other)


def _of_blocks(estimator: Estimator, figure: Figure) -> Iterator[Doubt]:
    """Does the estimate depend on a column that only its name suggests is a block?"""
    data = estimator.data
    question = figure.question
    drawn = data.order.variable(data.node(question.instrument or question.cause))
    blocks = data.search.study.applied(BLOCK, [drawn])
    names = tuple(role.column for role in blocks if role.ground == PRESUMED)
    if not set(names) & set(figure.adjustment):
        return
    nodes = (node for node, (name, _) in data.order.window.places.items() if name in names)
    other = estimator.estimate(question.without([*names, *nodes]))
    if other and has_moved(figure, other):
        yield Doubt(NO_BLOCK, names, other)


def _asked_again(search: Search, outcome: str, regressors: tuple[str, ...]) -> tuple[str, ...]:
    """The latent variables whose items share their errors with the outcome's, and those items."""
    variables = search.prepared()
    sharing = {name for both in variables.shared_errors if outcome in both for name in both}
    names = (name for name in regressors if name in sharing)
    return tuple(f"{name} ({names_text(variables.latents[name].items, 3)})" for name in names)


def of_latents(
    search: Search, answer: Answer, names: Iterable[str], is_inseparable: bool
) -> Iterator[Doubt]:
    """Of the latent variables among these predictors. Error in the outcome causes no bias."""
    latents = search.summary.latents
    places = search.window.places
    regressors = tuple(name for name in names if name in places and places[name][0] in latents)
    if not regressors:
        return
    if not search.summary.is_corrected:
        if held := tuple(name for name in regressors if name != answer.cause):
            yield Doubt(UNCORRECTED, held)
    elif repeated := _asked_again(search, answer.outcome, regressors):
        yield Doubt(SHARED_ERRORS, repeated)
    elif is_inseparable:
        yield Doubt(INSEPARABLE, regressors)
    elif weak := tuple(name for name in regressors if is_unreliable(latents[places[name][0]])):
        yield Doubt(UNRELIABLE, weak)


def _smaller_group(estimator: Estimator, figure: Figure) -> int:
    """The rows at the rarer of the two levels that are compared, if there are levels."""
    data = estimator.data
    if not (data.has_rows and has_levels(figure.cause)) or data.arrangement.is_tally:
        return _SMALLEST_LEVEL
    question = figure.question
    causes = estimator.term(question.cause).values[estimator.outcome(question).present]
    levels = Levels.of(figure.cause, causes, np.ones(len(causes)))
    return int(min(levels.sizes[levels.texts.index(text)] for text in question.contrast[:2]))


def _of_figure(estimator: Estimator, answer: Answer, figure: Figure) -> Iterator[Doubt]:
    data = estimator.data
    question = figure.question
    if (rows := _smaller_group(estimator, figure)) < _SMALLEST_LEVEL:
        yield Doubt(FEW_ROWS, rows=rows)
    if figure.fitted.is_weak:
        yield Doubt(WEAK)
    if figure.leading.fitted.is_sparse:
        yield Doubt(SPARSE)
    elif abs(figure.fitted.trend) > _CLEAR_TREND:
        yield Doubt(UNPROPORTIONAL)
    for role in data.search.study.offered(EVENT):
        if role.column == data.order.variable(data.node(question.outcome)):
            yield Doubt(CENSORED, (role.of, role.column))
    if not data.is_randomised(question.cause):  # a random draw needs no adjustment
        predictors = answer.cause, *figure.adjustment
        yield from of_latents(data.search, answer, predictors, figure.fitted.is_inseparable)
    yield from _of_blocks(estimator, figure)
    yield from _of_rows(estimator, figure)


def find_doubts(
    estimator: Estimator, question: Question, answer: Answer, is_confounded: bool
) -> Iterator[Doubt]:
    """`is_confounded` if the findings show a hidden common cause of the two."""
    figure = answer.figure
    reading = answer.reading
    if answer.basis in (None, GRAPH) and answer.status != UNKNOWN:
        if not reading.is_stable:
            yield Doubt(UNSTABLE)
        if not reading.is_warranted:
            yield Doubt(UNWARRANTED)
    if answer.basis in (ORDER, DIAGRAM) and figure:
        yield from _of_order(estimator.data, answer, figure)
        if is_confounded:
            yield Doubt(CONFOUNDED)
    if answer.basis and figure:
        yield from _of_figure(estimator, answer, figure)
    if answer.definitions:
        yield Doubt(DEFINED)
    if estimator.data.has_rows:
        if uneven := dropout(estimator.term(question.cause), estimator.outcome(question)):
            yield Doubt(DROPOUT, dropout=uneven)
