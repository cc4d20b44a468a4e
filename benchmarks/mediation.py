"""Direct and indirect effects, and effects by group: published figures, and coverage."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, SEEN, TUNING, table
from gspo_app.core.effects.answer import Ask
from gspo_app.core.simulation.generator import as_items

_SAMPLES = 1000
_JOBS_BASELINE = "depress1 econ_hard sex age occp marital nonwhite educ income".split()


def published() -> str:
    folder = truth_folder() / "diagrams"
    of_tal_or = gspo_app.Knowledge(randomised=["cond"])
    tiers = [_JOBS_BASELINE, ["treat"], ["job_seek"], ["depress2"]]
    of_jobs = gspo_app.Knowledge(tiers=tiers, randomised=["treat"])
    tal_or = gspo_app.learn(folder / "tal_or.csv", knowledge=of_tal_or)
    jobs = gspo_app.learn(folder / "jobs.csv", knowledge=of_jobs)
    both = tal_or.effect("cond", "reaction", through=["pmi", "import"])
    single = tal_or.effect("cond", "reaction", through=["pmi"])
    seeking = jobs.effect("treat", "depress2", through=["job_seek"])
    rows = []
    for study, figure, part in (
        ("`tal_or`, through `pmi` and `import`", "0.3923", both.indirect),
        ("`tal_or`, direct", "0.1034", both.direct),
        ("`tal_or`, through `pmi` alone", "0.24 (0 to 0.52)", single.indirect),
        ("`jobs`, through `job_seek`", "−0.0137 (−0.032 to 0.003)", seeking.indirect),
        ("`jobs`, direct", "−0.037", seeking.direct),
    ):
        assert part is not None
        found = "{:.4f} ({:.3f} to {:.3f})".format(part.estimate, *part.interval)
        rows.append([study, SEEN, figure, found.replace("-", "−")])
    return table(["Effect", TUNING, "Published", "GSPo"], rows)


class Design(NamedTuple):
    rows: int = 400
    is_randomised: bool = True
    mediator: str = "number"  # or "two", "yes or no", "latent"
    is_outcome_binary: bool = False
    interaction: float = 0.0
    is_clustered: bool = False
    is_weighted: bool = False


_DESIGNS = {
    "numbers": Design(),
    "100 rows": Design(rows=100),
    "confounded cause": Design(is_randomised=False),
    "two mediators": Design(mediator="two"),
    "yes-or-no mediator": Design(mediator="yes or no"),
    "yes-or-no outcome": Design(is_outcome_binary=True),
    "yes-or-no outcome, 4,000 rows": Design(rows=4000, is_outcome_binary=True),
    "latent mediator": Design(mediator="latent"),
    "latent mediator, yes-or-no outcome": Design(mediator="latent", is_outcome_binary=True),
    "interaction": Design(interaction=0.4),
    "40 randomised clusters": Design(is_clustered=True),
    "survey weights": Design(is_weighted=True),
}


def _sample(design: Design, seed: int, rows: int) -> tuple[pd.DataFrame, float, float]:
    """With its own indirect and direct effect, from each row's four potential outcomes."""
    rng = np.random.default_rng(seed)
    z, of_m, of_m2, of_y = rng.normal(size=(4, rows))
    x = rng.random(rows) < (0.5 if design.is_randomised else expit(z))
    school = np.arange(rows) // 10
    if design.is_clustered:
        x = school % 2 == 1
        of_m = of_m + rng.normal(size=rows)[school] / 2
        of_y = of_y + rng.normal(size=rows)[school] / 2

    def mediators(arm: Any) -> dict[str, np.ndarray]:
        m = 0.6 * arm + 0.5 * z + of_m
        if design.mediator == "two":
            return {"m": m, "m2": 0.4 * arm + 0.5 * of_m + of_m2}
        return {"m": (m > 0.3) * 2.0 if design.mediator == "yes or no" else m}

    def expected(arm: Any, arm_of_mediators: Any) -> np.ndarray:
        own = mediators(arm_of_mediators)
        mean = 0.3 * arm + 0.5 * sum(own.values()) + design.interaction * arm * own["m"] + 0.5 * z
        return np.asarray(100 * expit(1.6 * mean - 0.5) if design.is_outcome_binary else mean)

    y = expected(x, x) + of_y
    if design.is_outcome_binary:
        y = 1 * (100 * rng.random(rows) < expected(x, x))
    frame = pd.DataFrame({"z": z, "x": 1 * x, **mediators(x), "y": y})
    if design.is_clustered:
        frame["school"] = [f"s{k}" for k in school]
    if design.is_weighted:
        frame["w"] = rng.uniform(0.3, 3, rows)
    indirect = float(np.mean([expected(arm, 1) - expected(arm, 0) for arm in (0, 1)]))
    return frame, indirect, float(np.mean(expected(1, 1) - expected(0, 0))) - indirect


