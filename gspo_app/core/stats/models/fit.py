"""How well a whole DMAG fits, and the verdict on that."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gspo_app.core import lu
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.models.evidence import Appraisal, Evidence
from gspo_app.core.stats.moments.matrix import Moments, is_singular

_PAIRS_TESTED = 400  # in a larger graph: those with the largest residuals, and as many at random
_TESTABLE = 0.25  # the share of pairs without an edge, up to which a fit says little
_CURVED = "Poor fit: some relations are curved, which the linear model misses."
_FAIR = "Fair fit: the graph misses some dependence."
_POOR = "Poor fit: the data contradicts the graph."
_ADVICE = {
    _CURVED: "Let the data choose the model.",
    _FAIR: "Look at the pairs that contradict it, or raise alpha.",
    _POOR: "Check the knowledge, try a larger alpha, and do not rely on missing edges.",
}
_LARGE = 0.2  # a partial correlation that no close fit leaves out
_ROWS_A_VARIABLE = 5  # with fewer, the test misses even strong edges


@dataclass(frozen=True)
class Fit:
    """The DMAG against the model with all edges. NaN marks what the data cannot give."""

    chi_square: float
    degrees_of_freedom: int
    p_value: float
    rmsea: float
    bic: float
    contradicted: tuple[Evidence, ...]  # the implied independences with the smallest p-values
    implied: int  # how many the graph implies: one for each pair without an edge
    pairs: int
    is_short: bool
    misses_curves: bool  # the data bends, and the model is linear

    @property
    def verdict(self) -> str:
        return f"{self.judgement} {_ADVICE.get(self.judgement, '')}".strip()

    @property
    def judgement(self) -> str:
        """The verdict without its advice, for a report."""
        if self.degrees_of_freedom == 0:
            return "Every pair is connected, so the graph fits any data and cannot be tested."
        if self.misses_curves:
            return _CURVED
        if math.isnan(self.p_value):
            return "There are too few rows, for this many variables, to test the fit."
        failures = [e for e in self.contradicted if e.p_value * self.implied < 0.05]
        passes = self.p_value >= 0.05 and not failures
        close = self.rmsea <= 0.05 and all(abs(e.partial_correlation) < _LARGE for e in failures)
        if (passes or close) and self.implied <= _TESTABLE * self.pairs:
            return (
                f"Little to test: {self.pairs - self.implied:,} of {self.pairs:,} pairs are "
                "connected, so the graph would fit most data."
            )
        if (passes or close) and self.is_short:
            return "Weak test: with so few rows for each variable, a wrong graph would pass too."
        if passes:
            return "Good fit: the data does not contradict the graph. Other graphs may fit too."
        if close:
            return "Close fit: the data shows a little more than the graph has, such as weak edges."
        if self.rmsea <= 0.08:
            return _FAIR
        return _POOR


def _likelihood_ratio(appraisal: Appraisal, monitor: Monitor) -> tuple[float, int]:
    """Against the complete graph, moved to the mean and the variance of a chi-square.

    The ratio's own mean and variance are those of a sum of logarithms of beta variables. They
    are exact for a DAG; a bidirected edge counts as half a parent at each end.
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


def _contradicted(
    appraisal: Appraisal, pairs: np.ndarray, monitor: Monitor
) -> tuple[Evidence, ...]:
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
    tests = [test for test in tests if test.p_value < 0.05]
    return tuple(sorted(tests, key=lambda e: (e.p_value, -abs(e.partial_correlation)))[:10])


def assess_fit(
    appraisal: Appraisal,
    monitor: Monitor | None = None,
    bends: bool = False,
    lags: int = 0,
    is_corrected: bool = False,
) -> Fit:
    """Test the DMAG against the model with all edges.

    `bends` says that curved relations were found in the data. In a time series, only the pairs that
    involve the present are tested.
    """
    from scipy.special import chdtrc

    monitor = monitor or Monitor()
    moments = appraisal.moments
    bic = appraisal.bic(monitor)
    pairs = np.argwhere(np.triu(appraisal.graph.marks == 0, 1))
    present = moments.size // (lags + 1)
    pairs = pairs[pairs[:, 0] < present]
    is_gaussian = not (moments.is_flexible or moments.is_mostly_levels or is_corrected)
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
        _contradicted(appraisal, pairs, monitor),
        len(pairs),
        math.comb(moments.size, 2) - math.comb(moments.size - present, 2),
        moments.rows < max(30, _ROWS_A_VARIABLE * moments.size),
        bends and not moments.is_flexible,
    )
