"""Latent variables: finding the groups, the search among them, their effects, and a placebo.

`scales/NAME.csv` in the folder of outside data is a questionnaire, and `NAME.key.csv` has each
item's `column` and `scale`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.tables import REPORT_SEEDS, TUNING, table
from benchmarks.truth import known_graphs
from gspo_app.core.simulation.generator import Simulation, as_items

_SURVEYS, _SAMPLES = 60, 1000
_EFFECT = 0.4
_RELATED = 0.2  # the correlation of two scales, from which a placebo has something to remove


class Questionnaire(NamedTuple):
    name: str
    frame: pd.DataFrame
    scales: dict[str, list[str]]


def questionnaires(folder: Path) -> Iterator[Questionnaire]:
    for path in sorted(folder.glob("*.key.csv")):
        name = path.name.removesuffix(".key.csv")
        scales = {f"scale {k}": list(own.column) for k, own in pd.read_csv(path).groupby("scale")}
        yield Questionnaire(name, pd.read_csv(folder / f"{name}.csv"), scales)


def pair_f1(found: Iterable[Iterable[str]], key: Iterable[Iterable[str]]) -> float:
    ours, theirs = (
        {frozenset(pair) for group in groups for pair in itertools.combinations(group, 2)}
        for groups in (found, key)
    )
    return 2 * len(ours & theirs) / (len(ours) + len(theirs))


def _grouping(case: Questionnaire) -> list[float]:
    """F1 as it is, and with the columns shuffled and renamed."""
    shuffled = case.frame.sample(frac=1, axis=1, random_state=REPORT_SEEDS)
    names = {f"v{k}": name for k, name in enumerate(shuffled)}
    blind = gspo_app.suggest_latents(shuffled.set_axis(list(names), axis=1)).values()
    return [
        pair_f1(gspo_app.suggest_latents(case.frame).values(), case.scales.values()),
        pair_f1(([names[item] for item in group] for group in blind), case.scales.values()),
    ]


def _groups_table(cases: list[Questionnaire]) -> str:
    means = np.mean([_grouping(case) for case in cases], axis=0)
    row = [len(cases), "yes", *(f"{mean:.2f}" for mean in means)]
    return table(["Questionnaires", TUNING, "F1 with names", "F1 without"], [row])


def _sums(survey: Simulation) -> pd.DataFrame:
    signs = np.array([1, 1, -1, 1])
    return pd.DataFrame({name: survey.frame[own] @ signs for name, own in survey.groups.items()})


def _search_row(rows: int) -> list[str]:
    errors = np.zeros((3, 2), dtype=int)
    for seed in range(REPORT_SEEDS, REPORT_SEEDS + _SURVEYS):
        design: dict = {
            "observed": 7,
            "latent": 0,
            "neighbours": 2.3,
            "samples": rows,
            "seed": seed,
        }
        survey = gspo_app.simulate(items=4, **design)
        true = {edge.pair for edge in survey.dmag.edges}
        results = (
            gspo_app.learn(gspo_app.simulate(**design).frame),
            gspo_app.learn(_sums(survey)),
            gspo_app.learn(survey.frame, latents=survey.groups),
        )
        for counts, result in zip(errors, results, strict=True):
            found = {edge.pair for edge in result.dmag.edges}
            counts += len(found - true), len(true - found)
    cells = [f"{false} / {missed}" for false, missed in errors]
    return [f"{rows:,}", *cells, f"{errors[2].sum() / errors[1].sum():.2f}"]


def _effect_row(rows: int, gaps: float) -> list[str]:
    """A latent confounder, cause and outcome, each with four five-point items."""
    order, figures = gspo_app.Knowledge(tiers=[["c"], ["x"], ["y"]]), []
    for seed in range(REPORT_SEEDS, REPORT_SEEDS + _SAMPLES):
        rng = np.random.default_rng(seed)
        c, own_x, own_y = rng.normal(size=(3, rows))
        x = 0.6 * c + 0.8 * own_x
        y = _EFFECT * x + 0.4 * c + (0.84 - _EFFECT**2 - 0.48 * _EFFECT) ** 0.5 * own_y
        frame = as_items(pd.DataFrame({"c": c, "x": x, "y": y}), dict.fromkeys("cxy", 4), seed)
        frame = frame.mask(rng.random(frame.shape) < gaps)
        result = gspo_app.learn(frame, latents={v: [f"{v}_*"] for v in "cxy"}, knowledge=order)
        figure = result.answers.of("x", "y").adjusted
        assert figure is not None
        figures.append((figure.estimate, figure.interval[0] <= _EFFECT <= figure.interval[1]))
    estimate, coverage = np.mean(figures, axis=0)
    return [f"{rows:,}", f"{gaps:.0%}", f"{estimate / _EFFECT:.2f}", f"{coverage:.1%}"]


def _placebo(case: Questionnaire) -> Iterator[list[float]]:
    """One item should say nothing of another scale, once the rest of its own is held fixed.

    Yields standardised slopes, signed as the path through that scale is. The item's own slope
    must choose neither the cases nor the sign, or its chance part would pass for a bias.
    """
    frame = case.frame.select_dtypes("number")
    frame = (frame - frame.mean()) / frame.std()
    for own, other in itertools.permutations(case.scales.values(), 2):
        for item in own if len(own) > 3 else ():
            latents = {"own scale": [name for name in own if name != item], "other scale": other}
            order = gspo_app.Knowledge(tiers=[["own scale"], [item], ["other scale"]])
            figures = []
            for reliability in ({"own scale": 1}, {}):
                result = gspo_app.learn(
                    frame[[*own, *other]],
                    latents=latents,
                    reliability=reliability,
                    knowledge=order,
                    model="linear",
                )
                effect = result.answers.of(item, "other scale", adjust=("own scale",))
                assert effect.adjusted is not None
                figures.append(effect.adjusted.estimate)
            crude = result.answers.of(item, "other scale", adjust=()).adjusted
            assert crude is not None
            links, at = result.summary.moments.correlation, result.dmag.index
            loading, between = links[at["own scale"], [at[item], at["other scale"]]]
            if abs(between) > _RELATED:
                yield [np.sign(loading * between) * slope for slope in (crude.estimate, *figures)]


def _placebo_table(cases: list[Questionnaire]) -> str:
    slopes = np.array([row for case in cases for row in _placebo(case)])
    header = [
        "Placebos",
        TUNING,
        "Crude slope",
        "Plain score held fixed",
        "Latent variable held fixed",
    ]
    return table(header, [[len(slopes), "yes", *(f"{mean:.3f}" for mean in slopes.mean(axis=0))]])


def measure() -> str:
    cases = list(questionnaires(truth_folder() / "scales"))
    graphs = known_graphs(truth_folder())
    offered = sum(len(gspo_app.suggest_latents(case.frame)) for case in graphs)
    searches = [_search_row(rows) for rows in (300, 1000, 5000)]
    effects = [_effect_row(*own) for own in ((300, 0), (1000, 0), (1000, 0.15), (5000, 0))]
    return "\n\n".join(
        [
            _groups_table(cases),
            f"Groups offered on the {len(graphs)} known graphs: {offered}.",
            table(["Rows", "True values", "Sums", "Latent variables", "Errors ÷ sums'"], searches),
            table(["Rows", "Gaps in items", "Effect ÷ truth", "Coverage"], effects),
            _placebo_table(cases),
        ]
    )
