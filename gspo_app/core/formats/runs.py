"""A run as a project file holds it. See `project.py` before changing anything here."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from gspo_app.core.analysis.confidence import Confidence, Vote
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.sensitivity import Sensitivity, Step
from gspo_app.core.analysis.stability import Stability
from gspo_app.core.analysis.warrants import DIRECTIONS
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.reasons import Reason
from gspo_app.core.data.table import Edit, ReadOptions, Source, Table
from gspo_app.core.drawing.graphviz import Drawing
from gspo_app.core.errors import Notice, Remedy
from gspo_app.core.formats.restoring import restored_variables, with_study
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DMAG, PAG, Edge
from gspo_app.core.hidden.cause import HiddenCause, Proposal
from gspo_app.core.results.result import Result
from gspo_app.core.rows.study import Role, StudyDesign
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.settings import Settings
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.variables.definitions.record import Definition, Definitions
from gspo_app.core.variables.latents.factors import FactorFit
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.redundancy import Redundancy

Json = dict[str, Any]


@dataclass(frozen=True)
class View:
    """How the user has arranged a run's graph."""

    drawing: Drawing | None = None
    unrolled: bool = False  # a series has a node for each step, in place of one for each variable
    unfolded: tuple[str, ...] = ()  # the latent variables whose items are drawn


@dataclass(eq=False)
class Run:
    """A place in the list of runs. Its result is replaced as later steps end."""

    result: Result
    view: View | None = None  # until it is first shown


def write_run(place: Run, stem: str, store: Callable[[str, np.ndarray], str]) -> Json:
    run = place.result
    view = place.view
    moments = place.result.summary.moments
    summary = run.summary
    stability = run.stability
    sensitivity = run.sensitivity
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
        "ranked": summary.ranked,
        "sample_size": summary.moments.rows,
        "order": summary.order.tolist(),
        "policy": summary.policy,
        "rows_total": summary.rows_total,
        "rows_used": summary.rows_used,
        "rows_wild": summary.rows_wild,
        "left_out": summary.left_out,
        "lags": summary.lags,
        "design": summary.design,
        "weighting": summary.weighting,
        "whole": run.whole and run.whole.edges,
        "unrolled": bool(view and view.unrolled),
        "notices": [asdict(notice) for notice in run.remarks],
        "dmag": run.dmag.edges,
        "pag": run.pag.edges,
        "hidden": run.hidden,
        "projected": run.projected,
        "latents": [_write_measurement(latent) for latent in summary.latents.values()],
        "inseparable": summary.inseparable,
        "definitions": summary.definitions.found,
        "redundant": summary.redundancy.left_out,
        "unfolded": view.unfolded if view else (),
        "drawing": view and view.drawing and view.drawing.to_json(),
        "was_shown": view is not None,
        "free_pag": run.free_pag and run.free_pag.edges,
        "rows": asdict(summary.rows),
        "stand_ins": summary.originals,
        "conditions": None
        if moments.shifts is None
        else {
            "rows": list(zip(summary.conditions, summary.condition_rows, strict=True)),
            "shifts": store(f"{stem}.shifts.f64", moments.shifts),
            "targets": run.shifted,
            "spread": summary.spread_targets,
            "votes": [vote.targets for vote in run.confidence.ballots] if run.confidence else [],
        },
        "study": run.study.roles,
        "directions": run.directions,
        "outcome": run.marked_outcome,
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


def _write_measurement(latent: Measurement) -> Json:
    fit = [value if np.isfinite(value) else None for value in latent.fit]
    return asdict(latent) | {"fit": fit}


def _read_measurement(stored: Json) -> Measurement:
    fit: list[Any] = [np.nan if value is None else value for value in stored["fit"]]
    items, loadings = zip(*zip(stored["items"], stored["loadings"], strict=True), strict=True)
    return Measurement(
        stored["name"], items, loadings, stored["omega"], stored["is_stated"], FactorFit(*fit)
    )


def _read_reasons(stored: Json) -> dict[str, Reason]:
    return {name: Reason(kind, text) for name, (kind, text) in stored.items()}


def _read_redundancy(run: Json) -> Redundancy:
    found = (Definition(name, tuple(sources), *rest) for name, sources, *rest in run["definitions"])
    return Redundancy(Definitions(tuple(found)), _read_reasons(run["redundant"]))


def _read_pairs(stored: Iterable[Iterable[int]], size: int) -> tuple[tuple[int, int], ...]:
    pairs = tuple((a, b) for a, b in stored)
    if not all(0 <= a < b < size for a, b in pairs):
        raise ValueError("a run's pairs do not match its variables")
    return pairs


