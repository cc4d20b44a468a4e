"""The settings of one search."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gspo_app.core.errors import check_between, check_choice, check_whole

STARTS = {"boss": "BOSS", "min-degree": "Minimum degree", "gsp": "GSP", "empty": "Empty"}
METHODS = {"gspo": "GSPo", "hasse": "Hasse diagram", "exact": "Exact"}
MODELS = {"auto": "Automatic", "linear": "Linear", "flexible": "Flexible"}


@dataclass(frozen=True, kw_only=True)
class Settings:
    alpha: float = 0.05
    init: str = "boss"
    depth: int | None = 4  # None is unlimited
    restarts: int = 5
    seed: int = 0
    method: str = "gspo"
    model: str = "auto"
    refine: bool | None = None  # model the hidden causes explicitly; None leaves it to the data
    time_limit: float | None = None  # seconds

    def __post_init__(self) -> None:
        if self.depth == math.inf:
            object.__setattr__(self, "depth", None)
        check_between("alpha", self.alpha, 0, 1)
        check_choice("init", self.init, STARTS)
        check_choice("method", self.method, METHODS)
        check_choice("model", self.model, MODELS)
        if self.refine is not None:
            object.__setattr__(self, "refine", bool(self.refine))
        check_whole("restarts", self.restarts, 1, 10_000)
        check_whole("seed", self.seed, 0)
        if self.depth is not None:
            check_whole("depth", self.depth, 1)
        if self.time_limit is not None:
            check_between("time_limit", self.time_limit, 0)
        for name, plain in (
            ("alpha", float),
            ("depth", int),
            ("restarts", int),
            ("seed", int),
            ("time_limit", float),
        ):
            if getattr(self, name) is not None:  # numpy's numbers could not be saved
                object.__setattr__(self, name, plain(getattr(self, name)))

    @property
    def is_scored(self) -> bool:
        """Are graphs judged by their BIC? The paper's starts go by the number of edges."""
        return (self.init, self.method) == ("boss", "gspo")

    @property
    def wanted_model(self) -> str:
        """The refinement is linear, so asking for it settles the model."""
        return "linear" if self.model == "auto" and self.refine and self.is_scored else self.model

    @property
    def refines(self) -> bool:
        return self.refine is not False and self.is_scored


@dataclass(frozen=True, kw_only=True)
class VoteSettings(Settings):
    """A vote keeps even its doubtful hidden causes, as they carry the doubt about directions.

    Those that arose by chance do not recur in other votes.
    """
