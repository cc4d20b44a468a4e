"""Writing a file so that a failure leaves the earlier one whole, and reading small text files."""

from __future__ import annotations

import errno
import glob
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from gspo_app.core.data.table import Source
from gspo_app.core.errors import InputError

FilePath = str | os.PathLike[str]
_LARGEST_TEXT = 200 << 20
_RETRIES = 5
_FIXES = {
    errno.ENOSPC: "The disk is full. Free some space, or save somewhere else.",
    errno.ENOENT: "Its folder does not exist. Create it, or choose another.",
    errno.EACCES: (
        "Another program has it open, or you may not write there. Close it in that program, or "
        "choose another name."
    ),
    errno.EISDIR: "That is a folder. Add a file name.",
}


def _refusal(path: FilePath, error: OSError) -> InputError:
    fix = _FIXES.get(error.errno or 0, f"{error.strerror or error}. Try another place.")
    return InputError(f"Cannot write '{path}'. {fix}")


def check_writable(path: FilePath) -> None:
    """Refuse before a long job what would be refused after it."""
    target = Path(path)
    if target.is_dir():
        raise _refusal(path, OSError(errno.EISDIR, ""))
    if not target.resolve().parent.is_dir():
        raise _refusal(path, OSError(errno.ENOENT, ""))
    if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
        raise _refusal(path, OSError(errno.EACCES, ""))


def check_not_data(path: FilePath, source: Source) -> None:
    """Refuse to write over a file that a table was read from, under any of its names."""
    for data in filter(None, (source.path, *source.stacked)):
        with suppress(OSError):  # one of the two does not exist
            if os.path.samefile(path, data):
                raise InputError(
                    f"{Path(path).name} is your data, and would be overwritten. Choose another "
                    "name."
                )


def _claim(draft: IO[bytes]) -> None:
    """Raises OSError while another has it. Windows needs no lock: it keeps an open file."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(draft, fcntl.LOCK_EX | fcntl.LOCK_NB)


def remove_drafts(folder: Path, pattern: str) -> None:
    """Clear away what killed programs have left of the files that match the pattern."""
    for draft in folder.glob(f".{pattern}.{'[0-9a-f]' * 8}.part"):
        with suppress(OSError):
            with draft.open("r+b") as file:
                _claim(file)
            draft.unlink()


def _move(draft: Path, target: Path) -> None:
    """On Windows, a virus scanner or a sync program holds a new file for a moment."""
    for _ in range(_RETRIES):
        with suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(0.1)
    return os.replace(draft, target)


@contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """Write beside `path`, and take its place only once everything is on the disk."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:80]}.{uuid.uuid4().hex[:8]}.part")
    try:
        check_writable(path)
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
            with open(path, "wb") as file:
                yield file
            return
        remove_drafts(target.parent, glob.escape(target.name[:80]))
        with draft.open("xb") as file:
            with suppress(OSError):  # some file systems have no locks
                _claim(file)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _move(draft, target)
    except OSError as error:
        raise _refusal(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def file_stamp(path: Path) -> tuple[int, int] | None:
    """It changes whenever the file is written. None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def write_file(path: FilePath, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def read_text(path: Path) -> str:
    from gspo_app.core.reading.text import likely_encodings

    if path.stat().st_size > _LARGEST_TEXT:
        raise InputError("It is far too large for a graph or knowledge file.")
    content = path.read_bytes()
    for encoding in likely_encodings(content[:4096]):
        with suppress(UnicodeError):
            return (
                content.decode(encoding).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
            )
    raise InputError("It is not a text file. Save it as UTF-8 text.")
