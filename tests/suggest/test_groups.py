"""Which groups are suggested, and what a search reports while they are not accepted."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.simulation.generator import as_items


def questionnaire(seed, sizes, rows=800, correlation=0.3):
    rng = np.random.default_rng(seed)
    traits = correlation**0.5 * rng.normal(size=(rows, 1))
    traits = traits + (1 - correlation) ** 0.5 * rng.normal(size=(rows, len(sizes)))
    return as_items(pd.DataFrame(traits, columns=list(sizes)), sizes, seed)


def as_sets(groups):
    return {frozenset(items) for items in groups.values()}


@pytest.mark.parametrize("seed", range(4))
def test_scales_are_found_with_and_without_their_names(seed):
    sizes = {"worry": 4, "joy": 9, "trust": 5}
    frame = questionnaire(seed, sizes)
    truth = {name: list(frame.filter(like=name)) for name in sizes}
    rng = np.random.default_rng(seed)
    frame = frame.mask(rng.random(frame.shape) < 0.03)
    frame["income"] = frame.filter(like="joy").mean(axis=1) + rng.normal(size=800)
    frame["total"] = frame[truth["worry"]].sum(axis=1, skipna=False)
    assert gspo_app.suggest_latents(frame) == truth

    shuffled = frame.sample(frac=1, axis=1, random_state=seed)
    names = {f"v{k}": name for k, name in enumerate(shuffled)}
    found = gspo_app.suggest_latents(shuffled.set_axis(list(names), axis=1))
    assert list(found) == ["Factor 1", "Factor 2", "Factor 3"]
    assert as_sets({name: map(names.get, own) for name, own in found.items()}) == as_sets(truth)


def test_long_response_scales_with_filled_gaps_are_items():
    rng = np.random.default_rng(6)
    answers = np.clip(
        np.round(5 + 1.5 * (rng.normal(size=(500, 1)) + rng.normal(size=(500, 5)))), 1, 9
    )
    frame = pd.DataFrame(answers).add_prefix("zest").rename(columns={"zest0": "zest5"})
    frame = frame.mask(rng.random(frame.shape) < 0.03, frame.mean(), axis=1)
    frame["age"] = rng.integers(18, 80, 500)
    assert len(gspo_app.suggest_latents(frame)["zest"]) == 5


def test_close_constructs_stay_apart_if_two_factors_fit():
    frame = questionnaire(0, {"a": 4, "b": 4}, rows=3000, correlation=0.8)
    found = gspo_app.suggest_latents(frame.set_axis([f"q{k}" for k in range(8)], axis=1))
    assert as_sets(found) == as_sets({0: ["q0", "q1", "q2", "q3"], 1: ["q4", "q5", "q6", "q7"]})


def test_chains_hubs_and_noise_are_no_groups():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(2000, 6))
    chain = noise.cumsum(axis=1)
    hub = noise[:, :1] + noise * (np.arange(6) > 0)
    for values in (noise, chain, hub, np.digitize(chain / chain.std(axis=0), [-1, -0.3, 0.3, 1])):
        assert gspo_app.suggest_latents(pd.DataFrame(values).add_prefix("v")) == {}


def test_a_group_never_spans_waves_or_bands():
    frame = questionnaire(1, {"calm": 8})
    names = [f"calm{k}_{wave}" for wave in ("pre", "post") for k in range(4)]
    found = gspo_app.suggest_latents(frame.set_axis(names, axis=1))
    assert as_sets(found) == as_sets({0: names[:4], 1: names[4:]})
    result = gspo_app.learn(frame.set_axis(names, axis=1), suggested=True)
    assert [list(tier) for tier in result.request.knowledge.tiers] == [[name] for name in found]

    bands = [list(frame)[:5], list(frame)[5:]]
    result = gspo_app.learn(frame, knowledge=Knowledge(tiers=bands), suggested=True)
    assert [list(latent.items) for latent in result.latents.values()] == bands


def test_numbers_of_questions_are_no_years():
    frame = questionnaire(2, {"q": 4}).set_axis(["q_253", "q_1989", "q_1915", "q_90"], axis=1)
    assert not gspo_app.suggest_order(frame) and len(gspo_app.suggest_latents(frame)) == 1


def test_nothing_applies_unasked_and_the_findings_do_not_flood(tmp_path):
    frame = questionnaire(3, {"worry": 12, "joy": 12}, rows=1500)
    result = gspo_app.learn(frame, confidence=True, model="linear")
    assert list(result.dmag.nodes) == list(frame) and not result.latents
    assert len(result.dmag.edges) > 5 * 24 and len(result.findings.edges) < 2 * 24
    first = result.headlines[0]
    assert first.offers_groups and first.text.startswith("24 columns seem to measure 2 hidden")

    gspo_app.save_project(result, tmp_path / "p.gspo")
    again = gspo_app.open_project(tmp_path / "p.gspo").result
    assert again.findings.edges == result.findings.edges and again.headlines == result.headlines
    assert again.projected_pairs == result.projected_pairs


def test_a_hidden_cause_of_a_few_still_gives_findings():
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 4)))
    assert len(gspo_app.learn(frame, confidence=True).findings.edges) == 6


@pytest.mark.parametrize("are_waves", [False, True])
def test_bare_numbers_are_waves_only_if_neighbours_are_more_alike(are_waves):
    rng = np.random.default_rng(5)
    noise = rng.normal(size=(800, 4))
    values = noise.cumsum(axis=1) if are_waves else noise + rng.normal(size=(800, 1))
    frame = pd.DataFrame(values, columns=["zest1", "zest2", "zest3", "zest4"])
    frame["sex"] = rng.choice(["male", "female"], 800)
    assert len(gspo_app.suggest_order(frame).tiers) == (5 if are_waves else 2)
    assert list(gspo_app.suggest_latents(frame)) == ([] if are_waves else ["zest"])
