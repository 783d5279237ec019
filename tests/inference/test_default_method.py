"""The default method against `plain`, a second implementation, on the same predictions."""

import functools

import numpy as np
import pandas as pd
import pytest

import costrule
import plain
import plain_options
from support import KEYS, small_study

REFERENCES = ["nobody", "everybody", "random", "observed"]
LEARNED = {"rule": "xi", "simple": "tree"}
BASE = {**KEYS, "learners": ["glm"], "folds": 3, "repeats": 2, "level": 0.95, "groups": ["z"]}
CASES = {
    "two splits": {},
    "one split": {"repeats": 1, "level": 0.9, "folds": 2},
    "a small budget for the extra cost": {"alpha": 0, "budget": 0.08},
    "a small budget beyond an unsure cost of nobody": {"budget": 1.06},
    "a budget that does not bind": {"alpha": 0.5, "budget": 1.85},
    "room for everybody": {"budget": 9},
    "clusters and weights": {"cluster": "household", "weights": "w"},
    "a few clusters": {"cluster": "village"},
    "rare large costs": {"cost": "c_rare", "alpha": 0, "budget": 0.05},
    "dropout": {"outcome": "y_lost", "cost": "c_lost"},
    "a 0/1 outcome": {"outcome": "y_high", "propensity": "p"},
    "nothing to find": {"outcome": "y_flat", "covariates": ["x", "z", "w"]},
    "the value sets the cut": {"outcome_value": 1, "budget": 9},
    "the budget sets the cut before the value": {"outcome_value": 4, "budget": 1.3},
    "either may set it": {"outcome_value": 1, "budget": 1.42},
    "a careful budget": {"budget_confidence": 0.9},
}


def study():
    frame, generator = small_study(600, seed=5), np.random.default_rng(5)
    return frame.assign(
        y_lost=frame["y"].where(generator.random(600) < 0.85),
        c_lost=frame["c"].where(generator.random(600) < 0.9),
        y_high=1 * (frame["y"] > 0.5),
        y_flat=generator.normal(0.3 * frame["t"]),
        c_rare=frame["t"] * (1 + frame["z"] + 12 * (generator.random(600) < 0.02)),
        village=np.arange(600) % 20,
    )


def plain_splits(frame, keys, tables):
    """From the user's columns, and the models' predictions as the stages store them."""
    weight = frame[keys["weights"]].to_numpy() if "weights" in keys else np.ones(len(frame))
    cluster = frame[keys["cluster"]].to_numpy() if "cluster" in keys else None
    people, full = plain.People(frame["t"].to_numpy(), weight, cluster), tables["xi/full"]
    stored = zip(tables["stack/predictions"].splits(), tables["xi/held_out"].splits(), strict=True)
    for fitted, scores in stored:
        hurdle = 1 / keys.get("outcome_value", np.inf)
        chance = fitted["propensity"]
        cost, outcome = (
            plain.Fit(
                people,
                frame[keys[role]].to_numpy(float),
                fitted[f"{role}_control"],
                fitted[f"{role}_treated"],
                (1 - chance) * fitted.get(f"{role}_seen_control", 1),
                chance * fitted.get(f"{role}_seen_treated", 1),
            )
            for role in ("cost", "outcome")
        )
        ranking, refit = (
            plain.Ranking(cost, own["delta_outcome"] / own["delta_cost"], line, hurdle)
            for own, line in ((scores, scores["fold"]), (full, np.zeros(len(frame))))
        )
        limit = keys["budget"], keys.get("alpha", 1), keys.get("budget_confidence")
        yield plain.Split(chance, cost, outcome, ranking, refit, *limit)


@functools.cache
def both(case):
    frame, keys = study(), {**BASE, **CASES[case]}
    result = costrule.analyze(frame, **keys, references=REFERENCES, threads=1)
    splits = list(plain_splits(frame, keys, result._pipeline))
    return result, plain.with_a_lottery(splits, keys.get("budget_confidence")), keys


@functools.cache
def option(case, name):
    """The rule, its tree, or an option that learns nothing, from the stored models."""
    result, splits, _ = both(case)
    tables, saved = result._pipeline, result._pipeline["options/policies"]["saved"][0]["expected"]
    signals = {"model:ratio": tables["xi/full"]["delta_outcome"] / tables["xi/full"]["delta_cost"]}
    for source, table in (("model", tables["xi/full"]), ("tree", tables["tree/full"])):
        signals[f"{source}:gain"] = table["delta_outcome"]
        signals[f"{source}:extra_cost"] = table["delta_cost"]
    gain, cost = (
        plain_options.Regression(each, signals) for each in (saved["gain"], saved["amounts"][0])
    )
    if name not in LEARNED:
        share = result.options.set_index("option").loc[name, "treated_share"]
        chances = np.full(len(cost.values), share)
        return plain_options.Option(splits, gain, cost, chances, [chances] * len(splits))
    full, held_out = (tables[f"{LEARNED[name]}/{part}"] for part in ("full", "held_out"))
    chances, people = tables["options/people"][name], splits[0].people
    rules = [plain_options.as_far_down(people, chances, full, each) for each in held_out.splits()]
    return plain_options.Option(splits, gain, cost, chances, rules)


