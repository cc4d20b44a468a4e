"""Project files (.gspo): a zip of one JSON document and plain arrays. See docs/formats.md.

Every later release must open what this one writes. To change the document, raise VERSION and
add a function to `migrations.py` that turns the previous version's document into the new one's.
"""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gspo_app.core.analysis.confidence import Confidence, Vote
from gspo_app.core.analysis.finished import HiddenCause, Request
from gspo_app.core.analysis.result import GRAPHS, Result
from gspo_app.core.analysis.sensitivity import Sensitivity, Step
from gspo_app.core.analysis.stability import Stability
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.edits import apply_edits
from gspo_app.core.data.table import Column, Edit, ReadOptions, Source, Table
from gspo_app.core.errors import InputError, Notice, Remedy, reading
from gspo_app.core.formats.files import FilePath, replacing
from gspo_app.core.formats.migrations import MIGRATIONS
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DMAG, PAG, Edge, MixedGraph
from gspo_app.core.layout import Drawing
from gspo_app.core.limits import MOST_UNPACKED_BYTES
from gspo_app.core.monitor import Monitor
from gspo_app.core.search.settings import Settings
from gspo_app.core.simulation.generator import Design
from gspo_app.core.stats.moments import Moments
from gspo_app.core.stats.summary import Summary

SUFFIX = ".gspo"
VERSION = 2
_DOCUMENT = "project.json"
Json = dict[str, Any]


@dataclass(frozen=True)
class Reference:
    """A graph to compare results with."""

    name: str
    graph: MixedGraph


@dataclass(frozen=True)
class View:
    """How the user has arranged a run's graph."""

    drawing: Drawing | None = None
    hidden_names: tuple[str, ...] = ()  # of the first so many hidden causes, if drawn as nodes


@dataclass(eq=False)
class Run:
    """A place in the list of runs. Its result is replaced as later steps end."""

    result: Result
    view: View | None = None  # until it is first shown


@dataclass(frozen=True)
class Project:
    table: Table
    request: Request = field(default_factory=Request)
    runs: tuple[Run, ...] = ()
    current: int | None = None  # the run on show
    graph: str = "dmag"
    reference: Reference | None = None
    design: Design | None = None  # if the data was simulated


def is_project(path: FilePath) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def save_project(project: Project, path: FilePath) -> None:
    table, edited = project.table.unedited or project.table, project.table
    with (
        replacing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):

        def store(name: str, array: np.ndarray) -> str:
            with archive.open(name, "w", force_zip64=True) as member:
                member.write(np.ascontiguousarray(array, dtype="<f8").tobytes())
            return name

        reference = project.reference
        document = {
            "format": "gspo-project",
            "version": VERSION,
            "table": {
                "source": asdict(table.source),
                "edited": edited.unedited and asdict(edited.source),
                "rows": table.rows,
                "notices": [asdict(notice) for notice in table.notices],
                "covariance": None
                if table.covariance is None
                else store("covariance.f64", table.covariance),
                "columns": [
                    {"name": c.name, "labels": c.labels, "declared": c.declared, "strays": c.strays}
                    | {"description": c.description, "parts": c.parts}
                    | {"values": store(f"columns/{k}.f64", c.values)}
                    for k, c in enumerate(table.columns)
                ],
            },
            "request": asdict(project.request),
            "runs": [_write_run(run, f"runs/{k}", store) for k, run in enumerate(project.runs)],
            "current": project.current,
            "graph": project.graph,
            "reference": reference
            and {
                "name": reference.name,
                "nodes": reference.graph.nodes,
                "edges": reference.graph.edges,
            },
            "design": project.design and asdict(project.design),
        }
        archive.writestr(_DOCUMENT, json.dumps(document, indent=1, allow_nan=False))


