"""All that docs/library.md and docs/command.md list, as a program would use it.

A later release may add to these calls, but none of them may change.
"""

import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main

DOCS = Path(__file__).parent.parent / "docs"
MODEL = (
    "--observed 5 --latent 1 --samples 200 --seed 2 --neighbours 2 --weights 0.5,1 --shape hubs "
    "--noise laplace"
)
COMMANDS = f"""
simulate --out s.csv --truth t.csv {MODEL} --relations curved --categorical 1 --missing 0.02
simulate --out p.csv --subjects 20 --lags 1 --observed 4
simulate --out w.csv --survey
learn s.csv --alpha 0.01 --init min-degree --depth unlimited --restarts 2 --seed 1 --out g.csv
learn s.csv --method hasse --model linear --no-refine --time-limit 60 --threads 1 --graph pag
learn s.csv --refine --ranks --missing em --evidence --bootstrap 3
learn s.csv --outcome X1 --all-links --format pdf-report --out r.pdf
learn s.csv --width two-columns --no-legend --out g.svg
learn s.csv --fit --sensitivity --explain X1,X2
learn s.csv --encoding utf-8 --separator comma --decimal . --header 1 --missing-codes=-999,refused
learn s.csv --graph findings --confidence --format png --dpi 50 --out g.image
learn d.xlsx --sheet data --exclude a --include id --categorical k --continuous b --bom --out g.gspo
learn d.xlsx --missing-in k,9 --merge word,pq,p,q --order word,pq,r --rename word,w
simulate --out c.csv --conditions 2 --observed 3
learn c.csv --condition condition --reference reference --not-assigned
learn s.csv --stack c.csv --target c,X1
learn turned.csv --transpose
learn long.csv --spread variable,value
learn units.csv --convert load,kg --day day --lags 1
learn d.xlsx --knowledge k.txt --tier a --closed-tier b,c --causes a,b
learn d.xlsx --tier a --tier c --before-unplaced 1 --after-unplaced 2
learn d.xlsx --not-causes c,k --not-adjacent a,c
learn p.csv --subject subject --time time --lags 1 --detrend
learn p.csv --subject subject --time time --between
learn d.xlsx --suggested-order --graph findings --directions data
effect w.csv X1 X2 --weights weight --weighting survey --randomised X1
learn p.csv --subject subject --visit time --no-role X1
learn d.xlsx --cluster k --block word
effect w.csv X1 X2 --instrument X3 --adjust X4,X5
effect w.csv X1 X2 --through X3,X4
effect w.csv X1 X2 --by X3
simulate --out q.csv --observed 4 --items 3
learn q.csv --straight-lines X1_1,X1_2,X1_3 --out q.data.csv
learn q.csv --latent worry,X1_1,X1_2,-X1_3 --reliability X2_1,0.8 --suggested --out q.lav
learn e.csv --event died,days,1 --entry= --distinct --no-case-control
learn i.csv --imputation m --case-control
study samples --graphs 1 --values 50 --methods boss --alpha 0.1 --threads 1
study roc --graphs 1 --values 0.1 {MODEL} --out r.csv --plot r.svg
compare g.csv t.csv
diagram d.xlsx "u -> a -> b -> c" a c --unmeasured u --free-roots --through b --evidence --out d.svg
diagram d.xlsx "a -> b -> c" b c --instrument a --model linear
"""
# These reach beyond the test's folder. test_resampling.py and test_cli.py use them.
ELSEWHERE = {"--scheduler", "--remove", "--help", "scheduler"}


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(200, 3)).cumsum(axis=1), columns=[*"abc"])
    frame.T.to_csv("turned.csv")
    frame.reset_index().melt("index").to_csv("long.csv", index=False)
    loads = [f"{v} {'g' if v % 3 else 'kg'}" for v in range(200)]
    frame.assign(load=loads, day=np.arange(200) // 9).to_csv("units.csv", index=False)
    frame.assign(died=rng.integers(2, size=200), days=rng.exponential(9, 200)).to_csv("e.csv")
    pd.concat([frame.assign(m=k) for k in (1, 2)]).to_csv("i.csv", index=False)
    frame = frame.assign(
        id=range(200), k=rng.choice([1, 2, 3, 9], 200), word=rng.choice([*"pqr"], 200)
    )
    frame.to_excel("d.xlsx", sheet_name="data", index=False)
    Path("k.txt").write_text("/knowledge\nforbiddirect\nc a\n")
    return frame


def test_every_listed_flag_works(frame, capfd):
    for line in COMMANDS.strip().splitlines():
        assert main(shlex.split(line)) == 0, (line, capfd.readouterr().err)
    listed, used = (
        set(re.findall(r"--[a-z][a-z-]+", text))
        for text in ((DOCS / "command.md").read_text("utf-8"), COMMANDS)
    )
    assert listed - used - {"--out-file"} <= ELSEWHERE
    assert Path("g.image").read_bytes()[:4] == b"\x89PNG" and "shd," in capfd.readouterr().out


def test_every_listed_function_argument_and_member_works(frame):
    used = {name: set() for name in gspo_app.__all__}

    def call(name, *args, **options):
        function = getattr(gspo_app, name)
        used[name] |= set(inspect.signature(function).bind(*args, **options).arguments)
        return function(*args, **options)

    known = call(
        "Knowledge",
        tiers=[["a"], ["b", "c*"]],
        closed_tiers=[0],
        before_unplaced=[0],
        after_unplaced=[],
        forbidden=[("c", "k")],
        required=[("a", "b")],
        not_adjacent=[("a", "c")],
        randomised=["a"],
        tier_names=["First", "Second"],
    )
    assert not call("suggest_order", frame)
    call("write_knowledge", known, "k.txt", columns=list(frame))
    assert call("read_knowledge", "k.txt") == known
    frame.to_csv("d.csv", index=False)
    table = call(
        "read",
        "d.csv",
        encoding="utf-8",
        separator=",",
        decimal=".",
        header=1,
        missing_codes=[9],
        transpose=False,
    )
    assert table.names == call("read", "d.xlsx", sheet="data").names
    search = {
        "alpha": 0.01,
        "init": "gsp",
        "depth": None,
        "restarts": 2,
        "seed": 1,
        "method": "gspo",
        "model": "linear",
        "refine": False,
        "time_limit": 60,
        "threads": 1,
    }
    columns = {
        "exclude": ["word"],
        "include": ["id"],
        "categorical": ["k"],
        "continuous": ["b"],
        "ranks": True,
        "missing": "em",
        "missing_codes": [9],
    }
    result = call(
        "learn",
        frame,
        knowledge=known,
        confidence=True,
        directions="data",
        outcome="c",
        bootstrap=3,
        sensitivity=True,
        **search,
        **columns,
    )
    model = {
        "observed": 4,
        "latent": 1,
        "samples": 300,
        "seed": 1,
        "neighbours": 2,
        "weights": (0.5, 1),
        "shape": "hubs",
        "noise": "uniform",
    }
    drawn = call(
        "simulate",
        relations="curved",
        categorical=1,
        missing=0.01,
        subjects=10,
        conditions=0,
        lags=1,
        survey=False,
        **model,
    )
    series = call(
        "learn",
        drawn.frame,
        subject="subject",
        between=False,
        time="time",
        day=None,
        within=(),
        condition=None,
        reference=None,
        targets=None,
        assigned=True,
        visit="time",
        cluster=None,
        blocks=(),
        no_role=(),
        lags=1,
        detrend=True,
        weights=None,
        weighting="auto",
    )
    survey = call("simulate", observed=4, items=4)
    groups = call("suggest_latents", survey.frame)
    assert groups == survey.groups
    stated = {"latents": {"X1": groups["X1"]}, "reliability": {"X1": 0.8}}
    latent = call("learn", survey.frame, suggested=True, **stated).latents["X1"]
    assert (latent.items, latent.omega) == (tuple(groups["X1"]), 0.8)
    events = call("suggest_events", "e.csv")
    assert events == {"died": ("days", "1")}
    options = {"imputation": None, "distinct": True, "case_control": False, "entry": ""}
    ratio = call("learn", "e.csv", events=events, **options).effect("a", "died").hazard_ratio
    rows = call(
        "study", "samples", graphs=1, values=[50], methods=["boss"], alpha=0.1, threads=1, **model
    )
    call(
        "export",
        result,
        "e.out",
        format="csv",
        graph="pag",
        evidence=True,
        dpi=50,
        outcome=None,
        bom=True,
        all_links=True,
        width="one-column",
        legend=False,
    )
    assert (
        Path("e.out").read_bytes().startswith(b"\xef\xbb\xbfsource,target,type") and len(rows) == 1
    )
    call("export", result, "e.csv")
    assert Path("e.csv").read_bytes().startswith(b"source,target,type")
    call("save_project", result, "p.gspo")
    project = call("open_project", "p.gspo")
    assert project.result.effect("a", "c").sentence == result.effect("a", "c").sentence
    assert gspo_app.learn("p.gspo", exclude=["word"]).dmag.nodes == [*"abck"]
    comparison = call("compare", series, drawn)
    fitted = call(
        "fit_diagram", frame, "u -> a -> b; c", unmeasured=["u"], free_roots=False, seed=1
    )
    for name in set(used) - {"InputError"}:
        assert set(inspect.signature(getattr(gspo_app, name)).parameters) - used[name] <= ELSEWHERE

    evidence, steps = result.evidence("a", "b"), result.sensitivity.steps
    owners = [
        fitted,
        fitted.repairs[0],
        table,
        survey,
        latent,
        ratio,
        result,
        result.pag,
        result.confidence,
        evidence,
        result.fit(),
        result.stability,
        result.direction_check,
        result.headlines[0],
        call("learn", survey.frame).hidden_causes[0],
    ]
    owners += [
        result.sensitivity,
        steps[0],
        result.effect("a", "b"),
        result.effect("b", "c", adjust=["a"]).adjusted,
        result.effect("a", "c", through="b").indirect,
        result.effect("b", "c", "", by="a").difference,
        result.effect("b", "c", "", by="a").groups.popitem()[1],
        drawn,
        comparison,
        project,
    ]
    arguments = {
        "a, b": ("a", "b"),
        "cause, outcome": ("a", "b"),
        "cause, outcome, instrument, adjust": ("b", "c", "a", []),
        'cause, outcome, through=["m"]': ("a", "c", None, None, ["b"]),
        'cause, outcome, by="sex"': ("b", "c", "", None, None, "a"),
        "outcome": ("b",),
        "graph": (result.pag,),
        "": (),
    }
    members = re.findall(r"`\.(\w+)(\([^)]*\))?`", (DOCS / "library.md").read_text("utf-8"))
    for name, brackets in members:
        found = [getattr(own, name) for own in owners if hasattr(own, name)]
        found = [member for member in found if callable(member) == bool(brackets)]
        assert found, name
        if brackets:
            found[-1](*arguments[brackets[1:-1]])
    assert len(members) > 80 and issubclass(gspo_app.InputError, ValueError)


@pytest.mark.parametrize("name", sorted(set(gspo_app.__all__) - {"InputError"}))
def test_help_explains_every_parameter(name):
    function = getattr(gspo_app, name)
    entries = re.findall(r"^(\w+(?:, \w+)*): ", inspect.getdoc(function), re.MULTILINE)
    assert set(", ".join(entries).split(", ")) == set(inspect.signature(function).parameters)
