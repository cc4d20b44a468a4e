"""Set GSPo up on first use, and start it. It needs only Python 3.11 to 3.14.

python run.py [FILE]        open the window
python run.py learn FILE    or any other command of gspo
python run.py test          run the tests; further words go to pytest
python run.py check         run ruff, mypy and the layer contract
python run.py bundle        build the standalone program in dist/
python run.py benchmark     measure it, also against other tools
python run.py wheels        check that each supported system has all its wheels
python run.py add EXTRA     install compare (FCI and FCI+) or cluster (Dask)
"""

from __future__ import annotations

import hashlib
import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent
# The environment holds the libraries only, and GSPo runs from this folder. An editable install
# would need a .pth file, which Python misreads if the path has an accent, and skips if iCloud has
# hidden it in a dot-folder. iCloud does not upload a folder that ends in .nosync.
HOME = ROOT / "env.nosync"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# What each of our own commands needs installed, and the steps that it runs.
JOBS = {
    "test": ("test", [["-m", "pytest", "-n", "auto", "--maxprocesses=4"]]),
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
    "wheels": ("dev", [["packaging/wheels.py"]]),
}
PYTHONS = (13, 12, 14, 11)  # the minor versions that have all wheels, in the order of preference
# Built from source, these would need a compiler and fail after many minutes.
BINARY = "llvmlite,numba,numpy,pandas,pyarrow,pygraphviz,pyreadstat,python-calamine,scipy"
# Prints the minor version of a 64-bit CPython with the GIL that is not for Windows on ARM, or 0.
PROBE = (
    "import sys, sysconfig as c; print(sys.version_info[1] if (sys.version_info[0] == 3 and "
    "sys.maxsize > 2**32 and not c.get_config_var('Py_GIL_DISABLED') and "
    "c.get_platform() != 'win-arm64' and sys.implementation.name == 'cpython') else 0)"
)


class System(NamedTuple):
    name: str
    machine: str
    version: tuple[int, ...] = ()  # of macOS, or of Linux's glibc

    @classmethod
    def here(cls) -> System:
        if os.name == "nt":
            return cls("windows", "x86_64")  # on ARM, an x64 Python is run by emulation
        machine = platform.machine().replace("aarch64", "arm64")
        if sys.platform == "darwin":  # an old Python would call every version 10.16
            text = subprocess.check_output(["sw_vers", "-productVersion"], text=True)
            return cls("macos", machine, tuple(map(int, text.split(".")[:2])))
        library, text = platform.libc_ver()
        version = tuple(map(int, text.split(".")[:2])) if library == "glibc" else ()
        return cls(sys.platform, machine, version)

    @property
    def problem(self) -> str | None:
        if self.name == "macos" and self.version < (12,):
            return "GSPo needs macOS 12 or later. Update macOS, or use another computer."
        if self.name in ("windows", "macos"):
            return None
        least = {"x86_64": (2, 28), "arm64": (2, 39)}.get(self.machine)
        if self.name != "linux" or least is None:
            return (
                "GSPo runs on 64-bit Windows, macOS and Linux, with Intel, AMD or ARM processors."
            )
        if self.version < least:
            example = "Ubuntu 20.04, Debian 10 or RHEL 8" if least < (2, 39) else "Ubuntu 24.04"
            return (
                f"GSPo needs a Linux with glibc 2.{least[1]} or later, such as {example}. Upgrade, "
                "or run it in a container with one."
            )
        return None

    @property
    def is_older(self) -> bool:
        """Do the newest Qt or numba lack wheels for it?"""
        if self.name == "macos":
            return self.version < (14,) or self.machine == "x86_64"
        return self.name == "linux" and self.version < (2, 34)

    @property
    def pythons(self) -> list[int]:
        return [minor for minor in PYTHONS if minor < 14 or not self.is_older]

    @property
    def pins(self) -> str:
        files = ["constraints.txt"]
        if self.is_older:
            files.append("constraints-older.txt")
        lines = [line for name in files for line in (ROOT / name).read_text().splitlines()]
        return "\n".join({line.split("==")[0]: line for line in lines}.values())


def suits(python: list[str], system: System) -> bool:
    try:
        answer = subprocess.run([*python, "-c", PROBE], capture_output=True, text=True).stdout
    except OSError:
        return False
    return answer.strip() in map(str, system.pythons)


