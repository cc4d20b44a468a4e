"""Project files (.gspo): a zip of one JSON document and plain arrays. See docs/formats.md.

Every later release must open what this one writes. To change the document, raise VERSION and
add a function to `migrations.py` that turns the previous version's document into the new one's.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from gspo_app.core.analysis.request import Request
from gspo_app.core.data.column import Column, quiet
from gspo_app.core.data.edits import apply_edits
from gspo_app.core.data.table import Table
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import InputError, reading
from gspo_app.core.formats.files import FilePath, replacing
from gspo_app.core.formats.migrations import MIGRATIONS
from gspo_app.core.formats.runs import (
    Json,
    Run,
    read_notices,
    read_request,
    read_run,
    read_source,
    write_run,
)
from gspo_app.core.graphs.diagram import Diagram
from gspo_app.core.graphs.mixed import MixedGraph
from gspo_app.core.limits import MOST_UNPACKED_BYTES
from gspo_app.core.monitor import Monitor
from gspo_app.core.results.result import GRAPHS, Result
from gspo_app.core.simulation.models import Design

SUFFIX = ".gspo"
VERSION = 14
_DOCUMENT = "project.json"


@dataclass(frozen=True)
class Reference:
    """A graph to compare results with."""

    name: str
    graph: MixedGraph


@dataclass(frozen=True)
class Project:
    table: Table
    request: Request = field(default_factory=Request)
    runs: tuple[Run, ...] = ()
    current: int | None = None  # the run on show
    graph: str = "dmag"
    reference: Reference | None = None
    design: Design | None = None  # if the data was simulated
    effect: Ask = field(default_factory=Ask)
    diagram: Diagram | None = None

    @property
    def results(self) -> list[Result]:
        return [run.result for run in self.runs]

    @property
    def result(self) -> Result | None:
        return None if self.current is None else self.runs[self.current].result


def is_project(path: FilePath) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def _write_table(table: Table, stem: str, store: Callable[[str, np.ndarray], str]) -> Json:
    matrix = table.covariance
    return {
        "source": asdict(table.source),
        "rows": table.rows,
        "weight": table.weight,
        "notices": [asdict(notice) for notice in table.notices],
        "covariance": None if matrix is None else store(f"{stem}covariance.f64", matrix),
        "columns": [
            {"name": c.name, "labels": c.labels, "declared": c.declared, "strays": c.strays}
            | {"description": c.description, "parts": c.parts, "unit": c.unit}
            | {"values": store(f"{stem}columns/{k}.f64", c.values)}
            for k, c in enumerate(table.columns)
        ],
    }


def _plain(value: object) -> object:
    """NumPy's numbers and truth values pass for Python's everywhere but in JSON."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a project cannot hold a {type(value).__name__}")


def save_project(project: Project, path: FilePath) -> None:
    tables = [project.table, *(result.table for result in project.results if result.table)]
    readings = list(dict.fromkeys(table.unedited or table for table in tables))
    table = project.table
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):

        def store(name: str, array: np.ndarray) -> str:
            with archive.open(name, "w", force_zip64=True) as member:
                member.write(np.ascontiguousarray(array, dtype="<f8").tobytes())
            return name

        def reading_of(used: Table | None) -> int | None:
            return readings.index(used.unedited or used) if used else None

        reference = project.reference
        document = {
            "format": "gspo-project",
            "version": VERSION,
            "table": _write_table(readings[0], "", store)
            | {"edited": table.unedited and asdict(table.source)},
            "readings": [
                _write_table(other, f"readings/{k}/", store)
                for k, other in enumerate(readings[1:], 1)
            ],
            "request": asdict(project.request),
            "runs": [
                write_run(run, f"runs/{k}", store) | {"reading": reading_of(run.result.table)}
                for k, run in enumerate(project.runs)
            ],
            "current": project.current,
            "graph": project.graph,
            "reference": reference
            and {
                "name": reference.name,
                "nodes": reference.graph.nodes,
                "edges": reference.graph.edges,
            },
            "design": project.design and asdict(project.design),
            "effect": project.effect,
            "diagram": project.diagram and project.diagram.to_json(),
        }
        text = json.dumps(document, indent=1, allow_nan=False, default=_plain)
        archive.writestr(_DOCUMENT, text)


