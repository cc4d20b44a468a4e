"""What stands for any name in a run: a column, a latent variable, or the name of an old release.

Releases differ in which columns they join or leave out, and a program that asks about a column
must keep getting an answer.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from gspo_app.core.data.answers import former_names
from gspo_app.core.data.reasons import BOOKKEEPING, CROWDED_OUT, DEFINED, UNCHANGING, Reason
from gspo_app.core.data.table import Table
from gspo_app.core.errors import InputError, suggestion
from gspo_app.core.graphs.lags import Window, lagged
from gspo_app.core.variables.definitions.record import Definitions


def _refusal(name: str, names: Collection[str], left_out: Mapping[str, Reason]) -> InputError:
    reason = left_out.get(name)
    if reason is None:
        return InputError(f"The graph has no variable '{name}'.{suggestion(str(name), names)}")
    fix = "Compare the subjects' means" if reason.kind == UNCHANGING else "Include it"
    return InputError(f"'{name}' was left out, since {reason}. {fix}, or ask about another.")


def check_pair(names: Collection[str], a: str, b: str, left_out: Mapping[str, Reason] = {}) -> None:
    for name in (a, b):
        if name not in names:
            raise _refusal(name, names, left_out)
    if a == b:
        raise InputError(f"Name two different variables; got '{a}' twice.")


@dataclass(frozen=True, eq=False, repr=False)
class StandIns:
    """A dummy has its category, a copy its original, and a total its parts. An id has nothing."""

    window: Window  # the nodes of the graph
    table: Table | None
    items: Mapping[str, str]  # each with its latent variable
    times: Mapping[str, str]  # each with its event
    copies: Mapping[str, str]  # each copy or dummy with its variable
    definitions: Definitions
    left_out: Mapping[str, Reason]

    @cached_property
    def _former_names(self) -> dict[str, str]:
        return former_names(self.table) if self.table else {}

    def column(self, name: str) -> str:
        """The name that a column has in this release."""
        if name in self.window.places or (self.table and name in self.table.profiles):
            return name
        return self._former_names.get(name, name)

    def why_bookkeeping(self, name: str) -> Reason | None:
        """The reason, if a column was left out for only numbering the rows or their groups."""
        reason = self.left_out.get(name)
        return reason if reason and reason.kind == BOOKKEEPING else None

    @cached_property
    def leftovers(self) -> list[str]:
        """The user's variables that the search could not take beside the others, but for copies."""
        kinds = DEFINED, CROWDED_OUT
        names = {name for name, reason in self.left_out.items() if reason.kind in kinds}
        names -= self.copies.keys()
        return [name for name in self.table.names if name in names] if self.table else []

    def idle(self, mentioned: Collection[str]) -> set[str]:
        """The leftovers for which other variables stand when something is held fixed.

        One that the user has `mentioned` stands for itself, unless it shares the errors of items.
        """
        latents = set(self.items.values())
        idle = set()
        for name, reason in self.left_out.items():
            if reason.kind != DEFINED:
                continue
            is_replaced = name in self.definitions.of or self.node(name) != name
            is_of_items = not latents.isdisjoint(self.definitions.lineage(name))
            if is_of_items or (is_replaced and name not in mentioned):
                idle.add(name)
        return idle

    @cached_property
    def _taken_in(self) -> dict[str, list[str]]:
        """For each column that went into other variables, those variables."""
        single = {**self.items, **self.times, **self.copies}
        taken_in = {name: [variable] for name, variable in single.items()}
        for column in self.table.columns if self.table else ():
            for part in column.parts:
                taken_in.setdefault(part, []).append(column.name)
        return taken_in

    @cached_property
    def _versions(self) -> dict[str, list[str]]:
        """For each original column, the variables of the graph that are it on some scale."""
        versions: dict[str, list[str]] = {}
        for variable in self.window.variables:
            versions.setdefault(self.definitions.original(variable), []).append(variable)
        return versions

    def _holders(self, name: str) -> list[str]:
        """The variables that hold a column whole, if on another scale or together with others."""
        if name in self.window.places:
            return [name]
        original = self.definitions.original
        if original(name) in self._versions:
            return self._versions[original(name)]
        wholes = dict.fromkeys(self._taken_in.get(name, ()))
        return [holder for whole in wholes for holder in self._versions.get(original(whole), ())]

    def node(self, name: str) -> str:
        """What holds a column in the graph, as wage does its log; or else the name itself."""
        return next(iter(self._holders(self.column(name))), name)

    def outcome(self, name: str) -> str:
        """As `node`, for what the headlines begin with. A name without a variable is refused."""
        node = self.node(name)
        latents = self.definitions.lineage(node).intersection(self.items.values())
        if node not in self.window.variables and len(latents) == 1:  # a cut-off on its total
            (node,) = latents
        if node not in self.window.variables:
            raise _refusal(name, self.window.variables, self.left_out)
        return node

    def original(self, name: str) -> str:
        """The variable of a copy or a dummy; or else the name itself."""
        return self.copies.get(name, name)

    def event(self, name: str) -> str:
        """The event of which a column is the time, or a version of either; or else the column."""
        original = self.definitions.original
        name = self.column(name)
        for time, flag in self.times.items():
            is_analysed = flag in self.window.places or flag in self.leftovers
            if is_analysed and original(name) in (original(time), original(flag)):
                return flag
        return name

    def _variables(self, name: str) -> list[str]:
        """Those of the graph that hold a column, or else that a definition ties it to."""
        name = self.column(name)
        found = set(self._holders(name))
        if not found and name in self.left_out and self.left_out[name].kind == DEFINED:
            definitions = self.definitions
            derived = {other for other in definitions.of if name in definitions.lineage(other)}
            found = found.union(*map(self._holders, definitions.lineage(name)))
            found = found or derived.intersection(self.window.variables)
        return sorted(found)

    def _nodes(self, name: str) -> list[str] | None:
        """None for a name that has no answer."""
        if name in self.window.places:
            return [name]
        columns = Window(tuple(self.table.names if self.table else ()), self.window.lags)
        column, lag = columns.places.get(name, (name, 0))
        nodes = [lagged(variable, lag) for variable in self._variables(column)]
        return nodes if nodes or self.why_bookkeeping(column) else None

    def _ends(self, a: str, b: str) -> tuple[list[str], list[str]]:
        first, second = self._nodes(a), self._nodes(b)
        if first is None or second is None or a == b:
            known = [name for name, nodes in ((a, first), (b, second)) if nodes is not None]
            check_pair([*self.window.nodes, *known], a, b, self.left_out)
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
        return [self.window.latest(x, y) for x in first for y in second]
