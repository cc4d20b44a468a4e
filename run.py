"""Set GSPo up in .venv on first use, and start it. It needs only Python 3.11 or later.

python run.py [FILE]        open the window
python run.py learn FILE    or any other command of gspo
python run.py test          run the tests; further words go to pytest
python run.py check         run ruff, mypy and the layer contract
python run.py bundle        build the standalone program in dist/
python run.py benchmark     measure it, also against other tools
python run.py add EXTRA     install compare (FCI and FCI+) or cluster (Dask)
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# What each of our own commands needs installed, and the steps that it runs.
JOBS = {
    "test": ("test", [["-m", "pytest"]]),
    "check": (
        "dev",
        [
            ["-m", "ruff", "check", "."],
            ["-m", "ruff", "format", "--check", "."],
            ["-m", "mypy"],
            ["-c", "from importlinter.cli import lint_imports_command as lint; lint()"],
        ],
    ),
    "bundle": ("bundle", [["packaging/bundle.py"]]),
    "benchmark": ("compare", [["-m", "benchmarks"]]),
}


def set_up(extra: str | None) -> None:
    """Install what is missing. A marker remembers the lists and the folder of each install."""
    lists = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    state = hashlib.sha256(lists + os.fsencode(ROOT)).hexdigest()
    marker = HOME / f"installed-{extra or 'app'}"
    if PYTHON.exists() and marker.exists() and marker.read_text() == state:
        return
    print("Setting GSPo up. This happens once and takes a few minutes.", file=sys.stderr)
    create = [sys.executable, "-m", "venv", *([] if PYTHON.exists() else ["--clear"]), str(HOME)]
    if not any(HOME.glob("installed-*")) or not PYTHON.exists():
        if subprocess.call(create, stdout=sys.stderr):
            sys.exit(
                "Python cannot make an environment. On Debian or Ubuntu, run:\n  sudo apt-get "
                "install python3-venv"
            )
    target = f".[{extra}]" if extra else "."
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call(
        [*install, "-c", "constraints.txt", "-e", target], cwd=ROOT, stdout=sys.stderr
    ):
        sys.exit("The set-up failed; the lines above say why. Check the connection and try again.")
    subprocess.call([str(PYTHON), "-m", "compileall", "-q", "gspo_app"], cwd=ROOT)  # a quick start
    for path in (marker, HOME / "installed-app"):
        path.write_text(state)


def main(words: list[str]) -> int:
    if sys.version_info[:2] < (3, 11):  # noqa: UP036
        sys.exit(f"GSPo needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    command, rest = words[0] if words else "", words[1:]
    if command == "add":
        if rest not in (["compare"], ["cluster"]):
            sys.exit("Name what to add: compare or cluster.")
        set_up(rest[0])
        return 0
    if command in JOBS:
        extra, steps = JOBS[command]
        set_up(extra)
        codes = [subprocess.call([str(PYTHON), *step, *rest], cwd=ROOT) for step in steps]
        return next(filter(None, codes), 0)
    set_up(None)
    if command in ("-h", "--help"):
        print(__doc__, flush=True)
    program = [str(PYTHON), "-P", "-m", "gspo_app", *words]
    if os.name != "nt":
        os.execv(PYTHON, program)
    return subprocess.call(program)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
