"""Whether an effect clearly differs between groups that were formed before the cause."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gspo_app.core.data.groups import commonest
from gspo_app.core.effects.answer import Figure, Subgroups
from gspo_app.core.effects.phrases import number_text
from gspo_app.core.effects.user_data import Pair
from gspo_app.core.regression.adjusted import has_levels
from gspo_app.core.variables.variable import Variable

_FALSE_ALARMS = 0.01  # the chance of reporting any difference, where the effect is the same for all
_SCREEN = 0.05  # the same for the quick test, which only decides what is worth a refit
_MOST_GROUPS = 5
_SMALLEST_SUBGROUP = 30  # rows

Groups = dict[str, np.ndarray]  # what a variable is in each group, and the cases in that


def _groups(variable: Variable, values: np.ndarray, kept: np.ndarray) -> Groups:
    """Its larger levels, or else its lower and upper half."""
    seen = values[kept & ~np.isnan(values)]
    levels, counts = np.unique(seen, return_counts=True)
    if has_levels(variable) or len(levels) <= 2:
        largest = commonest(counts, _MOST_GROUPS)
        groups = {variable.level_text(level): values == level for level in levels[largest]}
    else:
        cut = levels[np.abs(np.cumsum(counts)[:-1] - len(seen) / 2).argmin()]
        text = variable.level_text(cut) if variable.is_scale or cut % 1 == 0 else number_text(cut)
        groups = {f"up to {text}": values <= cut, f"over {text}": values > cut}
    return {name: rows for name, rows in groups.items() if rows[kept].sum() >= _SMALLEST_SUBGROUP}


def _heterogeneity(estimates: np.ndarray, errors: np.ndarray) -> float:
    """The p-value of Cochran's Q."""
    from scipy.special import chdtrc

    if not (np.isfinite(errors) & (errors > 0)).all():
        return 1.0
    weights = (errors.min() / errors) ** 2
    deviations = (estimates - np.average(estimates, weights=weights)) / errors
    return float(chdtrc(len(estimates) - 1, (deviations**2).sum()))


def _screen(groups: Groups, kept: np.ndarray, cause: np.ndarray, outcome: np.ndarray) -> float:
    """A p-value from each group's slope between the residuals, without a refit."""
    slopes = []
    errors = []
    for members in groups.values():
        x, y = cause[members[kept]], outcome[members[kept]]
        squares = max(x @ x, 1e-12)
        slopes.append(x @ y / squares)
        errors.append(np.linalg.norm(x * (y - slopes[-1] * x)) / squares)
    return _heterogeneity(np.array(slopes), np.array(errors))


def _refitted(pair: Pair, figure: Figure, groups: Groups) -> Iterator[tuple[str, Figure]]:
    for name, members in groups.items():
        within = pair.fit_within(figure, members)
        if within and within.leading.fitted.ratio == figure.leading.fitted.ratio:
            yield name, within


def find_subgroups(pair: Pair, figure: Figure) -> tuple[Subgroups | None, tuple[str, ...]]:
    """The one variable by which the effect differs most clearly, with Bonferroni's correction.

    Also returns the variables that were examined. Along a curve, groups would differ merely because
    they lie on different parts of it.
    """
    earlier = pair.distinct(pair.order.before(pair.x, pair.y))
    if pair.cases is None or figure.fitted.curve or not earlier:
        return None, ()
    kept, cause, outcome = pair.residuals(figure)
    nodes = pair.cases.nodes
    values = pair.cases.of_nodes(earlier)
    splits = {v: _groups(nodes[v], row, kept) for v, row in zip(earlier, values, strict=True)}
    splits = {v: groups for v, groups in splits.items() if len(groups) > 1}
    examined = pair.names(splits)
    p_values = {v: _screen(groups, kept, cause, outcome) for v, groups in splits.items()}
    clearest = min(splits, key=lambda v: (p_values[v], pair.order.names[v]), default=None)
    if clearest is None or p_values[clearest] * len(splits) >= _SCREEN:
        return None, examined
    figures = dict(_refitted(pair, figure, splits[clearest]))
    if len(figures) < 2 or any(within.leading.fitted.is_sparse for within in figures.values()):
        return None, examined
    contrasts = [within.leading.contrast for within in figures.values()]
    estimates, errors = np.array([(contrast.value, contrast.error) for contrast in contrasts]).T
    if _heterogeneity(estimates, errors) * len(splits) >= _FALSE_ALARMS:
        return None, examined
    return Subgroups(pair.order.names[clearest], figures), examined
