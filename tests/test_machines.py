"""Other people's computers: small stacks, bad caches, no console, no fonts, other Pythons."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import run
from gspo_app.core import kernel_cache
from gspo_app.core.errors import InputError
from gspo_app.core.formats.files import write_file
from gspo_app.core.installation import VERSION

ROOT = Path(__file__).parent.parent
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="about Linux")
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="about Windows")
CLOSURE = (
    "from gspo_app.core.graphs.mixed import DMAG; from gspo_app.core.graphs import ancestral\n"
    "print(ancestral.ancestry(DMAG.from_edges('abc', [('a', 'b', 'directed')])).sum())"
)


def python(code, cwd=ROOT, **variables):
    variables = os.environ | {"PYTHONPATH": str(ROOT)} | {k: str(v) for k, v in variables.items()}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=variables, capture_output=True, text=True
    )


@linux_only
def test_threads_have_room_where_the_default_stack_is_small():
    code = """
import ctypes
libc, attributes, size = ctypes.CDLL(None), ctypes.create_string_buffer(128), ctypes.c_size_t()
libc.pthread_self.restype = ctypes.c_void_p
libc.pthread_attr_init(attributes)
libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(512 << 10))  # as on macOS
libc.pthread_setattr_default_np(attributes)
import numpy as np
from gspo_app.core.executors import Threads
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments.missing import expected_values
from gspo_app.ui.work.tasks import Task
values = np.random.default_rng(0).normal(size=(120, 300))
values[values > 2] = np.nan
def job(_):
    expected_values(values, Monitor())
    libc.pthread_getattr_np(ctypes.c_void_p(libc.pthread_self()), attributes)
    libc.pthread_attr_getstacksize(attributes, ctypes.byref(size))
    return size.value >> 20
task = Task("", job, print, print, None, False)
task.start(), task.wait()
print(task.value, *Threads(2).map(job, [0], Monitor()))
"""
    assert python(code).stdout == "16 16\n"


@linux_only
def test_the_library_runs_in_a_callers_thread_with_a_small_stack():
    code = """
import threading
import gspo_app
def job():
    frame = gspo_app.simulate(observed=40, samples=400, missing=0.02).frame
    print(gspo_app.learn(frame, model="flexible", confidence=True).confidence.votes)
    wide = gspo_app.simulate(observed=110, samples=400).frame
    print(gspo_app.learn(wide, init="min-degree", restarts=1).fit().pairs)
threading.stack_size(2 << 20)
thread = threading.Thread(target=job)
thread.start(), thread.join()
"""
    assert python(code, OPENBLAS_NUM_THREADS=2).stdout.split() == ["48", "5995"]


def test_a_graded_search_needs_no_kernel_that_the_warm_up_lacks():
    code = """
import sys, numba, gspo_app
from gspo_app.core.analysis import warmup
def loaded():
    modules = [m for name, m in sys.modules.items() if name.startswith("gspo_app")]
    found = [v for m in modules for v in vars(m).values() if numba.extending.is_jitted(v)]
    return {(kernel.__name__, own) for kernel in found for own in kernel.signatures}
warmup.load_kernels()
before = loaded()
for design in ({}, {"relations": "curved", "missing": 0.1}, {"categorical": 7}):
    gspo_app.learn(gspo_app.simulate(**design).frame, confidence=True).fit()
