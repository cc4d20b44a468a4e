"""The one reader of diagrams: every form that people have, for every use of it."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError
from gspo_app.cli import main
from gspo_app.core.formats.dagitty import write_diagram
from gspo_app.core.formats.graph_files import parse_diagram
from gspo_app.core.graphs.diagram import Diagram, Roles
from gspo_app.core.graphs.names import match_names


def edges_of(text, columns=()):
    return ", ".join(sorted(map(str, parse_diagram(text, columns)[0].edges)))


BOOTSTRAPPED = """Graph Nodes:\na;b;c\n\nGraph Edges:
1. a --> b [a --> b]:0.9;[no edge]:0.1;[edge]:0.9
2. a --> c [no edge]:0.9667;[a --> c]:0.0333;[edge]:0.0333
3. b --> c [no edge]:0.4;[b --> c]:0.3;[b <-- c]:0.3"""


@pytest.mark.parametrize(
    "text",
    [
        "a -> b\nb -> c",
        "a->b->c",
        "c <- b <- a;",
        "a → b, b --> c",
        "dag{a[e]c[o]a->b c<-b}",
        'dag G {\r\nbb="-1,0,1,1"\r\n"a" [pos="-0.1,2"]\na -> b [pos="1,2"] # why\nb -> c }',
        "g <- dagitty('dag { a -> b -> c }')\nplot(g)",
        'dagitty::dagitty("dag { a [pos=\\"0,1\\"] a -> b -> c }")',
        'strict digraph { node [shape=box]; rankdir=LR /* x */ a -> b; c -> b [dir="back"] }',
        "a E @0,1\nb 1 @1,1\nc O @2,-1\n\na b @0.5,2\nb c",
        '"","from","to"\n1,"a","b"\n2,"b","c"',
        "Source;Target\na;b\nb;c",
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"',
        "from,to,strength,direction\na,b,1,0.9\nb,a,1,0.1\nb,c,0.8,0.6\na,c,0.1,1",
        "a,b\nb,c",
        '"","a","b","c"\n"a",0,1,0\n"b",0,0,1\n"c",0,0,0',
        "a\tb\tc\n0\t1\t0\n0\t0\t1\n0\t0\t0",
        ",a,b,c\na,0,2,0\nb,3,0,2\nc,0,3,0",
        BOOTSTRAPPED,
        "library(lavaan)\nmodel <- '\n  b ~ a\n  c ~ b\n'\nfit <- sem(model, d, se = 'no')",
        'dag <- ggdag::dagify(c ~ b,\n b ~ a, exposure = "a", labels = c(a = "A"))',
        "from,to,weight\na,b,0.4\nb,c,-1\na,c,0",
        "digraph { a -> b -> c; a -> c [style=invis] }",
        'b <- "a"; c <- "b"',
        "# lavaan\nb ~ p*a\nc ~ 1 +\n  q*b\nc ~~ c\nboth := p*q",
    ],
)
def test_a_chain_in_every_form(text):
    assert edges_of(text) == "a → b, b → c"


def test_groups_roles_positions_and_odd_names():
    assert edges_of("{ a <-> b } -> { c { d } }") == "a → c, a → d, a ↔ b, b → c, b → d"
    assert edges_of("a -> { b -> c } a <-> b") == "a → b, a → c, a ↔ b, b → c"
    assert edges_of("pag { a @-> b c @-@ b; c -- d }") == "a o→ b, b o–o c, c o–o d"
    assert edges_of('"x / y [mm]" -> größe-2') == "x / y [mm] → größe-2"
    assert edges_of("Blood pressure -> w (kg)", ["blood pressure", "w (kg)"]) == (
        "Blood pressure → w (kg)"
    )
    assert edges_of("a%20b U\nc A\n\na%20b c\nc a%20b") == "a b ↔ c"
    diagram, notices = parse_diagram(
        'x [exposure,pos="1,-2"] z [a] {u v} [unobserved] y [o] w [e]{}'
    )
    assert diagram.roles == Roles("x", "y", ("z",)) and diagram.unmeasured == {"u", "v"}
    assert diagram.positions == {"x": (1, -2)} and "the first is taken" in notices[0]


def spelled_at_random(diagram, rng):
    def name(text):
        is_plain = text.isidentifier() and rng.random() < 0.6
        return text if is_plain else '"' + text.replace('"', '\\"') + '"'

    def space():
        return rng.choice(["", " ", "\t "])

    statements = []
    for node in diagram.nodes:
        role = rng.choice(["[latent]", "[u]", '[unobserved,pos="0,1"]'])
        statements.append(name(node) + space() + (role if node in diagram.unmeasured else ""))
    for (source, kind), edges in itertools.groupby(sorted(diagram.edges), lambda e: e[::2]):
        group = "{" + " ".join(name(edge.target) for edge in edges) + "}"
        forward, backward = ("->", "<-") if kind == "directed" else ("<->", "<->")
        parts = rng.choice([(name(source), forward, group), (group, backward, name(source))])
        statements.append(space().join(parts))
    rng.shuffle(statements)
    body = "".join(text + rng.choice(["\n", ";", " ", " ; \n"]) for text in statements)
    return rng.choice(["dag {%s}", "dag{\n%s\n}\n", "%s"]) % body


def test_any_spelling_of_a_diagram_is_read_and_any_damage_is_survived():
    names = ["a", "x_1", "größe", "two words", 'say "hi"', "a->b", "{", "50%", "#1", "dag", "e"]
    refused = 0
    for seed in range(300):
        rng = random.Random(seed)
        pairs = rng.sample(list(itertools.combinations(names, 2)), rng.randrange(1, 12))
        edges = [(a, b, rng.choice(["directed", "bidirected"])) for a, b in pairs]
        diagram = Diagram.of(names, edges, rng.sample(names, 2))
        text = spelled_at_random(diagram, rng)
        for form in (text, write_diagram(diagram)[0]):
            read = parse_diagram(form)[0]
            assert (set(read.nodes), set(read.edges)) == (set(names), set(diagram.edges)), form
            assert read.unmeasured == diagram.unmeasured
        letters = list(text)
        for _ in range(3):
            letters[rng.randrange(len(letters))] = rng.choice('{}[]"<>-=~@,\\\n\0 ')
        try:
            assert isinstance(parse_diagram("".join(letters))[0], Diagram)
        except InputError:
            refused += 1
    assert 100 < refused < 300


MANY = " ".join(f"v{k}" for k in range(2000))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{" * 100_000, "nested over"),
        ("a -> b\n" * 400_000, "characters"),
        (f"{{{MANY}}} -> {{{MANY}}}", "far too many"),
        ("a ~ b\n" + f"{MANY.replace(' ', '+')} ~ {MANY.replace(' ', '+')}", "far too many"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        ("dag {\na -> b\nb -> }", r"Line 3 reads 'b -> }', where a name"),
        ("dag { a -> b", "where a } should"),
        ('a -> "b', "stray"),
        ("a, b -> c", "comma could mean"),
        ("a -> b, c", "comma could mean"),
        ("a -> a", "to itself"),
        ("only words here", "neither an edge list"),
        (",a,b\na,0,7\nb,0,0", "a 1 for each arrow"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_diagram(text)


def test_names_match_across_spellings_but_never_by_a_guess():
    columns = ["blood pressure", "Weight (kg)", "1st", "CD4-", "a_b", "a.b", "Age", "age "]
    names = ["Blood.Pressure", "Weight..kg.", "X1st", "CD4+", "cd4", "AB", "Age", "sex"]
    assert match_names(names, columns) == {
        "Blood.Pressure": "blood pressure",
        "Weight..kg.": "Weight (kg)",
        "X1st": "1st",
        "cd4": "CD4-",
        "Age": "Age",
    }
    assert match_names(["bp", "B.P"], ["BP"]) == {}


@pytest.mark.parametrize("graph", ["dmag", "pag"])
@pytest.mark.parametrize("ending", ["csv", "matrix.csv", "dot", "graphml", "txt", "dagitty", "lav"])
def test_our_own_exports_are_read_back(ending, graph, sleep, tmp_path):
    frame = sleep.frame.rename(columns={"mood": 'mood, "today" \\ 1'})
    result = gspo_app.learn(frame)
    path = tmp_path / f"g.{ending}"
    gspo_app.export(result, path, graph=graph)
    assert gspo_app.compare(result, path).same_class
    fit = gspo_app.fit_diagram(frame[sorted({n for e in result.dmag.edges for n in e[:2]})], path)
    assert fit.verdict.startswith("Good fit") and not fit.repairs


def test_compare_says_how_it_read_a_matrix_and_a_name(tmp_path):
    (tmp_path / "a.csv").write_text("source,target,type\nx y,b,directed\nc,b,directed\n")
    (tmp_path / "m.csv").write_text(",X.Y,b,c\nX.Y,0,1,0\nb,0,0,0\nc,0,1,0\n")
    comparison = gspo_app.compare(tmp_path / "a.csv", tmp_path / "m.csv")
    assert comparison.shd == 0 and comparison.same_class
    assert "'X.Y' as 'x y'" in comparison.notices[0] and "rows as the" in comparison.notices[1]
    (tmp_path / "bow.txt").write_text('c -> "x y" -> b; "x y" <-> b')
    assert gspo_app.compare(tmp_path / "a.csv", tmp_path / "bow.txt").shd == 1


def test_a_diagram_serves_as_knowledge(tmp_path, capfd):
    z, x, y = np.random.default_rng(0).normal(size=(3, 2000))
    frame = pd.DataFrame({"how ill": z, "dose": z + x, "y": z + 0.5 * (z + x) + y})
    frame.to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "k.dagitty").write_text("dag { u [u] How.ill -> u -> dose -> y <- How.ill }")
    result = gspo_app.learn(frame, knowledge=tmp_path / "k.dagitty")
    assert result.effect("dose", "y").adjusted.estimate == pytest.approx(0.5, abs=0.06)
    assert main(["learn", str(tmp_path / "d.csv"), f"--knowledge={tmp_path / 'k.dagitty'}"]) == 0
    assert "arrows are taken as known causes" in capfd.readouterr().err
