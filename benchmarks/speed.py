"""Large data, reading, and the window. Each figure comes from a process of its own."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.tables import REPORT_SEEDS, ROOT, WORK, duration, table


def _probe(*arguments: object, **variables: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as state:
        settings = os.environ | {
            "QT_QPA_PLATFORM": os.environ.get("QT_QPA_PLATFORM", "offscreen"),
            "GSPO_STATE_DIR": state,
        }
        command = [sys.executable, "-m", "benchmarks.probes", *map(str, arguments)]
        began = time.time()
        output = subprocess.check_output(command, cwd=ROOT, env=settings | variables, text=True)
    return dict(json.loads(output), began=began)


def _stored(frame: pd.DataFrame) -> Path:
    np.save(WORK / "matrix.npy", frame.to_numpy())
    return WORK / "matrix.npy"


def scale() -> str:
    rng, rows = np.random.default_rng(REPORT_SEEDS), []
    for p, n in ((1000, 5000), (1000, 50_000), (2000, 5000)):
        simulation = gspo_app.simulate(observed=p, latent=p // 10, samples=n, seed=REPORT_SEEDS)
        found = _probe("learn", _stored(simulation.frame))
        rows.append(
            [
                f"{p:,} × {n:,}, sparse, {p // 10} hidden",
                duration(found["seconds"]),
                f"{found['memory']:.0f}",
                f"{found['edges']:,} (true {len(simulation.dmag.edges):,})",
            ]
        )
    curved = gspo_app.simulate(
        observed=1000, latent=100, samples=5000, relations="curved", seed=REPORT_SEEDS
    )
    found = _probe("learn", _stored(curved.frame))
    edges = f"{found['edges']:,} (true {len(curved.dmag.edges):,})"
    rows.append(
        [
            "1,000 × 5,000, curved, 100 hidden",
            duration(found["seconds"]),
            f"{found['memory']:.0f}",
            edges,
        ]
    )
    for factors in (1, 5, 50):
        data = rng.normal(size=(5000, factors)) @ rng.uniform(
            0.3, 1, (factors, 50)
        ) + 0.3 * rng.normal(size=(5000, 50))
        found = _probe("learn", _stored(pd.DataFrame(data)))
        rows.append(
            [
                f"50 × 5,000, {factors} strong common factors",
                duration(found["seconds"]),
                f"{found['memory']:.0f}",
                f"{found['edges']:,}",
            ]
        )
    return table(["Variables × rows", "Time", "Peak MB", "Edges"], rows)


def all_effects() -> str:
    rows = []
    for n, p in ((2000, 300), (200_000, 30)):
        for bands in (1, 3):
            found = [_probe("effects", n, p, bands, kind) for kind in ("number", "binary", "event")]
            cells = (f"{duration(own['seconds'])}, {own['memory']:,.0f} MB" for own in found)
            rows.append([f"{n:,} × {p}", bands, *cells])
    return table(["Rows × causes", "Bands", "On a number", "On a yes or no", "On an event"], rows)


def reading() -> str:
    path, rows = WORK / "million.csv", []
    gspo_app.simulate(observed=20, samples=1_000_000).frame.to_csv(
        path, index=False, float_format="%.6f"
    )
    for title, probe in (
        ("`pandas.read_csv`", "pandas"),
        ("`gspo_app.read`", "read"),
        ("the window, File → Open", "open"),
    ):
        best = min((_probe(probe, path) for _ in range(3)), key=lambda found: found["seconds"])
        rows.append(
            [
                title,
                duration(best["seconds"]),
                f"{best['memory']:.0f}",
                duration(best["pause"]) if "pause" in best else "",
            ]
        )
    path.unlink()
    return table(
        ["1,000,000 × 20, best of 3", "Time", "Peak MB", "Longest pause of the window"], rows
    )


def window() -> str:
    starts = [found["shown"] - found["began"] for found in (_probe("start") for _ in range(5))]
    with tempfile.TemporaryDirectory() as cache:
        cold = _probe("compile", GSPO_CACHE_DIR=cache)
    path = WORK / "wide.csv"
    rows = [
        ["Warm start until the window shows (median of 5)", duration(float(np.median(starts)))],
        ["The one-time compile", duration(cold["seconds"])],
        ["Longest pause of the window during it", duration(cold["pause"])],
    ]
    for size in (200, 1000):
        gspo_app.simulate(observed=size, latent=size // 10).frame.to_csv(path, index=False)
        title = f"Stop until the result is there, {size:,} variables (worst of 12, all starts)"
        rows.append([title, duration(_probe("stop", path)["seconds"])])
    return table(["The window", "Time"], rows)
