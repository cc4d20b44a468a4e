"""A hidden cause fitted to its members, by expectation-maximisation (EM).

Each member is a sum of its parents' curves, a multiple of the cause, and normal noise. The cause is
either normal, or has two levels. It is treated as a column in which every value is missing, so
what the other modules need is its expected correlation with each column. Not having measured it
has a price: the divergence of each row's posterior from the prior. The score of a graph that has
the cause as a node, plus that price, is a bound on the score of the observed variables alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.stats.moments.matrix import Moments

FEWEST_MEMBERS = 3  # a hidden cause of two variables is just their edge
_STEPS = 30
_SETTLED = 1e-3  # the largest change of a correlation in one step
_RIDGE = 1e-6
LEAST_SHARE = 0.02  # of the rows at one level, so that the arithmetic stays finite


class Estimate(NamedTuple):
    links: np.ndarray  # the correlation of the cause with each column
    price: float  # on the scale of −2 log likelihood
    weights: np.ndarray  # of the columns, in a row's score
    chances: np.ndarray | None = None  # with two levels: each row's chance of the upper one
    misfit: float = math.inf  # of the members' equations, with the price
    separation: float = 0.0  # the variance of the scores between two levels, over that within


class JointEstimate(NamedTuple):
    """Of several normal causes. The first axis runs over them."""

    links: np.ndarray  # as in `Estimate`
    weights: np.ndarray
    among: np.ndarray  # their correlations
    doubt: np.ndarray  # the covariance that the columns leave them

    def of_causes(self, is_kept: np.ndarray) -> JointEstimate:
        grid = np.ix_(is_kept, is_kept)
        return JointEstimate(
            self.links[is_kept], self.weights[is_kept], self.among[grid], self.doubt[grid]
        )

    def of_cause(self, k: int) -> Estimate:
        """It has no price of its own."""
        return Estimate(self.links[k], math.nan, self.weights[k])

    def price(self, rows: float) -> float:
        return -rows * lu.log_determinant(self.doubt)


def divergence(chances: np.ndarray) -> np.ndarray:
    """Twice that of the rows' chances from their mean, summed over the first axis."""
    chances = chances.clip(1e-6, 1 - 1e-6)
    share = chances.mean(axis=0)
    odds = chances * np.log(chances / share) + (1 - chances) * np.log((1 - chances) / (1 - share))
    return 2 * odds.sum(axis=0)


