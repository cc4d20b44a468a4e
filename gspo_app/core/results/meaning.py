"""What a result does and does not say, in plain sentences."""

from __future__ import annotations

import itertools

from gspo_app.core.analysis.warrants import (
    CHECK,
    EXPERIMENT,
    LEAD,
    ORDER,
    STATEMENT,
    TIME,
    UNCHECKED,
)
from gspo_app.core.errors import count
from gspo_app.core.graphs.mixed import BIDIRECTED, CIRCLE_ARROW, CIRCLE_CIRCLE, DIRECTED, Edge
from gspo_app.core.graphs.orientation import ARROW
from gspo_app.core.results.result import Result
from gspo_app.core.search.settings import METHODS, STARTS, Settings

OPTIMISM = "P-values after a search are optimistic, because the same data chose the graph."
NO_EFFECT = "An association is not a causal effect. The Effects tab estimates that."
GRAPH_NAMES = {"dmag": "DMAG", "pag": "PAG", "findings": "findings"}
CAPTIONS = {
    "dmag": "DMAG: one of the graphs that fit equally well. Its directions are not established.",
    "pag": "PAG: what all graphs that fit equally well share. Its directions are not established.",
    "findings": "Findings: the links in most searches of random halves of the rows.",
}
WARRANTS = {
    ORDER: "your order",
    STATEMENT: "your statement",
    TIME: "the order in time",
    EXPERIMENT: "the experiment",
    CHECK: "the data, whose directions agreed with your order",
    LEAD: "the data alone, as a lead",
}
LEGEND = {
    DIRECTED: "cause",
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
        "{a} {is_} a cause of {b}, perhaps an indirect one; something unmeasured may link them as "
        "well."
    ),
    BIDIRECTED: "Neither {a} nor {b} {causes} the other; something unmeasured may link them.",
    CIRCLE_ARROW: (
        "{b} {does_not} cause {a}. Either {a} causes {b}, or something unmeasured links them."
    ),
    CIRCLE_CIRCLE: (
        "{a} and {b} are linked, but the data cannot tell whether one causes the other or "
        "something unmeasured links them."
    ),
}
_UNCONFOUNDED = (
    "{a} {is_} a cause of {b}, perhaps an indirect one. It was randomised, so this is not "
    "confounded."
)
_FIRM = {"is_": "is", "causes": "causes", "does_not": "does not"}
_WARY = {
    "is_": "seems to be",
    "causes": "seems to cause",
    "does_not": "seems not to",
}


def in_each_graph(result: Result, a: str, b: str) -> dict[str, str]:
    """A pair's edge in every graph of the result. Only a link of the findings has a grade."""
    edges = {"DMAG": result.dmag.edge(a, b), "PAG": result.pag.edge(a, b)}
    texts = {graph: str(edge or "no edge") for graph, edge in edges.items()}
    if votes := result.confidence:
        edge = result.warrants.stated.edge(a, b)
        found = f"{edge}: {votes.level(edge)}" if edge else "no link"
        texts = {"Findings": f"{found} ({votes.edge(a, b):.0%} of the votes)"} | texts
    return texts


def sentence(result: Result, a: str, b: str) -> str:
    """What is stated of a pair."""
    a, b = result.window.latest(a, b)
    if definitions := result.summary.definitions.between(a, b):
        return f"A definition relates {a} and {b}: {', and '.join(map(str, definitions))}."
    if edge := result.warrants.stated.edge(a, b):
        text = _UNCONFOUNDED if result.warrants.is_unconfounded(edge) else _SENTENCES[edge.type]
        warrants = set(result.warrants.of_edge(edge))
        verbs = _WARY if warrants & {CHECK, LEAD} else _FIRM
        text = text.format(a=edge.source, b=edge.target, **verbs)
        return f"A lead: {text}" if LEAD in warrants else text
    for cause in result.causes_of(a, b):
        if cause.is_finding:
            return f"{cause.name} affects both {a} and {b}, and no link beyond that holds up."
    for first, second in itertools.product(result.causes_of(a), result.causes_of(b)):
        if second.name in dict(first.related):
            return (
                f"{first.name} affects {a}, and goes with {second.name}, which affects {b}. "
                "No link beyond that holds up."
            )
    if (min(a, b), max(a, b)) in result.projected_pairs:
        return f"This search links {a} and {b} only through a hidden cause of many variables."
    if result.pag.edge(a, b):
        return f"This search links {a} and {b}, but most searches of half the rows do not."
    given = result.evidence(a, b).given
    held = (
        f" once {', '.join(given)} {'is' if len(given) == 1 else 'are'} held fixed" if given else ""
    )
    return f"The graph has {a} and {b} independent{held}. A weak link is not ruled out."


