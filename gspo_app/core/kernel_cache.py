"""Where the machine code of the kernels is kept.

numba's own cache misses a change in a callee in another file and, in a frozen bundle, depends on
the working directory. So the folder here is named after all compiled sources at once. A cache is
never needed: what is damaged is compiled again, and what cannot be written stays in memory.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from numba.core import caching

from gspo_app.core.installation import PACKAGE

SHIPPED = PACKAGE / "kernels"  # a bundle brings them along


def compiled_sources() -> list[Path]:
    """The modules with kernels, and those that they import: their constants are compiled in."""
    sources = set()
    for package in ("graphs", "stats", "gspo", "search"):
        for source in (PACKAGE / "core" / package).rglob("*.py"):
            text = source.read_bytes()
            if b"\n@kernel" in text or b"\n@helper" in text:
                names = re.findall(rb"^from gspo_app\.(\S+) import", text, re.MULTILINE)
                sources |= {
                    source,
                    *(PACKAGE / f"{n.decode().replace('.', '/')}.py" for n in names),
                }
    return sorted(source for source in sources if source.exists())


def _fingerprint() -> str:
    processor = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    digest = hashlib.sha256(repr((sys.version, numba.__version__, processor)).encode())
    for source in compiled_sources():
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path:
    """The folder for this version's machine code; a temporary one if home is read-only."""
    home = os.environ.get("GSPO_CACHE_DIR") or platformdirs.user_cache_dir("gspo", False)
    folder = Path(home).expanduser().absolute() / f"kernels-{_fingerprint()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="gspo-")) / folder.name
        folder.mkdir()
    os.environ["GSPO_CACHE_DIR"] = str(folder.parent)  # child processes start in another folder
    for file in sorted((SHIPPED / folder.name).glob("*"), key=lambda file: file.suffix == ".done"):
        with suppress(OSError):
            if not (folder / file.name).exists():
                shutil.copyfile(file, folder / file.name)
    return folder


class _Locator(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(cache_folder())

    def get_source_stamp(self) -> str:
        return cache_folder().name

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> _Locator:
        return cls(py_func, py_file)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each begins with its digest: damaged machine code would load, and crash when it runs."""

    def _save_data(self, name: str, data: Any) -> None:
        content = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        is_whole = hashlib.sha256(content[32:]).digest() == content[:32]
        return pickle.loads(content[32:]) if is_whole else None


class Cache(caching.FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, cache_folder().name
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged index: start it afresh
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or an index that could not be mended
            super().save_overload(sig, data)
