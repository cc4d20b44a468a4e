"""A finished search together with what later steps have returned. It is what users are given."""

from __future__ import annotations

from dataclasses import dataclass, fields

from gspo_app.core.analysis.finished import Search
from gspo_app.core.analysis.sensitivity import Sensitivity
from gspo_app.core.analysis.stability import Stability
from gspo_app.core.graphs.mixed import MixedGraph

GRAPHS = ("dmag", "pag")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Search):
    """To add a step's value, make a new one with `dataclasses.replace`."""

    stability: Stability | None = None
    sensitivity: Sensitivity | None = None

    @classmethod
    def of(cls, search: Search) -> Result:
        return cls(**{field.name: getattr(search, field.name) for field in fields(Search)})

    def __repr__(self) -> str:
        return f"<Result: {len(self.summary.names)} variables, {len(self.dmag.edges)} edges>"

    @property
    def notices(self) -> list[str]:
        """What was left out, assumed or doubtful, in plain sentences."""
        extra = self.stability.notices if self.stability else []
        unusual = self.model == "flexible" or bool(self.summary.bent)
        return [*map(str, (*self.remarks, *extra)), *[self.model_reason] * unusual]

    def graph(self, which: str) -> MixedGraph:
        return self.pag if which == "pag" else self.dmag
