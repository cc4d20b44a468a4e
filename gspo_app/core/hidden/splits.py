"""Ways in which the rows fall into two groups, as a batch or a sex that nobody recorded makes them.

Correlations alone often cannot tell such a cause from direct links. But it leaves some weighted sum
of the columns with two humps. We look for those sums by fitting a mixture of two normal
distributions with one covariance, from many starts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core.hidden.estimate import FEWEST_MEMBERS, LEAST_SHARE, divergence, level_chances
from gspo_app.core.stats.moments.curves import standardised

# The variance between two groups, over that within them. Halving a flat distribution gives 2.7,
# and cutting the tail off a skewed one gives less.
WELL_APART = 3.5
SMALLEST_GROUP = 0.05  # of the rows
_FEWEST_ROWS = 50
_ROWS_A_COLUMN = 4  # with fewer, any split can be drawn through the rows
_COMPONENTS = 10  # principal ones, which then stand in for the columns
_MOST_ROWS = 2000  # that are looked at, unless there are very many columns
_FEWEST_VALUES = 12
_COMMONEST = 0.3  # the most rows that may share one value
_EACH_KIND = 6  # of start
_CUTS = (0.15, 0.5, 0.85)  # the quantiles at which a single column is first cut
_EVEN_STEPS = 10
_STEPS = 25
_OWN_STEPS = 15
_BY_CHANCE = 4.0  # what the best split of normal rows gains for each column, at most
_PROMISING = 0.9 * WELL_APART
_ALIKE = 0.8  # a correlation from which two splits are one


class _Mixtures(NamedTuple):
    """The last axis runs over the starts."""

    gains: np.ndarray  # in −2 log likelihood
    weights: np.ndarray  # of the columns, in a row's evidence
    separations: np.ndarray  # as in `Estimate`
    chances: np.ndarray

    @property
    def shares(self) -> np.ndarray:
        return self.chances.mean(axis=-2)


def are_apart(
    separation: np.ndarray | float, share: np.ndarray | float, least: float
) -> np.ndarray:
    return (separation >= least) & (np.minimum(share, 1 - share) >= SMALLEST_GROUP)


def _mixtures(white: np.ndarray, starts: np.ndarray, steps: int) -> _Mixtures:
    """EM on [row, column], uncorrelated and of variance 1, from each of the splits [row, start].

    Both arguments may be stacks of such problems.
    """
    rows = white.shape[-2]
    chances = starts.astype(np.float32)
    mean = np.full((1, rows), 1 / rows, dtype=np.float32)
    averaging = white.mT * mean
    for _ in range(steps):
        share = (mean @ chances).clip(LEAST_SHARE, 1 - LEAST_SHARE)
        links = averaging @ chances / np.sqrt(share * (1 - share))
        explained = np.minimum((links * links).sum(axis=-2, keepdims=True), 0.9999)
        weights = links / (1 - explained)
        chances = level_chances(white @ weights, explained / (1 - explained), share)
    explained = explained[..., 0, :]
    gains = -rows * np.log1p(-explained) - divergence(np.moveaxis(chances, -2, 0))
    return _Mixtures(gains, weights, explained / (1 - explained), chances)


def _each_alone(columns: np.ndarray) -> _Mixtures:
    """Of each of [column, row] by itself."""
    values = standardised(columns).astype(np.float32)
    cuts = np.quantile(values, _CUTS, axis=1).T
    return _mixtures(values[:, :, None], values[:, :, None] > cuts[:, None], _OWN_STEPS)


def own_gain(columns: np.ndarray) -> float:
    """The most that any one of [row, column] gains by itself from two groups, for each row.

    Skewed and flat distributions gain too, so this measures how far a column is from normal.
    """
    columns = columns[:: -(-len(columns) // _MOST_ROWS)]
    return float(_each_alone(columns.T).gains.max()) / len(columns)


def upper_chances(sums: np.ndarray) -> np.ndarray | None:
    """Each one's chance of being in the upper of two groups, if they clearly fall into two."""
    known = np.sort(sums[~np.isnan(sums)])
    if len(known) < _FEWEST_ROWS:
        return None
    seen = known[:: -(-len(known) // _MOST_ROWS)]
    found = _Mixtures(*(of_all[0] for of_all in _each_alone(seen[None])))
    best = int(found.gains.argmax())
    if not are_apart(found.separations, found.shares, WELL_APART)[best]:
        return None
    evidence = (sums - seen.mean()) / seen.std() * found.weights[0, best]
    return level_chances(evidence, found.separations[best], found.shares[best])


def are_fine_grained(values: np.ndarray) -> np.ndarray:
    """For each variable [variable, row]: few values, or a very common one, are groups already."""
    ranked = np.sort(values[:, :: -(-values.shape[1] // _MOST_ROWS)], axis=1)
    levels = (np.diff(ranked, axis=1) > 0).sum(axis=1) + 1
    run = max(1, int(_COMMONEST * ranked.shape[1]))
    return (levels >= _FEWEST_VALUES) & ~(ranked[:, run:] == ranked[:, :-run]).any(axis=1)


def _starts(numbers: np.ndarray, white: np.ndarray) -> np.ndarray:
    """Even splits, each moved towards the flattest direction near it, and so away from far values.

    They begin with the flattest columns, as a shift leaves them, with principal components, with
    directions of low kurtosis, and with those of single rows.
    """
    flatness = np.abs(numbers).mean(axis=0) / numbers.std(axis=0).clip(1e-9)
    columns = numbers[:, np.argsort(-flatness, kind="stable")[: 2 * _EACH_KIND]]
    lengths = np.vecdot(white, white)[:, None].clip(1e-9)
    light_tails = np.linalg.eigh(white.T @ (white / lengths))[1][:, -_EACH_KIND:]
    rows = white[np.linspace(0, len(white) - 1, _EACH_KIND).astype(int)]
    sums = np.hstack([columns, white[:, -_EACH_KIND:], white @ light_tails, white @ rows.T])
    sums = sums.astype(np.float32)
    for _ in range(_EVEN_STEPS):
        sums = white @ (white.T @ np.sign(sums))
    return sums > 0


def _distinct(splits: list[np.ndarray]) -> list[np.ndarray]:
    kept: list[np.ndarray] = []
    for split in splits:
        if all(abs(np.corrcoef(split, other)[0, 1]) < _ALIKE for other in kept):
            kept.append(split)
    return kept


def _components(numbers: np.ndarray) -> np.ndarray:
    """[row, component]: the principal ones, from the least variance to the most."""
    if len(numbers) < numbers.shape[1]:
        squares, scores = np.linalg.eigh(numbers @ numbers.T)
        return scores * np.sqrt(squares.clip(0))
    return numbers @ np.linalg.eigh(numbers.T @ numbers)[1]


def find_splits(numbers: np.ndarray, fixed: np.ndarray) -> list[np.ndarray]:
    """For each split, the clearest first, every row's chance of being in its upper group.

    Both arguments are [row, column] and centred. Groups that `fixed` columns make do not count.
    """
    rows, size = numbers.shape
    room = (rows - fixed.shape[1]) // _ROWS_A_COLUMN
    if size > room:
        size = min(room, _COMPONENTS)
    if size < FEWEST_MEMBERS or rows < _FEWEST_ROWS:
        return []
    step = -(-rows // max(_MOST_ROWS, 4 * _ROWS_A_COLUMN * size))
    if fixed.size:
        numbers = numbers - fixed @ np.linalg.lstsq(fixed[::step], numbers[::step], rcond=1e-6)[0]
    if size < numbers.shape[1]:
        numbers = _components(numbers)[:, -size:]
    centre = numbers[::step].mean(axis=0)
    seen = numbers[::step] - centre
    variances, axes = np.linalg.eigh(seen.T @ seen / len(seen))
    whitening = axes[:, variances > 1e-7] / np.sqrt(variances[variances > 1e-7])
    if whitening.shape[1] < FEWEST_MEMBERS:
        return []
    white = (seen @ whitening).astype(np.float32)

    found = _mixtures(white, _starts(seen, white), _STEPS)
    is_clear = are_apart(found.separations, found.shares, _PROMISING)
    is_clear &= found.gains > _BY_CHANCE * (size + 5)
    clearest = [k for k in np.argsort(-found.gains, kind="stable") if is_clear[k]]
    weights = whitening @ found.weights[:, clearest]
    evidence = numbers @ weights - centre @ weights
    chances = level_chances(evidence, found.separations[clearest], found.shares[clearest])
    return _distinct(list(chances.T))
