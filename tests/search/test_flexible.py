"""The flexible model: curves give their own skeleton, and only independences set marks."""

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge
from gspo_app.core.graphs.ancestral import ancestry
from gspo_app.core.search.settings import STARTS
from tests import reference as ref


def curved(shape, seed=0, rows=1000):
    x, a, b, c, d = np.random.default_rng(seed).normal(size=(5, rows))
    if shape == "fork":
        return pd.DataFrame({"x": x, "y": x**2 + a / 2, "z": np.tanh(2 * x) + b / 2})
    if shape == "chain":
        y = np.tanh(2 * x) + a / 2
        return pd.DataFrame({"x": x, "y": y, "z": y**2 + b / 2})
    if shape == "collider":
        return pd.DataFrame({"x": x, "y": x**2 + np.tanh(2 * b) + a / 2, "z": b})
    hidden = np.random.default_rng(seed + 99).normal(size=rows)
    return pd.DataFrame(
        {"a": a, "x": np.abs(a) * 2 + hidden + c / 2, "y": 2 * np.tanh(b) + hidden + d / 2, "b": b}
    )


def drawn(graph):
    return sorted(map(str, graph.edges))


@pytest.mark.parametrize("init", STARTS)
@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ("fork", ["x o–o y", "x o–o z"]),
        ("chain", ["x o–o y", "y o–o z"]),
        ("collider", ["x o→ y", "z o→ y"]),
    ],
)
def test_three_curved_variables(shape, expected, init):
    alpha = 0.05 if init == "boss" else 0.01  # for the others it is an error rate
    results = [gspo_app.learn(curved(shape, seed), init=init, alpha=alpha) for seed in range(10)]
    assert {result.model for result in results} == {"flexible"}
    assert sum(drawn(result.pag) == expected for result in results) >= (10 if init == "boss" else 8)


@pytest.mark.parametrize("curve", [np.square, np.abs, np.exp, np.tanh, lambda x: x**3])
def test_no_edge_patches_a_curve_that_two_effects_share(curve):
    for seed in range(5):
        x, a, b = np.random.default_rng(seed).normal(size=(3, 2000))
        frame = pd.DataFrame({"x": x, "y": curve(x) + a / 2, "z": curve(x) + b / 2})
        assert drawn(gspo_app.learn(frame).pag) == ["x o–o y", "x o–o z"]


def test_a_hidden_cause_between_curves_is_bidirected():
    found = [drawn(gspo_app.learn(curved("hidden", seed)).pag) for seed in range(10)]
    assert found.count(["a o→ x", "b o→ y", "x ↔ y"]) >= 9


def test_the_model_is_named_with_its_reason(sleep):
    bent = gspo_app.learn(curved("fork"))
    assert "flexible" in bent.model_reason and "'x', 'y'" in bent.model_reason
    assert bent.model_reason in bent.notices
    straight = gspo_app.learn(sleep.frame)
    assert straight.model == "linear" and "needed no curves" in straight.model_reason
    assert straight.dmag == gspo_app.learn(sleep.frame, refine=True).dmag
    for asked in ({"model": "linear"}, {"refine": True}):
        forced = gspo_app.learn(curved("fork"), **asked)
        assert forced.model == "linear" and "as you asked, although" in forced.model_reason
        assert forced.fit().verdict.startswith("Poor")
    assert gspo_app.learn(curved("fork"), refine=False).model == "flexible"
    both = gspo_app.learn(sleep.frame, model="flexible", refine=True)
    assert both.model == "flexible" and "hidden causes modelled" in both.model_reason


@pytest.mark.parametrize(
    ("design", "least"),
    [
        ({}, 20),
        ({"samples": 40}, 20),
        ({"categorical": 4}, 19),
        ({"missing": 0.2}, 19),
        ({"noise": "uniform"}, 19),
        ({"noise": "exponential", "latent": 0}, 18),
    ],
)
def test_straight_data_keeps_the_linear_model(design, least):
    frames = (gspo_app.simulate(observed=15, seed=500 + k, **design).frame for k in range(20))
    assert sum(gspo_app.learn(frame).model == "linear" for frame in frames) >= least