def load_project(path: FilePath, monitor: Monitor | None = None) -> Project:
    with reading(Path(path)), open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
                    raise ValueError("it unpacks to more than any project does")
                return _read_project(_current_document(archive), archive, monitor or Monitor())
        except InputError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            LookupError,
            ValueError,
            TypeError,
            AttributeError,
            RuntimeError,
            OSError,
        ) as error:
            raise InputError(
                f"The project file is damaged, or is not a GSPo project ({error}). Open a backup, "
                "or start again from the data."
            ) from None


def _current_document(archive: zipfile.ZipFile) -> Json:
    document: Json = json.loads(archive.read(_DOCUMENT))
    if document["format"] != "gspo-project":
        raise ValueError("another program wrote it")
    if document["version"] > VERSION:
        raise InputError(
            f"It was saved by a newer GSPo (format {document['version']}; this one reads up to "
            f"{VERSION}). Update GSPo to open it."
        )
    for version in range(document["version"], VERSION):
        document = MIGRATIONS[version](document)
    return document


def _read_table(stored: Json, array: Callable[..., np.ndarray]) -> Table:
    size = len(stored["columns"])
    rows = stored["rows"]
    matrix = stored["covariance"]
    columns = tuple(
        Column(
            str(c["name"]),
            array(c["values"], 0 if matrix else rows),
            tuple(c["labels"]),
            c["declared"],
            {int(row): text for row, text in c["strays"].items()},
            str(c["description"]),
            tuple(c["parts"]),
            str(c["unit"]),
        )
        for c in stored["columns"]
    )
    covariance = array(matrix, size, size) if matrix else None
    table = Table(
        read_source(stored["source"]), columns, rows, read_notices(stored["notices"]), covariance
    )
    table = replace(table, weight=stored["weight"])
    if table.weight not in (None, *table.names):
        raise ValueError("its weight is no column")
    if not {part for column in columns for part in column.parts} <= set(table.names):
        raise ValueError("a column stands in for one that is not there")
    return table


def _read_project(document: Json, archive: zipfile.ZipFile, monitor: Monitor) -> Project:
    def array(name: str, *shape: int) -> np.ndarray:
        monitor.check()
        return quiet(np.frombuffer(archive.read(name), dtype="<f8").reshape(shape).copy())

    readings = [_read_table(stored, array) for stored in (document["table"], *document["readings"])]
    tables = {reading.source.token: reading for reading in readings}

    def edited(reading: int, stored: Json) -> Table:
        source = read_source(stored)
        if source.token not in tables:
            tables[source.token] = replace(
                apply_edits(readings[reading], source.edits), source=source
            )
        return tables[source.token]

    table = edited(0, document["table"]["edited"] or document["table"]["source"])
    runs: list[Run] = []
    for run in document["runs"]:
        its_table = None
        with suppress(InputError):  # an old project may have read a file anew that had changed
            its_table = None if run["reading"] is None else edited(run["reading"], run["source"])
        runs.append(read_run(run, its_table, array, runs[-1].result if runs else None))
    reference = document["reference"]
    design = document["design"]
    current = document["current"]
    if document["graph"] not in GRAPHS or current not in (None, *range(len(runs))):
        raise ValueError("it shows a graph that it does not hold")
    cause, outcome, instrument, adjust, through, by = document["effect"]
    return Project(
        table,
        read_request(document["request"]),
        tuple(runs),
        current,
        document["graph"],
        reference
        and Reference(
            reference["name"], MixedGraph.from_edges(reference["nodes"], reference["edges"])
        ),
        design and Design(**design | {"weights": tuple(design["weights"])}),
        Ask(
            cause,
            outcome,
            instrument,
            None if adjust is None else tuple(adjust),
            tuple(through),
            by,
        ),
        document["diagram"] and Diagram.from_json(document["diagram"]),
    )
