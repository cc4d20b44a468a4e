"""The report: one HTML file that needs nothing else and loads nothing."""

from __future__ import annotations

import base64
from html import escape
from string import Template

from gspo_app.core.analysis import meaning
from gspo_app.core.analysis.confidence import EDGE_LEVELS, MARK_LEVELS, STRONG, SUGGESTIVE
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.result import Result
from gspo_app.core.analysis.warrants import CHECK, LEAD
from gspo_app.core.data.table import CATEGORY
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import count, names_text
from gspo_app.core.formats.command import PROJECT_STAND_IN, repeat_command
from gspo_app.core.formats.markup import items, paragraph, table
from gspo_app.core.formats.measurement import SOURCES, measurement_methods, measurement_section
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_CIRCLE
from gspo_app.core.installation import resource, version
from gspo_app.core.order.board import Board
from gspo_app.core.search.settings import METHODS, STARTS

_MOST_NAMED = 20  # variables, in a sentence on the model
_SOURCES = SOURCES | {
    "gspo": (
        "Bernstein, Saeed, Squires and Uhler (2020). Ordering-based causal structure learning in "
        "the presence of latent variables. AISTATS."
    ),
    "pag": (
        "Zhang (2008). On the completeness of orientation rules for causal discovery in the "
        "presence of latent confounders and selection bias. Artificial Intelligence 172."
    ),
    "ricf": (
        "Drton and Richardson (2004). Iterative conditional fitting for Gaussian ancestral graph "
        "models. UAI."
    ),
    "boss": (
        "Andrews, Ramsey, Sanchez-Romero, Camchong and Kummerfeld (2023). Fast scalable and "
        "accurate discovery of DAGs using the best order score search and grow-shrink trees. "
        "NeurIPS."
    ),
    "joint": "Mooij, Magliacane and Claassen (2020). Joint causal inference from multiple "
    "contexts. JMLR 21.",
    "mixed": (
        "Andrews, Ramsey and Cooper (2019). Learning high-dimensional directed acyclic graphs "
        "with mixed data-types. PMLR 104."
    ),
}


def _drawn(result: Result) -> str:
    rows = result.request.choices.rows
    return (
        "subjects, or blocks of time if they are few"
        if rows.subject
        else "blocks of time"
        if rows.is_timed
        else "rows"
    )


def _marks_method(result: Result) -> str:
    check, needed = result.direction_check, f"{MARK_LEVELS[SUGGESTIVE]:.0%} of the votes"
    text = (
        f"A search without the background knowledge directed {check.agreed} of "
        f"{count(check.tested, 'link')} as that knowledge does. "
    ) * bool(check.tested)
    return (
        text
        + {
            CHECK: f"We therefore also report the edge marks with at least {needed}, or "
            f"{MARK_LEVELS[STRONG]:.0%} on links that the knowledge does not direct.",
            LEAD: f"Edge marks with at least {needed} are reported as unvalidated leads.",
            None: "We report only edge marks that follow from background knowledge, "
            "from time or from assigned conditions.",
        }[result.warrants.of_data]
    )


