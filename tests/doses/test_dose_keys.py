"""What is refused with doses, and what suggests them."""

import numpy as np
import pytest

import costrule
from costrule.cli.init import write_config
from dose_studies import QUICK, among, continuous, study


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"doses": [0]}, "two or more different"),
        ({"doses": [0, 2, 2.0]}, "two or more different"),
        ({"doses": [0, float("inf")]}, "finite"),
        ({"doses": list(range(40))}, "the limit is 32"),
        ({"doses": [-3, 2]}, "as the control's dose"),
        ({"doses": [0, 20]}, "any dose but the control's"),
        ({"control": 2}, "Put the control's amount first"),
        ({"treated": 2}, "Remove treated"),
        ({"cost": "t"}, "set prices: 1"),
        ({"method": "paper"}, "Remove method"),
        ({"effect_learner": "dr"}, "Remove effect_learner"),
        ({"wave": "half"}, "Waves need a study that gave exactly the doses"),
        ({"follow_up": "paid", "event": "half", "horizon": 1}, "follow_up needs a study"),
        ({"outcome_predictions": dict.fromkeys((0, 2, 4), "a")}, "outcome_predictions needs"),
        ({"propensity": 0.5}, "set randomized: true"),
        ({"treatment": "words"}, "Write each as a plain number"),
        ({"doses": None}, r"as in doses: \[0, 1, 2, 3, 4, 5, 6, 7, 8\]"),
    ],
)
def test_a_refusal_says_what_to_do(keys, said):
    table = study(continuous, 600).assign(half=np.arange(600) % 2, words=["low", "high"] * 300)
    with pytest.raises(costrule.InputError, match=said):
        costrule.analyze(table, **{**QUICK, "doses": [0, 2, 4], **keys})


def test_a_floor_on_a_dose_is_not_refused_for_what_larger_amounts_cost():
    table = study(among(0, 4, 8), 400).assign(paid=lambda rows: rows["t"])
    keys = {**QUICK, "prices": None, "cost": "paid", "limits": [{"arm": 1, "at_least": 0.9}]}
    result = costrule.analyze(table, doses=[0, 1, 8], **keys)
    assert result.options.set_index("option").loc["rule", "share.1"] >= 0.9 - 1e-6


def test_a_code_for_missing_among_the_amounts_is_warned_of():
    table = study(continuous, 400)
    table.loc[:7, "t"] = 999
    findings = costrule.analyze(table, doses=[0, 4, 8], **QUICK).diagnostics.set_index("check")
    assert "set missing_values: {'t': [999]}" in findings.loc["missing_code", "message"]


def test_amounts_in_single_precision_are_on_the_grid_and_priced_by_the_unit():
    table = study(among(0.1, 0.3, 0.7), 300).astype({"t": "float32"})
    result = costrule.analyze(table, **{**QUICK, "doses": [0.3, 0.1, 0.7], "prices": 5})
    costs = result.options.set_index("option")["extra_cost"]
    assert costs[["everybody:0.1", "everybody:0.7"]].tolist() == pytest.approx([-1, 2])
    assert "dose_curve" not in set(result.diagnostics["check"])
    costs = result.what_if(prices={0.7: 9}).options.set_index("option")["extra_cost"]
    assert costs[["everybody:0.1", "everybody:0.7"]].tolist() == pytest.approx([-1, 7.5])


@pytest.mark.parametrize(
    ("name", "amounts", "drafted"),
    [
        ("coupon", among(0, 5, 10, 25), "[0, 5, 10, 25]"),
        ("dose", among(0, 1, 2, 3), "[0, 1, 2, 3]"),
        ("offer", among(*range(0, 135, 5)), "[0, 20, 40, 60, 80, 100, 120]"),
        ("treatment", continuous, "[0, 1, 2, 3, 4, 5, 6, 7, 8]"),
        ("arm", among(0, 1, 2, 3), None),
        ("treatment", among(0, 1), None),
    ],
)
def test_init_drafts_doses_for_an_amount_and_not_for_codes(tmp_path, name, amounts, drafted):
    table = study(amounts, 600).rename(columns={"t": name, "paid": "amount"})
    table.to_csv(tmp_path / "study.csv", index=False)
    write_config(tmp_path / "study.csv", tmp_path / "draft.yaml", {})
    lines = (tmp_path / "draft.yaml").read_text().splitlines()
    assert [line[9:] for line in lines if line.startswith("# doses:")] == [drafted] * bool(drafted)


def test_a_dose_is_warned_of_in_a_wide_gap_between_the_amounts_and_not_in_a_narrow_one():
    result = costrule.analyze(study(among(0, 6, 7, 8), 400), doses=[0, 2, 6.5, 8], **QUICK)
    (warning,) = result.diagnostics.query("check == 'dose_in_a_gap'").itertuples()
    assert warning.level == "warning"
    assert "between 0 and 6. What a dose of 2 does" in warning.message


@pytest.mark.parametrize(
    ("then", "now", "said"),
    [
        ([2, 4, 8], [0, 2, 4, 8], "gives '2' to those whom it does not treat"),
        ([0, 2], [0, 8], "gives the arm '2', which is not among"),
    ],
)
def test_a_rule_is_not_judged_as_if_it_gave_other_doses(then, now, said):
    keys = {**QUICK, "alpha": 0}
    rule = costrule.analyze(study(among(*then), 300), doses=then, **keys).rule
    with pytest.raises(costrule.InputError, match=said):
        costrule.analyze(study(among(*now), 300), doses=now, rule=rule, **keys)


def test_a_fixed_rule_of_two_small_doses_is_not_read_as_probabilities():
    table = study(among(0, 0.5), 300).assign(old=[0, 0.5] * 150)
    result = costrule.analyze(table, doses=[0, 0.5], fixed_rules=["old"], **QUICK)
    shares = result.options.set_index("option")["treated_share"]
    assert shares.filter(like="old").tolist() == pytest.approx([0.5])
