"""An effect in two parts: the indirect one through some mediators, and the direct one.

The outcome is regressed on the cause and the mediators, and each column of a mediator on the cause.
The indirect effect is the sum of the products of those slopes, so the two parts add up to the total
exactly. Intervals come from draws of the slopes (the Monte Carlo method of MacKinnon, Lockwood and
Williams 2004), since a product is not normal.

If the cause interacts with a mediator, each part depends on the level at which the cause is held.
The parts given are the means over its two levels, or those at the mean of a number (Imai, Keele and
Yamamoto 2010).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gspo_app.core.regression.adjusted import (
    Task,
    corrected_slopes,
    unit_influence,
    with_curve_of_cause,
)
from gspo_app.core.regression.fitting import model_of, residuals_of
from gspo_app.core.regression.fragility import Fragility
from gspo_app.core.regression.kept import Block, KeptRows
from gspo_app.core.regression.least_squares import Slopes, joint_covariance
from gspo_app.core.regression.model import Model
from gspo_app.core.regression.terms import Term

_DRAWS = 20_000
_INTERACTS = 0.05  # the p-value below which the interactions stay in the model


class Part(NamedTuple):
    estimate: float
    interval: tuple[float, float]

    @property
    def holds_zero(self) -> bool:
        return self.interval[0] <= 0 <= self.interval[1]

    def times(self, factor: float) -> Part:
        """For a positive factor."""
        low, high = self.interval
        return Part(factor * self.estimate, (factor * low, factor * high))


class PathFit(NamedTuple):
    """What the two regressions say beside their slopes."""

    rows: int
    levels: Mapping[str, tuple[str, str]]  # each mediator's base and level; empty for a number
    curved: tuple[str, ...]  # the mediators in which the outcome bends
    robustness: float  # of the indirect effect, against a hidden cause of mediators and outcome
    is_inseparable: bool  # a latent variable could be corrected only in part


class Drawn(NamedTuple):
    """One data set's slopes. Each array has the estimate first, and then the draws."""

    draws: dict[tuple[str, str], np.ndarray]  # by kind, and by mediator if it is of one
    fit: PathFit


class Decomposition(NamedTuple):
    """All for one unit of the cause, in the outcome's units or in percentage points."""

    total: Part
    direct: Part
    indirect: Part
    each: Mapping[str, Part]  # the indirect effect through each mediator
    onto: Mapping[str, Part]  # the effect of the cause on each
    onward: Mapping[str, Part]  # the effect of one unit of each on the outcome
    by_level: tuple[Part, ...]  # with an interaction: the indirect effect at a low and a high cause
    fit: PathFit


def _draws(
    values: np.ndarray, covariance: np.ndarray, freedom: float, rng: np.random.Generator
) -> np.ndarray:
    """[slope, draw]. They are stratified, and widened as Student's t is at 95%."""
    from scipy.special import ndtri, stdtrit

    grid = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS) * stdtrit(freedom, 0.975) / ndtri(0.975)
    noise = np.array([np.r_[0, rng.permutation(grid)] for _ in values])
    sizes, axes = np.linalg.eigh(covariance)
    return np.asarray(values[:, None] + axes * np.sqrt(sizes.clip(0)) @ axes.T @ noise)


def _interacts(fit: Slopes, count: int) -> bool:
    """By the Wald test of the slopes that follow the cause's own."""
    from scipy.special import fdtrc

    tested = slice(1, 1 + count)
    slopes = fit.values[tested]
    statistic = slopes @ np.linalg.pinv(fit.covariance[tested, tested], hermitian=True) @ slopes
    return bool(fdtrc(count, fit.freedom[tested].min(), statistic / count) < _INTERACTS)


