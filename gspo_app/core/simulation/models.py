"""Random models with hidden causes, as in section 5 of the paper."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gspo_app.core import lu
from gspo_app.core.data.design import RowDesign
from gspo_app.core.errors import InputError, check_between, check_choice, check_whole
from gspo_app.core.graphs.ancestral import project_latents, to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import DMAG, PAG
from gspo_app.core.graphs.orientation import ARROW, TAIL
from gspo_app.core.limits import MOST_CELLS, MOST_VARIABLES

SHAPES = ("random", "hubs")
NOISES = ("gaussian", "uniform", "laplace", "exponential", "heavy", "lognormal")
RELATIONS = ("straight", "curved")
SUBJECT = "subject"
TIME = "time"
WEIGHT = "weight"
CONDITION = "condition"
FIXED_STORY = (
    "Stress spoils both sleep and mood, but is not measured. The data can still show it: coffee "
    "goes with sleep and not with mood, so sleep is no cause of mood. Likewise, sport shows that "
    "mood is no cause of sleep."
)
_FIXED_NAMES = ("stress", "coffee", "sport", "sleep", "mood", "focus")  # the first is hidden
_FIXED_WEIGHTS = {
    ("stress", "sleep"): -0.9,
    ("stress", "mood"): -0.9,
    ("coffee", "sleep"): -0.8,
    ("sport", "mood"): 0.8,
    ("sleep", "focus"): 0.6,
}
MOST_ITEMS = 30
_MOST_STEPPED = 2_000_000  # cells of a series, which is drawn step by step
_HISTORY = 6  # steps before the window, through which the true graph follows causes
_STEADY = 0.9  # the most of itself that a series keeps from one step to the next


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
    subjects: int = 0  # among whom the rows are shared; each has its own levels
    lags: int = 0  # the longest delay of an edge
    survey: bool = False  # the rows are drawn with unequal chances, and have weights
    conditions: int = 0  # beside the reference; each acts on one variable
    items: int = 0  # if any, each observed number is seen only through so many five-point answers
    is_fixed: bool = False  # the small model of FIXED_STORY, in place of a random one

    def __post_init__(self) -> None:
        check_whole("observed", self.observed, 2, MOST_VARIABLES)
        check_whole("latent", self.latent, 0, MOST_VARIABLES)
        nodes = self.observed + self.latent
        check_whole("samples", self.samples, 5, MOST_CELLS // nodes)
        check_whole("subjects", self.subjects, 0, self.samples // 2)
        check_whole("lags", self.lags, 0, 5)
        if self.lags and (nodes * self.samples > _MOST_STEPPED or nodes > 200):
            raise InputError(
                f"A series can have at most 200 variables and {_MOST_STEPPED:,} cells. Ask for "
                "fewer."
            )
        if self.survey and (self.subjects or self.lags):
            raise InputError(
                "A survey is drawn without subjects and lags. Choose one or the other."
            )
        check_whole("conditions", self.conditions, 0, min(self.samples // 5 - 1, 499))
        if self.conditions and (self.subjects or self.lags or self.survey):
            raise InputError("Conditions are drawn without subjects, lags or a survey. Choose one.")
        check_whole("categorical", self.categorical, 0, self.observed)
        if self.items != 0:
            check_whole("items", self.items, 2, min(MOST_ITEMS, MOST_VARIABLES // self.observed))
            check_whole("samples", self.samples, 5, MOST_CELLS // (self.observed * self.items))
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

    @classmethod
    def fixed(cls, samples: int, seed: int) -> Design:
        observed = len(_FIXED_NAMES) - 1
        return cls(observed=observed, latent=1, samples=samples, seed=seed, is_fixed=True)

    @property
    def rows(self) -> RowDesign:
        """How a sample is to be analysed."""
        return RowDesign(
            subject=SUBJECT if self.subjects else None,
            time=TIME if self.subjects or self.lags else None,
            lags=self.lags,
            weights=WEIGHT if self.survey else None,
            condition=CONDITION if self.conditions else None,
        )


@dataclass(frozen=True, eq=False)
class Model:
    """X = WᵀX + ε. The nodes are in causal order; `columns` are those observed, as tabled."""

    names: tuple[str, ...]
    weights: np.ndarray  # [cause, effect]
    columns: tuple[int, ...]
    delayed: tuple[np.ndarray, ...] = ()  # of a series: the weights at lag 1, 2 and so on

    @property
    def observed(self) -> list[str]:
        return [self.names[v] for v in self.columns]

    @property
    def latents(self) -> list[str]:
        seen = set(self.columns)
        return [name for v, name in enumerate(self.names) if v not in seen]

    def _unrolled(self, lags: int) -> DMAG:
        nodes = Window(self.names, lags)
        edges = sum(
            np.kron(np.eye(lags + 1, k=-lag), weights != 0)
            for lag, weights in enumerate((self.weights, *self.delayed))
        )
        hidden = Window(tuple(self.latents), lags).nodes
        return DMAG(nodes.nodes, edges * ARROW + np.transpose(edges) * TAIL, hidden)

    @property
    def window(self) -> Window:
        return Window(tuple(self.observed), len(self.delayed))

    @cached_property
    def dag(self) -> DMAG:
        return Window(self.names, len(self.delayed)).steady(self._unrolled(len(self.delayed)))

    @cached_property
    def _whole(self) -> DMAG:
        lags = len(self.delayed)
        history = lags + _HISTORY if lags else 0
        return project_latents(self._unrolled(history), self.window.nodes)

    @cached_property
    def dmag(self) -> DMAG:
        return self.window.steady(self._whole)

    @cached_property
    def pag(self) -> PAG:
        time = Knowledge().over_time(self.window).to_rules(self.window.nodes)
        return self.window.steady(to_pag(self._whole, time))

    def covariance(self) -> np.ndarray:
        """Of the observed columns, under unit noise."""
        total = lu.inverse(np.eye(len(self.names)) - self.weights)[:, self.columns]
        return total.T @ total


def _random_edges(nodes: int, neighbours: float, rng: np.random.Generator) -> np.ndarray:
    return np.triu(rng.random((nodes, nodes)) < neighbours / (nodes - 1), 1)


def _hub_edges(nodes: int, neighbours: float, rng: np.random.Generator) -> np.ndarray:
    """Preferential attachment, on nodes that arrive in a random order."""
    edges = np.zeros((nodes, nodes), dtype=bool)
    arrival = rng.permutation(nodes)
    pull = np.full(nodes, 0.5)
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


def _fixed_model() -> Model:
    weights = [[_FIXED_WEIGHTS.get((a, b), 0.0) for b in _FIXED_NAMES] for a in _FIXED_NAMES]
    return Model(_FIXED_NAMES, np.array(weights), tuple(range(1, len(_FIXED_NAMES))))


def draw_model(design: Design) -> Model:
    """The first `latent` nodes of the causal order are hidden. Names tell nothing of it."""
    if design.is_fixed:
        return _fixed_model()
    rng = np.random.default_rng([design.seed, 0])
    nodes = design.observed + design.latent
    draw_edges = _hub_edges if design.shape == "hubs" else _random_edges
    edges = draw_edges(nodes, design.neighbours, rng)
    weights = np.zeros((nodes, nodes))
    count = int(edges.sum())
    weights[edges] = rng.uniform(*design.weights, count) * rng.choice([-1, 1], count)
    columns = (design.latent + rng.permutation(design.observed)).tolist()
    names = [f"L{k + 1}" for k in range(nodes)]
    for position, v in enumerate(columns):
        names[v] = f"X{position + 1}"
    if not design.lags:
        return Model(tuple(names), weights, tuple(columns))
    now, *delayed = _spread_in_time(weights, design, rng)
    return Model(tuple(names), now, tuple(columns), tuple(delayed))


def _spread_in_time(weights: np.ndarray, design: Design, rng: np.random.Generator) -> np.ndarray:
    """Give each edge a lag, and each measured node a memory. Late edges may run backward."""
    nodes = len(weights)
    lags = design.lags
    planes = np.zeros((lags + 1, nodes, nodes))
    for a, b in np.argwhere(weights).tolist():
        lag = rng.integers(lags + 1)
        turn = rng.random() < 0.5 and a >= design.latent
        planes[(lag, b, a) if lag and turn else (lag, a, b)] = weights[a, b]
    planes[1] += np.diag(rng.uniform(0.3, 0.7, nodes) * (np.arange(nodes) >= design.latent))
    step = np.eye(nodes * lags, k=nodes)
    step[:, :nodes] = planes[1:].reshape(-1, nodes) @ lu.inverse(np.eye(nodes) - planes[0])
    shrink = min(1.0, _STEADY / np.abs(np.linalg.eigvals(step)).max())
    return planes * shrink ** np.arange(lags + 1)[:, None, None]