def _covers(design: Design, seed: int, truths: list[float]) -> list[bool]:
    frame = _sample(design, seed, design.rows)[0]
    names = [name for name in ("m", "m2") if name in frame]
    randomised = ["x"] if design.is_randomised else []
    known = gspo_app.Knowledge(tiers=[["z"], ["x"], names, ["y"]], randomised=randomised)
    options: dict[str, Any] = {"knowledge": known, "restarts": 1}
    if design.mediator == "latent":
        frame = as_items(frame, {"m": 4}, seed)
        options["latents"] = {"m": [f"m_{k}" for k in range(1, 5)]}
    if design.is_clustered:
        options["cluster"] = "school"
    if design.is_weighted:
        options["weights"] = "w"
    effect = gspo_app.learn(frame, **options).answers.answer(Ask("x", "y", through=tuple(names)))
    assert effect.mediation is not None
    parts = effect.mediation.parts
    spans = parts.indirect.interval, parts.direct.interval
    covers = [low <= truth <= high for (low, high), truth in zip(spans, truths, strict=True)]
    return [*covers, bool(parts.by_level)]


def coverage(first_seed: int = REPORT_SEEDS, samples: int = _SAMPLES) -> str:
    rows = []
    for title, design in _DESIGNS.items():
        _, *truths = _sample(design, 0, 1_000_000)
        seeds = range(first_seed, first_seed + samples)
        shares = np.mean([_covers(design, seed, truths) for seed in seeds], axis=0)
        rows.append([title, *(f"{share:.1%}" for share in shares)])
    return table(["Design", "Indirect", "Direct", "Reports an interaction"], rows)


def _by_group(seed: int, by: str, growth: float) -> tuple[float, bool]:
    """The share of the groups whose interval contains the truth, and whether they differ at 5%."""
    rng = np.random.default_rng(seed)
    moderators = {"level": rng.integers(3, size=400), "number": rng.normal(size=400)}
    x = rng.random(400) < expit(moderators["number"])
    y = x * (0.3 + growth * moderators[by]) + moderators["number"] + rng.normal(size=400)
    frame = pd.DataFrame({**moderators, "x": 1 * x, "y": y})
    known = gspo_app.Knowledge(tiers=[["level", "number"], ["x"], ["y"]])
    result = gspo_app.learn(frame, knowledge=known, categorical=["level"], restarts=1)
    effect = result.answers.answer(Ask("x", "y", by=by))
    assert effect.subgroups is not None
    covers = [
        group.interval[0] <= 0.3 + growth * float(level) <= group.interval[1]
        for level, group in effect.groups.items()
    ]
    return float(np.mean(covers)), effect.subgroups.differ


def groups(first_seed: int = REPORT_SEEDS, samples: int = _SAMPLES) -> str:
    rows = []
    for by, title in (("level", "three levels"), ("number", "a number")):
        for growth in (0.0, 0.3):
            seeds = range(first_seed, first_seed + samples)
            shares = np.mean([_by_group(seed, by, growth) for seed in seeds], axis=0)
            rows.append([title, f"{growth:g} SD", *(f"{share:.1%}" for share in shares)])
    return table(["By", "The effect grows by", "Coverage", "Said to differ"], rows)


def measure() -> str:
    return "\n\n".join([published(), coverage(), groups()])
