"""GSPo: causal graphs from a table, when some causes were never measured.

The names in `__all__` are the public interface (see docs/library.md). They load on first use,
so that the window can show before the numerical libraries do.
"""

from __future__ import annotations

import importlib
from typing import Any

__all__ = [
    "InputError",
    "Knowledge",
    "compare",
    "export",
    "fit_diagram",
    "learn",
    "open_project",
    "read",
    "read_knowledge",
    "save_project",
    "simulate",
    "study",
    "suggest_events",
    "suggest_latents",
    "suggest_order",
    "write_knowledge",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("gspo_app.core.installation").VERSION
    if name not in __all__:
        raise AttributeError(f"module 'gspo_app' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module("gspo_app.api"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
