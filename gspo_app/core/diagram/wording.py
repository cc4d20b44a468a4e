"""What the test of a diagram says, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from gspo_app.core.diagram.testing import Repair, Tested
from gspo_app.core.errors import count, names_text
from gspo_app.core.graphs.diagram import DRAWN, LEARNED, REPAIRED, Diagram
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, Edge
from gspo_app.core.stats.scoring.outcome import p_text

_MOST_NAMED = 4
_FEWEST_ITEMS = 3
MOST_SETS_NAMED = 6


def _why_untestable(tested: Tested) -> str:
    model = tested.model
    names = set(model.names)
    joined = {edge.pair for edge in model.diagram.edges if names.issuperset(edge.pair)}
    if len(joined) == math.comb(len(names), 2):
        why = "an edge joins every pair of measured variables"
    elif hidden := [name for name in model.diagram.nodes if name not in names]:
        why = f"each pair without an edge is linked through {names_text(hidden, _MOST_NAMED, 'or')}"
        why += ", which cannot be held fixed"
    else:
        why = "its ↔ leave each pair without an edge linked, whatever is held fixed"
    return f"Nothing to test: {why}. So it implies no independence that the data could refute."


def judgement(tested: Tested) -> str:
    if tested.fit.implied == 0:
        return _why_untestable(tested)
    open_edges = tested.model.drawn.open_edges
    if open_edges and not tested.fit.passes:
        have = "has" if len(open_edges) == 1 else "have"
        return f"Cannot tell yet: {count(len(open_edges), 'edge')} {have} no direction."
    return tested.fit.judgement


def details(tested: Tested) -> list[str]:
    fit = tested.fit
    sentences = []
    if tested.model.drawn.open_edges:
        sentences.append("Repairs and effects need an arrow or a ↔ in place of each circle.")
        if not fit.passes:
            return sentences
    if math.isnan(fit.p_value):
        return sentences
    freedom = count(fit.degrees_of_freedom, "degree")
    sentences.append(
        f"Chi-square is {fit.chi_square:,.1f} on {freedom} of freedom ({p_text(fit.p_value)}, "
        f"RMSEA {fit.rmsea:.3f})."
    )
    sentences += fit.sizes
    if not (fit.passes or tested.repairs):
        sentences.append("No single missing edge stands out enough to be offered as a repair.")
    return sentences


def repair_sentence(repair: Repair) -> str:
    """It follows the names of the pair."""
    sentence = f"They still go together, with {repair.evidence.size}."
    if repair.noisy:
        return (
            f"{sentence} But measurement error in {names_text(repair.noisy)} can do that too, and "
            "is not corrected with subjects, lags or conditions."
        )
    if repair.is_hidden_cause:
        return f"{sentence} An arrow would not do: this points to a hidden common cause."
    if len(repair.options) > 1:
        return f"{sentence} The data cannot tell which edge it is."
    return sentence


def repair_in_full(number: int, repair: Repair) -> str:
    options = names_text(list(map(str, repair.options)), joined_by="or")
    pair = names_text(repair.variables)
    return f"Repair {number}: {pair}. {repair_sentence(repair)} It would add {options}."


def has_repair_among_roots(tested: Tested) -> bool:
    roots = set(tested.model.drawn.roots)
    options = (option for repair in tested.repairs for option in repair.options)
    return any(option.type == BIDIRECTED and roots.issuperset(option.pair) for option in options)


def unsupported_sentence(tested: Tested) -> str:
    """Of the edges that the user drew; empty if the data supports them all."""
    edges = [str(edge) for edge in tested.unsupported]
    if not edges:
        return ""
    return (
        f"The data gives no support to {names_text(edges, _MOST_NAMED)}. That is no proof of "
        "absence: an edge may be too weak to show."
    )


def _scales(diagram: Diagram) -> Iterator[str]:
    """For each unmeasured variable that looks as if it had items."""
    arrows = diagram.arrows
    for name in (node for node in diagram.nodes if node in diagram.unmeasured):
        items = [child for child in arrows[name] if arrows.degree(child) == 1]
        if len(items) >= _FEWEST_ITEMS:
            yield (
                f"If {names_text(items, _MOST_NAMED)} measure {name}, make it a latent variable "
                "with those items. Its edges can then be tested."
            )


def _is_against(edge: Edge, known: Knowledge) -> bool:
    is_banned = known.tiers_rule_out(edge.source, edge.target) or edge[:2] in known.forbidden
    return edge.type == DIRECTED and is_banned


def notices(tested: Tested) -> list[str]:
    model = tested.model
    items = model.preparation.variables.choices.items
    texts = [
        f"{name} is tested as if it were unmeasured, since {reason}."
        for name, reason in model.untested.items()
        if name not in items
    ]
    if measuring := [name for name in model.untested if name in items]:
        texts.append(
            f"The items {names_text(measuring)} count only through their latent variables."
        )
    if fixed := model.held_by_design:
        texts.append(f"Only rows that are alike in {names_text(fixed)} are compared.")
    if model.selecting:
        texts.append(f"That may link all the causes of {names_text(model.selecting)}, as ↔ would.")
    if len(model.past) > 1:
        texts.append("The lagged variables may be correlated, through their own past.")
    texts += _scales(model.drawn)
    known = model.preparation.known
    if against := [e for e in model.drawn.edges if _is_against(e, known)]:
        arrows = names_text(list(map(str, against)), _MOST_NAMED)
        texts.append(f"Your order rules out {arrows}. The diagram is tested as it is.")
    summary = model.preparation.summary
    if cluster := summary.rows.cluster:
        texts.append(
            f"The tests take the rows of each {cluster} as independent, and may ask for too many "
            "repairs. To compare rows within it, make it the subject."
        )
    if summary.curved:
        texts.append("The tests allow for curves.")
    if summary.ranked:
        texts.append(f"The tests use the ranks of the skewed {names_text(summary.ranked)}.")
    return texts


def sets_sentence(sets: Sequence[tuple[str, ...]]) -> str:
    """Of the minimal adjustment sets. Without any, the effect itself says why."""
    if not sets:
        return ""
    if sets == [()]:
        return "Nothing needs to be held fixed."
    texts = ["{" + ", ".join(names) + "}" for names in sets]
    if len(texts) == 1:
        return f"The only minimal adjustment set is {texts[0]}."
    return f"The minimal adjustment sets are {names_text(texts, MOST_SETS_NAMED)}."


def independence_sentence(diagram: Diagram) -> str:
    """Whether the data has had a hand in the diagram that it tests; empty if it has not."""
    caveat = "so this is no independent test of it. Confirm it on new data."
    if any(change.action == REPAIRED for change in diagram.changes):
        return f"The diagram was repaired with this data, {caveat}"
    if diagram.origin == LEARNED:
        return "The diagram came from a search, and the data of that search cannot confirm it."
    if diagram.changes:
        verb = "drawn" if diagram.origin == DRAWN else "changed"
        return f"The diagram was {verb} with the tests of this data in view, {caveat}"
    return ""
