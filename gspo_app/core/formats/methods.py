"""The methods paragraph of the report, as a paper would have it."""

from __future__ import annotations

from collections.abc import Iterator

from gspo_app.core.analysis.confidence import EDGE_LEVELS, MARK_LEVELS, STRONG, SUGGESTIVE
from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.warrants import CHECK, LEAD
from gspo_app.core.data.column import CATEGORY
from gspo_app.core.errors import count, names_text
from gspo_app.core.formats.measurement import SOURCES, measurement_methods
from gspo_app.core.installation import VERSION
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import STARTS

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
_SEARCHES = {
    "gspo": "Greedy Sparsest Poset search",
    "hasse": "greedy search over the Hasse diagram of posets",
    "exact": "exhaustive search for the sparsest poset",
}


def _search(result: Result) -> Iterator[str]:
    settings = result.request.settings
    yield (
        f"We estimated a maximal ancestral graph over {len(result.window.variables)} variables "
        f"from {count(result.summary.rows_used, 'observation')} by {_SEARCHES[settings.method]} "
        f"(Bernstein et al. 2020), with GSPo {VERSION}."
    )
    if settings.method != "exact":
        start = f"the {STARTS[settings.init]} start"
        if settings.init == "boss":
            start += " (Andrews et al. 2023)"
        yield (
            f"The search used {start}, depth {settings.depth or 'unlimited'}, "
            f"{count(settings.restarts, 'restart')} and seed {settings.seed}."
        )
    if settings.is_scored:
        yield (
            "That start is chosen by BIC. In simulations, the mark changes that follow it hardly "
            "alter the result."
        )
    if result.request.knowledge:
        yield "Background knowledge constrained the search."


def _design(result: Result) -> Iterator[str]:
    summary = result.summary
    if summary.design:
        yield summary.design
    follow_ups = result.variables.follow_ups if result.variables else {}
    for flag, (time, *_) in result.request.choices.events.items():
        if flag in follow_ups:
            time = str(follow_ups[flag].duration)
        yield (
            f"The event {flag}, censored by {time}, entered the search as its martingale residual, "
            "with linear relations only."
        )
    if summary.redundancy.left_out:
        left_out = names_text(list(summary.redundancy.left_out), 12)
        yield f"As redundant by definition, we left out {left_out}."
    if summary.conditions:
        yield (
            "Conditions entered the search as exogenous context variables with unknown targets "
            "(Mooij et al. 2020)."
        )
    if summary.lags:
        yield (
            "Lagged copies of the variables formed earlier tiers, and edges into the present were "
            "taken to hold at every step. The alpha below was shared among the lags."
        )


def _model(result: Result) -> Iterator[str]:
    summary = result.summary
    if summary.ranked:
        yield f"The skewed {names_text(summary.ranked, _MOST_NAMED)} entered as normal scores."
    if summary.curved:
        yield "Relations were modelled as additive."
        yield (
            f"Those of {names_text(summary.curved, _MOST_NAMED)} could follow natural cubic "
            "splines, with outliers pulled in, and the marks of curved edges were set by tests of "
            "conditional independence alone."
        )
    if is_refined(summary, result.request.settings):
        yield (
            "The graph was then refined by local search on the BIC of a linear model with explicit "
            "hidden causes, a step that is not in Bernstein et al."
        )


def _tests(result: Result) -> Iterator[str]:
    text = f"Independence was tested at alpha = {result.request.settings.alpha:g} by Fisher's z"
    if result.model == "flexible":
        text += ", and by likelihood ratios for curves"
    if result.request.choices.ranks:
        text += " on normal scores"
    if CATEGORY in result.summary.kinds:
        text += (
            ", and for categories by a degenerate Gaussian likelihood ratio (Andrews et al. 2019)"
        )
    yield f"{text}."


