"""Knowledge as the user arranges it: named bands, a pile of unplaced variables, and statements.

The bands are the tiers, each with its options.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from gspo_app.core.data.lines import matching, read_line, write_line
from gspo_app.core.graphs.knowledge import WORDING, Knowledge

BEFORE = "before"
AFTER = "after"
UNPLACED = -1  # in place of the number of a band
_ADVICE = "Write a line for each band, such as 'Baseline: weight, smoker'."


class Band(NamedTuple):
    name: str
    members: tuple[str, ...] = ()
    closed: bool = False  # no member causes another
    side: str | None = None  # BEFORE or AFTER all that is not placed


@dataclass(frozen=True)
class Board:
    columns: tuple[str, ...]
    bands: tuple[Band, ...] = ()
    statements: Knowledge = field(default_factory=Knowledge)

    @classmethod
    def of(cls, knowledge: Knowledge, columns: Sequence[str]) -> Board:
        sides = dict.fromkeys(knowledge.before_unplaced, BEFORE)
        sides |= dict.fromkeys(knowledge.after_unplaced, AFTER)
        bands = tuple(
            Band(knowledge.tier_name(k), tuple(tier), k in knowledge.closed_tiers, sides.get(k))
            for k, tier in enumerate(knowledge.tiers)
        )
        return cls(tuple(columns), bands, knowledge.without_tiers)

    @cached_property
    def pile(self) -> list[str]:
        placed = {name for band in self.bands for name in band.members}
        return [name for name in self.columns if name not in placed]

    @property
    def knowledge(self) -> Knowledge:
        return replace(
            self.statements,
            tiers=[band.members for band in self.bands],
            tier_names=[band.name for band in self.bands],
            closed_tiers=[k for k, band in enumerate(self.bands) if band.closed],
            before_unplaced=[k for k, band in enumerate(self.bands) if band.side == BEFORE],
            after_unplaced=[k for k, band in enumerate(self.bands) if band.side == AFTER],
        )

    def describe_statements(self) -> list[str]:
        known = self.statements
        randomised = [f"{name} was randomised" for name in known.randomised]
        return randomised + [WORDING[kind].format(a, b) for kind, a, b in known.statements()]

    def describe(self) -> list[str]:
        lines = []
        for number, band in enumerate((band for band in self.bands if band.members), 1):
            notes = []
            if band.closed:
                notes.append("no causes within")
            if band.side and self.pile:
                notes.append(f"{band.side} all that is not placed")
            aside = f" ({'; '.join(notes)})" if notes else ""
            lines.append(f"{number}. {band.name}{aside}: {', '.join(band.members)}")
        return lines + self.describe_statements()

    def with_bands(self, bands: Sequence[Band]) -> Board:
        return replace(self, bands=tuple(bands))

    def with_band(self, number: int, *bands: Band) -> Board:
        """With these in place of one band."""
        return self.with_bands([*self.bands[:number], *bands, *self.bands[number + 1 :]])

    def placed(self, names: Collection[str], number: int) -> Board:
        """With these variables moved to a band, which is a new last one if there is none such."""
        moved = dict.fromkeys(names)
        bands = [
            band._replace(members=tuple(name for name in band.members if name not in moved))
            for band in self.bands
        ]
        if number >= len(bands):
            bands.append(Band(f"Band {len(bands) + 1}", tuple(moved)))
        elif number != UNPLACED:
            bands[number] = bands[number]._replace(members=(*bands[number].members, *moved))
        return self.with_bands(bands)

    def with_end(self, name: str, side: str) -> Board:
        """With a variable that nothing causes (BEFORE), or that causes nothing (AFTER)."""
        bands = [band for band in self.placed([name], UNPLACED).bands if band.members]
        bands = bands if side == BEFORE else bands[::-1]
        end = Band("First" if side == BEFORE else "Outcome", closed=True)
        if bands and bands[0].closed and bands[0].side == side:
            end = bands.pop(0)
        bands.insert(0, end._replace(members=(*end.members, name), side=side))
        return self.with_bands(bands if side == BEFORE else bands[::-1])

    def to_text(self) -> str:
        """A line for each band, as `from_text` reads it."""
        return "\n".join(write_line(band.name, band.members) for band in self.bands)

    def from_text(self, text: str) -> Board:
        """Each line is a band, the earliest first: an optional name and a colon, then variables."""
        known = {band.name: band for band in self.bands}
        bands: list[Band] = []
        for line in filter(str.strip, text.splitlines()):
            title, cells = read_line(line.strip(), self.columns)
            names = (name for cell in cells for name in matching(cell, self.columns, _ADVICE))
            members = tuple(dict.fromkeys(names))
            title = title or f"Band {len(bands) + 1}"
            bands.append(known.get(title, Band(title))._replace(members=members))
        return self.with_bands(bands)
