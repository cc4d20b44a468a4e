"""Quick looks at some of the rows, which leave few pairs and triples to be tested in full."""

from __future__ import annotations

from collections import defaultdict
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


def _triple_sums(y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """[y, a, b]: the sum of their product over the rows."""
    pairs = (y[:, None] * a).reshape(-1, y.shape[1])
    return np.asarray(pairs @ b.T).reshape(len(y), len(a), len(b))


def _squared_links(sample: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """[y, a, b]: of a column y with the product of a column a and a factor b."""
    y = np.nan_to_num(_scores(sample))
    a, b = (own / np.fmax.reduce(np.abs(own), axis=1, keepdims=True) for own in (sample, factors))
    if np.isfinite(a).all() and np.isfinite(b).all():
        spreads = a**2 @ (b**2).T - (a @ b.T) ** 2 / sample.shape[1]
        links = _triple_sums(*(own.astype(np.float32) for own in (y, a, b)))
        links *= links
        links /= spreads.clip(1e-9).astype(np.float32)
        return links
    has_a, has_b = np.isfinite(a) * 1.0, np.isfinite(b) * 1.0
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    rows = _triple_sums(has_a, has_a, has_b)
    sum_y, sum_term = _triple_sums(y, has_a, has_b), _triple_sums(has_a, a, b)
    spreads = _triple_sums(y**2, has_a, has_b) - sum_y**2 / rows
    spreads *= _triple_sums(has_a, a**2, b**2) - sum_term**2 / rows
    links = (_triple_sums(y, a, b) - sum_y * sum_term / rows) ** 2 / spreads.clip(1e-14)
    return np.where(rows >= _SAMPLE_ROWS / 3, links, 0.0)


def likely_products(values: np.ndarray) -> Iterator[tuple[int, int, int, str]]:
    """Each a target, two sources and a key of PRODUCTS."""
    size, rows = values.shape
    if not 3 <= size <= _MOST_PAIRED:
        return
    lots = np.random.default_rng(0).permutation(rows)
    fullest = lots[np.argsort(np.isnan(values).sum(axis=0)[lots], kind="stable")]
    found: dict[int, dict[tuple[int, int, str], float]] = defaultdict(dict)
    for start in range(0, min(rows - 5, _SAMPLES * _SAMPLE_ROWS), _SAMPLE_ROWS):
        sample = values[:, fullest[start : start + _SAMPLE_ROWS]]
        for text, power in PRODUCTS.items():
            factors = sample**power
            links = _squared_links(sample, np.where(np.isfinite(factors), factors, np.nan))
            for cell in np.flatnonzero(links > _ALIKE**2).tolist():
                y, a, b = cell // size**2, cell // size % size, cell % size
                if y not in (a, b) and (a < b if power == 1 else a != b):
                    found[y][a, b, text] = max(links[y, a, b], found[y].get((a, b, text), 0.0))
    for y, suspects in found.items():
        for a, b, text in sorted(suspects, key=suspects.__getitem__)[-_MOST_SUSPECTS:]:
            yield y, a, b, text