def _rows(result: Result) -> Iterator[str]:
    summary = result.summary
    if summary.policy == "em":
        yield (
            "With values missing, the covariance was estimated by EM, and each test counted the "
            "rows that its own variables have."
        )
    elif summary.rows_used < summary.rows_total:
        yield f"We dropped {count(summary.rows_total - summary.rows_used, 'incomplete row')}."
    if summary.rows_wild:
        yield f"The search set aside {count(summary.rows_wild, 'row')} with several extreme values."


def _graph(result: Result) -> Iterator[str]:
    text = "We report the partial ancestral graph of the equivalence class (Zhang 2008)"
    if result.model == "linear":
        text += (
            ", and maximum likelihood estimates by iterative conditional fitting (Drton and "
            "Richardson 2004)"
        )
    yield f"{text}."
    if result.stability:
        yield (
            f"Stability is the share of {result.stability.resamples:,} bootstrap resamples that "
            "have an edge."
        )


def _resampled_units(result: Result) -> str:
    rows = result.request.choices.rows
    if rows.subject:
        return "subjects, or blocks of time if they are few"
    return "blocks of time" if rows.is_timed else "rows"


def _marks(result: Result) -> Iterator[str]:
    check = result.direction_check
    needed = f"{MARK_LEVELS[SUGGESTIVE]:.0%} of the votes"
    if check.tested:
        yield (
            f"A search without the background knowledge directed {check.agreed} of "
            f"{count(check.tested, 'link')} as that knowledge does."
        )
    if result.warrants.of_data == CHECK:
        others = "but none"
        if check.is_broad:
            others = f"or {MARK_LEVELS[STRONG]:.0%}"
        yield (
            f"We therefore also report the edge marks with at least {needed}, {others} on links "
            "that the knowledge does not direct."
        )
    elif result.warrants.of_data == LEAD:
        yield f"Edge marks with at least {needed} are reported as unvalidated leads."
    else:
        yield (
            "We report only edge marks that follow from background knowledge, from time or from "
            "assigned conditions."
        )


def _findings(result: Result) -> Iterator[str]:
    if result.confidence is None:
        return
    yield (
        f"We repeated the search {result.confidence.votes} times, each on a random half of the "
        f"{_resampled_units(result)}. We report as findings the edges with at least "
        f"{EDGE_LEVELS[SUGGESTIVE]:.0%} of these votes, and call them strong from "
        f"{EDGE_LEVELS[STRONG]:.0%}."
    )
    yield from _marks(result)
    if any(cause.is_finding for cause in result.confidence.hidden or ()):
        yield (
            "A hidden cause of three or more variables was fitted by EM, as normal or with two "
            "levels. We report it if its BIC was clearly better than that of direct links, or its "
            "members were the items of a scale, and at least half of the votes gave it much the "
            "same members."
        )
    if any(vote.projected for vote in result.confidence.ballots):
        yield "Edges that only a reported or a wide hidden cause implies were not counted."
    yield (
        "The size of a link is from a regression of its later end on its earlier end, adjusted "
        "for the later end's other links, except those that the order marks as possible effects "
        "of both. Its interval does not allow for the search."
    )
    if result.request.choices.missing != "complete":
        yield "Sizes and effects use all rows with their variables, even if the search did not."


def _cited(result: Result) -> Iterator[str]:
    settings = result.request.settings
    summary = result.summary
    yield from ("gspo", "pag")
    if settings.method != "exact" and settings.init == "boss":
        yield "boss"
    if summary.conditions:
        yield "joint"
    if CATEGORY in summary.kinds:
        yield "mixed"
    if result.model == "linear":
        yield "ricf"


def methods_paragraphs(result: Result) -> tuple[list[str], list[str]]:
    """Paragraphs for a paper, and the works that they cite."""
    measurement, works = measurement_methods(result.summary)
    parts = (
        [*_search(result), measurement.strip(), *_design(result)],
        [*_model(result), *_tests(result), *_rows(result), *_graph(result)],
        [*_findings(result)],
    )
    paragraphs = [" ".join(filter(None, sentences)) for sentences in parts if sentences]
    return paragraphs, sorted(_SOURCES[key] for key in (*_cited(result), *works))
