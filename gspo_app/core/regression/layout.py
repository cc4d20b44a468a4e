"""What the design of a study adds to a regression."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.groups import codes_of
from gspo_app.core.data.table import Table
from gspo_app.core.rows.arrangement import Arrangement
from gspo_app.core.rows.cases import Cases
from gspo_app.core.rows.study import VISIT, Role
from gspo_app.core.rows.visits import visit_codes

Factor = tuple[str, np.ndarray]  # a name, and a code for each case


class Layout(NamedTuple):
    """Each array has an entry for each case."""

    arrangement: Arrangement
    factors: tuple[Factor, ...] = ()  # to be held fixed: visits and blocks
    clusters: Factor | None = None  # what shares one value of the cause
    used: np.ndarray | None = None  # the cases that count, if not all
    filled: Mapping[str, np.ndarray | bool] = {}  # for some variables, the gaps that cost no row

    def within(self, used: np.ndarray) -> Layout:
        return self._replace(used=used if self.used is None else self.used & used)


def factor_codes(table: Table, design: RowDesign, cases: Cases, role: Role) -> np.ndarray:
    """Of a visit, a block or a cluster."""
    latest = cases.arrangement.cases if cases.arrangement else slice(None)
    if role.kind == VISIT:
        return np.asarray(visit_codes(table, cases, design, role.column)[latest])
    return codes_of(cases.levels_of(table.column(role.column))[latest])
