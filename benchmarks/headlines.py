"""Are the signs and sizes of the headlines right, and how often do subgroups cry wolf?

The regressions here read the file with pandas, and share no code with the product's.
"""

from __future__ import annotations

import re
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import gspo_app
from benchmarks.outside import truth_folder
from benchmarks.raw import raw_files
from benchmarks.tables import REPORT_SEEDS, SEEN, TUNING, table
from benchmarks.truth import known_orders
from gspo_app.core.findings.links import Ends
from gspo_app.core.results.result import Result

_COUNTS = (
    "Headlines about a link",
    "With a sign",
    "Agree, same set held fixed",
    "Agree, nothing held fixed",
)
_TRIALS = 400
_SIZE_SAMPLES = 100
_KNOWN_SIZES = {
    "plain": "a confounder",
    "curved": "a confounder along a curve",
    "gaps": "a confounder that 30% lack",
    "ties": "a baseline that 40% keep",
    "change": "a change from a baseline",
    "total": "a confounder that is a total",
}
_learn = partial(gspo_app.learn, confidence=True)


def _numbers(frame: pd.DataFrame, result: Result, name: str) -> pd.DataFrame:
    """A latent variable is the mean of its items, each turned as its loading says."""
    if latent := result.latents.get(name):
        items = pd.concat([_numbers(frame, result, item) for item in latent.items], axis=1)
        scores = (items - items.mean()) / items.std() * np.sign(latent.loadings)
        return scores.mean(axis=1).to_frame(name)
    assert result.table is not None
    if parts := result.table.column(name).parts:  # dummies that were read as one category
        return frame[list(parts)].astype(float)
    column = frame[name]
    if follow_up := result.prepared().follow_ups.get(name):
        return column.isin(follow_up.levels).astype(float).where(column.notna()).to_frame(name)
    if labels := result.table.column(name).labels:
        column = column.str.strip().map({text: k for k, text in enumerate(labels)})
    else:
        column = column.str.lower().replace({"true": "1", "false": "0"})
    if name in result.dmag.index and result.links.kind(name) == "category":
        return pd.get_dummies(column, prefix=name, drop_first=True, dtype=float)
    return pd.to_numeric(column, errors="coerce").astype(float).to_frame(name)


def slope(frame: pd.DataFrame, result: Result, ends: Ends, held: tuple[str, ...]) -> float:
    """By least squares, or for an event by Cox's model."""
    names = ends.response, ends.predictor, *held
    data = pd.concat([_numbers(frame, result, name) for name in names], axis=1).dropna()
    response, design = data.iloc[:, 0], data.iloc[:, 1:]
    design = design.loc[:, design.std() > 0]
    design = (design - design.mean()) / design.std()
    if events := result.request.choices.events.get(ends.response):
        times = frame[events[0]][data.index].astype(float)
        return float(sm.PHReg(times, design, response, missing="drop").fit().params[0])
    return float(sm.OLS(response, sm.add_constant(design)).fit().params.iloc[1])


def check(path: Path, result: Result) -> Counter[str]:
    frame = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=["", "NA"])
    counts = Counter[str]()
    for headline in result.headlines:
        if not headline.is_link:
            continue
        ends, sign = Ends(*headline.variables), headline.sign
        found = [True, sign != 0, False, False]
        if sign:
            found[2] = sign * slope(frame, result, ends, result.links.question(ends).held) > 0
            found[3] = sign * slope(frame, result, ends, ()) > 0
        counts.update(name for name, is_so in zip(_COUNTS, found, strict=True) if is_so)
    return counts


def signs(folder: Path) -> str:
    raw = Counter[str]()
    for file in raw_files(folder / "raw"):
        raw += check(file.path, _learn(file.path, suggested=True))
    ordered = Counter[str]()
    for case in known_orders(folder):
        tiers = case.path.with_suffix(".tiers.txt")
        ordered += check(case.path, _learn(case.path, knowledge=tiers))
    totals = {"Untidied files, with the suggestions": raw, "Real tables, with tiers": ordered}
    rows = [[data, SEEN, *(own[name] for name in _COUNTS)] for data, own in totals.items()]
    return table(["Data", TUNING, *_COUNTS], rows)


