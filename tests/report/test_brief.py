"""The printed words against the tables, and the tables against one another."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import costrule
from costrule.report.answers import QUESTIONS
from costrule.report.tables import publishable
from support import FIXTURES, KEYS, QUICK, findings, first_page, said, small_study, told
from validation.simulation.sampling import analysis_keys, design_of, simulated_study

NUMBER = r"-?[\d,]+(?:\.\d+)?"
FIGURE = rf"({NUMBER}) \(95% interval ({NUMBER}) to ({NUMBER})\)"


def assert_prints(text, *values):
    """To within a seventh of the margin, and with no digit finer than a 350th of it."""
    margin, found = (values[2] - values[1]) / 2, re.search(FIGURE, text).groups()
    for shown, value in zip(found, values, strict=True):
        assert float(shown.replace(",", "")) == pytest.approx(value, abs=margin / 6.9)
        assert "." not in shown or 10 ** -len(shown.partition(".")[2]) > margin / 351


def assert_tells(text, option, minimize, name="gain"):
    """The verb says what the interval shows, and the numbers follow the verb."""
    gain, low, high = limits(option, name)
    better, worse = ("lowers", "raises") if minimize else ("raises", "lowers")
    assert (f" {better} mean" in text) == (low > 0)
    assert (f"does harm: it {worse} mean" in text) == (high < 0)
    assert_prints(text, *((-gain, -high, -low) if high < 0 else (gain, low, high)))


def figure_in(text):
    return [float(number.replace(",", "")) for number in re.search(FIGURE, text).groups()]


def limits(option, name):
    return option[[name, f"{name}_lower", f"{name}_upper"]].to_list()


@pytest.fixture(scope="module", params=range(20))
def case(request):
    """A random programme: its table, its keys and its result."""
    seed = request.param
    frame = simulated_study("programmes", 600, seed, 0).assign(group=lambda f: f.index % 2)
    keys = {
        **analysis_keys(design_of("programmes", 600, seed, 0)[0]),
        **{"folds": 2, "repeats": 1, "learners": "glm", "groups": "group"},
        **{"references": ["nobody", "random"], "minimize": seed % 5 == 0},
    }
    return frame, keys, costrule.analyze(frame, **keys)


def test_the_answers_are_true_of_their_numbers(case):
    _, keys, result = case
    works, buys, adds = (findings(result)[question] for question in QUESTIONS[:3])
    options = result.options.set_index("option")
    treatments = options[options.index.str.startswith("everybody")]
    assert works.startswith("Yes") == (treatments["gain_lower"].max() > 0)
    if "everybody" in options.index:
        assert_tells(works, options.loc["everybody"], keys["minimize"])
    if "Over the whole population" in buys:
        assert_tells(buys, options.loc["random"], keys["minimize"], "expected_gain")
    leads = options.loc["rule"].filter(like="expected") - options.loc["random"]
    if "Net of cost" in adds:
        value, low, high = figure_in(adds)
        assert value == pytest.approx(leads["expected_net_benefit"], abs=(high - low) / 13)
    elif "The rule finds nobody" not in adds and "come to the same" not in adds:
        (value, low, high), sign = figure_in(adds), -1 if "less than" in adds else 1
        assert sign * value == pytest.approx(leads["expected_gain"], abs=(high - low) / 13)
        assert not adds.startswith("Yes") or low >= 0
    assert ("people beats chance" in adds) == (result.summary["targeting_p_value"] < 0.05)
    assert options.loc["simple", "gain"] == pytest.approx(result.simple_estimates["estimate"][0])


def test_the_advice_is_the_best_bet_and_the_draws_are_what_was_measured(case):
    _, keys, result = case
    options, value = result.options.set_index("option"), keys.get("outcome_value")
    may_be = options[options["chance_best"].notna()]
    expected, advice = (
        may_be["expected_net_benefit" if value else "expected_gain"],
        result.summary["advice"],
    )
    assert expected[advice] >= expected.max() - 0.021 * abs(expected.max())
    assert may_be["within_budget"].all() or len(may_be) == 1
    assert "observed" not in may_be.index
    assert may_be["chance_best"].sum() == pytest.approx(1)

    draws = result.draws.pivot(index="draw", columns="option")
    for name in ("gain", "extra_cost"):
        assert list(draws[name][options.index].mean()) == pytest.approx(
            list(options[name]), abs=1e-8
        )
    spread = draws["extra_cost"][options.index].std()
    assert list(spread) == pytest.approx(list(options["extra_cost_std_error"]), rel=0.06, abs=1e-6)

    # It is the best if it beats each of the others, which bounds its chance on both sides.
    noted = result._pipeline["options/options"].notes
    leads = [noted["differences"][name]["benefit"] for name in noted["chances"] if name != advice]
    loses = [stats.norm.cdf(-noted["critical"] * lead / (high - lead)) for lead, _, high in leads]
    assert 1 - sum(loses) - 0.02 <= noted["chances"][advice] <= 1 - max(loses, default=0) + 0.02
    if value:
        # Knowing the truth adds at least what any one other option would, and at most their sum.
        spreads = [(lead, (high - lead) / noted["critical"]) for lead, _, high in leads]
        adds = [s * stats.norm.pdf(m / s) - m * stats.norm.cdf(-m / s) for m, s in spreads]
        over_the_advice = result.summary["value_of_information"] + expected.max() - expected[advice]
        slack = 0.02 * max((spread for _, spread in spreads), default=0) + 1e-12
        assert max(adds, default=0) - slack <= over_the_advice <= sum(adds) + slack


def test_the_words_the_groups_and_the_list_are_those_of_the_advised_option(case):
    frame, keys, result = case
    advice, text, page = result.summary["advice"], said(result), first_page(result)
    option, why = (
        result.options.set_index("option").loc[advice],
        findings(result)["Why this advice?"],
    )
    verdicts = {
        "nobody": "Do not spend",
        "everybody": ": (treat|give .* to) everybody",
        "random": "by lottery",
        "rule": "by their predicted benefit",
        "simple": "by the checklist",
        "guideline": ": follow guideline",
    }
    assert re.search(verdicts[advice.partition(":")[0]], page.partition(". ")[0])
    if advice == "nobody":
        assert "costrule score" not in text
    else:
        holdout = " --holdout 0.1" * ("keep testing" in page)
        assert text.endswith(f"people.csv --option advised --seed 1{holdout} --out scored.csv")
        assert_prints(why, *limits(option, "expected_gain"))
        if "net_benefit" not in option:
            assert ("shows clearly that this plan helps" in page) == (
                option["expected_gain_lower"] > 0
            )

    groups = result.groups
    assert set(groups["option"]) == {advice}
    assert groups["gain"] @ groups["population_share"] == pytest.approx(option["gain"], abs=1e-12)

    scored = result.predict(frame, option="advised")
    pd.testing.assert_frame_equal(scored, result.predict(frame, option=advice))
    account = {name: total / len(frame) for name, total in scored.attrs["account"].items()}
    assert account["treated"] == pytest.approx(scored["treat_probability"].mean())
    if keys["weights"] is None:  # Then these very people stand for the population.
        for of_the_list, of_the_row in (("gain", "expected_gain"), ("spend", "extra_cost")):
            assert account[of_the_list] == pytest.approx(option[of_the_row], abs=1e-9)
        assert account["treated"] == pytest.approx(option["treated_share"], abs=1e-9)


def test_a_treatment_that_works_alike_for_all_is_said_to_work(tmp_path):
    frame = pd.read_csv(FIXTURES / "files" / "same_effect.csv")
    roles = {"treatment": "treated", "cost": "cost", "outcome": "qaly"}
    result = costrule.analyze(
        frame, **roles, covariates=list(frame.columns.drop(["id", *roles.values()])), budget=500
    )
    assert "what does it cost? Yes." in told(result)
    assert "add to that? Yes" not in told(result)
    result.report(tmp_path / "report.html")
    assert "is not shown to beat a lottery" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("effect", "keys", "advice"),
    [
        (lambda f: 1 + f["x"], {}, "by (their predicted benefit|the checklist)"),
        (lambda f: 2 * (f["x"] > 0), {}, "by the checklist below"),
        (lambda f: 1, {"budget": 9}, ": treat everybody"),
        (lambda f: 0, {"outcome_value": 1}, "Do not spend.*study of roughly"),
        (lambda f: -1, {}, "Do not spend.*No option within the budget is estimated to do better"),
        (lambda f: 1 + f["x"], {"outcome_value": 0.1}, "Do not spend.*worth less than it costs"),
    ],
)
def test_the_advice_follows_the_evidence(effect, keys, advice):
    frame = small_study(2000)
    frame["y"] += frame["t"] * (effect(frame) - 1 - frame["x"])
    assert re.search(advice, told(costrule.analyze(frame, **{**KEYS, "repeats": 1, **keys})))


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
    assert list(table["within_budget"]) == [True, True, False, True, False, True]
    everybody = table.loc["everybody"]
    assert everybody["cost_per_gain_lower"] < 1.5 < everybody["cost_per_gain_upper"]
    assert everybody["net_benefit"] == pytest.approx(
        0.5, abs=3 * everybody["net_benefit_std_error"]
    )
    curve = pd.DataFrame(result._pipeline["options/acceptability"].columns).set_index(
        "outcome_value"
    )
    np.testing.assert_allclose(curve.sum(axis=1), 1)
    assert curve["best.nobody"].iloc[0] == curve[["best.rule", "best.simple"]].iloc[-1].sum() == 1


def test_the_groups_add_up_to_the_whole():
    frame = small_study(3000).assign(region=lambda f: np.array(["b", "a", None])[f.index % 3])
    result = costrule.analyze(
        frame, **KEYS, groups=["region", "x"], weights="w", cluster="household"
    )
    advised = result.options.set_index("option").loc[result.summary["advice"]]
    for _, table in result.groups.groupby("column"):
        assert table["n"].sum() == 3000
        assert table["gain"] @ table["population_share"] == pytest.approx(advised["gain"])
        assert table["treated_share"] @ table["population_share"] == pytest.approx(
            advised["treated_share"], abs=0.03
        )
    gained = (
        result.predict(frame, option="advised")["treat_probability"] * (1 + frame["x"]) * frame["w"]
    )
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
    assert re.search(r"[\d,]+ more days well .*\$16,000.* all 10,000 people", said(result))


def test_a_fixed_rule_may_be_called_rule(study):
    result = costrule.analyze(
        study.assign(rule=0), **QUICK, fixed_rules="rule", references=["everybody:1"]
    )
    assert list(result.options["option"][[0, len(result.options) - 2]]) == ["rule", "column:rule"]
    assert "Yes. Given to everybody, treatment raises" in told(result)
