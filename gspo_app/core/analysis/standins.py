"""Which nodes answer a question about a column that is no node itself.

Releases differ in which columns they join or leave out, and a program that asks about a column
must keep getting an answer.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from gspo_app.core.data.answers import former_names
from gspo_app.core.data.choices import Choices
from gspo_app.core.data.profile import A_GROUP, A_SUBJECT, AN_ID, IMPUTATIONS
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, suggestion
from gspo_app.core.graphs.lags import Window, lagged
from gspo_app.core.sample.summary import Summary

_BOOKKEEPING = (AN_ID, A_SUBJECT, A_GROUP, IMPUTATIONS)


def check_pair(names: Collection[str], a: str, b: str, left_out: Mapping[str, str] = {}) -> None:
    for name in (a, b):
        if name in names:
            continue
        if name in left_out:
            fix = "Compare the subjects' means" if "subject" in left_out[name] else "Include it"
            raise InputError(
                f"'{name}' was left out, since {left_out[name]}. {fix}, or ask about another."
            )
        raise InputError(f"The graph has no variable '{name}'.{suggestion(str(name), names)}")
    if a == b:
        raise InputError(f"Name two different variables; got '{a}' twice.")


@dataclass(frozen=True, eq=False, repr=False)
class StandIns:
    """A dummy has its category, a copy its original, and a total its parts. An id has nothing."""

    summary: Summary
    table: Table | None
    choices: Choices

    @cached_property
    def _former_names(self) -> dict[str, str]:
        return former_names(self.table) if self.table else {}

    def column(self, name: str) -> str:
        """The name that a column has in this release."""
        if name in self.summary.window.places or (self.table and name in self.table.names):
            return name
        return self._former_names.get(name, name)

    def why_bookkeeping(self, name: str) -> str | None:
        """The reason, if a column was left out for only numbering the rows or their groups."""
        reason = self.summary.left_out.get(name)
        return reason if reason in _BOOKKEEPING else None

    @cached_property
    def _taken_in(self) -> dict[str, list[str]]:
        """For each column that went into other variables, those variables."""
        choices = self.choices
        single = choices.items | choices.flags_of_times | self.summary.stand_ins
        taken_in = {name: [variable] for name, variable in single.items()}
        for column in self.table.columns if self.table else ():
            for part in column.parts:
                taken_in.setdefault(part, []).append(column.name)
        return taken_in

    def _searched(self, name: str) -> set[str]:
        """The variables that hold a column whole, if on another scale or together with others."""
        variables = self.summary.window.variables
        if name in variables:
            return {name}
        original = self.summary.definitions.original
        versions = {variable for variable in variables if original(variable) == original(name)}
        return versions or set(variables).intersection(self._taken_in.get(name, ()))

    def variables(self, name: str) -> list[str]:
        """Those of the graph that stand for a column, if any do."""
        name = self.column(name)
        found = self._searched(name)
        if not found and name in self.summary.redundancy.left_out:
            definitions = self.summary.definitions
            derived = {other for other in definitions.of if name in definitions.lineage(other)}
            found = found.union(*map(self._searched, definitions.lineage(name)))
            found = found or derived.intersection(self.summary.window.variables)
        return sorted(found)

    def _nodes(self, name: str) -> list[str] | None:
        """None for a name that has no answer."""
        if name in self.summary.window.places:
            return [name]
        columns = Window(tuple(self.table.names if self.table else ()), self.summary.window.lags)
        column, lag = columns.places.get(name, (name, 0))
        nodes = [lagged(variable, lag) for variable in self.variables(column)]
        return nodes if nodes or self.why_bookkeeping(column) else None

    def _ends(self, a: str, b: str) -> tuple[list[str], list[str]]:
        first, second = self._nodes(a), self._nodes(b)
        if first is None or second is None or a == b:
            known = [name for name, nodes in ((a, first), (b, second)) if nodes is not None]
            check_pair([*self.summary.window.nodes, *known], a, b, self.summary.left_out)
        return first or [], second or []

    def are_one(self, a: str, b: str) -> bool:
        """Does one node stand for both, as for two dummies of a category?"""
        first, second = self._ends(a, b)
        return not set(first).isdisjoint(second)

    def pairs(self, a: str, b: str) -> list[tuple[str, str]]:
        """The pairs of nodes that stand for two names, each at its latest step of time."""
        first, second = self._ends(a, b)
        if not set(first).isdisjoint(second):
            return []
        return [self.summary.window.latest(x, y) for x in first for y in second]
