"""What the user has decided about the columns, and the selection that follows from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.profile import Profile, profiles_of
from gspo_app.core.data.table import (
    BINARY,
    CATEGORY,
    CONTINUOUS,
    KINDS,
    Column,
    Table,
    format_number,
)
from gspo_app.core.errors import InputError, Notice, check_choice, listing, suggestion
from gspo_app.core.limits import MOST_LEVELS

POLICIES = {"auto": "Automatic", "complete": "Complete rows only", "em": "All rows (EM)"}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Columns that are not named keep what was detected."""

    included: Mapping[str, bool] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    missing: str = "auto"
    ranks: bool = False
    rows: RowDesign = field(default_factory=RowDesign)

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, POLICIES)
        for name, kind in self.kinds.items():
            check_choice(f"The type of '{name}'", kind, KINDS)

    def renamed(self, names: Mapping[str, str]) -> Choices:
        return replace(
            self,
            included={names.get(name, name): value for name, value in self.included.items()},
            kinds={names.get(name, name): kind for name, kind in self.kinds.items()},
            rows=self.rows.renamed(names),
        )

    @classmethod
    def from_lists(
        cls,
        exclude: list[str],
        include: list[str],
        categorical: list[str],
        continuous: list[str],
        *,
        missing: str,
        ranks: bool,
        rows: RowDesign,
    ) -> Choices:
        for first, second, clash in (
            (exclude, include, "excluded and included"),
            (categorical, continuous, "categorical and continuous"),
        ):
            if both := sorted(set(first) & set(second)):
                raise InputError(f"{listing(both)} cannot be both {clash}. Choose one.")
        return cls(
            included=dict.fromkeys(exclude, False) | dict.fromkeys(include, True),
            kinds=dict.fromkeys(categorical, CATEGORY) | dict.fromkeys(continuous, CONTINUOUS),
            missing=missing,
            ranks=bool(ranks),
            rows=rows,
        )


class Variable(NamedTuple):
    column: Column
    kind: str
    wanted: bool  # the user has asked for it
    shares: tuple[str, str] | None = None  # two levels, if it is a subject's share of the second

    @property
    def is_scale(self) -> bool:
        """Do its values only count the steps of ordered levels?"""
        return bool(self.column.labels) and self.kind not in (BINARY, CATEGORY) and not self.shares

    @property
    def is_single(self) -> bool:
        """Is it one column of numbers?"""
        return self.kind != CATEGORY or len(self.column.labels) == 2

    def level_text(self, level: float) -> str:
        is_plain = self.kind != CATEGORY and not self.column.labels
        return format_number(level) if is_plain else self.column.level_text(level)


def left_out_notices(reasons: Mapping[str, str]) -> list[Notice]:
    """One notice for each reason, with all the columns that it holds for."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name, reason in reasons.items():
        groups[reason].append(name)
    return [
        Notice(
            f"Left out {listing(names, 40)}: {'for each, ' * (len(names) > 1)}{reason}.",
            tuple(names),
        )
        for reason, names in groups.items()
    ]


def is_included(name: str, profile: Profile, choices: Choices) -> bool:
    """Giving a column a type asks for it, as ticking it does."""
    if profile.parts and name not in choices.included and name not in choices.kinds:
        words = [choices.included.get(p, p in choices.kinds or None) for p in profile.parts]
        if any(words) or None not in words:
            return False
    return profile.usable and choices.included.get(
        name, not profile.reason or name in choices.kinds
    )


def select_variables(table: Table, choices: Choices) -> tuple[list[Variable], dict[str, str]]:
    """The variables to analyse, and why others were left out without the user's word."""
    names, roles = table.names, choices.rows.roles(table.weight)
    for name in (*choices.included, *choices.kinds, *roles, *choices.rows.mentioned):
        if name not in names:
            raise InputError(f"There is no column called '{name}'.{suggestion(name, names)}")
    variables, reasons = [], {}
    for column, profile in zip(table.columns, profiles_of(table), strict=True):
        if column.name in roles:
            continue
        asked = choices.included.get(column.name)
        kind = choices.kinds.get(column.name, profile.kind)
        if not is_included(column.name, profile, choices):
            if profile.reason and asked is not False:
                reasons[column.name] = profile.reason
            continue
        if kind not in profile.kinds:
            if profile.kind == BINARY:  # with two values, all kinds come to the same
                kind = BINARY
            elif kind == CATEGORY and table.covariance is None:
                raise InputError(
                    f"'{column.name}' has more than {MOST_LEVELS} different values, too many for a "
                    "category. Group them first, or leave it a number."
                )
            else:
                raise InputError(
                    f"'{column.name}' cannot be {kind}; it can be {' or '.join(profile.kinds)}."
                )
        variables.append(Variable(column, kind, bool(asked)))
    return variables, reasons
