"""All the predictors of a regression, as an orthonormal basis.

A model does not say which of its variables is the cause. So the effects of all the variables of a
band, each with the others held fixed, come from one model.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from gspo_app.core import lu
from gspo_app.core.regression.kept import Block, KeptRows, orthonormal

_NEARLY_COLLINEAR = 1e-6  # of a column's sum of squares, the share that the others leave


def _whitening(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the columns to an orthonormal basis; and whether the rows tell each from the others."""
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(gram)
        if (np.diag(factor) ** 2 > _NEARLY_COLLINEAR * np.diag(gram)).all():
            return lu.inverse(factor), np.ones(len(gram), dtype=bool)
    sizes, axes = np.linalg.eigh(gram)
    kept = sizes > 1e-10 * sizes.max(initial=1e-290)
    is_known = (axes[:, kept] ** 2).sum(axis=1) > 0.9999
    return (axes[:, kept] / np.sqrt(sizes[kept])).T, is_known


class Model:
    """Its columns are those of its blocks, one after another."""

    def __init__(self, rows: KeptRows, blocks: Sequence[Block], base: Model | None = None) -> None:
        """It is quicker with a `base`: the model of all but the last block."""
        self.rows = rows
        self.starts: dict[Block, int] = {}
        self.width = 0
        for block in blocks:
            self.starts[block] = self.width
            self.width += len(block.columns)
        self.base: Model | None = None  # if it has one, its basis begins with that of the base
        self._last_outcomes = np.empty(0), np.empty(0)
        if base is None or not self._extend(base, blocks[-1].columns):
            columns = np.concatenate([block.columns for block in blocks])
            self.transform, self.is_known = _whitening(columns @ columns.T)
            self.basis = self.transform @ columns

    def _extend(self, base: Model, columns: np.ndarray) -> bool:
        """By Gram and Schmidt's method, unless the base leaves next to nothing of the columns."""
        coordinates = columns @ base.basis.T
        residuals = columns - coordinates @ base.basis
        gram = residuals @ residuals.T
        if not np.linalg.eigvalsh(gram).min(initial=np.inf) > _NEARLY_COLLINEAR * self.rows.size:
            return False
        whitening = _whitening(gram)[0]
        self.base = base
        self.basis = np.concatenate([base.basis, whitening @ residuals])
        self.is_known = np.append(base.is_known, np.ones(len(columns), dtype=bool))
        self.transform = np.zeros((len(self.basis), self.width))
        old = len(base.basis)
        self.transform[:old, : base.width] = base.transform
        self.transform[old:, : base.width] = -whitening @ coordinates @ base.transform
        self.transform[old:, base.width :] = whitening
        return True

    @cached_property
    def leverages(self) -> np.ndarray:
        if self.base is None:
            return np.asarray(np.einsum("ij,ij->j", self.basis, self.basis))
        return np.asarray(
            self.base.leverages + (self.basis[len(self.base.basis) :] ** 2).sum(axis=0)
        )

    def freedom(self, further: int = 0) -> float:
        """The residual degrees of freedom, with so many further columns."""
        return self.rows.count - len(self.basis) - further - len(self.rows.arrangement.group_sizes)

    def has_room(self, further: int = 0) -> bool:
        rows = self.rows
        return self.freedom(further) > 1 and (rows.arrangement.is_tally or rows.unit_count > 2)

    def places(self, block: Block) -> range:
        return range(self.starts[block], self.starts[block] + len(block.columns))

    def known(self, block: Block) -> dict[str, int]:
        """The place of each level of a block whose slope can be estimated."""
        pairs = zip(block.levels, self.places(block), strict=False)
        return {level: place for level, place in pairs if self.is_known[place]}

    def residuals(self, columns: np.ndarray) -> np.ndarray:
        return np.asarray(columns - columns @ self.basis.T @ self.basis)

    def added_basis(self, residuals: np.ndarray) -> np.ndarray:
        """What further columns add to the basis, from their residuals."""
        is_new = np.vecdot(residuals, residuals) > 1e-10 * self.rows.size
        return orthonormal(residuals[is_new])

    def of_outcomes(self, outcomes: np.ndarray) -> np.ndarray:
        """Their residuals. The last are kept, since the next regression mostly has the same."""
        last, residuals = self._last_outcomes
        if last is outcomes:
            return residuals
        if self.base is None:
            residuals = self.residuals(outcomes)
        else:
            added = self.basis[len(self.base.basis) :]
            residuals = self.base.of_outcomes(outcomes) - outcomes @ added.T @ added
        self._last_outcomes = outcomes, residuals
        return residuals

    def pulls(self, places: Sequence[int]) -> np.ndarray:
        """[column, case]: an outcome times these gives the slopes of those columns."""
        directions = self.transform[:, places]
        first = int(directions.any(axis=1).argmax())  # a last column has only the last of the basis
        return np.asarray(directions[first:].T @ self.basis[first:])

    def partialled(self, places: Sequence[int]) -> np.ndarray:
        """What all the other columns leave of these."""
        pulls = self.pulls(places)
        return np.asarray(lu.inverse(pulls @ pulls.T) @ pulls)