def methods_paragraph(result: Result) -> tuple[str, list[str]]:
    """A paragraph for a paper, and the works that it cites."""
    settings, summary = result.request.settings, result.summary
    cited = ["gspo", "pag"]
    search = {
        "gspo": "Greedy Sparsest Poset search",
        "hasse": "greedy search over the Hasse diagram of posets",
        "exact": "exhaustive search for the sparsest poset",
    }[settings.method]
    text = (
        f"We estimated a maximal ancestral graph over {len(result.window.variables)} variables "
        "from "
        f"{count(summary.rows_used, 'observation')} by {search} (Bernstein et al. 2020), with "
        f"GSPo {version()}. "
    )
    if settings.method != "exact":
        start = f"the {STARTS[settings.init]} start"
        if settings.init == "boss":
            start += " (Andrews et al. 2023)"
            cited.append("boss")
        text += (
            f"The search used {start}, depth {settings.depth or 'unlimited'}, "
            f"{count(settings.restarts, 'restart')} and seed {settings.seed}. "
        )
    measured, works = measurement_methods(summary)
    text += measured
    cited += works
    text += f"{summary.design} " * bool(summary.design)
    for flag, (time, *_) in result.request.choices.events.items():
        text += (
            f"The event {flag}, censored by {time}, entered the search as its martingale residual, "
            "along lines only. "
        )
    if summary.redundancy.left_out:
        left_out = names_text(list(summary.redundancy.left_out), 12)
        text += f"As redundant by definition, we left out {left_out}. "
    if summary.conditions:
        text += (
            "Conditions entered the search as exogenous context variables with unknown targets "
            "(Mooij et al. 2020). "
        )
        cited.append("joint")
    if summary.lags:
        text += (
            "Lagged copies of the variables formed earlier tiers, and edges into the present were "
            "taken to hold at every step. The alpha below was shared among the lags. "
        )
    if summary.ranked:
        text += f"The skewed {names_text(summary.ranked, _MOST_NAMED)} entered as normal scores. "
    if summary.curved:
        text += (
            "Relations were modelled as additive. "
            f"Those of {names_text(summary.curved, _MOST_NAMED)} "
            "could follow natural cubic splines, with far values pulled in, and the marks of "
            "curved edges were set by tests of conditional independence alone. "
        )
    if is_refined(summary, settings):
        text += (
            "The best graph by BIC was then refined in a linear model with explicit hidden causes. "
        )
    text += f"Independence was tested at alpha = {settings.alpha:g} by Fisher's z"
    text += ", and by likelihood ratios for curves" * (result.model == "flexible")
    text += " on normal scores" * result.request.choices.ranks
    if CATEGORY in summary.kinds:
        text += (
            ", and for categories by a degenerate Gaussian likelihood ratio (Andrews et al. 2019)"
        )
        cited.append("mixed")
    text += ". "
    if summary.policy == "em":
        text += (
            "With values missing, the covariance was estimated by EM, and each test counted the "
            "rows that its own variables have. "
        )
    elif summary.rows_used < summary.rows_total:
        text += f"We dropped {count(summary.rows_total - summary.rows_used, 'incomplete row')}. "
    if summary.rows_wild:
        text += f"We set aside {count(summary.rows_wild, 'row')} with several extreme values. "
    text += "Background knowledge constrained the search. " * bool(result.request.knowledge)
    text += "We report the partial ancestral graph of the equivalence class (Zhang 2008)"
    if result.model == "linear":
        text += (
            ", and maximum likelihood estimates by iterative conditional fitting (Drton and "
            "Richardson 2004)"
        )
        cited.append("ricf")
    text += "."
    if result.confidence:
        text += (
            f" Confidence is the share of {result.confidence.votes} searches, each of a random "
            f"half of the {_drawn(result)}, that agree. We report as findings the edges with at "
            f"least {EDGE_LEVELS[SUGGESTIVE]:.0%}. {_marks_method(result)}"
        )
    if result.confidence and any(vote.projected for vote in result.confidence.ballots):
        text += " Edges that only a hidden cause of many variables implies were not counted."
    if result.stability:
        text += (
            f" Stability is the share of {result.stability.resamples:,} bootstrap resamples that "
            "have an edge."
        )
    return text, sorted(_SOURCES[key] for key in cited)


def _findings(result: Result) -> str:
    if (confidence := result.confidence) is None:
        return paragraph("This search is not graded, so none of its directions is established.")
    rows = [
        [
            str(edge),
            confidence.level(edge),
            meaning.warrant_text(result, edge),
            meaning.sentence(result, *edge.pair) * (edge.type != CIRCLE_CIRCLE),
        ]
        for edge in filter(result.window.is_latest, result.warrants.stated.edges)
    ]
    return (
        "<h3>Findings</h3>"
        + items(map(str, result.headlines))
        + paragraph(result.check_sentence)
        + table(["Finding", "The link", "Warrant", "Meaning"], rows)
        + paragraph(meaning.CAPTIONS["findings"])
        + "<h3>The search of all rows</h3>"
        + paragraph("Its marks are not findings.")
    )


def _conditions(result: Result, plot: bytes) -> str:
    if not result.summary.conditions:
        return ""
    source = f"data:image/svg+xml;base64,{base64.b64encode(plot).decode()}"
    image = f'<figure><img alt="What each condition moves" src="{source}"></figure>' * bool(plot)
    return "<h3>Conditions</h3>" + image + items(result.warrants.targets.lines())


