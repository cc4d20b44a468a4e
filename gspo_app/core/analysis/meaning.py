"""What a result does and does not say, in plain sentences."""

from __future__ import annotations

import math

from gspo_app.core.analysis.confidence import EDGE_LEVELS, MARK_LEVELS, SUGGESTIVE, Confidence
from gspo_app.core.analysis.headlines import graded
from gspo_app.core.analysis.result import Result
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED
from gspo_app.core.graphs.orientation import ARROW, CIRCLE
from gspo_app.core.search.settings import METHODS, STARTS, Settings
from gspo_app.core.stats.fit import Fit

OPTIMISM = "P-values after a search are optimistic, because the same data chose the graph."
NO_EFFECT = "An association is not the effect of a change: see Effects for that."
CAPTIONS = {
    "dmag": "One of several graphs that fit equally well. Report only the directions that hold.",
    "pag": (
        "What all graphs share that fit as well as this one. A circle is a mark that stays open."
    ),
    "findings": (
        "What holds in most searches of half the rows: a summary, not one model. A circle is a "
        "mark that does not hold."
    ),
}
LEGEND = {
    DIRECTED: "is a cause of",
    BIDIRECTED: "hidden common cause",
    CIRCLE_ARROW: "cause or hidden cause",
    CIRCLE_CIRCLE: "direction unknown",
}
ASSUMPTIONS = (
    "The rows, or else the subjects, are independent cases, and were not selected by the values of "
    "the variables. A series follows the same laws throughout, with no delay beyond its lags.",
    "There are no feedback loops within one step of time: nothing causes itself through others.",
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
_FINDINGS = _SENTENCES | {
    DIRECTED: _SENTENCES[DIRECTED].replace("{a} is", "{a} seems to be"),
    BIDIRECTED: "Neither {a} nor {b} seems to cause the other; something unmeasured may link them.",
    CIRCLE_ARROW: _SENTENCES[CIRCLE_ARROW].replace("does not cause", "seems not to cause"),
}


def confidence_figures(confidence: Confidence, a: str, b: str) -> dict[str, str]:
    """Each claim about a pair, with its level and its share of the votes."""
    return {
        "An edge": graded(confidence.edge(a, b), EDGE_LEVELS),
        f"{a} causes {b}": graded(confidence.cause(a, b), MARK_LEVELS),
        f"{b} causes {a}": graded(confidence.cause(b, a), MARK_LEVELS),
        f"Arrowhead at {b}": graded(confidence.arrowhead(a, b), MARK_LEVELS),
        f"Arrowhead at {a}": graded(confidence.arrowhead(b, a), MARK_LEVELS),
    }


def format_p(value: float) -> str:
    if math.isnan(value):
        return "not testable"
    return "<0.0001" if value < 1e-4 else f"{value:.2g}"


def sentence(result: Result, a: str, b: str) -> str:
    """What holds, if there are votes; or else what this one search has found."""
    a, b = result.window.latest(a, b)
    if (edge := result.pag.edge(a, b)) and result.is_visible(edge):
        verb = "seems to be" if result.confidence else "is"
        return (
            f"{edge.source} {verb} a cause of {edge.target}, perhaps an indirect one; in this "
            "graph no hidden cause can share the edge."
        )
    if result.confidence and (edge := result.confidence.findings.edge(a, b)):
        return _FINDINGS[edge.type].format(a=edge.source, b=edge.target)
    if result.confidence and result.pag.edge(a, b):
        return f"This search links {a} and {b}, but most searches of half the rows do not."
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
    if result.window.lag(at) < result.window.lag(other):
        return f"At {at}: {mark}, settled by time."
    votes = result.confidence
    if who == "data" and votes:
        if (votes.mark(result.pag, at, other) or 0) < MARK_LEVELS[SUGGESTIVE]:
            return f"At {at}: {mark} in this search, but it does not hold in the votes."
    return f"At {at}: {mark}, settled by {'the data' if who == 'data' else 'your knowledge'}."


def weakness(result: Result, a: str, b: str) -> str | None:
    """Why an edge is there although its own test does not show it."""
    if (
        not result.dmag.edge(a, b)
        or not result.evidence(a, b).p_value > result.request.settings.alpha
    ):
        return None
    if {(a, b), (b, a)} & set(result.knowledge.required):
        return "The data does not show this edge; your knowledge requires it."
    if not any({a, b} <= set(cause.children) for cause in result.hidden):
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
    rows = request.choices.rows
    parts += [f"{'between' if rows.between else 'within'} {rows.subject}"] * bool(rows.subject)
    parts += [count(rows.lags, "lag")] * bool(rows.lags) + ["detrended"] * rows.detrend
    parts += ["weighted"] * bool(result.summary.weighting)
    usual = Settings()
    parts += [f"depth {settings.depth or 'unlimited'}"] * (settings.depth != usual.depth)
    parts += [count(settings.restarts, "restart")] * (settings.restarts != usual.restarts)
    parts += [f"seed {settings.seed}"] * (settings.seed != usual.seed)
    parts += [result.model] * (result.model == "flexible" or settings.model != "auto")
    parts += ["unrefined"] * (settings.is_scored and settings.refine is False)
    parts += [f"{len(result.window.variables)} variables"] * bool(request.choices.included)
    stopped = ", stopped" * result.stopped
    return f"Run {number}: {count(result.edge_count, 'edge')}{stopped} ({', '.join(parts)})"
