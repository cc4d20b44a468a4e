"""What a result does and does not say, in plain sentences. Only the PAG's marks are findings."""

from __future__ import annotations

import math

from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED
from gspo_app.core.graphs.orientation import ARROW, CIRCLE
from gspo_app.core.search.settings import METHODS, STARTS, Settings
from gspo_app.core.stats.fit import Fit

OPTIMISM = "P-values after a search are optimistic, because the same data chose the graph."
ONE_OF_MANY = (
    "A DMAG is one of several graphs that the data cannot tell apart. "
    "Report only the marks that the PAG shows."
)
LEGEND = {
    DIRECTED: "is a cause of",
    BIDIRECTED: "hidden common cause",
    CIRCLE_ARROW: "cause or hidden cause",
    CIRCLE_CIRCLE: "direction unknown",
}
ASSUMPTIONS = (
    "The rows are independent cases, and were not selected by the values of the variables.",
    "There are no feedback loops: nothing causes itself through other variables.",
    "Effects add up, each along a line or, in the flexible model, along a smooth curve.",
    "Effects do not cancel, and are strong enough to show at this sample size.",
    "Values that are missing are missing at random.",
)
_SENTENCES = {
    DIRECTED: (
        "{a} is a cause of {b}, perhaps an indirect one; something unmeasured may link them as "
        "well."
    ),
    BIDIRECTED: "Neither {a} nor {b} causes the other; something unmeasured links them.",
    CIRCLE_ARROW: (
        "{b} does not cause {a}; the data cannot tell whether {a} causes {b} or something "
        "unmeasured links them."
    ),
    CIRCLE_CIRCLE: (
        "{a} and {b} are linked, but the data cannot tell whether one causes the other or "
        "something unmeasured links them."
    ),
}


def format_p(value: float) -> str:
    if math.isnan(value):
        return "not testable"
    return "<0.0001" if value < 1e-4 else f"{value:.2g}"


def sentence(result: Result, a: str, b: str) -> str:
    if edge := result.pag.edge(a, b):
        return _SENTENCES[edge.type].format(a=edge.source, b=edge.target)
    given = result.evidence(a, b).given
    held = (
        f" once {', '.join(given)} {'is' if len(given) == 1 else 'are'} held fixed" if given else ""
    )
    return f"The graph has {a} and {b} independent{held}. A weak link is not ruled out."


def settled_by(result: Result, at: str, other: str) -> str:
    """Who settles the mark at one end of an edge: "data", "knowledge" or "open"."""
    cell = result.pag.index[other], result.pag.index[at]
    if result.pag.marks[cell] == CIRCLE:
        return "open"
    # The knowledge may have led the search to this class, so ask the search without it as well.
    unaided = (result.data_pag, result.free_pag or result.data_pag)
    return "data" if all(g.marks[cell] == result.pag.marks[cell] for g in unaided) else "knowledge"


def mark_sentence(result: Result, at: str, other: str) -> str:
    who = settled_by(result, at, other)
    if who == "open":
        return f"At {at}: open; graphs that fit equally well differ here."
    mark = (
        "arrowhead"
        if result.pag.marks[result.pag.index[other], result.pag.index[at]] == ARROW
        else "tail"
    )
    return f"At {at}: {mark}, settled by {'the data' if who == 'data' else 'your knowledge'}."


def weakness(result: Result, a: str, b: str) -> str | None:
    """Why an edge is there although its own test does not show it."""
    if (
        not result.dmag.edge(a, b)
        or not result.evidence(a, b).p_value > result.request.settings.alpha
    ):
        return None
    if {(a, b), (b, a)} & set(result.request.knowledge.required):
        return "The data does not show this edge; your knowledge requires it."
    if not is_refined(result.summary, result.request.settings):
        return "Its own test does not show this edge; the search kept it for the fit of the whole."
    return "Too weak to show on its own: it follows from a hidden cause that stronger edges reveal."


def fit_figures(fit: Fit) -> dict[str, str]:
    def number(value: float, style: str) -> str:
        return format(value, style) if math.isfinite(value) else "–"

    return {
        "Chi-square": number(fit.chi_square, ",.1f"),
        "Degrees of freedom": f"{fit.degrees_of_freedom:,}",
        "p": format_p(fit.p_value),
        "RMSEA": number(fit.rmsea, ".3f"),
        "BIC": number(fit.bic, ",.1f"),
    }


def run_title(number: int, result: Result) -> str:
    """Enough to tell a run from the others."""
    request, settings = result.request, result.request.settings
    parts = [
        STARTS[settings.init] if settings.method == "gspo" else METHODS[settings.method],
        f"α {settings.alpha:g}",
    ]
    parts += ["ranks"] * request.choices.ranks + ["knowledge"] * bool(request.knowledge)
    usual = Settings()
    parts += [f"depth {settings.depth or 'unlimited'}"] * (settings.depth != usual.depth)
    parts += [count(settings.restarts, "restart")] * (settings.restarts != usual.restarts)
    parts += [f"seed {settings.seed}"] * (settings.seed != usual.seed)
    parts += [result.model] * (result.model == "flexible" or settings.model != "auto")
    parts += ["unrefined"] * (settings.is_scored and settings.refine is False)
    parts += [f"{len(result.summary.names)} variables"] * bool(request.choices.included)
    stopped = ", stopped" * result.stopped
    return f"Run {number}: {count(len(result.dmag.edges), 'edge')}{stopped} ({', '.join(parts)})"
