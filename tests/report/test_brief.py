"""The printed words against the tables, and the tables against one another."""

import re

import numpy as np
import pandas as pd
import pytest

import costrule
from costrule.report.tables import publishable
from costrule.simulation.sampling import analysis_keys, design_of, simulated_study
from support import FIXTURES, KEYS, QUICK, said, small_study

NUMBER = r"-?[\d,]+(?:\.\d+)?"
FIGURE = rf"({NUMBER}) \(95% interval ({NUMBER}) to ({NUMBER})\)"


def assert_prints(text, *values):
    for shown, value in zip(re.search(FIGURE, text).groups(), values, strict=True):
        digits = len(shown.partition(".")[2])
        assert float(shown.replace(",", "")) == pytest.approx(value, abs=0.501 * 10**-digits)


def assert_tells(text, option, minimize):
    """The verb says what the interval shows, and the numbers follow the verb."""
    gain, low, high = option[["gain", "gain_lower", "gain_upper"]]
    better, worse = ("lowers", "raises") if minimize else ("raises", "lowers")
    assert (f" {better} mean" in text) == (low > 0)
    assert (f"does harm: it {worse} mean" in text) == (high < 0)
    assert_prints(text, *((-gain, -high, -low) if gain < 0 else (gain, low, high)))


@pytest.mark.parametrize("seed", range(16))
def test_every_sentence_is_true_of_its_numbers(seed):
    keys = {**analysis_keys(design_of("random", 600, seed, 0)[0]), "folds": 2, "repeats": 1}
    result = costrule.analyze(
        simulated_study("random", 600, seed, 0),
        **{**keys, "references": ["nobody", "random"]},
        minimize=seed % 3 == 0,
    )
    _, works, buys, adds, advice = re.split(r"\d\. [A-Z][^?]*\? ", said(result))
    options, lead, summary = (
        result.options.set_index("option"),
        result.estimates.iloc[1],
        result.summary,
    )
    assert_tells(works, options.loc["everybody"], seed % 3 == 0)
    assert works.startswith("Yes") == (options.loc["everybody", "gain_lower"] > 0)
    if "treats nobody" not in buys:
        assert_tells(buys, options.loc["random"], seed % 3 == 0)
    if "The rule finds nobody" not in adds and "come to the same" not in adds:
        ends = lead[["estimate", "ci_lower", "learned_upper"]].to_numpy()
        assert_prints(adds, *(-ends[[0, 2, 1]] if "less than" in adds else ends))
        assert adds.startswith("Yes") == (lead["ci_lower"] > 0)
        assert ("less than" in adds) == (lead["learned_upper"] < 0)
    assert ("people beats chance" in adds) == (summary["targeting_p_value"] < 0.05)
    assert ("The simple rule:" in advice) == advice.startswith("Use the simple")
    if advice.startswith("Use the full"):
        assert_prints(
            advice.split("On new people")[1],
            *(summary[f"expected_cost{end}"] for end in ("", "_lower", "_upper")),
        )
    own = options.loc["rule", ["gain", "gain_std_error", "gain_lower", "gain_upper"]]
    assert list(own) == pytest.approx(
        list(result.estimates.loc[0, ["estimate", "std_error", "ci_lower", "learned_upper"]])
    )
    assert options.loc["rule", "gain"] - options.loc["random", "gain"] == pytest.approx(
        lead["estimate"]
    )


def test_a_treatment_that_works_alike_for_all_is_said_to_work(tmp_path):
    frame = pd.read_csv(FIXTURES / "files" / "same_effect.csv")
    roles = {"treatment": "treated", "cost": "cost", "outcome": "qaly"}
    result = costrule.analyze(
        frame, **roles, covariates=list(frame.columns.drop(["id", *roles.values()])), budget=500
    )
    assert "what does it cost? Yes." in said(result)
    assert "Use a lottery" in said(result)
    result.report(tmp_path / "report.html")
    assert 'class="tree"' not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("effect", "keys", "advice"),
    [
        (lambda f: 1 + f["x"], {}, "Use the (full|simple) rule"),
        (lambda f: 2 * (f["x"] > 0), {}, "Use the simple rule"),
        (lambda f: 1, {"budget": 9}, "Treat everybody"),
        (lambda f: 0, {}, "Do not spend.*study of roughly|study of roughly.*Do not spend"),
        (lambda f: 1 + f["x"], {"outcome_value": 0.1}, "Do not spend.*worth less than it costs"),
    ],
)
def test_the_advice_follows_the_evidence(effect, keys, advice):
    frame = small_study(2000)
    frame["y"] += frame["t"] * (effect(frame) - 1 - frame["x"])
    assert re.search(advice, said(costrule.analyze(frame, **{**KEYS, "repeats": 1, **keys})))


