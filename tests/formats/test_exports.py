"""Other programs read what we write, and a user's text stays text."""

import csv
import io
import os
import re
import shlex
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import pygraphviz
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.cli import main
from gspo_app.core.formats import exchange
from gspo_app.core.formats.graph_files import read_graph
from gspo_app.core.formats.knowledge import parse_knowledge
from tests import reference as ref


@pytest.fixture
def result(awkward):
    return gspo_app.learn(awkward, bootstrap=5)


def exported(result, path, **options):
    notices = gspo_app.export(result, path, graph="pag", **options)
    return path.read_text(encoding="utf-8"), notices


@pytest.mark.parametrize("name", ["g.csv", "g.matrix.csv"])
def test_our_csv_loads_again_and_holds_no_formula(name, result, tmp_path):
    text, _ = exported(result, tmp_path / name, evidence=True)
    assert read_graph(tmp_path / name)[0].edges == result.pag.edges
    for cell in (cell for row in csv.reader(io.StringIO(text)) for cell in row):
        assert not cell.startswith(tuple("=+-@")) or re.fullmatch(r"-[0-9.e-]+", cell)


def test_the_edge_list_is_sorted_and_the_matrix_is_pcalgs(sleep, tmp_path):
    result = gspo_app.learn(sleep.frame)
    lines = exported(result, tmp_path / "g.csv")[0].splitlines()
    assert lines[0] == "source,target,type" and lines[1:] == sorted(lines[1:])
    assert "mood,sleep,bidirected" in lines and "coffee,sleep,circle-arrow" in lines
    exported(result, tmp_path / "m.csv", format="matrix")
    matrix = pd.read_csv(tmp_path / "m.csv", index_col=0)
    assert (matrix.loc["mood", "concentration"], matrix.loc["concentration", "mood"]) == (2, 3)


def test_graphviz_reads_our_dot(result, tmp_path):
    graph = pygraphviz.AGraph(string=exported(result, tmp_path / "g.dot")[0])
    drawn = ElementTree.fromstring(graph.draw(format="svg", prog="dot"))
    assert sorted(text.text for text in drawn.findall(".//{*}text")) == sorted(result.pag.nodes)
    assert sorted(e.attr["type"] for e in graph.edges()) == sorted(e.type for e in result.pag.edges)


def test_networkx_reads_our_graphml(result, tmp_path):
    exported(result, tmp_path / "g.graphml")
    assert sorted(nx.read_graphml(tmp_path / "g.graphml").edges(data="type")) == result.pag.edges


def test_tetrad_names_are_respelled_uniquely(result, tmp_path):
    text, notices = exported(result, tmp_path / "g.txt")
    assert "'größe é' is 'größe_é'" in notices[0]
    assert all(len(line.split()) == 4 for line in text.split("Edges:\n")[1].strip().splitlines())
    assert gspo_app.compare(result, tmp_path / "g.txt").same_class
    clashing = ref.graph("", ["a b", "a_b", "a;b"])
    assert exchange.write_graph(clashing, "tetrad")[0].splitlines()[1] == "a_b_2;a_b;a_b_3"


def test_tetrad_graphs_with_latents_and_suffixes(tmp_path):
    path = tmp_path / "g.txt"
    path.write_text(
        "Graph Nodes:\na;b;c;d;(L)\n\nGraph Edges:\n1. a --> b dd nl\n2. L --> b\n3. c <-- L\n4. "
        "d --> c\n\nGraph Attributes:\nBIC: 1\n"
    )
    gspo_app.export(
        gspo_app.learn(pd.DataFrame({"a": range(9), "b": [1, 2] * 4 + [1]}) ** 0.5),
        tmp_path / "none.csv",
    )
    assert gspo_app.compare(ref.graph("a > b, b <> c, d > c"), path).same_class
    assert gspo_app.compare(tmp_path / "none.csv", path).shd == 3


def test_dagitty(result, tmp_path):
    text, notices = exported(result, tmp_path / "g.dagitty")
    assert (
        text.startswith("pag {") and '"=1+1" @-> "größe é"' in text and r'"say \"hi\"; ok"' in text
    )
    assert '"graph_"' in text and '\\_"' in text and "'graph' is 'graph_'" in notices[0]


def test_pictures(result, tmp_path, qapp):
    from PySide6.QtGui import QImage

    for name, dpi in (("small.png", 100), ("large.png", 300), ("g.svg", 300), ("g.pdf", 300)):
        gspo_app.export(result, tmp_path / name, dpi=dpi)
    small, large = (QImage(str(tmp_path / name)) for name in ("small.png", "large.png"))
    assert large.width() == pytest.approx(3 * small.width(), abs=3)
    texts = {text.text for text in ElementTree.parse(tmp_path / "g.svg").findall(".//{*}text")}
    assert set(result.dmag.nodes) <= texts
    assert (tmp_path / "g.pdf").read_bytes().startswith(b"%PDF")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.skipif(os.name == "nt", reason="the command is quoted for cmd.exe there")
