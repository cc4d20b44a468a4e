"""One estimate from those of several imputations, by Rubin's rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gspo_app.core.regression.estimate import Contrast, Estimate


def _pooled_contrast(versions: Sequence[Contrast]) -> Contrast:
    """The degrees of freedom are Barnard and Rubin's (1999)."""
    values = np.array([version.value for version in versions])
    count = len(versions)
    within = float(np.mean([version.error**2 for version in versions]))
    between = (1 + 1 / count) * float(values.var(ddof=1))
    missing_information = between / max(within + between, 1e-300)
    complete = float(np.mean([version.freedom for version in versions]))
    observed = complete * (complete + 1) / (complete + 3) * (1 - missing_information)
    freedom = 1 / (missing_information**2 / (count - 1) + 1 / max(observed, 1.0))
    return versions[0]._replace(
        value=float(values.mean()), error=(within + between) ** 0.5, freedom=freedom
    )


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """Only the contrasts are pooled. The rest, such as a curve, comes from the first estimate."""
    first = estimates[0]
    if len(estimates) < 2:
        return first
    contrasts = []
    for contrast in first.contrasts:
        versions = [
            c for estimate in estimates for c in estimate.contrasts if c[:2] == contrast[:2]
        ]
        contrasts.append(_pooled_contrast(versions) if len(versions) > 1 else contrast)
    odds = first.odds and pooled([estimate.odds for estimate in estimates if estimate.odds])
    if not first.is_weak:  # an instrument's own interval cannot be pooled
        first = replace(first, own_interval=None, rejected=None)
    return replace(first, contrasts=tuple(contrasts), odds=odds)