def test_the_options_are_the_true_ones():
    frame = small_study(6000)
    result = costrule.analyze(
        frame.assign(y=5 - frame["y"]), **QUICK, minimize=True, outcome_value=2
    )
    table = result.options.set_index("option")
    truth = {
        "nobody": [0, 5, 1],
        "everybody": [1, 4, 2.5],
        "random": [0.4, 4.6, 1.6],
        "observed": [frame["t"].mean(), 5 - frame["y"].mean(), frame["c"].mean()],
    }
    for name, values in truth.items():
        assert list(table.loc[name, ["treated_share", "outcome", "cost"]]) == pytest.approx(
            values, abs=0.08
        )
    assert list(table["within_budget"]) == [True, True, False, True, False]
    everybody = table.loc["everybody"]
    assert everybody["cost_per_gain_lower"] < 1.5 < everybody["cost_per_gain_upper"]
    assert everybody["net_benefit"] == pytest.approx(
        0.5, abs=3 * everybody["net_benefit_std_error"]
    )
    curve = pd.DataFrame(result._pipeline["options/acceptability"].columns).set_index(
        "outcome_value"
    )
    np.testing.assert_allclose(curve.sum(axis=1), 1)
    assert curve["best.nobody"].iloc[0] == curve["best.rule"].iloc[-1] == 1


def test_the_groups_add_up_to_the_whole():
    frame = small_study(3000).assign(region=lambda f: np.array(["b", "a", None])[f.index % 3])
    result = costrule.analyze(
        frame, **KEYS, groups=["region", "x"], weights="w", cluster="household"
    )
    for _, table in result.groups.groupby("column"):
        assert table["n"].sum() == 3000
        assert table["gain"] @ table["population_share"] == pytest.approx(
            result.estimates["estimate"][0]
        )
        assert table["treated_share"] @ table["population_share"] == pytest.approx(
            result.summary["treated_share"]
        )
    gained = result.assignments["treat_probability"] * (1 + frame["x"]) * frame["w"]
    region = result.groups.set_index("level").loc["a"]
    assert region["gain"] == pytest.approx(
        gained[1::3].sum() / frame["w"][1::3].sum(), abs=3 * region["std_error"]
    )
    assert list(result.groups["level"][:3]) == ["a", "b", "(missing)"]


def test_a_small_group_cannot_be_worked_out_from_the_page():
    (table,) = publishable([{"column": "c", "level": n, "n": n} for n in (500, 3, 40, 90)])
    assert ([row["n"] for row in table["rows"]], table["hidden"]) == ([500, 90], 2)


def test_totals_labels_and_units(study):
    words = {"labels": {"y": "days well", "c": "the bill"}, "units": {"c": "$", "y": "days"}}
    result = costrule.analyze(
        study, **{**QUICK, "budget": None}, total_budget=16_000, population=10_000, **words
    )
    assert result.summary["budget"] == 1.6
    assert re.search(
        r"treats [\d,]+ of 10,000 people.*mean days well by [\d.]+ days.*against \$16,000",
        said(result),
    )


def test_a_fixed_rule_may_be_called_rule(study):
    result = costrule.analyze(
        study.assign(rule=0), **QUICK, fixed_rules="rule", references=["everybody:1"]
    )
    assert list(result.options["option"][[0, len(result.options) - 1]]) == ["rule", "column:rule"]
    assert "Yes. Given to everybody, t raises" in said(result)
