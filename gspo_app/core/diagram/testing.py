"""A diagram and a table in; the fit, the repairs and the support of each edge out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.analysis.preparation import Preparation, prepare_search
from gspo_app.core.analysis.request import Request
from gspo_app.core.data.reasons import CONSTANT, UNCHANGING
from gspo_app.core.data.table import Table
from gspo_app.core.diagram.columns import check_known, choices_for, known_names
from gspo_app.core.errors import InputError
from gspo_app.core.graphs.ancestral import Projection
from gspo_app.core.graphs.backdoor import Paths
from gspo_app.core.graphs.diagram import Diagram, tidy_edge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.mixed import BIDIRECTED, DIRECTED, DMAG, Edge
from gspo_app.core.graphs.rules import Rules
from gspo_app.core.monitor import Monitor
from gspo_app.core.sample.shapes import WARY
from gspo_app.core.stats.models.evidence import Appraisal, Evidence
from gspo_app.core.stats.models.fit import Fit, assess_fit
from gspo_app.core.stats.models.repairs import Option, find_repairs, level_of_tests, set_of_test
from gspo_app.core.stats.moments.matrix import Moments
from gspo_app.core.stats.scoring.independence import critical_value
from gspo_app.core.stats.scoring.outcome import run_test
from gspo_app.core.stats.scoring.spread import Spread
from gspo_app.core.variables.knowledge import resolve_knowledge
from gspo_app.core.variables.prepare import prepare

SUPPORTED = 0.05  # the p-value up to which the data supports an edge


class Repair(NamedTuple):
    """A pair that needs an edge, and the edges that would fit, the best first."""

    variables: tuple[str, str]
    options: list[Edge]
    evidence: Evidence
    noisy: tuple[str, ...]  # the latent variables that its test holds fixed as plain scores

    @property
    def is_hidden_cause(self) -> bool:
        return [option.type for option in self.options] == [BIDIRECTED]


def _check_time(diagram: Diagram, window: Window) -> None:
    if not window.lags:
        return
    paths = Paths(diagram, diagram.measured)
    for cause in diagram.measured:
        for effect in paths.measured_among(paths.descendants(cause)):
            if window.lag(effect) > window.lag(cause):
                raise InputError(f"{cause} cannot cause {effect}, which is earlier. Reverse that.")


def prepare_for(
    diagram: Diagram,
    table: Table,
    request: Request,
    monitor: Monitor,
    at_hand: Preparation | None = None,
) -> Preparation:
    """The one `at_hand` serves while the diagram has the same variables."""
    diagram.check_drawable()
    check_known(diagram, table, request.choices)
    if len(diagram.measured) < 2:
        raise InputError("There is nothing to test until the diagram has two measured variables.")
    knowledge = resolve_knowledge(request.knowledge, table, request.choices)[0]
    drawn = [name for name in knowledge.randomised if not diagram.has_arrowhead_at(name)]
    knowledge = replace(knowledge, randomised=drawn)  # the diagram outranks it
    _check_time(diagram, known_names(table, request.choices))
    choices = choices_for(diagram, table, request.choices)
    variables = prepare(table, choices, monitor, at_hand.variables if at_hand else None)
    model = request.settings.wanted_model
    if model == "auto":  # a bend that is missed in what is held fixed would call for a repair
        model = WARY
    return prepare_search(variables, knowledge, model, monitor, at_hand)


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A diagram as the data can speak of it."""

    drawn: Diagram
    preparation: Preparation

    @cached_property
    def held_by_design(self) -> list[str]:
        """The variables in which the rows that are compared do not differ."""
        summary = self.preparation.summary
        fixed = set(self.drawn.selected)
        for name, reason in summary.left_out.items():
            if reason.kind == UNCHANGING or reason == CONSTANT:
                fixed.add(name)
        if not summary.rows.between:
            fixed |= {summary.rows.subject or "", summary.rows.condition or ""}
        return [name for name in self.drawn.nodes if name in fixed]

    @cached_property
    def diagram(self) -> Diagram:
        """With a direction for each edge, and with all the ↔ that the design brings."""
        diagram = self.drawn.directed()
        diagram.check_acyclic()
        diagram = diagram.spelled_out(self.preparation.known.randomised)
        for name in self.held_by_design:
            diagram = diagram.within(name)
        return diagram.with_confounded(self.past)

    @property
    def selecting(self) -> list[str]:
        """Those of `held_by_design` that have causes, which are then linked."""
        return [name for name in self.held_by_design if name in self.diagram.nodes]

    @property
    def past(self) -> list[str]:
        """The lagged copies. What came before them is cut off, and may link them."""
        window = self.preparation.summary.window
        return [name for name in self.drawn.measured if name in window.places and window.lag(name)]

    @cached_property
    def names(self) -> list[str]:
        """The variables that are tested, in the order of the data."""
        measured = set(self.diagram.measured)
        return [name for name in self.preparation.summary.names if name in measured]

    @cached_property
    def untested(self) -> dict[str, str]:
        """The other measured ones, each with the reason."""
        variables = self.preparation.variables
        choices = variables.choices
        reasons = {name: "you excluded it" for name, is_in in choices.included.items() if not is_in}
        roles = choices.rows.roles(variables.table.weight)
        reasons |= {name: f"it is the {role} of each row" for name, role in roles.items()}
        reasons |= {name: str(why) for name, why in self.preparation.summary.left_out.items()}
        reasons |= {name: f"it is an item of {of}" for name, of in choices.items.items()}
        reasons |= {name: f"it is the time until {of}" for name, of in variables.times.items()}
        places = known_names(variables.table, choices).places
        others = (name for name in self.diagram.measured if name not in self.names)
        return {name: reasons.get(places[name][0], "it cannot be analysed") for name in others}

    @property
    def places(self) -> list[int]:
        """Of `names`, among all the variables that were prepared."""
        return list(map(self.preparation.summary.names.index, self.names))

    @cached_property
    def moments(self) -> Moments:
        return self.preparation.summary.moments.select(self.places)

    @cached_property
    def spread(self) -> Spread | None:
        """None for a covariance matrix, and for a table that is too large to keep."""
        summary = self.preparation.summary
        sample = summary.sample
        if sample is None or sample.moments.encoded is None:
            return None
        columns = sample.moments.encoded.columns[summary.moments.columns(self.places)]
        rows = sample.arrangement
        return Spread(
            self.moments, columns, rows.case_weights if rows else np.ones(columns.shape[1])
        )

    @cached_property
    def projection(self) -> Projection:
        return self.diagram.projection(self.names)

    @cached_property
    def dmag(self) -> DMAG:
        return self.projection.to_dmag(self.names)

    @cached_property
    def rules(self) -> Rules:
        """For repairs: the user's order holds, and so does time. Free roots stay roots."""
        preparation = self.preparation
        rules = preparation.known.over_time(preparation.summary.window).to_rules(self.names)
        if self.drawn.free_roots and len(self.drawn.roots) > 1:
            return replace(rules, banned=rules.banned | np.isin(self.names, self.drawn.roots))
        return rules

    def evidence(self, option: Option, given: list[int]) -> Evidence:
        """The coefficient is an arrow's standardised slope, or the partial correlation of a ↔."""
        a, b, is_bidirected = option
        outcome = run_test(self.moments, a, b, given)
        held = (self.names[v] for v in given)
        evidence = Evidence.of(self.names[a], self.names[b], held, outcome)
        if is_bidirected and outcome.slope is not None:
            return replace(evidence, coefficient=outcome.correlation)
        return replace(evidence, coefficient=outcome.slope)

    def edge(self, option: Option) -> Edge:
        kind = BIDIRECTED if option.is_bidirected else DIRECTED
        return tidy_edge((self.names[option.source], self.names[option.target], kind))


