"""Tables in Markdown, and their places in the docs."""

from __future__ import annotations

import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from gspo_app.core.executors import core_count

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "benchmarks" / ".work"
IMAGES = ROOT / "docs" / "images"
REPORT_SEEDS = 3_000_000  # and up; the defaults were chosen on seeds under 1,000
# A table of other people's data says of each row whether that data was used for tuning.
TUNING = "Used for tuning"
SEEN = "seen"  # no setting was fitted to it, but its results were in view when a rule was chosen


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def with_error(values: Sequence[float] | np.ndarray, digits: int = 1) -> str:
    error = (
        f" ± {np.std(values, ddof=1) / len(values) ** 0.5:.{digits}f}" if len(values) > 1 else ""
    )
    return f"{np.mean(values):.{digits}f}{error}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.1f} s"
    decimals = 1 if seconds < 0.02 else 0
    return f"{seconds * 1000:.{decimals}f} ms"


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = name[1] if name else platform.processor()
    return (
        f"Hardware: {core_count()} cores of {processor}, {platform.system()}, Python "
        f"{platform.python_version()}."
    )


def publish(name: str, text: str) -> None:
    """Print a section, and put it between its two marks in the docs."""
    print(text, end="\n\n", flush=True)
    WORK.mkdir(exist_ok=True)
    (WORK / f"{name}.md").write_text(text, encoding="utf-8")
    for page in (ROOT / "docs").glob("*.md"):
        before, mark, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
        if mark:
            after = rest[rest.index("<!-- end -->") :]
            page.write_text(f"{before}{mark}\n{text}\n{after}", encoding="utf-8")
