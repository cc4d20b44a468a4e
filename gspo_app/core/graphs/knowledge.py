"""What the user knows beforehand, by name, and its translation into rules for the search.

"Cause" is meant as in a DMAG: directly or through other variables.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as member
from functools import cached_property
from typing import Any

import numpy as np

from gspo_app.core.errors import InputError, Notice, suggestion
from gspo_app.core.graphs.lags import Window, lagged
from gspo_app.core.graphs.names import match_names, matching_notices, plain_names
from gspo_app.core.graphs.poset import transitive_closure
from gspo_app.core.graphs.rules import Rules

Pair = tuple[str, str]
WORDING = {
    "required": "{} causes {}",
    "forbidden": "{} does not cause {}",
    "not_adjacent": "{} and {} are not adjacent",
}
TIER_OPTIONS = ("closed_tiers", "before_unplaced", "after_unplaced")  # each lists tiers by number


def _names(what: str, group: Any) -> tuple[str, ...]:
    if isinstance(group, str) or not isinstance(group, Iterable):
        raise InputError(f"Each entry of {what} must be a list of names; got {group!r}.")
    return tuple(map(str, group))


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """What you know beforehand. A cause may be direct or indirect. `*` in a name is a wildcard.

    tiers: lists of names, the earliest first. A later tier does not cause an earlier one.
    closed_tiers: the numbers, from 0, of the tiers in which no variable causes another.
    before_unplaced, after_unplaced: the numbers of the tiers that also come before, or after, every
        variable that is in no tier.
    forbidden: pairs (a, b) such that a does not cause b.
    required: pairs (a, b) that have the edge a → b.
    not_adjacent: pairs without an edge.
    randomised: the names that nothing causes, hidden or not.
    tier_names: the labels of the tiers in pictures.
    """

    tiers: Sequence[Sequence[str]] = ()
    closed_tiers: Sequence[int] = ()
    before_unplaced: Sequence[int] = ()
    after_unplaced: Sequence[int] = ()
    forbidden: Sequence[Pair] = ()
    required: Sequence[Pair] = ()
    not_adjacent: Sequence[Pair] = ()
    randomised: Sequence[str] = ()
    tier_names: Sequence[str] = member(default=(), compare=False)

    def __post_init__(self) -> None:
        titles = tuple(" ".join(name.split()) for name in _names("tier_names", self.tier_names))
        object.__setattr__(self, "tier_names", titles)
        object.__setattr__(self, "tiers", tuple(_names("tiers", tier) for tier in self.tiers))
        chosen = [self.randomised] if isinstance(self.randomised, str) else self.randomised
        object.__setattr__(self, "randomised", tuple(dict.fromkeys(_names("randomised", chosen))))
        for option in TIER_OPTIONS:
            object.__setattr__(self, option, tuple(sorted(set(getattr(self, option)))))
            for number in getattr(self, option):
                if number not in range(len(self.tiers)):
                    raise InputError(
                        f"{option} names tier {number}, but tiers count from 0 to "
                        f"{len(self.tiers) - 1}."
                    )
        for field in WORDING:
            pairs = tuple(dict.fromkeys(_names(field, pair) for pair in getattr(self, field)))
            for pair in pairs:
                if len(pair) != 2:
                    raise InputError(f"Each entry of {field} must be two names; got {pair!r}.")
            object.__setattr__(self, field, pairs)

    def __bool__(self) -> bool:
        return any(self.tiers) or bool(self.randomised) or any(self.statements())

    def statements(self) -> Iterator[tuple[str, str, str]]:
        """Each pair as (field, a, b)."""
        return ((field, a, b) for field in WORDING for a, b in getattr(self, field))

    @property
    def without_tiers(self) -> Knowledge:
        return replace(
            self, tiers=(), tier_names=(), closed_tiers=(), before_unplaced=(), after_unplaced=()
        )

    @cached_property
    def tier_of(self) -> dict[str, int]:
        return {name: k for k, tier in enumerate(self.tiers) for name in tier}

    def tiers_rule_out(self, cause: str, effect: str) -> bool:
        """Do the tiers alone say that the one is no cause of the other?"""
        i, j = self.tier_of.get(cause), self.tier_of.get(effect)
        if i is None or j is None:
            return i in self.after_unplaced or j in self.before_unplaced
        return i > j or (i == j and i in self.closed_tiers)

    def renamed(self, names: Mapping[str, str]) -> Knowledge:
        groups: dict[str, Any] = {
            field: [[names.get(name, name) for name in group] for group in getattr(self, field)]
            for field in ("tiers", *WORDING)
        }
        randomised = [names.get(name, name) for name in self.randomised]
        return replace(self, randomised=randomised, **groups)

    def through(self, stand_ins: Mapping[str, str]) -> Knowledge:
        """What is said of a copy or a dummy holds for its variable, unless that has a band."""
        if stand_ins.keys().isdisjoint(self.mentioned()):
            return self
        placed = {name for tier in self.tiers for name in tier}
        tiers = []
        for tier in self.tiers:
            fresh = dict.fromkeys(stand_ins[n] for n in tier if stand_ins.get(n, n) not in placed)
            tiers.append([*tier, *fresh])
            placed.update(fresh)
        known = self.renamed(stand_ins)
        pairs: dict[str, Any] = {
            f: [(a, b) for a, b in getattr(known, f) if a != b] for f in WORDING
        }
        return replace(known, tiers=tiers, **pairs)

    def tier_name(self, number: int) -> str:
        return "".join(self.tier_names[number : number + 1]) or f"Band {number + 1}"

    def resolve(self, columns: Sequence[str], lags: int = 0) -> tuple[Knowledge, list[Notice]]:
        """The same in the data's own names, without wildcards. Refuses contradictions."""
        window = Window(tuple(columns), lags)
        unknown = {}
        known = window.places
        spelled = {plain: name for name, plain in plain_names(known).items()}
        unmatched = (name for name in self.mentioned() if name not in known and name not in spelled)
        respelled = match_names(sorted(name for name in unmatched if "*" not in name), known)

        def match(name: str) -> list[str]:
            name = respelled.get(name, name)
            if name in known or name in spelled:
                return [name if name in known else spelled[name]]
            pattern = re.compile(".*".join(map(re.escape, re.split(r"\*+", name))))
            matches = [column for plain, column in spelled.items() if pattern.fullmatch(plain)]
            matches = [column for column in matches if not window.lag(column)]
            if not matches:
                unknown[name] = suggestion(name, columns)
            return matches

        def pairs(field: str) -> list[Pair]:
            return [
                (x, y)
                for a, b in getattr(self, field)
                for x, y in itertools.product(match(a), match(b))
                if x != y or (field == "required" and a == b and "*" not in a)
            ]

        resolved = replace(
            self,
            tiers=[
                list(dict.fromkeys(x for name in tier for x in match(name))) for tier in self.tiers
            ],
            forbidden=pairs("forbidden"),
            required=pairs("required"),
            not_adjacent=pairs("not_adjacent"),
            randomised=[window.places[x][0] for name in self.randomised for x in match(name)],
        )
        resolved._check(columns)
        for a, b in resolved.required:
            if window.lag(a) < window.lag(b):
                raise InputError(f"{a} cannot cause {b}, which is earlier. Remove that statement.")
        text = "The knowledge names '{}', which the data lacks, so that was ignored.{}"
        notices = [Notice(text.format(*item), warning=True) for item in unknown.items()]
        return resolved, [*notices, *map(Notice, matching_notices(respelled))]

    def _check(self, columns: Sequence[str]) -> None:
        clashes: list[str] = []
        tier_of: dict[str, int] = {}
        for k, tier in enumerate(self.tiers):
            for name in tier:
                if tier_of.setdefault(name, k) != k:
                    clashes.append(f"{name} is in tier {tier_of[name] + 1} and in tier {k + 1}")
        clashes += [
            f'"{a} causes {b}", but {b} was randomised'
            for a, b in self.required
            if b in self.randomised
        ]
        clashes += [
            f"tier {k + 1} comes both before and after all that is not placed"
            for k in self.before_unplaced
            if k in self.after_unplaced
        ]
        if self.required:
            clashes += self._clashes_with_required(set(columns))
        if clashes:
            raise InputError(
                f"The knowledge contradicts itself: {'; '.join(clashes[:5])}. Remove one of the "
                "statements that clash."
            )

    def _clashes_with_required(self, columns: set[str]) -> list[str]:
        import networkx as nx

        graph: nx.DiGraph = nx.DiGraph(list(self.required))

        def chain(path: Sequence[str]) -> str:
            return " and ".join(f'"{a} causes {b}"' for a, b in itertools.pairwise(path))

        if not nx.is_directed_acyclic_graph(graph):
            cycle = [edge[0] for edge in nx.find_cycle(graph)]
            return [f"{chain([*cycle, cycle[0]])} would make a cycle"]
        clashes = []
        forbidden = set(self.forbidden)
        apart = {frozenset(pair) for pair in self.not_adjacent}
        for a in graph:
            for b, path in nx.single_source_shortest_path(graph, a).items():
                first, second = self.tier_of.get(a), self.tier_of.get(b)
                if (a, b) in forbidden:
                    clashes.append(f'{chain(path)}, but "{a} does not cause {b}"')
                elif len(path) == 2 and {a, b} in apart:
                    clashes.append(f'{chain(path)}, but "{a} and {b} are not adjacent"')
                elif a == b or not {a, b} <= columns or not self.tiers_rule_out(a, b):
                    continue
                elif first is None:
                    clashes.append(f"{chain(path)}, but {b} comes before all that is not placed")
                elif second is None:
                    clashes.append(f"{chain(path)}, but {a} comes after all that is not placed")
                elif first > second:
                    clashes.append(
                        f"{chain(path)}, but {a} is in tier {first + 1} and {b} in the earlier "
                        f"tier {second + 1}"
                    )
                else:
                    clashes.append(
                        f"{chain(path)}, but tier {first + 1} allows no causes within it"
                    )
        return clashes

    def over_time(self, window: Window) -> Knowledge:
        """Resolved knowledge at every step of a window, with time as the tiers.

        Its own tiers order one step. A ban between two plain names holds at every lag, and any
        other statement at the lag that it names.
        """
        if not window.lags:
            return self
        steps = range(window.lags + 1)
        pairs: dict[str, Any] = {field: [] for field in WORDING}
        for field, a, b in self.statements():
            if a not in window.places or b not in window.places:
                continue
            if field == "required" or window.lag(a) or window.lag(b):
                pairs[field] += window.copies(a, b)
            else:
                pairs[field] += [(lagged(a, i), lagged(b, j)) for i in steps for j in steps]
        order = replace(self, randomised=(), forbidden=(), required=(), not_adjacent=())
        for i, j in np.argwhere(order.to_rules(window.variables).banned).tolist():
            pairs["forbidden"] += window.copies(window.variables[i], window.variables[j])
        tiers = [[lagged(name, lag) for name in window.variables] for lag in reversed(steps)]
        randomised = [lagged(name, lag) for name in self.randomised for lag in steps]
        return replace(Knowledge(tiers=tiers, randomised=randomised), **pairs)

    def mentioned(self) -> set[str]:
        return {
            *self.randomised,
            *itertools.chain(*self.tiers),
            *(n for _, *pair in self.statements() for n in pair),
        }

    def to_rules(self, names: Sequence[str]) -> Rules:
        """Resolved knowledge among `names`; what it says of other columns is passed over."""
        if not self:
            return Rules.none(len(names))
        index = {name: k for k, name in enumerate(names)}
        planes = {field: np.zeros((len(names), len(names)), dtype=bool) for field in WORDING}
        for field, a, b in self.statements():
            if a in index and b in index:
                planes[field][index[a], index[b]] = True
        tier = np.full(len(names), np.nan)
        for k, group in enumerate(self.tiers):
            tier[[index[name] for name in group if name in index]] = k
        others = ~np.eye(len(names), dtype=bool)
        earlier = tier[:, None] < tier
        within = (tier[:, None] == tier) & np.isin(tier, self.closed_tiers) & others
        randomised = np.array([name in self.randomised for name in names], dtype=bool)
        banned = planes["forbidden"] | earlier.T | within | (randomised & others)
        banned |= np.outer(np.isnan(tier), np.isin(tier, self.before_unplaced))
        banned |= np.outer(np.isin(tier, self.after_unplaced), np.isnan(tier))
        apart = planes["not_adjacent"] | (banned & randomised[:, None])  # nothing else links those
        first = np.outer(randomised, ~randomised)
        return Rules(
            banned=banned,
            required=planes["required"],
            apart=apart | apart.T,
            # What has no cause can stand first in any order, whatever its tier.
            precedes=((earlier | transitive_closure(planes["required"])) & others & ~randomised)
            | first,
            randomised=randomised,
        )
