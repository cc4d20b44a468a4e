"""A table and a request in, a finished search out."""

from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.model import is_refined
from gspo_app.core.analysis.preparation import Preparation, prepare_search
from gspo_app.core.analysis.request import Request
from gspo_app.core.analysis.search import Search
from gspo_app.core.analysis.warrants import DirectionCheck
from gspo_app.core.data.table import Table
from gspo_app.core.errors import Notice, listing
from gspo_app.core.graphs.ancestral import to_pag
from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.mixed import DIRECTED, DMAG, PAG
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.hidden.cause import Proposal
from gspo_app.core.monitor import Monitor
from gspo_app.core.rows.conditions import stated_targets
from gspo_app.core.rows.study import StudyDesign
from gspo_app.core.sample.summary import Summary
from gspo_app.core.search.hidden import Found, projected_pairs
from gspo_app.core.search.joint import active_conditions, joint_moments, joint_rules, sizes_of
from gspo_app.core.search.nodes import search_with_nodes
from gspo_app.core.search.refine import Refined
from gspo_app.core.search.settings import Settings
from gspo_app.core.stats.models.evidence import Appraisal
from gspo_app.core.stats.scoring.score import MOST_CURVED_PARENTS
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import Variables, prepare

_CLEARLY_WORSE = 10  # in BIC
# Two series can be linked in 2 × lags + 1 ways, which share alpha. Without the refinement, this
# further factor keeps false links between series as rare as those between independent columns.
# As with a false discovery rate, alpha rises again with the links that are found in spite of it.
_STRICTER = 5


class Graphs(NamedTuple):
    dmag: DMAG
    pag: PAG
    found: Found  # in the search's order
    whole: DMAG  # differs from `dmag` in a series
    whole_pag: PAG
    targets: tuple[tuple[int, int], ...] = ()  # each a row of the shifts, and a variable


def _time_left(settings: Settings, began: float) -> Settings:
    if settings.time_limit is None:
        return settings
    return replace(settings, time_limit=max(1e-3, settings.time_limit + began - time.monotonic()))


def _was_cut(monitor: Monitor | None) -> bool:
    return bool(monitor and (monitor.stopped or monitor.timed_out))


def search_summary(
    summary: Summary,
    settings: Settings,
    knowledge: Knowledge,
    monitor: Monitor | None = None,
    threads: int | None = None,
    links: int | None = None,
) -> Graphs:
    """Search in the order that the data gives, and answer in the table's.

    A series' alpha depends on its number of `links`. If that is not known, a quick search counts.
    """
    if not summary.lags:
        return _search(summary, settings, knowledge, monitor, threads)
    ways = 2 * summary.lags + 1
    began = time.monotonic()
    pilot = None
    alpha = settings.alpha / ways / (1 if is_refined(summary, settings) else _STRICTER)
    if links is None:
        pilot = _search(summary, replace(settings, alpha=alpha, restarts=1), knowledge, monitor, 1)
        links = sum(map(summary.window.is_between, pilot.dmag.edges))
    if pilot and _was_cut(monitor):
        return pilot
    alpha = min(alpha * min(max(links, 1), _STRICTER), settings.alpha)
    graphs = _search(
        summary, _time_left(replace(settings, alpha=alpha), began), knowledge, monitor, threads
    )
    return pilot if pilot and _was_cut(monitor) else graphs


def _search(
    summary: Summary,
    settings: Settings,
    knowledge: Knowledge,
    monitor: Monitor | None,
    threads: int | None,
) -> Graphs:
    order = summary.order
    window = summary.window
    rules = knowledge.over_time(window).to_rules(summary.names)
    if settings.refines and not is_refined(summary, settings):
        settings = replace(settings, refine=False)
    if summary.conditions:
        return _search_conditions(summary, settings, rules, monitor, threads)
    hidden = np.arange(len(order), summary.moments.size)
    moments = summary.moments.select(np.concatenate([order, hidden]))
    found = search_with_nodes(moments, settings, rules.select(order), monitor, threads)
    names = [summary.names[v] for v in order.tolist()]
    dmag = DMAG.from_bits(names, found.g).restricted(summary.names)
    pag = to_pag(dmag, rules)
    return Graphs(window.steady(dmag), window.steady(pag), found, dmag, pag)


