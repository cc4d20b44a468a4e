"""A study has one answer, however its file is laid out, for any mix of features.

A new feature belongs in `draw`. Only the library and the command are used. To try more mixes,
set GSPO_MIXES to their number.
"""

import html
import itertools
import os
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import Knowledge
from gspo_app.cli import main
from gspo_app.core.diagram.fitted import DiagramFit
from gspo_app.core.monitor import Monitor
from gspo_app.core.simulation.generator import as_items

ROWS = 360
DESIGNS = ("rows", "subjects", "clusters", "conditions", "series", "few subjects", "panel", "means")
COUNTABLE = "rows", "clusters"  # elsewhere a count is no copy of a row
SEEDS = range(int(os.environ.get("GSPO_MIXES", "12")))
PAIRS = ("x", "y"), ("m", "y"), ("a", "m")
MEMBERS = "zinc", "iron", "lead", "tin", "gold", "neon"
SAME = {}
# Names that could be taken for a part of the design.
ALIASES = {"m": "study_time", "a": "hours per week", "y": "=y <b>", "kind": "Zone, 2", "x": "größe"}


@dataclass(frozen=True)
class Study:
    frame: pd.DataFrame
    options: dict = field(default_factory=dict)
    knowledge: Knowledge = field(default_factory=Knowledge)

    def learn(self, data=None, **more):
        data = self.frame if data is None else data
        options = self.options | more
        return gspo_app.learn(data, knowledge=self.knowledge, confidence=True, **options)


