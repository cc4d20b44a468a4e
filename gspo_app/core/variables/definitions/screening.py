"""Quick looks at some of the rows, which leave few pairs and triples to be tested in full."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from gspo_app.core.variables.definitions.measured import FEW_LEVELS, Measured, shuffled_rows

_ROUGH = 0.3  # of the roughness along a random order
_SCREENED_ROWS = 150
_WORK = 3e7  # cells that are compared
_MOST_ORDERED = 500  # columns; with more, correlations stand in for roughness
_MOST_PAIRED = 100  # columns; with more, no products are looked for
_MOST_SUSPECTS = 6  # for one column
_SAMPLES = 3  # a slip spoils one sample, but seldom all
_SAMPLE_ROWS = 30
_AT_ONCE = 100_000  # cells
_ALIKE = 0.995

Suspect = tuple[Measured, Measured]  # a target, and what may be its source

# Each text with the power of its second column.
PRODUCTS = {"{} times {}": 1, "{} divided by {}": -1, "{} divided by the square of {}": -2}


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0 to 1, with the gaps kept. Tied values share the lowest."""
    cells = np.arange(len(values))[:, None], np.argsort(values, axis=1)
    ordered = values[cells]
    places = np.zeros(values.shape, dtype=np.float32)
    places[:, 1:] = (ordered[:, 1:] != ordered[:, :-1]) * np.arange(1, values.shape[1])
    ranks = np.empty_like(places)
    ranks[cells] = np.maximum.accumulate(places, axis=1) / values.shape[1]
    ranks[np.isnan(values)] = np.nan
    return ranks


def _mean_jumps(rows: np.ndarray, has_gaps: bool) -> np.ndarray:
    """[..., row, column]: from each row to the next."""
    jumps = np.abs(rows[..., 1:, :] - rows[..., :-1, :])
    ones = np.ones(jumps.shape[-2], dtype=np.float32)
    if not has_gaps:
        return np.asarray(ones @ jumps / len(ones))
    return np.asarray(ones @ np.fmax(jumps, 0) / (ones @ (jumps >= 0)))


