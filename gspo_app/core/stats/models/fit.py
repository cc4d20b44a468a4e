"""How well a whole DMAG fits, and the verdict on that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from gspo_app.core import lu
from gspo_app.core.errors import count
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.models.evidence import Appraisal, Evidence
from gspo_app.core.stats.models.repairs import level_of_tests
from gspo_app.core.stats.moments.matrix import Moments, is_singular
from gspo_app.core.stats.scoring.independence import critical_value
from gspo_app.core.stats.scoring.outcome import format_p

_PAIRS_TESTED = 400  # in a larger graph: those with the largest residuals, and as many at random
_TESTABLE = 0.25  # the share of pairs without an edge, up to which a fit says little
_CURVED = "Poor fit: some relations are curved, which the linear model misses."
_FAIR = "Fair fit: the data contradicts the {}, by links of moderate size."
_POOR = "Poor fit: the data contradicts the {}."
_ADVICE = {
    _CURVED: "Let the data choose the model.",
    _FAIR: "Raise alpha, or open the graph as a diagram to see what it lacks.",
    _POOR: "Check the knowledge, try a larger alpha, and do not rely on missing edges.",
}
_LARGE = 0.2  # a partial correlation that no close fit leaves out
_STRONG = 0.4  # one that no fair fit does, however many pairs dilute it
_SLIGHT = 0.1  # and one that seldom matters
_ROWS_A_VARIABLE = 5  # with fewer, the test misses even strong edges
_POWER = 0.8  # with which an edge must be found, or it counts as one that could be missed
_HARMLESS_BIAS = 0.2  # of the chi-square, in its standard deviations


@dataclass(frozen=True)
class Fit:
    """The DMAG against the model with all edges. NaN marks what the data cannot give."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    rmsea: float
    bic: float
    tests: tuple[Evidence, ...]  # the implied independences with the smallest p-values
    implied: int  # how many the graph implies: one for each pair without an edge
    pairs: int
    rows: float
    is_short: bool
    misses_curves: bool  # the data bends, and the model is linear
    subject: str = "graph"  # what the sentences call it

    @property
    def contradicted(self) -> tuple[Evidence, ...]:
        return tuple(test for test in self.tests if test.p_value < 0.05)

    def _fails(self, test: Evidence) -> bool:
        return test.p_value * self.implied < 0.05

    @property
    def passes(self) -> bool:
        return self.p_value >= 0.05 and not any(map(self._fails, self.tests))

    @property
    def detectable(self) -> float:
        """The partial correlation from which a missing edge would most likely be found."""
        z = math.sqrt(critical_value(level_of_tests(self.implied))) + NormalDist().inv_cdf(_POWER)
        return math.tanh(z / math.sqrt(max(self.rows - 3, 1)))

    @property
    def figures(self) -> dict[str, str]:
        def number(value: float, style: str) -> str:
            return format(value, style) if math.isfinite(value) else "–"

        return {
            "Chi-square": number(self.chi_square, ",.1f"),
            "Degrees of freedom": f"{self.degrees_of_freedom:,}",
            "p": format_p(self.p_value),
            "RMSEA": number(self.rmsea, ".3f"),
            "BIC": number(self.bic, ",.1f"),
        }

    @property
    def verdict(self) -> str:
        return " ".join(filter(None, [self.judgement, *self.sizes, _ADVICE.get(self._kind)]))

    @property
    def judgement(self) -> str:
        return self._kind.format(self.subject)

    @property
    def _kind(self) -> str:
        if self.degrees_of_freedom == 0:
            return "Every pair is connected, so the {} fits any data and cannot be tested."
        if self.misses_curves:
            return _CURVED
        if math.isnan(self.p_value):
            return "There are too few rows, for this many variables, to test the fit."
        failures = list(filter(self._fails, self.tests))
        close = self.rmsea <= 0.05 and all(abs(e.partial_correlation) < _LARGE for e in failures)
        is_unrefuted = self.passes or (close and not failures)
        if is_unrefuted and self.implied <= _TESTABLE * self.pairs:
            return (
                f"Little to test: {self.pairs - self.implied:,} of {self.pairs:,} pairs are "
                "connected, so the {} would fit most data."
            )
        if is_unrefuted and self.is_short:
            return "Weak test: with so few rows for each variable, a wrong {} would pass too."
        if self.passes:
            return "Good fit: the data does not contradict the {0}. Other {0}s may fit too."
        if close:
            return "Close fit: the data contradicts the {}, but only by weak links."
        if self.rmsea <= 0.08 and all(abs(e.partial_correlation) < _STRONG for e in failures):
            return _FAIR
        return _POOR

    @property
    def sizes(self) -> list[str]:
        """In sentences: the worst pair, even if the whole passes, and what could be missed."""
        if not self.tests:
            return []
        worst = self.tests[0]
        remark = ""
        if not self._fails(worst):
            remark = " Chance can explain that."
        elif abs(worst.partial_correlation) < _SLIGHT:
            remark = " That is more than chance, but slight."
        return [
            f"The worst pair is {worst.a} and {worst.b}, with {worst.size}.{remark}",
            f"With {count(round(self.rows), 'row')}, a missing edge with a partial correlation "
            f"under {self.detectable:.2g} could go unnoticed.",
        ]