def _repairs(model: Model, monitor: Monitor) -> Iterator[Repair]:
    summary = model.preparation.summary
    for mend in find_repairs(
        model.moments, model.projection.to_bits(), model.rules, model.spread, monitor
    ):
        options = list(map(model.edge, mend.options))
        evidence = model.evidence(mend.options[0], mend.given)
        held = (summary.window.places[name][0] for name in evidence.given)
        noisy = () if summary.is_corrected else tuple(filter(summary.latents.__contains__, held))
        yield Repair(options[0].pair, options, evidence, noisy)


def _without_inflated(fit: Fit, model: Model) -> Fit:
    """Without the failures that an uneven spread explains."""
    if (spread := model.spread) is None:
        return fit
    threshold = critical_value(level_of_tests(fit.implied))

    def holds(test: Evidence) -> bool:
        a, b, *given = map(model.names.index, (test.a, test.b, *test.given))
        statistic = critical_value(test.p_value)
        return statistic < threshold or statistic > threshold * spread.inflation(a, b, given)

    return replace(fit, tests=tuple(filter(holds, fit.tests)))


def _support(model: Model, edge: Edge) -> Evidence | None:
    """An edge has a test if the diagram without it would let some set separate its ends."""
    if edge.source not in model.names or edge.target not in model.names:
        return None
    a, b = map(model.names.index, edge[:2])
    directed, bidirected = (ways.copy() for ways in model.projection)
    if edge.type == BIDIRECTED:
        bidirected[[a, b], [b, a]] -= 1
    else:
        directed[a, b] -= 1
    if directed[a, b] or directed[b, a] or bidirected[a, b]:
        return None
    option = Option(a, b, edge.type == BIDIRECTED)
    given = set_of_test(Projection(directed, bidirected).to_bits(), option)
    return None if given is None else model.evidence(option, given)


class Tested(NamedTuple):
    model: Model
    fit: Fit
    repairs: list[Repair]
    support: Mapping[Edge, Evidence]  # for each edge that has a test

    @property
    def unsupported(self) -> list[Edge]:
        return [edge for edge, test in self.support.items() if test.p_value > SUPPORTED]


def run_tests(diagram: Diagram, preparation: Preparation, monitor: Monitor) -> Tested:
    """Repairs and support rest on directions, so a diagram with open edges has neither."""
    model = Model(diagram, preparation)
    summary = preparation.summary
    if len(model.names) < 2:
        reasons = "; ".join(f"{name}, since {why}" for name, why in model.untested.items())
        raise InputError(f"Fewer than two variables can be tested. Left out are {reasons}.")
    appraisal = Appraisal(model.moments, model.dmag, minimal=False)
    is_summed = summary.is_corrected or summary.lags > 0
    fit = assess_fit(appraisal, monitor, bool(summary.bent), is_summed=is_summed)
    fit = replace(_without_inflated(fit, model), subject="diagram")
    if diagram.open_edges:
        return Tested(model, fit, [], {})
    repairs = list(_repairs(model, monitor))
    if repairs:  # their tests leave out what follows from another fault
        fit = replace(fit, tests=(*(repair.evidence for repair in repairs), *fit.tests))
    support = {}
    for edge in diagram.edges:
        monitor.check()
        if evidence := _support(model, edge):
            support[edge] = evidence
    return Tested(model, fit, repairs, support)
