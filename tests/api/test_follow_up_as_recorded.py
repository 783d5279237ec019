"""Follow-up as people record it gets the right answer, or a message whose remedy leads to it."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import costrule
from costrule import InputError
from costrule.cli.init import write_config
from costrule.config import checking
from costrule.diagnostics.follow_up import log_rank
from costrule.policy.judged import request_of
from costrule.readers.files import read_file
from costrule.stages.prepare import prepare
from support import warnings_of

KEYS = {"treatment": "t", "cost": "t", "covariates": ["age", "marker"], "budget": 0.5}
KEYS |= {"outcome": "months", "follow_up": "months", "event": "died", "horizon": 24}
KEYS |= {"randomized": True, "folds": 2, "repeats": 1, "learners": ["glm"], "threads": 1}


def months_alive(hazard):
    return -np.expm1(-24 * hazard) / hazard


GAIN = months_alive(0.025) - months_alive(0.05)


def lives(rows=2000, ratio=0.5, seed=0):
    """The hazard is 0.05 a month, times the ratio under treatment."""
    generator = np.random.default_rng(seed)
    marker, t = generator.integers(0, 2, (2, rows))
    death = generator.exponential(20 / np.where(t, ratio, 1))
    frame = pd.DataFrame({"age": generator.normal(60, 9, rows).round(), "marker": marker, "t": t})
    return frame, death, generator.uniform(4, 50, rows), generator


def trial(rows=2000):
    frame, death, end, _ = lives(rows)
    return frame.assign(months=np.minimum(death, end), died=1 * (death <= end))


def effect(frame, **keys):
    result = costrule.analyze(frame, **{**KEYS, **keys})
    row = result.options.set_index("option").loc["everybody"]
    return row["gain"], row["gain_std_error"], warnings_of(result)


def assert_right(frame, truth=GAIN, **keys):
    gain, error, warned = effect(frame, **keys)
    assert abs(gain - truth) < 3 * error and not warned
    return gain


@pytest.mark.parametrize(
    ("codes", "values"),
    [
        ({0: 1, 1: 2}, [2]),
        ({0: "0:LIVING", 1: "1:DECEASED"}, "1:deceased"),
        ({0: "no", 1: "yes"}, None),
        ({0: "f", 1: "t"}, None),
        ({0: True, 1: False}, [0]),
    ],
    ids=str,
)
@pytest.mark.parametrize("outcome", ["months", "died"])
def test_any_coding_of_the_event_gives_the_same_numbers(codes, values, outcome):
    frame, keys = trial(400), {"outcome": outcome, "minimize": outcome == "died"}
    recoded = frame.assign(died=frame["died"].map(codes))
    assert effect(recoded, **keys, event_values=values) == effect(frame, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, r"values are '1', '2'\. Set event_values .* set competing_values"),
        ({"event_values": "dead"}, "event_values has 'dead', but the column 'died' has"),
        ({"event_values": 2, "competing_values": 2}, "means both the event and a competing one"),
    ],
)
def test_a_coding_that_the_keys_do_not_settle_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        effect(trial(400).assign(died=lambda f: f["died"] + 1), **keys)


def test_a_flag_for_the_censored_gets_a_warning_whose_remedy_is_right():
    frame = trial().assign(CNSR=lambda f: 1 - f["died"])
    assert (
        "event_values: [0] if 0 means the event" in effect(frame, event="CNSR")[2]["event_coding"]
    )
    assert_right(frame, event="CNSR", event_values=[0])


def competing(rows):
    """Treatment halves the hazard of relapse (1), and does nothing to that of death (2)."""
    frame, relapse, end, generator = lives(rows)
    death = generator.exponential(25, rows)
    months = np.minimum.reduce([relapse, death, end])
    return frame.assign(months=months, died=np.select([months == relapse, months == death], [1, 2]))


def test_with_competing_events_the_risk_is_the_incidence_and_the_time_is_free_of_both():
    frame = competing(12_000)
    incidence = [hazard * months_alive(hazard + 0.04) for hazard in (0.05, 0.025)]
    keys = {"competing_values": [2]}
    risk = assert_right(frame, -np.diff(incidence)[0], **keys, outcome="died", minimize=True)
    if_deaths_were_censored = np.exp(-24 * 0.025) - np.exp(-24 * 0.05)
    assert risk < if_deaths_were_censored - 0.04
    assert_right(frame, months_alive(0.065) - months_alive(0.09), **keys)


def aalen_johansen(frame, until):
    free, incidence = 1.0, 0.0
    for time in sorted(set(frame["months"][frame["months"] <= until])):
        endings = frame["died"][frame["months"] == time]
        at_risk = np.sum(frame["months"] >= time)
        incidence += free * np.sum(endings == 1) / at_risk
        free *= 1 - np.sum(endings > 0) / at_risk
    return incidence


def test_the_curves_and_the_risks_are_aalen_and_johansens(tmp_path):
    frame = competing(3000).assign(months=lambda f: np.ceil(f["months"]), age=60)
    keys = {"outcome": "died", "minimize": True, "competing_values": 2}
    result = costrule.analyze(frame, **{**KEYS, **keys})
    drawn, options = result._pipeline["evidence"].notes["survival"], result.options
    for arm, name in enumerate(["nobody", "everybody"]):
        own = frame[frame["t"] == arm]
        expected = [aalen_johansen(own, time) for time in drawn["times"][::30]]
        assert drawn["incidence"][arm][::30] == pytest.approx(expected)
        risk = options.set_index("option").loc[name, "outcome"]
        assert risk == pytest.approx(expected[-1], abs=0.005)
    result.report(tmp_path / "report.html")
    assert "Aalen–Johansen curves of the cumulative" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("filler", [np.nan, 0, -9])
def test_a_time_only_for_the_dead_is_refused_with_a_request_for_the_last_contact(filler):
    frame = trial(400)
    with pytest.raises(InputError, match="give the time of their last contact") as refusal:
        effect(frame.assign(months=frame["months"].where(frame["died"] == 1, filler)))
    assert "write 0" not in str(refusal.value)


def test_dates_are_to_be_subtracted():
    days = pd.to_timedelta(trial(400)["months"].round(), "D")
    dates = (pd.Timestamp("2020-01-01") + days).astype(str)
    with pytest.raises(InputError, match="Subtract each person's start date"):
        effect(trial(400).assign(months=dates))


def periods():
    frame = trial().reset_index(names="patient")
    rows = frame.loc[frame.index.repeat(np.ceil(frame["months"] / 6))]
    start = 6.0 * rows.groupby("patient").cumcount()
    stop = np.minimum(start + 6, rows["months"])
    return rows.assign(start=start, died=rows["died"] * (stop == rows["months"]), months=stop)


@pytest.mark.parametrize(
    ("shuffled", "dropped", "keys"),
    [
        (True, [], {"cluster": "patient"}),
        (True, ["start"], {"cluster": "patient"}),
        (True, ["start"], {"id": "patient"}),
        (False, [], {}),
        (False, ["start"], {}),
    ],
    ids=str,
)
def test_rows_for_each_period_are_refused(shuffled, dropped, keys):
    frame = periods().drop(columns=dropped)
    with pytest.raises(InputError, match="a row for each period"):
        effect(frame.sample(frac=1, random_state=0) if shuffled else frame, **keys)


def test_each_persons_last_row_gives_the_answer_and_real_clusters_are_no_periods():
    last = periods().groupby("patient").last().drop(columns="start").reset_index()
    assert_right(last.assign(home=last["patient"] // 3), cluster="home")


def test_delayed_entry_is_named_and_both_remedies_are_right():
    frame, death, end, generator = lives(5000)
    entry = generator.uniform(0, 24, 5000) * (generator.random(5000) < 0.7)
    frame = frame.assign(entry=entry, months=np.minimum(death, entry + end))
    frame = frame.assign(died=1 * (death <= entry + end), start_month=1 + frame.index % 12)
    frame = frame[death > entry]
    gain, error, warned = effect(frame, randomized=False)
    assert warned["delayed_entry"].startswith("'entry' looks like") and gain < GAIN - 2 * error
    assert "keep only those whose 'entry' is 0" in warned["delayed_entry"]
    assert_right(frame[frame["entry"] == 0], randomized=False)
    from_entry = frame.assign(months=frame["months"] - frame["entry"])
    assert_right(from_entry, covariates=["age", "marker", "entry"], randomized=False)


@pytest.mark.parametrize("earliest", [0, 3])
def test_immortal_time_is_named_and_a_landmark_removes_it(earliest):
    frame, death, end, generator = lives(4000, ratio=1)
    wait = np.where(generator.random(4000) < 0.6, generator.uniform(earliest, 9, 4000), np.inf)
    months = np.minimum(death, end)
    frame = frame.assign(t=1 * (wait < months), months=months, died=1 * (death <= end))
    gain, error, warned = effect(frame, randomized=False)
    assert "immortal time" in warned["immortal_time"] and gain > 5 * error
    later = frame[frame["months"] > 9].assign(months=lambda f: f["months"] - 9)
    assert_right(later, 0, randomized=False)


def test_immortal_time_among_the_controls_is_named_and_a_landmark_removes_it():
    frame, death, end, _ = lives(4000, ratio=1)
    months = np.minimum(death, end)
    frame = frame.assign(t=frame["t"] | (months <= 6), months=months, died=1 * (death <= end))
    gain, error, warned = effect(frame, randomized=False)
    assert warned["immortal_time"].startswith("The control arm") and gain < -5 * error
    later = frame[frame["months"] > 6].assign(months=lambda f: f["months"] - 6)
    assert_right(later, 0, randomized=False)


def test_early_protection_in_a_randomised_study_is_no_immortal_time():
    frame, death, end, _ = lives(ratio=1)
    death += 6 * frame["t"]
    frame = frame.assign(months=np.minimum(death, end), died=1 * (death <= end))
    assert "immortal_time" in effect(frame, randomized=False)[2]
    assert not effect(frame)[2]


@pytest.mark.parametrize("ratio", [0.08, 4])
def test_a_very_good_or_bad_treatment_is_no_immortal_time(ratio):
    frame, death, end, _ = lives(ratio=ratio)
    frame = frame.assign(months=np.minimum(death, end), died=1 * (death <= end))
    assert "immortal_time" not in effect(frame, randomized=False)[2]


def drafted(path):
    """The keys for follow-up that `init` suggests."""
    write_config(path, draft := path.with_suffix(".yaml"), {})
    keys = "follow_up|event|event_values|competing_values|horizon"
    return yaml.safe_load(
        "\n".join(re.findall(rf"^# ((?:{keys}): (?!\[\]).+)", draft.read_text(), re.M))
    )


def prepared(path, **keys):
    given = {key: value for key, value in KEYS.items() if key != "threads"}
    settings = checking.check({**given, **keys})
    return prepare(read_file(path, request_of(settings, None)), settings)


def test_a_file_of_cdiscs_works_as_it_comes(tmp_path):
    frame = trial(600)
    short = (frame["t"] == 1) & (frame["months"] > 15)  # One arm was followed for less long.
    frame = frame.assign(months=frame["months"].mask(short, 15), died=frame["died"] * ~short)
    reason = (1 - frame["died"]) * (1 + frame.index % 3)
    adtte = frame[["age", "marker"]].assign(
        TRTP=frame["t"].map({0: "Placebo", 1: "Drug"}),
        TRTDURD_days=frame["months"] / 2,
        PARAMCD="OS",
        STARTDT="2020-01-01",
        AVAL=frame["months"],
        CNSR=reason,
    )
    adtte.to_csv(path := tmp_path / "adtte.csv", index=False)
    keys = drafted(path)
    assert keys == {"follow_up": "AVAL", "event": "CNSR", "event_values": [0], "horizon": 15}
    keys |= {"treatment": "TRTP", "control": "Placebo", "cost": "TRTP", "outcome": "AVAL"}
    assert list(prepared(path, **keys)["follow_up"]["event"]) == list(frame["died"] == 1)
    pd.concat([adtte, adtte.assign(PARAMCD="PFS")]).to_csv(path, index=False)
    with pytest.raises(InputError, match="several endpoints: 'OS', 'PFS'"):
        prepared(path, **keys)


def test_init_and_run_agree_on_a_file_with_comments_above_its_header(tmp_path):
    frame = trial(600).rename(columns={"months": "OS_MONTHS", "died": "OS_STATUS"})
    frame["OS_STATUS"] = frame["OS_STATUS"].map({0: "0:LIVING", 1: "1:DECEASED"})
    comments = ["Age\tMarker\tT\tSurvival\tStatus"] * 2 + [
        "NUMBER\t" * 4 + "STRING",
        "1\t" * 4 + "1",
    ]
    text = "".join(f"#{line}\n" for line in comments) + frame.to_csv(sep="\t", index=False)
    (path := tmp_path / "clinical.txt").write_text(text)
    keys = drafted(path)
    assert (keys["event"], keys["event_values"]) == ("OS_STATUS", ["1:DECEASED"])
    assert len(prepared(path, **keys, outcome="OS_MONTHS")["follow_up"]) == 600


def test_init_drafts_a_competing_event(tmp_path):
    competing(600).rename(columns={"died": "status"}).to_csv(tmp_path / "a.csv", index=False)
    assert drafted(tmp_path / "a.csv").items() > {"event": "status", "follow_up": "months"}.items()
    text = (tmp_path / "a.yaml").read_text()
    assert "# event_values: [1]" in text and "# competing_values: [2]" in text


@pytest.mark.parametrize("name", ["survived", "lost"])
def test_other_names_for_a_flag_of_the_censored_are_asked_about(name):
    frame = trial(600).assign(**{name: lambda f: 1 - f["died"]})
    assert "event_coding" in effect(frame, event=name)[2]


def test_an_outcome_that_is_named_like_a_start_is_none():
    frame = trial(600).assign(qalys_from_start=lambda f: 0.8 * np.minimum(f["months"], 24))
    keys = {"outcome": "qalys_from_start", "accrued": ["qalys_from_start"]}
    assert "delayed_entry" not in effect(frame, **keys)[2]


@pytest.mark.parametrize("name", ["from", "enrolment_month"])
def test_where_everybody_joined_late_the_remedy_is_a_landmark(name):
    frame, death, end, generator = lives(5000)
    entry = generator.uniform(1, 18, 5000)
    frame = frame.assign(months=np.minimum(death, entry + end), died=1 * (death <= entry + end))
    frame = frame.assign(**{name: entry})[death > entry]
    warning = effect(frame, randomized=False)[2]["delayed_entry"]
    assert "count from there" in warning and "is 0" not in warning
    present = frame[(frame[name] <= 12) & (frame["months"] > 12)]
    assert_right(present.assign(months=present["months"] - 12), randomized=False)


@pytest.mark.parametrize(
    ("event", "stray", "censored"),
    [
        ("relapse", "relapse.", "no relapse"),
        ("readmitted", "readmited", "home"),
        ("relapse", "non-relapse death", "alive"),
        ("1", "2", "0"),
    ],
)
def test_a_value_like_an_event_is_not_censored_in_silence(event, stray, censored):
    frame = trial()
    ending = np.where(frame["died"], np.where(frame.index % 3, event, stray), censored)
    warning = effect(frame.assign(died=ending), event_values=[event])[2]["taken_as_censored"]
    assert repr(censored) in warning and f". {stray!r} may mean an event" in warning
    assert_right(frame.assign(died=ending), event_values=[event, stray])


@pytest.mark.parametrize(
    ("name", "event", "reasons"),
    [("CNSR", "0", ["1", "2", "3"]), ("status", "dead", ["alive", "not dead", "moved away"])],
)
def test_several_reasons_for_censoring_get_no_warning(name, event, reasons):
    frame = trial(600)
    frame[name] = np.where(frame["died"], event, np.take(reasons, frame.index % 3))
    assert not effect(frame, event=name, event_values=[event])[2]


def test_raising_a_risk_that_has_competing_events_is_asked_about():
    frame = competing(600).rename(columns={"died": "status"})
    keys = {"outcome": "status", "event": "status", "competing_values": [2]}
    assert "minimize: true" in effect(frame, **keys)[2]["raises_a_risk"]
    assert "raises_a_risk" not in effect(frame, **keys, minimize=True)[2]


def test_a_treatment_that_prevents_relapse_by_killing_is_named_and_joining_the_events_is_right():
    frame, relapse, end, generator = lives(4000, ratio=1)
    death = generator.exponential(np.where(frame["t"], 12.5, 50))
    months = np.minimum.reduce([relapse, death, end])
    frame = frame.assign(
        months=months, died=np.select([months == relapse, months == death], [1, 2])
    )
    keys = {"outcome": "died", "minimize": True}
    gain, error, warned = effect(frame, **keys, competing_values=[2])
    assert "higher rate" in warned["competing_events"] and gain > 3 * error
    assert_right(frame, np.exp(-24 * 0.13) - np.exp(-24 * 0.07), **keys, event_values=[1, 2])
    assert not effect(frame, competing_values=[2])[2]


def test_the_log_rank_score_is_scipys_and_copies_of_a_person_count_once():
    frame = trial(600)
    time, event, treated = (frame[name].to_numpy() for name in ("months", "died", "t"))
    columns = time, event == 1, treated == 1
    arms = (
        stats.CensoredData.right_censored(time[own], event[own] == 0)
        for own in (treated == 1, treated == 0)
    )
    expected = stats.logrank(*arms).statistic
    assert log_rank(*columns, None) == pytest.approx(expected)
    copies = [np.tile(each, 4) for each in (*columns, np.arange(600))]
    assert log_rank(*copies) == pytest.approx(expected, rel=0.1)
