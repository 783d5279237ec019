"""Rules that choose among doses, against the true curves."""

import numpy as np
import pytest

import costrule
from costrule.report.dose_figures import for_everybody
from dose_studies import QUICK, among, continuous, gain, mean_under, people, study, take_up

NEW = people(np.random.default_rng(9), 5000)


def observed_amounts(generator, table):
    amount = 8 * generator.random(len(table)) ** np.exp(-0.3 * table["b"])
    return amount * (generator.random(len(table)) > 0.2)


@pytest.fixture(scope="module")
def off_the_grid():
    table = study(observed_amounts, 4000)
    keys = {**QUICK, "cost": "paid", "prices": 0.25, "budget": 1.5, "other_outcomes": ["seen"]}
    keys["learners"] = ["ridge", "quadratic"]
    return table, costrule.analyze(table.assign(seen=table["y"]), doses=[0, 6, 1.5, 3], **keys)


def test_each_dose_gains_and_costs_what_it_truly_does(off_the_grid):
    options = off_the_grid[1].options.set_index("option")
    for dose in (1.5, 3, 6):
        said, cost = options.loc[f"everybody:{dose}"], dose * (0.25 + take_up(NEW, dose).mean())
        assert abs(said["gain"] - gain(NEW, dose).mean()) < 3 * said["gain_std_error"] < 0.3
        assert abs(said["extra_cost"] - cost) < 3 * said["extra_cost_std_error"] < 0.4


def test_the_rule_gains_what_is_said_and_spends_the_budget(off_the_grid):
    result = off_the_grid[1]
    said, scored = result.options.set_index("option").loc["rule"], result.predict(NEW)
    assert abs(said["gain"] - mean_under(scored, lambda d: gain(NEW, d))) < 3 * said.gain_std_error
    spend = mean_under(scored, lambda dose: dose * (0.25 + take_up(NEW, dose)))
    assert spend == pytest.approx(1.5, rel=0.08)
    against_nobody = result.estimates.set_index("reference").loc["nobody"]
    assert abs(against_nobody["estimate"] - said["gain"]) < said["gain_std_error"]


def test_present_practice_counts_the_amounts_that_were_given_and_not_the_nearest_doses(
    off_the_grid,
):
    table, result = off_the_grid
    said = result.options.set_index("option").loc["observed"]
    spent = np.mean(table["paid"] + 0.25 * table["t"])
    assert said["extra_cost"] == pytest.approx(spent, rel=0.015)
    estimates = result.estimates.set_index("reference")["estimate"]
    assert estimates["nobody"] - estimates["observed"] == pytest.approx(said["gain"], abs=0.005)


def test_another_outcome_is_measured_as_the_outcome_is(off_the_grid):
    result = off_the_grid[1]
    gains, changes = result.options.set_index("option"), result.outcomes.set_index("option")
    names = ["rule", "everybody:1.5", "everybody:6"]
    assert changes["change"][names].tolist() == pytest.approx(gains["gain"][names].tolist())


def test_the_saved_rule_and_its_query_give_the_same_doses(off_the_grid, tmp_path):
    duckdb = pytest.importorskip("duckdb")
    off_the_grid[1].rule.save(tmp_path / "rule.json")
    rule, listed = costrule.load_rule(tmp_path / "rule.json"), NEW.head(500)
    names = [f"probability.{dose}" for dose in (0, 1.5, 3, 6)]
    for option in ("rule", "simple"):
        queried = duckdb.sql(rule.to_sql("listed", option=option)).df()[names].to_numpy()
        assert queried == pytest.approx(rule.predict(listed, option=option)[names].to_numpy())
    drawn = rule.predict(listed, seed=1, holdout=0.2)
    assert set(drawn["arm"][drawn["holdout"] == 1]) == {"0", "1.5", "3", "6"}


def test_the_page_draws_the_curves_and_says_what_they_assume(off_the_grid, tmp_path):
    result = off_the_grid[1]
    result.report(tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text().split('id="doses"')[1].split("</section>")[0]
    assert section.count("<svg") == 4 and "assume that the curve is smooth" in section
    curves, options = (
        result._pipeline["evidence"].notes["doses"],
        result.options.set_index("option"),
    )
    assert curves["everybody"]["gain"][3][0] == pytest.approx(options.loc["everybody:6", "gain"])
    untreated, *_, most_treated = curves["groups"]
    assert untreated["gain"][2][0] + untreated["gain"][2][1] < most_treated["gain"][2][0]


def test_on_the_grid_the_arms_keep_their_scores_and_the_rule_is_better():
    doses, keys = list(range(9)), {**QUICK, "randomized": True}
    table = study(among(*doses), 1500)
    along_a_curve = costrule.analyze(table, doses=doses, **keys)
    as_arms = costrule.analyze(table, **{**keys, "prices": {dose: dose for dose in doses}})
    ours, theirs = (
        result.options.set_index("option").filter(like="everybody:", axis=0)
        for result in (along_a_curve, as_arms)
    )
    for column in ("gain", "gain_std_error", "extra_cost"):
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy())
    gains = np.array([gain(NEW, dose) for dose in doses])
    choices = (np.argmax(gains - p * np.c_[doses], axis=0) for p in np.linspace(0.1, 0.3, 200))
    best = next(gains[c, np.arange(len(c))].mean() for c in choices if c.mean() <= 2)
    losses = [
        best - mean_under(result.predict(NEW, total=2 * len(NEW)), lambda d: gain(NEW, d))
        for result in (along_a_curve, as_arms)
    ]
    assert losses[0] < losses[1] / 2


