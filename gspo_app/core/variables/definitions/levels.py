"""Are a column's levels a threshold, bands or a recode of another column?

Not every function is a definition: whether a school is private follows from its name. So levels
count only if they keep the order of their source, or merge a few of its own.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.column import format_number
from gspo_app.core.data.groups import codes_of, determines, is_named_block
from gspo_app.core.variables.definitions.measured import (
    EXACT,
    FEW_LEVELS,
    Measured,
    informative_rows,
    slips_allowed,
)
from gspo_app.core.variables.definitions.record import COARSE, COPY, Definition

_MOST_MERGED = 5  # levels; more may be sites or schools, which have traits of their own
_UNLIKELY = 12  # minus the logarithm of the chance that the levels fall into bands by accident
_FAR = 0.05  # of the rows: how far from its band a slip usually lies. Noise lies at the border


class Relation(NamedTuple):
    definition: Definition
    proof: int = EXACT
    is_named: bool = True  # its formula has a name
    is_root: bool = False  # a square is more often computed than its root is
    is_dummy: bool = False  # it marks one level of its source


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


def rising_rows(steps: np.ndarray, source: np.ndarray, slips: int) -> np.ndarray | None:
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
    medians = np.array([np.median(source[codes == code]) for code in range(codes.max() + 1)])
    yield np.argsort(np.argsort(medians))[codes]
    if len(medians) == 2:
        for inner, median in enumerate(medians):
            yield np.where(codes == inner, 1, 2 * (source > median))


def _is_unlikely(steps: np.ndarray) -> bool:
    """Is it unlikely that a random order would sort these rows into their bands?"""
    from scipy.special import gammaln

    return bool(gammaln(len(steps) + 1) - gammaln(np.bincount(steps) + 1).sum() > _UNLIKELY)


def _is_no_accident(x: Measured, steps: np.ndarray, source: np.ndarray) -> bool:
    """A few rows can fall into bands by chance, and so can the few values of schools or states."""
    first = np.unique(source, return_index=True)[1]
    are_cases = x.is_dense or 3 * len(first) > informative_rows(source)
    return _is_unlikely(steps if are_cases else steps[first])


def _cuts_through(steps: np.ndarray, source: np.ndarray) -> bool:
    """A threshold cuts where values are dense. A large effect leaves a gap between its groups."""
    distinct, first = np.unique(source, return_index=True)
    spacings = np.diff(distinct)
    bands = steps[first]
    for cut in np.flatnonzero(np.diff(bands)):
        sides = [distinct[bands == bands[k]] for k in (cut, cut + 1)]
        if min(map(len, sides)) < FEW_LEVELS:
            continue
        usual_spacing = max(
            np.subtract(*np.quantile(side, [0.75, 0.25])) / len(side) * 2 for side in sides
        )
        if spacings[cut - 3 : cut + 4].mean() > 3 * usual_spacing:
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
    if x.levels[0] == 0 and inside.min() == x.levels[1]:
        return "above 0"
    return f"at least {low}"


def _by_bands(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    """Two columns of few levels can agree in nearly all rows by a strong link, so none may slip."""
    may_slip = len(x.levels) > FEW_LEVELS or y.is_named_after(x)
    slips = slips_allowed(target) if may_slip else 0
    for steps in _band_orders(target, source):
        if (rows := rising_rows(steps, source, slips)) is None:
            continue
        if (np.bincount(steps[rows], minlength=steps.max() + 1) < 0.8 * np.bincount(steps)).any():
            continue  # a rare level is no slip
        steps = steps[rows]
        along = source[rows]
        levels = target[rows]
        on_border = np.isin(along, along[1:][(np.diff(along) == 0) & (np.diff(steps) > 0)])
        if on_border.sum() > (informative_rows(levels) / 4 if len(x.levels) > 20 else 0):
            continue  # only a source that was rounded afterwards may have a value in two bands
        if determines(levels, along):
            return Relation(Definition(y.name, (x.name,), COPY, f"a recoding of {x.name}"))
        if not _is_no_accident(x, steps, along) or not _cuts_through(steps, along):
            continue
        text = f"{x.name} in {len(y.levels)} bands"
        if len(y.levels) == 2:
            inside = steps == 1 if steps.max() == 2 else levels == levels.max()
            verb = "is" if levels[inside][0] == levels.max() else "is not"
            text = f"whether {x.name} {verb} {_range_text(x, along[inside])}"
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
        verb = "is" if sizes.argmin() == 1 else "is not"
        text = f"whether {x.name} {verb} {level}"
        return Relation(Definition(y.name, (x.name,), COARSE, text), is_dummy=True)
    if len(given) <= _MOST_MERGED or y.is_named_after(x):
        return Relation(Definition(y.name, (x.name,), COARSE, f"{x.name} with levels merged"))
    return None


def by_levels(y: Measured, x: Measured, target: np.ndarray, source: np.ndarray) -> Relation | None:
    relation = None if x.is_category else _by_bands(y, x, target, source)
    if not relation and (x.is_category or (len(x.levels) <= _MOST_MERGED and x.is_dense)):
        relation = _by_recode(y, x, target, source)
    if relation is None or relation.definition.form == COPY or y.is_named_after(x):
        return relation
    # A treatment may be given by a rule or by site, and an event may end all short follow-up.
    is_dummy = x.is_category and relation.is_dummy
    is_design = (is_named_block(x.column) and not is_dummy) or is_named_block(y.column)
    return None if y.is_called_a_fact or is_design else relation
