"""What the design of a study adds to a regression."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import codes_of
from gspo_app.core.data.table import Table
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import BLOCK, CLUSTER, VISIT, StudyDesign
from gspo_app.core.rows.visits import visit_codes

Factor = tuple[str, np.ndarray]  # a name, and a code for each case


class Layout(NamedTuple):
    """Each array has an entry for each case."""

    factors: tuple[Factor, ...] = ()  # to be held fixed: visits and blocks
    clusters: Factor | None = None  # what shares one value of the cause
    used: np.ndarray | None = None  # the cases that count, if not all
    fills: bool = False  # no gap in what is held fixed costs a row
    filled: Mapping[int, np.ndarray] = {}  # for some nodes, the gaps that cost none

    @property
    def counted(self) -> tuple[str, int] | None:
        return self.clusters and (self.clusters[0], int(self.clusters[1].max()) + 1)

    def without(self, names: Collection[str]) -> Layout:
        return self._replace(
            factors=tuple(factor for factor in self.factors if factor[0] not in names)
        )

    def within(self, used: np.ndarray) -> Layout:
        return self._replace(used=used if self.used is None else self.used & used)


def layout_of(
    table: Table, design: RowDesign, study: StudyDesign, cases: Cases, cause: Collection[str]
) -> Layout:
    """For the effects of a variable, which may have several names."""
    latest = cases.arrangement.cases if cases.arrangement else slice(None)

    def factor(name: str) -> Factor:
        return name, codes_of(cases.levels_of(table.column(name))[latest])

    factors = {}
    for role in study.applied(VISIT):
        codes = visit_codes(table, cases, design, role.column)
        factors[role.column or "step of time"] = codes[latest]
    factors |= dict(factor(role.column) for role in study.applied(BLOCK, cause))
    clusters = [factor(role.column) for role in study.applied(CLUSTER, cause)]
    coarsest = min(clusters, key=lambda cluster: (cluster[1].max(), cluster[0]), default=None)
    return Layout(tuple(factors.items()), coarsest)
