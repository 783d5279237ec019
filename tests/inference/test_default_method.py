"""The default method against `plain`, a second implementation, on the same predictions."""

import functools

import numpy as np
import pandas as pd
import pytest

import costrule
import plain
from costrule.results.groups import by_group
from costrule.results.stored import rules_in
from costrule.views.decisions import refitted_in
from costrule.views.studies import studies_of
from support import KEYS, small_study

REFERENCES = ["nobody", "everybody", "random", "observed"]
BASE = {**KEYS, "learners": ["glm"], "folds": 3, "repeats": 2, "level": 0.95}
CASES = {
    "two splits": {},
    "one split": {"repeats": 1, "level": 0.9, "folds": 2},
    "a small budget for the extra cost": {"alpha": 0, "budget": 0.08},
    "a small budget beyond an unsure cost of nobody": {"budget": 1.06},
    "a budget that does not bind": {"alpha": 0.5, "budget": 1.85},
    "room for everybody": {"budget": 9},
    "clusters and weights": {"cluster": "household", "weights": "w"},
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


@pytest.mark.parametrize("case", CASES)
def test_the_gains_and_their_intervals(case):
    result, splits, keys = both(case)
    expected = [{"reference": n, **plain.interval(splits, n, keys["level"])} for n in REFERENCES]
    pd.testing.assert_frame_equal(result.estimates, pd.DataFrame(expected), rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", CASES)
def test_the_cut_the_spend_and_the_test_of_targeting(case):
    result, splits, keys = both(case)
    expected = {
        **plain.spend(splits, keys["level"]),
        "threshold": np.mean([each.ranking.threshold(each.cut) for each in splits]),
        "marginal_gain": np.mean([each.tau for each in splits]),
        "treated_share": np.mean([each.people.mean(each.rule) for each in splits]),
    }
    assert {name: result.summary[name] for name in expected} == pytest.approx(expected, abs=1e-8)
    p_value = plain.p_value(splits, keys["folds"])
    assert result.summary["targeting_p_value"] == pytest.approx(p_value, rel=1e-6, abs=0)


@pytest.mark.parametrize("case", ["one split", "two splits", "clusters and weights"])
def test_the_rules_gain_in_each_group(case):
    result, splits, _ = both(case)
    tables, z = result._pipeline, study()["z"].to_numpy()
    studies = studies_of(
        *(tables[n] for n in ("prepare/arms", "prepare/measures", "stack/predictions"))
    )
    chances, overall = tables["calibrate/rule"], plain.group(splits, z >= 0)[0]
    found, _ = by_group(studies, rules_in(chances, 2), refitted_in(chances, 2), overall, z, 0.95)
    expected = [plain.group(splits, z == level) for level in (0, 1)]
    np.testing.assert_allclose(
        np.transpose([found["gain"], found["std_error"]]), expected, atol=1e-8
    )