def _search_conditions(
    summary: Summary, settings: Settings, rules: Rules, monitor: Monitor | None, threads: int | None
) -> Graphs:
    """With a node for each condition that shifts something. The graphs then lose those nodes."""
    size = len(summary.names)
    stated = stated_targets(summary.rows, summary.conditions, summary.names)
    observed = summary.moments.select(np.arange(size))
    active = active_conditions(observed)
    active = active[np.argsort(sizes_of(observed)[active], kind="stable")]
    rules = joint_rules(rules, stated[active])
    order = np.concatenate([summary.order, size + np.arange(len(active))])
    nodes = summary.moments.size
    hidden = np.arange(size, nodes)
    moments = joint_moments(summary.moments.select(np.concatenate([summary.order, hidden])), active)
    if len(hidden):  # they come last
        conditions = np.arange(nodes, moments.size)
        moments = moments.select(np.concatenate([np.arange(size), conditions, hidden]))
    found = search_with_nodes(moments, settings, rules.select(order), monitor, threads)
    joint = DMAG.from_bits(list(map(str, order)), found.g).restricted(
        list(map(str, range(len(order))))
    )
    dmag = DMAG(summary.names, joint.marks[:size, :size].copy())
    pag = PAG(summary.names, to_pag(joint, rules).marks[:size, :size].copy())
    if found.model is not None and found.direct is not None:
        directed, hidden, score = found.model
        model = Refined(directed[:size, :size], hidden[:, :size], score)
        related = None if found.related is None else found.related[:size, :size]
        found = found._replace(model=model, direct=found.direct[:size, :size], related=related)
    targets = tuple((int(active[k]), v) for k, v in np.argwhere(joint.marks[size:, :size]).tolist())
    return Graphs(dmag, pag, found, dmag, pag, targets)


def pairs_in(summary: Summary, pairs: np.ndarray) -> tuple[tuple[int, int], ...]:
    """From a matrix in the search's order to positions among the names."""
    ends = np.sort(summary.order[np.argwhere(np.triu(pairs))], axis=1)
    return tuple(sorted((a, b) for a, b in ends.tolist()))


def projected_in(summary: Summary, found: Found) -> tuple[tuple[int, int], ...]:
    """The pairs that only a wide hidden cause joins."""
    if found.model is None or summary.lags:
        return ()
    return pairs_in(summary, projected_pairs(found))


def _hidden_causes(summary: Summary, found: Found) -> tuple[Proposal, ...]:
    if found.model is None or summary.lags:
        return ()
    names = [summary.names[v] for v in summary.order.tolist()]
    return tuple(Proposal.all_of(names, found.model.directed, found.model.hidden))


def _stop_notice(monitor: Monitor, settings: Settings) -> Notice:
    why = "was stopped"
    if monitor.timed_out:
        why = f"reached its time limit of {settings.time_limit:g} s"
    text = f"The search {why}. This is the best graph so far, and a rerun may give another."
    return Notice(text, warning=True)


def _search_without_knowledge(
    summary: Summary, settings: Settings, monitor: Monitor, threads: int | None
) -> Graphs | None:
    """The graphs that the data gives by itself. None if this search was cut short."""
    monitor.report("Checking the data against the order", 1.0)
    muted = monitor.muted()
    graphs = search_summary(summary, settings, Knowledge(), muted, threads)
    return None if _was_cut(muted) else graphs


def _density_notice() -> Notice:
    return Notice(
        f"The graph is dense. A variable was given at most {MOST_CURVED_PARENTS} direct "
        "causes, so some weak links may be missing."
    )


def analyse(
    table: Table,
    request: Request,
    monitor: Monitor | None = None,
    threads: int | None = None,
    variables: Variables | None = None,
    at_hand: Preparation | None = None,
) -> Search:
    """`variables` and a preparation `at_hand` serve as far as they fit the table and request."""
    monitor = monitor or Monitor()
    began = time.monotonic()
    knowledge = request.knowledge
    notices: list[Notice] = []
    if knowledge:
        knowledge, notices = resolve_knowledge(knowledge, table, request.choices)
        request = Request(request.settings, request.choices, knowledge)
    model = request.settings.wanted_model
    with monitor.hurry(request.settings.time_limit):
        monitor.report("Checking the data")
        variables = prepare(table, request.choices, monitor, variables)
        preparation = prepare_search(variables, knowledge, model, monitor, at_hand)
        summary = preparation.summary
        was_hurried = monitor.is_overdue and summary.policy == "em"
    study = preparation.study
    knowledge = preparation.known
    dmag, pag, found, whole, _, targets = search_summary(
        summary, _time_left(request.settings, began), knowledge, monitor, threads
    )
    stopped = _was_cut(monitor)
    free = None
    if was_hurried and not stopped:
        stopped = monitor.timed_out = True
    if stopped:
        notices.append(_stop_notice(monitor, request.settings))
    elif knowledge:
        settings = _time_left(request.settings, began)
        free = _search_without_knowledge(summary, settings, monitor, threads)
        try:
            notices += _knowledge_notices(
                summary, replace(request, knowledge=knowledge), whole, free, study
            )
        except np.linalg.LinAlgError:
            text = "The knowledge could not be checked against the data: columns are too alike."
            notices.append(Notice(text, warning=True))
    if found.is_capped:
        notices.append(_density_notice())
    hidden = _hidden_causes(summary, found)
    projected = projected_in(summary, found)
    modelled = whole if hidden and not stopped and not projected else None  # else a headline tells
    explain = partial(_all_notices, preparation, request, modelled, notices)
    return Search(
        dmag,
        pag,
        table.source,
        request,
        summary,
        explain,
        stopped,
        stopped and monitor.timed_out,
        free.pag if free else None,
        hidden,
        table,
        whole if summary.lags else None,
        study,
        targets,
        _time_left(request.settings, began).time_limit,
        projected,
        variables,
    )


