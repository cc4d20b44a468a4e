"""For whom? An effect in each group of a variable, and the test of their difference.

The user can name the variable. Otherwise all that come before the cause are looked at.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.data.groups import commonest
from gspo_app.core.effects.answer import Difference, Groups
from gspo_app.core.effects.estimating import Estimator
from gspo_app.core.effects.figure import Figure
from gspo_app.core.effects.question import At, Question, Within
from gspo_app.core.regression.estimate import Aim
from gspo_app.core.regression.moderation import MOST_SUBGROUPS, SMALLEST_SUBGROUP, screen
from gspo_app.core.regression.terms import Levels, Term

_FALSE_ALARMS = 0.01  # the chance of reporting any difference, where the effect is the same for all
_SCREEN = 0.05  # the same for the quick test, which only decides what is worth a refit
_MOST_REFITS = 3
_MOST_OTHER_CONTRASTS = 11
_MOST_LEVELS = 20  # of a variable that the user names
_LOW_MIDDLE_HIGH = (0.16, 0.5, 0.84)  # for a normal variable, the mean and one SD to either side


def _f_test(chi_square: float, degrees: int, freedom: float) -> Difference | None:
    from scipy.special import fdtrc

    if not math.isfinite(chi_square):
        return None
    return Difference(chi_square, degrees, float(fdtrc(degrees, freedom, chi_square / degrees)))


def _cochran(figures: Sequence[Figure]) -> Difference | None:
    """Cochran's Q. Estimates that rest on few rows make it an F test."""
    contrasts = [figure.leading.contrast for figure in figures]
    if len(contrasts) < 2 or not all(contrast.error > 0 for contrast in contrasts):
        return None
    estimates, errors, freedoms = np.array([contrast[2:5] for contrast in contrasts]).T
    weights = (errors.min() / errors) ** 2
    deviations = (estimates - np.average(estimates, weights=weights)) / errors
    shares = (errors / errors.max()) ** 2
    freedom = shares.sum() ** 2 / (shares**2 / freedoms).sum()  # Satterthwaite's
    return _f_test(float((deviations**2).sum()), len(contrasts) - 1, float(freedom))


def _low_middle_high(term: Term, values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    """Percentiles, rounded so that each text is its value."""
    levels = np.quantile(values, _LOW_MIDDLE_HIGH, method="inverted_cdf", weights=weights)
    if levels[0] == levels[-1]:  # most rows have one value
        levels = np.sort([levels[0], np.median(values[values != levels[0]])])
    if term.variable.is_scale:
        return {term.variable.level_text(level): level for level in levels.tolist()}
    decimals = max(0, 1 - math.floor(math.log10((levels[-1] - levels[0]) / 2)))
    rounded = (levels.round(decimals) + 0.0).tolist()
    if not any(value % 1 for value in rounded):
        decimals = 0
    return {f"{value:.{decimals}f}": value for value in rounded}


def _estimates(
    estimator: Estimator, figure: Figure, questions: dict[str, Question], in_full: bool
) -> dict[str, Figure]:
    """Of those that can be answered on the figure's scale."""
    figures = {}
    for level, question in questions.items():
        own = estimator.estimate(question, in_full)
        if own and own.leading.fitted.ratio == figure.leading.fitted.ratio:
            figures[level] = own
    return figures


def _along_number(
    estimator: Estimator, figure: Figure, term: Term, kept: np.ndarray, is_asked: bool
) -> Groups:
    """From one regression, in which the effect changes with the number along a line."""
    question = figure.question.also_holding([term.name])
    weights = estimator.data.arrangement.case_weights
    slope = estimator.estimate(replace(question, at=At(term.name, None)))
    if slope is None:
        return Groups(term.name, term.variable, {})
    values = _low_middle_high(term, term.values[kept], weights[kept])
    questions = {text: replace(question, at=At(term.name, value)) for text, value in values.items()}
    _, _, value, error, freedom, _ = slope.leading.contrast
    difference = _f_test((value / error) ** 2, 1, freedom) if error else None
    figures = _estimates(estimator, figure, questions, is_asked)
    return Groups(term.name, term.variable, figures, difference, (), is_asked)


def _of_contrast(estimator: Estimator, figure: Figure, name: str, is_asked: bool) -> Groups:
    """Each level has a regression of its own. Unless the user asked, only large ones count."""
    term = estimator.term(name)
    rows, _ = estimator.task(figure.question).rows()
    assert rows is not None
    kept = rows.kept & term.present
    if not term.forms_levels:
        return _along_number(estimator, figure, term, kept, is_asked)
    levels = Levels.of(term.variable, rows.of(term.values), rows.counts)
    largest = commonest(levels.sizes, _MOST_LEVELS if is_asked else MOST_SUBGROUPS).tolist()
    if not is_asked:
        largest = [k for k in largest if levels.sizes[k] >= SMALLEST_SUBGROUP]
    question = figure.question.without([name])
    questions = {
        levels.texts[k]: question.restricted(Within(name, levels.values[k], levels.values[k]))
        for k in largest
    }
    figures = _estimates(estimator, figure, questions, is_asked)
    wanted = list(questions)
    if is_asked:
        wanted = list(map(term.variable.level_text, np.unique(term.values[term.present])))
    missing = tuple(text for text in wanted if text not in figures)
    return Groups(name, term.variable, figures, _cochran([*figures.values()]), missing, is_asked)


def compare(estimator: Estimator, figure: Figure, name: str, is_asked: bool) -> Groups:
    """For the figure's own contrast, unless another differs between the groups more clearly.

    With several contrasts, the p-value has Bonferroni's correction.
    """
    fitted = figure.fitted
    others = [contrast for k, contrast in enumerate(fitted.contrasts) if k != fitted.main]
    comparisons = [_of_contrast(estimator, figure, name, is_asked)]
    for level, outcome, *_ in others[:_MOST_OTHER_CONTRASTS]:
        question = replace(figure.question, contrast=Aim(fitted.base, level, outcome))
        comparisons.append(
            _of_contrast(estimator, replace(figure, question=question), name, is_asked)
        )
    tested = [(groups.difference, groups) for groups in comparisons if groups.difference]
    if not tested:
        return comparisons[0]
    difference, clearest = min(tested, key=lambda pair: pair[0].p_value)
    difference = difference._replace(p_value=min(1.0, difference.p_value * len(tested)))
    clearest = clearest._replace(difference=difference)
    return clearest if clearest.differ else comparisons[0]._replace(difference=difference)


def find_subgroups(
    estimator: Estimator, figure: Figure, names: Sequence[str]
) -> tuple[Groups | None, tuple[str, ...]]:
    """The one variable by which the effect differs most clearly, with Bonferroni's correction.

    Also gives the variables that were examined. One that looks suspicious and cannot be tested is
    not among them. Along a curve, groups would differ merely by lying on different parts of it.
    """
    if not estimator.data.has_rows or figure.fitted.curve or not names:
        return None, ()
    p_values = screen(estimator.task(figure.question), [*map(estimator.term, names)])
    suspects = [name for name, p_value in p_values.items() if p_value * len(p_values) < _SCREEN]
    suspects.sort(key=lambda name: (p_values[name], name))
    suspects += sorted(name for name, p_value in p_values.items() if math.isnan(p_value))
    untested = set(suspects)
    for name in suspects[:_MOST_REFITS]:
        groups = compare(estimator, figure, name, is_asked=False)
        if groups.difference and groups.difference.p_value * len(p_values) < _FALSE_ALARMS:
            return groups, tuple(p_values)
        if groups.is_complete:
            untested.remove(name)
    return None, tuple(name for name in p_values if name not in untested)
