"""Least squares with robust errors: HC3, or the jackknife over subjects, clusters or times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.regression.model import Model
from gspo_app.core.stats.moments.reliability import removable

_FEWEST_BLOCKS = 4
_BLOCK = 4  # a block of time is this many times as long as the errors stay correlated
_MOST_LEFT_OUT = 300  # units: with more, none has enough leverage to need a fit without it
_THIN = 20  # degrees of freedom, under which robust errors are too unsteady to stand alone
_MOST_LEVERAGE = 0.9
_ROUNDING = 1e-10  # of a standardised slope or residual, as in a balanced design


class Slopes(NamedTuple):
    """A slope that the rows cannot tell from the others is NaN."""

    values: np.ndarray
    covariance: np.ndarray
    freedom: np.ndarray  # of each: one less than the units that it effectively rests on
    moves: np.ndarray  # [slope, unit]: by how much each unit moves it
    explained: np.ndarray  # of each: the variance that it explains, over what is left
    is_inseparable: bool = False  # the correction for measurement error had to be limited


def joint_covariance(fits: Sequence[Slopes]) -> np.ndarray:
    """Of the first slopes of several outcomes, on the same rows."""
    moves = np.array([fit.moves[0] for fit in fits])
    covariance = moves @ moves.T
    np.fill_diagonal(covariance, [fit.covariance[0, 0] for fit in fits])
    return np.asarray(covariance)


class Unreliability(NamedTuple):
    """What a regression with errors in its variables needs to know of each case."""

    errors: np.ndarray  # [predictor, case]: its estimate of the column's error variance
    units: np.ndarray  # its influence on the logarithm of the slope's unit, which is estimated too


def _pseudoinverse(gram: np.ndarray) -> np.ndarray:
    if gram.size == 1 and gram[0, 0] > 0:  # the usual case, which numpy's takes long over
        return 1 / gram
    return np.linalg.pinv(gram, 1e-10, hermitian=True)


class Regression:
    """Of outcomes on some columns of a model, once its other columns are taken out of both.

    All columns are centred, and scaled by the root of each row's weight. `further` predictors,
    such as those of a curve, come after the model's own.
    """

    def __init__(
        self,
        model: Model,
        outcomes: np.ndarray,
        places: Sequence[int],
        further: np.ndarray | None = None,
    ) -> None:
        rows = model.rows
        self._model = model
        self._rows = rows.arrangement
        self._units = rows.units
        self.root = rows.root
        pulls = model.pulls(places)
        self.predictors = lu.inverse(pulls @ pulls.T) @ pulls
        self.outcomes = model.of_outcomes(outcomes) + outcomes @ pulls.T @ self.predictors
        self._further_basis = np.empty((0, rows.size))
        if further is not None and len(further):
            residuals = model.residuals(further)
            self._further_basis = model.added_basis(residuals)
            partialled = residuals + further @ pulls.T @ self.predictors
            self.predictors = np.vstack([self.predictors, partialled])
        self._count = rows.count
        self._free = model.freedom(len(self._further_basis))

    def _blocks(self, scores: np.ndarray) -> np.ndarray:
        """The units. Blocks of time are joined until they outlast the errors' autocorrelation."""
        units = self._units
        rows = self._rows
        if rows.has_many_subjects or rows.are_apart:
            return units
        autocorrelations = np.vecdot(scores[:, 1:], scores[:, :-1]) / np.vecdot(
            scores, scores
        ).clip(1e-300)
        autocorrelation = float(np.clip(autocorrelations.max(), 0, 0.99))
        count = units.max() + 1
        wanted = max(
            _FEWEST_BLOCKS, int(len(units) * (1 - autocorrelation) / (1 + autocorrelation) / _BLOCK)
        )
        return units * min(wanted, count) // count

    def _left_out(self, residuals: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        """Each unit's residuals under a fit that leaves that unit out."""
        basis = self._further_basis
        if not self._rows.is_panel:  # subjects' own means are not counted
            basis = np.vstack([basis, self.root / np.linalg.norm(self.root)])
        count = blocks.max() + 1
        if count == len(blocks) or count > _MOST_LEFT_OUT:
            leverages = self._model.leverages + (basis**2).sum(axis=0)
            return residuals / (1 - leverages.clip(0, _MOST_LEVERAGE))
        basis = np.vstack([self._model.basis, basis])
        residuals = residuals.copy()
        for rows in np.split(
            np.argsort(blocks, kind="stable"), np.cumsum(np.bincount(blocks))[:-1]
        ):
            _, singular_values, axes = np.linalg.svd(basis[:, rows], full_matrices=False)
            gains = 1 / (1 - (singular_values**2).clip(0, _MOST_LEVERAGE)) - 1
            residuals[:, rows] += residuals[:, rows] @ axes.T * gains @ axes
        return residuals * np.sqrt(1 - 1 / count)

    def _pull_of_errors(
        self, inverse: np.ndarray, slopes: np.ndarray, unreliability: Unreliability
    ) -> np.ndarray:
        """[outcome, slope, case]: how a case moves a slope through the estimated reliabilities."""
        errors, units = unreliability
        through_errors = inverse @ (slopes[:, :, None] * errors)
        return (through_errors + slopes[:, :, None] * units / len(units)) * self.root**2

    def fit(self, unreliability: Unreliability | None = None) -> list[Slopes]:
        """Regress each outcome on the predictors.

        Their error variances, if they have any, are taken off their sums of squares (Fuller 1987).
        """
        predictors = self.predictors
        width = len(predictors)
        weights = self.root**2
        size = len(self.root)
        gram = predictors @ predictors.T
        is_inseparable = False
        if unreliability and unreliability.errors.any():
            errors = unreliability.errors @ weights * self._free / self._count
            removed, is_cut = removable(gram, errors)
            gram = gram - removed
            is_inseparable = bool(is_cut.any())
        inverse = _pseudoinverse(gram)
        pulls = inverse @ predictors
        is_known = np.diag(inverse @ gram) > 0.999
        slopes = self.outcomes @ pulls.T
        slopes[np.abs(slopes) < _ROUNDING] = 0.0
        residuals = self.outcomes - slopes @ predictors
        residuals[np.abs(residuals).max(axis=1) < _ROUNDING] = 0.0
        through_reliability = (
            self._pull_of_errors(inverse, slopes, unreliability) if unreliability else 0.0
        )
        if self._rows.is_tally:
            moves = (
                (pulls * residuals[:, None] + through_reliability)
                / self.root
                * np.sqrt(size / self._count)
            )
            freedom = np.full(width, self._free)
        else:
            blocks = self._blocks((pulls * residuals[:, None]).reshape(-1, size))
            scores = pulls * self._left_out(residuals, blocks)[:, None] + through_reliability
            moves = np.array([[np.bincount(blocks, one) for one in each] for each in scores])
            loads = np.array([np.bincount(blocks, pull**2 * weights) for pull in pulls])
            loads = loads / loads.sum(axis=1, keepdims=True).clip(1e-300)
            freedom = np.clip(1 / (loads**2).sum(axis=1).clip(1e-300) - 1, 1, self._free)
        fits = []
        for values, unit_moves, residual_squares in zip(
            slopes, moves, np.vecdot(residuals, residuals), strict=True
        ):
            covariance = unit_moves @ unit_moves.T
            if not self._rows.is_tally:
                # With few degrees of freedom, a robust variance is at least the classical one.
                classical = pulls**2 @ weights * residual_squares / size * self._count / self._free
                floor = classical * (freedom < _THIN)
                covariance += np.diag(np.maximum(floor - np.diag(covariance), 0))
            explained = values**2 / (np.diag(inverse) * residual_squares).clip(1e-200)
            values = np.where(is_known, values, np.nan)
            fits.append(Slopes(values, covariance, freedom, unit_moves, explained, is_inseparable))
        return fits

    def binomial_growth(
        self, column: int, outcome: int, events: np.ndarray, unit: float
    ) -> tuple[float, float]:
        """Gives (a, b): a slope of a share greater by d has a variance greater by a d − b d².

        `events` are 0 or 1, and are the outcome times its `unit`.
        """
        predictors = self.predictors
        pulls = _pseudoinverse(predictors @ predictors.T) @ predictors
        residuals = self.outcomes[outcome] - self.outcomes[outcome] @ pulls.T @ predictors
        shares = (events - unit * residuals / self.root).clip(0, 1)
        pull = pulls[column]
        rise = pull / (pull @ pull) / self.root  # of each row's share, for a slope greater by 1
        loads = pull**2 * (len(pull) / self._count if self._rows.is_tally else self.root**2)
        return float(loads @ (rise * (1 - 2 * shares))), float(loads @ rise**2)
