"""Pooled experiments, on chains whose answers are known."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.results.meaning import mark_sentences
from gspo_app.core.search.joint import joint_moments


def chain(sizes=400, seed=0, **changes):
    """a → b → c → d. A change is a target, its noise, its shift, and its cause's weight."""
    rng, parts = np.random.default_rng(seed), []
    for name, (target, spread, shift, heeds) in ({"control": ("", 1, 0, 1)} | changes).items():
        rows, last = {}, 0.0
        for v in "abcd":
            noise = rng.normal(size=400 if name == "control" else sizes)
            rows[v] = last = (
                0.8 * last + noise if v != target else 0.8 * heeds * last + spread * noise + shift
            )
        parts.append(pd.DataFrame(rows).assign(run=name))
    return pd.concat(parts[::-1], ignore_index=True)


def learn(frame, **options):
    return gspo_app.learn(frame, condition="run", confidence=True, **options)


def targets(result):
    return {name: "".join(own) for name, own in result.targets.items()}


def edges(result):
    return sorted(map(str, result.findings.edges))


@pytest.mark.parametrize("model", ["linear", "flexible"])
@pytest.mark.parametrize("change", [(1, 1.5, 1), (2, 2, 1), (1, 2, 0), (0, 3, 0)])
def test_a_shift_directs_the_chain_around_its_target(model, change):
    result = learn(chain(drug=("b", *change)), model=model)
    assert targets(result) == {"drug": "b"} and list(result.dmag.nodes) == list("abcd")
    assert edges(result) == ["a o→ b", "b → c", "c → d"]
    assert "'drug' moved b and left a alone" in mark_sentences(result, "a", "b")[0]


def test_the_joint_covariance_keeps_the_shift_and_its_standard_error():
    frame = chain(100, drug=("b", 1, 0.5, 1))
    moments = gspo_app.learn(frame, condition="run").summary.moments
    groups = frame.groupby("run")["b"]
    spread = (frame["b"] - groups.transform("mean")).std(ddof=0)
    z = (groups.mean()["drug"] - groups.mean()["control"]) / spread / (1 / 100 + 1 / 400) ** 0.5
    r = joint_moments(moments, np.array([0])).correlation[1, 4]
    assert r / (1 - r * r) ** 0.5 * moments.rows**0.5 == pytest.approx(z)


def test_a_change_of_spread_alone_names_its_target():
    assert targets(learn(chain(noisy=("b", 2.5, 0, 1)))) == {"noisy": "b"}


def test_idle_or_observed_conditions_warrant_nothing():
    idle = learn(chain(x=("", 1, 0, 1), y=("", 1, 0, 1)))
    seen = learn(chain(north=("b", 1, 2, 1)), assigned=False)
    assert targets(idle) == {"x": "", "y": ""} and targets(seen) == {"north": "b"}
    assert edges(idle) == edges(seen) == ["a o–o b", "b o–o c", "c o–o d"]


def test_a_hundred_small_conditions_and_a_tiny_one():
    frame = chain(20, **{f"k{k}": ("abcd"[k % 4], 1, 3, 1) for k in range(100)})
    frame.loc[:2, "run"] = "typo"
    result = learn(frame.mask(frame == frame.iloc[40, 0]))
    assert sum(targets(result)[f"k{k}"] == "abcd"[k % 4] for k in range(100)) >= 90
    assert "'typo'" in result.summary.design and any("under 30" in n for n in result.notices)


def test_stated_targets_are_checked():
    frame = chain(drug=("b", 1, 2, 1))
    assert not any("state" in n for n in learn(frame, targets={"drug": "b"}).notices)
    assert any("disagrees" in n for n in learn(frame, targets=[("drug", "a")]).notices)
    for wrong in ({"targets": {"drugs": "b"}}, {"reference": "x"}, {"lags": 1}, {"targets": "b"}):
        with pytest.raises(gspo_app.InputError):
            learn(frame, **wrong)


def test_knowledge_effects_and_resamples_allow_for_the_conditions():
    frame = chain(drug=("c", 1, 3, 1))
    frame["a"] += 3 * (frame["run"] == "drug")  # it confounds a and c
    order = gspo_app.Knowledge(tiers=[["a"], ["b"], ["c"], ["d"]])
    result = learn(frame, knowledge=order, bootstrap=3, sensitivity=True)
    assert result.effect("b", "c").adjusted.estimate == pytest.approx(0.8, abs=0.1)
    assert result.stability.share("b", "c") == 1


def test_projects_reports_and_pictures_keep_the_conditions(tmp_path):
    result = learn(chain(**{"<b>x": ("b", 1, 2, 1), "noisy": ("d", 3, 0, 1)}))
    gspo_app.save_project(result, tmp_path / "a.gspo")
    again = gspo_app.open_project(tmp_path / "a.gspo").result
    assert again.targets == result.targets and edges(again) == edges(result)
    gspo_app.export(again, tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert "acts on b" in page and "<b>x" not in page and "--condition=run" in page


def test_a_likely_column_is_offered_and_files_are_stacked(tmp_path, capsys):
    frame = chain(drug=("b", 1, 2, 1))
    offered = gspo_app.learn(frame.rename(columns={"run": "Perturbation"}))
    assert any("seems to name 2 conditions" in n for n in offered.notices)
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        for name, part in frame.groupby("run"):
            part[[*"dcba"]].to_csv(tmp_path / f"{name}.csv", index=False)
            part[[*"abcd"]].to_excel(book, sheet_name=name, index=False)
    for words in (["drug.csv", "--stack", "control.csv"], ["all.xlsx", "--stack"]):
        assert main(["learn", *(w if "--" in w else str(tmp_path / w) for w in words)]) == 0
        assert "'drug' acts on b." in capsys.readouterr().err
