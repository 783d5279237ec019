"""Censored outcomes and costs, against closed forms and Kaplan and Meier."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule
from costrule import InputError
from costrule.cli.init import write_config
from costrule.scores.censoring import FollowUp, Grid, pseudo_values
from support import QUICK, said, warnings_of

KEYS = {**QUICK, "outcome": "years", "propensity": 0.5, "alpha": 0, "budget": 3}
CENSORED = {**KEYS, "follow_up": "years", "event": "died", "horizon": 4, "accrued": "c"}


def study(rows=3000, seed=0, leaving=0.15):
    """The sick (z) die and leave sooner, and treatment halves the hazard. A year costs 1 + t."""
    generator = np.random.default_rng(seed)
    (t, z), x = generator.integers(0, 2, (2, rows)), generator.normal(size=rows)
    life = generator.exponential(1 / ((0.1 + 0.5 * z) * 0.5**t))
    left = generator.exponential(1 / (leaving * (0.3 + 2 * z) * (1 + 0.3 * t) + 1e-12))
    years, rate = np.minimum(life, left), (1 + t) * generator.gamma(9, 1 / 9, rows)
    columns = {"years": years, "died": 1 * (life <= left), "c": np.minimum(years, 4) * rate}
    return pd.DataFrame({"x": x, "z": z, "t": t, **columns, "w": generator.uniform(1, 2, rows)})


def true_means(t):
    hazard = np.array([0.1, 0.6]) * 0.5**t
    return np.mean(-np.expm1(-4 * hazard) / hazard), np.mean(-np.expm1(-4 * hazard))


@pytest.mark.parametrize(("outcome", "place"), [("years", 0), ("died", 1)])
def test_the_means_are_right_where_censoring_depends_on_a_covariate(outcome, place):
    frame = study(30_000)
    frame.loc[(frame.index % 4 == 0) | (frame["died"] == 0) & (frame["years"] < 1), "c"] = np.nan
    result = costrule.analyze(frame, **{**CENSORED, "outcome": outcome, "minimize": bool(place)})
    options = result.options.set_index("option")
    for name, t in (("nobody", 0), ("everybody", 1)):
        assert options.loc[name, "outcome"] == pytest.approx(true_means(t)[place], rel=0.02)
        assert options.loc[name, "cost"] == pytest.approx((1 + t) * true_means(t)[0], rel=0.015)


@pytest.mark.parametrize(("g", "q", "unbiased"), [(1, 3, True), (0.3, 1, True), (0.3, 3, False)])
def test_pseudo_values_need_only_one_of_the_two_models(g, q, unbiased):
    life, left = np.random.default_rng(0).exponential([[3], [4]], (2, 100_000))
    seen = FollowUp(np.minimum(np.minimum(life, left), 4), life <= np.minimum(left, 4), 4.0)
    grid = Grid.of(seen)
    ends, ones = grid.ends[:, None], np.ones(len(life))
    followed, staying = np.exp(-g * ends / 4), np.exp(-q * np.diff(ends, axis=0, prepend=0) / 3)
    models = (
        followed,
        np.exp(-g * seen.time / 4),
        staying * ones,
        grid.event_times[:, None],
        4 * ones,
    )
    values = pseudo_values(grid, seen, seen.time, *models)
    errors = values - np.minimum(life, 4)
    assert (abs(errors.mean()) < 3 * stats.sem(errors)) == unbiased


def test_times_in_whole_years_give_kaplan_and_meiers_means():
    frame = study(4000).assign(years=lambda f: np.ceil(f["years"]))
    result = costrule.analyze(
        frame, **{**CENSORED, "covariates": ["x"], "accrued": None, "cost": "t"}
    )
    drawn = result._pipeline["evidence"].notes["survival"]
    for name, t in (("nobody", 0), ("everybody", 1)):
        own = frame[frame["t"] == t]
        curve = stats.ecdf(stats.CensoredData.right_censored(own["years"], own["died"] == 0)).sf
        mean = result.options.set_index("option").loc[name, "outcome"]
        assert mean == pytest.approx(curve.evaluate(np.arange(4)).sum(), abs=0.01)
        assert drawn["free"][t] == pytest.approx(curve.evaluate(drawn["times"]))
        assert drawn["at_risk"][t][-1] == np.sum(own["years"] >= 4)


@pytest.mark.parametrize("outcome", ["years", "died"])
def test_with_nobody_censored_the_numbers_are_those_without_the_keys(outcome):
    frame = study(500, leaving=0)
    cut = frame.assign(years=np.minimum(frame["years"], 4), died=1 * (frame["years"] <= 4))
    plain = costrule.analyze(cut, **{**KEYS, "outcome": outcome})
    keyed = costrule.analyze(frame, **{**CENSORED, "outcome": outcome})
    pd.testing.assert_frame_equal(keyed.estimates, plain.estimates, rtol=0, atol=0)


def test_all_else_works_with_it(tmp_path):
    frame = study(1200).assign(hours=lambda f: f["c"] * f["t"], home=lambda f: f.index // 2)
    keys = {**CENSORED, "accrued": ["c", "hours"], "cluster": "home", "weights": "w", "groups": "z"}
    keys |= {"randomized": False, "limits": {"resource": "hours", "at_most": 2}, "budgets": [1]}
    result = costrule.analyze(frame, **keys)
    assert result.limits["value"][0] == pytest.approx(2, abs=1e-6)
    hours = 2 * result.predict(frame)["treat_probability"] * np.where(frame["z"], 2.33, 3.63)
    assert hours.mean() == pytest.approx(2, rel=0.12)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "At risk at" in page and "Censoring at random" in page and "years (up to 4)" in page
    judged = costrule.analyze(frame, **keys, rule=result.rule)
    assert "learned from these very people" in said(judged)


@pytest.mark.parametrize(
    ("change", "keys", "message"),
    [
        ({}, {"horizon": 90}, r"followed to the horizon of 90.*\nA horizon of [\d.]+ or less"),
        ({}, {"horizon": None}, r"needs horizon.*\nA horizon of [\d.]+ or less"),
        ({}, {"event": None}, "follow_up needs event"),
        ({}, {"accrued": "x"}, "not a measured cost"),
        ({}, {"covariates": ["x", "died"]}, "event column 'died' is also among the covariates"),
        ({"years": -1.0}, {}, r"-1.0 in row 4.*\nA time cannot be negative"),
        ({"years": np.nan}, {}, "no value in row 4"),
        ({"died": 2}, {}, r"has 2 in row 4.*\nIts values are .* Set event_values"),
    ],
)
def test_bad_follow_up_is_refused(change, keys, message):
    frame = study(600)
    for name, value in change.items():
        frame.loc[3, name] = value
    with pytest.raises(InputError, match=message):
        costrule.analyze(frame, **{**CENSORED, **keys})


def test_the_horizon_that_is_named_will_do_and_a_duration_is_in_days():
    frame = study(600)
    with pytest.raises(InputError) as error:
        costrule.analyze(frame, **{**CENSORED, "horizon": 90})
    keys = {**CENSORED, "horizon": float(str(error.value).split("A horizon of ")[1].split()[0])}
    result = costrule.analyze(frame, **keys)
    assert "horizon" not in warnings_of(result)
    assert "horizon" in warnings_of(
        costrule.analyze(frame, **{**keys, "horizon": keys["horizon"] + 2})
    )
    spans = costrule.analyze(frame.assign(years=pd.to_timedelta(frame["years"], "D")), **keys)
    assert spans.estimates["estimate"][0] == pytest.approx(result.estimates["estimate"][0])


@pytest.mark.parametrize(
    ("keys", "check"),
    [
        (KEYS, "looks_censored"),
        ({**CENSORED, "accrued": None}, "accrual"),
        ({**CENSORED, "cost": "bill", "accrued": "bill"}, "accrual"),
        ({**CENSORED, "outcome": "died"}, "raises_a_risk"),
        (CENSORED, None),
    ],
)
def test_a_config_that_misreads_the_times_gets_a_warning(keys, check):
    found = warnings_of(costrule.analyze(study(800).assign(bill=lambda f: f["years"]), **keys))
    assert {"looks_censored", "accrual", "raises_a_risk"} & set(found) == {check} - {None}


def test_init_drafts_the_keys(tmp_path):
    study(600).rename(columns={"years": "os_months"}).to_csv(tmp_path / "trial.csv", index=False)
    write_config(tmp_path / "trial.csv", tmp_path / "config.yaml", {})
    text = (tmp_path / "config.yaml").read_text()
    assert '# follow_up: "os_months"' in text and '# event: "died"' in text
