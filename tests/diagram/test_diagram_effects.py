"""Effects from a diagram, against regressions by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from gspo_app import InputError, Knowledge, fit_diagram

# z confounds through c. Holding k fixed would open a path, though it comes before x.
TEXT = "z -> x -> m -> y <- c <- z; x -> y; x <-> k <-> y; m <- r -> y; i -> x"


def study(rows=3000):
    z, r, i, first, second, *noise = np.random.default_rng(1).normal(size=(10, rows))
    c = z + noise[0]
    x = z + i + first + noise[1]
    m = 0.5 * x + r + noise[2]
    y = 0.3 * x + 0.4 * m + c + r + second + noise[3]
    k = first + second + noise[4]
    return pd.DataFrame({"z": z, "c": c, "k": k, "r": r, "i": i, "x": x, "m": m, "y": y})


@pytest.fixture(scope="module")
def fit():
    return fit_diagram(study(), TEXT)


def test_the_estimate_is_the_regression_on_a_minimal_set(fit):
    assert fit.adjustment_sets("x", "y") == [("c",), ("z",)]
    effect = fit.effect("x", "y")
    by_hand = smf.ols("y ~ x + c", study()).fit(cov_type="HC3")
    assert (effect.status, effect.rests_on) == ("identified", "the diagram")
    assert effect.adjustment == ("c",) and effect.estimate == pytest.approx(by_hand.params.x)
    assert effect.interval == pytest.approx(by_hand.conf_int().loc["x"], abs=1e-3)
    assert effect.sentence.startswith("If your diagram is right, x being 1 higher changes y by")


def test_a_chosen_or_marked_set_is_taken_only_if_it_is_valid(fit):
    assert fit.effect("x", "y", adjust=["z", "r"]).adjustment == ("z", "r")
    with pytest.raises(InputError, match="x ↔ k ↔ y open"):
        fit.effect("x", "y", adjust=["z", "k"])
    with pytest.raises(InputError, match="x ↔ k ↔ y open"):
        fit.effect("x", "y", by="k")
    with pytest.raises(InputError, match="comes after"):
        fit.effect("x", "y", adjust=["z", "m"])
    marked = fit_diagram(study(), f"{TEXT} x [e] y [o] z [a]")
    assert marked.effect("x", "y").adjustment == ("z",)
    wrong = fit_diagram(study(), f"{TEXT} x [e] y [o] k [a]").marked_effect()
    assert wrong.effect.adjustment == ("c",) and "is not valid" in wrong.note


def test_mediation_allows_for_what_confounds_only_the_mediator(fit):
    effect = fit.effect("x", "y", through="m")
    assert (effect.indirect.estimate, effect.direct.estimate) == pytest.approx((0.2, 0.3), abs=0.05)
    hidden = fit_diagram(study(), TEXT, unmeasured=["r"])
    with pytest.raises(InputError, match="m ← r → y stays open"):
        hidden.effect("x", "y", through="m")


def test_without_a_set_it_says_why_and_offers_an_instrument():
    frame = study()
    fit = fit_diagram(frame, TEXT, unmeasured=["z", "c"])
    effect = fit.effect("x", "y")
    assert fit.adjustment_sets("x", "y") == [] and (effect.status, effect.estimate) == (
        "unknown",
        None,
    )
    assert "x ← z → c → y" in effect.sentence and "i can serve as an instrument" in effect.sentence
    wald = frame.i.cov(frame.y) / frame.i.cov(frame.x)
    assert fit.effect("x", "y", instrument="i").estimate == pytest.approx(wald)
    with pytest.raises(InputError, match="'k' is no instrument"):
        fit.effect("x", "y", instrument="k")


def test_no_chain_of_arrows_is_an_assumption_and_no_finding(fit):
    effect = fit.effect("k", "y")
    assert (effect.status, effect.estimate, effect.title) == ("none", 0, "No effect, by assumption")


def test_only_a_repair_that_bears_on_the_set_is_a_doubt():
    harmless = fit_diagram(study(), TEXT.replace("m <- r", "r"))
    assert harmless.repairs[0].variables == ("m", "r")
    assert harmless.effect("z", "x").is_firm
    confounded = fit_diagram(study(), TEXT.replace("z -> x", "x")).effect("x", "y")
    assert "the data asks for an edge between x and z" in confounded.sentence


def test_a_covariance_matrix_gives_the_effect_of_its_rows(fit, tmp_path):
    frame = study()
    rows = (" ".join(map(str, row[: k + 1])) for k, row in enumerate(frame.cov().to_numpy()))
    (tmp_path / "c.cov.txt").write_text("\n".join(["3000", " ".join(frame), *rows]))
    other = fit_diagram(tmp_path / "c.cov.txt", TEXT)
    assert other.chi_square == pytest.approx(fit.chi_square)
    assert other.effect("x", "y").estimate == pytest.approx(fit.effect("x", "y").estimate)


def test_selection_on_an_effect_of_the_outcome_leaves_no_estimate_and_no_false_repair():
    frame = study()
    chosen = frame[frame.y + frame.x > 0]
    fit = fit_diagram(chosen, f"{TEXT}; {{ x y }} -> s; s [selected]")
    effect = fit.effect("x", "y")
    assert not fit.repairs and fit_diagram(chosen, TEXT).repairs
    assert effect.status == "unknown" and "the selection on s" in effect.sentence


def test_a_constant_is_held_fixed_and_a_condition_with_causes_cuts_no_chain():
    frame = study().assign(sex=1)
    assert fit_diagram(frame, f"{TEXT}; x <- sex -> y").effect("x", "y").adjustment == ("c",)
    frame["group"] = np.where(frame.z + frame.i > 0, "high", "low")
    options = {"condition": "group", "assigned": False}
    fit = fit_diagram(frame, "{ z i } -> group -> k; z -> c; r", **options)
    assert not fit.repairs and fit.effect("z", "k").status == "unknown"


def test_the_diagram_outranks_what_is_said_to_be_randomised(fit):
    drawn = fit_diagram(study(), TEXT, knowledge=Knowledge(randomised=["x"], tiers=[["y"], ["m"]]))
    assert drawn.effect("x", "y").sentence == fit.effect("x", "y").sentence
    assert "not randomised" in str(drawn.notices) and "rules out m → y" in str(drawn.notices)


def test_in_a_series_the_past_is_correlated_and_has_no_causes_in_the_present():
    values = np.random.default_rng(0).normal(size=(2000, 2))
    for t in range(1, 2000):
        values[t] += values[t - 1] @ [[0.7, 0.4], [0, 0.6]]
    frame = pd.DataFrame(values, columns=["a", "b"])
    fit = fit_diagram(frame, "a (t-1) -> { a b }; b (t-1) -> b", lags=1)
    assert not fit.repairs and fit.effect("a (t-1)", "b").estimate == pytest.approx(0.4, abs=0.05)
    with pytest.raises(InputError, match="which is earlier"):
        fit_diagram(frame, "a -> b (t-1)", lags=1)
