"""How well a latent variable is measured, in words."""

from __future__ import annotations

import math

from gspo_app.core.errors import count, listing
from gspo_app.core.variables.latents.measurement import LEAST_RELIABILITY, Measurement

_UNRELIABLE = 0.6  # omega
_WEAK_LOADING = 0.2
# The cut-offs for a good fit are Hu and Bentler's (1999).
_GOOD_RMSEA = 0.06
_GOOD_CFI = 0.95
_POOR_RMSEA = 0.1
_POOR_CFI = 0.9

PLAIN_SCORES = (
    "With subjects, a series or conditions, a latent variable is its plain score and is not "
    "corrected for unreliability. Holding it fixed leaves some confounding."
)


def is_unreliable(measurement: Measurement) -> bool:
    return measurement.omega < _UNRELIABLE


def fits_poorly(measurement: Measurement) -> bool:
    """Either index alone misleads: RMSEA with few items, and CFI with weak loadings."""
    return measurement.fit.rmsea > _POOR_RMSEA and measurement.fit.cfi < _POOR_CFI


def fit_text(measurement: Measurement) -> str:
    fit = measurement.fit
    if math.isnan(fit.rmsea):
        return "The fit of one factor cannot be tested with under four items."
    verdict = "fairly"
    if fit.rmsea > _POOR_RMSEA or fit.cfi < _POOR_CFI:
        verdict = "only partly"
    if fits_poorly(measurement):
        verdict = "poorly"
    elif fit.rmsea <= _GOOD_RMSEA and fit.cfi >= _GOOD_CFI:
        verdict = "well"
    return f"One factor fits {verdict} (RMSEA {fit.rmsea:.3f}, CFI {fit.cfi:.2f})."


def reliability_text(measurement: Measurement) -> str:
    if measurement.is_stated:
        return f"stated reliability {measurement.omega:.2f}"
    return f"{count(len(measurement.items), 'item')}, ω = {measurement.omega:.2f}"


def warnings(measurement: Measurement) -> list[str]:
    name = measurement.name
    texts = []
    if is_unreliable(measurement):
        text = f"'{name}' is very unreliable ({reliability_text(measurement)}), so"
        if measurement.omega < LEAST_RELIABILITY:
            text += " it is corrected only in part, and"
        texts.append(f"{text} its links and effects are uncertain.")
    if fits_poorly(measurement):
        texts.append(
            f"One factor fits the items of '{name}' poorly, so they may measure more than one "
            "thing, and be better split."
        )
    pairs = zip(measurement.items, measurement.loadings, strict=True)
    if weak := [item for item, loading in pairs if abs(loading) < _WEAK_LOADING]:
        texts.append(
            f"'{name}' is hardly measured by {listing(weak, 5)}. Consider taking that out."
        )
    return texts


def loading_rows(measurement: Measurement) -> list[tuple[str, str]]:
    rows = []
    for item, loading in zip(measurement.items, measurement.loadings, strict=True):
        rows.append((item, f"−{-loading:.2f} (reversed)" if loading < 0 else f"{loading:.2f}"))
    return rows


def direction_text(measurement: Measurement, total: str | None = None) -> str:
    """What a high value means, and the `total` of the file whose direction it has taken."""
    ranked = sorted(zip(measurement.loadings, measurement.items, strict=True))
    lowest, against = ranked[0]
    highest, along = ranked[-1]
    ends = []
    if highest >= 0:
        ends.append(f"high '{along}'")
    if lowest < 0:
        ends.append(f"low '{against}'")
    like = f", as high '{total}' does" if total else ""
    return f"High '{measurement.name}' goes with {' and '.join(ends)}{like}."
