"""Rows that are not independent: false edges, series beside LPCMCI, and a real series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.peers import run_peer
from benchmarks.tables import REPORT_SEEDS, SEEN, TUNING, WORK, duration, table, with_error
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.simulation.generator import draw_sample
from gspo_app.core.simulation.models import Design, Model, draw_model

_ROWS, _TABLES, _SERIES = 400, 200, 15
Maker = Callable[[np.random.Generator, int], pd.DataFrame]


def _series(rng: np.random.Generator, size: int, memory: float, subjects: int = 1) -> pd.DataFrame:
    steps = _ROWS // subjects
    values = rng.standard_normal((steps + 50, subjects, size))
    for t in range(1, len(values)):
        values[t] += memory * values[t - 1]
    values = values[50:] + 2 * rng.standard_normal((subjects, 1))
    frame = pd.DataFrame(values.transpose(1, 0, 2).reshape(-1, size))
    return frame.assign(who=np.arange(_ROWS) // steps) if subjects > 1 else frame


def _seasonal(rng: np.random.Generator, size: int) -> pd.DataFrame:
    t = np.arange(_ROWS)[:, None]
    return _series(rng, size, 0.5) + 2 * np.sin(t / 8.3 + rng.random(size)) + t / 100


def _survey(rng: np.random.Generator, size: int) -> pd.DataFrame:
    values = rng.standard_normal((12 * _ROWS, size))
    chances = np.clip(0.055 * np.exp(0.6 * values[:, :3].sum(axis=1)), 0.005, 1)
    drawn = rng.random(len(values)) < chances
    return pd.DataFrame(values[drawn]).assign(w=1 / chances[drawn])


_UNRELATED: dict[str, tuple[Maker, dict[str, Any]]] = {
    "Independent rows": (lambda r, p: _series(r, p, 0), {}),
    "Random walks": (lambda r, p: _series(r, p, 1), {"lags": 1}),
    "Series that keep 0.7": (lambda r, p: _series(r, p, 0.7), {"lags": 1}),
    "With a trend and a season": (_seasonal, {"lags": 1, "detrend": True}),
    "80 subjects, 5 visits": (lambda r, p: _series(r, p, 0, 80), {"subject": "who"}),
    "The same, keeping 0.5, lag 1": (
        lambda r, p: _series(r, p, 0.5, 80),
        {"subject": "who", "lags": 1},
    ),
    "Random survey weights": (
        lambda r, p: _series(r, p, 0).assign(w=r.lognormal(0, 1, _ROWS)),
        {"weights": "w"},
    ),
    "Rows drawn by their values": (_survey, {"weights": "w"}),
}


def _links(graph: MixedGraph, window: Window) -> set[tuple[str, ...]]:
    """The pairs of different series with an edge at any lag."""
    between = (edge for edge in graph.edges if window.is_between(edge))
    return {tuple(sorted(window.places[name][0] for name in edge.pair)) for edge in between}


def false_edges() -> str:
    lines = []
    for title, (make, design) in _UNRELATED.items():
        cells = []
        for size, options, tables in ((6, {}, 50), (6, design, _TABLES), (15, design, _TABLES)):
            counts = []
            for seed in range(tables):
                frame = make(np.random.default_rng(REPORT_SEEDS + seed), size)
                frame = frame if options else frame[list(range(size))]
                result = gspo_app.learn(frame, **options)
                counts.append(sum(map(result.window.is_between, result.dmag.edges)))
            cells.append(with_error(counts, 2))
        lines.append([title, *cells])
    return table(["Unrelated variables", "6, no design", "6", "15"], lines)


def _with_hidden_memory(model: Model, hidden: int) -> Model:
    memory = np.diag(0.6 * (np.arange(len(model.names)) < hidden))
    return replace(model, delayed=(model.delayed[0] + memory, *model.delayed[1:]))


def _f1(found: set[Any], true: set[Any]) -> float:
    return 2 * len(found & true) / (len(found) + len(true)) if found or true else 1.0


def against_lpcmci() -> str:
    lines = []
    for lags, samples, memory in ((1, 500, 0), (1, 500, 2), (2, 500, 0), (1, 2000, 2)):
        plan = Design(
            observed=8, latent=2, neighbours=2, weights=(0.2, 0.8), samples=samples, lags=lags
        )
        plans = [replace(plan, seed=REPORT_SEEDS + k) for k in range(_SERIES)]
        models = [_with_hidden_memory(draw_model(own), memory) for own in plans]
        frames = [draw_sample(m, own)[m.observed] for m, own in zip(models, plans, strict=True)]
        WORK.mkdir(exist_ok=True)
        arrays: dict[str, Any] = {str(k): frame.to_numpy() for k, frame in enumerate(frames)}
        np.savez(WORK / "series.npz", lags=lags, **arrays)
        cells = []
        for peer in ("gspo-series", "lpcmci", "lpcmci-0.05"):
            answers, scores = run_peer(peer, WORK / "series.npz", 1800), []
            for model, answer in zip(models, answers, strict=True):
                window = model.window
                pairs = {(window.nodes[a], window.nodes[b]) for a, b, _ in answer["marks"]}
                found = MixedGraph.from_edges(window.nodes, [(*p, "bidirected") for p in pairs])
                exact = [
                    {e.pair for e in g.edges if window.is_between(e)} for g in (found, model.dmag)
                ]
                scores.append((_f1(_links(found, window), _links(model.dmag, window)), _f1(*exact)))
            seconds = float(np.mean([answer["seconds"] for answer in answers]))
            cells.append("{:.2f} / {:.2f}, ".format(*np.mean(scores, axis=0)) + duration(seconds))
        lines.append([lags, samples, "yes" if memory else "no", *cells])
    header = ["Lags", "Steps", "Hidden causes last", "GSPo", "LPCMCI, α 0.01", "LPCMCI, α 0.05"]
    return table(header, lines)


def chickenpox(folder: Path) -> str:
    borders = pd.read_csv(folder / "chickenpox.neighbours.txt", sep="\t")
    near = {tuple(sorted(pair)) for pair in borders.to_numpy()[:, :2] if pair[0] != pair[1]}
    lines = []
    for title, design in (
        ("None", {}),
        ("2 lags", {"lags": 2}),
        ("2 lags, without trends and seasons", {"lags": 2, "detrend": True}),
    ):
        options: dict[str, Any] = {"confidence": True, **design}
        result = gspo_app.learn(folder / "chickenpox.csv", **options)
        links = (_links(result.graph(which), result.window) for which in ("dmag", "findings"))
        lines.append([title, SEEN, *(f"{len(own & near)} of {len(own)}" for own in links)])
    header = ["Design", TUNING, "Links between neighbours, one search", "In the findings"]
    return f"{table(header, lines)}\n\nOf all 190 pairs of counties, {len(near)} are neighbours."


def measure() -> str:
    return "\n\n".join([false_edges(), against_lpcmci(), chickenpox(truth_folder() / "series")])
