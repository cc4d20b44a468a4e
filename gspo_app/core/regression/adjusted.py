"""An outcome, a cause and what is held fixed, with the curves that those need."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.estimate import Aim
from gspo_app.core.regression.kept import Block, KeptRows, find_kept
from gspo_app.core.regression.layout import Layout
from gspo_app.core.regression.least_squares import Regression, Slopes, Unreliability
from gspo_app.core.regression.model import Model
from gspo_app.core.regression.terms import HELD_TERMS, Term
from gspo_app.core.regression.workspace import Workspace

_BENDS = 0.01  # the chance of giving any covariate a curve when all relations are straight
_ROWS_A_COLUMN = 10  # curves are added only while each column keeps this many rows


class Task(NamedTuple):
    """One regression to be made."""

    cause: Term
    outcome: Term
    held: Sequence[Term]
    layout: Layout
    aim: Aim
    workspace: Workspace

    def rows(self, *further: Term) -> tuple[KeptRows | None, int]:
        """Those with the cause, the outcome and any `further` terms; None unless all these vary.

        Also gives the number of rows that were lost to gaps in what is held fixed.
        """
        main = [self.cause, self.outcome, *further]
        kept, lost = find_kept(main, self.held, self.layout)
        for term in main:
            values = term.values[kept]
            if not len(values) or values.min() == values.max():
                return None, lost
        return self.workspace.rows(kept, self.layout), lost

    def cause_block(self, rows: KeptRows) -> Block:
        return rows.line(self.cause, self.aim.base, self.aim.level)


def _bent(curves: list[Block], residuals: np.ndarray, tested: int) -> list[Block]:
    """Those that clearly explain some of the residuals, the clearest first."""
    from scipy.special import chdtrc

    residuals = residuals / np.linalg.norm(residuals, axis=1, keepdims=True).clip(1e-7)
    widths = np.array([len(curve.columns) for curve in curves])
    residuals = residuals.astype(np.float32)
    scores = np.array([np.concatenate([c.rough.dot(own) for c in curves]) for own in residuals])
    statistics = np.add.reduceat(scores**2, np.cumsum(widths) - widths, axis=1).max(axis=0)
    is_bent = chdtrc(widths, statistics) < _BENDS / tested / len(residuals)
    return [curves[k] for k in np.argsort(-statistics, kind="stable") if is_bent[k]]


def adjusted_model(
    task: Task, rows: KeptRows, cause: Block, residuals_of: Callable[[Model], np.ndarray]
) -> Model:
    """Numbers are held fixed along curves where the cause bends in them, or the residuals do."""
    blocks = list(map(rows.line, task.held))
    blocks += [rows.factor(*factor) for factor in task.layout.factors]
    model = task.workspace.model(rows, [*blocks, cause], is_last_new=True)
    waiting = [curve for curve in map(rows.curve, task.held) if len(curve.columns)]
    tested = len(waiting)
    while waiting and model.has_room() and (places := list(model.known(cause).values())):
        bent = _bent(waiting, np.vstack([residuals_of(model), model.partialled(places)]), tested)
        spare_columns = max(0, rows.size // _ROWS_A_COLUMN - (model.width - len(cause.columns)))
        bent = bent[: spare_columns // (HELD_TERMS + 2)]
        if not bent:
            break
        blocks += bent
        waiting = [curve for curve in waiting if curve not in bent]
        model = task.workspace.model(rows, [*blocks, cause], is_last_new=True)
    return model


def noisy_places(model: Model, places: Iterable[int]) -> tuple[list[int], np.ndarray]:
    """These places and then those of all other scores, with the error variances of each."""
    errors = {
        start: block.errors
        for block, start in model.starts.items()
        if block.errors is not None and model.is_known[start]
    }
    places = list(dict.fromkeys([*places, *errors]))
    exact = np.zeros(model.rows.size)
    return places, np.array([errors.get(place, exact) for place in places])


def _unit_influence(rows: KeptRows, term: Term) -> np.ndarray:
    """Of each case on the logarithm of a latent variable's standard deviation, which is 1."""
    if term.errors is None:
        return np.zeros(rows.size)
    values = rows.of(term.values)
    squares = (values - np.average(values, weights=rows.weights)) ** 2
    squares -= np.nan_to_num(rows.of(term.errors))
    return np.asarray((squares - np.average(squares, weights=rows.weights)) / 2)


def unit_influence(task: Task, rows: KeptRows) -> np.ndarray:
    """Of each case on the logarithm of a slope's unit, as `Unreliability` takes it."""
    return np.asarray(_unit_influence(rows, task.cause) - _unit_influence(rows, task.outcome))


def corrected_slopes(
    model: Model, outcomes: np.ndarray, places: Sequence[int], units: np.ndarray
) -> list[Slopes]:
    """For each outcome, corrected for the unreliability of scores.

    The slopes of these `places` come first. `units` are as in `Unreliability`.
    """
    places, errors = noisy_places(model, places)
    regression = Regression(model, outcomes, places)
    return regression.fit(Unreliability(errors, units) if errors.any() or units.any() else None)


def with_curve_of_cause(task: Task, model: Model, residuals: np.ndarray) -> list[Block]:
    """The model's blocks, and the cause's curve if the outcome bends in it.

    Without that, a product of the cause and another variable would stand in for the curve.
    """
    curve = model.rows.curve(task.cause)
    if not len(curve.columns):
        return list(model.starts)
    return [*model.starts, *_bent([curve], residuals, 1)]
