"""The winners of a contest, in a form that a search of any of the rows can take as nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gspo_app.core import lu
from gspo_app.core.hidden.cause import Members
from gspo_app.core.hidden.estimate import Estimate
from gspo_app.core.jit import Array

TERMS = 3  # of a curve, in the contest and the votes: half of the rows support no more
_LEAST_DOUBT = 1e-4


class Fitted(NamedTuple):
    """Columns are in the table's order, and their curves have `TERMS`."""

    members: Members
    links: Array  # the cause's correlation with each column
    weights: Array  # of the columns in its score
    gain: float | None = None  # as in `Contestant`


class Modelled(NamedTuple):
    causes: tuple[Fitted, ...]
    among: Array  # their correlations
    slopes: Array  # [cause, column], as in `Regressions`
    doubt: Array
    direct: Array  # in the search's order: the pairs that direct links would join in their place


class Regressions(NamedTuple):
    """Of the winners on the observed columns."""

    slopes: Array  # [cause, column in the table's order]
    doubt: Array  # [cause, cause]: the covariance that they leave
    places: Array  # of the table's columns among the contest's

    @classmethod
    def of(cls, joint: Array, columns: Array) -> Regressions:
        """`joint` has the correlations of these `columns` of the table, and then of the winners."""
        size = len(columns)
        slopes = np.empty((0, size))
        if len(joint) > size:
            slopes = lu.solve(joint[:size, :size] + 1e-8 * np.eye(size), joint[:size, size:]).T
        variances, axes = np.linalg.eigh(joint[size:, size:] - slopes @ joint[:size, size:])
        places = np.argsort(columns)
        return cls(slopes[:, places], axes * variances.clip(_LEAST_DOUBT) @ axes.T, places)

    def of_columns(self, estimate: Estimate) -> tuple[Array, Array]:
        """Its links and its weights. Earlier winners in its score give way to their regressions."""
        of_winners = estimate.weights[len(self.places) :]
        weights = estimate.weights[self.places] + of_winners @ self.slopes[: len(of_winners)]
        return estimate.links[self.places], weights
