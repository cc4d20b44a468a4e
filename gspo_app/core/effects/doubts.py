"""The doubts about an answer. Many come from estimating the effect again in another way."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.effects.answer import (
    CENSORED,
    CHOICE,
    CONFOUNDED,
    DEFINED,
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
    Figure,
)
from gspo_app.core.effects.user_data import Pair, Plan
from gspo_app.core.errors import names_text
from gspo_app.core.graphs.adjustment import UNKNOWN
from gspo_app.core.regression.gaps import dropout
from gspo_app.core.rows.study import BLOCK, EVENT, PRESUMED
from gspo_app.core.variables.latents.wording import is_unreliable

_SHARE = 0.1  # the share of an estimate by which it may move without raising a doubt
_BLURRED = 2.0  # a standard error that grows by this factor makes the estimate uninformative
_CLEAR_TREND = 2.58  # as a z statistic: one in a hundred by chance
_SMALLEST_LEVEL = 5  # rows, at each level that is compared
_BY_CHANCE = 2.5  # standard errors of the difference between two figures


def has_moved(figure: Figure, other: Figure, allow_chance: bool = True) -> bool:
    """Do they differ by more than a standard error, a tenth of the estimate, and chance?

    If both are consistent, the variance of their difference is the difference of their variances
    (Hausman 1978).
    """
    error = figure.contrast.error
    threshold = max(error, _SHARE * abs(figure.estimate))
    if allow_chance and error:
        ratio = other.contrast.error / error
        threshold = max(threshold, _BY_CHANCE * error * abs(1 - ratio * ratio) ** 0.5)
    return abs(other.estimate - figure.estimate) > threshold


def hangs_on_peers(figure: Figure, other: Figure) -> bool:
    """Does adjusting for the peers move the estimate, or blur or halve it so that it may be 0?"""
    is_blurred = other.contrast.error > _BLURRED * figure.contrast.error
    is_halved = abs(other.estimate) < abs(figure.estimate) / 2
    if (is_blurred or is_halved) and other.holds_zero and not figure.holds_zero:
        return True
    low, high = figure.interval
    return has_moved(figure, other, allow_chance=low <= other.estimate <= high)


def _of_order(pair: Pair, answer: Answer, figure: Figure, is_confounded: bool) -> Iterator[Doubt]:
    if (other := answer.held.with_peers) and hangs_on_peers(figure, other):
        added = tuple(name for name in other.adjustment if name not in figure.adjustment)
        yield Doubt(PEERS, added, other)
    elif answer.held.peers and not answer.held.with_peers and pair.cases:
        yield Doubt(UNCHECKED, answer.held.peers)
    if pair.is_drawn and answer.held.source == CHOICE:
        yield Doubt(UNORDERED, unordered(pair, figure), answer.reading.figure)
    elif pair.plan_of(figure).layout.fills:
        yield Doubt(FILLED)
    if figure.fitted.extrapolates:
        yield Doubt(EXTRAPOLATES)
    if is_confounded:
        yield Doubt(CONFOUNDED)


def unordered(pair: Pair, figure: Figure) -> tuple[str, ...]:
    """What a figure holds fixed although the cause may have changed it."""
    given = pair.plan_of(figure).given
    return pair.names(v for v in given if not pair.order.no_cause[pair.x, v])


def _of_rows(pair: Pair, figure: Figure) -> Iterator[Doubt]:
    """Does the estimate depend on which rows were used?"""
    search = pair.data.search
    given, layout, z = pair.plan_of(figure)
    if search.summary.rows_wild:
        other = pair.fit_within(figure, pair.data.near)
        if other and has_moved(figure, other, allow_chance=False):
            yield Doubt(FAR_ROWS, other=other, rows=figure.fitted.rows - other.fitted.rows)
    if figure.fitted.lost:
        other = pair.fit(Plan(given, layout._replace(fills=True), z))
        if other and has_moved(figure, other):
            yield Doubt(LOST_ROWS, other=other, rows=figure.fitted.lost)
    rows = pair.cases.arrangement if pair.cases else None
    if rows and rows.conditions and search.summary.rows.assigned:
        other = pair.fit_within(figure, rows.subjects == 0)
        if other and has_moved(figure, other):
            yield Doubt(REFERENCE, rows.conditions[:1], other)


def _of_blocks(pair: Pair, figure: Figure) -> Iterator[Doubt]:
    """Does the estimate depend on a column that only its name suggests is a block?"""
    given, layout, z = pair.plan_of(figure)
    drawn = pair.order.variable(pair.x if z is None else z)
    blocks = pair.data.search.study.applied(BLOCK, [drawn])
    names = tuple(role.column for role in blocks if role.ground == PRESUMED)
    if not set(names) & set(figure.adjustment):
        return
    rest = tuple(v for v in given if pair.order.variable(v) not in names)
    other = pair.fit(Plan(rest, layout.without(names), z))
    if other and has_moved(figure, other):
        yield Doubt(NO_BLOCK, names, other)


def _asked_again(pair: Pair, outcome: str, regressors: tuple[str, ...]) -> tuple[str, ...]:
    """The latent variables whose items share their errors with the outcome's, and those items."""
    variables = pair.data.search.prepared()
    sharing = {name for both in variables.shared_errors if outcome in both for name in both}
    names = (name for name in regressors if name in sharing)
    return tuple(f"{name} ({names_text(variables.latents[name].items, 3)})" for name in names)