def test_the_report_is_text_and_its_command_gives_the_same_graph(awkward, tmp_path, capsys, qapp):
    names = list(awkward)
    frame = awkward.assign(
        **{
            names[0]: awkward[names[0]].mask(awkward.index < 400, -999),
            "drop, me": awkward[names[1]] ** 2,
        }
    )
    frame.assign(code=awkward.index % 3).to_csv(tmp_path / "it's <i>.csv", index=False, sep=";")
    knowledge = Knowledge(
        tiers=[names[5:], [], names[:2]], closed_tiers=[0], not_adjacent=[(names[3], names[4])]
    )
    result = gspo_app.learn(
        tmp_path / "it's <i>.csv",
        alpha=0.2,
        init="gsp",
        seed=7,
        depth=None,
        ranks=True,
        exclude=["drop, me"],
        categorical=["code"],
        missing_codes=[-999],
        knowledge=knowledge,
        bootstrap=4,
        sensitivity=True,
    )
    page = Page(exported(result, tmp_path / "report.html")[0])
    assert not page.tags & {"b", "i", "script", "link"} and [link[:5] for link in page.links] == [
        "data:"
    ]
    assert all(name in "".join(page.text) for name in [*names, "Bernstein", "RMSEA", "Stability"])
    command = shlex.split(next(text for text in page.text if text.startswith("gspo learn")))
    assert main(command[1:]) == 0
    assert capsys.readouterr().out == exported(result, tmp_path / "g.csv")[0]


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
@pytest.mark.parametrize("name", ["kept.csv", "kept.gspo"])
@pytest.mark.parametrize("killed", [False, True])
def test_a_write_that_runs_out_of_room_or_is_killed_leaves_the_old_file(
    name, killed, sleep_csv, tmp_path
):
    (tmp_path / name).write_text("earlier")
    script = (
        "import resource, signal, sys; from gspo_app.cli import main;"
        f"signal.signal(signal.SIGXFSZ, signal.{'SIG_DFL' if killed else 'SIG_IGN'});"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); import gspo_app.cli.commands as c;"
        "c._describe = lambda *_: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
        "sys.exit(main(sys.argv[1:]))"
    )
    done = subprocess.run(
        [sys.executable, "-B", "-c", script, "learn", sleep_csv, "--out", tmp_path / name],
        capture_output=True,
        text=True,
    )
    assert (tmp_path / name).read_text() == "earlier"
    if killed:
        assert done.returncode < 0
    else:
        assert (
            done.returncode == 2
            and "Cannot write" in done.stderr
            and not list(tmp_path.glob("*.part"))
        )


def test_knowledge_files():
    knowledge = parse_knowledge(
        "/knowledge\naddtemporal\n0* age sex // first\n1\n2 bp_*\n\nforbiddirect\nstroke bp_1\n"
        "requiredirect\nage bp_1\nforbiddengroup\nstroke\nage sex\n"
    )
    assert knowledge.resolve(["age", "sex", "bp 1", "bp_2", "stroke"])[0] == Knowledge(
        tiers=[["age", "sex"], [], ["bp_2", "bp 1"]],
        closed_tiers=[0],
        forbidden=[("stroke", "bp 1"), ("stroke", "age"), ("stroke", "sex")],
        required=[("age", "bp 1")],
    )
    with pytest.raises(InputError, match=r"Line 3 reads 'a b c', where two names"):
        parse_knowledge("/knowledge\nforbiddirect\na b c")


def test_knowledge_survives_its_file(awkward, tmp_path):
    names = [*awkward, "a*b"]
    knowledge = Knowledge(
        tiers=[names[:3], names[5:]],
        closed_tiers=[1],
        required=[names[2:4]],
        forbidden=[names[3:5]],
        not_adjacent=[names[4:6]],
    )
    assert gspo_app.write_knowledge(knowledge, tmp_path / "k.txt", names)
    assert gspo_app.read_knowledge(tmp_path / "k.txt").resolve(names) == (knowledge, [])


def test_no_export_overwrites_the_data(sleep_csv, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    data = sleep_csv.read_bytes()
    (tmp_path / "other.csv").write_bytes(data)
    (tmp_path / "alias.csv").hardlink_to(sleep_csv)
    result = gspo_app.learn(sleep_csv.name)
    gspo_app.save_project(result, "p.gspo")
    stacked = gspo_app.learn(gspo_app.read(["other.csv", sleep_csv]))
    for each in (result, stacked, gspo_app.learn("p.gspo"), gspo_app.open_project("p.gspo").result):
        for path in (sleep_csv, "alias.csv"):
            with pytest.raises(gspo_app.InputError, match="is your data"):
                gspo_app.export(each, path)
    with pytest.raises(gspo_app.InputError, match="is a project"):
        gspo_app.export(result, "p.gspo", format="csv")
    assert main(["learn", "p.gspo", "--out", sleep_csv.name]) != 0
    assert "is your data" in capfd.readouterr().err and sleep_csv.read_bytes() == data
