"""Is one column a function of one other: a change of scale, a threshold, bands or a recode?

Not every function is a definition. A school's size follows from its name, and a year's prices from
the year. So a function counts only if it is smooth, keeps the order, or merges a few levels.
"""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.groups import codes_of, determines, is_named_block
from gspo_app.core.data.subjects import is_time_like
from gspo_app.core.data.table import format_number
from gspo_app.core.definitions.measured import (
    EXACT,
    FEW_LEVELS,
    LOOSE,
    Fit,
    Measured,
    fit_formula,
    informative_rows,
    slips_allowed,
)
from gspo_app.core.definitions.record import COARSE, COPY, MONOTONE, Definition

_FEWEST_VALUES = 5  # through which a curve is worth fitting
_FEWEST_ROWS = 10  # off the commonest level
_MOST_MERGED = 5  # levels; more may be sites or schools, which have traits of their own
_CHECKED = 0.9  # the least share of its rows in which a column of levels must be seen to follow
_UNLIKELY = 12  # minus the logarithm of the chance that the levels fall into bands by accident
_FAR = 0.05  # of the rows: how far from its band a slip usually lies. Noise lies at the border

Curve = Callable[[np.ndarray], np.ndarray]
_CURVES: tuple[tuple[str, Curve], ...] = (
    ("the log of {}", np.log),
    ("the square of {}", np.square),
    ("the log of {} + 1", np.log1p),
    ("the inverse of {}", np.reciprocal),
    ("the square root of {}", np.sqrt),
    ("the cube of {}", lambda x: x**3),
)


class Relation(NamedTuple):
    definition: Definition
    proof: int = EXACT
    is_named: bool = True  # its formula has a name


def _linear_text(fit: Fit, y: Measured, x: Measured) -> str:
    if fit.weights[0] < 0:
        return f"a constant minus {x.name}" if fit.is_unscaled else f"{x.name} on a reversed scale"
    if not fit.is_unscaled:
        return f"{x.name} on another scale"
    if abs(fit.constant) > y.step + 1e-4 * np.ptp(y.levels):
        return f"{x.name} plus a constant"
    return f"{x.name}, rounded" if y.step > x.step else f"a copy of {x.name}"


def _fit_curves(y: Measured, x: Measured, *curves: Curve) -> Fit | None:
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
    found = None
    if fit := _fit_curves(y, x, np.positive):
        found = Relation(Definition(y.name, (x.name,), COPY, _linear_text(fit, y, x)), fit.proof)
    if min(len(y.levels), len(x.levels)) < _FEWEST_VALUES:
        return found
    for text, curve in _CURVES:
        if found and found.proof != LOOSE:
            break
        if (fit := _fit_curves(y, x, curve)) and (not found or fit.proof != LOOSE):
            is_plain = fit.weights[0] > 0 and (fit.is_unscaled or "log" in text)
            text = text.format(x.name) + ("" if is_plain else ", rescaled")
            found = Relation(Definition(y.name, (x.name,), MONOTONE, text), fit.proof)
    return found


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
    if not is_long or not x.is_dense or is_time_like(x.column) or y.coverage([x]) < _CHECKED:
        return None
    has_one_turn = _turns_once(target, source, 0) or _turns_once(-target, source, 0)
    if not has_one_turn or not determines(source, target):
        return None
    return Relation(Definition(y.name, (x.name,), COARSE, f"a curve of {x.name}"), is_named=False)


def _longest_rise(steps: np.ndarray) -> np.ndarray:
    """The most positions along which the steps never fall."""
    if (np.diff(steps) >= 0).all():
        return np.arange(len(steps))
    tails: list[float] = []
    lengths = []
    for step in steps.tolist():
        length = bisect.bisect_right(tails, step)
        tails[length : length + 1] = [step]
        lengths.append(length)
    kept: list[int] = []
    for position in reversed(range(len(steps))):
        if lengths[position] == len(tails) - 1 - len(kept):
            kept.append(position)
    return np.array(kept[::-1])