@pytest.mark.parametrize("case", CASES)
def test_the_gains_and_their_intervals(case):
    result, splits, keys = both(case)
    expected = [{"reference": n, **plain.interval(splits, n, keys["level"])} for n in REFERENCES]
    pd.testing.assert_frame_equal(result.estimates, pd.DataFrame(expected), rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_the_cut_the_spend_and_the_test_of_targeting(case):
    result, splits, keys = both(case)
    value, *limits = plain.spend(splits, keys["level"])
    stored, deployed = result._pipeline["variance/spend"], option(case, "rule").row(keys["level"])
    assert [*stored["lower"], *stored["upper"]] == pytest.approx(limits, abs=1e-8)
    expected = {
        "expected_cost": value,
        "expected_cost_lower": min(deployed["spend_lower"], value),
        "expected_cost_upper": max(deployed["spend_upper"], value),
        "threshold": np.mean([each.ranking.threshold(each.cut) for each in splits]),
        "marginal_gain": np.mean([each.tau for each in splits]),
        "treated_share": np.mean([each.people.mean(each.rule) for each in splits]),
    }
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected, abs=1e-8)
    p_value = plain.p_value(splits, keys["folds"])
    assert result.summary["targeting_p_value"] == pytest.approx(p_value, rel=1e-6, abs=0)


@pytest.mark.parametrize("case", [case for case in CASES if case != "a careful budget"])
def test_the_deployed_policies_stop_where_their_expected_costs_meet_the_budget(case):
    result, splits, keys = both(case)
    for name, stage in LEARNED.items():
        found, full = option(case, name), result._pipeline[f"{stage}/full"]
        room = keys["budget"] - splits[0].alpha * found.people.mean(found.control_cost)
        score = full["delta_outcome"] / full["delta_cost"] - splits[0].ranking.hurdle
        expected = plain_options.within(found.people, score, found.cost.values, room)
        np.testing.assert_allclose(found.chances, expected, atol=1e-7)


@pytest.mark.parametrize("name", ["rule", "simple", "random"])
def test_a_careful_policy_leaves_the_margin_of_its_own_spend(name):
    budget, row = both("a careful budget")[2]["budget"], option("a careful budget", name).row(0.8)
    # The upper limit at a level of 0.8 holds with the confidence of 0.9. It is settled in rounds.
    assert budget - row["spend"] == pytest.approx(row["spend_upper"] - row["spend"], rel=0.05)


@pytest.mark.parametrize("case", CASES)
def test_the_table_of_options(case):
    result, _, keys = both(case)
    rows = result.options.set_index("option")
    for name in ("rule", "simple", "random", "everybody"):
        expected = option(case, name).row(keys["level"], keys.get("outcome_value"))
        # The covariances between measures are summed in single precision.
        assert dict(rows.loc[name, list(expected)]) == pytest.approx(expected, rel=1e-6), name


def test_the_cases_make_each_allowance_large_enough_to_be_tested():
    rule = option("one split", "rule")
    assert rule.instability > 0.02 * rule.gain()[1]
    for case, is_the_floor in (("rare large costs", True), ("two splits", False)):
        rule = option(case, "rule")
        ratio = rule.cost.variance(rule.people, rule.chances) / rule.people.variance(rule.spent)
        assert ratio > 1.1 if is_the_floor else ratio < 0.99, case


@pytest.mark.parametrize("case", ["two splits", "clusters and weights", "dropout"])
def test_the_studys_own_allocation(case):
    result, splits, _ = both(case)
    expected = plain_options.observed(splits)
    row = result.options.set_index("option").loc["observed"]
    assert dict(row[list(expected)]) == pytest.approx(expected)


@pytest.mark.parametrize("case", CASES)
def test_the_table_of_groups(case):
    result, _, keys = both(case)
    advised, z = option(case, result.summary["advice"]), study()["z"].to_numpy()
    expected = pd.DataFrame([advised.group(z, level, keys["level"]) for level in (0, 1)])
    pd.testing.assert_frame_equal(result.groups[expected.columns], expected, rtol=0, atol=1e-8)