def find_python(system: System) -> list[str]:
    """This one if it will do, or else another that is installed."""
    others = [["py", f"-3.{m}"] if os.name == "nt" else [f"python3.{m}"] for m in system.pythons]
    for python in ([sys.executable], *others):
        if suits(python, system):
            return python
    build = " (the x64 one)" if os.name == "nt" else ""
    sys.exit(
        f"GSPo needs a 64-bit Python 3.11 to 3.{max(system.pythons)} here, since its libraries "
        f"are not built for others; this is {platform.python_version()} for "
        f"{sysconfig.get_platform()}. "
        f"Install Python 3.13{build} from python.org or your package manager, and start GSPo "
        "again. Other versions can stay."
    )


def explain_failure(output: str) -> str:
    if "No space left" in output or "not enough space" in output:
        return "The disk is full. Free 2 GB, and try again."
    if "Long Path" in output:
        return "The path of this folder is too long for Windows. Move it nearer the drive's top."
    if any(
        sign in output
        for sign in ("Retrying", "ConnectionError", "timed out", "SSLError", "ProxyError")
    ):
        return "The packages could not be downloaded. Check the connection, and try again."
    if "No matching distribution" in output or "ResolutionImpossible" in output:
        return "A library is not to be had for this system and Python. See docs/install.md."
    return "The libraries could not be installed."


def requirements(*extras: str) -> list[str]:
    import tomllib  # an older Python gets no further than `main`

    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = project["optional-dependencies"]
    return project["dependencies"] + [need for extra in extras for need in optional[extra]]


def make_environment(python: list[str]) -> None:
    try:
        HOME.mkdir(exist_ok=True)
    except OSError:
        sys.exit(f"GSPo may not write in {ROOT}. Move that folder to your own files.")
    if subprocess.call([*python, "-m", "venv", "--clear", str(HOME)], stdout=sys.stderr):
        advice = "Install Python again from python.org."
        if sys.platform == "linux":
            advice = "On Debian or Ubuntu, run:\n  sudo apt-get install python3-venv"
        sys.exit(f"Python cannot make an environment. {advice}")
    if (ROOT / ".venv" / "installed-app").exists():
        print("GSPo no longer starts from the folder .venv; see docs/install.md.", file=sys.stderr)


def set_up(*extras: str) -> None:
    """Install what is missing. A marker remembers the lists and the folder of each install."""
    system = System.here()
    lists = (ROOT / "pyproject.toml").read_bytes() + system.pins.encode()
    state = hashlib.sha256(lists + os.fsencode(ROOT)).hexdigest()
    markers = [HOME / f"installed-{name}" for name in ("app", *extras)]
    # The Python that made the environment may have been removed or replaced since.
    is_usable = any(HOME.glob("installed-*")) and suits([str(PYTHON)], system)
    if is_usable and all(marker.exists() and marker.read_text() == state for marker in markers):
        return
    if system.problem:
        sys.exit(system.problem)
    python = None if is_usable else find_python(system)
    print("Setting GSPo up. This happens once and takes a few minutes.", file=sys.stderr)
    if python:
        make_environment(python)
    (HOME / "pins.txt").write_text(system.pins)
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install += [f"--only-binary={BINARY}", "-c", "pins.txt", *requirements(*extras)]
    done = subprocess.run(install, cwd=HOME, capture_output=True, text=True, errors="replace")
    if done.returncode:
        (HOME / "pip.log").write_text(done.stderr, encoding="utf-8")
        sys.exit(f"{explain_failure(done.stderr)}\nThe details are in {HOME / 'pip.log'}")
    subprocess.call([str(PYTHON), "-m", "compileall", "-q", "gspo_app"], cwd=ROOT)  # a quick start
    for marker in markers:
        marker.write_text(state)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        return subprocess.call([*find_python(System.here()), __file__, *words])
    command, rest = words[0] if words else "", words[1:]
    if command == "add":
        if rest not in (["compare"], ["cluster"]):
            sys.exit("Name what to add: compare or cluster.")
        set_up(rest[0])
        print("Done. If GSPo is open, start it again.")
        return 0
    if command in JOBS:
        extra, steps = JOBS[command]
        set_up(extra)
        os.environ["PYTHONPATH"] = str(ROOT)
        os.environ["PYTHONIOENCODING"] = "utf-8"  # pytest sends its workers this path as UTF-8
        codes = [subprocess.call([str(PYTHON), *step, *rest], cwd=ROOT) for step in steps]
        return next(filter(None, codes), 0)
    set_up()
    if command in ("-h", "--help"):
        print(__doc__, flush=True)
    program = [str(PYTHON), "-P", str(ROOT / "gspo_app" / "__main__.py"), *words]
    if os.name != "nt":
        os.execv(PYTHON, program)
    return subprocess.call(program)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