def _likelihood_ratio(appraisal: Appraisal, monitor: Monitor) -> tuple[float, int]:
    """Against the complete graph, as programs for structural equations give it.

    With few rows for the size of the graph that is too large, and is moved to the mean and the
    variance of a chi-square. Its own are those of a sum of logarithms of beta variables. They are
    exact for a DAG; a bidirected edge counts as half a parent at each end.
    """
    from scipy.special import polygamma

    moments = appraisal.moments
    marks = appraisal.graph.marks
    model = appraisal.model(monitor)
    size = len(moments.correlation)
    rows = moments.rows
    owners = moments.owners
    freedom = (size**2 - int((moments.widths**2).sum())) // 2 - model.edge_parameters
    if rows <= size + 2 or is_singular(moments.correlation):
        return math.nan, freedom
    if freedom == 0:
        return 0.0, 0
    excess = model.discrepancy - lu.log_determinant(moments.correlation) - size
    parents = ((marks == TAIL) + ((marks == ARROW) & (marks.T == ARROW)) / 2) @ moments.widths
    terms = parents[owners] + np.arange(size) - moments.offsets[owners]
    model_shape = (rows - 1 - terms) / 2
    saturated_shape = (rows - 1 - np.arange(size)) / 2
    mean = (polygamma(0, model_shape) - polygamma(0, saturated_shape)).sum()
    variance = (polygamma(1, saturated_shape) - polygamma(1, model_shape)).sum()
    if rows * mean - freedom <= _HARMLESS_BIAS * math.sqrt(2 * freedom):
        return max(0.0, float(rows * excess)), freedom
    chi_square = freedom + float((excess - mean) * math.sqrt(2 * freedom / variance))
    return max(0.0, chi_square), freedom


def _summed_tests(appraisal: Appraisal, pairs: np.ndarray, monitor: Monitor) -> tuple[float, int]:
    """Curves, levels, gaps and corrected scores have no one likelihood. So add up the tests."""
    total = 0.0
    freedom = 0
    for x, y in np.random.default_rng(0).permutation(pairs)[: 2 * _PAIRS_TESTED].tolist():
        monitor.check()
        outcome = appraisal.outcome(x, y, minimal=False)[1]
        if not math.isnan(outcome.p_value):
            total += outcome.statistic
            freedom += outcome.freedom
    return (total, freedom) if freedom or not len(pairs) else (math.nan, len(pairs))


def _worst_tests(appraisal: Appraisal, pairs: np.ndarray, monitor: Monitor) -> tuple[Evidence, ...]:
    if len(pairs) > _PAIRS_TESTED:
        model = appraisal.model()
        moments = appraisal.moments
        errors = np.eye(len(moments.owners))
        heads = moments.leading_columns(0)
        errors[np.ix_(heads, heads)] -= model.coefficients
        residuals = errors @ moments.correlation @ errors.T
        scale = np.sqrt(np.maximum(np.diag(residuals), 1e-12))
        links = Moments(residuals / np.outer(scale, scale), moments.widths, 0).squared_links()
        pairs = pairs[np.argsort(-links[pairs[:, 0], pairs[:, 1]])[:_PAIRS_TESTED]]
    tests = []
    names = appraisal.graph.nodes
    for x, y in pairs.tolist():
        monitor.check()
        tests.append(appraisal.test(*sorted((names[x], names[y]))))
    tests = [test for test in tests if not math.isnan(test.p_value)]
    return tuple(sorted(tests, key=lambda e: (e.p_value, -abs(e.partial_correlation)))[:10])


def assess_fit(
    appraisal: Appraisal,
    monitor: Monitor | None = None,
    bends: bool = False,
    lags: int = 0,
    is_summed: bool = False,
) -> Fit:
    """Test the DMAG against the model with all edges.

    `bends` says that curved relations were found in the data. In a time series, only the pairs that
    involve the present are tested. `is_summed` says that the moments have no one likelihood.
    """
    from scipy.special import chdtrc

    monitor = monitor or Monitor()
    moments = appraisal.moments
    bic = appraisal.bic(monitor)
    pairs = np.argwhere(np.triu(appraisal.graph.marks == 0, 1))
    present = moments.size // (lags + 1)
    pairs = pairs[pairs[:, 0] < present]
    is_gaussian = not (moments.is_flexible or moments.is_mostly_levels or is_summed)
    if lags or not is_gaussian or moments.shared is not None:
        chi_square, freedom = _summed_tests(appraisal, pairs, monitor)
    else:
        chi_square, freedom = _likelihood_ratio(appraisal, monitor)
    p_value = rmsea = math.nan
    if freedom and not math.isnan(chi_square):
        p_value = float(chdtrc(freedom, chi_square))
        rmsea = math.sqrt(max(chi_square - freedom, 0) / (freedom * (moments.rows - 1)))
    return Fit(
        chi_square,
        freedom,
        p_value,
        rmsea,
        bic,
        _worst_tests(appraisal, pairs, monitor),
        len(pairs),
        math.comb(moments.size, 2) - math.comb(moments.size - present, 2),
        moments.rows,
        moments.rows < max(30, _ROWS_A_VARIABLE * moments.size),
        bends and not moments.is_flexible,
    )
