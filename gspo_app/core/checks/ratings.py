"""Checks of the answers to items that share a response scale."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from gspo_app.core.checks.look import Look, some_rows
from gspo_app.core.data.column import ORDINAL, Column, format_number
from gspo_app.core.data.edits import straight_lines
from gspo_app.core.errors import MISSING, STRAIGHT_LINES, Notice, Remedy, count, listing
from gspo_app.core.variables.latents.clues import Scale, response_scales, stem_of
from gspo_app.core.variables.latents.factors import pairwise_correlation, standard_scores

_FEWEST_ITEMS = 4
_CODED = 0.025  # the least share of the answers from which a code can make a false link
_MOST_STEPS = 8  # with the code; a longer scale has codes such as 99
_LINKED = 0.15  # the correlation from which another item helps to foretell an answer
_CLEAR = 4.0  # as a z statistic
_LONG_GRID = 8  # items, to which few people truly have one answer
_STRAIGHT = 0.02  # the least share of the rows that is worth a notice


def _grids(look: Look) -> dict[Scale, list[Column]]:
    """The items of each response scale that has more than two answers."""
    columns = look.columns(ORDINAL)
    grids: dict[Scale, list[Column]] = defaultdict(list)
    for column, scale in zip(columns, response_scales(columns), strict=True):
        if scale is not None:
            grids[scale].append(column)
    return grids


def _is_off_the_scale(answers: np.ndarray, top: float) -> bool:
    """Do those who give the top answer to one item look average on the others?

    If it were a step of the scale, they would lie beyond those who give the next answer down.
    """
    others = np.where(answers == top, np.nan, answers)
    varies = np.fmax.reduce(others, axis=1) > np.fmin.reduce(others, axis=1)
    if varies.sum() < _FEWEST_ITEMS or (answers == top).mean() < _CODED:
        return False
    answers = answers[varies]
    weights = np.ones(answers.shape[1])
    scores = standard_scores(others[varies], weights)
    links = pairwise_correlation(scores, weights)[0] - np.eye(len(scores))
    links[np.abs(links) < _LINKED] = 0
    known = np.abs(links) @ ~np.isnan(scores)
    foretold = links @ np.nan_to_num(scores) / np.where(known > 0, known, np.nan)
    at_top, below, lower = (foretold[(answers == top - k) & (known > 0)] for k in range(3))
    if min(len(at_top), len(below), len(lower)) < 20 or not below.mean() > lower.mean():
        return False
    error = math.sqrt(at_top.var() / len(at_top) + below.var() / len(below))
    is_clear = below.mean() - at_top.mean() > _CLEAR * error
    is_average = abs(at_top.mean()) < below.mean() / 2 and at_top.mean() < lower.mean()
    return bool(is_clear and is_average)


def _coded_items(items: list[Column], code: float, sign: int) -> list[Column]:
    """All of a response scale, or else the items of some stems."""
    families: dict[str, list[Column]] = defaultdict(list)
    for item in items:
        families[stem_of(item)].append(item)
    if _is_off_the_scale(sign * some_rows(items), sign * code):
        return items
    parts = families.values() if len(families) > 1 else ()
    coded = (part for part in parts if _is_off_the_scale(sign * some_rows(part), sign * code))
    return [item for part in coded for item in part]


def codes_beside_scales(look: Look) -> Iterator[Notice]:
    """A 6 after the steps 1 to 5, or a 0 before them, may stand for "not applicable"."""
    for (low, high), grid in _grids(look).items():
        numbers = [item for item in grid if not item.labels and high - low < _MOST_STEPS]
        for code, sign in ((high, 1), (low, -1)) if numbers else ():
            items = [c for c in _coded_items(numbers, code, sign) if (c.values == code).any()]
            if not items:
                continue
            names = tuple(item.name for item in items)
            value = format_number(code)
            text = (
                f"In {listing(names, 6)}, {value} seems to be no step of the scale: those who "
                'give it answer the other items like anybody else. If it stands for "not '
                'applicable", it can make false links.'
            )
            advice = "Then treat it as missing."
            remedy = Remedy(MISSING, tuple((name, value) for name in names))
            yield Notice(text, names, True, "May hold a code for missing.", (remedy,), advice)


def _are_too_many(answers: np.ndarray, scale: Scale) -> bool:
    """Are straight lines far commoner than rows that differ from them in one item?

    Many people do have no symptoms at all, so one end of the scale shows nothing by itself.
    """
    is_straight = straight_lines(answers)
    answered = (~np.isnan(answers)).sum(axis=0)
    frequent = []
    for level in np.arange(scale[0], scale[1] + 1):
        differing = answered - (answers == level).sum(axis=0)
        straight = (is_straight & (differing == 0)).sum()
        if straight > 3 + 2 * ((differing == 1) & (answered > 2)).sum():
            frequent.append(level)
    is_telling = len(frequent) > 1 or bool(set(frequent) - set(scale))
    return is_telling and bool(is_straight.mean() >= _STRAIGHT)


def straight_lining(look: Look) -> Iterator[Notice]:
    for scale, items in _grids(look).items():
        if len(items) < _LONG_GRID or not _are_too_many(some_rows(items), scale):
            continue
        rows = int(straight_lines(np.array([item.values for item in items])).sum())
        names = tuple(item.name for item in items)
        text = (
            f"{count(rows, 'row')} give the same answer to all of {listing(names, 3)} "
            "(straight-lining), far more than chance would. That makes false links between scales."
        )
        yield Notice(text, warning=True, remedies=(Remedy(STRAIGHT_LINES, (names,)),))
