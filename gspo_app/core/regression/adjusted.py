"""The rows and columns from which an effect is estimated."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gspo_app.core.data.column import BINARY, CATEGORY
from gspo_app.core.regression.layout import Layout
from gspo_app.core.regression.least_squares import Regression, Slopes, Unreliability, orthonormal
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import Cases
from gspo_app.core.stats.moments.curves import Number, standardised
from gspo_app.core.stats.moments.encoding import normal_scores
from gspo_app.core.stats.moments.reliability import removable
from gspo_app.core.variables.variable import Variable
from gspo_app.core.words import split, vocabulary

_HELD_TERMS = 4  # of the curve of a variable that is held fixed
_BENDS = 0.01  # the chance of giving any covariate a curve when all relations are straight
_ROWS_A_COLUMN = 10  # curves are added only while each column keeps this many rows


def has_levels(variable: Variable) -> bool:
    return variable.kind in (BINARY, CATEGORY)


def indicators(
    variable: Variable, values: np.ndarray, base: str = "", avoid: str = ""
) -> tuple[str, list[str], np.ndarray]:
    """The base, the other levels, and a column for each.

    Unless it is given, the base is the level called a control; or else the lower of two, or the
    commonest.
    """
    levels, counts = np.unique(values, return_counts=True)
    texts = list(map(variable.level_text, levels))
    control = vocabulary("trials")["control"]
    free = [k for k, text in enumerate(texts) if text != avoid]
    named = [k for k in free if control.any_of(split(texts[k]))]
    if base in texts:
        chosen = texts.index(base)
    elif len(named) == 1:
        chosen = named[0]
    else:
        chosen = max(free, key=counts.__getitem__) if len(levels) > 2 else free[0]
    block = (values == np.delete(levels, chosen)[:, None]).astype(np.float64)
    return texts.pop(chosen), texts, block


def _dummies(codes: np.ndarray) -> np.ndarray:
    return (codes == np.unique(codes)[1:, None]).astype(np.float64)


def _curve_terms(values: np.ndarray) -> np.ndarray:
    """A spline, and for skewed values their normal scores too."""
    if len(np.unique(values)) < 3:
        return np.empty((0, len(values)))
    scores = standardised(normal_scores(values[None], [False]))
    return np.vstack([Number(values).columns(_HELD_TERMS, None), scores])


def _errors_in(cases: Cases, node: int, kept: np.ndarray) -> np.ndarray | None:
    errors = cases.errors_of(node)
    return None if errors is None else np.nan_to_num(errors[kept])


class AdjustedCases:
    """The cases that hold some `main` nodes, with a block of columns for all that is held fixed.

    A gap that costs no row is a level of its own.
    """

    def __init__(
        self, cases: Cases, main: list[int], given: tuple[int, ...], layout: Layout
    ) -> None:
        values = cases.of_nodes([*main, *given])
        nodes = cases.nodes
        whole = cases.arrangement or Arrangement(np.zeros(values.shape[1], dtype=int))
        has_main = ~np.isnan(values[: len(main)]).any(axis=0)
        if layout.used is not None:
            has_main &= layout.used
        kept = has_main
        if not layout.fills:
            for v, row in zip(given, values[len(main) :], strict=True):
                kept = kept & (~np.isnan(row) | layout.filled.get(v, False))
        self.lost = int((has_main & ~kept).sum())  # for gaps in what is held fixed
        if whole.is_panel:  # a subject with one row shows no change
            kept = kept & (np.bincount(whole.groups, kept) > 1)[whole.groups]
        self.kept = kept
        self.main = values[: len(main), kept]
        self.size = int(kept.sum())
        self.varies = all(len(np.unique(row)) > 1 for row in self.main)
        if not self.varies:
            return
        self.rows = replace(whole.take(whole.cases[kept]), lags=0)
        self.units = (layout.clusters[1] if layout.clusters else whole.units)[kept]
        self.blocks: list[np.ndarray] = []
        self._numbers: dict[int, np.ndarray] = {}
        self._main_errors = [_errors_in(cases, v, kept) for v in main]
        self._held_errors: dict[int, np.ndarray] = {}  # for the first column of a block
        for k, (v, row) in enumerate(zip(given, values[len(main) :, kept], strict=True)):
            gaps = np.isnan(row)
            if has_levels(nodes[v]) or gaps.all():
                self.blocks.append(_dummies(np.where(gaps, np.inf, row)))
                continue
            filled = np.where(gaps, np.median(row[~gaps]), row)
            self.blocks.append(np.vstack([standardised(filled[None]), _dummies(gaps)]))
            if (errors := _errors_in(cases, v, kept)) is None:
                self._numbers[k] = filled
            else:  # the correction holds along a line only
                self._held_errors[k] = errors / max(filled.var(), 1e-12)
        self.blocks += [_dummies(codes[kept]) for _, codes in layout.factors]
        self.curved: list[int] = []  # positions in `given`

    def as_it_stands(self, outcomes: np.ndarray, predictors: np.ndarray) -> Regression:
        """With the blocks that it has, which are straight until `regression` adds curves."""
        held = np.vstack([np.empty((0, self.size)), *self.blocks])
        return Regression(outcomes, predictors, held, self.rows, self.units)

    def regression(self, outcomes: np.ndarray, predictors: np.ndarray, width: int) -> Regression:
        """Numbers are held fixed along curves where an outcome or the cause bends in them."""
        from scipy.special import chdtrc

        model = self.as_it_stands(outcomes, predictors)
        terms = {k: _curve_terms(values) for k, values in self._numbers.items()}
        bends = {}
        for k, block in terms.items():
            line = orthonormal(model.prepared(self.blocks[k]))
            curves = model.prepared(block)
            bends[k] = orthonormal(curves - curves @ line.T @ line) if len(block) else block
        while waiting := [k for k in bends if k not in self.curved and len(bends[k])]:
            basis = orthonormal(model.predictors)
            residuals = model.outcomes - model.outcomes @ basis.T @ basis
            residuals = np.vstack([residuals, model.predictors[:width]])
            residuals /= np.sqrt((residuals**2).mean(axis=1, keepdims=True)).clip(1e-9)
            statistics = {k: ((residuals @ bends[k].T) ** 2).sum(axis=1).max() for k in waiting}
            threshold = _BENDS / len(bends) / len(residuals)
            bent = sorted(
                (k for k in waiting if chdtrc(len(bends[k]), statistics[k]) < threshold),
                key=lambda k: -statistics[k],
            )
            spare_columns = max(0, self.size // _ROWS_A_COLUMN - len(model.held))
            bent = bent[: spare_columns // (_HELD_TERMS + 2)]
            if not bent:
                break
            for k in bent:
                self.blocks[k] = np.vstack([self.blocks[k], terms[k]])
            self.curved += bent
            model = self.as_it_stands(outcomes, predictors)
        return model

    @property
    def is_noisy(self) -> bool:
        """Is a score among its variables that is to be corrected?"""
        return bool(self._held_errors) or any(errors is not None for errors in self._main_errors)

    def _unit_influence(self, position: int) -> np.ndarray:
        """Of each case on the logarithm of a main latent variable's standard deviation."""
        if (errors := self._main_errors[position]) is None:
            return np.zeros(self.size)
        weights = self.rows.case_weights
        values = self.main[position]
        squares = (values - np.average(values, weights=weights)) ** 2 - errors
        return (squares - np.average(squares, weights=weights)) / 2  # its variance is 1

    def calibrated(self, outcomes: np.ndarray, predictors: np.ndarray) -> np.ndarray:
        """The design for a ratio, with each score shrunk to the latent value that it suggests.

        This is regression calibration (Rosner, Willett and Spiegelman 1989).
        """
        model, errors = self._with_noisy_first(outcomes, predictors, 0)
        weights = model.root**2
        gram = model.predictors @ model.predictors.T
        removed = removable(gram, errors @ weights)[0]
        shrunk = (
            model.predictors
            - removed @ np.linalg.pinv(gram, 1e-10, hermitian=True) @ model.predictors
        )
        return model.design(shrunk)

    def _with_noisy_first(
        self, outcomes: np.ndarray, predictors: np.ndarray, position: int
    ) -> tuple[Regression, np.ndarray]:
        """Move the noisy covariates among the predictors. Also gives their error variances."""
        noisy = list(self._held_errors)
        width = len(predictors)
        errors = np.zeros((width + len(noisy), self.size))
        if (main_errors := self._main_errors[position]) is not None:
            errors[0] = main_errors / self.main[position].var()
        errors[width:] = np.reshape(list(self._held_errors.values()), (len(noisy), self.size))
        columns = np.vstack([predictors, *(self.blocks[k][:1] for k in noisy)])
        held = [block[1:] if k in noisy else block for k, block in enumerate(self.blocks)]
        held_columns = np.vstack([np.empty((0, self.size)), *held])
        return Regression(outcomes, columns, held_columns, self.rows, self.units), errors

    def corrected(
        self, outcomes: np.ndarray, predictors: np.ndarray, position: int
    ) -> list[Slopes]:
        """The slopes of `predictors`, the columns of that main node, corrected for unreliability.

        Call it after `regression`, which chooses the curves.
        """
        model, errors = self._with_noisy_first(outcomes, predictors, position)
        units = np.zeros(self.size)
        if position == 0:
            units = self._unit_influence(0) - self._unit_influence(1)
        return [
            fit.first(len(predictors))
            for fit in model.fit(len(errors), Unreliability(errors, units))
        ]
