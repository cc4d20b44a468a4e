"""What the user has decided about the columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from gspo_app.core.data.column import CATEGORY, CONTINUOUS, KINDS
from gspo_app.core.data.design import RowDesign
from gspo_app.core.data.profile import Profile
from gspo_app.core.data.table import tidy_name
from gspo_app.core.errors import (
    InputError,
    check_between,
    check_choice,
    listing,
)

POLICIES = {"auto": "Automatic", "complete": "Complete rows only", "em": "All rows (EM)"}


@dataclass(frozen=True, kw_only=True)
class Choices:
    """Columns that are not named keep what was detected."""

    included: Mapping[str, bool] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    missing: str = "auto"
    ranks: bool = False
    rows: RowDesign = field(default_factory=RowDesign)
    latents: Mapping[str, Sequence[str]] = field(default_factory=dict)  # each with its items
    reliability: Mapping[str, float] = field(default_factory=dict)  # of a column, or of a latent
    reversed_items: Sequence[str] = ()  # those that are said to run against their latent variable
    # Each flag with its time, and then its values for the event if those are stated.
    events: Mapping[str, Sequence[str]] = field(default_factory=dict)
    entry: str | None = None  # the column at which follow-up starts; empty if there is none

    def __post_init__(self) -> None:
        check_choice("missing", self.missing, POLICIES)
        for name, kind in self.kinds.items():
            check_choice(f"The type of '{name}'", kind, KINDS)
        latents = {name: tuple(dict.fromkeys(items)) for name, items in self.latents.items()}
        object.__setattr__(self, "latents", latents)
        object.__setattr__(self, "reversed_items", tuple(sorted(set(self.reversed_items))))
        self._check_latents()
        self._check_events()

    def _check_events(self) -> None:
        if not isinstance(self.events, Mapping):
            raise InputError("events must give each flag its time, as in {'death': 'futime'}.")
        events = {}
        for flag, given in self.events.items():
            time_and_levels = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
            if not time_and_levels or time_and_levels[0] in map(str, self.events):
                raise InputError(
                    f"The event '{flag}' needs another column as its time, and may then have the "
                    f"values that mark it; got {listing(time_and_levels) or 'nothing'}."
                )
            events[str(flag)] = time_and_levels
        object.__setattr__(self, "events", events)

    @property
    def flags_of_times(self) -> dict[str, str]:
        """The event that stands for each time."""
        return {time: flag for flag, (time, *_) in self.events.items()}

    @property
    def event_columns(self) -> set[str]:
        return {*self.events, *self.flags_of_times}

    def _check_latents(self) -> None:
        for name, value in self.reliability.items():
            if value != 1:
                check_between(f"The reliability of '{name}'", value, 0, 1)
        owners: dict[str, str] = {}
        for name, items in self.measures.items():
            if not name or name != tidy_name(name) or not items:
                raise InputError(f"A latent variable needs a name and columns; got {name!r}.")
            for item in items:
                if owners.setdefault(item, name) != name:
                    raise InputError(
                        f"'{item}' measures both '{owners[item]}' and '{name}'. Keep it in one."
                    )

    @property
    def measures(self) -> dict[str, Sequence[str]]:
        """Every latent variable with its items. A score with a reliability is its own one item."""
        singles = {name: (name,) for name in self.reliability if name not in self.latents}
        return {**self.latents, **singles}

    @property
    def items(self) -> dict[str, str]:
        """Each item with its latent variable."""
        return {item: name for name, items in self.measures.items() for item in items}

    def renamed(self, names: Mapping[str, str]) -> Choices:
        def new(name: str) -> str:
            return names.get(name, name)

        return replace(
            self,
            latents={new(name): [*map(new, items)] for name, items in self.latents.items()},
            reliability={new(name): value for name, value in self.reliability.items()},
            events={new(flag): (new(entry[0]), *entry[1:]) for flag, entry in self.events.items()},
            entry=self.entry and new(self.entry),
            reversed_items=[*map(new, self.reversed_items)],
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


def is_included(name: str, profile: Profile, choices: Choices) -> bool:
    """Giving a column a type asks for it, as ticking it does."""
    if profile.parts and name not in choices.included and name not in choices.kinds:
        words = [choices.included.get(p, p in choices.kinds or None) for p in profile.parts]
        if any(words) or None not in words:
            return False
    by_default = not profile.reason or name in choices.kinds
    return profile.usable and choices.included.get(name, by_default)
