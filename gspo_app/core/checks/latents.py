"""Checks of the latent variables."""

from __future__ import annotations

from collections.abc import Iterator

from gspo_app.core.checks.look import Look
from gspo_app.core.errors import Notice, listing
from gspo_app.core.variables.latents.wording import PLAIN_SCORES, warnings


def measurement(look: Look) -> Iterator[Notice]:
    summary = look.summary
    if summary.latents and not summary.is_corrected:
        yield Notice(PLAIN_SCORES, warning=True)
    for latent in summary.latents.values():
        for text in warnings(latent):
            yield Notice(text, warning=True)
    if summary.inseparable:
        yield Notice(
            f"Apart from measurement error, the other variables explain nearly all of "
            f"{listing(summary.inseparable)}, so the correction was limited there. If two latent "
            "variables measure one thing, join them.",
            warning=True,
        )