def warrant_text(result: Result, edge: Edge) -> str:
    return " and ".join(WARRANTS[warrant] for warrant in result.warrants.of_edge(edge)) or "none"


def mark_sentences(result: Result, a: str, b: str) -> list[str]:
    """What each stated mark of a pair rests on."""
    if (edge := result.warrants.stated.edge(a, b)) is None:
        return []
    return [
        f"The {'arrowhead' if edge.mark_at(at) == ARROW else 'tail'} at {at} rests on "
        + ": ".join(filter(None, [WARRANTS[warrant], result.warrants.reason(at, other)]))
        + "."
        for at, other in (edge[1::-1], edge[:2])
        if (warrant := result.warrants.of_mark(at, other))
    ] or ["Nothing that you stated, and nothing that was checked, gives this link a direction."]


def weakness(result: Result, a: str, b: str) -> str | None:
    """Why an edge is there although its own test does not show it."""
    if (
        not result.dmag.edge(a, b)
        or not result.evidence(a, b).p_value > result.request.settings.alpha
    ):
        return None
    if {(a, b), (b, a)} & set(result.knowledge.required):
        return "The data does not show this edge; your knowledge requires it."
    if not any({a, b} <= set(cause.members) for cause in result.hidden):
        return "Its own test does not show this edge; the search kept it for the fit of the whole."
    return "Too weak to show on its own: it follows from a hidden cause that stronger edges reveal."


def _choices_of(result: Result) -> list[str]:
    choices = result.request.choices
    parts = []
    rows = choices.rows
    if choices.ranks:
        parts.append("ranks")
    if result.request.knowledge:
        parts.append("order" if result.has_order else "knowledge")
    if rows.subject:
        parts.append(f"{'between' if rows.between else 'within'} {rows.subject}")
    if rows.lags:
        parts.append(count(rows.lags, "lag"))
    if rows.detrend:
        parts.append("detrended")
    if result.summary.latents:
        parts.append(f"{len(result.summary.latents)} latent")
    if choices.events:
        parts.append(count(len(choices.events), "event"))
    if rows.distinct:
        parts.append("no repeats")
    if rows.condition:
        parts.append("conditions")
    if result.summary.weighting:
        parts.append("weighted")
    return parts


def _unusual_settings(result: Result) -> list[str]:
    settings = result.request.settings
    usual = Settings()
    parts = []
    if settings.depth != usual.depth:
        parts.append(f"depth {settings.depth or 'unlimited'}")
    if settings.restarts != usual.restarts:
        parts.append(count(settings.restarts, "restart"))
    if settings.seed != usual.seed:
        parts.append(f"seed {settings.seed}")
    if result.model == "flexible" or settings.model != "auto":
        parts.append(result.model)
    if settings.is_scored and settings.refine is False:
        parts.append("unrefined")
    if result.request.choices.included:
        parts.append(f"{len(result.window.variables)} variables")
    return parts


def _counts(result: Result) -> list[str]:
    """The findings and the DMAG differ in size, so each count names its graph."""
    edges = f"{count(result.edge_count, 'edge')} in the DMAG"
    if result.confidence is None:
        return [edges]
    return [f"{count(result.link_count, 'link')} in the findings", edges]


def direction_caution(result: Result, graph: str) -> str:
    """Empty if every direction on show rests on what the user has stated."""
    if graph != "findings":
        return UNCHECKED
    warrants = {w for edge in result.graph(graph).edges for w in result.warrants.of_edge(edge)}
    if LEAD in warrants:
        return UNCHECKED
    if CHECK in warrants:
        return "Some directions come from the data. It passed a check, but they can be backward."
    return "" if warrants or result.has_order else "Without an order, links have no direction."


def counts_text(result: Result) -> str:
    bidirected = result.window.count(e for e in result.dmag.edges if e.type == BIDIRECTED)
    return f"{', '.join(_counts(result))} ({bidirected:,} bidirected)"


def run_title(number: int, result: Result) -> str:
    """Enough to tell a run from the others."""
    settings = result.request.settings
    method = STARTS[settings.init] if settings.method == "gspo" else METHODS[settings.method]
    parts = [method, f"α {settings.alpha:g}", *_choices_of(result), *_unusual_settings(result)]
    size = _counts(result)[0]
    if result.stopped:
        size += ", stopped"
    return f"Run {number}: {size} ({', '.join(parts)})"
