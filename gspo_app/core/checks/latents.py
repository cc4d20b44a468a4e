"""Checks of the latent variables."""

from __future__ import annotations

from collections.abc import Iterator

from gspo_app.core.checks.look import Look
from gspo_app.core.errors import Notice, listing
from gspo_app.core.variables.latents.wording import PLAIN_SCORES, direction_text, warnings

_MOST_EXPLAINED = 8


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
            f"{listing(summary.inseparable)}, so the correction was limited there.",
            warning=True,
            advice="If two latent variables measure one thing, join them.",
        )


def directions(look: Look) -> Iterator[Notice]:
    """What a high value of each means. Those with reversed items are the least obvious."""
    variables = look.variables
    latents = [latent for latent in variables.latents.values() if latent.items != (latent.name,)]
    latents.sort(key=lambda latent: not latent.reversed)
    sentences = []
    for latent in latents[:_MOST_EXPLAINED]:
        sentences.append(direction_text(latent, variables.keys.get(latent.name)))
    advice = []
    if len(latents) > _MOST_EXPLAINED:
        advice.append("The others are under Data → Groups.")
    if any(latent.reversed and latent.name not in variables.keys for latent in latents):
        advice.append("Check that against the wording of the items; you can turn it round.")
    if sentences:
        yield Notice(" ".join(sentences), advice=" ".join(advice))


def shared_errors(look: Look) -> Iterator[Notice]:
    if look.summary.is_corrected and (pairs := look.variables.shared_errors):
        named = "; ".join(map(listing, pairs[:_MOST_EXPLAINED]))
        yield Notice(
            f"The same items measure {named}, and their errors persist. The correction for "
            "unreliability then overstates the link, and biases effects that hold one fixed.",
            warning=True,
        )
