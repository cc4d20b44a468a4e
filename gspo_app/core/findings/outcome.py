"""The outcome, and how each other variable is linked with it: directly, through others, or not."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from gspo_app.core.analysis.search import Search
from gspo_app.core.effects.question import TEST, Question
from gspo_app.core.effects.stated import CLEAR
from gspo_app.core.findings.links import Ends, Links
from gspo_app.core.stats.scoring.outcome import Outcome
from gspo_app.core.suggest.treatments import is_treatment

_MOST_OUTCOMES = 3  # a last band with more holds what came later, and names no outcome
_LONGEST_PATH = 2  # variables between, for a path to be named
_GOES_WITH = 0.01  # the p-value from which a variable without a link is said to go with it


def last_band(search: Search) -> list[str]:
    """Its variables in the graph; none if the user has given no order."""
    if not search.has_order:
        return []
    searched = set(search.window.variables)
    bands = ([name for name in tier if name in searched] for tier in search.known.tiers[::-1])
    return next(filter(None, bands), [])


def _is_treatment(search: Search, name: str) -> bool:
    variable = search.variables.analysed.get(name) if search.variables else None
    return name in search.known.randomised or bool(variable and is_treatment(variable.column))


def default_outcome(search: Search) -> str | None:
    """An event in the last band, or else the last of a small last band but for treatments."""
    band = last_band(search)
    known = search.known
    is_all_placed = known.tier_of.keys() >= set(search.window.variables)
    if band and known.tier_of[band[0]] in known.before_unplaced and not is_all_placed:
        band = []  # the background, before all the rest
    events = [name for name in search.request.choices.events if name in search.dmag.index]
    if band:
        events = [name for name in events if name in band]
    if events:
        return events[-1]
    outcomes = [name for name in band if not _is_treatment(search, name)]
    return outcomes[-1] if outcomes and len(band) <= _MOST_OUTCOMES else None


class Indirect(NamedTuple):
    name: str
    through: tuple[str, ...]  # in the order of the path; empty if no short path accounts for it
    held: tuple[str, ...] = ()  # or else the set that does, unless it is the outcome's links


@dataclass
class OutcomeLinks:
    """Each variable is in one list, and in each the most closely linked come first."""

    randomised: list[str] = field(default_factory=list)
    direct: list[str] = field(default_factory=list)
    indirect: list[Indirect] = field(default_factory=list)
    undecided: list[str] = field(default_factory=list)  # no finding, and yet the data shows a link
    unlinked: list[str] = field(default_factory=list)
    definitions: list[str] = field(default_factory=list)
    largest_missed: float = 0.0  # the greatest correlation that the data allows for the unlinked


def _paths(links: Links, outcome: str) -> dict[str, tuple[str, ...]]:
    """The variables between each one and the outcome, on the path of the strongest correlations.

    Where two stated arrowheads meet, a path carries no association. So a state of the walk is a
    variable, together with whether the walk came in at an arrowhead.
    """
    import networkx as nx

    walks: nx.DiGraph = nx.DiGraph()
    walks.add_node((outcome, False))
    for edge in links.warrants.stated.edges:
        if links.is_definition(*edge.pair):
            continue
        length = 0.01 - math.log(max(links.closeness(*edge.pair), 1e-6))
        for here, there in (edge.pair, edge.pair[::-1]):
            if there == outcome:
                continue
            arrival = there, links.stated.has_arrowhead(there, here)
            walks.add_edge((here, False), arrival, weight=length)
            if not links.stated.has_arrowhead(here, there):
                walks.add_edge((here, True), arrival, weight=length)
    lengths, routes = nx.single_source_dijkstra(walks, (outcome, False))
    paths: dict[str, tuple[str, ...]] = {}
    for state in sorted(lengths, key=lambda state: (lengths[state], state)):
        names = [name for name, _ in routes[state]]
        is_path = len(set(names)) == len(names)
        if is_path and not any(links.is_definition(outcome, name) for name in names[1:]):
            paths.setdefault(state[0], tuple(names[-2:0:-1]))
    return paths


def _question(links: Links, ends: Ends) -> Question:
    """Linked or not, a variable is tested with the outcome's direct links held fixed."""
    return links.effects.sets.of_link(*ends)


def _test(links: Links, ends: Ends, is_adjusted: bool = True) -> Outcome:
    return links.stated.test(*ends, _question(links, ends).held if is_adjusted else ())


def _largest_correlation(links: Links, ends: Ends) -> float:
    """The far end of the 95% interval, with the direct links held fixed or without."""
    moments = links.search.summary.moments
    x, y = (links.search.dmag.index[name] for name in ends)
    rows = moments.rows if moments.shared is None else moments.shared[x, y]
    if moments.trust is not None:
        rows *= moments.trust[x, y]
    margin = 1.96 / math.sqrt(max(rows - len(_question(links, ends).held) - 3, 1))
    size = max(abs(_test(links, ends, is_adjusted).correlation) for is_adjusted in (True, False))
    return math.tanh(math.atanh(size) + margin)


def _indirect(links: Links, ends: Ends, path: tuple[str, ...]) -> Indirect:
    if len(path) <= _LONGEST_PATH and links.stated.test(*ends, path).p_value >= _GOES_WITH:
        return Indirect(ends.predictor, path)
    question = _question(links, ends)
    return Indirect(ends.predictor, (), question.held if question.source == TEST else ())


def sort_by_link(links: Links, outcome: str) -> OutcomeLinks:
    """A missing link is not enough to say "only through others": the data must agree."""
    window = links.search.window
    linked = [
        name for name in links.stated.neighbours(outcome) if window.places[name][0] != outcome
    ]
    listed = {outcome, *(window.places[name][0] for name in linked)}
    paths = _paths(links, outcome)
    found = OutcomeLinks()
    for name in [*linked, *(name for name in window.variables if name not in listed)]:
        ends = Ends(name, outcome)
        if links.is_definition(name, outcome):
            found.definitions.append(name)
        elif links.is_randomised(name) and not links.is_randomised(outcome):
            found.randomised.append(name)
        elif name in linked:
            found.direct.append(name)
        elif not _test(links, ends).p_value >= CLEAR:
            found.undecided.append(name)
        elif not _test(links, ends, is_adjusted=False).p_value < _GOES_WITH:
            found.unlinked.append(name)
            found.largest_missed = max(found.largest_missed, _largest_correlation(links, ends))
        elif paths.get(name):
            found.indirect.append(_indirect(links, ends, paths[name]))
        else:
            found.undecided.append(name)

    def weakness(name: str, is_adjusted: bool = True) -> tuple[float, str]:
        ends = links.ends(name, outcome) if name in linked else Ends(name, outcome)
        return -round(abs(_test(links, ends, is_adjusted).correlation), 9), name

    for names in (found.direct, found.undecided, found.unlinked):
        names.sort(key=weakness)
    found.indirect.sort(key=lambda indirect: weakness(indirect.name, is_adjusted=False))
    return found
