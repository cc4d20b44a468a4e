"""Samples of a model: independent rows, subjects, series or a weighted survey."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gspo_app.core import lu
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.ancestral import project_latents, to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DIRECTED, DMAG, PAG
from gspo_app.core.simulation.models import (
    CONDITION,
    MOST_ITEMS,
    SUBJECT,
    TIME,
    WEIGHT,
    Design,
    Model,
    draw_model,
)

if TYPE_CHECKING:
    import pandas as pd

_WARM_UP = 60  # steps of a series that are thrown away
_POPULATION = 6  # for each row of a survey
_LOADINGS = (0.58, 0.8)  # the range of an item's loading
_THRESHOLDS = (-1.3, -0.45, 0.45, 1.3)  # between the five answers to an item
LEVELS = ("low", "middle", "high")
# Of a standardised cause: straight, U-shaped, saturating, with a threshold, and wavy.
_CURVES = (
    lambda z: z,
    lambda z: np.hypot(z, 0.5),
    lambda z: np.tanh(2 * z),
    lambda z: np.maximum(z, 0),
    lambda z: np.sin(1.5 * z),
)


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


def _thirds(row: np.ndarray, cuts: np.ndarray, spread: float) -> np.ndarray:
    """Cut a row into levels, in place, and return their names."""
    level = np.searchsorted(cuts, row)
    row[:] = (level - 1) * 1.5**0.5 * spread
    return np.array(LEVELS, dtype=object)[level]


def _at_once(
    model: Model,
    design: Design,
    values: np.ndarray,
    cut: set[int],
    rng: np.random.Generator,
    severed: dict[int, np.ndarray],
) -> dict[int, np.ndarray]:
    """Turn noise into values, in place. Return each node's column.

    In its `severed` rows, a node does not depend on its causes.
    """
    table = {}
    for v, row in enumerate(values):
        causes = np.flatnonzero(model.weights[:, v])
        inputs = values[causes]
        if design.relations == "curved":
            for cause in inputs:
                cause[:] = _bend(cause, rng)
        row += model.weights[causes, v] @ inputs * ~severed.get(v, np.False_)
        table[v] = _thirds(row, np.quantile(row, [1 / 3, 2 / 3]), row.std()) if v in cut else row
    return table


def _step_by_step(
    model: Model, design: Design, noise: np.ndarray, cut: set[int], rng: np.random.Generator
) -> dict[int, np.ndarray]:
    """`noise` is [node, subject, step]. A straight run gives the scale of curves and cuts."""
    planes = np.array([model.weights, *model.delayed])
    nodes = len(noise)
    values = noise.copy()
    total_effects = lu.inverse(np.eye(nodes) - model.weights).T
    steps = range(len(planes) - 1, noise.shape[2])
    for t in steps:
        past = sum(planes[lag].T @ values[:, :, t - lag] for lag in range(1, len(planes)))
        values[:, :, t] = total_effects @ (noise[:, :, t] + past)
    table = dict(enumerate(values))
    if not cut and design.relations == "straight":
        return table
    deviations = values.std(axis=(1, 2))
    cuts = np.quantile(values, [1 / 3, 2 / 3], axis=(1, 2))
    inputs = [np.argwhere(planes[:, :, v]).tolist() for v in range(nodes)]
    shapes = rng.integers(len(_CURVES), size=planes.shape)
    if design.relations != "curved":
        shapes[:] = 0
    shapes[:, range(nodes), range(nodes)] = 0
    table |= {v: np.empty(values[v].shape, dtype=object) for v in cut}
    for t, v in itertools.product(steps, range(nodes)):
        values[v, :, t] = noise[v, :, t]
        for lag, u in inputs[v]:
            bent = _CURVES[shapes[lag, u, v]](values[u, :, t - lag] / deviations[u])
            values[v, :, t] += planes[lag, u, v] * deviations[u] * bent
        if v in cut:
            table[v][:, t] = _thirds(values[v, :, t], cuts[:, v], deviations[v])
    return table


def _targets(model: Model, design: Design) -> list[int]:
    """The node of each condition. All have their turn before any has a second."""
    order = np.random.default_rng([design.seed, 2]).permutation(model.columns)
    return [int(v) for v in np.resize(order, design.conditions)]


def _condition_names(model: Model, design: Design) -> list[str]:
    names = ["reference"]
    for k, v in enumerate(_targets(model, design)):
        name = f"set {model.names[v]}"
        if k >= design.observed:  # this node has been a target before
            name += f" ({1 + k // design.observed})"
        names.append(name)
    return names


def _intervene(
    model: Model, design: Design, noise: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """Each row's condition, and the rows in which a node is cut from its causes.

    All shift their target by one to two standard deviations of its noise. Every second of three
    also doubles that noise, and every third cuts the target from its causes.
    """
    conditions = np.arange(design.samples) * (design.conditions + 1) // design.samples
    severed: dict[int, np.ndarray] = {}
    for k, v in enumerate(_targets(model, design)):
        in_condition = conditions == k + 1
        if k % 3 == 1:
            noise[v, in_condition] *= 2
        noise[v, in_condition] += rng.uniform(1, 2) * rng.choice([-1, 1])
        if k % 3 == 2:
            severed[v] = in_condition | severed.get(v, False)
    return conditions, severed


def _own_levels(nodes: int, subjects: int, rng: np.random.Generator) -> np.ndarray:
    """[node, subject]. They are correlated, so pooled rows show links that no subject has."""
    shared = np.outer(rng.choice([-1, 1], nodes), rng.standard_normal(subjects))
    return shared + 0.5 * rng.standard_normal((nodes, subjects))


def _surveyed(
    frame: pd.DataFrame, values: np.ndarray, samples: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Rows that are high in these variables are drawn more often, which links the variables."""
    score = ((values.T - values.mean(axis=1)) / values.std(axis=1)).sum(axis=1)
    chances = np.where(score > np.quantile(score, 0.75), 5.0, 1.0)
    drawn = np.flatnonzero(rng.random(len(score)) < chances / 5)[:samples]
    return frame.iloc[drawn].reset_index(drop=True).assign(**{WEIGHT: 2.5 / chances[drawn]})


