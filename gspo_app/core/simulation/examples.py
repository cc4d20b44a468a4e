"""The examples: small stories in `resources/examples.json`, sampled by the generator."""

from __future__ import annotations

import functools
import json
from typing import Any

import numpy as np

from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.installation import resource
from gspo_app.core.simulation.generator import Simulation, as_items, draw_sample
from gspo_app.core.simulation.models import Design, Model


@functools.cache
def stories() -> dict[str, dict[str, Any]]:
    """By title: the story, its bands, its variables in causal order, and its edges."""
    return dict(json.loads(resource("examples.json").read_text(encoding="utf-8")))


def example_order(title: str) -> Knowledge:
    bands = stories()[title]["order"]
    return Knowledge(tiers=list(bands.values()), tier_names=list(bands))


def _edges(story: dict[str, Any]) -> list[tuple[str, str, float, int]]:
    """An edge's fourth entry, if it has one, is its lag."""
    return [(cause, effect, weight, sum(lag)) for cause, effect, weight, *lag in story["edges"]]


def make_example(title: str) -> Simulation:
    """A variable is null if hidden, else its mean, standard deviation and decimal places.

    One that a questionnaire measures has the number of its items instead.
    """
    story = stories()[title]
    names = list(story["variables"])
    lags = max(lag for _, _, _, lag in _edges(story))
    weights = np.zeros((lags + 1, len(names), len(names)))
    for cause, effect, weight, lag in _edges(story):
        weights[lag, names.index(cause), names.index(effect)] = weight
    columns = tuple(v for v, name in enumerate(names) if story["variables"][name])
    model = Model(tuple(names), weights[0], columns, tuple(weights[1:]))
    design = Design(
        observed=len(columns),
        latent=len(names) - len(columns),
        samples=story["rows"],
        subjects=story.get("subjects", 0),
        lags=lags,
        conditions=story.get("conditions", 0),
    )
    frame = draw_sample(model, design)
    items = {name: entry for name, entry in story["variables"].items() if isinstance(entry, int)}
    for name in model.observed:
        if name in items:
            continue
        mean, deviation, places = story["variables"][name]
        frame[name] = (mean + deviation * frame[name] / frame[name].std()).round(places)
    return Simulation(design, model, as_items(frame, items, design.seed))
