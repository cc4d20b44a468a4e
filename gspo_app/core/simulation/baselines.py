"""FCI and FCI+ from other libraries, for studies. They come with the `compare` extra."""

from __future__ import annotations

import contextlib
import importlib.util
import io
import threading
import warnings

import numpy as np

from gspo_app.core.errors import InputError

BASELINES = {"fci": "FCI", "fci+": "FCI+"}
INSTALL = (
    "To compare with FCI and FCI+, run 'python run.py add compare' in GSPo's folder, and start "
    "GSPo again."
)
_LIBRARIES = {"fci": "causallearn", "fci+": "whydra"}
_quiet = threading.Lock()  # they print as they go, and standard output belongs to all threads


def is_installed(name: str) -> bool:
    return importlib.util.find_spec(_LIBRARIES[name]) is not None


def check_installed(name: str) -> None:
    if not is_installed(name):
        raise InputError(f"{BASELINES[name]} is not installed. {INSTALL}")


def run_baseline(name: str, data: np.ndarray, alpha: float) -> np.ndarray:
    """The marks of the PAG that a baseline finds."""
    with (
        _quiet,
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        if name == "fci":
            from causallearn.search.ConstraintBased.FCI import fci

            marks = fci(data, alpha=alpha, show_progress=False)[0].graph.T
        else:
            from whydra.algorithms.wrappers import StandaloneFCIPlusStable

            marks = StandaloneFCIPlusStable(alpha=alpha, n_jobs=1).run(data).graph
    # Both write 1 arrowhead, 2 circle, −1 tail; causal-learn at the row's node, whydra as we do.
    return np.array([0, 2, 1, 3])[marks]
