"""Where this copy of the program keeps its files, and how it starts itself again."""

from __future__ import annotations

import os
import platform
import subprocess
import sys
from pathlib import Path

import platformdirs

VERSION = "1.0.0"
PACKAGE = Path(__file__).resolve().parent.parent
FROZEN = bool(getattr(sys, "frozen", False))


def portable_code() -> dict[str, str]:
    """Environment variables for kernels that run on any processor that numpy runs on."""
    is_intel = platform.machine().lower() in ("x86_64", "amd64")
    return {"NUMBA_CPU_NAME": "x86-64-v2" if is_intel else "generic", "NUMBA_CPU_FEATURES": ""}


def resource(name: str) -> Path:
    """A file of `resources/`: inside the package when installed, beside it in a checkout."""
    inside = PACKAGE / "resources"
    return (inside if inside.is_dir() else PACKAGE.parent / "resources") / name


def state_folder() -> Path:
    """For the preferences, the log and recovery files."""
    folder = Path(os.environ.get("GSPO_STATE_DIR") or platformdirs.user_state_dir("gspo", False))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def own_command() -> list[str]:
    """It works from any folder, also for a checkout that is not installed."""
    if FROZEN:
        return [sys.executable]
    return [sys.executable, "-P", str(PACKAGE / "__main__.py")]


def start_child(*arguments: str) -> subprocess.Popen[bytes]:
    """Run a job that would hold the GIL in a process of its own (see `gspo_app.cli`)."""
    return subprocess.Popen(
        [*own_command(), "--child", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