def _roughness(ranks: np.ndarray) -> np.ndarray:
    """[target, source]: how much the target jumps between neighbours in the source's order."""
    gaps = np.isnan(ranks)
    orders = np.argsort(ranks, axis=1, kind="stable")
    by_row = np.ascontiguousarray(ranks.T)
    has_gaps = bool(gaps.any())
    step = max(1, _AT_ONCE // ranks.size)
    jumps = []
    for start in range(0, len(ranks), step):
        sources = slice(start, start + step)
        rows = by_row.take(orders[sources], axis=0)
        if has_gaps:  # a source's own come last in its order
            rows[np.sort(gaps[sources], axis=1)] = np.nan
        jumps.append(_mean_jumps(rows, has_gaps))
    return np.transpose(np.concatenate(jumps) / _mean_jumps(by_row, has_gaps))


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
    wanted = _SCREENED_ROWS
    if np.isnan(values).any() or any(len(column.levels) <= FEW_LEVELS for column in columns):
        wanted = max(wanted, int(_WORK / size**2))
    ranks = _ranks(values[:, shuffled_rows(rows)[:wanted]])
    if size <= _MOST_ORDERED:
        roughness = _roughness(ranks)
    else:
        scores = _scores(ranks)
        roughness = 2 * (1 - np.abs(scores @ scores.T))
    np.fill_diagonal(roughness, np.inf)
    threshold = _ROUGH + 4 / ranks.shape[1]
    for y in np.flatnonzero((roughness < threshold).any(axis=1)).tolist():
        suspects = np.flatnonzero(roughness[y] < threshold)
        for x in suspects[np.argsort(roughness[y, suspects])[:_MOST_SUSPECTS]].tolist():
            yield columns[y], columns[x]


def _triple_sums(y: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """[sample, y, a, b]: the sum of their product over the rows."""
    pairs = (y[:, :, None] * a[:, None]).reshape(len(y), -1, y.shape[2])
    return np.asarray(pairs @ b.mT).reshape(len(y), y.shape[1], a.shape[1], b.shape[1])


def _links_without_gaps(samples: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    rows = samples.shape[2]
    y = samples - samples.sum(axis=2, keepdims=True) / rows
    y /= np.sqrt(np.vecdot(y, y)).clip(1e-300)[..., None]
    sums_of_squares = a**2 @ (b**2).mT - (a @ b.mT) ** 2 / rows
    links = _triple_sums(*(array.astype(np.float32) for array in (y, a, b)))
    links *= links
    links /= sums_of_squares.clip(1e-9).astype(np.float32)[:, None]
    return links


def _squared_links(samples: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """[sample, y, a, b]: of a column y with the product of a column a and a factor b."""
    a, b = (
        array / np.fmax.reduce(np.abs(array), axis=2, keepdims=True) for array in (samples, factors)
    )
    if np.isfinite(a).all() and np.isfinite(b).all():
        return _links_without_gaps(samples, a, b)
    y = np.nan_to_num(_scores(samples.reshape(-1, samples.shape[2]))).reshape(samples.shape)
    has_a, has_b = np.isfinite(a) * 1.0, np.isfinite(b) * 1.0
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    rows = _triple_sums(has_a, has_a, has_b)
    sum_y = _triple_sums(y, has_a, has_b)
    sum_term = _triple_sums(has_a, a, b)
    sums_of_squares = _triple_sums(y**2, has_a, has_b) - sum_y**2 / rows
    sums_of_squares *= _triple_sums(has_a, a**2, b**2) - sum_term**2 / rows
    links = (_triple_sums(y, a, b) - sum_y * sum_term / rows) ** 2 / sums_of_squares.clip(1e-14)
    return np.where(rows >= _SAMPLE_ROWS / 3, links, 0.0)


def _samples(values: np.ndarray) -> list[np.ndarray]:
    """Each [sample, column, row], from the rows with the fewest gaps. Small ones are stacked."""
    size, rows = values.shape
    fullest = shuffled_rows(rows)
    gaps = np.isnan(values)
    if gaps.any():
        fullest = fullest[np.argsort(gaps.sum(axis=0)[fullest], kind="stable")]
    starts = range(0, min(rows - 5, _SAMPLES * _SAMPLE_ROWS), _SAMPLE_ROWS)
    samples = [values.take(fullest[start : start + _SAMPLE_ROWS], axis=1) for start in starts]
    if rows >= _SAMPLES * _SAMPLE_ROWS and _SAMPLES * size**3 < _AT_ONCE:
        return [np.array(samples)]
    return [sample[None] for sample in samples]


def likely_products(values: np.ndarray) -> Iterator[tuple[int, int, int, str]]:
    """Each a target, two sources and a key of PRODUCTS."""
    if not 3 <= len(values) <= _MOST_PAIRED:
        return
    candidates: dict[int, dict[tuple[int, int, str], float]] = defaultdict(dict)
    for samples in _samples(values):
        inverses = 1 / np.where(samples == 0, np.nan, samples)
        for (text, power), factors in zip(
            PRODUCTS.items(), (samples, inverses, inverses**2), strict=True
        ):
            links = _squared_links(samples, factors)
            cells = np.flatnonzero(links > _ALIKE**2)
            places = (indices.tolist() for indices in np.unravel_index(cells, links.shape)[1:])
            for y, a, b, link in zip(*places, links.ravel()[cells].tolist(), strict=True):
                if y not in (a, b) and (a < b if power == 1 else a != b):
                    candidates[y][a, b, text] = max(link, candidates[y].get((a, b, text), 0.0))
    for y, suspects in candidates.items():
        for a, b, text in sorted(suspects, key=suspects.__getitem__)[-_MOST_SUSPECTS:]:
            yield y, a, b, text
