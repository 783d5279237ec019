import numpy as np
import pytest
from sklearn.linear_model import RidgeClassifier

import costrule
from costrule.stages import nuisances
from support import QUICK, warnings_of


def with_value(column, value):
    def change(frame):
        frame[column] = frame[column].astype(object)
        frame.loc[11, column] = value
        return frame

    return change


CASES = [
    ({"buget": 1}, None, "Unknown key 'buget'. Did you mean 'budget'"),
    ({"budget": None}, None, "budget is missing"),
    ({"budget": "a lot"}, None, "budget is 'a lot'.*number"),
    ({"budget": np.nan}, None, "budget has a value that is not a number"),
    ({"budget": -9}, None, "below .* the least that .*\nRaise the budget"),
    ({"budgets": [-9]}, None, "budgets entry -9 is below"),
    ({"alpha": 2}, None, "alpha is 2.*less than or equal to 1"),
    ({"references": ["nobdy"]}, None, "'nobody', 'everybody'"),
    ({"references": []}, None, "references is empty"),
    ({"covariates": []}, None, "covariates is empty"),
    ({"outcome": "yy"}, None, "no column 'yy'. Did you mean"),
    ({"covariates": ["x", "Y"]}, None, "outcome column 'y' is also among the covariates"),
    ({"rule_covariates": ["c"]}, None, "cost column 'c' is also among the covariates"),
    ({"outcome": "t"}, None, "outcome and treatment both name"),
    ({"folds": 1}, None, "folds: 1"),
    ({"folds": 5}, lambda f: f.assign(t=1 * (f.index < 3)), "treated arm has 3 people.*5 folds"),
    ({"learners": "lightgmb"}, None, "Did you mean 'lightgbm'"),
    ({"learners": {"lightgbm": {"leaves": 3}}}, None, "no parameter 'leaves'"),
    ({"learners": {"lightgbm": {"num_leaves": 1}}}, None, "num_leaves: 1"),
    ({"propensity": 1.0}, None, "strictly between 0 and 1"),
    ({"propensity": "p"}, with_value("p", 1.5), "'p' has 1.5 in row 12"),
    ({"cost_predictions": "c0"}, None, "list of two"),
    ({"outcome_bounds": [0, 1]}, None, "outside outcome_bounds"),
    (
        {"outcome": "z", "covariates": "x", "outcome_predictions": ["y0", "y1"]},
        None,
        "is 0 or 1, but its predictions in 'y0'",
    ),
    ({"cost_bounds": [3, 1]}, None, "the lower first"),
    ({"fixed_rules": "x"}, None, "probability from 0 to 1"),
    ({"weights": "w"}, with_value("w", -1), "row 12.*\n.*weight of 0 or more"),
    ({"cluster": "household"}, with_value("household", None), "no value in row 12"),
    ({"id": "person"}, with_value("person", "00003"), "row 12.*duplicate of the id in row 4"),
    ({"treated": "drug"}, None, "treated is 'drug'"),
    ({"output": "here"}, None, "takes no key output"),
    ({"threads": 0}, None, "threads is 0"),
    ({}, with_value("t", 2), "arm '2' has 1 person.*\n.*row 12"),
    ({}, lambda f: f.assign(t=f["x"]), "limit is 21 arms.\nIf it is a dose"),
    ({}, lambda f: f.assign(c=f["c"].where(f["t"] == 1)), "If they cost nothing, fill in 0"),
    ({}, lambda f: f.assign(t=1 + f.index % 3), "Set control"),
    ({"prices": {"2": 5}}, None, "prices names the arm '2'"),
    ({"method": "paper"}, lambda f: f.assign(t=f.index % 3), "paper is for two arms"),
    ({"references": "everybody"}, lambda f: f.assign(t=f.index % 3), "as in everybody:1"),
    ({"budgets": list(range(10_000))}, None, "limit of 200 budgets"),
    ({"total_budget": 50}, None, "total_budget needs population"),
    ({"total_budget": 50, "population": 10}, None, "both set, and disagree"),
    ({"benchmark_covariates": "w"}, None, "benchmark_covariates names 'w'"),
    ({"rule": "gone/rule.json"}, None, "no saved rule at"),
    ({"learners": RidgeClassifier()}, None, "gives no probabilities"),
    ({}, lambda f: f.assign(t=f["t"] + 1), "Set treated"),
    ({}, with_value("c", "free"), "'c' has 'free' in row 12"),
    ({}, with_value("x", "refused"), "'x' has 'refused' in row 12"),
    ({}, with_value("y", np.inf), "row 12.*not a finite number"),
    ({}, lambda f: f.assign(y=3), "same value for everybody"),
    (
        {},
        lambda f: f.assign(y=f["y"].where(f["t"] == 0)),
        "treated arm has 0 people with a known outcome",
    ),
    (
        {"cost": None, "prices": {1: 2}},
        lambda f: f.assign(t=1 * (f.index < 1)),
        r"has 1 person with a known outcome \('y'\)",
    ),
    ({}, lambda f: f.iloc[:0], "no rows"),
    ({}, lambda f: f.rename(columns={"w": "x"}), "2 columns called 'x'"),
    ({}, lambda f: f.to_numpy(), "Expected a pandas DataFrame"),
]


@pytest.mark.parametrize(("keys", "change", "message"), CASES, ids=[case[2][:40] for case in CASES])
def test_bad_input_is_named_before_any_fit(study, monkeypatch, keys, change, message):
    monkeypatch.setattr(nuisances, "fit_library", lambda *_: pytest.fail("A model was fitted."))
    with pytest.raises(costrule.InputError, match=message):
        costrule.analyze(change(study) if change else study, **{**QUICK, **keys})


def test_a_budget_clearly_below_the_cost_of_nobody(study):
    with pytest.raises(ValueError, match=r"budget 0.7 is below (0\.9|1)[\d.]*, the estimated cost"):
        costrule.analyze(study, **{**QUICK, "budget": 0.7})


def test_a_budget_that_only_chance_puts_out_of_reach_gets_the_cheapest_rule(study):
    phi = costrule.analyze(study, **QUICK).summary["phi"]
    result = costrule.analyze(study, **{**QUICK, "budget": phi - 0.01})
    nobody = result.estimates.iloc[0]
    assert result.summary["treated_share"] == nobody["ci_lower"] == nobody["learned_upper"] == 0
    assert "exceeds the budget" in warnings_of(result)["overspend"]
