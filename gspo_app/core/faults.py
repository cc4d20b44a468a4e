"""The log file, and plain words for failures that are not the user's."""

from __future__ import annotations

import functools
import logging
import logging.handlers
import platform
from pathlib import Path

from gspo_app.core.errors import InputError
from gspo_app.core.installation import VERSION, state_folder

log = logging.getLogger("gspo")
log.addHandler(logging.NullHandler())


@functools.cache
def open_log() -> Path | None:
    """Start writing the log, which holds steps and faults but no values of the data."""
    try:
        path = state_folder() / "gspo.log"
        handler = logging.handlers.RotatingFileHandler(path, "a", 1 << 20, 1, "utf-8")
    except OSError:
        return None
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.info("GSPo %s, Python %s, %s", VERSION, platform.python_version(), platform.platform())
    return path


def explain(error: BaseException) -> str:
    """The message to show for any error. One that we did not expect is also logged."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "There is not enough memory for this. Leave out some columns or rows, or close other "
            "programs."
        )
    path = open_log()
    log.error("Unexpected failure", exc_info=error)
    where = f" Please send the log file with a bug report: {path}" if path else ""
    return f"GSPo ran into a fault of its own ({type(error).__name__}: {error}).{where}"
