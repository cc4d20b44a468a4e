"""The paper's studies, with FCI and FCI+ beside our four starts."""

from __future__ import annotations

import time

import pandas as pd

import gspo_app
from benchmarks.tables import IMAGES, duration, table
from gspo_app.core.executors import Threads
from gspo_app.core.monitor import Monitor
from gspo_app.core.simulation.models import Design
from gspo_app.core.simulation.studies import METHOD_NAMES, Study, run_study
from gspo_app.ui.startup import ensure_application


def _study(kind: str, graphs: int) -> pd.DataFrame:
    ensure_application()
    from gspo_app.ui.drawing.plots import draw_study

    study = Study(kind=kind, design=Design(seed=1), methods=tuple(METHOD_NAMES), graphs=graphs)
    rows = run_study(study, Threads(1), Monitor())
    (IMAGES / f"{kind}.png").write_bytes(draw_study(study, rows, "png"))
    return pd.DataFrame(rows)


def measure() -> str:
    began = time.perf_counter()
    gspo_app.study("roc", seed=1)
    timing = (
        "The ROC study of our four starts (100 graphs, 8 alphas) takes "
        f"{duration(time.perf_counter() - began)}."
    )
    roc, samples = _study("roc", 100), _study("samples", 100)
    rows = []
    for method, title in METHOD_NAMES.items():
        own = roc[roc["method"] == method]
        best = own.loc[own["shd"].idxmin()]
        over_n = [f"{shd:.1f}" for shd in samples[samples["method"] == method]["shd"]]
        rows.append(
            [title, f"{best['alpha']:g}", f"{best['shd']:.1f} ± {best['shd_error']:.1f}", *over_n]
        )
    header = [
        "Method",
        "Best alpha",
        "SHD there",
        *(f"SHD, n = {n:,}" for n in samples["samples"].unique()),
    ]
    return "\n\n".join(
        [
            "![ROC and precision-recall curves](images/roc.png)",
            timing,
            table(header, rows),
            "![SHD over the sample size](images/samples.png)",
        ]
    )
