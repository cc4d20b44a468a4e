"""Times to an event in the layouts that files have, against the same data with one plain time.

To try more seeds, set GSPO_SEEDS to their number.
"""

import os

import numpy as np
import pandas as pd
import pytest

import gspo_app
from gspo_app import InputError, Knowledge

pytestmark = pytest.mark.parametrize("seed", range(int(os.environ.get("GSPO_SEEDS", "1"))))
ROWS = 600


def cohort(seed):
    """The drug does nothing, but those who got it were followed for less time."""
    rng = np.random.default_rng(seed)
    age, drug = rng.normal(60, 9, ROWS).round(), rng.integers(2, size=ROWS)
    wait = rng.exponential(1200 * np.exp(-0.05 * (age - 60)))
    end = rng.uniform(200, 3000 - 1800 * drug)
    days = np.ceil(np.minimum(wait, end))
    return pd.DataFrame({"age": age, "drug": drug, "days": days, "death": 1 * (wait < end)}), rng


def answer(frame, flag="death", **options):
    known = Knowledge(tiers=[["age"], ["drug"], [flag]])
    result = gspo_app.learn(frame, knowledge=known, **(options or {"suggested": True}))
    return result, result.answers.of("drug", flag)


def assert_as_plain(frame, plain, flag="death", **options):
    result, effect = answer(frame, flag, **options)
    expected = answer(plain, events={"death": "days"})[1].hazard_ratio
    assert effect.hazard_ratio.estimate == pytest.approx(expected.estimate)
    assert abs(np.log(expected.estimate)) < 3.5 * expected.error
    assert list(result.dmag.nodes) == ["age", "drug", flag]
    return result


def dated(seed, form="%Y-%m-%d"):
    plain, rng = cohort(seed)
    start = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(900, size=ROWS), "D")
    end = start + pd.to_timedelta(plain.days.to_numpy(), "D")
    born = start - pd.to_timedelta(365 * plain.age.to_numpy(), "D")
    dates = {"birth_date": born, "diagnosis_date": start, "last_contact": end}
    texts = {name: column.strftime(form) for name, column in dates.items()}
    if form == "%Y%m%d":
        del texts["birth_date"]  # as a number it would be a variable
    return plain.drop(columns="days").assign(**texts), plain


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%Y%m%d"])
def test_two_dates(seed, form, tmp_path):
    frame, plain = dated(seed, form)
    result = assert_as_plain(frame.rename(columns={"last_contact": "last_contact_date"}), plain)
    assert any("days from diagnosis_date to last_contact" in text for text in result.notices)
    gspo_app.save_project(result, tmp_path / "p.gspo")
    again = gspo_app.open_project(tmp_path / "p.gspo").result
    assert again.answers.of("drug", "death").sentence == result.answers.of("drug", "death").sentence


def test_a_date_of_death_beside_a_last_contact(seed):
    frame, plain = dated(seed)
    frame["death_date"] = frame.last_contact.where(frame.death == 1)
    frame["last_contact"] = frame.last_contact.where(frame.death == 0, frame.diagnosis_date)
    assert_as_plain(frame, plain)
    assert_as_plain(frame, plain, events={"death": "last_contact"})
    assert_as_plain(frame.fillna({"death_date": "9999-12-31"}), plain)


def test_the_start_is_asked_for_if_no_date_fits(seed):
    frame, plain = dated(seed)
    frame = frame.rename(columns={"diagnosis_date": "first seen"})
    with pytest.raises(InputError, match="--entry"):
        answer(frame, events={"death": "last_contact"})
    assert_as_plain(frame, plain, events={"death": "last_contact"}, entry="first seen")


def test_one_time_for_the_dead_and_one_for_the_living(seed):
    plain, _ = cohort(seed)
    frame = plain[["age", "drug"]].assign(
        vital_status=np.where(plain.death, "Dead", "Alive"),
        days_to_death=plain.days.where(plain.death == 1),
        days_to_last_follow_up=plain.days.where(plain.death == 0),
    )
    result = assert_as_plain(frame, plain, "vital_status")
    assert result.answers.of("drug", "days_to_last_follow_up").outcome == "vital_status"
    earlier = frame.fillna({"days_to_last_follow_up": plain.days // 2})
    assert_as_plain(earlier, plain, "vital_status")
    frame["months_to_last_follow_up"] = frame.pop("days_to_last_follow_up") / 30.4375
    ratios = (answer(own, "vital_status")[1].hazard_ratio.estimate for own in (frame, earlier))
    assert next(ratios) == pytest.approx(next(ratios), rel=0.01)


@pytest.mark.parametrize(
    "words",
    [
        ("A", "A", "D", "D"),
        ("NED", "AWD", "DOD", "DOC"),
        ("Alive, no disease", "Alive with disease", "Dead of disease", "Dead of other causes"),
    ],
)
def test_a_status_in_words(seed, words):
    plain, rng = cohort(seed)
    status = np.array(words)[2 * plain.death + (rng.random(ROWS) < 0.3)]
    frame = plain[["age", "drug"]].assign(os_months=plain.days / 30, os_status=status)
    assert not any("guess" in text for text in assert_as_plain(frame, plain, "os_status").notices)


def test_late_entry_counts_the_time_in_the_study(seed):
    plain, _ = cohort(seed)
    frame = plain.assign(age_exit=plain.age + plain.days / 400).drop(columns="days")
    result = assert_as_plain(frame, plain, events={"death": "age_exit"})
    assert result.answers.of("age", "death").figure.estimate > 0
    assert any("delayed entry" in text for text in result.notices)
    assert_as_plain(frame, plain)


@pytest.mark.parametrize("step", [1, 365])
def test_intervals_get_no_hazard_ratio_and_no_false_link(seed, step):
    plain, rng = cohort(seed)
    plain = plain.assign(id=range(ROWS), tstart=0.0, drug=0).rename(columns={"days": "tstop"})
    switch = step * rng.integers(1, 1500 // step, ROWS)
    early = plain.assign(tstop=switch, death=0)[switch < plain.tstop]
    later = plain.assign(tstart=switch * (switch < plain.tstop), drug=1 * (switch < plain.tstop))
    frame = pd.concat([early, later]).sample(frac=1, random_state=seed)
    result, effect = answer(frame, events={"death": "tstop"}, alpha=0.001)
    assert effect.hazard_ratio is None and "start-stop" in effect.sentence
    assert any("start-stop" in text for text in result.notices)
    assert not any("hazard" in line.text for line in result.headlines)
    residuals = result.variables.analysed["death"].values
    assert abs(np.corrcoef(residuals, frame.drug)[0, 1]) < 0.12


@pytest.mark.parametrize("codes", [(2, 1, 1), (1, 2, 2), (0, 1, 2)])
def test_a_guess_at_the_event_is_said_and_the_others_are_offered(seed, codes):
    plain, rng = cohort(seed)
    status = np.array(codes)[plain.death * (1 + (rng.random(ROWS) < 0.7))]
    frame = plain[["age", "drug"]].assign(time=plain.days, status=status)
    (notice,) = [n for n in answer(frame, "status")[0].remarks if "guess" in n.text]
    offered = {remedy.targets[0][2:] for remedy in notice.remedies}
    assert notice.warning and offered >= {("1",), ("2",)}
    stated = assert_as_plain(frame, plain, "status", events={"status": ("time", *{*codes[1:]})})
    assert not any("guess" in text for text in stated.notices)