def _all_notices(
    preparation: Preparation, request: Request, dmag: DMAG | None, search_notices: list[Notice]
) -> list[Notice]:
    """`dmag` is given if hidden causes were modelled in it."""
    settings = request.settings
    summary = preparation.summary
    notices = preparation.notices() + search_notices
    if dmag is not None:
        appraisal = Appraisal(summary.moments, dmag)
        edges = [edge for edge in dmag.edges if edge[:2] not in request.knowledge.required]
        edges = [edge for edge in edges if summary.window.is_latest(edge)]
        weak = sum(appraisal.test(*edge.pair).p_value > settings.alpha for edge in edges)
        if weak >= max(2, len(edges) / 10):
            text = (
                f"{weak:,} of the {len(edges):,} edges found are too weak to show on their own, "
                "and follow from hidden causes that the search has modelled. That rests on linear "
                "relations."
            )
            advice = "Check their confidence, or turn the refinement off (--no-refine)."
            notices.append(Notice(text, advice=advice))
    return notices


def _knowledge_notices(
    summary: Summary,
    request: Request,
    dmag: DMAG,
    free: Graphs | None,
    study: StudyDesign,
) -> list[Notice]:
    """Where the knowledge could not be used, and where the data is against it."""
    knowledge = request.knowledge
    settings = request.settings
    rules = knowledge.over_time(summary.window).to_rules(summary.names)
    appraisal = Appraisal(summary.moments, dmag, minimal=not summary.lags)
    texts = []
    needed = {*knowledge.randomised, *(name for pair in knowledge.required for name in pair)}
    if unused := sorted(needed - set(summary.names)):
        texts.append(
            f"What the knowledge says of {listing(unused)} cannot be met: not in the analysis."
        )
    for a, b in _pairs(summary, rules.required):
        if (p_value := appraisal.test(a, b).p_value) > settings.alpha:
            texts.append(
                f"The data gives no support to the required edge {a} → {b} (p = {p_value:.2g})."
            )
    apart = _pairs(summary, np.triu(rules.apart))
    for a, b in apart[:2000]:
        if {(a, b), (b, a)} & set(study.draws):
            continue
        if not (p_value := appraisal.test(a, b).p_value) * len(apart) < min(settings.alpha, 0.01):
            continue
        drawn = [name for name in (a, b) if rules.randomised[summary.names.index(name)]]
        if not drawn or {(a, b), (b, a)} & set(knowledge.not_adjacent):
            text = (
                f"The data is at odds with '{a} and {b} are not adjacent': they stay dependent "
                f"(p = {p_value:.2g})."
            )
            if drawn:
                text += " For an instrument that is as expected, if the cause is confounded."
            texts.append(text)
        elif not study.are_arms(a, b):
            x = drawn[0]
            z = b if drawn[0] == a else a
            texts.append(
                f"'{x}' was randomised, but goes with '{z}', which it cannot affect (p = "
                f"{p_value:.2g}). Its effects hold that fixed, as a block of the draw."
            )
    if free is not None:
        texts += _banned_but_found(summary, rules, appraisal, free.whole, free.pag)
    return [Notice(text, warning=True) for text in texts]


def _pairs(summary: Summary, flags: np.ndarray) -> list[tuple[str, str]]:
    pairs = ((summary.names[a], summary.names[b]) for a, b in np.argwhere(flags).tolist())
    return [pair for pair in pairs if summary.window.latest(*pair) == pair]


def _banned_but_found(
    summary: Summary, rules: Rules, bound: Appraisal, free: DMAG, pag: PAG
) -> list[str]:
    """Report one edge that the knowledge forbids, if the data agrees with all the rest of it."""
    banned = set(_pairs(summary, rules.banned))
    against = [str(e) for e in pag.edges if e.type == DIRECTED and e[:2] in banned]
    if len(against) != 1 or not DirectionCheck.of(pag, rules, summary).passed:
        return []
    gain = bound.bic() - Appraisal(summary.moments, free).bic()
    text = (
        "The data is at odds with the knowledge on one point: without it the search finds "
        f"{listing(against)}, which it rules out, and fits better (BIC lower by {gain:,.0f}). "
        "The result obeys the knowledge."
    )
    return [text] if gain > _CLEARLY_WORSE else []
