"""What a definition is, and what follows from those of a table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

COPY = "copy"  # the same variable in other units, or under other labels
MONOTONE = "monotone"  # the same order of the rows, on another scale
FORMULA = "formula"  # of several columns; any of them follows from the rest
COARSE = "coarse"  # it has lost something of its source, as a threshold does


class Definition(NamedTuple):
    name: str
    sources: tuple[str, ...]
    form: str
    text: str  # such as "the log of wage"

    def __str__(self) -> str:
        return f"{self.name} is {self.text}"


@dataclass(frozen=True)
class Definitions:
    """No column has two, and each comes after those of its sources."""

    found: tuple[Definition, ...] = ()

    @cached_property
    def of(self) -> dict[str, Definition]:
        return {definition.name: definition for definition in self.found}

    @cached_property
    def _lineages(self) -> dict[str, frozenset[str]]:
        lineages: dict[str, frozenset[str]] = {}
        for name, sources, _, _ in self.found:
            further = (lineages.get(source, ()) for source in sources)
            lineages[name] = frozenset([name, *sources]).union(*further)
        return lineages

    def lineage(self, name: str) -> frozenset[str]:
        """A column and all that it is computed from, directly or not."""
        return self._lineages.get(name) or frozenset([name])

    def are_related(self, a: str, b: str) -> bool:
        """Is one computed from the other, or are both computed from a third?"""
        return not self.lineage(a).isdisjoint(self.lineage(b))

    def between(self, a: str, b: str) -> list[Definition]:
        """Those that relate the two."""
        both = self.lineage(a) | self.lineage(b)
        shared = self.lineage(a) & self.lineage(b)
        return [
            definition
            for definition in self.found
            if definition.name in both - shared
            and not shared.isdisjoint(self.lineage(definition.name))
        ]

    def have_one_source(self, a: str, b: str) -> bool:
        """Are both functions of the same single column?"""
        single = (COPY, MONOTONE, COARSE)
        return self.original(a, single) == self.original(b, single)

    def original(self, name: str, forms: tuple[str, ...] = (COPY, MONOTONE)) -> str:
        """The column of which this one is only another version, or else itself."""
        while name in self.of and self.of[name].form in forms:
            name = self.of[name].sources[0]
        return name
