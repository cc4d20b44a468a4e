"""The items of one scale at several waves, whose names have two numbers: dep1_1 to dep6_2."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gspo_app.core.variables.latents.clues import is_telling

_NUMBER = re.compile("[0-9]+")
_CLOSER = 0.03  # by how much the items of one wave correlate more than those of two


class ItemWave(NamedTuple):
    number: int
    stem: str  # the name without the item's number, such as dep_2


def numbers_in(name: str) -> tuple[int, ...]:
    return tuple(map(int, _NUMBER.findall(name)))


def _without_number(name: str, place: int) -> str:
    start, end = list(_NUMBER.finditer(name))[place].span()
    return re.sub(r"([\W_])[\W_]+", r"\1", name[:start] + name[end:]).strip("_.:- ")


def _are_waves(links: np.ndarray, waves: np.ndarray, items: np.ndarray) -> bool:
    """The numbers may also be those of several scales of three or more items each."""
    if len(set(waves.tolist())) == 2:
        return True
    is_other_item = items[:, None] != items
    is_same_wave = waves[:, None] == waves
    within, across = (links[is_other_item & (is_same_wave == same)] for same in (True, False))
    return bool(within.mean() > across.mean() + _CLOSER)


def item_waves(names: Sequence[str], correlation: np.ndarray) -> dict[int, ItemWave]:
    """By the place of each such name. The wave is the number that has fewer values."""
    grids: dict[str, list[int]] = defaultdict(list)
    for v, name in enumerate(names):
        if len(numbers_in(name)) == 2 and is_telling(_NUMBER.split(name)[0].strip("_.:- ")):
            grids[_NUMBER.sub("0", name)].append(v)
    found = {}
    for grid in grids.values():
        numbers = np.array([numbers_in(names[v]) for v in grid], dtype=float).T
        sizes = [len(set(row.tolist())) for row in numbers]
        if sizes[0] * sizes[1] != len(grid) or min(sizes) < 2 or max(sizes) < 3:
            continue
        wave, item = (0, 1) if sizes[0] < sizes[1] else (1, 0)
        if _are_waves(np.abs(correlation[np.ix_(grid, grid)]), numbers[wave], numbers[item]):
            for v in grid:
                found[v] = ItemWave(numbers_in(names[v])[wave], _without_number(names[v], item))
    return found
