"""Everything that the app says about the shared tables and the mixes, as one text for each.

Record it before and after a change that should alter no result, and compare the two folders:

    python -m benchmarks.record FOLDER [PART OF A NAME]
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import gspo_app
from benchmarks.outside import truth_folder
from gspo_app.core.results.result import Result
from tests.test_mixes import draw

_FOLDERS = ("raw", "order", "scales", "studies", "effects", "diagrams")
_MIXES = 40
_MOST_VARIABLES = 40  # with more, all effects take too long


def _tables() -> list[Path]:
    truth = truth_folder()
    paths = [path for folder in _FOLDERS for path in (truth / folder).glob("*.csv")]
    paths += (truth.parent / "cases").glob("*_a*.csv")
    tables = [path for path in paths if len(path.suffixes) == 1]
    for path in (truth.parent / "data").iterdir():
        if not {".md", ".knowledge", ".graph"}.intersection(path.suffixes):
            tables.append(path)
    return sorted(tables)


def _analyses() -> Iterator[tuple[str, Callable[[], Result]]]:
    for path in _tables():
        name = f"{path.parent.name}-{path.stem}"
        yield name, partial(gspo_app.learn, path, confidence=True)
        yield f"{name}-suggested", partial(gspo_app.learn, path, confidence=True, suggested=True)
    for seed in range(_MIXES):
        yield f"mix-{seed}", draw(seed).learn


def _lines(result: Result) -> Iterator[str]:
    yield f"variables: {result.dmag.nodes}"
    yield f"bands: {result.request.knowledge.tiers}"
    yield f"outcome: {result.outcome}"
    yield from (f"finding: {edge}" for edge in result.graph("findings").edges)
    yield from (f"notice: {notice}" for notice in result.notices)
    yield from (f"headline: {line} {line.detail}" for line in result.headlines)
    if len(result.dmag.nodes) <= _MOST_VARIABLES:
        for effect in result.effects(result.outcome or result.window.variables[-1]):
            yield f"effect: {effect.status}: {effect.sentence}"


def record(folder: Path, part: str = "") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, analyse in _analyses():
        if part not in name:
            continue
        try:
            lines = list(_lines(analyse()))
        except gspo_app.InputError as error:
            lines = [f"refused: {error}"]
        (folder / f"{name}.txt").write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]), *sys.argv[2:])
