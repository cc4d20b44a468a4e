import numpy as np
import pytest
from scipy import stats

import gspo_app
from gspo_app import InputError
from gspo_app.core.graphs.mixed import PAG, MixedGraph
from gspo_app.core.simulation import baselines
from gspo_app.core.simulation.examples import make_example, stories
from gspo_app.core.simulation.models import NOISES, Design, draw_model
from tests import reference as ref


@pytest.mark.parametrize(
    ("size", "latent", "neighbours", "share"), [(10, 3, 4.1, 0.30), (50, 12, 5.1, 0.44)]
)
def test_the_generator_matches_the_papers_figures(size, latent, neighbours, share):
    graphs = [
        draw_model(Design(observed=size, latent=latent, seed=seed)).dmag for seed in range(500)
    ]
    assert np.mean([2 * len(g.edges) / size for g in graphs]) == pytest.approx(neighbours, abs=0.25)
    shares = [np.mean([e.type == "bidirected" for e in g.edges]) for g in graphs]
    assert np.mean(shares) == pytest.approx(share, abs=0.035)


@pytest.mark.parametrize("noise", NOISES[:4])  # the rest settle too slowly
def test_the_sample_covariance_approaches_the_models(noise):
    simulation = gspo_app.simulate(samples=200_000, noise=noise)
    expected = simulation.model.covariance()
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    assert np.abs((simulation.frame.cov().to_numpy() - expected) / scale).max() < 0.025
    assert (stats.normaltest(simulation.frame).pvalue.min() < 1e-9) == (noise != "gaussian")


def test_options():
    simulation = gspo_app.simulate(
        observed=60, categorical=4, missing=0.1, shape="hubs", weights=(0.5, 0.6)
    )
    weights = np.abs(simulation.model.weights)
    assert weights[weights > 0].min() >= 0.5 and weights.max() <= 0.6
    degrees = (simulation.dag.marks != 0).sum(axis=0)
    assert degrees.mean() == pytest.approx(3, abs=0.1) and degrees.max() > 10
    assert simulation.frame.select_dtypes(exclude="number").shape[1] == 4
    assert simulation.frame.isna().mean(axis=None) == pytest.approx(0.1, abs=0.01)
    assert simulation.latents == simulation.dag.nodes[:3]
    assert list(simulation.model.columns) != sorted(simulation.model.columns)


@pytest.mark.parametrize(
    "design",
    [
        {"neighbours": 13},
        {"weights": (1, 0.5)},
        {"categorical": 11},
        {"missing": 1},
        {"observed": 1},
    ],
)
def test_impossible_settings_are_explained(design):
    with pytest.raises(InputError, match=f"{next(iter(design))} must be"):
        gspo_app.simulate(**design)


def test_metrics_on_a_case_worked_by_hand():
    truth = ref.graph("a > c, b > c, c > d", list("abcde"))  # a o→ c ←o b, c → d
    learned = ref.graph("a o> c, c <> d, d oo e", list("edcba"), PAG)
    scores = gspo_app.compare(learned, truth)
    assert (scores.shd, scores.wrong_marks, scores.same_class) == (2, 5, False)
    assert (scores.precision, scores.recall, scores.false_positive_rate) == (2 / 3, 2 / 3, 1 / 7)
    assert (scores.arrowhead_precision, scores.arrowhead_recall, scores.arrowhead_f1) == (
        2 / 3,
    ) * 3
    assert (scores.tail_precision, scores.tail_recall, scores.tail_f1) == (1, 0, 0)
    assert {edge.pair: verdict for edge, verdict in scores.edges.items()} == {
        ("a", "c"): "correct",
        ("b", "c"): "missing",
        ("c", "d"): "wrongly oriented",
        ("d", "e"): "extra",
    }


def test_graphs_are_compared_as_classes():
    assert gspo_app.compare(ref.graph("a > b, b > c"), ref.graph("c > b, b > a")).same_class
    assert not gspo_app.compare(ref.graph("a > b, b > c"), ref.graph("c > b, a > b")).same_class
    hidden = gspo_app.compare(
        ref.graph("a > b, b <> c, d > c"), ref.graph("a > b, L > b, L > c, d > c")
    )
    assert hidden.same_class and "hidden" in hidden.notices[0]
    assert (
        "cycle"
        in gspo_app.compare(
            ref.graph("a > b, b > c"), ref.graph("a > b, b > c, c > a", kind=MixedGraph)
        ).notices[0]
    )
    with pytest.raises(InputError, match="share no variable"):
        gspo_app.compare(ref.graph("a > b"), ref.graph("x > y"))


@pytest.mark.parametrize("title", stories())
def test_the_search_recovers_each_example(title):
    example = make_example(title)
    result = gspo_app.learn(example.frame, latents=example.groups, **vars(example.design.rows))
    assert gspo_app.compare(result, example).same_class
    notices = [notice for notice in result.notices if not notice.startswith("High ")]
    assert notices == [result.summary.rows_statement] * bool(result.summary.design)
    assert any(edge.type == "bidirected" for edge in result.pag.edges) == bool(example.latents)


def test_studies_show_the_expected_trends():
    roc = gspo_app.study("roc", graphs=20, values=[1e-10, 0.05, 0.7])
    for _, curve in roc.groupby("method"):
        assert (
            curve["recall"].is_monotonic_increasing
            and curve["precision"].iloc[-1] < curve["precision"].iloc[0] - 0.03
        )
    samples = gspo_app.study("samples", graphs=8, values=[100, 10000], methods=["boss"])
    assert samples["shd"][1] < samples["shd"][0] / 2
    assert gspo_app.study("time", graphs=1, values=[5, 8], methods=["gsp"])[
        "observed"
    ].tolist() == [5, 8]
    assert (gspo_app.study("oracle", graphs=10, values=[5, 7])["same_class"] == 1).all()


@pytest.mark.parametrize("name", baselines.BASELINES)
def test_baselines_run_or_say_how_to_install_them(name, sleep):
    if baselines.is_installed(name):
        frame = sleep.frame[["coffee", "screen time", "sleep"]]
        found = PAG(frame, baselines.run_baseline(name, frame.to_numpy(), 0.01))
        assert found == sleep.pag.restricted(list(frame))
    else:
        with pytest.raises(InputError, match="add compare"):
            gspo_app.study(methods=[name])


def test_curved_relations_keep_the_graph_and_bend_its_edges():
    bent = 0
    for seed in range(20):
        design = {"observed": 2, "latent": 0, "neighbours": 1, "weights": (1, 1), "seed": seed}
        curved = gspo_app.simulate(relations="curved", **design)
        assert curved.dag == gspo_app.simulate(**design).dag
        x, y = (curved.frame[name] for name in curved.dag.edges[0][:2])
        line, curve = (np.var(y - np.polyval(np.polyfit(x, y, k), x)) for k in (1, 9))
        assert curve == pytest.approx(1, abs=0.2)
        bent += line > 1.08 * curve
    assert 12 <= bent < 20


@pytest.mark.parametrize("noise", ["heavy", "lognormal"])
def test_heavy_noise_has_unit_variance_and_far_values(noise):
    values = gspo_app.simulate(neighbours=0, samples=50_000, noise=noise).frame.to_numpy()
    assert values.var() == pytest.approx(1, abs=0.1) and abs(values.mean()) < 0.01
    assert (np.abs(values) > 5).mean() > 1e-3
