"""Items that two latent variables share, as the waves of one scale do, and whose errors persist.

The correction for unreliability takes all errors for independent, and then goes too far.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from gspo_app.core.data.table import Table
from gspo_app.core.variables.latents.factors import pairwise_correlation, standard_scores
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.words import split

_ROWS = 10_000  # that are looked at
_PERSISTS = 0.04  # the mean correlation of like items beyond what their factors explain
_CLEAR = 3.0  # as a z statistic


def _by_own_words(items: Sequence[str]) -> dict[tuple[str, ...], int]:
    """Each item's place, under what its name does not share with all others, as 3 of dep3_t1."""
    words = [split(item) for item in items]
    shared = functools.reduce(operator.and_, map(Counter, words))
    return {tuple((Counter(own) - shared).elements()): k for k, own in enumerate(words)}


def _errors_persist(
    links: np.ndarray, first: Measurement, second: Measurement, rows: float
) -> bool:
    """`links` are the correlations of the first's items with the second's."""
    places, other_places = _by_own_words(first.items), _by_own_words(second.items)
    is_like = np.zeros(links.shape, dtype=bool)
    for words in places.keys() & other_places.keys():
        is_like[places[words], other_places[words]] = True
    if is_like.sum() < 2:
        return False
    products = np.outer(first.loadings, second.loadings)
    unlike = products[~is_like]
    residuals = links - products * (unlike @ links[~is_like]) / max(unlike @ unlike, 1e-9)
    noise = max(math.sqrt((residuals[~is_like] ** 2).mean()), 0.7 / math.sqrt(rows))
    return bool(residuals[is_like].mean() > max(_PERSISTS, _CLEAR * noise / is_like.sum() ** 0.5))


def with_shared_errors(
    table: Table, latents: Mapping[str, Measurement], weights: np.ndarray
) -> list[tuple[str, str]]:
    scales = [latent for latent in latents.values() if len(latent.items) > 1]
    if len(scales) < 2:
        return []
    items = [item for latent in scales for item in latent.items]
    values = np.array([table.column(item).values for item in items])
    step = 1 + table.rows // _ROWS
    scores = standard_scores(values, weights)[:, ::step]
    correlation, rows = pairwise_correlation(scores, weights[::step])
    places = {latent.name: [items.index(item) for item in latent.items] for latent in scales}
    pairs = []
    for first, second in itertools.combinations(scales, 2):
        block = np.ix_(places[first.name], places[second.name])
        if _errors_persist(correlation[block], first, second, max(rows[block].mean(), 1.0)):
            pairs.append((first.name, second.name))
    return pairs