def _write_confidence(
    votes: Confidence, stem: str, store: Callable[[str, np.ndarray], str]
) -> Json:
    cells = [(k, *cell) for k, vote in enumerate(votes.ballots) for cell in vote.cells]
    projected = [(k, *pair) for k, vote in enumerate(votes.ballots) for pair in vote.projected]
    plain = [vote.is_plain for vote in votes.ballots]
    return {
        "asked": votes.asked,
        "plain": plain,
        "marks": store(f"{stem}.votes.f64", np.array(cells)),
        "projected": store(f"{stem}.projected.f64", np.array(projected)) if projected else None,
        "hidden": votes.hidden
        and [_write_cause(c, f"{stem}.sums.{k}.f64", store) for k, c in enumerate(votes.hidden)],
    }


def _write_cause(cause: HiddenCause, name: str, store: Callable[[str, np.ndarray], str]) -> Json:
    return asdict(cause) | {"sums": store(name, cause.sums) if len(cause.sums) else None}


def _read_cause(stored: Json, result: Result, array: Callable[..., np.ndarray]) -> HiddenCause:
    members = tuple(stored["members"])
    loadings = tuple(stored["loadings"])
    if not set(members) <= set(result.summary.names) or len(loadings) not in (0, len(members)):
        raise ValueError("a hidden cause does not match its variables")
    rows = result.table.rows if result.table else -1
    sums = array(stored["sums"], rows) if stored["sums"] else np.empty(0)
    grades = stored["share"], stored["gain"], stored["is_group"]
    related = tuple((name, float(size)) for name, size in stored.get("related", ()))
    return HiddenCause(stored["name"], members, loadings, *grades, sums, related)


def read_notices(stored: list[Json]) -> tuple[Notice, ...]:
    def remedies(notice: Json) -> tuple[Remedy, ...]:
        return tuple(
            Remedy(action, tuple(map(tuple, targets))) for action, targets in notice["remedies"]
        )

    return tuple(
        Notice(
            n["text"],
            tuple(n["columns"]),
            n["warning"],
            n["brief"],
            remedies(n),
            n.get("advice", ""),
        )
        for n in stored
    )


def read_source(stored: Json) -> Source:
    options: Json = {key: ReadOptions(**stored[key]) for key in ("asked", "found")}
    options["edits"] = tuple(Edit(a, name, tuple(values)) for a, name, values in stored["edits"])
    options["sheets"] = tuple(stored["sheets"])
    options["stacked"] = tuple(stored.get("stacked", ()))
    return Source(**stored | options)


def read_request(stored: Json) -> Request:
    return Request(
        Settings(**stored["settings"]),
        Choices(**stored["choices"] | {"rows": RowDesign(**stored["choices"]["rows"])}),
        Knowledge(**stored["knowledge"]),
    )


def read_run(
    run: Json, table: Table | None, array: Callable[..., np.ndarray], previous: Result | None
) -> Run:
    """The `previous` run of the project may have the same variables."""
    names = tuple(run["variables"])
    notices = read_notices(run["notices"])
    if sorted(run["order"]) != list(range(len(names))) or len(run["widths"]) != len(names):
        raise ValueError("a run does not match its variables")
    moments = Moments(
        array(run["correlation"], sum(run["widths"]), sum(run["widths"])),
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
        _read_reasons(run["left_out"]),
        rows_wild=run["rows_wild"],
        bent=None if run["bent"] is None else tuple((a, b) for a, b in run["bent"]),
        lags=run["lags"],
        design=run["design"],
        weighting=run["weighting"],
        rows=RowDesign(**run["rows"]),
        originals=dict(run["stand_ins"]),
        latents={stored["name"]: _read_measurement(stored) for stored in run["latents"]},
        inseparable=tuple(run["inseparable"]),
        redundancy=_read_redundancy(run),
        ranked=tuple(run["ranked"]),
    )
    if summary.window.nodes != names:
        raise ValueError("a run does not match its lags")
    source = read_source(run["source"])
    result = Result(
        DMAG.from_edges(names, run["dmag"]),
        PAG.from_edges(names, run["pag"]),
        source,
        read_request(run["request"]),
        summary,
        lambda: list(notices),
        run["stopped"],
        run["timed_out"],
        None if run["free_pag"] is None else PAG.from_edges(names, run["free_pag"]),
        tuple(
            Proposal(tuple(members), tuple(map(tuple, linked))) for members, linked in run["hidden"]
        ),
        table
        if table and set(summary.window.variables) <= {*table.names, *summary.latents}
        else None,
        None if run["whole"] is None else DMAG.from_edges(names, run["whole"]),
        StudyDesign(tuple(Role(*role) for role in run["study"])),
        projected=_read_pairs(run["projected"], len(names)),
        sensitivity=_read_sensitivity(run["sensitivity"]) if run["sensitivity"] else None,
        directions=DIRECTIONS[DIRECTIONS.index(run["directions"])],
        marked_outcome=run["outcome"],
    )
    if result.marked_outcome not in (None, *summary.window.variables):
        raise ValueError("a run's outcome is none of its variables")
    result = replace(result, variables=restored_variables(result, previous))
    if run.get("is_unsettled"):
        result = with_study(result)
    if run["stability"]:
        result = replace(result, stability=_read_stability(run["stability"], result))
    if run["confidence"]:
        result = replace(result, confidence=_read_confidence(run["confidence"], result, array))
    if run["conditions"]:
        result = _with_conditions(result, run["conditions"], array)
    if not run["was_shown"]:
        return Run(result)
    drawing = run["drawing"] and Drawing.from_json(run["drawing"])
    view = View(drawing, run["unrolled"], tuple(run["unfolded"]))
    nodes = names if view.unrolled else summary.window.variables
    items = [item for name in view.unfolded for item in summary.latents[name].items]
    if view.drawing and not set(view.drawing.positions) >= {*nodes, *items}:
        raise ValueError("a drawing does not match its variables")
    return Run(result, view)