def _rising_rows(steps: np.ndarray, source: np.ndarray, slips: int) -> np.ndarray | None:
    """In the order of the source, all rows but a few slips, if the steps rise along them."""
    order = np.lexsort((steps, source))
    steps = steps[order]
    if np.count_nonzero(np.diff(steps) < 0) > slips:
        return None
    kept = _longest_rise(steps)
    wrong = np.setdiff1d(np.arange(len(order)), kept)
    if len(wrong) > slips:
        return None
    if len(wrong):
        ends = (np.searchsorted(steps[kept], steps[wrong], side) for side in ("left", "right"))
        distances = [np.abs(kept[end.clip(max=len(kept) - 1)] - wrong) for end in ends]
        if np.median(np.minimum(*distances)) < _FAR * len(order):
            return None
    return np.asarray(order[kept])


def _band_orders(target: np.ndarray, source: np.ndarray) -> Iterator[np.ndarray]:
    """Each level as its place along the source. One of two levels may lie on both sides."""
    codes = codes_of(target)
    middles = np.array([np.median(source[codes == code]) for code in range(codes.max() + 1)])
    yield np.argsort(np.argsort(middles))[codes]
    if len(middles) == 2:
        for inner, middle in enumerate(middles):
            yield np.where(codes == inner, 1, 2 * (source > middle))


def _is_no_accident(steps: np.ndarray, source: np.ndarray) -> bool:
    """The few values of a school or a state can fall into bands by chance."""
    from scipy.special import gammaln

    sizes = np.bincount(steps[np.unique(source, return_index=True)[1]])
    if 3 * sizes.sum() > informative_rows(source):  # each value is a case of its own
        return True
    return bool(gammaln(sizes.sum() + 1) - gammaln(sizes + 1).sum() > _UNLIKELY)


def _cuts_through(steps: np.ndarray, source: np.ndarray) -> bool:
    """A threshold cuts where values are dense. A large effect leaves a gap between its groups."""
    along, first = np.unique(source, return_index=True)
    spacings, bands = np.diff(along), steps[first]
    for cut in np.flatnonzero(np.diff(bands)):
        sides = [along[bands == bands[k]] for k in (cut, cut + 1)]
        if min(map(len, sides)) < FEW_LEVELS:
            continue
        usual = max(np.subtract(*np.quantile(own, [0.75, 0.25])) / len(own) * 2 for own in sides)
        if spacings[cut - 3 : cut + 4].mean() > 3 * usual:
            return False
    return True


def _range_text(x: Measured, inside: np.ndarray) -> str:
    """`inside` has the values of x in a band."""
    low, high = (
        x.column.level_text(end) if x.column.labels else format_number(float(f"{end:.6g}"))
        for end in (inside.min(), inside.max())
    )
    if low == high:
        return low
    if inside.min() == x.levels[0]:
        return f"at most {high}"
    if inside.max() < x.levels[-1]:
        return f"from {low} to {high}"
    return "above 0" if x.levels[0] == 0 and inside.min() == x.levels[1] else f"at least {low}"


