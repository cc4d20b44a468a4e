"""From a sample to the moments that the search runs on, in the model that suits it."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.long import long_notice
from gspo_app.core.data.reasons import Reason
from gspo_app.core.errors import InputError, count
from gspo_app.core.executors import one_blas_thread
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.wording import describe_rows
from gspo_app.core.sample.selection import Sample, select_sample
from gspo_app.core.sample.shapes import Shapes, choose_shapes, shaped
from gspo_app.core.stats.moments.conditions import spread_targets
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.encoding import estimate_moments, is_constant, shape_key
from gspo_app.core.stats.moments.extremes import pair_trust, with_far_values
from gspo_app.core.stats.moments.matrix import Moments, is_singular
from gspo_app.core.stats.scoring.strata import level_codes
from gspo_app.core.variables.definitions.record import COPY, Definitions
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.prepare import Variables
from gspo_app.core.variables.redundancy import Redundancy, find_redundancy

_LARGE = 2e9  # products in a covariance, from which several threads of BLAS pay
_MOST_KEPT = 2_000_000  # cells


@dataclass(frozen=True, eq=False)
class Summary:
    """The data as analysed. Variables are in the table's order; `order` is the search's."""

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    moments: Moments
    order: np.ndarray
    policy: str  # "complete", "em" or "matrix"
    rows_total: int
    rows_used: int
    left_out: dict[str, Reason]
    bent: tuple[tuple[str, str], ...] | None = ()  # the clearest first; None if nobody looked
    rows_wild: int = 0  # of those used, how many were then set aside
    lags: int = 0  # `names` then go on with the lagged copies
    design: str = ""  # what was done about rows that are not independent, in sentences
    weighting: str | None = None  # "counts" or "survey"
    rows: RowDesign = field(default_factory=RowDesign)  # the design, with what the table added
    is_tied: bool = False  # some level or lagged copy follows exactly from others
    originals: dict[str, str] = field(default_factory=dict)  # of the copies and the dummies
    conditions: tuple[str, ...] = ()  # the reference first
    condition_rows: tuple[int, ...] = ()
    spread_targets: tuple[tuple[int, int, float], ...] = ()
    latents: dict[str, Measurement] = field(default_factory=dict)
    inseparable: tuple[str, ...] = ()  # latent variables that could be corrected only in part
    redundancy: Redundancy = field(default_factory=Redundancy)
    ranked: tuple[str, ...] = ()  # skewed numbers whose normal scores are straight
    sample: Sample | None = None  # shaped, and kept for the votes unless it is large

    @property
    def definitions(self) -> Definitions:
        return self.redundancy.definitions

    @property
    def is_corrected(self) -> bool:
        """Are the moments those of latent variables, and not of their scores?"""
        return bool(self.latents) and self.rows.allows_correction

    @property
    def curved(self) -> tuple[str, ...]:
        """The variables that have curves, without their lagged copies."""
        return tuple(compress(self.window.variables, self.moments.curved))

    def shapes_of(self, sample: Sample) -> Shapes:
        """These same shapes, for other rows of the variables."""
        curved = np.isin(sample.names, self.curved) if self.moments.is_flexible else None
        return Shapes(curved, np.isin(sample.names, self.ranked), [])

    @cached_property
    def window(self) -> Window:
        return Window.of(self.names, self.lags)

    @cached_property
    def moves_together(self) -> bool:
        """Are nearly all of many series linked within a step, once their past is accounted for?"""
        if not self.lags or (size := len(self.window.variables)) < 8:
            return False
        moments = self.moments.straight
        if moments.rows < 2 * len(moments.correlation):
            return False
        now = moments.offsets[size]
        precision = np.linalg.pinv(moments.correlation, 1e-9, True)
        residual_covariance = np.linalg.pinv(precision[:now, :now], 1e-9, True)
        variances = np.diag(residual_covariance)
        squared_correlations = residual_covariance**2 / np.outer(variances, variances)
        low_quantile = np.quantile(squared_correlations[np.triu_indices(now, 1)], 0.3)
        return bool(low_quantile * moments.rows > 4)

    @property
    def rows_statement(self) -> str:
        return f"{self.design} {self._gaps_statement}".lstrip()

    @property
    def has_rows_notice(self) -> bool:
        """Is there more to say of the rows than that all were used?"""
        return self.policy == "em" or self.rows_used < self.rows_total or bool(self.design)

    @property
    def _gaps_statement(self) -> str:
        used = self.rows_used
        total = self.rows_total
        if self.policy == "matrix":
            return f"A covariance matrix from {count(total, 'row')}."
        if self.policy == "em":
            counts = "each test counts the rows that its own variables have"
            if self.moments.shared is None:  # a run from a project of version 1
                counts = f"counts as {count(int(self.moments.rows), 'row')}"
            return (
                f"Missing values: the covariance was estimated by EM from {used:,} of {total:,} "
                f"rows, and {counts}."
            )
        if used < total:
            return f"Missing values: used the {used:,} complete rows of {total:,}."
        if self.rows_wild:
            return f"No values are missing in the {count(total, 'row')}."
        return f"Used all {count(total, 'row')}; no values are missing."


def _select(variables: Variables, redundancy: Redundancy, monitor: Monitor) -> Sample:
    try:
        return select_sample(variables, redundancy.left_out, monitor)
    except InputError as error:
        if notice := long_notice(variables.table):
            raise InputError(f"{error} {notice}", notice) from None
        raise


def summarise(
    variables: Variables,
    monitor: Monitor | None = None,
    model: str = "auto",
    known: Knowledge | None = None,
    at_hand: Summary | None = None,
) -> Summary:
    """`known` is resolved. A summary `at_hand` for these variables serves if it fits that."""
    table = variables.table
    choices = variables.choices
    monitor = monitor or Monitor()
    if model == "flexible" and table.covariance is not None:
        raise InputError(
            "The flexible model needs the rows of the data. For a covariance matrix, choose the "
            "linear one."
        )
    monitor.report("Checking the data")
    with one_blas_thread if table.rows * len(table.columns) ** 2 < _LARGE else nullcontext():
        redundancy = find_redundancy(variables, known or Knowledge())
        if at_hand and at_hand.redundancy == redundancy:
            return at_hand
        sample = _select(variables, redundancy, monitor)
        summary = summarise_sample(sample, choose_shapes(sample, model, monitor), monitor)
        if sample.arrangement and sample.arrangement.conditions:
            summary = _with_conditions(summary, sample, sample.arrangement)
    sentences = describe_rows(
        choices.rows, sample.arrangement, sample.rows_total, summary.moments.rows
    )
    if sample.arrangement and sample.arrangement.is_tally:
        total = round(sample.arrangement.size)
        summary = replace(summary, rows_total=total, rows_used=total)
    return replace(
        summary,
        design=" ".join([*sample.statements, *sentences]),
        rows=choices.rows,
        latents=variables.latents,
        redundancy=redundancy,
        originals=_originals(sample, redundancy),
    )


def _with_conditions(summary: Summary, sample: Sample, rows: Arrangement) -> Summary:
    sizes = np.bincount(rows.subjects, minlength=len(rows.conditions))
    if sizes[0] < 2:
        raise InputError(
            f"The reference '{rows.conditions[0]}' has too many gaps. Choose another, or use all "
            "rows (EM)."
        )
    heads = np.nan_to_num(standardised(rows.changes(standardised(sample.values))))
    heads *= ~(sample.discrete | np.isnan(sample.values).any(axis=1))[:, None]
    return replace(
        summary, condition_rows=tuple(sizes.tolist()), spread_targets=spread_targets(heads, rows)
    )


def summarise_sample(sample: Sample, shapes: Shapes, monitor: Monitor) -> Summary:
    sample = shaped(sample, shapes, monitor)
    rows = sample.arrangement
    windowed = sample.as_seen()
    moments = replace(sample.moments, encoded=None)
    values = windowed.values
    discrete = windowed.discrete
    window = Window(sample.names, rows.lags if rows else 0)
    names = window.nodes
    if rows is None and (sample.has_far_values or discrete.any()):
        trust = pair_trust(values, discrete, windowed.events, moments, monitor)
        moments = replace(moments, trust=trust, levels=level_codes(values, discrete))
    elif rows is not None:
        moments = _with_trust(moments, windowed, rows, monitor)
    is_tied = False
    may_be_tied = discrete.any() or moments.is_flexible or rows or sample.policy == "em"
    if may_be_tied and is_singular(moments.correlation):
        ridged = (moments.correlation + 1e-4 * np.eye(len(moments.correlation))) / (1 + 1e-4)
        moments = replace(moments, correlation=ridged)
        is_tied = len(sample.rows) > len(ridged) + 2 and not moments.is_flexible
    moments, inseparable = _corrected(moments, sample)
    return Summary(
        names,
        tuple(variable.kind for variable in windowed.variables),
        moments,
        _search_order(windowed, names, moments),
        sample.policy,
        sample.rows_total,
        sample.rows_total if sample.policy == "matrix" else len(sample.rows) + sample.rows_wild,
        sample.left_out,
        tuple((names[u], names[v]) for u, v in shapes.bent),
        sample.rows_wild,
        window.lags,
        weighting=sample.weighting,
        is_tied=is_tied,
        conditions=rows.conditions if rows else (),
        inseparable=inseparable,
        ranked=tuple(compress(sample.names, shapes.ranked)),
        sample=sample if len(moments.correlation) * len(sample.rows) <= _MOST_KEPT else None,
    )


def _corrected(moments: Moments, sample: Sample) -> tuple[Moments, tuple[str, ...]]:
    """The moments corrected for unreliable scores, and the scores corrected only in part."""
    if (scores := sample.noisy_scores) is None:
        return moments, ()
    weights = sample.arrangement.case_weights if sample.arrangement else 1.0
    correction = scores.correction(moments, weights)
    trust = correction.trust()
    if moments.trust is not None:
        trust *= moments.trust
    inseparable = tuple(sample.names[v] for v in correction.inseparable())
    return replace(correction.corrected(), trust=trust), inseparable


def _originals(sample: Sample, redundancy: Redundancy) -> dict[str, str]:
    columns = [variable.column for variable in sample.variables]
    dummies = {part: c.name for c in columns if len(c.parts) > 1 for part in c.parts}
    original = partial(redundancy.definitions.original, forms=(COPY,))
    searched = {original(name): name for name in sample.names}
    copies = {name: searched.get(original(name), name) for name in redundancy.left_out}
    originals = (dummies | copies | sample.copies).items()
    return {a: b for a, b in originals if a not in sample.names and b in sample.names}


def _with_trust(moments: Moments, windowed: Sample, rows: Arrangement, monitor: Monitor) -> Moments:
    """Far values and rare levels are judged as in independent rows."""
    values = windowed.values
    discrete = windowed.discrete
    if is_constant(values).any() or not (discrete.any() or with_far_values(values).any()):
        return moments
    plain = estimate_moments(values, windowed.categories, monitor)
    trust = pair_trust(values, discrete, windowed.events, plain, monitor)
    is_as_counted = rows.weights is None and rows.trends is None and not rows.is_panel
    return replace(
        moments,
        trust=trust if moments.trust is None else np.minimum(trust, moments.trust),
        levels=level_codes(values, discrete) if is_as_counted else None,
    )


def _search_order(sample: Sample, names: tuple[str, ...], moments: Moments) -> np.ndarray:
    """An order that the data alone gives, so that column order and names cannot matter."""
    links = moments.squared_links()
    keys = links.sum(axis=1) - np.diag(links)
    order = np.argsort(keys)
    tied = np.diff(keys[order]) <= 1e-7 * keys[order[1:]]
    if not tied.any():
        return order
    level = np.empty(len(keys), dtype=np.int64)
    level[order] = np.concatenate([[0], np.cumsum(~tied)])
    categories = sample.categories

    def key(v: int) -> tuple[int, tuple[float, ...], str]:
        return level[v], shape_key(sample.values[v], categories[v]), names[v]

    return np.array(sorted(range(len(keys)), key=key))