def test_a_u_shaped_risk_is_found():
    rng = np.random.default_rng(0)
    dose = rng.normal(size=800)
    frame = pd.DataFrame(
        {"dose": dose, "ill": np.where(dose**2 > rng.exponential(size=800), "y", "n")}
    )
    assert drawn(gspo_app.learn(frame).pag) == ["dose o–o ill"]


@pytest.mark.parametrize("options", [{}, {"missing": 0.15}, {"categorical": 3}])
def test_curves_are_found_far_better_than_by_lines(options):
    errors = np.zeros(2)
    for seed in range(500, 514):
        truth = gspo_app.simulate(observed=15, relations="curved", seed=seed, **options)
        errors += [
            gspo_app.compare(gspo_app.learn(truth.frame, model=model), truth).shd
            for model in ("auto", "linear")
        ]
    assert errors[0] < 0.75 * errors[1]


@pytest.mark.parametrize("init", STARTS)
def test_results_are_legal_and_obey_knowledge(init):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        frame = gspo_app.simulate(
            observed=9,
            relations="curved",
            samples=(30, 600)[seed % 2],
            categorical=seed % 3,
            missing=0.1 * (seed % 5 == 0),
            seed=seed,
        ).frame
        a, b, c, d, e, f, g, h = rng.permutation(frame.columns)[:8].tolist()
        knowledge = Knowledge(
            tiers=[[a, b], [c]],
            closed_tiers=[0],
            required=[(d, e)],
            forbidden=[(f, e), (g, h)],
            not_adjacent=[(c, f), (a, h)],
        )
        dmag = gspo_app.learn(frame, init=init, model="flexible", knowledge=knowledge).dmag
        causes, at = ancestry(dmag), dmag.index
        assert ref.is_legal(dmag.marks) and dmag.edge(d, e) == (d, e, "directed")
        assert not any(
            causes[at[x], at[y]] for x, y in [(c, a), (c, b), (a, b), (b, a), (f, e), (g, h)]
        )
        assert not dmag.edge(c, f) and not dmag.edge(a, h)


@pytest.mark.parametrize("init", STARTS)
def test_order_units_and_threads_change_nothing(init):
    rng = np.random.default_rng(1)
    frame = gspo_app.simulate(observed=30, relations="curved", noise="heavy", seed=1).frame
    order = rng.permutation(30)
    other = (frame.iloc[:, order] + 100) * rng.choice([1e-170, 3.7, -1, 1e170], 30)
    expected = gspo_app.learn(frame, init=init, threads=1).dmag
    assert gspo_app.learn(other, init=init, threads=3).dmag.edges == expected.edges


def test_evidence_fit_and_resamples_follow_the_curves():
    result = gspo_app.learn(curved("fork"), bootstrap=10, sensitivity=True)
    u_shape, saturating = result.evidence("x", "y"), result.evidence("x", "z")
    assert u_shape.curved and u_shape.partial_correlation > 0.85 and u_shape.coefficient is None
    assert saturating.curved and saturating.coefficient > 0.7
    assert result.evidence("y", "z").given == ("x",) and result.fit().verdict.startswith("Good")
    assert result.stability.share("x", "y") == 1 and result.stability.share("y", "z") < 0.3
    assert all(len(step.edges) == 2 for step in result.sensitivity.steps)
    apart = gspo_app.learn(curved("fork"), knowledge=Knowledge(not_adjacent=[("x", "y")]))
    assert apart.fit().verdict.startswith("Poor") and apart.fit().bic > result.fit().bic


def test_a_covariance_matrix_has_no_curves(tmp_path):
    (tmp_path / "m.txt").write_text("50\na b c\n1\n.5 2\n.1 .4 1\n")
    with pytest.raises(InputError, match="needs the rows"):
        gspo_app.learn(tmp_path / "m.txt", model="flexible")