def _with_conditions(result: Result, stored: Json, array: Callable[..., np.ndarray]) -> Result:
    summary = result.summary
    votes = result.confidence
    names, sizes = zip(*stored["rows"], strict=True)

    def cells(listed: list[Any]) -> tuple[Any, ...]:
        if not all(
            k in range(len(names) - 1) and v in range(len(summary.names)) for k, v, *_ in listed
        ):
            raise ValueError("the targets do not match their conditions")
        return tuple(map(tuple, listed))

    shifts = array(stored["shifts"], len(names) - 1, len(summary.moments.correlation))
    summary = replace(
        summary,
        moments=replace(summary.moments, shifts=shifts),
        conditions=names,
        condition_rows=sizes,
        spread_targets=cells(stored["spread"]),
    )
    if votes:
        pairs = zip(votes.ballots, stored["votes"], strict=True)
        votes = replace(
            votes, ballots=tuple(v._replace(targets=cells(targets)) for v, targets in pairs)
        )
    return replace(result, summary=summary, confidence=votes, shifted=cells(stored["targets"]))


def _read_confidence(stored: Json, result: Result, array: Callable[..., np.ndarray]) -> Confidence:
    cells = array(stored["marks"], -1).reshape(-1, 4).astype(int)
    names = result.summary.names
    if (
        not stored["plain"]
        or not ((cells >= 0) & (cells[:, 1:3].max(initial=0) < len(names))).all()
    ):
        raise ValueError("the votes do not match their variables")
    ballots = tuple(
        Vote(plain, tuple(map(tuple, cells[cells[:, 0] == k, 1:].tolist())))
        for k, plain in enumerate(stored["plain"])
    )
    if stored["projected"]:
        rows = array(stored["projected"], -1, 3).astype(int)
        pairs = [rows[rows[:, 0] == k, 1:].tolist() for k in range(len(ballots))]
        ballots = tuple(
            vote._replace(projected=_read_pairs(projected, len(names)))
            for vote, projected in zip(ballots, pairs, strict=True)
        )
    hidden = stored["hidden"]
    return Confidence(
        names,
        result.knowledge,
        ballots,
        stored["asked"],
        result.window.lags,
        result.summary.moves_together,
        result.stand_ins,
        None if hidden is None else tuple(_read_cause(cause, result, array) for cause in hidden),
    )


def _read_stability(stored: Json, result: Result) -> Stability:
    tally = {Edge(*entry[:3]): entry[3] for entry in stored["tally"]}
    lacking = tuple(map(tuple, stored["lacking"]))
    return Stability(
        stored["asked"], stored["resamples"], tally, lacking, stored["failed"], result.stand_ins
    )


def _read_sensitivity(steps: list[Any]) -> Sensitivity:
    return Sensitivity(
        tuple(
            Step(alpha, np.inf if bic is None else bic, tuple(Edge(*e) for e in edges))
            for alpha, bic, edges in steps
        )
    )