print(bool(before), sorted(name for name, _ in loaded() - before))
"""
    assert python(code).stdout == "True []\n"


def test_a_damaged_kernel_is_compiled_again(tmp_path):
    copy = shutil.copytree(kernel_cache.cache_folder(), tmp_path / kernel_cache.cache_folder().name)
    (file,) = copy.glob("bitgraph.refresh*.nbc")
    content = bytearray(file.read_bytes())
    start = content.index(b"\x7fELF") + 64 if b"\x7fELF" in content else 500
    content[start : start + 512] = bytes(512)
    file.write_bytes(content)
    assert python(CLOSURE, GSPO_CACHE_DIR=tmp_path).stdout == "4\n" and file.read_bytes() != content


@linux_only
def test_a_cache_that_cannot_be_written_ends_nothing(tmp_path):
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100))\n"
    assert (
        python(full + CLOSURE, GSPO_CACHE_DIR=tmp_path, PYTHONDONTWRITEBYTECODE=1).stdout == "4\n"
    )
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_relative_cache_is_the_same_folder_for_child_processes(tmp_path):
    inner = "from gspo_app.core.kernel_cache import cache_folder; print(cache_folder(), flush=True)"
    code = (
        f"{inner}; import subprocess, sys; subprocess.run([sys.executable, '-c', {inner!r}], "
        "cwd='..')"
    )
    first, second = python(code, tmp_path, GSPO_CACHE_DIR="here").stdout.splitlines()
    assert first == second and Path(first).parent == tmp_path / "here"


def test_the_cache_is_named_after_the_constants_that_kernels_use():
    names = {source.name for source in kernel_cache.compiled_sources()}
    assert {"rules.py", "curves.py", "monitor.py", "jit.py", "refine.py"} <= names


def test_shipped_kernels_spare_the_compile(tmp_path):
    code = (
        "import os, pathlib, gspo_app.core.kernel_cache as k\n"
        "k.SHIPPED = pathlib.Path(os.environ['SHIPPED'])\n"
        f"{CLOSURE}\n"
        "from gspo_app.core.analysis.warmup import is_compiled\n"
        "from gspo_app.core.graphs.bitgraph import refresh\n"
        "print(is_compiled(), len(refresh.stats.cache_hits))"
    )
    done = python(code, GSPO_CACHE_DIR=tmp_path, SHIPPED=kernel_cache.cache_folder().parent)
    assert done.stdout == "4\nTrue 1\n"


def test_the_command_needs_no_console(sleep_csv, tmp_path, monkeypatch):
    from gspo_app.cli import main

    monkeypatch.setattr(sys, "stderr", None)
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["learn", str(sleep_csv), "--out", str(tmp_path / "g.csv")]) == 0
    assert "coffee,sleep" in (tmp_path / "g.csv").read_text()


@linux_only
def test_without_fonts_no_picture_of_boxes_is_written(sleep_csv, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig></fontconfig>")
    code = (
        f"from gspo_app.cli import main; exit(main(['learn', {str(sleep_csv)!r}, '--out', "
        "'g.png']))"
    )
    done = python(code, tmp_path, FONTCONFIG_FILE=tmp_path / "fonts.conf")
    assert done.returncode == 2 and "No font" in done.stderr and not (tmp_path / "g.png").exists()


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (("windows", "x86_64"), "numba==0.68"),
        (("macos", "arm64", (15, 1)), "PySide6_Essentials==6.12"),
        (("macos", "arm64", (13, 6)), "PySide6_Essentials==6.9"),
        (("macos", "x86_64", (15, 1)), "numba==0.62"),
        (("macos", "x86_64", (11, 7)), "macOS 12 or later"),
        (("linux", "x86_64", (2, 31)), "PySide6_Essentials==6.9"),
        (("linux", "x86_64", (2, 17)), "glibc 2.28"),
        (("linux", "x86_64"), "glibc 2.28"),
        (("linux", "arm64", (2, 36)), "glibc 2.39"),
        (("freebsd14", "amd64"), "64-bit Windows, macOS and Linux"),
    ],
)
def test_each_system_gets_its_pins_or_a_reason(system, expected):
    system = run.System(*system)
    assert expected in (system.problem or system.pins) and system.pins.count("numba==") == 1


@windows_only
def test_the_start_menu_entry_keeps_every_letter_of_its_paths(tmp_path, monkeypatch):
    from gspo_app.cli import main, shortcut

    home = tmp_path / "José 数据"
    monkeypatch.setenv("APPDATA", str(home))
    monkeypatch.setattr(shortcut, "own_command", lambda: [sys.executable, "-P", str(home / "a.py")])
    assert main(["install-shortcut"]) == 0
    (entry,) = home.rglob("GSPo.lnk")
    assert f'-P "{home / "a.py"}"'.encode("utf-16-le") in entry.read_bytes()
    assert main(["install-shortcut", "--remove"]) == 0 and not entry.exists()


@windows_only
def test_a_file_that_another_program_has_open_is_kept_and_named(tmp_path):
    path = tmp_path / "graph.csv"
    path.write_text("earlier")
    with path.open(), pytest.raises(InputError, match="Another program has it open"):
        write_file(path, "later")
    assert path.read_text() == "earlier" and os.listdir(tmp_path) == [path.name]
    holder = path.open()
    threading.Timer(0.05, holder.close).start()  # as a virus scanner does
    write_file(path, "later")
    assert path.read_text() == "later"


def test_a_checkout_starts_from_any_folder_without_being_installed(tmp_path):
    checkout = tmp_path / "José 数据"
    for name in ("gspo_app", "resources"):
        shutil.copytree(ROOT / name, checkout / name)
    code = (
        "import subprocess, sys; from gspo_app.core.installation import own_command, PACKAGE\n"
        "assert PACKAGE.parent.name.startswith('Jos')\n"
        "subprocess.run([*own_command(), '--version'], cwd='..')"
    )
    assert python(code, checkout, PYTHONPATH="").stdout == f"GSPo {VERSION}\n"


def test_the_set_up_installs_the_libraries_but_not_the_project():
    needs = run.requirements("cluster")
    assert "networkx>=3.3" in needs and needs[-1].startswith("distributed")
    assert not run.HOME.name.startswith(".")


@linux_only
def test_the_set_up_passes_over_a_python_without_wheels(tmp_path, monkeypatch):
    def fake(name, minor):
        (tmp_path / name).write_text(
            f'#!/bin/sh\necho {minor}\necho {name} "$@" >> {tmp_path}/log\n'
        )
        (tmp_path / name).chmod(0o755)
        return tmp_path / name

    monkeypatch.setattr(sys, "executable", str(fake("newest", 15)))
    monkeypatch.setattr(run, "HOME", tmp_path)
    monkeypatch.setattr(run, "PYTHON", fake("left-over", 15))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SystemExit, match=r"Install Python 3\.13"):
        run.set_up()
    fake("python3.12", 12)
    run.set_up()
    assert f"python3.12 -m venv --clear {tmp_path}" in (tmp_path / "log").read_text()
    assert "connection" not in run.explain_failure(
        "ERROR: No matching distribution found for numpy"
    )
    assert "connection" in run.explain_failure(
        "WARNING: Retrying (…)\nERROR: No matching distribution"
    )