def level_chances(evidence: np.ndarray, information: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Bayes' rule for a standardised cause that has `share` of the rows at its upper level.

    In a row, the log likelihood of the value h is h × `evidence` − h² × `information` / 2.
    """
    deviation = np.sqrt(share * (1 - share))
    offset = np.log(share / (1 - share)) - information * (0.5 - share) / deviation**2
    return 0.5 + 0.5 * np.tanh(evidence * (0.5 / deviation) + 0.5 * offset)


class Equations:
    """Those of the members, given their parents. `parents` is [variable, member]."""

    def __init__(self, moments: Moments, members: np.ndarray, parents: np.ndarray) -> None:
        self._rows = moments.rows
        self._members = members
        self._size = len(moments.correlation)
        is_parent = parents[moments.owners].T
        is_member = np.arange(self._size) == moments.offsets[members, None]
        self._used = np.flatnonzero((is_parent | is_member).any(axis=0))
        self._with_all = moments.correlation[:, self._used]
        correlation = self._with_all[self._used]
        is_parent = is_parent[:, self._used]

        # Each member's parent columns, filled up to one length with others that count for nothing.
        longest = max(1, int(is_parent.sum(axis=1).max()))
        self._columns = np.argsort(~is_parent, axis=1, kind="stable")[:, :longest]
        is_real = np.take_along_axis(is_parent, self._columns, axis=1)
        are_real = is_real[:, :, None] & is_real[:, None]
        blocks = correlation[self._columns[:, :, None], self._columns[:, None]] * are_real
        padding = np.eye(longest) * np.where(is_real, _RIDGE, 1.0)[:, None]
        self._inverses = lu.inverse(blocks + padding) * are_real

        heads = is_member[:, self._used]
        self._residuals = heads - self._slopes(heads @ correlation)
        self._variances = np.vecdot(self._residuals @ correlation, self._residuals)

    def _slopes(self, links: np.ndarray) -> np.ndarray:
        """[member, column]: the regression on each member's parents of what has these `links`."""
        members = np.arange(len(self._columns))[:, None]
        own = links[members, self._columns] if links.ndim == 2 else links[self._columns]
        slopes = np.zeros((len(members), len(self._used)))
        slopes[members, self._columns] = (self._inverses @ own[:, :, None])[:, :, 0]
        return slopes

    def residuals(self, columns: np.ndarray) -> np.ndarray:
        """[row, member], standardised: what the parents leave, without the cause."""
        return columns[:, self._used] @ (self._residuals.T / np.sqrt(self._variances))

    def _maximise(self, links: np.ndarray) -> tuple[np.ndarray, float, float]:
        """The weights of a row's evidence, the information in it, and the equations' misfit."""
        slopes = self._slopes(links)
        beyond_parents = np.maximum(1 - slopes @ links, 1e-6)
        loadings = self._residuals @ links / beyond_parents
        noise = np.maximum(self._variances - loadings**2 * beyond_parents, 1e-5)
        weights = (loadings / noise) @ (self._residuals + loadings[:, None] * slopes)
        return weights, float(loadings @ (loadings / noise)), self._rows * np.log(noise).sum()

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        spread = np.zeros(self._size)
        spread[self._used] = weights
        return spread

    def first_component(self) -> np.ndarray:
        """A start: the links of the residuals' first principal component, somewhat weakened."""
        scaled = self._residuals / np.sqrt(self._variances)[:, None]
        links = scaled @ self._with_all.T
        eigenvalues, eigenvectors = np.linalg.eigh(links[:, self._used] @ scaled.T)
        return 0.85 * eigenvectors[:, -1] @ links / math.sqrt(eigenvalues[-1])

    def fit_normal(self, start: np.ndarray) -> Estimate:
        correlation = self._with_all[self._used]
        links = start[self._used]
        for _ in range(_STEPS):
            weights, information, _ = self._maximise(links)
            before = links
            links = correlation @ weights
            variance = weights @ links + 1 + information
            links /= math.sqrt(variance)
            if np.abs(links - before).max() < _SETTLED:
                break
        weights /= math.sqrt(variance)
        price = self._rows * math.log(variance / (1 + information))
        misfit = self._maximise(links)[2] + price
        return Estimate(self._with_all @ weights, price, self._spread(weights), None, misfit)

    def _maximise_jointly(
        self, links: np.ndarray, among: np.ndarray, is_moved: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `_maximise`, for several causes. `is_moved` is [member, cause]."""
        slopes = np.stack([self._slopes(own) for own in links], axis=1)
        beyond_parents = (among - slopes @ links.T) * is_moved[:, None] * is_moved[:, :, None]
        beyond_parents += np.eye(len(links)) * np.where(is_moved, _RIDGE, 1.0)[:, None]
        shared = self._residuals @ links.T * is_moved
        loadings = lu.solve(beyond_parents, shared[:, :, None])[:, :, 0]
        noise = np.maximum(self._variances - np.vecdot(loadings, shared), 1e-5)
        left_by_parents = self._residuals + (loadings[:, None] @ slopes)[:, 0]
        return loadings.T / noise @ left_by_parents, loadings.T / noise @ loadings

    def fit_jointly(self, start: np.ndarray, among: np.ndarray, moves: np.ndarray) -> JointEstimate:
        """Normal causes that may be correlated. `start` has their links, `moves` their members."""
        correlation = self._with_all[self._used]
        links = start[:, self._used]
        is_moved = moves[:, self._members].T
        for _ in range(_STEPS):
            evidence, information = self._maximise_jointly(links, among, is_moved)
            doubt = lu.inverse(lu.inverse(among) + information)
            weights = doubt @ evidence
            before = links
            links = weights @ correlation
            among = links @ weights.T + doubt
            deviations = np.sqrt(among.diagonal())[:, None]
            links /= deviations
            among /= deviations * deviations.T
            if np.abs(links - before).max() < _SETTLED:
                break
        weights /= deviations
        doubt /= deviations * deviations.T
        spread = np.array(list(map(self._spread, weights)))
        return JointEstimate(weights @ self._with_all.T, spread, among, doubt)

    def fit_levels(self, start: Estimate, columns: np.ndarray) -> Estimate:
        """`columns` are [row, column], centred."""
        assert start.chances is not None
        used = columns[:, self._used]
        links = start.links[self._used]
        share = start.chances.mean()
        for _ in range(_STEPS):
            weights, information, _ = self._maximise(links)
            chances = level_chances(used @ weights, np.asarray(information), share)
            share = min(max(chances.mean(), LEAST_SHARE), 1 - LEAST_SHARE)
            scale = len(used) * math.sqrt(share * (1 - share))
            before = links
            links = chances @ used / scale
            if np.abs(links - before).max() < _SETTLED:
                break
        price = float(divergence(chances)) * self._rows / len(used)
        misfit = self._maximise(links)[2] + price
        return Estimate(
            chances @ columns / scale, price, self._spread(weights), chances, misfit, information
        )
