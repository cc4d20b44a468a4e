"""Effects from learned graphs: how many are answered, how wrong, and how often covered."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, TUNING, table
from benchmarks.truth import known_graphs
from gspo_app.core.regression.fitting import from_covariance

_GRAPHS = 400  # the pairs of one graph tend to fail together


def _records(seed: int, observed: int, samples: int) -> list[dict[str, Any]]:
    """One for each ordered pair. Errors are in standard deviations of cause and outcome."""
    drawn = gspo_app.simulate(seed=seed, observed=observed, samples=samples)
    model, covariance = drawn.model, drawn.frame.cov().to_numpy()
    total = np.linalg.inv(np.eye(len(model.names)) - model.weights)
    result, records = gspo_app.learn(drawn.frame, confidence=True), []
    for x, y in itertools.permutations(range(observed), 2):
        effect = result.effect(model.observed[x], model.observed[y])
        true = round(total[model.columns[x], model.columns[y]], 12)
        answers = {"ours": (effect.estimate, effect.interval or (0.0, 0.0))}
        for name, given in (("plain", ()), ("all", tuple(set(range(observed)) - {x, y}))):
            fit = from_covariance(covariance, samples, x, y, given)
            assert fit is not None
            answers[name] = fit.contrasts[0].value, fit.interval(0)
        record = {"status": effect.status, "stable": effect.stable, "real": true != 0}
        for name, (value, (low, high)) in answers.items():
            error = np.nan if value is None else abs(value - true)
            record[f"{name} error"] = error * (covariance[x, x] / covariance[y, y]) ** 0.5
            record[f"{name} covers"] = low <= true <= high
        records.append(record)
    return records


def on_the_generator(first_seed: int = REPORT_SEEDS, graphs: int = _GRAPHS) -> str:
    lines = []
    for observed, samples in ((10, 1000), (20, 1000)):
        seeds = range(first_seed, first_seed + graphs * 10 // observed)
        pairs = pd.DataFrame([r for seed in seeds for r in _records(seed, observed, samples)])
        identified = pairs.status == "identified"
        groups = {
            "identified, stable": identified & pairs.stable,
            "identified, not stable": identified & ~pairs.stable,
            "bounded": pairs.status == "bounded",
            "none": pairs.status == "none",
            "unknown": pairs.status == "unknown",
        }
        for title, chosen in groups.items():
            own = pairs[chosen]
            cells = [
                f"{own[f'{n} error'].mean():.3f}, {own[f'{n} covers'].mean():.0%}"
                for n in ("ours", "plain", "all")
            ]
            cells[0] = "" if title == "unknown" else cells[0].replace("nan, ", "")
            shares = f"{chosen.mean():.0%}", f"{chosen[pairs.real].mean():.0%}"
            lines.append([f"{observed} × {samples:,}", title, *shares, *cells])
    header = [
        "Table",
        "Answer",
        "Of all pairs",
        "Of true effects",
        "GSPo",
        "No adjustment",
        "Adjusting for all",
    ]
    return table(header, lines)


def on_known_graphs(folder: Path) -> str:
    """Their true effects are not known, but whether there is any is."""
    counts: dict[str, np.ndarray] = {}
    for case in known_graphs(folder):
        if case.frame.shape[1] <= 40:
            result = gspo_app.learn(case.path, confidence=True)
            for e in (e for name in result.dmag.nodes for e in result.effects(name) if e.stable):
                is_claim = e.status == "identified" and e.interval and np.prod(e.interval) > 0
                cause = bool(case.is_cause(e.cause, e.outcome))
                row = counts.setdefault(case.group, np.zeros(4, dtype=int))
                row += [
                    bool(is_claim) and cause,
                    bool(is_claim),
                    e.status == "none" and not cause,
                    e.status == "none",
                ]
    rows = [
        [group, "yes", f"{a} of {b}", f"{c:,} of {d:,}"] for group, (a, b, c, d) in counts.items()
    ]
    header = ["Known graphs", TUNING, "Stable effects that are real", "Stable `none` that is right"]
    return table(header, rows)


def measure() -> str:
    return "\n\n".join([on_the_generator(), on_known_graphs(truth_folder())])
