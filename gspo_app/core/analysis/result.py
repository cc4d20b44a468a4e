"""What a search was asked, and what it found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from gspo_app.core.analysis.model import model_sentence
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.table import Source
from gspo_app.core.errors import InputError, Notice, suggestion
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DMAG, PAG, MixedGraph
from gspo_app.core.layout import Drawing
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.settings import Settings
from gspo_app.core.stats.evidence import Appraisal, Evidence
from gspo_app.core.stats.fit import Fit, assess_fit
from gspo_app.core.stats.summary import Summary

if TYPE_CHECKING:
    from gspo_app.core.analysis.sensitivity import Sensitivity
    from gspo_app.core.analysis.stability import Stability

GRAPHS = ("dmag", "pag")


@dataclass(frozen=True)
class Request:
    """All that the user decides. With the data, it fixes the result."""

    settings: Settings = field(default_factory=Settings)
    choices: Choices = field(default_factory=Choices)
    knowledge: Knowledge = field(default_factory=Knowledge)


@dataclass(eq=False, repr=False)
class Result:
    """A DMAG and its class. It holds the moments of its data, so it outlives changes to that."""

    dmag: DMAG
    pag: PAG
    source: Source
    request: Request
    summary: Summary
    explain: Callable[[], list[Notice]]  # only those who read the notices pay for them
    stopped: bool = False
    timed_out: bool = False
    stability: Stability | None = None
    sensitivity: Sensitivity | None = None
    drawing: Drawing | None = None
    free_pag: PAG | None = None  # what the same search finds without the knowledge
    _evidence: dict[tuple[str, str], Evidence] = field(default_factory=dict, init=False)
    _fit: Fit | None = field(default=None, init=False)

    def __repr__(self) -> str:
        return f"<Result: {len(self.summary.names)} variables, {len(self.dmag.edges)} edges>"

    @cached_property
    def remarks(self) -> list[Notice]:
        return self.explain()

    @property
    def notices(self) -> list[str]:
        """What was left out, assumed or doubtful, in plain sentences."""
        extra = self.stability.notices if self.stability else []
        unusual = self.model == "flexible" or bool(self.summary.bent)
        return [*map(str, (*self.remarks, *extra)), *[self.model_reason] * unusual]

    @property
    def model(self) -> str:
        """Which model the search used: "linear" or "flexible"."""
        return "flexible" if self.summary.moments.is_flexible else "linear"

    @property
    def model_reason(self) -> str:
        """What was chosen and why, in one sentence."""
        return model_sentence(self.summary, self.request.settings)

    @cached_property
    def appraisal(self) -> Appraisal:
        return Appraisal(self.summary.moments, self.dmag)

    @cached_property
    def data_pag(self) -> PAG:
        """The marks that the class of the DMAG settles without the knowledge."""
        return to_pag(self.dmag) if self.request.knowledge else self.pag

    def graph(self, which: str) -> MixedGraph:
        return self.pag if which == "pag" else self.dmag

    def evidence(self, a: str, b: str) -> Evidence:
        """The test behind the edge between a and b, or of the set that separates them."""
        for name in (a, b):
            if name not in self.dmag.index:
                raise InputError(
                    f"The graph has no variable '{name}'.{suggestion(str(name), self.dmag.nodes)}"
                )
        if a == b:
            raise InputError(f"Evidence is about two different variables; got '{a}' twice.")
        if (a, b) not in self._evidence:
            self._evidence[a, b] = self.appraisal.evidence(a, b)
        return self._evidence[a, b]

    def fit(self) -> Fit:
        """How well the DMAG fits the data."""
        return self.assess(Monitor())

    @property
    def is_assessed(self) -> bool:
        return self._fit is not None

    def assess(self, monitor: Monitor) -> Fit:
        """Work out the fit and the evidence of all edges, so that later questions are instant."""
        if self._fit is None:
            monitor.report("Fitting the model")
            fit = assess_fit(self.appraisal, monitor, bool(self.summary.bent))
            for edge in self.dmag.edges:
                monitor.check()
                self.evidence(*edge.pair)
            self._fit = fit
        return self._fit
