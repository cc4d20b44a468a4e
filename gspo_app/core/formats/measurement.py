"""What the report says of the latent variables."""

from __future__ import annotations

from gspo_app.core.errors import count
from gspo_app.core.formats.markup import paragraph, table
from gspo_app.core.sample.summary import Summary
from gspo_app.core.variables.latents.measurement import Measurement
from gspo_app.core.variables.latents.wording import fit_text, loading_rows, reliability_text

SOURCES = {
    "omega": "McDonald (1999). Test Theory: A Unified Treatment. Erlbaum.",
    "errors": "Fuller (1987). Measurement Error Models. Wiley.",
}


def measurement_section(summary: Summary) -> str:
    if not summary.latents:
        return ""
    rows = [
        [
            latent.name,
            reliability_text(latent),
            "; ".join(" ".join(row) for row in loading_rows(latent)),
            fit_text(latent),
        ]
        for latent in summary.latents.values()
    ]
    header = ["Latent variable", "Reliability", "Standardised loadings", "Fit"]
    about = "An item with a negative loading is reversed, and counts against its latent variable."
    return "<h3>Latent variables</h3>" + table(header, rows) + paragraph(about)


def _brief(latent: Measurement) -> str:
    parts = [reliability_text(latent)]
    if sizes := [abs(loading) for loading in latent.loadings if len(latent.items) > 1]:
        parts.append(f"loadings {min(sizes):.2f} to {max(sizes):.2f}")
    if latent.reversed:
        parts.append(f"{len(latent.reversed)} reversed")
    if latent.fit.freedom:
        parts.append(f"RMSEA {latent.fit.rmsea:.3f}, CFI {latent.fit.cfi:.2f}")
    return f"{latent.name} ({', '.join(parts)})"


def measurement_methods(summary: Summary) -> tuple[str, list[str]]:
    """Sentences for the methods paragraph, and the keys of the works that they cite."""
    latents = list(summary.latents.values())
    if not latents:
        return "", []
    sentences = [
        f"We used {count(len(latents), 'latent variable')}: {'; '.join(map(_brief, latents))}."
    ]
    cited = []
    if not all(latent.is_stated for latent in latents):
        sentences.append(
            "One factor was fitted to each group of items by maximum likelihood. Its score is the "
            "mean of the standardised items that were answered, and ω is that score's reliability "
            "(McDonald 1999)."
        )
        cited.append("omega")
    if summary.is_corrected:
        sentences.append(
            "Correlations and regressions were corrected for the scores' error variances (Fuller "
            "1987), and tests counted correspondingly fewer observations. Effects are per standard "
            "deviation of a latent variable, and their intervals allow for estimated reliabilities."
        )
        cited.append("errors")
    else:
        sentences.append("The scores were not corrected for unreliability.")
    return " ".join(sentences) + " ", cited
