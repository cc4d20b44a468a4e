"""The measurements of `speed.py`: python -m benchmarks.probes NAME [FILE] prints one as JSON."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.worker import peak_megabytes

Figures = dict[str, float]


def _timed(job: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    value = job()
    return time.perf_counter() - began, value


def learn(path: str) -> Figures:
    import numpy as np
    import pandas as pd

    import gspo_app

    frame = pd.DataFrame(np.load(path), copy=False)
    gspo_app.learn(frame.iloc[:100, :5])
    seconds, result = _timed(lambda: gspo_app.learn(frame))
    return {"seconds": seconds, "edges": len(result.pag.edges)}


def effects(rows: str, causes: str, bands: str, kind: str) -> Figures:
    """All effects on one outcome with their sentences, once the graph is graded."""
    import numpy as np

    import gspo_app

    frame = gspo_app.simulate(observed=int(causes), latent=0, samples=int(rows), seed=1).frame
    tiers = [list(band) for band in np.array_split(frame.columns, int(bands))]
    rng = np.random.default_rng(0)
    signal = 0.3 * (frame / frame.std()).iloc[:, :5].sum(axis=1)
    frame["y"] = signal + rng.normal(size=len(frame))
    events = {}
    if kind == "binary":
        frame["y"] = 1 * (frame["y"] > 0)
    elif kind == "event":
        waits, ends = rng.exponential(np.exp(-signal)), rng.uniform(0, 3, len(frame))
        frame = frame.assign(time=np.minimum(waits, ends), y=1 * (waits < ends))
        events = {"y": "time"}
    known = gspo_app.Knowledge(tiers=[*tiers, ["y"]])
    result = gspo_app.learn(frame, knowledge=known, events=events, confidence=True)
    return {"seconds": _timed(lambda: [effect.sentence for effect in result.effects("y")])[0]}


def pandas(path: str) -> Figures:
    import pandas as pd

    return {"seconds": _timed(lambda: pd.read_csv(path))[0]}


def read(path: str) -> Figures:
    from gspo_app import read

    return {"seconds": _timed(lambda: read(path).profiles)[0]}


def _show_window() -> Any:
    from gspo_app.ui.startup import ensure_application

    application = ensure_application(window=True)
    from gspo_app.ui.window import MainWindow

    window = MainWindow()
    window.show()
    application.processEvents()
    return window


def _wait(until: Callable[[], object]) -> Figures:
    """Keep the window running, and note the longest time that it did not answer."""
    from PySide6.QtWidgets import QApplication

    began = last = time.perf_counter()
    pause = 0.0
    while not until():
        QApplication.processEvents()
        time.sleep(0.002)
        pause, last = max(pause, time.perf_counter() - last), time.perf_counter()
    return {"seconds": last - began, "pause": pause}


def start() -> Figures:
    _show_window()
    return {"shown": time.time()}


def compile() -> Figures:
    window = _show_window()
    window.begin(None)
    return _wait(lambda: not window.tasks.lingering())


def _opened(path: str) -> tuple[Any, Figures]:
    window = _show_window()
    window.begin(None)
    _wait(lambda: not window.tasks.lingering())
    window.files.open(Path(path))
    figures = _wait(lambda: window.document.table)
    figures["pause"] = max(figures["pause"], _wait(lambda: window.document.summary)["pause"])
    return window, figures


def open(path: str) -> Figures:
    return _opened(path)[1]


def stop(path: str) -> Figures:
    from gspo_app.core.search.settings import STARTS, Settings

    window, worst = _opened(path)[0], 0.0

    def stop_after(delay: float) -> float:
        window.run()
        began = time.perf_counter()
        _wait(lambda: time.perf_counter() > began + delay)
        window.tasks.stop()
        seconds = _wait(lambda: not window.tasks.is_running("search"))["seconds"]
        window.tasks.cancel("layout", "assess")
        _wait(lambda: not window.tasks.lingering())
        return seconds

    for init in STARTS:
        window.document.set_settings(Settings(init=init, restarts=10_000, alpha=0.01))
        worst = max(worst, *map(stop_after, (0.1, 0.8, 3.0)))
    return {"seconds": worst}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:]) | {"memory": peak_megabytes()}))