def draw(seed):
    """x raises m, which raises y. Each design meets each other feature by chance."""
    rng, design = np.random.default_rng(seed), DESIGNS[seed % len(DESIGNS)]

    def has(chance=0.5):
        return rng.random() < chance

    def noise():
        return rng.normal(size=ROWS)

    size = 60 if design == "few subjects" else 4
    who, wave = np.arange(ROWS) // size, np.arange(ROWS) % size
    is_grouped = design not in ("rows", "series", "conditions")
    level, is_drawn = noise()[who] * is_grouped, has()
    a, kind = noise(), rng.choice(["north", "south", "west"], ROWS, p=[0.5, 0.3, 0.2])
    x = noise() + (0 if is_drawn else a)
    if design in ("clusters", "means"):
        x = noise()[who // 5]
    if has():
        x = (x > 0) * 1.0
    m = x + noise() + level
    y = m + a + (kind == "west") + noise() + level
    columns, options = {"a": a, "kind": kind, "x": x, "m": m, "y": y}, {}
    if design == "series":
        columns["y"] = y + 0.7 * np.roll(x, 1)
        columns["t"], options = np.arange(ROWS), {"time": "t", "lags": 1}
    elif design == "conditions":
        run = rng.choice(["control", "more", "less"], ROWS)
        shift = 2.0 * (run == "more") - 2.0 * (run == "less")
        columns |= {"m": m + shift, "y": y + shift, "run": run}
        options = {"condition": "run"}
    elif design == "panel":
        columns |= {"id": who, "wave": wave}
        options = {"subject": "id", "time": "wave", "lags": int(has())}
    elif design in ("subjects", "few subjects", "means"):
        columns["id"], options = who, {"subject": "id", "between": design == "means"}
    if design in ("clusters", "means"):
        columns["school"] = [f"s{k}" for k in who // 5]
    frame = pd.DataFrame(columns).round(4)
    if has():  # answers of yes or no
        for k in range(4):
            frame[f"q{k}"] = np.where(noise() + a * (k == 0) > 0.3, "yes", "no")
        for k in range(3):
            frame[f"n{k}"] = noise().round(3)
    if has():  # a scale whose lowest answer comes late in the file
        answers = np.array(["Strongly disagree", "Disagree", "Agree", "Strongly agree"])
        steps = np.digitize(a + noise(), [-1.5, 0, 1])
        frame["view"] = answers[np.maximum(steps, np.arange(ROWS) < ROWS // 2)]
    if has(0.3):
        frame["gain"] = (frame.y - frame.a).round(4)
    if has(0.3):
        frame["a_again"] = 10 * frame.a
    if has(0.4):
        share = rng.choice([0.01, 0.1])
        for name in ("a", "kind", "m"):
            frame[name] = frame[name].mask(rng.random(ROWS) < share)
    if has(0.3) and design != "series":
        frame["w"] = rng.uniform(0.5, 2, ROWS).round(3) if has() else rng.integers(1, 4, ROWS)
        options["weights"] = "w"
    order = {}
    if has(0.75):
        order = {"tiers": [["a", "kind"], ["x"], ["m"], ["y"]]}
    if has():  # m is seen only through a questionnaire
        frame = as_items(frame.fillna({"m": frame.m.mean()}), {"m": 4}, seed)
        frame["m_2"] = frame.m_2.mask(rng.random(ROWS) < 0.1)
        options["latents"] = {"m": ["m_1", "m_2", "m_3", "m_4"]}
    if has(0.3):
        options["reliability"] = {"a": 0.9}
    if has(0.4):
        frame["y_squared"], frame["y_high"] = (frame.y**2).round(3), frame.y > 1
    if has(0.6) and design in ("rows", "subjects", "clusters", "conditions", "few subjects"):
        ends, waits = rng.uniform(1, 30, ROWS), rng.exponential(10 * np.exp(-0.3 * y))
        frame["futime"], frame["death"] = np.ceil(np.minimum(ends, waits)), waits < ends
        options["events"] = {"death": "futime"} if has(0.7) else {}
    is_repeated = has(0.3) and design in ("rows", "clusters", "conditions")
    if has():  # something unmeasured, of two levels or not, moves these
        hidden = 2.0 * rng.integers(2, size=ROWS) if has() else noise()
        frame = frame.assign(**{name: (1.5 * hidden + noise()).round(3) for name in MEMBERS})
    if is_repeated:
        frame = pd.concat([frame, frame[::5]], ignore_index=True)
        options["distinct"] = True
    return Study(frame, options, Knowledge(randomised=["x"] * is_drawn, **order))


@cache
def studied(seed):
    study = draw(seed)
    return study, study.learn()


def pairs_of(result):
    return [*PAIRS, ("x", "futime")] if "futime" in result.table.names else PAIRS


def effects(result, names=SAME):
    return [result.effect(names.get(a, a), names.get(b, b)) for a, b in pairs_of(result)]


def links(graph, names=SAME):
    """Each pair with its marks, whichever end is written first."""
    back = {new: old for old, new in names.items()}

    def old(node):
        name, mark, lag = node.partition(" (t-")
        return back.get(name, name) + mark + lag

    marks, nodes = np.asarray(graph.to_amat()), [old(node) for node in graph.nodes]
    return {(nodes[i], nodes[j], marks[i, j]) for i, j in np.argwhere(marks)}


def further(result, names=SAME):
    """The parts of an effect, and its groups. What the design does not allow is refused."""
    x, m, y, a, kind = (names.get(name, name) for name in ("x", "m", "y", "a", "kind"))
    found = {}
    with suppress(gspo_app.InputError):
        effect = result.effect(x, y, through=m, adjust=[a])
        found["indirect"], found["direct"] = effect.indirect.estimate, effect.direct.estimate
    for k, name in enumerate((a, kind)):
        with suppress(gspo_app.InputError):
            groups = result.effect(x, y, by=name, adjust=[a]).groups
            found |= {(k, level): group.estimate for level, group in groups.items()}
    return found


def figures(result, names=SAME):
    """Those that owe nothing to the votes."""
    found = {}
    for pair, effect in zip(pairs_of(result), effects(result, names), strict=True):
        own = []
        if effect.adjusted:
            own += [effect.adjusted.estimate, *effect.adjusted.interval]
        if effect.rests_on == "randomisation":
            own += [effect.estimate, *effect.interval]
        found |= {(*pair, effect.rests_on, k): value for k, value in enumerate(own)}
    return found | further(result, names)


def assert_same(result, other):
    assert other.findings.edges == result.findings.edges
    assert other.headlines == result.headlines
    for cause, again in zip(result.hidden_causes, other.hidden_causes, strict=True):
        assert (cause.name, cause.members, cause.share) == (again.name, again.members, again.share)
        assert np.allclose(cause.scores, again.scores, atol=1e-4, equal_nan=True)
    assert [e.sentence for e in effects(other)] == [e.sentence for e in effects(result)]


@pytest.mark.parametrize("seed", SEEDS)
def test_saved_and_reopened(seed, tmp_path):
    _, result = studied(seed)
    gspo_app.save_project(result, tmp_path / "p.gspo")
    again = gspo_app.open_project(tmp_path / "p.gspo").result
    assert_same(result, again)
    assert again.notices == result.notices
    assert further(again) == further(result)


@pytest.mark.parametrize("seed", SEEDS)
def test_headlines_and_picture_have_the_true_signs(seed):
    _, result = studied(seed)
    for outcome in result.window.variables:
        marked = replace(result, marked_outcome=outcome)
        assert outcome in next(h for h in marked.headlines if h.topic != "hidden").variables
        for line in filter(lambda line: line.is_link, marked.headlines):
            assert line.sign * marked.links.sign(marked.links.ends(*line.variables)) >= 0
            assert "nan" not in line.text + line.detail
            if set(line.variables) == {"m", "y"}:
                assert line.sign == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hidden_cause_is_found_with_a_score_for_each_row(seed):
    study, result = studied(seed)
    found = [cause for cause in result.hidden_causes if not cause.is_group]
    if "zinc" not in study.frame or result.window.lags:
        assert not found
    elif not found:  # two levels need plain rows, and a normal cause can lose to their curves
        assert set(MEMBERS) <= set(result.summary.curved)
        assert set(MEMBERS) in [set(cause.members) for cause in result.listed_causes]
    else:
        assert set(found[0].members) == set(MEMBERS) and min(found[0].loadings) > 0.6
        mean = study.frame[list(MEMBERS)].mean(axis=1)
        if study.options.get("between"):
            mean = mean.groupby(study.frame.id).transform("mean")
        assert mean.corr(pd.Series(found[0].scores)) > 0.8


@pytest.mark.parametrize("seed", SEEDS)
def test_the_whole_effect_passes_through_the_mediator(seed):
    _, result = studied(seed)
    effect = result.effect("x", "y", through="m", adjust=["a"])
    low, high = effect.direct.interval
    if result.summary.is_corrected or "m" not in result.latents:
        assert abs(effect.direct.estimate) < high - low
    assert effect.indirect.estimate > 0 and "nan" not in effect.sentence
    assert "indirect" in further(result) and len(further(result)) > 2


@pytest.mark.parametrize("seed", SEEDS)
def test_rows_in_another_order(seed):
    """A series has its time column. Sorting by the outcome is the hardest shuffle."""
    study, result = studied(seed)
    shuffled = study.frame.sample(frac=1, random_state=seed)
    other = study.learn(shuffled if seed % 3 == 0 else shuffled.sort_values("y"))
    assert links(other.dmag) == links(result.dmag)
    assert figures(other) == pytest.approx(figures(result), rel=1e-6)
    for a, b in itertools.combinations(result.dmag.nodes, 2):  # the halves differ
        assert other.confidence.edge(a, b) == pytest.approx(result.confidence.edge(a, b), abs=0.35)


@pytest.mark.parametrize("seed", SEEDS)
def test_columns_reordered_and_renamed(seed):
    study, result = studied(seed)
    frame = study.frame.sample(frac=1, axis=1, random_state=seed).rename(columns=ALIASES)
    known = study.knowledge
    tiers = [[ALIASES[name] for name in tier] for tier in known.tiers]
    known = Knowledge(tiers=tiers, randomised=[ALIASES[name] for name in known.randomised])
    named = {
        option: {ALIASES[name]: value for name, value in study.options.get(option, {}).items()}
        for option in ("latents", "reliability")
    }
    other = replace(study, frame=frame, knowledge=known).learn(**named)
    assert links(other.findings, ALIASES) == links(result.findings)
    assert figures(other, ALIASES) == pytest.approx(figures(result), rel=1e-6)
    assert [e.status for e in effects(other, ALIASES)] == [e.status for e in effects(result)]


@pytest.mark.parametrize("seed", SEEDS)
def test_split_and_stacked(seed, tmp_path):
    study, result = studied(seed)
    paths = [tmp_path / "first.csv", tmp_path / "second.csv"]
    study.frame[: ROWS // 2].to_csv(paths[0], index=False)
    study.frame[ROWS // 2 :].to_csv(paths[1], index=False)
    assert_same(result, study.learn(gspo_app.read(paths), exclude=["condition"]))


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if DESIGNS[seed % 8] in COUNTABLE])
def test_counts_equal_repeated_rows(seed):
    study = draw(seed)
    frame = study.frame.drop_duplicates().drop(columns="w", errors="ignore")
    counts = np.random.default_rng(seed).integers(1, 4, len(frame))
    study = replace(study, options=study.options | {"weights": None, "distinct": False})
    result = study.learn(frame.loc[frame.index.repeat(counts)])
    other = study.learn(frame.assign(n=counts), weights="n")
    assert links(other.dmag) == links(result.dmag)
    assert figures(other) == pytest.approx(figures(result), rel=1e-6)
    for name, latent in result.latents.items():
        assert other.latents[name].omega == pytest.approx(latent.omega)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reports_own_command(seed, tmp_path):
    study = draw(seed)
    study.frame.to_csv(tmp_path / "d.csv", index=False)
    result = study.learn(tmp_path / "d.csv")
    gspo_app.export(result, tmp_path / "r.html", graph="findings", outcome="y")
    report = (tmp_path / "r.html").read_text("utf-8")
    _, command, *words = shlex.split(html.unescape(re.search(r">(gspo [^<]*)<", report)[1]))
    assert main([command, f"--out={tmp_path / 'again.csv'}", *words]) == 0
    sentences = pd.read_csv(tmp_path / "again.csv").sentence.tolist()
    assert sentences == [effect.sentence for effect in result.effects("y")]
    assert main([command, f"--out={tmp_path / 'again.gspo'}", *words]) == 0
    again = gspo_app.open_project(tmp_path / "again.gspo").result
    assert again.marked_outcome == "y" or "y" not in result.dmag.nodes
    assert_same(replace(result, marked_outcome=again.marked_outcome), again)


@pytest.mark.parametrize("seed", SEEDS)
def test_none_never_stands_beside_an_interval_without_zero(seed):
    _, result = studied(seed)
    number = r"(−?[\d,.]+(?:e[-+]\d+)?)"
    answers = [effect for name in ("y", "m", "a") for effect in result.effects(name)]
    assert answers
    for effect in [own for own in answers if own.status == "none"]:
        for ends in re.findall(rf"{number} to {number}\)", effect.sentence):
            low, high = (float(end.replace("−", "-").replace(",", "")) for end in ends)
            assert low <= 0 <= high, effect.sentence


@pytest.mark.parametrize("seed", SEEDS)
def test_the_true_diagram_passes_and_a_missing_arrow_is_found(seed, tmp_path):
    study = draw(seed)
    options = study.options | {"knowledge": study.knowledge, "weighting": "survey"}
    text = "x [exposure] y [outcome] a -> x -> m -> y <- a; kind -> y"
    if "school" in study.frame:  # the level of each subject is then not taken out
        text += "; m <-> y"
    if "t" in study.frame:
        text += '; "x (t-1)" -> y'
    if study.options.get("events"):
        text += "; y -> futime"
    fit = gspo_app.fit_diagram(study.frame, text, **options)
    assert all(repair.noisy for repair in fit.repairs), fit.verdict
    effect = fit.effect("x", "y")
    low, high = effect.interval
    assert abs(effect.estimate - 1) < max(high - low, 0.3) and effect.adjustment[0] == "a"
    lacking = gspo_app.fit_diagram(study.frame, text.replace("x -> m", "x m"), **options)
    assert lacking.repairs[0].variables == ("m", "x")
    gspo_app.save_project(fit, tmp_path / "p.gspo")
    project = gspo_app.open_project(tmp_path / "p.gspo")
    again = DiagramFit.of(project.diagram, project.table, project.request, Monitor())
    assert (again.verdict, again.marked_effect().effect.sentence) == (fit.verdict, effect.sentence)
