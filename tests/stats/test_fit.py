import numpy as np
import pytest
from scipy import optimize, stats

import gspo_app
from gspo_app.core.graphs.ancestral import is_m_separated
from gspo_app.core.graphs.bitgraph import to_edges
from gspo_app.core.stats.models import latent
from gspo_app.core.stats.models.evidence import Appraisal
from gspo_app.core.stats.models.fit import assess_fit
from gspo_app.core.stats.models.ricf import fit_graph
from gspo_app.core.stats.moments.matrix import Moments
from tests import reference as ref


def moments_of(frame, widths=None):
    return Moments.from_covariance(np.cov(np.asarray(frame).T), len(frame), widths)


def optimised(correlation, directed, bidirected):
    size, pairs = len(correlation), np.triu(bidirected) | np.eye(len(correlation), dtype=bool)

    def discrepancy(values):
        weights, errors = np.zeros((2, size, size))
        weights[directed], errors[pairs] = np.split(values, [directed.sum()])
        errors += np.triu(errors, 1).T
        if np.linalg.eigvalsh(errors)[0] <= 0:
            return 1e6
        total = np.linalg.inv(np.eye(size) - weights.T)
        implied = total @ errors @ total.T
        return np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, correlation))

    best = optimize.minimize(discrepancy, np.r_[np.zeros(directed.sum()), np.eye(size)[pairs]])
    return best.fun, best.x


@pytest.mark.parametrize("seed", range(12))
def test_ricf_agrees_with_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    widths = [1, 2, 1, 1] if seed % 3 == 0 else [1] * 5
    moments = moments_of(
        rng.normal(size=(200, 5)) @ (np.eye(5) + 0.25 * rng.normal(size=(5, 5))), widths
    )
    g = ref.named(ref.random_ancestral(rng, len(widths), 0.8, 0.6)).to_bits()
    grid = np.ix_(moments.owners, moments.owners)
    directed, bidirected = (edges[grid] for edges in to_edges(g))
    value, parameters = optimised(moments.correlation, directed, bidirected | (grid[0] == grid[1]))
    fit = fit_graph(moments, g)
    assert fit.discrepancy == pytest.approx(value, abs=1e-6)
    assert fit.coefficients.T[directed] == pytest.approx(parameters[: directed.sum()], abs=1e-3)
    implied = fit.implied_correlation()
    direct = np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, moments.correlation))
    assert fit.discrepancy == pytest.approx(direct)


def test_likelihood_and_bic_match_the_normal_density(sleep):
    data = stats.zscore(sleep.frame.to_numpy())
    fit = fit_graph(moments_of(data), sleep.dmag.to_bits())
    expected = stats.multivariate_normal(cov=fit.implied_correlation()).logpdf(data).sum()
    assert fit.log_likelihood == pytest.approx(expected)
    assert fit.bic == pytest.approx(-2 * expected + (7 + 7) * np.log(2000))


def test_the_filter_gives_the_exact_likelihood_of_a_latent_model():
    rng = np.random.default_rng(0)
    correlation = moments_of(rng.normal(size=(50, 4)) + rng.normal(size=(50, 1))).correlation
    model, weights, noise, total = (
        latent.make_model(correlation, 1.0, 2),
        np.zeros((6, 6)),
        np.ones(6),
        0.0,
    )
    for v, parents in enumerate([[4], [0, 4, 5], [5], [1, 4]]):
        terms, own = np.array([len(parents), *parents]), rng.uniform(0.3, 0.8, len(parents) + 1)
        noise[v], weights[v, parents] = own[0], own[1:]
        total += latent.deviance(model, v, terms, own)
        latent.set_equation(model, latent.LIVE, v, terms, own)
        latent.observe(model, v, 1.0)
    mixing = np.linalg.inv(np.eye(6) - weights)[:4]
    implied = mixing * noise @ mixing.T
    assert total == pytest.approx(
        np.linalg.slogdet(implied)[1] + np.trace(np.linalg.solve(implied, correlation))
    )


def test_chi_square_rejects_the_true_model_at_its_nominal_rate():
    values = []
    for seed in range(400):
        simulation = gspo_app.simulate(observed=7, neighbours=2, samples=300, seed=seed)
        values.append(assess_fit(Appraisal(moments_of(simulation.frame), simulation.dmag)).p_value)
    values = np.array(values)[~np.isnan(values)]
    assert 0.025 < (values < 0.05).mean() < 0.08
    assert stats.kstest(values, "uniform").pvalue > 0.01


def test_a_wrong_graph_is_told_which_independence_fails(sleep):
    edges = [edge for edge in sleep.dmag.edges if edge.target != "test score"]
    fit = assess_fit(
        Appraisal(moments_of(sleep.frame), sleep.dmag.from_edges(sleep.dmag.nodes, edges))
    )
    assert fit.verdict.startswith("Poor") and fit.degrees_of_freedom == 21 - 6
    assert (fit.contradicted[0].a, fit.contradicted[0].b) == ("concentration", "test score")


def test_evidence_matches_a_regression(sleep):
    data = sleep.frame.apply(stats.zscore)
    evidence = gspo_app.learn(data).evidence("sleep", "concentration")
    assert evidence.given == ("mood",)
    rests = [
        data[n] - data["mood"] * data[n].corr(data["mood"]) for n in ("sleep", "concentration")
    ]
    assert evidence.partial_correlation == pytest.approx(rests[0].corr(rests[1]))
    assert evidence.coefficient == pytest.approx(stats.linregress(*rests).slope)


def test_the_set_shown_for_unconnected_variables_separates_them():
    for seed in range(15):
        result = gspo_app.learn(gspo_app.simulate(seed=seed).frame)
        names = result.dmag.nodes
        for x, y in np.argwhere(np.triu(result.dmag.marks == 0, 1)):
            assert is_m_separated(
                result.dmag, names[x], names[y], result.evidence(names[x], names[y]).given
            )


@pytest.mark.parametrize(
    ("design", "model"),
    [
        ({"observed": 30, "samples": 60}, "linear"),
        ({"observed": 8, "samples": 400, "missing": 0.2}, "linear"),
        ({"observed": 8, "samples": 400, "latent": 0}, "flexible"),
    ],
)
def test_the_true_graph_is_seldom_rejected_in_hard_cases(design, model):
    values = []
    for seed in range(100):
        truth = gspo_app.simulate(seed=seed, **design)
        moments = gspo_app.learn(truth.frame, model=model, restarts=1, refine=False).summary.moments
        values.append(assess_fit(Appraisal(moments, truth.dmag)).p_value)
    assert (np.array(values) < 0.05).mean() <= 0.11


def test_a_nearly_complete_graph_or_a_short_table_is_no_good_fit(sleep):
    rng = np.random.default_rng(0)
    frame = rng.normal(size=(2000, 10)) + rng.normal(size=(2000, 1))
    frame[:, 0] = rng.normal(size=2000)
    assert gspo_app.learn(frame).fit().verdict.startswith("Little to test: 36 of 45")
    assert gspo_app.learn(rng.normal(size=(20, 6))).fit().verdict.startswith("Weak test")
