"""Is one column a function of one other?

A curve counts if it has a formula, or is smooth, or is a table over many counts or scores. That two
series both rise is not enough.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gspo_app.core.data.groups import determines
from gspo_app.core.data.subjects import is_time_like
from gspo_app.core.variables.definitions.levels import Relation, by_levels, rising_rows
from gspo_app.core.variables.definitions.measured import (
    FEW_LEVELS,
    LOOSE,
    Measured,
    WeightedSum,
    fit_formula,
    informative_rows,
    slips_allowed,
)
from gspo_app.core.variables.definitions.record import COARSE, COPY, MONOTONE, Definition

_FEWEST_VALUES = 5  # through which a curve is worth fitting
_FEWEST_INFORMATIVE = 10  # off the commonest level
_CHECKED = 0.9  # the least share of its rows in which a column of levels must be seen to follow

Curve = Callable[[np.ndarray], np.ndarray]
_CURVES: tuple[tuple[str, Curve], ...] = (
    ("the log of {}", np.log),
    ("the square of {}", np.square),
    ("the log of {} + 1", np.log1p),
    ("the inverse of {}", np.reciprocal),
    ("the square root of {}", np.sqrt),
    ("the cube of {}", lambda x: x**3),
)


def _linear_text(fit: WeightedSum, y: Measured, x: Measured) -> str:
    if fit.weights[0] < 0:
        return f"a constant minus {x.name}" if fit.is_unscaled else f"{x.name} on a reversed scale"
    if not fit.is_unscaled:
        return f"{x.name} on another scale"
    if fit.shifts(y):
        return f"{x.name} plus a constant"
    return f"{x.name}, rounded" if y.step > x.step else f"a copy of {x.name}"


def _fit_curves(y: Measured, x: Measured, *curves: Curve) -> WeightedSum | None:
    half = x.rounding / 2
    terms = np.array([curve(x.values) for curve in curves])
    moves = [np.abs(curve(x.values + half) - curve(x.values - half)) for curve in curves]
    widths = np.nan_to_num([np.full(len(y.values), y.step), *moves], posinf=0.0)
    return fit_formula(y.values, terms, widths)


def _falls(target: np.ndarray, source: np.ndarray) -> int:
    """How often the target falls as the source rises."""
    return int(np.count_nonzero(np.diff(target[np.lexsort((target, source))]) < 0))


def _is_monotone(target: np.ndarray, source: np.ndarray, slips: int) -> bool:
    return _falls(target, source) <= slips or _falls(-target, source) <= slips


def _by_curve(y: Measured, x: Measured) -> Relation | None:
    """Within a narrow range any curve is nearly straight, so a better proven one is preferred."""
    relation = None
    if fit := _fit_curves(y, x, np.positive):
        relation = Relation(Definition(y.name, (x.name,), COPY, _linear_text(fit, y, x)), fit.proof)
    if min(len(y.levels), len(x.levels)) < _FEWEST_VALUES:
        return relation
    for text, curve in _CURVES:
        if relation and relation.proof != LOOSE:
            break
        if (fit := _fit_curves(y, x, curve)) and (not relation or fit.proof != LOOSE):
            is_plain = fit.weights[0] > 0 and (fit.is_unscaled or curve in (np.log, np.log1p))
            text = text.format(x.name) + ("" if is_plain else ", rescaled")
            definition = Definition(y.name, (x.name,), MONOTONE, text)
            relation = Relation(definition, fit.proof, is_root=curve is np.sqrt)
    return relation


def _turns_once(target: np.ndarray, source: np.ndarray, slips: int) -> bool:
    """Does it fall, and then rise?"""
    turn = np.median(source[np.argsort(target)[slips : slips + 3]])
    left, right = source < turn, source > turn
    return _falls(-target[left], source[left]) + _falls(target[right], source[right]) <= 3 * slips


def _by_square(y: Measured, x: Measured) -> Relation | None:
    """A square turns where its source passes zero, or the centre that was taken off."""
    if fit := _fit_curves(y, x, np.square):
        text = f"the square of {x.name}"
    elif fit := _fit_curves(y, x, np.positive, np.square):
        text = f"the square of {x.name} about a centre"
    else:
        return None
    return Relation(Definition(y.name, (x.name,), COARSE, text), fit.proof)


def _by_table(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    """Any other curve with one turn, through many counts or scores."""
    is_long = min(len(x.levels), len(y.levels)) > FEW_LEVELS and len(target) > 3 * len(x.levels)
    if not is_long or not x.is_dense or is_time_like(x.column):
        return None
    has_one_turn = _turns_once(target, source, 0) or _turns_once(-target, source, 0)
    if not has_one_turn or not determines(source, target):
        return None
    return Relation(Definition(y.name, (x.name,), COARSE, f"a curve of {x.name}"), is_named=False)


def _is_smooth(y: Measured, target: np.ndarray, source: np.ndarray) -> bool:
    """Do most points lie on the line between their neighbours? The source is sorted."""
    along, first = np.unique(source, return_index=True)
    heights = target[first]
    if len(along) < 2 * FEW_LEVELS:
        return False
    slopes = (heights[2:] - heights[:-2]) / (along[2:] - along[:-2])
    residuals = np.abs(heights[:-2] + slopes * np.diff(along)[:-1] - heights[1:-1])
    allowed = y.step + 0.03 * np.abs(heights[2:] - heights[:-2])
    return bool((residuals <= allowed).mean() > 0.8)


def _by_order(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    """Any other monotone function, such as a rank, a cap or a table of norms."""
    if is_time_like(x.column) or is_time_like(y.column):  # all that grows is monotone in time
        return None
    for sign in (1, -1):
        if (rows := rising_rows(sign * target, source, slips_allowed(target))) is None:
            continue
        heights = target[rows]
        along = source[rows]
        is_table = x.is_dense and len(along) > 3 * len(x.levels)
        is_rank = np.ptp(np.diff(heights[np.unique(along, return_index=True)[1]])) < 1e-9
        is_sorted = len(np.unique(np.sign(np.diff(rows)))) == 1  # as two running totals are
        if not determines(along, heights) or not (
            is_table or is_rank or (_is_smooth(y, heights, along) and not is_sorted)
        ):
            return None
        form = MONOTONE if len(y.levels) > 0.9 * len(x.levels) else COARSE
        text = f"a {'rising' if sign > 0 else 'falling'} function of {x.name}"
        return Relation(Definition(y.name, (x.name,), form, text), is_named=False)
    return None


def relate(y: Measured, x: Measured) -> Relation | None:
    """How y is defined by x, if it is."""
    shared = y.present & x.present
    target = y.values[shared]
    source = x.values[shared]
    if y.is_wave_of(x) and not determines(source, target):  # the few who changed are no slips
        return None
    are_numbers = not (y.is_category or x.is_category)
    if are_numbers and len(target) and min(len(y.levels), len(x.levels)) > 2:
        slips = slips_allowed(target)
        relation = None
        if _is_monotone(target, source, slips):
            relation = _by_curve(y, x)
        elif len(y.levels) >= _FEWEST_VALUES and any(
            _turns_once(signed, source, slips) for signed in (target, -target)
        ):
            relation = _by_square(y, x)
        if relation:
            return relation
    if y.coverage([x]) < _CHECKED or informative_rows(target) < min(
        _FEWEST_INFORMATIVE, len(target) / 4
    ):
        return None
    if len(target) < 3 * len(y.levels) or (are_numbers and len(y.levels) > FEW_LEVELS):
        if not are_numbers:
            return None
        return _by_order(y, x, target, source) or _by_table(y, x, target, source)
    return by_levels(y, x, target, source)