def _by_bands(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    """Two columns of few levels can agree in nearly all rows by a strong link, so none may slip."""
    may_slip = len(x.levels) > FEW_LEVELS or y.is_named_after(x)
    slips = slips_allowed(target) if may_slip else 0
    for steps in _band_orders(target, source):
        if (rows := _rising_rows(steps, source, slips)) is None:
            continue
        if (np.bincount(steps[rows], minlength=steps.max() + 1) < 0.8 * np.bincount(steps)).any():
            continue  # a rare level is no slip
        steps, along, levels = steps[rows], source[rows], target[rows]
        on_border = np.isin(along, along[1:][(np.diff(along) == 0) & (np.diff(steps) > 0)])
        if on_border.sum() > (informative_rows(levels) / 4 if len(x.levels) > 20 else 0):
            continue  # only a source that was rounded afterwards may have a value in two bands
        if determines(levels, along):
            return Relation(Definition(y.name, (x.name,), COPY, f"a recoding of {x.name}"))
        if not (x.is_dense or _is_no_accident(steps, along)) or not _cuts_through(steps, along):
            continue
        text = f"{x.name} in {len(y.levels)} bands"
        if len(y.levels) == 2:
            inside = steps == 1 if steps.max() == 2 else levels == levels.max()
            text = f"whether {x.name} is {_range_text(x, along[inside])}"
        return Relation(Definition(y.name, (x.name,), COARSE, text))
    return None


def _by_recode(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    rows, columns = codes_of(source), codes_of(target)
    counts = np.zeros((rows.max() + 1, columns.max() + 1))
    np.add.at(counts, (rows, columns), 1)
    slips = slips_allowed(target) if y.is_named_after(x) else 0
    if len(target) - counts.max(axis=1).sum() > slips:
        return None
    given = counts.argmax(axis=1)
    sizes = np.bincount(given)
    if sizes.max() == 1:
        if len(sizes) > _MOST_MERGED and not (y.is_category or y.is_dense):
            return None
        return Relation(Definition(y.name, (x.name,), COPY, f"a recoding of {x.name}"))
    if len(sizes) == 2 and sizes.min() == 1:
        level = x.column.level_text(np.unique(source)[given == sizes.argmin()][0])
        return Relation(Definition(y.name, (x.name,), COARSE, f"whether {x.name} is {level}"))
    if len(given) <= _MOST_MERGED or y.is_named_after(x):
        return Relation(Definition(y.name, (x.name,), COARSE, f"{x.name} with levels merged"))
    return None


def _is_smooth(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> bool:
    """Do most points lie on the line between their neighbours? The source is sorted."""
    along, first = np.unique(source, return_index=True)
    heights = target[first]
    if len(along) < 2 * FEW_LEVELS:
        return False
    slopes = (heights[2:] - heights[:-2]) / (along[2:] - along[:-2])
    misses = np.abs(heights[:-2] + slopes * np.diff(along)[:-1] - heights[1:-1])
    allowed = y.step + 0.03 * np.abs(heights[2:] - heights[:-2])
    return bool((misses <= allowed).mean() > 0.8)


def _by_order(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    """Any other monotone function, such as a rank, a cap or a table of norms."""
    if is_time_like(x.column) or is_time_like(y.column):  # all that grows is monotone in time
        return None
    for sign in (1, -1):
        if (rows := _rising_rows(sign * target, source, slips_allowed(target))) is None:
            continue
        heights, along = target[rows], source[rows]
        is_table = x.is_dense and len(along) > 3 * len(x.levels)
        ranks = (np.searchsorted(along, along) + np.searchsorted(along, along, "right")) / 2
        is_rank = np.ptp(np.diff(heights[np.unique(ranks, return_index=True)[1]])) < 1e-9
        is_sorted = len(np.unique(np.sign(np.diff(rows)))) == 1  # as two running totals are
        if not determines(along, heights) or not (
            is_table or is_rank or (_is_smooth(y, x, heights, along) and not is_sorted)
        ):
            return None
        form = MONOTONE if len(y.levels) > 0.9 * len(x.levels) else COARSE
        text = f"a {'rising' if sign > 0 else 'falling'} function of {x.name}"
        return Relation(Definition(y.name, (x.name,), form, text), is_named=False)
    return None


def _by_levels(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    found = None if x.is_category else _by_bands(y, x, target, source)
    if not found and (x.is_category or (len(x.levels) <= _MOST_MERGED and x.is_dense)):
        found = _by_recode(y, x, target, source)
    if found is None or found.definition.form == COPY or y.is_named_after(x):
        return found
    # A treatment may be given by a rule or by site, and an event may end all short follow-up.
    is_design = is_named_block(x.column) or is_named_block(y.column)
    return None if y.is_called_a_fact or is_design else found


def relate(y: Measured, x: Measured) -> Relation | None:
    """How y is defined by x, if it is."""
    shared = y.present & x.present
    target, source = y.values[shared], x.values[shared]
    are_numbers = not (y.is_category or x.is_category)
    if are_numbers and len(target) and min(len(y.levels), len(x.levels)) > 2:
        slips = slips_allowed(target)
        found = None
        if _is_monotone(target, source, slips):
            found = _by_curve(y, x)
        elif len(y.levels) >= _FEWEST_VALUES and any(
            _turns_once(own, source, slips) for own in (target, -target)
        ):
            found = _by_square(y, x) or _by_table(y, x, target, source)
        if found:
            return found
    if y.coverage([x]) < _CHECKED or informative_rows(target) < min(_FEWEST_ROWS, len(target) / 4):
        return None
    if len(target) < 3 * len(y.levels) or (are_numbers and len(y.levels) > FEW_LEVELS):
        return _by_order(y, x, target, source) if are_numbers else None
    return _by_levels(y, x, target, source)
