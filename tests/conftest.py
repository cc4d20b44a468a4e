import os

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # where that platform would have no fonts
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.join(os.environ["WINDIR"], "Fonts"))


@pytest.fixture(scope="session", autouse=True)
def compiled():
    from gspo_app.core.analysis import warmup
    from gspo_app.core.monitor import Monitor

    warmup.wait_until_compiled(Monitor())


@pytest.fixture(autouse=True)
def private_state(tmp_path, monkeypatch):
    """No test touches the user's preferences or recovery files, or inherits run.py's encoding."""
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setenv("GSPO_STATE_DIR", str(tmp_path / "state"))


@pytest.fixture(scope="session")
def sleep():
    """The example in which stress is a hidden cause of sleep and mood."""
    from gspo_app.core.simulation.examples import make_example

    return make_example("Sleep and mood")


@pytest.fixture
def sleep_csv(sleep, tmp_path):
    path = tmp_path / "sleep.csv"
    sleep.frame.to_csv(path, index=False)
    return path


@pytest.fixture
def awkward(sleep):
    """The same data under names that a careless export would act on."""
    names = ["=1+1", "<b>x</b>", 'say "hi"; ok', "größe é", "a,b & c\\", "-neg (x)", "graph"]
    return sleep.frame.set_axis(names, axis=1)