def _write_run(place: Run, stem: str, store: Callable[[str, np.ndarray], str]) -> Json:
    run, view, moments = place.result, place.view, place.result.summary.moments
    summary, stability, sensitivity = run.summary, run.stability, run.sensitivity
    return {
        "source": asdict(run.source),
        "request": asdict(run.request),
        "variables": summary.names,
        "kinds": summary.kinds,
        "widths": summary.moments.widths.tolist(),
        "bends": None if moments.bends is None else moments.bends.tolist(),
        "correlation": store(f"{stem}.f64", moments.correlation),
        "shared": None if moments.shared is None else store(f"{stem}.shared.f64", moments.shared),
        "trust": None if moments.trust is None else store(f"{stem}.trust.f64", moments.trust),
        "levels": None if moments.levels is None else store(f"{stem}.levels.f64", moments.levels),
        "bent": summary.bent,
        "sample_size": summary.moments.rows,
        "order": summary.order.tolist(),
        "policy": summary.policy,
        "rows_total": summary.rows_total,
        "rows_used": summary.rows_used,
        "rows_wild": summary.rows_wild,
        "left_out": summary.left_out,
        "notices": [asdict(notice) for notice in run.remarks],
        "dmag": run.dmag.edges,
        "pag": run.pag.edges,
        "hidden": run.hidden,
        "drawing": view and view.drawing and view.drawing.to_json(),
        "hidden_names": view and view.hidden_names,
        "free_pag": run.free_pag and run.free_pag.edges,
        "stopped": run.stopped,
        "timed_out": run.timed_out,
        "stability": stability
        and {
            "asked": stability.asked,
            "resamples": stability.resamples,
            "tally": [[*edge, times] for edge, times in sorted(stability.tally.items())],
            "lacking": stability.lacking,
            "failed": stability.failed,
        },
        "confidence": run.confidence and _write_confidence(run.confidence, stem, store),
        "sensitivity": sensitivity
        and [[s.alpha, s.bic if np.isfinite(s.bic) else None, s.edges] for s in sensitivity.steps],
    }


def _write_confidence(
    votes: Confidence, stem: str, store: Callable[[str, np.ndarray], str]
) -> Json:
    cells = [(k, *cell) for k, vote in enumerate(votes.ballots) for cell in vote.cells]
    plain = [vote.is_plain for vote in votes.ballots]
    return {
        "asked": votes.asked,
        "plain": plain,
        "marks": store(f"{stem}.votes.f64", np.array(cells)),
    }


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


def _read_project(document: Json, archive: zipfile.ZipFile, monitor: Monitor) -> Project:
    def array(name: str, *shape: int) -> np.ndarray:
        monitor.check()
        return np.frombuffer(archive.read(name), dtype="<f8").reshape(shape).astype(np.float64)

    stored = document["table"]
    size, rows, matrix = len(stored["columns"]), stored["rows"], stored["covariance"]
    columns = tuple(
        Column(
            str(c["name"]),
            array(c["values"], 0 if matrix else rows),
            tuple(c["labels"]),
            c["declared"],
            {int(row): text for row, text in c["strays"].items()},
            str(c["description"]),
            tuple(c["parts"]),
        )
        for c in stored["columns"]
    )
    covariance = array(matrix, size, size) if matrix else None
    table = Table(
        _read_source(stored["source"]), columns, rows, _read_notices(stored["notices"]), covariance
    )
    if not {part for column in columns for part in column.parts} <= set(table.names):
        raise ValueError("a column stands in for one that is not there")
    if stored["edited"]:
        source = _read_source(stored["edited"])
        table = replace(apply_edits(table, source.edits), source=source)
    runs = tuple(_read_run(run, table, array) for run in document["runs"])
    reference, design, current = document["reference"], document["design"], document["current"]
    if document["graph"] not in GRAPHS or current not in (None, *range(len(runs))):
        raise ValueError("it shows a graph that it does not hold")
    return Project(
        table,
        _read_request(document["request"]),
        runs,
        current,
        document["graph"],
        reference
        and Reference(
            reference["name"], MixedGraph.from_edges(reference["nodes"], reference["edges"])
        ),
        design and Design(**design | {"weights": tuple(design["weights"])}),
    )


def _read_notices(stored: list[Json]) -> tuple[Notice, ...]:
    def remedies(notice: Json) -> tuple[Remedy, ...]:
        return tuple(Remedy(action, tuple(map(tuple, own))) for action, own in notice["remedies"])

    return tuple(
        Notice(n["text"], tuple(n["columns"]), n["warning"], n["brief"], remedies(n))
        for n in stored
    )


