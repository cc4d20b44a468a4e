"""A hidden cause as users get it, and what makes it a finding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gspo_app.core.hidden.estimate import FEWEST_MEMBERS
from gspo_app.core.hidden.splits import upper_chances

RECURRING = 0.5  # of the votes
_ALIKE = 0.5  # of the members that either of two causes has, both have so many
_INSIDE = 2 / 3  # of the members of a piece

Members = frozenset[str]


class Proposal(NamedTuple):
    """A hidden cause that has yet to be tested against direct links."""

    members: tuple[str, ...]
    linked: tuple[tuple[str, str], ...] = ()  # the pairs among them with an edge of their own

    @classmethod
    def all_of(
        cls, names: Sequence[str], directed: np.ndarray, hidden: np.ndarray
    ) -> list[Proposal]:
        """Those of a refined model that have enough members, the widest first."""
        proposals = []
        for row in hidden[hidden.sum(axis=1) >= FEWEST_MEMBERS]:
            pairs = np.argwhere(directed & np.outer(row, row)).tolist()
            members = tuple(names[v] for v in np.flatnonzero(row).tolist())
            proposals.append(cls(members, tuple((names[a], names[b]) for a, b in pairs)))
        return sorted(proposals, key=lambda proposal: -len(proposal.members))


@dataclass(frozen=True)
class HiddenCause:
    name: str
    members: tuple[str, ...]  # the most closely linked first
    loadings: tuple[float, ...] = ()  # its correlation with each
    share: float | None = None  # of the votes; None if they did not grade it
    gain: float | None = None  # over direct links, in edge penalties; None unless that is clear
    is_group: bool = False  # its members were suggested as the items of one scale
    # For each row of the table: the weighted sum of its values that tells most about the cause.
    sums: np.ndarray = field(default_factory=lambda: np.empty(0), compare=False, repr=False)
    related: tuple[tuple[str, float], ...] = ()  # other findings, and its correlation with each

    @cached_property
    def chances(self) -> np.ndarray | None:
        """If the sums fall into two groups: each row's chance of being in the upper one."""
        return upper_chances(self.sums)

    @property
    def scores(self) -> np.ndarray:
        """The best estimate for each row."""
        return self.sums if self.chances is None else self.chances

    @property
    def is_finding(self) -> bool:
        return self.gain is not None and self.share is not None and self.share >= RECURRING

    @property
    def is_drawn(self) -> bool:
        """A run from before hidden causes were graded keeps its nodes. They have only a gain."""
        return self.gain is not None and (self.share is None or self.is_finding)


def are_alike(first: Members, second: Members) -> bool:
    """Do two causes have much the same members?"""
    common = len(first & second)
    return common >= FEWEST_MEMBERS and common >= _ALIKE * len(first | second)


def is_part_of(part: Members, whole: Members) -> bool:
    """A search of half the rows often finds a wide cause in pieces."""
    common = len(part & whole)
    return are_alike(part, whole) or (common >= FEWEST_MEMBERS and common >= _INSIDE * len(part))