def item_names(name: str, items: int) -> list[str]:
    return [f"{name}_{k + 1}" for k in range(items)]


def as_items(frame: pd.DataFrame, items: Mapping[str, int], seed: int) -> pd.DataFrame:
    """With these columns replaced by so many five-point answers. Every third is reversed."""
    import pandas as pd

    rng = np.random.default_rng([seed, 3])
    columns = {}
    for name, values in frame.items():
        if name not in items:
            columns[name] = values
            continue
        construct = ((values - values.mean()) / values.std()).to_numpy()
        for k, item in enumerate(item_names(name, items[name])):
            loading = rng.uniform(*_LOADINGS)
            response = loading * construct + rng.normal(0, (1 - loading**2) ** 0.5, len(frame))
            answers = 1 + np.digitize(response + rng.uniform(-0.3, 0.3), _THRESHOLDS)
            columns[item] = 6 - answers if k % 3 == 2 else answers
    return pd.DataFrame(columns)


def draw_sample(
    model: Model, design: Design, noise_scale: np.ndarray | None = None
) -> pd.DataFrame:
    """Rows of the observed columns, and of those that `design.rows` names.

    A category is cut into thirds before its effects are drawn, so the graph stays true of it.
    """
    import pandas as pd

    rng = np.random.default_rng([design.seed, 1])
    nodes = len(model.names)
    rows = design.samples * (_POPULATION if design.survey else 1)
    subjects = design.subjects or 1
    time, subject = np.divmod(np.arange(rows), subjects)
    order = np.lexsort((time, subject))
    subject = subject[order]
    time = time[order]
    drawn = subjects * (time.max() + 1 + _WARM_UP) if design.lags else rows
    values = _unit_noise(design.noise, (nodes, drawn), rng)
    if noise_scale is not None:
        values *= noise_scale[:, None]
    cut = set(rng.choice(model.columns, design.categorical, replace=False).tolist())
    levels = _own_levels(nodes, subjects, rng) if design.subjects else np.zeros((nodes, 1))
    conditions, severed = _intervene(model, design, values, rng)
    with np.errstate(over="ignore", invalid="ignore"):
        if design.lags:
            noise = values.reshape(nodes, subjects, -1) + levels[:, :, None]
            steps = _step_by_step(model, design, noise, cut, rng)
            table = {v: series[subject, time + _WARM_UP] for v, series in steps.items()}
            values = np.array([series for v, series in table.items() if v not in cut])
        else:
            values += levels[:, subject] if design.subjects else 0.0
            table = _at_once(model, design, values, cut, rng, severed)
    if not np.abs(values).max(initial=0) < (1e8 if design.lags else 1e100):
        raise InputError(
            "Values grow without bound along the causal chains of this model. "
            "Ask for fewer neighbours or smaller weights."
        )
    frame = pd.DataFrame({model.names[v]: table[v] for v in model.columns})
    if design.items:
        numbers = [model.names[v] for v in model.columns if v not in cut]
        frame = as_items(frame, dict.fromkeys(numbers, design.items), design.seed)
    if design.missing:
        frame = frame.mask(rng.random(frame.shape) < design.missing)
    if design.conditions:
        frame[CONDITION] = np.array(_condition_names(model, design))[conditions]
    if design.survey:
        return _surveyed(frame, values[list(model.columns[:3])], design.samples, rng)
    for name, column in ((TIME, time), (SUBJECT, subject)):
        if name in design.rows.roles(None):
            frame.insert(0, name, column + 1)
    return frame


def _acted_on(model: Model, design: Design) -> dict[str, str]:
    names = _condition_names(model, design)[1:]
    return {name: model.names[v] for name, v in zip(names, _targets(model, design), strict=True)}


def true_pag(model: Model, design: Design) -> PAG:
    """With conditions, it has the marks that those settle."""
    targets = _acted_on(model, design)
    if not targets:
        return model.pag
    edges = [(*pair, DIRECTED) for pair in targets.items()]
    dag = DMAG.from_edges([*model.names, *targets], [*model.dag.edges, *edges])
    joint = project_latents(dag, [*model.observed, *targets])
    rules = Knowledge(randomised=list(targets)).to_rules(joint.nodes)
    return to_pag(joint, rules).restricted(model.observed)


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
        return true_pag(self.model, self.design)

    @property
    def latents(self) -> list[str]:
        return self.model.latents

    @property
    def groups(self) -> dict[str, list[str]]:
        """The items of each variable that the frame holds only through them."""
        measured = [name for name in self.model.observed if name not in self.frame]
        return {
            name: [item for item in item_names(name, MOST_ITEMS) if item in self.frame]
            for name in measured
        }

    @property
    def targets(self) -> dict[str, str]:
        """The variable that each condition acts on."""
        return _acted_on(self.model, self.design)


def run_simulation(design: Design) -> Simulation:
    model = draw_model(design)
    return Simulation(design, model, draw_sample(model, design))
