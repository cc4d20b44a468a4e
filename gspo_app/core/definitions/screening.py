"""Quick looks at some of the rows, which leave few pairs and triples to be tested in full."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gspo_app.core.definitions.measured import FEW_LEVELS, Measured

_ROUGH = 0.3  # of the roughness along a random order
_FEWEST_ROWS, _WORK = 150, 3e7  # the second in cells that are compared
_MOST_ORDERED, _MOST_PAIRED = 500, 100  # columns
_MOST_SUSPECTS = 6  # for one column
_SAMPLES, _SAMPLE_ROWS = 3, 30  # a slip spoils one sample, but seldom all
_ALIKE = 0.995

Suspect = tuple[Measured, Measured]  # a target, and what may be its source

# Each text with the power of its second column.
PRODUCTS = {"{} times {}": 1, "{} divided by {}": -1, "{} divided by the square of {}": -2}


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to 1, with the gaps kept. Tied values share the lowest."""
    order = np.argsort(values, axis=1)
    is_new = np.diff(np.take_along_axis(values, order, axis=1), prepend=np.nan) != 0
    places = np.maximum.accumulate(is_new * np.arange(values.shape[1]), axis=1)
    ranks = np.empty(values.shape, dtype=np.float32)
    np.put_along_axis(ranks, order, places / values.shape[1], axis=1)
    return np.where(np.isnan(values), np.nan, ranks)


def _roughness(ranks: np.ndarray) -> np.ndarray:
    """[target, source]: how much the target jumps between neighbours in the source's order."""
    by_row, has_gaps = np.ascontiguousarray(ranks.T), np.isnan(ranks).any()

    def mean_jumps(rows: np.ndarray) -> np.ndarray:
        jumps = np.abs(np.diff(rows, axis=0))
        if not has_gaps:
            return np.asarray(jumps.mean(axis=0))
        return np.asarray(np.nansum(jumps, axis=0) / (jumps >= 0).sum(axis=0))

    orders = np.argsort(ranks, axis=1, kind="stable")
    sizes = (~np.isnan(ranks)).sum(axis=1)
    jumps = [mean_jumps(by_row[o[: max(n, 2)]]) for o, n in zip(orders, sizes, strict=True)]
    return np.transpose(jumps / mean_jumps(by_row))


def _scores(values: np.ndarray) -> np.ndarray:
    """Rows about 0 and of length 1, with 0 in the gaps."""
    values = np.where(np.isfinite(values), values, np.nan)
    present = ~np.isnan(values)
    centred = np.nan_to_num(values - (np.nansum(values, axis=1) / present.sum(axis=1))[:, None])
    return np.asarray(centred / np.sqrt(np.vecdot(centred, centred))[:, None])


def likely_pairs(columns: Sequence[Measured]) -> Iterator[Suspect]:
    """In a very wide table, only those that are correlated."""
    values = np.array([column.values for column in columns])
    size, rows = values.shape
    wanted = _FEWEST_ROWS
    if np.isnan(values).any() or any(len(own.levels) <= FEW_LEVELS for own in columns):
        wanted = max(wanted, int(_WORK / size**2))
    ranks = _ranks(values[:, np.random.default_rng(0).permutation(rows)[:wanted]])
    if size <= _MOST_ORDERED:
        roughness = _roughness(ranks)
    else:
        scores = _scores(ranks)
        roughness = 2 * (1 - np.abs(scores @ scores.T))
    np.fill_diagonal(roughness, np.inf)
    bar = _ROUGH + 4 / ranks.shape[1]
    for y in np.flatnonzero((roughness < bar).any(axis=1)).tolist():
        suspects = np.flatnonzero(roughness[y] < bar)
        for x in suspects[np.argsort(roughness[y, suspects])[:_MOST_SUSPECTS]].tolist():
            yield columns[y], columns[x]


def _correlations(targets: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """[target, term], each over the rows that both have."""
    if np.isfinite(targets).all() and np.isfinite(terms).all():
        return np.asarray(_scores(targets) @ _scores(terms).T)
    has_y, has_x = (np.isfinite(own) * 1.0 for own in (targets, terms))
    y, x = np.nan_to_num(_scores(targets)), np.nan_to_num(_scores(terms))
    rows, sum_y, sum_x = has_y @ has_x.T, y @ has_x.T, has_y @ x.T
    spreads = (y**2 @ has_x.T - sum_y**2 / rows) * (has_y @ (x**2).T - sum_x**2 / rows)
    links = (y @ x.T - sum_y * sum_x / rows) / np.sqrt(np.maximum(spreads, 1e-12))
    return np.where(rows >= _SAMPLE_ROWS / 3, links, 0.0)


def likely_products(values: np.ndarray) -> Iterator[tuple[int, int, int, str]]:
    """Each a target, two sources and a key of PRODUCTS."""
    size, rows = values.shape
    if not 3 <= size <= _MOST_PAIRED:
        return
    first, second = np.nonzero(~np.eye(size, dtype=bool))
    powers = np.repeat(list(PRODUCTS.values()), len(first))
    first, second = np.tile(first, len(PRODUCTS)), np.tile(second, len(PRODUCTS))
    is_needed = (powers != 1) | (first < second)
    first, second, powers = first[is_needed], second[is_needed], powers[is_needed]
    lots = np.random.default_rng(0).permutation(rows)
    fullest = lots[np.argsort(np.isnan(values[:, lots]).sum(axis=0), kind="stable")]
    links = np.zeros((size, len(first)))
    for start in range(0, min(rows - 5, _SAMPLES * _SAMPLE_ROWS), _SAMPLE_ROWS):
        sample = values[:, fullest[start : start + _SAMPLE_ROWS]]
        raised = np.array([sample, 1 / sample**2, 1 / sample])  # found at the index of its power
        terms = sample[first] * raised[np.minimum(powers, 0), second]
        links = np.fmax(links, np.abs(_correlations(sample, terms)))
    links[first, np.arange(len(first))] = links[second, np.arange(len(first))] = 0.0
    texts = {power: text for text, power in PRODUCTS.items()}
    for y in np.flatnonzero(links.max(axis=1) > _ALIKE).tolist():
        suspects = np.flatnonzero(links[y] > _ALIKE)
        for k in suspects[np.argsort(-links[y, suspects])[:_MOST_SUSPECTS]].tolist():
            yield y, int(first[k]), int(second[k]), texts[powers[k]]
