"""python run.py wheels: check that every supported system can be set up from wheels alone."""

from __future__ import annotations

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import run

# The oldest system of each kind, and of each set of pins.
SYSTEMS = [
    run.System("windows", "x86_64"),
    *(run.System("macos", "arm64", (version, 0)) for version in (12, 14)),
    run.System("macos", "x86_64", (12, 0)),
    *(run.System("linux", "x86_64", (2, version)) for version in (28, 34)),
    run.System("linux", "arm64", (2, 39)),
]


def tags(system: run.System) -> list[str]:
    if system.name == "windows":
        return ["win_amd64"]
    if system.name == "macos":
        return [f"macosx_{system.version[0]}_0_{system.machine}"]
    machine = "aarch64" if system.machine == "arm64" else system.machine
    return [f"manylinux_2_{minor}_{machine}" for minor in range(5, system.version[1] + 1)] + [
        f"manylinux2014_{machine}"
    ]


def main() -> int:
    needs = run.requirements()
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        pins = Path(folder, "pins.txt")
        for system, minor in itertools.product(SYSTEMS, run.PYTHONS):
            if minor not in system.pythons:
                continue
            pins.write_text(system.pins)
            command = [sys.executable, "-m", "pip", "download", "-q", "--only-binary=:all:"]
            command += ["-d", folder, "-c", str(pins), f"--python-version=3.{minor}"]
            command += [f"--platform={tag}" for tag in tags(system)]
            done = subprocess.run([*command, *needs], capture_output=True, text=True)
            failed += bool(done.returncode)
            outcome = done.stderr.strip().splitlines()[-1] if done.returncode else "has all wheels"
            print(*system, f"Python 3.{minor}: {outcome}", flush=True)
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
