import json
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.drawing.arrange import lay_out
from gspo_app.core.effects.answer import Ask
from gspo_app.core.formats.project import Project, Reference, load_project, save_project
from gspo_app.core.formats.runs import Run, View

FIXTURE = Path(__file__).parent.parent / "fixtures" / "version-1.gspo"  # never change this file


def same(a, b):
    if isinstance(a, np.ndarray):
        return np.array_equal(a, b, equal_nan=True)
    if is_dataclass(a):
        unsaved = "explain", "memo", "sample", "variables"
        names = [f.name for f in fields(a) if f.name not in unsaved and f.init]
        return all(same(getattr(a, name), getattr(b, name)) for name in names)
    if isinstance(a, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b


@pytest.fixture
def project(tmp_path):
    simulation = gspo_app.simulate(observed=6, samples=200, categorical=1, missing=0.05)
    frame = simulation.frame.assign(note=[0.5 * k if k else "oops" for k in range(200)])
    frame.to_csv(tmp_path / "data.csv", index=False)
    table = gspo_app.read(tmp_path / "data.csv", missing_codes=[-9])
    first = gspo_app.learn(table, init="gsp", depth=None, exclude=["note"])
    second = gspo_app.learn(
        table,
        ranks=True,
        bootstrap=5,
        confidence=True,
        sensitivity=True,
        knowledge=Knowledge(tiers=[["X1"], ["X2"]], tier_names=["A", "B"], required=[("X1", "X3")]),
    )
    drawing = lay_out(
        dict.fromkeys(second.dmag.nodes, (50, 30)), [(*e[:2], True) for e in second.dmag.edges]
    )
    return Project(
        table,
        first.request,
        (Run(first), Run(second, View(drawing))),
        1,
        "pag",
        Reference("truth", simulation.dag),
        simulation.design,
    )


def test_everything_comes_back(project, tmp_path):
    save_project(project, tmp_path / "work.gspo")
    loaded = load_project(tmp_path / "work.gspo")
    assert same(project, loaded)
    before, after = project.runs[1].result, loaded.runs[1].result
    assert after.notices == before.notices and after.fit() == before.fit()


def test_a_series_of_subjects_comes_back(tmp_path):
    drawn = gspo_app.simulate(observed=4, samples=300, subjects=10, lags=2)
    result = gspo_app.learn(
        drawn.frame, **vars(drawn.design.rows) | {"detrend": True}, confidence=True
    )
    runs = (Run(result, View(unrolled=True)),)
    project = Project(result.table, result.request, runs, 0, design=drawn.design)
    save_project(project, tmp_path / "work.gspo")
    loaded = load_project(tmp_path / "work.gspo")
    assert same(project, loaded) and loaded.runs[0].result.fit() == result.fit()


def test_a_covariance_matrix_comes_back(tmp_path):
    (tmp_path / "m.txt").write_text("50\na b c\n1\n.5 2\n.1 .4 1\n")
    project = Project(gspo_app.read(tmp_path / "m.txt"))
    save_project(project, tmp_path / "work.gspo")
    assert same(project, load_project(tmp_path / "work.gspo"))


def test_the_version_1_file_opens_whole():
    project = load_project(FIXTURE)
    table, (first, second) = project.table, (run.result for run in project.runs)
    assert (table.rows, table.names[-2:]) == (300, ["region", "größe <b>"])
    assert table.columns[-2].labels == ("east", "north", "west") and table.columns[-1].strays == {
        4: "oops"
    }
    assert table.columns[0].values[:3].tolist() == [207.0, 286.0, 327.0]
    assert (
        project.request.choices.included == {"größe <b>": False} and project.request.choices.ranks
    )
    assert project.request.knowledge.tiers == (
        ("coffee", "screen time", "exercise"),
        ("sleep", "mood"),
    )
    assert project.request.knowledge.required == (("coffee", "sleep"),)
    assert (project.current, project.graph, project.design.seed) == (1, "pag", 3)
    assert first.request.settings.depth is None and second.request.settings.alpha == 0.01
    assert second.pag.edge("coffee", "sleep") == ("coffee", "sleep", "directed")
    assert second.stability.resamples == 20 and second.stability.share("coffee", "sleep") == 1
    assert len(second.sensitivity.steps) == 7
    assert project.runs[1].view.drawing.positions["coffee"] == (-40, -25)
    assert second.evidence("concentration", "test score").partial_correlation == pytest.approx(
        0.782, abs=1e-3
    )
    assert "stress" in project.reference.graph.nodes and "'oops' in row 6" in second.notices[0]


def test_the_version_2_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-2.gspo"))  # never change this one either
    table, result = project.table, project.runs[0].result
    dose, _, trust, size, *_, site = table.columns
    assert (dose.name, dose.values[:2].tolist()) == ("dose", [0.13, -0.13])
    assert np.isnan(trust.values).sum() == 5 and table.unedited.columns[2].values[0] == 99
    assert [size.text(row) for row in range(4)] == ["S", "M", "big", "big"]
    assert size.labels == ("S", "M", "big") and site.parts == ("site_a", "site_b", "site_c")
    assert (project.graph, result.model, result.confidence.votes) == ("findings", "flexible", 192)
    assert result.table is table and result.findings.edges == [("dose", "y", "circle-circle")]


def test_the_version_3_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-3.gspo"))  # nor this one
    result, rows = project.result, project.request.choices.rows
    assert (rows.subject, rows.time, rows.lags, rows.detrend) == ("subject", "time", 1, True)
    assert (project.table.weight, result.summary.weighting) == ("w", "survey")
    assert project.runs[0].view.unrolled and project.design.subjects == 10
    assert (len(result.whole.edges), len(result.pag.edges), result.confidence.votes) == (6, 5, 96)
    assert result.directions == "data" and result.findings == result.confidence.leads
    assert result.effect(*project.effect).estimate == pytest.approx(1.132, abs=1e-3)


def test_the_version_4_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-4.gspo"))  # nor this one
    result, rows = project.result, project.request.choices.rows
    assert (rows.condition, rows.targets) == ("condition", (("set relay", "relay"),))
    assert result.summary.condition_rows == (100,) * 7 and result.directions == "warranted"
    assert all(list(own) == [name[4:]] for name, own in result.targets.items())
    assert result.request.knowledge.tier_names == ("First", "Last")
    assert "kinase → relay" in map(str, result.findings.edges)


def test_the_version_5_file_opens_whole():
    result = load_project(FIXTURE.with_name("version-5.gspo")).result  # nor this one
    assert result.request.knowledge.before_unplaced == (0,)
    assert result.request.choices.rows.blocks == ("site",)
    assert result.study.copies == {"months": "age"}
    effect = result.effect("x", "y")
    assert (effect.clusters, effect.adjustment) == (("school", 40), ("site",))
    assert effect.interval == pytest.approx((0.205, 0.970), abs=1e-3)
    assert result.findings.edge("x", "y") and "too weak to show" not in effect.sentence


def test_the_version_6_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-6.gspo"))  # nor this one
    plain, grouped = project.results
    assert len(plain.projected) > len(plain.findings.edges) == 2
    assert grouped.latents["worry"].reversed[0] == "worry_1"
    assert grouped.latents["worry"].omega == pytest.approx(0.920, abs=1e-3)
    assert grouped.latents["sleep"].is_stated and project.runs[1].view.unfolded == ("worry",)
    assert grouped.effect("worry", "sleep").figure.interval == pytest.approx(
        (-0.788, -0.663), abs=1e-3
    )


def test_the_version_7_file_opens_whole():
    result = load_project(FIXTURE.with_name("version-7.gspo")).result  # nor this one
    assert result.dmag.nodes == ["age", "drug", "death"]
    assert list(map(str, result.summary.definitions.found)) == ["lage is the log of age"]
    assert result.summary.rows.distinct and result.summary.rows_used == 200
    assert result.effect("drug", "months").hazard_ratio.interval == pytest.approx(
        (0.368, 0.815), abs=1e-3
    )


def test_the_version_8_file_opens_whole():
    result = load_project(FIXTURE.with_name("version-8.gspo")).result  # nor this one
    assert (result.summary.ranked, set(result.summary.curved)) == (("income",), {"dose", "risk"})
    assert result.evidence("dose", "risk").curved and not result.evidence("age", "income").curved
    assert result.findings.edge("age", "income")


def test_the_version_9_file_opens_whole():
    result = load_project(FIXTURE.with_name("version-9.gspo")).result  # nor this one
    assert result.outcome == "sleep" and result.headlines[0].variables[1] == "sleep"
    assert load_project(FIXTURE.with_name("version-8.gspo")).result.marked_outcome is None


def test_the_version_10_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-10.gspo"))  # nor this one
    assert project.design.is_fixed and (project.design.samples, project.design.seed) == (300, 1)
    assert project.result.pag.edge("mood", "sleep").type == "bidirected"
    assert not load_project(FIXTURE).design.is_fixed


@pytest.mark.parametrize(("name", "sign", "entry"), [("10-scale", -1, ""), ("11", 1, "age_entry")])
def test_a_saved_run_keeps_what_its_columns_had_become(name, sign, entry):
    """One table, saved by two versions. The earlier ran its scale against the total."""
    result = load_project(FIXTURE.with_name(f"version-{name}.gspo")).result  # nor these
    (line,) = [line for line in result.headlines if set(line.variables) == {"joy", "load"}]
    assert line.sign == sign == result.links.sign(result.links.ends("joy", "load"))
    assert " kg " in line.text and "In kg" not in line.text
    assert result.effect("total", "load").figure.estimate > 0
    assert result.variables.follow_ups["death"].duration.entry == entry
    assert result.confidence.edge("id", "load") == 0


def test_the_version_12_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-12.gspo"))  # nor this one
    assert project.effect == Ask("x", "y", None, None, ("m",), None)
    effect = project.result.effect(*project.effect)
    assert effect.indirect.estimate == pytest.approx(1.178, abs=1e-3)
    assert "treat it as missing" in " ".join(project.result.notices)


def test_damage_never_ends_in_a_traceback(tmp_path):
    rng, content, path = np.random.default_rng(0), FIXTURE.read_bytes(), tmp_path / "bad.gspo"
    for broken in (b"", b"text", content[:5000], content[:9000] + b"x" + content[9001:]):
        path.write_bytes(broken)
        with pytest.raises(InputError, match="damaged"):
            load_project(path)
    refused = 0
    for _ in range(200):
        broken = bytearray(content)
        broken[-rng.integers(1, 6000)] ^= 0x55
        path.write_bytes(broken)
        try:
            assert same(load_project(path), load_project(FIXTURE))
        except InputError:
            refused += 1
    assert refused > 100


def test_a_newer_file_says_so(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.gspo", "w") as archive:
        archive.writestr("project.json", json.dumps({"format": "gspo-project", "version": 99}))
    with pytest.raises(InputError, match=r"newer GSPo \(format 99.*Update"):
        load_project(tmp_path / "new.gspo")


def test_the_version_13_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-13.gspo"))  # never to be made anew
    first, second = project.results
    (cause,) = first.hidden_causes
    assert len(cause.members) == 6 and cause.share > 0.9 and len(cause.scores) == 200
    assert np.array_equal(first.clues(cause).levels, second.table.column("kit").values)
    assert cause.name in project.runs[0].view.drawing.positions


def test_the_version_14_file_opens_whole():
    project = load_project(FIXTURE.with_name("version-14.gspo"))  # nor this one
    diagram = project.diagram
    assert diagram.changes == (("repaired", ("mood", "sleep", "bidirected")),)
    assert (diagram.unmeasured, diagram.selected) == ({"genes", "enrolled"}, {"enrolled"})
    assert diagram.roles == ("sleep", "test score", ("mood",), (), None) and diagram.free_roots
    assert diagram.spare == ("exercise",) and diagram.positions["sleep"] == (0, 100)
    assert load_project(FIXTURE.with_name("version-13.gspo")).diagram is None