class _Paths:
    """The two regressions. Their *steps* are the columns that the cause may act through."""

    def __init__(
        self, task: Task, rows: KeptRows, mediators: Sequence[Term], between: Sequence[Term]
    ) -> None:
        self._task = task
        self._rows = rows
        self._mediators = mediators
        self._cause = task.cause_block(rows)
        self._outcome = rows.outcome(task.outcome)
        self._y = self._outcome.columns[[self._outcome.levels.index(task.aim.outcome)]]
        model = model_of(task._replace(held=[*task.held, *between, *mediators]), rows)
        self._blocks = with_curve_of_cause(task, model, residuals_of(task, model))
        names = {term.name for term in between}
        self._between = [block for block in self._blocks if block.name in names]
        self._own = {
            term.name: [
                block for block in (rows.line(term), rows.curve(term)) if block in self._blocks
            ]
            for term in mediators
        }

    def _fit(self, model: Model, outcomes: np.ndarray, steps: list[Block]) -> list[Slopes] | None:
        """The slope of the cause's contrast, and then those of the steps."""
        task = self._task
        place = model.known(self._cause).get(task.aim.level)
        places = [own for block in steps for own in model.places(block)]
        if place is None or not model.is_known[places].all() or not model.has_room():
            return None
        units = np.zeros(self._rows.size)
        if steps:  # the unit of a latent mediator cancels in the product
            units = unit_influence(task, self._rows)
        fits = corrected_slopes(model, outcomes, [place, *places], units)
        return None if any(np.isnan(fit.values).any() for fit in fits) else fits

    def _of_outcome(self) -> tuple[Model, list[Block], Slopes] | None:
        """With the interactions as its first steps, if the data shows them."""
        task = self._task
        rows = self._rows
        steps = [*self._between, *(block for blocks in self._own.values() for block in blocks)]
        products = [
            rows.product(task.cause, level, term)
            for term in self._mediators
            for level in self._cause.levels
        ]
        for added in (products, []):
            model = task.workspace.model(rows, [*self._blocks, *added])
            fits = self._fit(model, self._y, [*added, *steps])
            if fits and (not added or _interacts(fits[0], len(added))):
                return model, [*added, *steps], fits[0]
        return None

    def _shifts(self) -> np.ndarray:
        """[low or high, column of the cause]: its two levels, or 1 SD from its mean."""
        task = self._task
        if not task.cause.has_levels:
            return np.array([[-1.0], [1.0]])
        levels = self._cause.levels
        base = np.array([self._rows.centred(task.cause, level).min() for level in levels])
        return np.array([base, base + (np.array(levels) == task.aim.level)])

    def _robustness(self, model: Model, places: list[int], onto: np.ndarray) -> float:
        """The indirect effect is the slope of one combination of the mediators' columns."""
        pull = onto @ model.pulls(places)
        residuals = model.residuals(self._y)[0]
        left = max(float((pull @ pull) * (residuals @ residuals)), 1e-200)
        return Fragility(float(pull @ self._y[0]) ** 2 / left).robustness

    def drawn(self) -> Drawn | None:
        if (of_outcome := self._of_outcome()) is None:
            return None
        model, steps, fit = of_outcome
        columns = np.concatenate([block.columns for block in steps])
        without = [block for block in self._blocks if block not in steps]
        if not (fits := self._fit(self._task.workspace.model(self._rows, without), columns, [])):
            return None
        rng = np.random.default_rng(0)
        of_cause = np.array([own.values[0] for own in fits])
        onto = _draws(of_cause, joint_covariance(fits), fits[0].freedom[0], rng)
        width = 1 + len(columns)
        freedom = float(np.median(fit.freedom[:width]))
        slopes = _draws(fit.values[:width], fit.covariance[:width, :width], freedom, rng)
        draws = self._parts(steps, onto, slopes[0], slopes[1:])
        own = [block for blocks in self._own.values() for block in blocks]
        places = [place for block in own for place in model.places(block)]
        robustness = self._robustness(model, places, onto[-len(places) :, 0])
        levels = {name: (line.base, line.levels[0]) for name, (line, *_) in self._own.items()}
        curved = tuple(name for name, blocks in self._own.items() if len(blocks) > 1)
        rows = round(self._rows.counts.sum())
        return Drawn(draws, PathFit(rows, levels, curved, robustness, fit.is_inseparable))

    def _parts(
        self, steps: list[Block], onto: np.ndarray, direct: np.ndarray, onward: np.ndarray
    ) -> dict[tuple[str, str], np.ndarray]:
        """From the slopes of the steps on the cause, and of the outcome on both."""
        unit = self._cause.unit
        onto = onto / unit
        onward = onward * self._outcome.unit
        total = direct * self._outcome.unit / unit + (onto * onward).sum(axis=0)
        starts = dict(zip(steps, np.cumsum([0, *(len(b.columns) for b in steps)]), strict=False))
        interacts = len(steps) > len(self._between) + sum(map(len, self._own.values()))
        draws = {("total", ""): total}
        by_level = np.zeros((2, len(total)))
        for term, blocks in zip(self._mediators, self._own.values(), strict=True):
            line = blocks[0]
            first = starts[line]
            own = slice(first, first + sum(len(block.columns) for block in blocks))
            extra = np.zeros((2, len(total)))  # of the line's slope, at the low and the high cause
            if interacts:
                product = partial(self._rows.product, self._task.cause)
                places = [starts[product(level, term)] for level in self._cause.levels]
                extra = self._shifts() @ onward[places]
            through = (onto[own] * onward[own]).sum(axis=0) + onto[first] * extra
            by_level += through
            draws["each", term.name] = through.mean(axis=0)
            draws["onto", term.name] = onto[first] * line.unit * (100 if line.base else 1)
            draws["onward", term.name] = (onward[first] + extra.mean(axis=0)) / line.unit
        draws["indirect", ""] = by_level.mean(axis=0)
        draws["direct", ""] = total - by_level.mean(axis=0)
        if interacts:
            draws["by level", "low"], draws["by level", "high"] = by_level
        return draws


def draw_paths(task: Task, mediators: Sequence[Term], between: Sequence[Term]) -> Drawn | None:
    """None if too few rows are left, or the rows cannot tell a mediator from the other variables.

    What passes through the variables `between`, and through no mediator, counts as direct. The
    task's aim must name its contrast.
    """
    rows, _ = task.rows(*mediators, *between)
    if rows is None or task.cause_block(rows).base != task.aim.base:
        return None
    if task.aim.outcome not in rows.outcome(task.outcome).levels:
        return None
    return _Paths(task, rows, mediators, between).drawn()


def _part(versions: Sequence[np.ndarray]) -> Part:
    """The draws of several imputations are mixed, with the variance that Rubin's rules give."""
    count = len(versions)
    draws = np.array(versions)
    estimate = float(draws[:, 0].mean())
    if count > 1:
        draws += (draws[:, :1] - estimate) * (((count + 1) / (count - 1)) ** 0.5 - 1)
    low, high = np.quantile(draws[:, 1:], [0.025, 0.975]).tolist()
    return Part(estimate, (low, high))


def decomposition(versions: Sequence[Drawn]) -> Decomposition:
    """Of one data set, or of each of its imputations."""
    first = versions[0]
    parts: dict[str, dict[str, Part]] = defaultdict(dict)
    for key in first.draws:
        parts[key[0]][key[1]] = _part([own.draws[key] for own in versions if key in own.draws])
    total, direct, indirect = (parts[kind][""] for kind in ("total", "direct", "indirect"))
    paths = parts["each"], parts["onto"], parts["onward"]
    return Decomposition(total, direct, indirect, *paths, (*parts["by level"].values(),), first.fit)