def _of_latents(pair: Pair, answer: Answer, figure: Figure) -> Iterator[Doubt]:
    """Error in the outcome causes no bias, and a randomised cause needs no adjustment."""
    if pair.is_drawn:
        return
    latents = pair.data.search.summary.latents
    regressors = tuple(name for name in answer.latents if name != answer.outcome)
    if not answer.is_corrected:
        if held := tuple(name for name in regressors if name != answer.cause):
            yield Doubt(UNCORRECTED, held)
    elif repeated := _asked_again(pair, answer.outcome, regressors):
        yield Doubt(SHARED_ERRORS, repeated)
    elif figure.fitted.is_inseparable:
        yield Doubt(INSEPARABLE, regressors)
    elif weak := tuple(name for name in regressors if is_unreliable(latents[name])):
        yield Doubt(UNRELIABLE, weak)


def _smaller_group(pair: Pair, figure: Figure) -> int:
    """The rows at the rarer of the two levels that are compared, if there are levels."""
    fitted = figure.fitted
    rows = pair.cases.arrangement if pair.cases else None
    if pair.cases is None or not fitted.base or fitted.is_share or (rows and rows.is_tally):
        return _SMALLEST_LEVEL
    cause, outcome = pair.cases.of_nodes([pair.x, pair.y])
    levels, counts = np.unique(cause[~np.isnan(cause + outcome)], return_counts=True)
    sizes = dict(zip(map(pair.cases.nodes[pair.x].level_text, levels), counts, strict=True))
    return int(min(sizes[fitted.base], sizes[figure.contrast.level]))


def find_doubts(pair: Pair, answer: Answer, is_confounded: bool) -> Iterator[Doubt]:
    """`is_confounded` if the findings show a hidden common cause of the two."""
    figure = answer.figure
    reading = answer.reading
    if answer.basis in (None, GRAPH) and answer.status != UNKNOWN:
        if not reading.is_stable:
            yield Doubt(UNSTABLE)
        if not reading.is_warranted:
            yield Doubt(UNWARRANTED)
    if answer.basis and figure:
        if answer.basis == ORDER:
            yield from _of_order(pair, answer, figure, is_confounded)
        if (rows := _smaller_group(pair, figure)) < _SMALLEST_LEVEL:
            yield Doubt(FEW_ROWS, rows=rows)
        if figure.fitted.is_weak:
            yield Doubt(WEAK)
        if figure.leading.fitted.is_sparse:
            yield Doubt(SPARSE)
        elif abs(figure.fitted.trend) > _CLEAR_TREND:
            yield Doubt(UNPROPORTIONAL)
        for role in pair.data.search.study.offered(EVENT):
            if role.column == pair.order.variable(pair.y):
                yield Doubt(CENSORED, (role.of, role.column))
        yield from _of_latents(pair, answer, figure)
        yield from _of_blocks(pair, figure)
        yield from _of_rows(pair, figure)
    if answer.definitions:
        yield Doubt(DEFINED)
    if pair.cases and (uneven := dropout(pair.cases, pair.x, pair.y)):
        yield Doubt(DROPOUT, dropout=uneven)
