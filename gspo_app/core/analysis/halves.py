"""The moments of random halves of a sample, made quickly from columns that are worked out once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.sample.selection import Sample
from gspo_app.core.stats.moments.arranged import case_covariance
from gspo_app.core.stats.moments.conditions import condition_say, condition_shifts
from gspo_app.core.stats.moments.curves import standardised
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.moments.reliability import NoisyScores

_TERMS = 3  # of a curve: half of the rows do better with fewer
_EVEN_BY_CHANCE = 100  # rows; fewer are parted at their median lot, so that no half is tiny
_MOST_ROWS = 100_000  # that are drawn for a covariance matrix


@dataclass(frozen=True, eq=False)
class Halves:
    # A half shares its trust, gaps and levels. Beside `columns`, its correlation is only the
    # covariance that the expected values leave out.
    whole: Moments
    columns: np.ndarray | None  # [row, column], with expected values in the gaps
    places: np.ndarray | None = None  # of those rows among all, used or not
    arrangement: Arrangement | None = None  # then a half takes whole subjects or blocks of time
    means: np.ndarray | None = None  # of each condition, if there are any
    say: np.ndarray | float = 1.0  # of each case in the covariance within conditions
    scores: NoisyScores | None = None  # each half estimates their reliabilities anew

    @classmethod
    def of(cls, sample: Sample, whole: Moments) -> Halves:
        """`sample` is shaped like `whole`. From a covariance matrix, normal rows are drawn."""
        if sample.moments.encoded is None:
            return cls(whole, None)
        matrix, doubt, means = sample.moments.encoded
        kept, shape = sample.moments.leading_columns(_TERMS), sample.moments.with_bends(_TERMS)
        if doubt is None:
            matrix, doubt = standardised(matrix[kept]), np.zeros((len(kept), len(kept)))
        else:
            matrix, doubt = matrix[kept], doubt[np.ix_(kept, kept)]
        if whole.is_flexible or sample.discrete.any():
            doubt += 1e-4 * np.eye(len(kept))
        doubt += 1e-10 * np.eye(len(kept))  # a rare level may be absent from a half
        whole = replace(whole, widths=shape.widths, bends=shape.bends, correlation=doubt)
        rows = sample.arrangement
        say: np.ndarray | float = 1.0
        if rows and means is not None:
            means, say = means[:, kept], condition_say(matrix[whole.offsets[:-1]], rows)
        columns = np.ascontiguousarray(matrix.T)
        return cls(whole, columns, sample.rows, rows, means, say, sample.noisy_scores)

    def _weights(self, rng: np.random.Generator, is_second: bool) -> np.ndarray:
        """A row's lot depends on its place alone, so dropping one row leaves the others' alone."""
        rows, places = self.arrangement, self.places
        assert places is not None
        if rows and (rows.is_tally or not rows.are_apart):
            return rows.half(rng, is_second)
        lots = rng.random(places.max() + 1)[places]
        chosen = (lots < (0.5 if len(lots) >= _EVEN_BY_CHANCE else np.median(lots))) ^ is_second
        return chosen * (rows.case_weights if rows else 1.0)

    def draw(self, seed: int, number: int) -> Moments:
        """Halves 0 and 1 complete each other, and so on.

        A half is tested with the whole sample's size, or it would lose the weak edges.
        """
        whole, levels, shifts = self.whole, self.whole.levels, None
        if self.columns is None:
            sizes, axes = np.linalg.eigh(whole.correlation)
            shape = min(int(whole.rows), _MOST_ROWS), len(sizes)
            rows = np.random.default_rng([seed, number]).standard_normal(shape)
            covariance = np.cov(axes * np.sqrt(np.maximum(sizes, 1e-12)) @ axes.T @ rows.T)
        else:
            weights = self._weights(np.random.default_rng([seed, number // 2]), number % 2 == 1)
            chosen, doubt = np.flatnonzero(weights), whole.correlation
            if cases := self.arrangement:
                covariance = case_covariance(self.columns.T, doubt, cases, weights * self.say)
                if self.means is not None:
                    shifts = condition_shifts(
                        self.means, cases, self.columns.T, weights, whole.rows / 2
                    )
            else:
                rows = self.columns.take(chosen, axis=0)
                mean = np.ones(len(rows)) @ rows / len(rows)
                covariance = rows.T @ rows / len(rows) - np.outer(mean, mean) + doubt
            if levels is not None:
                levels = levels.take(chosen % levels.shape[1], axis=1)
        half = Moments.from_covariance(covariance, whole.rows, whole.widths, whole.bends, shifts)
        if self.scores is not None:
            half = self.scores.correction(half, weights).corrected()
        return replace(half, shared=whole.shared, trust=whole.trust, levels=levels)
