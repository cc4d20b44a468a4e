"""numpy's routines that rest on an LU factorisation, made safe for any thread.

From 100 columns on, OpenBLAS shares the factorisation among its threads. That takes megabytes of
the caller's stack, and overflows that of a thread which we have not started ourselves.
"""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from gspo_app.core.executors import one_blas_thread

_SMALL = 5000  # entries, which BLAS never shares


def _guard(entries: int) -> AbstractContextManager[None]:
    return nullcontext() if entries < _SMALL else one_blas_thread


def inverse(matrix: np.ndarray) -> np.ndarray:
    with _guard(matrix.shape[-1] ** 2):
        return np.linalg.inv(matrix)


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    with _guard(max(matrix.size, right.size)):
        return np.linalg.solve(matrix, right)


def log_determinant(matrix: np.ndarray) -> float:
    with _guard(matrix.size):
        return float(np.linalg.slogdet(matrix)[1])
