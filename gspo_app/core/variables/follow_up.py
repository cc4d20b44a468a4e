"""How long each case was followed, and whether that ended with the event or was censored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Duration(NamedTuple):
    """The length of each row's follow-up, and the columns that it comes from."""

    time: str
    values: np.ndarray
    other_time: str = ""  # the cases with the event and those without have a column each
    entry: str = ""  # from which it is counted
    is_in_days: bool = False  # the columns are dates
    starts: np.ndarray | None = None  # if each row is one interval; `values` are then their ends
    backward: int = 0  # rows that end before they start, and have no value

    def __str__(self) -> str:
        end = " or ".join(filter(None, (self.time, self.other_time)))
        if not self.entry or self.starts is not None:
            return end
        return f"{'days' if self.is_in_days else 'time'} from {self.entry} to {end}"

    @property
    def columns(self) -> list[str]:
        """Those that say nothing else. An age at entry is still a variable."""
        start = self.entry if self.is_in_days or self.starts is not None else ""
        return [name for name in (self.time, self.other_time, start) if name]


Levels = tuple[str, ...]  # the values of a flag that mark one event


class FollowUp(NamedTuple):
    flag: str
    duration: Duration
    levels: Levels
    events: np.ndarray  # for each row of the table: 1, 0, or NaN without a flag or a time
    rivals: tuple[Levels, ...] = ()  # if `levels` are only a guess: what else may be the event

    @property
    def level(self) -> str:
        return " or ".join(self.levels)

    @property
    def times(self) -> np.ndarray:
        return self.duration.values

    @property
    def is_in_intervals(self) -> bool:
        """Is it in start-stop form? Then no hazard ratio is estimated."""
        return self.duration.starts is not None

    def __str__(self) -> str:
        return f"{self.duration} is the time until {self.flag} is {self.level}"


def hazard_steps(
    times: np.ndarray, events: np.ndarray, weights: np.ndarray, starts: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct time, and the share of those still followed who had the event then."""
    distinct, place = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place, weights)[::-1])[::-1]
    if starts is not None:
        first = np.searchsorted(distinct, starts, side="right")
        at_risk -= np.cumsum(np.bincount(first, weights, len(distinct) + 1)[::-1])[::-1][1:]
    return distinct, np.bincount(place, weights * events) / at_risk.clip(1e-300)


def martingale_residuals(follow_up: FollowUp, weights: np.ndarray) -> np.ndarray:
    """The event, less the events to be expected in so long a time (Nelson and Aalen's estimate).

    If all have the same hazard, their mean is 0 in any group, however long it was followed.
    """
    seen = ~np.isnan(follow_up.events)
    times = follow_up.times[seen]
    events = follow_up.events[seen]
    starts = None if follow_up.duration.starts is None else follow_up.duration.starts[seen]
    distinct, hazards = hazard_steps(times, events, weights[seen], starts)
    cumulative = np.append(0, np.cumsum(hazards))
    residuals = follow_up.events.copy()
    residuals[seen] -= cumulative[np.searchsorted(distinct, times, side="right")]
    if starts is not None:
        residuals[seen] += cumulative[np.searchsorted(distinct, starts, side="right")]
    return residuals


INTERVALS_ADVICE = "Use one row for each subject, or a Cox model with time-varying covariates."


def intervals_text(follow_up: FollowUp) -> str:
    duration = follow_up.duration
    return (
        f"The rows are intervals of follow-up from '{duration.entry}' to '{duration.time}' "
        f"(start-stop form), for which GSPo gives no hazard ratio of '{follow_up.flag}'."
    )
