"""How long each case was followed, and whether that ended with the event or was censored."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class FollowUp(NamedTuple):
    flag: str
    time: str
    level: str  # of the flag, that marks the event
    times: np.ndarray  # for each row of the table
    events: np.ndarray  # 1, 0, or NaN where the flag or the time is missing

    def __str__(self) -> str:
        return f"{self.time} is the time until {self.flag} is {self.level}"


def hazard_steps(
    times: np.ndarray, events: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct time, and the share of those still followed who had the event then."""
    distinct, place = np.unique(times, return_inverse=True)
    at_risk = np.cumsum(np.bincount(place, weights)[::-1])[::-1]
    return distinct, np.bincount(place, weights * events) / at_risk


def martingale_residuals(follow_up: FollowUp, weights: np.ndarray) -> np.ndarray:
    """The event, less the events to be expected in so long a time (Nelson and Aalen's estimate).

    If all have the same hazard, their mean is 0 in any group, however long it was followed.
    """
    seen = ~np.isnan(follow_up.events)
    times = follow_up.times[seen]
    events = follow_up.events[seen]
    distinct, hazards = hazard_steps(times, events, weights[seen])
    residuals = follow_up.events.copy()
    residuals[seen] -= np.cumsum(hazards)[np.searchsorted(distinct, times)]
    return residuals
