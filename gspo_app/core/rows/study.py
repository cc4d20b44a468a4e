"""What was decided about a study's design. The notices and the estimates both read this."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from gspo_app.core.graphs.knowledge import Knowledge, Pair

SUBJECT = "subject"  # it says whose row each is
GROUP = "group"  # the subjects' ids start again in each of its levels
VISIT = "visit"  # what changes for all subjects alike goes with it
CLUSTER = "cluster"  # its rows share one value of a variable
BLOCK = "block"  # a random draw was made within its levels, at unequal rates
ARM = "arm"  # it is another arm of the same draw
EVENT = "event"  # it flags an event, and `of` is the time until that or until censoring
COPY = "copy"  # it is a variable under another name, or a dummy of one

STATED = "stated"  # by the user
SEEN = "seen"  # in the values
PRESUMED = "presumed"  # from a name: it applies, with a doubt, until the user has answered
OFFERED = "offered"  # it does not apply until the user says so


class Role(NamedTuple):
    kind: str
    column: str  # empty for the steps of a series that has no time column
    ground: str
    of: str = ""  # the variable that it concerns, if not all


@dataclass(frozen=True)
class StudyDesign:
    roles: tuple[Role, ...] = ()

    def applied(self, kind: str, of: Collection[str] | None = None) -> list[Role]:
        """The roles of a kind that are in force, for these variables or for any."""
        return [
            role
            for role in self.roles
            if role.kind == kind
            and role.ground != OFFERED
            and (of is None or not role.of or role.of in of)
        ]

    def offered(self, kind: str) -> list[Role]:
        return [role for role in self.roles if role.kind == kind and role.ground == OFFERED]

    @cached_property
    def copies(self) -> dict[str, str]:
        """Each copy or dummy, and the variable that stands for it in the search."""
        return {role.column: role.of for role in self.applied(COPY)}

    @property
    def draws(self) -> list[Pair]:
        """Each randomised variable, with a block that its draw followed."""
        return [(role.of, role.column) for role in self.applied(BLOCK) if role.of]

    def are_arms(self, a: str, b: str) -> bool:
        return any(role.column == b for role in self.applied(ARM, [a]))

    def completed(self, knowledge: Knowledge) -> Knowledge:
        """With what follows from the design: a draw is no cause of its blocks."""
        known = knowledge.through(self.copies)
        if not self.draws:
            return known
        return replace(known, forbidden=[*known.forbidden, *self.draws])