def _with_known_size(kind: str, seed: int) -> tuple[pd.DataFrame, list[list[str]]]:
    """x raises y by 1, and `before` confounds the two. Also gives the bands."""
    rng = np.random.default_rng(seed)
    before, other, of_x, of_y, chance = rng.normal(size=(5, 1000))
    x = 1 * (before + of_x > 0)
    columns = {"before": before, "other": other, "x": x, "y": x + 2 * before + other + of_y}
    if kind == "curved":
        columns["y"] = x + np.exp(before) + of_y
    elif kind == "gaps":
        columns["before"] = np.where(chance > 0.5, np.nan, before)
    elif kind == "ties":  # two in five keep their baseline, and the rest gain more with x
        baseline = (50 + 10 * before).round(2)
        gain = (chance > -0.2533) * (4 + x / 0.6 + of_y).clip(0)
        columns |= {"before": baseline, "y": baseline + gain}
    elif kind == "change":
        columns |= {"after": columns["y"].round(3), "before": before.round(3)}
        columns["y"] = columns["after"] - columns["before"]
    elif kind == "total":  # the confounder is the sum of two other columns
        columns |= {"part": chance.round(3), "rest": (before - chance).round(3)}
        columns["before"] = columns["part"] + columns["rest"]
    first: list[str] = [name for name in ("before", "other", "part", "rest") if name in columns]
    return pd.DataFrame(columns), [first, ["x"], ["y"]]


def _stated_size(frame: pd.DataFrame, tiers: list[list[str]]) -> float:
    """As the sentence gives it. The search may have `after` in place of the change."""
    result = _learn(frame, knowledge=gspo_app.Knowledge(tiers=tiers))
    outcome = "y" if "y" in result.dmag.index else "after"
    headline = result.headline_of("x", outcome)
    if not headline or not (size := re.search(r", \w+ is ([\d.]+) (higher|lower)", headline.text)):
        return np.nan
    return float(size[1]) * headline.sign


def sizes() -> str:
    rows = []
    for kind, title in _KNOWN_SIZES.items():
        row = [title]
        for is_ordered in (True, False):
            samples = (_with_known_size(kind, REPORT_SEEDS + k) for k in range(_SIZE_SAMPLES))
            stated = [_stated_size(frame, tiers if is_ordered else []) for frame, tiers in samples]
            found = np.array(stated)[~np.isnan(stated)]
            low, middle, high = (
                np.quantile(found, [0.05, 0.5, 0.95]) if len(found) else [np.nan] * 3
            )
            row.append(f"{middle:.2f} ({low:.2f} to {high:.2f}) in {len(found)}")
        rows.append(row)
    return table(["The true size is 1", "With the bands", "Without"], rows)


def _finds_subgroups(seed: int, difference: float, is_binary: bool) -> bool:
    """In a trial of 600 with ten baseline variables, of which the first changes the effect."""
    rng = np.random.default_rng(seed)
    baseline = np.column_stack([rng.integers(2, size=(600, 5)), rng.lognormal(size=(600, 5))])
    treated = rng.integers(2, size=600)
    effect = 0.3 + difference * (baseline[:, 0] - 0.5)
    outcome = effect * treated + 0.3 * np.log(baseline[:, 5]) + rng.standard_normal(600)
    names = [f"x{k}" for k in range(10)]
    frame = pd.DataFrame(baseline, columns=names)
    frame = frame.assign(treated=treated, y=(outcome > 0) * 1 if is_binary else outcome)
    known = gspo_app.Knowledge(tiers=[names, ["treated"], ["y"]], randomised=["treated"])
    return gspo_app.learn(frame, knowledge=known).answers.of("treated", "y").subgroups is not None


def subgroups() -> str:
    rows = []
    for difference in (0.0, 0.5, 1.0):
        shares = [
            np.mean([_finds_subgroups(seed, difference, is_binary) for seed in range(_TRIALS)])
            for is_binary in (False, True)
        ]
        rows.append([f"{difference:g} SD", *(f"{share:.1%}" for share in shares)])
    return table(["The effects differ by", "Reported for a number", "For a yes or no"], rows)


def measure() -> str:
    return "\n\n".join([signs(truth_folder()), sizes(), subgroups()])
