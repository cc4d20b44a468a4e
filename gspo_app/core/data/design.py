"""What the user says about the rows: who they belong to, their order in time, and their weight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gspo_app.core.errors import InputError, check_choice, check_whole

MOST_LAGS = 100
WEIGHTINGS = {"auto": "Automatic", "counts": "Counts of cases", "survey": "Survey weights"}
UNWEIGHTED = ""  # as `weights`: not even the weight that the file declares

# The fields that name a column which is then no variable, and those whose column may still be one.
_COLUMNS = ("subject", "time", "day", "weights", "condition", "imputation")
_GROUPS = ("visit", "cluster")
_LISTS = ("within", "blocks", "no_role")


@dataclass(frozen=True, kw_only=True)
class RowDesign:
    """`subject`, `time` and `weights` name columns. The default takes each row for a new case."""

    subject: str | None = None
    within: tuple[str, ...] = ()  # the ids start again in each level of these
    between: bool = False  # compare the subjects' means, in place of the changes within them
    time: str | None = None
    day: str | None = None  # the time starts again in each, and no lag crosses a night
    lags: int = 0
    detrend: bool = False
    weights: str | None = None
    weighting: str = "auto"
    condition: str | None = None
    reference: str | None = None  # the condition that the others are compared with
    targets: tuple[tuple[str, str], ...] = ()  # each a condition, and a variable that it acts on
    assigned: bool = True  # or the conditions were only observed, as sites and years are
    visit: str | None = None  # effects compare rows of the same visit
    cluster: str | None = None  # intervals count these, and not their rows
    blocks: tuple[str, ...] = ()  # a draw was made within their levels
    no_role: tuple[str, ...] = ()  # no part in the design is read into these columns
    imputation: str | None = None  # it numbers stacked imputations of the same cases
    distinct: bool = False  # a row that repeats an earlier one is dropped
    case_control: bool | None = None  # the rows were chosen by their outcome; None if not stated

    def __post_init__(self) -> None:
        check_whole("lags", self.lags, 0, MOST_LAGS)
        check_choice("weighting", self.weighting, WEIGHTINGS)
        for field, plain in (
            ("lags", int),
            ("between", bool),
            ("detrend", bool),
            ("assigned", bool),
            ("distinct", bool),
        ):
            object.__setattr__(self, field, plain(getattr(self, field)))
        if self.case_control is not None:
            object.__setattr__(self, "case_control", bool(self.case_control))
        for field in _LISTS:
            object.__setattr__(self, field, tuple(dict.fromkeys(map(str, getattr(self, field)))))
        if not self.subject:
            object.__setattr__(self, "within", ())
        for field in (*_COLUMNS, *_GROUPS, "reference"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, str(getattr(self, field)))
        self._check_conditions()
        if self.between and not self.subject:
            raise InputError("A graph between subjects needs a subject. Name its column.")
        if self.between and (self.lags or self.detrend):
            raise InputError(
                "The means of subjects have no past and no trend. Choose the graph within "
                "subjects, or do without lags and the removal of trends."
            )
        named = [name for name in (*self.within, *(getattr(self, f) for f in _COLUMNS)) if name]
        if len(set(named)) < len(named):
            raise InputError(
                "The subject, the time, the day, the weight, the condition and the imputation must "
                "be different columns."
            )
        if both := [name for name in self.described if name in self.no_role]:
            raise InputError(f"'{both[0]}' cannot both have a role and have none. Choose one.")

    def _check_conditions(self) -> None:
        given: Any = self.targets or ()
        if isinstance(given, Mapping):
            lists = {
                k: [variables] if isinstance(variables, str | int) else variables
                for k, variables in given.items()
            }
            given = [(level, name) for level, variables in lists.items() for name in variables]
        if isinstance(given, str) or any(isinstance(p, str) or len(p) != 2 for p in given):
            raise InputError("Each target must be a pair: a condition, and a variable.")
        object.__setattr__(self, "targets", tuple({(str(a), str(b)): 0 for a, b in given}))
        if not self.condition and (self.targets or self.reference is not None):
            raise InputError("A reference or a target needs the column of conditions. Name it.")
        if self.condition and (self.subject or self.is_timed):
            raise InputError(
                "Conditions cannot be combined with subjects or a series. Choose one of them."
            )

    @property
    def is_timed(self) -> bool:
        return bool(self.time or self.day or self.lags or self.detrend)

    @property
    def allows_correction(self) -> bool:
        """A reliability holds among cases. It says little of changes, means or shifts."""
        return not (self.subject or self.is_timed or self.condition)

    @property
    def described(self) -> list[str]:
        """The columns that are stated to be the visit, the cluster or a block."""
        return [name for name in (self.visit, self.cluster, *self.blocks) if name]

    @property
    def mentioned(self) -> list[str]:
        return [*self.roles(None), *self.described, *self.no_role]

    @property
    def subject_text(self) -> str | None:
        """As the command takes it."""
        if not self.subject:
            return self.subject
        return ",".join([*self.within, self.subject])

    def roles(self, declared_weight: str | None) -> dict[str, str]:
        """The columns that describe the rows, and so are no variables, each with its role."""
        weights = declared_weight if self.weights is None else self.weights
        named = {weights: "weight", self.time: "time", self.day: "day", self.subject: "subject"}
        named |= dict.fromkeys(self.within, "group") | {self.condition: "condition"}
        named[self.imputation] = "imputation"
        return {name: role for name, role in named.items() if name}

    def renamed(self, names: Mapping[str, str]) -> RowDesign:
        def new(name: str | None) -> str | None:
            return names.get(name, name) if name else name

        fields: dict[str, Any] = {
            field: new(getattr(self, field)) for field in (*_COLUMNS, *_GROUPS)
        }
        fields |= {field: [new(name) for name in getattr(self, field)] for field in _LISTS}
        fields["targets"] = [(level, new(name)) for level, name in self.targets]
        return replace(self, **fields)
