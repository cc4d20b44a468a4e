"""Effects beside published ones, and how often their intervals hold in simulated designs."""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, SEEN, TUNING, table
from gspo_app.core.effects.effect import Effect
from gspo_app.core.effects.numbers import number_text
from gspo_app.core.effects.phrases import Phrases
from gspo_app.core.regression.fitting import from_covariance

# Each file's last two columns are the cause and the outcome. The sources are in the docs.
_PUBLISHED = {
    "lalonde-cps": 1794.0,
    "nhefs": 3.4,
    "nhefs-death": 0.0,
    "401k": 9000.0,
    "card": 0.13,
    "lalonde-placebo": 0.0,
    "hiv": 45.0,
    "bonus": -0.08,
}
_RANDOMISED, _INSTRUMENTS = ("hiv", "bonus"), {"card": "nearc4"}
_SAMPLES, _ROWS = 1000, 600
_RISK = 0.01


def _plain_width(frame: pd.DataFrame) -> float:
    """Of the usual interval of a regression on all other columns, along lines."""
    *others, x, y = frame
    columns = pd.get_dummies(frame[[x, y, *others]], drop_first=True, dtype=float)
    given = tuple(range(2, columns.shape[1]))
    fit = from_covariance(columns.cov().to_numpy(), len(frame), 0, 1, given)
    assert fit is not None
    return float(np.ptp(fit.interval(0))) * (100 if frame[y].nunique() == 2 else 1)


def on_published(folder: Path) -> str:
    rows = []
    for name, published in _PUBLISHED.items():
        frame = pd.read_csv(folder / "studies" / f"{name}.csv")
        *earlier, x, y = frame
        known = gspo_app.Knowledge(
            tiers=[earlier, [x], [y]], randomised=[x] if name in _RANDOMISED else []
        )
        effect = gspo_app.learn(frame, knowledge=known).effect(x, y, _INSTRUMENTS.get(name))
        assert effect.basis and effect.figure
        low, high = effect.figure.interval
        rows.append(
            [
                name,
                SEEN,
                number_text(published),
                Phrases(effect.figure).size(effect.figure),
                "yes" if low <= published <= high else "**no**",
                f"{(high - low) / _plain_width(frame):.1f}",
                f"{effect.rests_on}" if effect.is_firm else f"{effect.rests_on}, doubtful",
            ]
        )
    return table(
        ["Study", TUNING, "Published", "GSPo", "Interval contains it", "Width ÷ plain", "Rests on"],
        rows,
    )


def _draw(design: str, rng: np.random.Generator) -> Effect:
    """In each design the effect of x on y is 1."""
    a, b, u, e, f = rng.normal(size=(5, _ROWS))
    group, columns = np.arange(_ROWS) // 30, dict[str, Any]()
    level, ask = rng.normal(size=_ROWS), dict[str, Any]()
    known: dict[str, Any] = {"tiers": [["a", "b", "z"], ["x"], ["y"]]}
    options: dict[str, Any] = {}
    x, rest = (a + b + e > 0.5) * 1.0, a - 2 * b + f * (1 + 0.5 * np.abs(a))
    if design == "curved":
        x, rest = a**2 + np.tanh(2 * b) + e, a**2 + 2 * np.tanh(2 * b) + f
    elif design == "skewed":
        x, rest, a = a + e, 1.5 * a + f, np.exp(1.5 * a)
    elif design == "clustered":
        x, rest = rng.permutation(20)[group] % 2, 0.7 * level[group] + a + f
        columns, known = {"school": group}, {"randomised": ["x"]}
    elif design == "blocked":
        site = group % 4
        x, rest = (rng.random(_ROWS) < 0.2 + 0.2 * site) * 1, site + a + f
        columns, known = {"site": np.array([*"ABCD"])[site]}, {"randomised": ["x"]}
    elif design == "weighted":
        is_rare = rng.random(_ROWS) < 0.5  # half of the rows, but a quarter of the population
        x = a + e
        rest = a + f + x * np.where(is_rare, 0.75, -0.25)
        columns, options = {"w": np.where(is_rare, 0.5, 1.5)}, {"weights": "w"}
    elif design == "within subjects":
        who, wave = np.arange(_ROWS) // 4, np.arange(_ROWS) % 4
        x = rng.integers(2, size=_ROWS)[who] * (wave > 0)
        rest = level[who] - 0.5 * wave + 0.4 * u[who] * wave + f
        columns, known = {"id": who, "wave": wave}, {"randomised": ["x"]}
        options = {"subject": "id", "time": "wave"}
    elif design.endswith("instrument"):
        z = rng.integers(2, size=_ROWS)
        x, rest = (0.1 if "weak" in design else 1.0) * z + a + u + 0.5 * e, a + 2 * u + f
        columns, ask = {"z": z}, {"instrument": "z"}
    frame = pd.DataFrame({"a": a, "b": b, "x": x, "y": x + rest} | columns)
    result = gspo_app.learn(frame, knowledge=gspo_app.Knowledge(**known), restarts=1, **options)
    return result.answers.of("x", "y", **ask)


def on_designs(first_seed: int = REPORT_SEEDS, samples: int = _SAMPLES) -> str:
    designs = "confounded, curved, skewed, clustered, blocked, weighted, within subjects"
    rows = []
    for design in [*designs.split(", "), "instrument", "weak instrument"]:
        draws = (_draw(design, np.random.default_rng(first_seed + k)) for k in range(samples))
        bests = [effect.figure for effect in draws if effect.basis and effect.figure]
        covered = np.mean([low <= 1 <= high for low, high in (own.interval for own in bests)])
        median = np.median([own.estimate for own in bests])
        rows.append([design, f"{len(bests):,}", f"{median:.2f}", f"{covered:.1%}"])
    return table(["Design", "Answered", "Median estimate (true: 1)", "Coverage"], rows)


def _rare(rows: int, exposed: float, ratio: float, rng: np.random.Generator) -> Effect | None:
    """Events in 1% of the unexposed on average, and more in the old, who are also more exposed."""
    age = rng.uniform(-1, 1, rows)
    x = rng.random(rows) < exposed * (1 + 0.5 * age)
    y = rng.random(rows) < _RISK * (1 + 0.5 * age + (ratio - 1) * x)
    if not y.any():
        return None
    frame = pd.DataFrame({"age": age, "x": x * 1, "y": y * 1})
    known = gspo_app.Knowledge(tiers=[["age"], ["x"], ["y"]])
    return gspo_app.learn(frame, knowledge=known, restarts=1).answers.of("x", "y")


def on_rare_events(first_seed: int = REPORT_SEEDS, samples: int = _SAMPLES) -> str:
    lines = []
    for rows, exposed, ratio in itertools.product((500, 10_000), (0.05, 0.5), (1, 3)):
        seeds = range(first_seed, first_seed + samples)
        draws = (_rare(rows, exposed, ratio, np.random.default_rng(seed)) for seed in seeds)
        low, high = np.array([e.adjusted.interval for e in draws if e and e.adjusted]).T
        true = 100 * _RISK * (ratio - 1)
        covered = np.mean((low <= true) & (true <= high))
        lines.append([f"{rows:,}", f"{exposed:.0%}", f"{true:g}", f"{covered:.1%}"])
    return table(["Rows", "Exposed", "True effect in points", "Coverage"], lines)


def measure() -> str:
    return "\n\n".join([on_published(truth_folder()), on_designs(), on_rare_events()])
