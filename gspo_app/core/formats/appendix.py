"""The tables of the report: the variables, the settings, the fit, and last of all every edge."""

from __future__ import annotations

import numpy as np

from gspo_app.core.analysis.model import is_refined
from gspo_app.core.data.column import BINARY, CATEGORY, Column
from gspo_app.core.data.groups import commonest
from gspo_app.core.effects.numbers import number_text
from gspo_app.core.errors import count
from gspo_app.core.formats.markup import heading, paragraph, table
from gspo_app.core.graphs.mixed import BIDIRECTED, Edge
from gspo_app.core.results import meaning
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import METHODS, STARTS
from gspo_app.core.stats.scoring.outcome import format_p
from gspo_app.core.variables.captions import caption_of, in_named_unit
from gspo_app.core.variables.follow_up import FollowUp
from gspo_app.core.variables.latents.wording import reliability_text

_MOST_LEVELS = 5


def _distribution(column: Column, kind: str) -> tuple[str, int]:
    """In words, and the number of rows that have a value."""
    values = column.as_levels() if kind == CATEGORY else column.values
    values = values[~np.isnan(values)]
    if not len(values):
        return "", 0
    if kind not in (BINARY, CATEGORY) and not column.labels:
        size = np.abs(values).max() or 1.0  # or the squares of huge values would overflow
        mean = size * (values / size).mean()
        spread = size * (values / size).std(ddof=1)
        return f"mean {number_text(mean)}, SD {number_text(spread)}", len(values)
    levels, counts = np.unique(values, return_counts=True)
    shares = [
        f"{column.level_text(levels[k])}: {counts[k]:,} ({counts[k] / len(values):.0%})"
        for k in commonest(counts, _MOST_LEVELS)
    ]
    if len(levels) > _MOST_LEVELS:
        shares.append(count(len(levels) - _MOST_LEVELS, "more level"))
    return ", ".join(shares), len(values)


def _events(follow_up: FollowUp) -> tuple[str, str]:
    """In words, and the number of rows that have a flag and a time."""
    is_seen = ~np.isnan(follow_up.events)
    events = count(int(follow_up.events[is_seen].sum()), "event")
    median = number_text(float(np.median(follow_up.times[is_seen])))
    text = f"{events} (value {follow_up.level}); median {follow_up.duration} {median}"
    return text, f"{is_seen.sum():,}"


def variables_table(result: Result) -> str:
    """It describes the file's own rows, whatever the search weighted or left out."""
    columns = {c.name: in_named_unit(c) for c in result.table.columns} if result.table else {}
    events = result.variables.follow_ups if result.variables else {}
    rows = []
    for name, kind in zip(result.window.variables, result.summary.kinds, strict=False):
        row = [name, kind, "", ""]
        if latent := result.latents.get(name):
            row[1:3] = "latent", reliability_text(latent)
        elif name in events:
            row[1:] = "time to an event", *_events(events[name])
        elif name in columns:
            text, present = _distribution(columns[name], kind)
            row[0] = caption_of(columns[name]).text
            row[2:] = text, f"{present:,}" if present else ""
        rows.append(row)
    html = table(["Variable", "Type", "In the file", "Rows"], rows)
    included = result.request.choices.included
    if excluded := [name for name in included if not included[name]]:
        html += paragraph(f"Excluded: {', '.join(excluded)}.")
    return html


def settings_table(result: Result) -> str:
    settings = result.request.settings
    values = {
        "Method": METHODS[settings.method],
        "Start": STARTS[settings.init],
        "Alpha": f"{settings.alpha:g}",
        "Depth": str(settings.depth or "unlimited"),
        "Restarts": str(settings.restarts),
        "Seed": str(settings.seed),
        "Model": result.model,
        "Refined": "yes" if is_refined(result.summary, settings) else "no",
        "Ranks for all": "yes" if result.request.choices.ranks else "no",
    }
    values_table = table(list(values), [list(values.values())])
    return heading("Settings") + values_table + paragraph(result.model_reason)


def fit_tables(result: Result) -> str:
    fit = result.fit()
    figures = fit.figures
    html = (
        heading("Fit of the DMAG")
        + paragraph(" ".join([fit.judgement, *fit.sizes]))
        + table(list(figures), [list(figures.values())])
    )
    rows = [
        [
            f"{evidence.a}, {evidence.b}",
            ", ".join(evidence.given),
            f"{evidence.partial_correlation:.2f}",
            format_p(evidence.p_value),
        ]
        for evidence in fit.contradicted
    ]
    if rows:
        implied = count(fit.implied, "implied independence")
        html += paragraph(f"Of {implied}, the data contradicts these most:")
    html += table(["Pair", "Given", "Partial r", "p"], rows)
    if sensitivity := result.sensitivity:
        rows = [[f"{s.alpha:g}", str(len(s.edges)), f"{s.bic:,.1f}"] for s in sensitivity.steps]
        html += heading("Sensitivity to alpha") + table(["Alpha", "Edges", "BIC"], rows)
    return html


def findings_table(result: Result) -> str:
    if result.confidence is None:
        return ""
    rows = []
    for edge in filter(result.window.is_latest, result.warrants.stated.edges):
        sign = result.links.symbol(result.links.ends(*edge.pair))
        grade = result.confidence.level(edge)
        rows.append([str(edge), sign, grade, meaning.warrant_text(result, edge)])
    key = (
        "a → b: a is a cause of b. a o→ b: b is no cause of a. a ↔ b: something unmeasured may "
        "link them. a o–o b: the direction is unknown."
    )
    header = ["Link", "Sign", "Grade", "Its direction rests on"]
    return heading("All links of the findings") + paragraph(key) + table(header, rows)


def _edge_row(result: Result, edge: Edge) -> list[str]:
    evidence = result.evidence(*edge.pair)
    row = [
        str(edge),
        str(result.dmag.edge(*edge.pair)),
        f"{evidence.partial_correlation:.2f}",
        format_p(evidence.p_value),
        "" if evidence.coefficient is None else f"{evidence.coefficient:.2f}",
        ", ".join(evidence.given),
    ]
    if stability := result.stability:
        row.append(f"{stability.share(*edge.pair):.0%}")
        row.append(f"{stability.types(*edge.pair).get(edge, 0):.0%}")
    note = meaning.weakness(result, *edge.pair) or ""
    if evidence.curved:
        note = f"Curved. {note}".strip()
    return [*row, note]


def edges_table(result: Result) -> str:
    header = ["PAG", "DMAG", "Partial r", "p", "Association", "Given"]
    if result.stability:
        header += ["Stability", "Same type"]
    rows = [_edge_row(result, edge) for edge in filter(result.window.is_latest, result.pag.edges)]
    about = (
        "These directions are not findings. Associations are standardised coefficients of the "
        "DMAG, and not effects"
    )
    if any(edge.type == BIDIRECTED for edge in result.dmag.edges):
        about += "; at ↔ they are correlations of errors"
    html = heading("All edges of the search of all rows")
    html += paragraph(f"{about}. {meaning.OPTIMISM}")
    html += table([*header, "Note"], rows) or paragraph("No edges were found.")
    if (stability := result.stability) and (absent := stability.absent_from(result.pag)):
        html += heading("Frequent in resamples, but not in the result")
        rows = [[str(edge), f"{stability.share(*edge.pair):.0%}"] for edge in absent]
        html += table(["Commonest type", "Stability"], rows)
    return html
