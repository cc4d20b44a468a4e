import inspect
import io
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import gspo_app
from gspo_app.cli import main
from gspo_app.core.formats.project import load_project
from gspo_app.ui import startup

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="about Linux")


@pytest.fixture
def gspo(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words, code=0):
        try:
            returned = main([str(word) for word in words])
        except SystemExit as exit:
            returned = exit.code
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    return run


def edges(text):
    return [tuple(row) for row in pd.read_csv(io.StringIO(text)).iloc[:, :3].to_numpy()]


def test_learn_prints_what_the_library_finds(gspo, sleep, sleep_csv):
    printed = gspo("learn", sleep_csv)
    assert (
        edges(printed.out) == gspo_app.learn(sleep.frame).dmag.edges
        and "7 variables" in printed.err
    )
    printed = gspo(
        "learn",
        sleep_csv,
        "--alpha",
        0.4,
        "--init",
        "empty",
        "--depth",
        "unlimited",
        "--restarts",
        1,
        "--seed",
        3,
        "--graph",
        "pag",
    )
    assert (
        edges(printed.out)
        == gspo_app.learn(
            sleep.frame, alpha=0.4, init="empty", depth=None, restarts=1, seed=3
        ).pag.edges
    )


@pytest.mark.parametrize(
    "words",
    [
        ["--exclude", "mood,test score"],
        ["--exclude", "mood", "test score"],
        ["--exclude", "mood", "--exclude", "test score"],
    ],
)
def test_lists_of_names(gspo, sleep_csv, words):
    assert "5 variables" in gspo("learn", sleep_csv, *words).err
    assert "5 variables" in gspo("learn", *words, sleep_csv).err


def test_the_checks(gspo, sleep_csv):
    Path("k.txt").write_text("/knowledge\nrequiredirect\ncoffee sleep\n")
    printed = gspo(
        "learn",
        sleep_csv,
        "--knowledge",
        "k.txt",
        "--graph",
        "pag",
        "--bootstrap",
        10,
        "--evidence",
        "--fit",
        "--sensitivity",
        "--explain",
        "sleep,test score",
    )
    table = pd.read_csv(io.StringIO(printed.out)).set_index(["source", "target"])
    assert table.loc[("coffee", "sleep"), ["type", "stability"]].tolist() == ["directed", 1]
    assert table.loc[("coffee", "sleep"), "coefficient"] < 0
    assert all(
        words in printed.err
        for words in ("Good fit", "Alpha 0.001: 7 edges", "once concentration is held fixed")
    )


