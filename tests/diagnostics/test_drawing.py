"""Studies in pairs, blocks, strata and copies get the right answer, or a warning."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule
from costrule.cli.init import write_config
from costrule.diagnostics.odds import Draws
from support import trial, warnings_of
from validation.simulation.trial import analysis

KEYS = {"treatment": "t", "outcome": "y", "cost": "t", "covariates": ["x"], "budget": 0.4}
KEYS |= {"repeats": 1, "learners": ["ridge"]}


def findings(frame, **keys):
    table = analysis(frame, {**KEYS, **keys})["summary/diagnostics"]
    return {f["check"]: f["message"] for f in table.records() if f["level"] == "warning"}


def same_groups(first, second):
    return len(set(first)) == len(set(second)) == len(set(zip(first, second, strict=True)))


def paired_schools(seed=0):
    generator, school = np.random.default_rng(seed), np.arange(1200) // 30
    pair = school // 2
    frame = pd.DataFrame({"school": school, "pair": pair, "x": generator.normal(size=1200)})
    frame["name"], frame["size"] = [f"p{p}" for p in pair], generator.normal(size=20)[pair]
    frame["roughly"] = pair + generator.uniform(0, 0.2, 40)[school]
    frame["t"] = (school + generator.integers(0, 2, 20)[pair]) % 2
    return frame.assign(y=generator.normal(generator.normal(size=20)[pair]))


@pytest.mark.parametrize(
    "keys",
    [{"strata": "pair"}, *({"covariates": ["x", name]} for name in ("name", "size", "roughly"))],
    ids=["strata", "a category", "matched exactly", "matched roughly"],
)
def test_a_pair_stays_in_one_fold_however_it_shows(keys):
    frame = paired_schools()
    run = analysis(frame, {**KEYS, "cluster": "school", "randomized": True, **keys})
    assert same_groups(run["prepare/arms"]["cluster"], frame["pair"])
    assert frame.assign(fold=run["folds"]["fold"]).groupby("pair")["fold"].nunique().max() == 1


def test_matched_pairs_in_which_treatment_does_nothing_show_no_lead():
    keys = {**KEYS, "cluster": "school", "propensity": 0.5, "covariates": ["x", "name"]}
    rows = [
        analysis(paired_schools(seed), keys)["variance/estimates"].notes["against_random"]
        for seed in range(6)
    ]
    leads, errors = ([row[name] for row in rows] for name in ("estimate", "std_error"))
    assert abs(np.mean(leads)) < 3 * np.mean(errors) / np.sqrt(6)


def people(rows=300, seed=0):
    frame, _ = trial(rows, lambda f: 0, seed=seed)
    return frame.assign(person=np.arange(rows), age=np.arange(rows) % 7)


def stacked_imputations(frame):
    generator = np.random.default_rng(1)
    gaps = generator.random(len(frame)) < 0.7
    return pd.concat(
        frame.assign(x=frame["x"] + gaps * generator.normal(size=len(frame))) for _ in range(3)
    )


COPIES = {
    "a join": lambda f: f.loc[f.index.repeat(3)].sample(frac=1, random_state=0),
    "visits": lambda f: pd.concat(
        f.assign(age=f["age"] + v, y=f["y"] + np.sin(v * f.index)) for v in range(3)
    ),
    "imputations": stacked_imputations,
    "resampled controls": lambda f: pd.concat(
        [f, f[f["t"] == 0].sample(150, replace=True, random_state=0)]
    ),
}


@pytest.mark.parametrize("kind", COPIES)
def test_the_rows_of_one_person_are_one_cluster(kind):
    frame = COPIES[kind](people())
    run = analysis(frame, {**KEYS, "covariates": ["x", "age"]})
    assert same_groups(run["prepare/arms"]["cluster"], frame["person"])
    assert "set cluster" in findings(frame, covariates=["x", "age"])["repeated_rows"]
    assert "repeated_rows" not in findings(frame, covariates=["x", "age"], cluster="person")


def test_groups_that_only_the_order_of_the_rows_shows_are_named():
    frame = paired_schools()
    assert "set cluster" in findings(frame, randomized=True)["stretches"]
    assert "stretches" not in findings(people().sort_values("t"), randomized=True)


def waves(count, seed=0):
    """Later waves treat more, and do better anyway. The average effect is 0.3."""
    generator, wave = np.random.default_rng(seed), np.arange(2400) % count
    chance = 0.25 + 0.5 * wave / (count - 1)
    frame = pd.DataFrame({"wave": wave, "x": generator.normal(size=2400), "chance": chance})
    frame["t"] = generator.binomial(1, chance)
    return frame.assign(y=generator.normal(2 * chance + 0.3 * frame["t"], 0.5))


def average_effect(frame, **keys):
    options = analysis(frame, {**KEYS, **keys})["options/options"].records()
    return next(row["gain"] for row in options if row["option"] == "everybody")


@pytest.mark.parametrize("count", [2, 60])
def test_with_strata_the_effect_is_the_weighted_mean_of_the_differences_within_them(count):
    frame = waves(count)
    within = frame.groupby(["wave", "t"])["y"].mean().unstack().diff(axis=1)[1].mean()
    assert average_effect(frame, strata="wave") == pytest.approx(within, abs=0.005)
    assert average_effect(frame, randomized=True) > within + 0.07
    assert not {"predicts_the_arm", "propensity"} & set(findings(frame, strata="wave"))


@pytest.mark.parametrize(
    ("count", "keys"),
    [
        (2, {"groups": "wave", "randomized": True}),
        (2, {"groups": "wave"}),
        (2, {"rule": "wave", "randomized": True}),
        (2, {"fixed_rules": "wave", "randomized": True}),
        (2, {"covariates": ["x", "wave"], "propensity": 0.5}),
        (60, {"cluster": "wave", "randomized": True}),
    ],
)
def test_a_named_column_that_predicts_the_arm_is_warned_of(count, keys):
    assert findings(waves(count), **keys)["predicts_the_arm"].startswith("'wave' differs")


def test_a_given_propensity_is_checked_against_the_arms():
    frame = waves(2)
    share = f"{frame['t'].mean():.0%}"
    assert f"a chance of 40%, {share} are" in findings(frame, propensity=0.4)["propensity"]
    assert "propensity" not in findings(frame, propensity="chance")
    frame["own"] = np.where(frame["t"], frame["chance"], 1 - frame["chance"])
    assert "each person got" in findings(frame, propensity="own")["propensity"]
    right = average_effect(frame, propensity="chance")
    assert average_effect(frame, propensity="own") == pytest.approx(right)


def test_the_test_of_levels_is_pearsons():
    generator, level = np.random.default_rng(0), np.arange(6000) % 30
    arm = generator.binomial(1, 0.5 + 0.04 * np.sin(level))
    draws = Draws(arm, np.full((2, 6000), [[1 - arm.mean()], [arm.mean()]]), np.ones(6000))
    pearson = stats.chi2_contingency(pd.crosstab(level, arm)).statistic
    # It is doubled, since the levels are tried in fifths too.
    assert draws.unevenness(level) == pytest.approx(2 * stats.chi2.sf(pearson, 30), rel=0.1)


def test_a_group_of_few_clusters_gets_students_interval_and_a_trait_of_clusters_is_no_leak():
    generator, school = np.random.default_rng(0), np.arange(960) // 20
    frame = pd.DataFrame({"school": school, "region": np.minimum(school // 3, 15) + (school == 47)})
    frame["x"] = generator.normal(size=48)[school]
    frame["t"] = generator.permutation(48)[school] % 2
    frame["y"] = generator.normal(2 * frame["t"] + 0.5 * generator.normal(size=48)[school])
    keys = {**KEYS, "cluster": "school", "groups": "region", "propensity": 0.5, "budget": 2}
    result = costrule.analyze(frame, **keys)
    groups = result.groups.set_index("level")
    assert groups.loc[["15", "16"], ["std_error", "ci_lower"]].isna().all(axis=None)
    widths = ((groups["ci_upper"] - groups["gain"]) / groups["std_error"]).dropna()
    assert widths.min() >= stats.t.ppf(0.975, 47) - 1e-9
    assert widths.max() == pytest.approx(stats.t.ppf(0.975, 2))
    assert "after_treatment" not in warnings_of(result)


def test_a_trait_of_clusters_is_a_leak_only_if_it_follows_their_arms():
    frame = paired_schools()
    frame["trait"] = np.random.default_rng(0).normal(size=40)[frame["school"]]
    keys = {"cluster": "school", "covariates": ["trait"]}
    assert "after_treatment" not in findings(frame[frame["school"] < 24], **keys)
    assert "after_treatment" in findings(
        frame.assign(trait=frame["trait"] + 9 * frame["t"]), **keys
    )


def test_groups_by_the_outcome_are_warned_of():
    assert "mean nothing" in findings(people(), groups="y")["group_after_treatment"]


def test_a_count_is_no_site_and_numeric_settles_any_other():
    generator = np.random.default_rng(0)
    frame = people(4000).assign(count=generator.geometric(0.1, 4000), code=np.arange(4000) % 40)
    frame["y"] += np.sin(9 * frame["code"]) + 0.5 * (frame["count"] % 2)

    def sites(**keys):
        keys = {**KEYS, "covariates": ["count", "code"], **keys}
        return analysis(frame, keys)["prepare/covariates"].notes["sites"]

    assert (sites(), sites(numeric="code")) == (["code"], [])


def test_a_rule_in_the_codes_of_swapped_arms_gets_a_question():
    frame = people().assign(plan=lambda f: 1 * (f["x"] > 0))
    with pytest.raises(costrule.InputError, match="0 means treated"):
        analysis(frame, {**KEYS, "treated": 0, "rule": "plan"})["prepare/judged"]
    frame["plan"] = frame["plan"].map({1: "yes", 0: "no"})
    judged = analysis(frame, {**KEYS, "treated": 0, "rule": "plan"})["prepare/judged"]
    assert list(judged["treat_probability"]) == list(frame["x"] > 0)


def test_a_saved_rule_judged_on_other_arms_or_another_outcome_is_warned_of():
    frame, keys = trial(300, lambda f: f["x"], names=["none", "letter"])
    keys |= {"cost": "t", "budget": 0.4, "propensity": None}
    rule = costrule.analyze(frame, **keys).rule
    other = frame.assign(t=frame["t"].replace("letter", "call"), w=frame["y"] + 1)
    found = warnings_of(costrule.analyze(other, **{**keys, "outcome": "w"}, rule=rule))
    assert "'letter'" in found["other_arms"]
    assert "to raise 'y', and here the aim is to raise 'w'" in found["other_outcome"]
    assert not {"other_arms", "other_outcome"} & set(
        warnings_of(costrule.analyze(frame, **keys, rule=rule))
    )


def test_init_points_out_people_clusters_and_strata(tmp_path):
    frame = paired_schools().assign(patient_id=np.arange(1200))
    frame.to_csv(tmp_path / "study.csv", index=False)
    write_config(tmp_path / "study.csv", tmp_path / "draft.yaml", {})
    lines = (tmp_path / "draft.yaml").read_text().splitlines()
    assert {'# id: "patient_id"', '# cluster: "school"', '# strata: "pair"'} <= set(lines)


def test_odds_that_differ_between_strata_get_a_note():
    def notes(frame):
        table = analysis(frame, {**KEYS, "strata": "wave"})["summary/diagnostics"]
        return [each for each in table.records() if each["check"] == "odds_by_stratum"]

    (note,) = notes(waves(2))
    assert note["level"] == "info" and "fixed before treatment" in note["message"]
    assert not notes(waves(2).assign(wave=np.arange(2400) // 600))