def test_a_small_dose_is_not_promised_the_gain_of_the_larger_ones():
    doses, promised = [0, 0.1, 2, 3, 4, 5, 6, 7, 8], []
    for seed in range(3):
        table = study(among(*doses), 450, seed)
        result = costrule.analyze(table, doses=doses, **QUICK, randomized=True)
        said = result.options.set_index("option").loc["everybody:0.1"]
        promised.append(said["expected_gain"] - said["gain"])
    assert abs(np.mean(promised)) < 0.1


def test_among_many_covariates_the_one_that_matters_is_found():
    noise = {f"x{i}": np.random.default_rng(i + 1).normal(size=1200) for i in range(50)}
    table, names = study(continuous, 1200).assign(**noise), [*noise, "a", "b"]
    keys = {**QUICK, "covariates": names, "randomized": True}
    scored = costrule.analyze(table, doses=[0, 4, 8], **keys).predict(table)
    assert np.corrcoef(scored["treat_probability"], table["a"] > 0)[0, 1] > 0.7


def test_27_amounts_at_known_chances_serve_doses_between_them_under_limits():
    table = study(among(*range(27))).assign(hours=lambda rows: rows["t"] / 10)
    limits = [{"arm": 2.5, "at_most": 0.1}, {"resource": "hours", "at_most": 0.15}]
    keys = {**QUICK, "propensity": dict.fromkeys(range(27), 1 / 27), "limits": limits}
    scored = costrule.analyze(table, doses=[0, 2.5, 5, 10], **keys).predict(NEW)
    assert scored["probability.2.5"].mean() < 0.12
    assert mean_under(scored, lambda dose: dose / 10) == pytest.approx(0.15, rel=0.1)


def test_doses_that_nobody_got_are_read_off_the_curve_and_one_beyond_all_is_left_out():
    table, keys = study(among(0, 2, 4, 6, 8)), {**QUICK, "randomized": True}
    table["y"] = table["y"].mask(np.arange(len(table)) % 4 == 0)
    with pytest.warns(costrule.StudyWarning) as warned:
        result = costrule.analyze(table, doses=[0, 1, 2, 3, 4, 12], **keys)
    assert any("The dose '12' is not offered" in str(each.message) for each in warned)
    assert any("Few people or none got 1 or 3" in each for each in result.diagnostics["message"])
    options = result.options.set_index("option")
    assert "everybody:12" not in options.index
    for dose in (1, 3):
        said = options.loc[f"everybody:{dose}"]
        assert abs(said["gain"] - gain(NEW, dose).mean()) < 3 * said["gain_std_error"] < 0.25


def test_people_are_not_offered_more_than_their_like_got():
    table = study(lambda g, rows: continuous(g, rows) / np.where(rows["a"] > 0.5, 2, 1))
    result = costrule.analyze(table, doses=[0, 2, 4, 6, 8], **{**QUICK, "budget": 5})
    said = result.diagnostics.set_index("check").loc["dose_not_for_all", "message"]
    assert "going by 'a'" in said and "not offered a dose of 6 or 8" in said
    high = result.predict(NEW)[["probability.6", "probability.8"]].sum(axis=1)
    assert high[NEW["a"] > 0.7].max() == 0 and high[NEW["a"].between(0, 0.4)].mean() > 0.5


def test_a_dose_that_only_grows_rarer_is_barred_to_nobody():
    table = study(lambda g, rows: np.clip(g.normal(4 + rows["b"], 2), 0, 8), 8000)
    result = costrule.analyze(table, doses=[0, 4, 8], **QUICK)
    assert not {"dose_not_for_all", "far_from_the_control"} & set(result.diagnostics["check"])


def test_people_who_never_came_near_the_control_are_warned_of():
    table = study(lambda g, rows: g.uniform(4 * rows["g"], 8))
    findings = costrule.analyze(table, doses=[0, 2, 6], **{**QUICK, "budget": 4}).diagnostics
    said = findings.set_index("check").loc["far_from_the_control"]
    assert said["level"] == "warning" and said["value"] == pytest.approx(table["g"].mean())


def test_the_drawing_for_everybody_has_the_intervals_of_the_table_of_options():
    margins = [[0, 0], [1, 0.5], [2, 0.5], None]
    row = {"gain": 1.1, "gain_lower": 0.2, "gain_upper": 2.4}
    row |= {"extra_cost": 3, "extra_cost_lower": 2, "extra_cost_upper": 5}
    curves = {"everybody": {"gain": margins, "cost": margins}}
    drawn = for_everybody(curves, {"everybody:2": row, "everybody:8": row}, ["0", "2", "4", "8"])
    assert drawn["gain"][:3].tolist() == [[0, 0, 0], [1.1, 0.2, 2.4], [2, 1.5, 2.5]]
    assert drawn["cost"][1].tolist() == [3, 2, 5]
    assert np.isnan(drawn["gain"][3]).all()
