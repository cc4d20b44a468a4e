"""The effects on one outcome share their regressions, which must change no figure."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import gspo_app
from gspo_app import Knowledge
from gspo_app.core.effects import effects as module
from gspo_app.core.effects.answer import Ask
from gspo_app.core.errors import Cancelled
from gspo_app.core.formats import exchange
from gspo_app.core.monitor import Monitor

NAMES = [f"v{k}" for k in range(70)]


def wide(kind):
    """With enough variables before the second band for its models to extend a shared one."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(900, 70))
    values[:, 40:] += values[:, :30] / 2
    frame = pd.DataFrame(values, columns=NAMES).assign(v50=lambda own: (own.v50 > 0) * 1)
    signal = (frame.v0 + frame.v40 + frame.v50) / 3
    frame["y"] = signal + rng.normal(size=900)
    options = {}
    if kind != "number":
        frame["y"] = (frame.y > 0) * 1
    if kind == "event":
        frame["time"], options = rng.exponential(np.exp(-signal)), {"events": {"y": "time"}}
    known = Knowledge(tiers=[NAMES[:40], NAMES[40:], ["y"]])
    return frame, gspo_app.learn(frame, knowledge=known, restarts=1, **options)


def reference(frame, kind, names):
    if kind == "event":
        return sm.PHReg(frame.time, frame[names], frame.y, ties="efron").fit()
    design = sm.add_constant(frame[names], prepend=False)
    if kind == "yes or no":
        return sm.Logit(frame.y, design).fit(disp=False)
    return sm.OLS(frame.y, design).fit(cov_type="HC3")


@pytest.mark.parametrize("kind", ["number", "yes or no", "event"])
def test_shared_models_agree_with_statsmodels(kind, monkeypatch):
    monkeypatch.setattr(module, "_ROWS_FOR_THREADS", 0)
    frame, result = wide(kind)
    effects = {effect.cause: effect for effect in result.answers.on(Ask(None, "y"))}
    for cause in ("v40", "v50", "v69"):
        effect = effects[cause]
        for figure in (effect.adjusted, effect.with_peers if kind != "yes or no" else None):
            if figure:
                fit = reference(frame, kind, [cause, *figure.adjustment])
                contrast = (figure.odds or figure).contrast
                expected = np.asarray(fit.params)[0], np.asarray(fit.bse)[0]
                assert (contrast.value, contrast.error) == pytest.approx(expected, rel=1e-4)
        assert len(effect.with_peers.adjustment) == 69


def test_a_report_can_be_stopped_and_works_out_no_effect_twice(monkeypatch):
    _, result = wide("number")
    result = result.graded
    painter = exchange.Painter(lambda *_: b"", lambda *_: b"", lambda: b"", lambda _: b"")
    export = exchange.Export("html", "findings", ask=Ask(None, "y"))
    stopped = Monitor()
    stopped.stop()
    with pytest.raises(Cancelled):
        exchange.write_result(result, export, painter, stopped)
    assert result.answers.known(Ask("v3", "y")) is None
    result.effects("y")
    monkeypatch.delattr(module.Effects, "_answer")
    assert b"What drives y?" in exchange.write_result(result, export, painter)[0]