def _read_source(stored: Json) -> Source:
    options: Json = {key: ReadOptions(**stored[key]) for key in ("asked", "found")}
    options["edits"] = tuple(Edit(a, name, tuple(own)) for a, name, own in stored["edits"])
    options["sheets"] = tuple(stored["sheets"])
    return Source(**stored | options)


def _read_request(stored: Json) -> Request:
    return Request(
        Settings(**stored["settings"]),
        Choices(**stored["choices"]),
        Knowledge(**stored["knowledge"]),
    )


def _read_run(run: Json, table: Table, array: Callable[..., np.ndarray]) -> Run:
    names, notices = tuple(run["variables"]), _read_notices(run["notices"])
    if sorted(run["order"]) != list(range(len(names))) or len(run["widths"]) != len(names):
        raise ValueError("a run does not match its variables")
    moments = Moments(
        array(run["correlation"], *[sum(run["widths"])] * 2),
        np.array(run["widths"], dtype=np.int64),
        float(run["sample_size"]),
        None if run["bends"] is None else np.array(run["bends"], dtype=np.int64),
        run["shared"] and array(run["shared"], len(names), len(names)),
        run["trust"] and array(run["trust"], len(names), len(names)),
        run["levels"] and array(run["levels"], len(names), -1).astype(np.int8),
    )
    summary = Summary(
        names,
        tuple(run["kinds"]),
        moments,
        np.array(run["order"]),
        run["policy"],
        run["rows_total"],
        run["rows_used"],
        run["left_out"],
        rows_wild=run["rows_wild"],
        bent=None if run["bent"] is None else tuple((a, b) for a, b in run["bent"]),
    )
    source = _read_source(run["source"])
    result = Result(
        DMAG.from_edges(names, run["dmag"]),
        PAG.from_edges(names, run["pag"]),
        source,
        _read_request(run["request"]),
        summary,
        lambda: list(notices),
        run["stopped"],
        run["timed_out"],
        None if run["free_pag"] is None else PAG.from_edges(names, run["free_pag"]),
        tuple(HiddenCause(tuple(own), tuple(map(tuple, direct))) for own, direct in run["hidden"]),
        table if table.source.token == source.token else None,
        stability=_read_stability(run["stability"]) if run["stability"] else None,
        sensitivity=_read_sensitivity(run["sensitivity"]) if run["sensitivity"] else None,
    )
    if run["confidence"]:
        result = replace(result, confidence=_read_confidence(run["confidence"], result, array))
    if run["hidden_names"] is None:
        return Run(result)
    view = View(run["drawing"] and Drawing.from_json(run["drawing"]), tuple(run["hidden_names"]))
    if view.drawing and set(view.drawing.positions) != {*names, *view.hidden_names}:
        raise ValueError("a drawing does not match its variables")
    return Run(result, view)


def _read_confidence(stored: Json, result: Result, array: Callable[..., np.ndarray]) -> Confidence:
    cells, names = array(stored["marks"], -1).reshape(-1, 4).astype(int), result.summary.names
    if (
        not stored["plain"]
        or not ((cells >= 0) & (cells[:, 1:3].max(initial=0) < len(names))).all()
    ):
        raise ValueError("the votes do not match their variables")
    ballots = tuple(
        Vote(plain, tuple(map(tuple, cells[cells[:, 0] == k, 1:].tolist())))
        for k, plain in enumerate(stored["plain"])
    )
    return Confidence(names, result.request.knowledge, ballots, stored["asked"])


def _read_stability(stored: Json) -> Stability:
    tally = {Edge(*entry[:3]): entry[3] for entry in stored["tally"]}
    lacking = tuple(map(tuple, stored["lacking"]))
    return Stability(stored["asked"], stored["resamples"], tally, lacking, stored["failed"])


def _read_sensitivity(steps: list[Any]) -> Sensitivity:
    return Sensitivity(
        tuple(
            Step(alpha, np.inf if bic is None else bic, tuple(Edge(*e) for e in edges))
            for alpha, bic, edges in steps
        )
    )