def _edges(result: Result) -> str:
    stability, rows = result.stability, []
    for edge in filter(result.window.is_latest, result.pag.edges):
        e = result.evidence(*edge.pair)
        notes = ["Curved."] * e.curved + [meaning.weakness(result, *edge.pair) or ""]
        row = [
            str(edge),
            str(result.dmag.edge(*edge.pair)),
            f"{e.partial_correlation:.2f}",
            meaning.format_p(e.p_value),
        ]
        row += ["" if e.coefficient is None else f"{e.coefficient:.2f}", ", ".join(e.given)]
        if stability:
            row += [
                f"{stability.share(*edge.pair):.0%}",
                f"{stability.types(*edge.pair).get(edge, 0):.0%}",
            ]
        rows.append([*row, " ".join(notes).strip()])
    header = ["PAG", "DMAG", "Partial r", "p", "Association", "Given"]
    header += ["Stability", "Same type"] * bool(stability)
    html = table([*header, "Note"], rows) or paragraph("No edges were found.")
    about = "Associations are standardised coefficients of the DMAG, and not effects"
    about += "; at ↔ they are correlations of errors" * any(
        e.type == BIDIRECTED for e in result.dmag.edges
    )
    html += paragraph(f"{about}. {meaning.OPTIMISM}")
    if stability and (absent := stability.absent_from(result.pag)):
        html += "<h3>Frequent in resamples, but not in the result</h3>"
        html += table(
            ["Commonest type", "Stability"],
            [[str(e), f"{stability.share(*e.pair):.0%}"] for e in absent],
        )
    if sensitivity := result.sensitivity:
        rows = [[f"{s.alpha:g}", str(len(s.edges)), f"{s.bic:,.1f}"] for s in sensitivity.steps]
        html += "<h3>Sensitivity to alpha</h3>" + table(["Alpha", "Edges", "BIC"], rows)
    return html


def _fit(result: Result) -> str:
    fit = result.fit()
    figures = meaning.fit_figures(fit)
    html = paragraph(fit.verdict) + table(list(figures), [list(figures.values())])
    rows = [
        [
            f"{e.a}, {e.b}",
            ", ".join(e.given),
            f"{e.partial_correlation:.2f}",
            meaning.format_p(e.p_value),
        ]
        for e in fit.contradicted
    ]
    if rows:
        html += paragraph(
            f"Of {count(fit.implied, 'implied independence')}, the data contradicts these most:"
        )
    return html + table(["Pair", "Given", "Partial r", "p"], rows)


def write_report(
    result: Result, graph: str, figure: bytes, effects: str, ask: Ask, moves: bytes = b""
) -> str:
    """`figure` and `moves` are the graph and the conditions' plot as SVG, and `effects` is HTML."""
    settings, summary, choices = result.request.settings, result.summary, result.request.choices
    methods, references = methods_paragraph(result)
    values = {
        "Method": METHODS[settings.method],
        "Start": STARTS[settings.init],
        "Alpha": f"{settings.alpha:g}",
        "Depth": str(settings.depth or "unlimited"),
        "Restarts": str(settings.restarts),
        "Seed": str(settings.seed),
        "Model": result.model,
        "Refined": "yes" if is_refined(summary, settings) else "no",
        "Ranks": "yes" if choices.ranks else "no",
    }
    kinds = [
        [
            kind,
            ", ".join(
                n for n, k in zip(result.window.variables, summary.kinds, strict=False) if k == kind
            ),
        ]
        for kind in sorted(set(summary.kinds))
    ]
    if excluded := [name for name, included in choices.included.items() if not included]:
        kinds.append(["excluded", ", ".join(excluded)])
    caveats = []
    if not (result.source.path or result.source.stacked):
        caveats.append(f"The data came from no file: first save the project as {PROJECT_STAND_IN}.")
    if result.stopped:
        caveats.append(
            "This search was stopped early. The command runs it to its end, so its graph may "
            "differ."
        )
    return Template(resource("report.html").read_text(encoding="utf-8")).substitute(
        title=escape(result.source.name),
        figure=base64.b64encode(figure).decode(),
        caption=escape(meaning.CAPTIONS[graph]),
        data=paragraph(f"{summary.rows_statement} {result.model_reason}")
        + table(["Type", "Variables"], kinds)
        + measurement_section(summary)
        + items(n for n in map(str, result.all_remarks) if n != summary.rows_statement),
        settings=table(list(values), [list(values.values())])
        + items(Board.of(result.request.knowledge, result.window.variables).describe()),
        edges=_conditions(result, moves) + _findings(result) + _edges(result),
        effects=effects,
        fit=_fit(result),
        assumptions=items(meaning.ASSUMPTIONS),
        methods=paragraph(methods) + items(references),
        caveats="".join(map(paragraph, caveats)),
        command=escape(repeat_command(result, graph, ask)),
    )
