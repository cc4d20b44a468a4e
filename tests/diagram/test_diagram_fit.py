"""The test of a diagram, and its repairs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import gspo_app
from gspo_app import InputError, Knowledge, fit_diagram
from gspo_app.cli import main

TRUE = "u -> a -> m -> y <- w; v -> b -> y; a <-> b"
LACKING = "u -> a -> m -> y; v -> b -> y; w"


def study(rows=2000, seed=0):
    u, v, w, hidden, *noise = np.random.default_rng(seed).normal(size=(8, rows))
    a = u + hidden + noise[0]
    b = v + hidden + noise[1]
    m = 0.7 * a + noise[2]
    y = 0.5 * m + 0.5 * b + 0.3 * w + noise[3]
    return pd.DataFrame({"u": u, "v": v, "w": w, "a": a, "b": b, "m": m, "y": y})


def test_the_chi_square_of_a_dag_is_that_of_its_regressions():
    frame = study(300)[["u", "a", "m", "y"]]
    fit = fit_diagram(frame, "u -> a -> m -> y")
    ratios = (("m ~ a", "m ~ a + u"), ("y ~ m", "y ~ m + a + u"))
    gains = [smf.ols(more, frame).fit().llf - smf.ols(few, frame).fit().llf for few, more in ratios]
    assert (fit.chi_square, fit.degrees_of_freedom) == (pytest.approx(2 * sum(gains)), 3)


def test_a_learned_graph_has_the_same_test(sleep):
    result = gspo_app.learn(sleep.frame)
    fit = fit_diagram(sleep.frame, result.dmag)
    assert fit.chi_square == pytest.approx(result.fit().chi_square)
    assert fit.degrees_of_freedom == result.fit().degrees_of_freedom


def test_a_true_diagram_passes_and_still_names_its_worst_pair_and_what_could_be_missed():
    fit = fit_diagram(study().assign(other=np.nan), TRUE)
    assert fit.verdict.startswith("Good fit") and not (fit.repairs or fit.unsupported)
    assert "The worst pair is" in fit.verdict and "could go unnoticed" in fit.verdict
    assert not any("other" in notice for notice in fit.notices)


def test_each_fault_gets_one_repair_with_just_the_edges_that_fit():
    fit = fit_diagram(study(), LACKING)
    hidden, arrow = fit.repairs
    assert (hidden.variables, hidden.options) == (("a", "b"), [("a", "b", "bidirected")])
    assert set(arrow.options) == {("w", "y", "directed"), ("w", "y", "bidirected")}
    assert fit.verdict.startswith(("Poor", "Fair")) and "a and b" in fit.verdict
    assert not fit_diagram(study(), [*fit.diagram.edges, *hidden.options, arrow.options[0]]).repairs


def test_the_wrong_edge_for_one_pair_calls_for_no_third_repair():
    for seed in range(10):
        a, b, c, hidden = np.random.default_rng(seed).normal(size=(4, 1000))
        frame = pd.DataFrame({"a": a + hidden, "b": b + hidden, "c": c + a + hidden})
        assert [r.variables for r in fit_diagram(frame, "dag { a b c }").repairs] == [
            ("a", "c"),
            ("a", "b"),
        ]


def test_the_users_order_rules_out_options():
    frame = study()[["u", "a"]]
    assert len(fit_diagram(frame, "dag { u a }").repairs[0].options) == 3
    drawn = fit_diagram(frame, "dag { u a }", knowledge=Knowledge(randomised=["u"]))
    assert drawn.repairs[0].options == [("u", "a", "directed")]


@pytest.mark.parametrize(
    "design", [{}, {"relations": "curved", "categorical": 2, "missing": 0.1}], ids=str
)
def test_true_diagrams_are_seldom_repaired(design):
    truths = [gspo_app.simulate(observed=8, seed=seed, **design) for seed in range(30)]
    assert sum(bool(fit_diagram(t.frame, t.dag).repairs) for t in truths) <= 2


def test_two_diseases_of_old_age_call_for_no_repair():
    failed = repaired = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        is_old = rng.random(2000) < 0.1
        a, b = rng.random((2, 2000)) < np.where(is_old, 0.4, 0.002)
        fit = fit_diagram(pd.DataFrame({"old": is_old, "a": a, "b": b}), "a <- old -> b")
        failed += fit.p_value < 0.01
        repaired += bool(fit.repairs)
    assert failed > 10 and repaired <= 1


def test_two_recodings_of_one_category_call_for_no_repair():
    kind = np.random.default_rng(0).choice([*"pqrstu"], 1000)
    recoded = {"a": np.where(kind < "r", "low", "high"), "b": np.where(kind < "t", "few", "many")}
    assert not fit_diagram(pd.DataFrame({"kind": kind} | recoded), "a <- kind -> b").repairs


def test_a_curve_and_a_middle_level_are_seen():
    rng = np.random.default_rng(0)
    x, noise, more = rng.normal(size=(3, 600))
    kind = rng.choice([*"pqr"], 600)
    frame = pd.DataFrame({"x": x, "y": x**2 + noise, "kind": kind, "z": more + (kind == "q")})
    found = {repair.variables for repair in fit_diagram(frame, "dag { x y kind z }").repairs}
    assert found == {("x", "y"), ("kind", "z")}


def test_an_edge_without_support_is_marked_and_the_others_have_their_coefficients():
    frame = study()
    fit = fit_diagram(frame, f"{TRUE}; v -> m; m <-> y")
    assert fit.unsupported == [("v", "m", "directed")]
    assert ("m", "y", "directed") not in fit.coefficients  # beside a ↔, no regression gives it
    slopes = smf.ols("y ~ m + b + w", (frame - frame.mean()) / frame.std()).fit().params
    coefficients = fit_diagram(frame, TRUE).coefficients
    assert [coefficients[name, "y", "directed"] for name in "mbw"] == pytest.approx(slopes[1:])
    assert coefficients["a", "b", "bidirected"] == pytest.approx(0.5, abs=0.05)


def test_first_causes_may_be_left_free():
    frame = study()
    assert fit_diagram(frame, "m -> y <- b").repairs[0].variables == ("b", "m")
    assert fit_diagram(frame, "m -> y <- b", free_roots=True).degrees_of_freedom == 0
    assert fit_diagram(frame, "y ~ m + b").degrees_of_freedom == 0


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("a -> m -> y <- a", "an edge joins every pair"),
        ("F [latent] F -> { a m y }", "linked through F"),
        ("u -> a -> m; a <-> m", "its ↔ leave"),
    ],
)
def test_it_says_why_there_is_nothing_to_test(text, reason):
    verdict = fit_diagram(study(100), text).verdict
    assert verdict.startswith("Nothing to test") and reason in verdict


def test_a_factor_is_tested_once_it_is_a_latent_variable():
    drawn = gspo_app.simulate(observed=3, latent=0, neighbours=1.5, items=3, seed=1)
    text = "\n".join(f"{name} =~ {' + '.join(items)}" for name, items in drawn.groups.items())
    text += "\nX1 ~~ 0*X2 + 0*X3\nX2 ~~ 0*X3"
    assert "measure X1, make it a latent variable" in str(fit_diagram(drawn.frame, text).notices)
    fit = fit_diagram(drawn.frame, text, latents=drawn.groups)
    assert {repair.variables for repair in fit.repairs} == {edge.pair for edge in drawn.dag.edges}


def test_open_edges_are_not_held_against_the_diagram():
    fit = fit_diagram(study(), "w -- y -- m")
    assert fit.verdict.startswith("Cannot tell yet: 2 edges have no") and not fit.repairs
    with pytest.raises(InputError, match="needs a direction"):
        fit.effect("m", "y")
    assert fit_diagram(study(), "u -- a -- m").verdict.startswith("Good")


def test_a_name_is_never_silently_unmeasured():
    frame = study(200).rename(columns={"m": "blood pressure"})
    with pytest.raises(InputError, match=r"'blood_presure', which the data lacks\. Did you mean"):
        fit_diagram(frame, "a -> blood_presure -> y")
    fit = fit_diagram(frame, "A -> Blood.Pressure -> y <- gene", unmeasured=["gene"])
    assert "'Blood.Pressure' as 'blood pressure'" in fit.notices[0]
    assert fit.adjustment_sets("Blood.Pressure", "y") == [()]
    without = fit_diagram(frame, "u -> a -> y", exclude=["a"])
    assert "a is tested as if it were unmeasured, since you excluded it." in without.notices


@pytest.mark.parametrize(
    ("diagram", "message"),
    [
        ("a -> m -> y -> a", "is a cycle"),
        ("missing.dagitty", "There is no file"),
        ([("a", "m", "sideways")], "one of the types"),
        ("->".join(f"v{k}" for k in range(400)), "at most 300"),
        (7, "must be text"),
        ("dag { a }", "two measured variables"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_diagrams_are_refused(diagram, message):
    with pytest.raises(InputError, match=message):
        fit_diagram(study(50), diagram)


def test_the_command_its_report_and_its_text(tmp_path, capfd, qapp):
    study().rename(columns={"w": "<b>w"}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "d.txt").write_text(LACKING.replace("w", '"<b>w"') + " m [e] y [o]")
    words = ["diagram", str(tmp_path / "d.csv"), str(tmp_path / "d.txt")]
    assert main(words) == 0
    printed = capfd.readouterr().out
    assert "Repair 1: a and b" in printed and "would add a ↔ b." in printed
    assert "the data asks for an edge between a and b" in printed
    for name in ("r.html", "again.dagitty", "p.gspo"):
        assert main([*words, "a", "y", f"--out={tmp_path / name}"]) == 0
    report = (tmp_path / "r.html").read_text("utf-8")
    assert "How much does a change y?" in report and "&lt;b&gt;w" in report
    assert "<b>w" not in report and "as it was given" in report
    for name in ("again.dagitty", "p.gspo"):
        again = fit_diagram(tmp_path / "p.gspo", tmp_path / name)
        assert again.verdict in printed and again.diagram.roles[:2] == ("a", "y")
    assert main([*words, f"--out={tmp_path / 'g.csv'}"]) == 2
