"""What the user's knowledge puts before and after each variable."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gspo_app.core.graphs.knowledge import Knowledge
from gspo_app.core.graphs.lags import Window
from gspo_app.core.graphs.poset import transitive_closure


class Precedence:
    """Nodes are counted as in the window."""

    def __init__(self, window: Window, known: Knowledge) -> None:
        self.window = window
        self.known = known
        self.names = window.nodes
        self.index = {name: v for v, name in enumerate(self.names)}
        self.rules = known.over_time(window).to_rules(self.names)

    def named(self, nodes: Iterable[int]) -> list[str]:
        return [self.names[v] for v in nodes]

    @cached_property
    def randomised(self) -> list[int]:
        return list(map(int, np.flatnonzero(self.rules.randomised)))

    @cached_property
    def _chains(self) -> np.ndarray:
        """[a, b]: a is stated to cause b, directly or not; or it is b."""
        return transitive_closure(self.rules.required)

    @cached_property
    def no_cause(self) -> np.ndarray:
        """[a, b]: a is known to be no cause of b.

        If a caused b, then whatever causes a would cause whatever b causes.
        """
        if not self.rules.required.any():
            return self.rules.banned
        back = self._chains.T.astype(np.float32)
        others = ~np.eye(len(back), dtype=bool)
        return (back @ (self.rules.banned | (self._chains.T & others)) @ back > 0) & others

    @cached_property
    def _by_bands(self) -> np.ndarray:
        """[a, b]: the bands or time put a after b."""
        bands = replace(self.known, randomised=(), forbidden=(), required=(), not_adjacent=())
        banned = bands.over_time(self.window).to_rules(self.names).banned
        return banned & ~banned.T

    def after(self, x: int) -> np.ndarray:
        """For each node, whether it is known to come after x."""
        if not self.rules.randomised[x]:
            return self.no_cause[:, x] & ~self.no_cause[x]
        # That nothing causes a randomised variable does not put the others after it.
        later = self._by_bands[:, x] | self.rules.required[x]
        return self._chains[later].any(axis=0) & (np.arange(len(later)) != x)

    def allowed(self, x: int, y: int) -> list[int]:
        """What may be held fixed: all that is not known to come after the cause."""
        return self._among(~self.after(x), x, y)

    def _among(self, is_chosen: np.ndarray, x: int, y: int) -> list[int]:
        return [v for v in np.flatnonzero(is_chosen).tolist() if v != x and v != y]

    def before(self, x: int, y: int) -> list[int]:
        """What the cause is known not to affect, and does not come later."""
        return self._among(self.no_cause[x] & ~self.after(y) & ~self.after(x), x, y)

    def open(self, x: int, y: int) -> list[int]:
        """What may come before the cause, or after it."""
        return self._among(~self.no_cause[x] & ~self.after(y) & ~self.after(x), x, y)

    def in_band_of(self, node: int, names: Iterable[str]) -> list[str]:
        """Those of the names that share its band."""
        bands = self.known.tier_of
        band = bands.get(self.variable(node), -1)
        return [name for name in names if bands.get(self.window.places[name][0]) == band]

    def variable(self, node: int) -> str:
        return self.window.places[self.names[node]][0]
