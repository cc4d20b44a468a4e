"""EM against a closed formula and against plain steps, and how often it runs."""

import numpy as np
import pytest

import gspo_app
from gspo_app.core.errors import Cancelled
from gspo_app.core.monitor import Monitor
from gspo_app.core.stats.moments import missing
from gspo_app.core.stats.moments.missing import expected_values


def correlation(covariance):
    scale = np.sqrt(np.diag(covariance))
    return covariance / np.outer(scale, scale)


def test_one_column_with_gaps_has_andersons_estimate():
    x, noise = np.random.default_rng(0).normal(size=(2, 4000))
    y, seen = x + noise, x < 0.3
    slope, level = np.polyfit(x[seen], y[seen], 1)
    variance = slope**2 * x.var() + (y - level - slope * x)[seen].var()
    filled = expected_values(np.array([x, np.where(seen, y, np.nan)]), Monitor())
    assert correlation(filled.covariance)[0, 1] == pytest.approx(
        slope * x.std() / variance**0.5, abs=2e-3
    )


def plain_em(rows):
    mean, covariance = np.zeros(rows.shape[1]), np.eye(rows.shape[1])
    for _ in range(40):
        filled, doubt = rows.copy(), np.zeros_like(covariance)
        for row in filled:
            gaps = np.isnan(row)
            links = covariance[np.ix_(~gaps, gaps)]
            slopes = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], links)
            row[gaps] = mean[gaps] + (row - mean)[~gaps] @ slopes
            doubt[np.ix_(gaps, gaps)] += covariance[np.ix_(gaps, gaps)] - links.T @ slopes
        mean, covariance = filled.mean(axis=0), np.cov(filled.T, ddof=0) + doubt / len(rows)
    return covariance


def test_common_and_rare_patterns_agree_with_steps_taken_row_by_row():
    rows = gspo_app.simulate(observed=12, samples=500, missing=0.05).frame.to_numpy(copy=True)
    rows[:170, 4:] = np.nan
    rows[:170, :4] = np.nan_to_num(rows[:170, :4])
    found = expected_values(rows.T, Monitor()).covariance
    assert correlation(found) == pytest.approx(correlation(plain_em(rows)), abs=4e-3)


@pytest.mark.parametrize(("relations", "estimates"), [("straight", 1), ("curved", 2)])
def test_the_checks_and_the_votes_share_one_estimate(relations, estimates, monkeypatch):
    begun, start = [], missing._Steps
    monkeypatch.setattr(missing, "_Steps", lambda *given: begun.append(1) or start(*given))
    frame = gspo_app.simulate(missing=0.1, relations=relations, seed=3).frame
    result = gspo_app.learn(frame, confidence=True)
    assert result.notices and result.confidence.is_whole and len(begun) == estimates


def test_a_time_limit_ends_the_steps_and_a_stop_cancels_them():
    frame = gspo_app.simulate(missing=0.3).frame
    monitor = Monitor()
    with monitor.hurry(0):
        expected_values(frame.to_numpy().T, monitor)
    assert monitor.message.endswith("step 1") and not monitor.is_overdue
    assert "reached its time limit" in " ".join(gspo_app.learn(frame, time_limit=1e-6).notices)
    monitor.stop()
    with pytest.raises(Cancelled):
        expected_values(frame.to_numpy().T, monitor)