def test_a_project_is_written_and_its_data_used_again(gspo, sleep_csv):
    gspo("learn", sleep_csv, "--out", "work.gspo")
    assert load_project("work.gspo").runs[0].result.dmag.edges == edges(
        gspo("learn", "work.gspo").out
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["learn", "absent.csv"], "There is no file"),
        (["learn", "."], "It is a folder"),
        (["learn"], "name the FILE"),
        (["learn", "sleep.csv", "--alpha", "2"], "alpha must be"),
        (["learn", "sleep.csv", "--depth", "x"], "invalid depth"),
        (["learn", "sleep.csv", "--out", "g.xyz"], "does not tell a format"),
        (["learn", "sleep.csv", "--out", "no/g.csv"], "folder does not exist"),
        (["learn", "sleep.csv", "--out", "sleep.csv"], "would be overwritten"),
        (["learn", "sleep.csv", "--format", "png"], "--out"),
        (["learn", "sleep.csv", "--encoding", "hex"], "is not an encoding"),
        (["learn", "sleep.csv", "--knowledge", "sleep.csv"], "Line 1 reads"),
        (
            ["learn", "sleep.csv", "--causes", "sleep,mood", "--not-causes", "sleep,mood"],
            "contradicts itself",
        ),
        (["simulate", "--observed", "2", "--latent", "0", "--out", "s.csv"], "neighbours must be"),
        (["compare", "sleep.csv", "sleep.csv"], "neither an edge list"),
        (["study", "roc", "--values", "2"], "alpha must be"),
        (["lern", "sleep.csv"], "is no command"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(gspo, sleep_csv, words, message):
    printed = gspo(*words, code=2)
    assert message in printed.err and not printed.out


def test_simulate_learn_compare_and_study(gspo, qapp):
    gspo(
        "simulate",
        "--observed",
        8,
        "--latent",
        2,
        "--samples",
        500,
        "--seed",
        4,
        "--out",
        "s.csv",
        "--truth",
        "t.csv",
    )
    simulation = gspo_app.simulate(observed=8, latent=2, samples=500, seed=4)
    pd.testing.assert_frame_equal(pd.read_csv("s.csv"), simulation.frame)
    assert edges(Path("t.csv").read_text()) == simulation.dmag.edges
    gspo("learn", "s.csv", "--out", "g.csv")
    expected = gspo_app.compare(gspo_app.learn(simulation.frame), simulation)
    assert f"wrong_marks,{expected.wrong_marks}\n" in gspo("compare", "g.csv", "t.csv").out
    assert (
        len(gspo("study", "roc", "--graphs", 2, "--plot", "roc.svg").out.splitlines()) == 1 + 4 * 8
    )
    assert "False positive rate" in Path("roc.svg").read_text(encoding="utf-8")


def without_display(*words, **variables):
    kept = {
        k: v
        for k, v in os.environ.items()
        if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    return subprocess.run(
        [sys.executable, "-m", "gspo_app", *words],
        env=kept | variables,
        capture_output=True,
        text=True,
    )


@linux_only
def test_without_a_display_pictures_work_and_the_window_says_why_not(sleep_csv, tmp_path):
    assert without_display("learn", sleep_csv, "--out", tmp_path / "g.png").returncode == 0
    assert (tmp_path / "g.png").read_bytes().startswith(b"\x89PNG")
    refused = without_display()
    assert refused.returncode == 2 and "no display" in refused.stderr and "xvfb" in refused.stderr


@linux_only
def test_a_missing_system_library_gets_its_install_line(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(startup.shutil, "which", lambda name: name == "apt-get")
    monkeypatch.setattr(
        startup, "_loads", lambda name: "cursor" not in name and "icccm" not in name
    )
    with pytest.raises(ValueError, match=r"sudo apt-get install libxcb-cursor0 libxcb-icccm4$"):
        startup.check_system(window=True)


@linux_only
def test_the_menu_entry_comes_and_goes(gspo, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "share"))
    gspo("install-shortcut")
    entry = dict(
        line.split("=", 1)
        for line in Path("share/applications/gspo.desktop").read_text().splitlines()[1:]
    )
    assert sys.executable in entry["Exec"] and Path(entry["Icon"]).exists()
    gspo("install-shortcut", "--remove")
    assert not [path for path in Path("share").rglob("*") if path.is_file()]


def test_the_public_surface_is_in_the_docs(gspo):
    docs = Path(__file__).parent.parent / "docs"
    library, commands = (
        (docs / name).read_text(encoding="utf-8") for name in ("library.md", "command.md")
    )
    for name in set(gspo_app.__all__) - {"InputError"}:
        for word in (name, *inspect.signature(getattr(gspo_app, name)).parameters):
            assert word in library
    for command in ("learn", "simulate", "study", "install-shortcut"):
        flags = {
            word
            for word in gspo(command, "--help").out.split()
            if word[:2] == "--" and word[2:].replace("-", "").isalpha()
        }
        assert not {flag for flag in flags if flag not in commands}


def test_findings_and_confidence(sleep, sleep_csv, capsys):
    def lines(*words):
        assert main(["learn", str(sleep_csv), *words]) == 0
        return capsys.readouterr().out.splitlines()

    assert lines("--graph", "findings")[1] == "coffee,sleep,circle-circle"
    assert lines("--graph", "findings", "--directions", "data") == [
        "source,target,type",
        *map(",".join, sleep.pag.edges),
    ]
    header, first, *_ = lines("--graph", "pag", "--confidence")
    assert header.startswith("source,target,type,confidence,level,cause_confidence")
    assert first.startswith("coffee,sleep,circle-arrow,1,strong,")
