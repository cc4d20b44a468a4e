"""Build dist/gspo, a folder that needs no Python, with the licences of all that it carries."""

from __future__ import annotations

import ast
import importlib.metadata
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_LICENCE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)


def _carried() -> set[Path]:
    """The files that PyInstaller took, from its own tables."""

    def paths(entry: object) -> Iterator[Path]:
        if isinstance(entry, tuple) and len(entry) == 3 and all(isinstance(e, str) for e in entry):
            yield Path(entry[1])
        elif isinstance(entry, list | tuple):
            for part in entry:
                yield from paths(part)

    tables = (ROOT / "build" / "gspo" / name for name in ("PYZ-00.toc", "COLLECT-00.toc"))
    return {path for table in tables for path in paths(ast.literal_eval(table.read_text("utf-8")))}


def _copy_package_licences(carried: set[Path], target: Path) -> list[str]:
    lines = []
    for package in importlib.metadata.distributions():
        files = {file: Path(str(file.locate())) for file in package.files or ()}
        if carried.isdisjoint(files.values()):
            continue
        about = package.metadata
        terms = [
            *about.get_all("License-Expression", []),
            *about.get_all("License", []),
            "see its folder",
        ]
        lines.append(f"{package.name} {package.version}: {terms[0].splitlines()[0]}")
        for file, path in files.items():
            if _LICENCE.search(str(file)) and path.is_file() and path.suffix not in (".py", ".pyc"):
                (target / package.name).mkdir(exist_ok=True)
                shutil.copy(path, target / package.name / "-".join(file.parts[1:]))
    return lines


def _copy_system_licences(carried: set[Path], target: Path) -> list[str]:
    """Those of the shared libraries that came from a Debian or Ubuntu system."""
    libraries = [path for path in carried if str(path).startswith(("/lib", "/usr/lib"))]
    if not libraries or not shutil.which("dpkg-query"):
        return [f"{path.name}: see the system that this was built on" for path in libraries]
    patterns = [f"*/{path.parent.name}/{path.name}" for path in libraries]
    found = subprocess.run(["dpkg-query", "-S", *patterns], capture_output=True, text=True).stdout
    packages = {line.split(":")[0] for line in found.splitlines()}
    (target / "system").mkdir()
    for name in packages:
        if (text := Path("/usr/share/doc", name, "copyright")).exists():
            shutil.copy(text, target / "system" / f"{name}.txt")
    shutil.copytree("/usr/share/common-licenses", target / "common")
    return [f"{name}: see system/{name}.txt" for name in packages]


def collect_licences(target: Path) -> None:
    shutil.copytree(ROOT / "packaging" / "licences", target)
    carried = _carried()
    for folder in (sysconfig.get_path("stdlib"), sys.base_prefix):
        if (text := Path(folder, "LICENSE.txt")).exists():
            shutil.copy(text, target / "Python.txt")
    lines = _copy_package_licences(carried, target) + _copy_system_licences(carried, target)
    with (target / "README.txt").open("a", encoding="utf-8") as index:
        index.write("\n".join(sorted(lines, key=str.lower)) + "\n")


def compile_kernels(target: Path) -> None:
    from gspo_app.core.installation import portable_code

    shutil.rmtree(target, ignore_errors=True)
    variables = os.environ | portable_code() | {"GSPO_CACHE_DIR": str(target)}
    for part in ("0", "1"):
        command = [sys.executable, "-m", "gspo_app", "--child", "compile", part]
        subprocess.run(command, cwd=ROOT, env=variables, check=True)


def main() -> None:
    from gspo_app.ui.startup import ensure_application

    ensure_application()
    from gspo_app.ui.widgets.theme import icon_file

    (ROOT / "build").mkdir(exist_ok=True)
    for kind in ("ico", "icns"):
        (ROOT / "build" / f"gspo.{kind}").write_bytes(icon_file(kind))
    compile_kernels(ROOT / "build" / "kernels")
    recipe = ["--noconfirm", "--log-level=WARN", "packaging/gspo.spec"]
    subprocess.run([sys.executable, "-m", "PyInstaller", *recipe], cwd=ROOT, check=True)
    collect_licences(ROOT / "dist" / "gspo" / "licences")
    print(f"Built {ROOT / 'dist' / 'gspo'}")


if __name__ == "__main__":
    main()
