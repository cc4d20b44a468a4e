"""Random models with hidden causes, as in section 5 of the paper, and samples of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gspo_app.core.errors import InputError, check_between, check_choice, check_whole
from gspo_app.core.graphs.ancestral import project_latents, to_pag
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.limits import MOST_CELLS, MOST_VARIABLES

if TYPE_CHECKING:
    import pandas as pd

SHAPES = ("random", "hubs")
NOISES = ("gaussian", "uniform", "laplace", "exponential", "heavy", "lognormal")
RELATIONS = ("straight", "curved")
LEVELS = ("low", "middle", "high")
# Of a standardised cause: straight, U-shaped, saturating, with a threshold, and wavy.
_CURVES = (
    lambda z: z,
    lambda z: np.hypot(z, 0.5),
    lambda z: np.tanh(2 * z),
    lambda z: np.maximum(z, 0),
    lambda z: np.sin(1.5 * z),
)


@dataclass(frozen=True, kw_only=True)
class Design:
    """What to simulate. The defaults are the paper's."""

    observed: int = 10
    latent: int = 3
    samples: int = 1000
    neighbours: float = 3.0
    weights: tuple[float, float] = (0.25, 1.0)
    shape: str = "random"
    noise: str = "gaussian"
    relations: str = "straight"
    categorical: int = 0
    missing: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        check_whole("observed", self.observed, 2, MOST_VARIABLES)
        check_whole("latent", self.latent, 0, MOST_VARIABLES)
        nodes = self.observed + self.latent
        check_whole("samples", self.samples, 5, MOST_CELLS // nodes)
        check_whole("categorical", self.categorical, 0, self.observed)
        check_whole("seed", self.seed, 0)
        check_choice("shape", self.shape, SHAPES)
        check_choice("noise", self.noise, NOISES)
        check_choice("relations", self.relations, RELATIONS)
        if self.missing != 0:
            check_between("missing", self.missing, 0, 1)
        if not 0 <= self.neighbours <= nodes - 1:
            raise InputError(
                f"With {nodes} nodes, neighbours must be from 0 to {nodes - 1}; got "
                f"{self.neighbours:g}. Ask for fewer neighbours or more variables."
            )
        if len(self.weights) != 2 or not 0 <= self.weights[0] <= self.weights[1] <= 100:
            raise InputError(
                "weights must be the smallest and then the largest size of a weight, from 0 to "
                f"100 (signs are random); got {self.weights}."
            )
        if self.weights[1] == 0:
            raise InputError("The largest weight must be above 0, or no edge has any effect.")


@dataclass(frozen=True, eq=False)
class Model:
    """X = WᵀX + ε. The nodes are in causal order; `columns` are those observed, as tabled."""

    names: tuple[str, ...]
    weights: np.ndarray  # [cause, effect]
    columns: tuple[int, ...]

    @property
    def observed(self) -> list[str]:
        return [self.names[v] for v in self.columns]

    @property
    def latents(self) -> list[str]:
        seen = set(self.columns)
        return [name for v, name in enumerate(self.names) if v not in seen]

    @cached_property
    def dag(self) -> DMAG:
        edges = self.weights != 0
        return DMAG(self.names, edges * ARROW + edges.T * TAIL, self.latents)

    @cached_property
    def dmag(self) -> DMAG:
        return project_latents(self.dag, self.observed)

    @cached_property
    def pag(self) -> PAG:
        return to_pag(self.dmag)

    def covariance(self) -> np.ndarray:
        """Of the observed columns, under unit noise."""
        total = np.linalg.inv(np.eye(len(self.names)) - self.weights)[:, self.columns]
        return total.T @ total


def _random_edges(nodes: int, neighbours: float, rng: np.random.Generator) -> np.ndarray:
    return np.triu(rng.random((nodes, nodes)) < neighbours / (nodes - 1), 1)


def _hub_edges(nodes: int, neighbours: float, rng: np.random.Generator) -> np.ndarray:
    """Preferential attachment, on nodes that arrive in a random order."""
    edges = np.zeros((nodes, nodes), dtype=bool)
    arrival, pull = rng.permutation(nodes), np.full(nodes, 0.5)
    owed = round(nodes * neighbours / 2)
    for k in range(1, nodes):
        later = (nodes * (nodes - 1) - k * (k + 1)) // 2
        links = min(k, max(int(owed / (nodes - k) + rng.random()), owed - later))
        chosen = rng.choice(k, links, replace=False, p=pull[:k] / pull[:k].sum())
        edges[arrival[k], arrival[chosen]] = True
        pull[chosen] += 1
        pull[k] += links / 2
        owed -= links
    return np.triu(edges | edges.T, 1)


def draw_model(design: Design) -> Model:
    """The first `latent` nodes of the causal order are hidden. Names tell nothing of it."""
    rng = np.random.default_rng([design.seed, 0])
    nodes = design.observed + design.latent
    draw_edges = _hub_edges if design.shape == "hubs" else _random_edges
    edges = draw_edges(nodes, design.neighbours, rng)
    weights, count = np.zeros((nodes, nodes)), int(edges.sum())
    weights[edges] = rng.uniform(*design.weights, count) * rng.choice([-1, 1], count)
    columns = (design.latent + rng.permutation(design.observed)).tolist()
    names = [f"L{k + 1}" for k in range(nodes)]
    for position, v in enumerate(columns):
        names[v] = f"X{position + 1}"
    return Model(tuple(names), weights, tuple(columns))


def _unit_noise(kind: str, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    if kind == "uniform":
        return rng.uniform(-(3**0.5), 3**0.5, shape)
    if kind == "laplace":
        return rng.laplace(0, 0.5**0.5, shape)
    if kind == "exponential":
        return rng.exponential(1, shape) - 1
    if kind == "heavy":
        return rng.standard_t(3, shape) / 3**0.5
    if kind == "lognormal":
        return (rng.lognormal(0, 1, shape) - np.e**0.5) / (np.e * (np.e - 1)) ** 0.5
    return rng.standard_normal(shape)


def _bend(cause: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random curve of a cause, with the same spread."""
    spread = cause.std()
    bent = _CURVES[rng.integers(len(_CURVES))]((cause - cause.mean()) / spread)
    return (bent - bent.mean()) * spread / (bent.std() or 1.0)


def draw_sample(
    model: Model, design: Design, noise_scale: np.ndarray | None = None
) -> pd.DataFrame:
    """Rows of the observed columns.

    A category is cut into thirds before its effects are drawn, so the graph stays true of it.
    """
    import pandas as pd

    rng = np.random.default_rng([design.seed, 1])
    values = _unit_noise(design.noise, (len(model.names), design.samples), rng)
    if noise_scale is not None:
        values *= noise_scale[:, None]
    cut = set(rng.choice(model.columns, design.categorical, replace=False).tolist())
    table: dict[int, np.ndarray] = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for v, row in enumerate(values):
            causes = np.flatnonzero(model.weights[:, v])
            inputs = values[causes]
            for cause in inputs if design.relations == "curved" else ():
                cause[:] = _bend(cause, rng)
            row += model.weights[causes, v] @ inputs
            table[v] = row
            if v in cut:
                level = np.searchsorted(np.quantile(row, [1 / 3, 2 / 3]), row)
                row[:] = (level - 1) * 1.5**0.5 * row.std()
                table[v] = np.array(LEVELS, dtype=object)[level]
    if not np.abs(values).max() < 1e100:
        raise InputError(
            "Values grow without bound along the causal chains of this model. "
            "Ask for fewer neighbours or smaller weights."
        )
    frame = pd.DataFrame({model.names[v]: table[v] for v in model.columns})
    return frame.mask(rng.random(frame.shape) < design.missing) if design.missing else frame


@dataclass(frozen=True, eq=False)
class Simulation:
    """A sample, and the truth behind it."""

    design: Design
    model: Model
    frame: pd.DataFrame

    @property
    def dag(self) -> DMAG:
        return self.model.dag

    @property
    def dmag(self) -> DMAG:
        return self.model.dmag

    @property
    def pag(self) -> PAG:
        return self.model.pag

    @property
    def latents(self) -> list[str]:
        return self.model.latents


def run_simulation(design: Design) -> Simulation:
    model = draw_model(design)
    return Simulation(design, model, draw_sample(model, design))
