"""The first page, read as a person would read it, against the tables and a scored list."""

import html
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from random_studies import STUDIES, random_study

import costrule
from support import ROOT, first_page, trial

NUMBER = r"−?\$?[\d,]*\d(?:\.\d+)?"
PEOPLE = 5000


def value(text):
    return float(re.sub("[$,]", "", re.search(NUMBER, text)[0]).replace("−", "-"))


def text_of(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def rows_of(markup):
    """The cells of the first table of who gets what."""
    body = re.search(r'<table class="who">.*?<tbody>(.*?)</tbody>', markup, re.S)[1]
    rows = re.findall("<tr>(.*?)</tr>", body)
    return [list(map(html.unescape, re.findall("<t[hd]>(.*?)</t[hd]>", row))) for row in rows]


def fits(conditions, frame):
    """Who meets conditions such as "x over 0.5, and north: yes"."""
    found = pd.Series(True, frame.index)
    for each in conditions.lower().split(", and "):
        if each.startswith("everybody"):
            continue
        if barred := re.fullmatch(r"could (not )?get (\w+) in the study", each):
            found &= (frame[f"p_{barred[2]}"] > 0) != bool(barred[1])
        elif covered := re.fullmatch("(not .*)?north is 1 and frail is 1", each):
            found &= (frame["north"] * frame["frail"] == 1) != bool(covered[1])
        elif level := re.fullmatch(r"(\w+): (yes|no|0|1)", each):
            found &= frame[level[1]] == (level[2] in ("yes", "1"))
        else:
            ends = rf"(\w+)(?: over ({NUMBER}))?(?: and up to ({NUMBER})| ({NUMBER}) or less)?"
            column, above, *at_most = re.fullmatch(ends, each).groups()
            found &= frame[column] > value(above) if above else True
            found &= frame[column] <= value(max(at_most, key=bool)) if any(at_most) else True
    return found


def chances_in(gets, arms):
    """By arm, from a text such as "visit for 30%, by lottery; call for the rest"."""
    drawn = {arm: float(part) / 100 for arm, part in re.findall(r"(\w+) for ([\d.]+)%", gets)}
    rest = re.search(r"(\w+)(?: for the rest)?$", gets)[1]
    chances = {**drawn, rest: 1 - sum(drawn.values())}
    return [chances.get(arm, 0) for arm in arms]


def chances_of(result, frame, option, arms):
    scored = result.predict(frame, option=option)
    if len(arms) == 1:
        return scored[["treat_probability"]].to_numpy()
    return scored[[f"probability.{arm}" for arm in arms]].to_numpy()


@dataclass
class Case:
    frame: pd.DataFrame
    keys: dict
    arms: list
    result: costrule.Result
    page: str

    def __post_init__(self):
        self.options = self.result.options.set_index("option")
        self.advice = self.options.loc[self.result.summary["advice"]]
        self.weight = self.frame["w"] if "weights" in self.keys else None
        self.brief = re.search('<section id="brief">.*?</section>', self.page, re.S)[0]
        self.text = first_page(self.result)


@pytest.fixture(scope="module", params=STUDIES)
def case(request, tmp_path_factory):
    frame, keys, names, _ = random_study(request.param)
    units = {keys.get("cost", "cost"): "$"}
    keys |= {"labels": {"y": "days"}, "units": units, "population": PEOPLE}
    result, path = costrule.analyze(frame, **keys), tmp_path_factory.mktemp("page") / "report.html"
    result.report(path)
    return Case(frame, keys, names[1:], result, path.read_text())


def test_the_figures_are_those_of_the_table(case):
    advice, text = case.advice, case.text
    if not advice["treated_share"]:
        assert "Do not spend." in text
        return
    gain, low, high = PEOPLE * advice.filter(regex="^expected_gain(_lower|_upper)?$")
    better, slack = "fewer" if case.keys.get("minimize") else "more", (high - low) / 8
    size, way, likely = re.search(rf"({NUMBER}) (more|fewer) days \(likely (.*?)\)", text).groups()
    assert value(size) * (1 if way == better else -1) == pytest.approx(gain, abs=slack)
    ends = sorted(map(value, re.findall(NUMBER, likely.replace("no change", "0"))))
    assert ends == pytest.approx(sorted([abs(low), abs(high)]), abs=slack)
    assert likely.startswith("between") == (low < 0 < high)

    cost = PEOPLE * advice["extra_cost"]
    assert value(re.search(rf"{NUMBER} spent", text)[0]) == pytest.approx(cost, rel=0.005)
    if worth := case.keys.get("outcome_value"):
        net = value(re.search(rf"{NUMBER} net (benefit|loss)", text)[0])
        assert net == pytest.approx(abs(PEOPLE * advice["expected_net_benefit"]), abs=worth * slack)
    if gain > 0:
        break_even = value(re.search(rf"pays as long as .*? more than ({NUMBER})", text)[1])
        assert break_even == pytest.approx(cost / gain, rel=0.05)
    if lottery := re.search(rf"by lottery, would mean ({NUMBER})", text):
        expected = PEOPLE * abs(case.options.loc["random", "expected_gain"])
        assert value(lottery[1]) == pytest.approx(expected, abs=slack)
    if "shows clearly that this plan helps" in text:
        assert low > 0
    if risk := re.search(rf"1 chance in 20 of spending over ({NUMBER})", text):
        least = PEOPLE * (advice["spend"] + 1.5 * advice["extra_cost_std_error"])
        assert value(risk[1]) > 0.995 * least or "budget_confidence" in case.keys


def test_who_gets_what_is_true_of_a_scored_list(case):
    frame, rows = case.frame, rows_of(case.brief)
    chances = chances_of(case.result, frame, "advised", case.arms)
    assert sum(value(count) for *_, count in rows if count != "a few") == PEOPLE
    if "first line that fits" in case.brief:
        assert_is_the_checklist(rows, case)
        return
    by_arm = dict(zip(["nothing", *case.arms], [1 - chances.sum(axis=1), *chances.T], strict=True))
    for who, arm, count in rows:
        share = np.average(by_arm[arm], weights=case.weight)
        assert (0 if count == "a few" else value(count)) == pytest.approx(PEOPLE * share, abs=1.5)
        if described := re.search(r"(?i)(mostly|who fits): ([^)]*)", who):
            weight = by_arm[arm] * (1 if case.weight is None else case.weight)
            among_them = np.average(fits(described[2], frame), weights=weight)
            assert among_them > (0.5 if described[1].lower() == "mostly" else 0.97)


def assert_is_the_checklist(rows, case):
    followed = np.full((len(case.frame), len(case.arms)), np.nan)
    for who, gets, _ in reversed(rows):
        followed[fits(who, case.frame)] = chances_in(gets, case.arms)
    scored = chances_of(case.result, case.frame, "simple", case.arms)
    np.testing.assert_allclose(followed, scored, atol=0.0101)


def test_a_clerk_who_follows_the_checklist_gives_what_is_scored(case):
    rows = case.result._pipeline["brief"].notes["checklist"]
    if "assign_by" in case.keys:
        assert rows is None
        return
    assert_is_the_checklist(rows, case)
    if 'id="simple"' in case.page:
        assert rows_of(case.page.partition('id="simple"')[2]) == list(map(list, rows))
    lotteries = {gets for _, gets, _ in rows if "lottery" in gets}
    assert len(lotteries) <= 1 + len(case.result.limits)
    assert not any(re.search(r"under|\b0\.\d+%", gets) for gets in lotteries)


def test_the_page_is_short_and_plain_and_the_same_everywhere(case):
    page = text_of(re.sub('<div class="explore">.*?</button>', "", case.brief, flags=re.S))
    assert len(text_of(case.brief).split()) < 400
    assert not re.search(r"[a-z]_[a-z]|--|propensity|covariate|interval|\bnan\b|\binf\b", page)
    assert text_of(case.result._repr_html_()).startswith(page)
    on_the_page, printed = (set(re.findall(r"[\w$]+", each.lower())) for each in (page, case.text))
    assert on_the_page - {"gets"} == printed - {"gets"}


def test_the_controls_show_what_a_run_with_that_budget_and_value_finds(tmp_path):
    frame, keys = trial(3000, lambda f: 1 + f["x"], lambda f: 2 + 2 * (f["z"] > 0))
    keys |= {"prices": {1: 1, 2: 4}, "population": 1000, "randomized": True, "learners": ["glm"]}
    keys |= {"labels": {"y": "days"}}
    costrule.analyze(frame, **keys, total_budget=1000, outcome_value=3).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    budgets, values = (
        [value(stop) for stop in re.findall('"(.*?)"', html.unescape(stops))]
        for stops in re.findall('data-stops="(.*?)"', page)
    )
    for row, column in ((0, len(budgets) - 1), (len(values) - 1, 2), (len(values) - 1, -2)):
        column %= len(budgets)
        plan = re.search(f'<template id="plan-{row}-{column}">(.*?)</template>', page, re.S)[1]
        gain, cost, _ = map(value, re.findall("<strong>(.*?)</strong>", plan))
        run = costrule.analyze(
            frame, **keys, total_budget=budgets[column], outcome_value=values[row]
        )
        advice = run.options.set_index("option").loc[run.summary["advice"]]
        # A new run grows another tree, so the two agree in what they aim at, and not in its parts.
        net = values[row] * gain - cost
        assert net == pytest.approx(1000 * advice["expected_net_benefit"], rel=0.06)
        assert cost <= budgets[column]


def test_a_ranking_gives_its_cut_off():
    frame, keys = trial(1500, lambda f: 0)
    frame["score"] = np.random.default_rng(1).integers(0, 100, len(frame))
    frame["y"] += frame["t"] * frame["score"] / 20
    result = costrule.analyze(frame, **keys, prices={1: 1}, budget=0.3, rankings="score")
    assert "choose people by score, from the highest down" in first_page(result)
    cut_off = value(re.search(r"(?i)score (\d+) or more", first_page(result))[1])
    treated = result.predict(frame, option="advised")["treat_probability"]
    assert treated[frame["score"] > cut_off].min() == 1
    assert treated[frame["score"] < cut_off - 1].max() == 0


def test_more_budget_and_less_are_what_new_runs_find():
    frame = pd.read_csv(ROOT / "data" / "outreach.csv")
    keys = {"treatment": "contact", "outcome": "sick_days", "control": "none", "minimize": True}
    keys |= {"covariates": ["age", "admissions", "lives_alone"], "cost": "staff_cost"}
    keys |= {"prices": {"letter": 5}, "population": 10_000, "folds": 2, "repeats": 1}
    less, now, more = (
        costrule.analyze(frame, **keys, outcome_value=80, total_budget=total)
        for total in (150_000, 200_000, 250_000)
    )
    gains = [
        10_000 * each.options.set_index("option").loc["rule", "expected_gain"]
        for each in (less, now, more)
    ]
    added = re.search(rf"Another 50,000 would avoid a further ({NUMBER}) sick", first_page(now))
    left = re.search(
        rf"Cutting the budget by 50,000 would shrink the gain from \S+ to ({NUMBER})",
        first_page(now),
    )
    assert value(added[1]) == pytest.approx(gains[2] - gains[1], rel=0.1)
    assert value(left[1]) == pytest.approx(gains[0], rel=0.02)
    assert "a larger budget would pay" in first_page(now)


def test_twenty_arms_fit_the_page():
    effects = [lambda f, k=k: 3 * np.cos(f["x"] - k / 4 + 2.5) for k in range(19)]
    frame, keys = trial(4000, *effects)
    prices = dict.fromkeys(range(1, 20), 1)
    result = costrule.analyze(frame, **keys, prices=prices, budget=0.9, learners=["glm"])
    assert len(first_page(result).split()) < 400
    assert first_page(result).count("→") <= 9


def test_a_saving_is_called_one():
    frame, keys = trial(1000, lambda f: 1)
    frame["c"] = np.random.default_rng(0).gamma(4, 25, 1000) + 30 * (1 - frame["t"])
    page = first_page(costrule.analyze(frame, **keys, cost="c", budget=200, units={"c": "$"}))
    assert re.search(r"\$[\d,]+ saved", page)
    assert "costs nothing extra, so it pays whatever a gain is worth" in page


def page_for(effect=lambda f: 1 + f["x"], **keys):
    frame, known = trial(2000, effect)
    kinds = pd.cut(frame["x"], [-9, -0.5, 0.5, 9], labels=list("abc")).astype(str)
    frame = frame.assign(plan=1 * (frame["x"] > 0), north=frame.index % 2, kind=kinds)
    known |= {"prices": 1, "population": 10_000, "learners": ["glm"], "labels": {"y": "days"}}
    return repr(costrule.analyze(frame, **{**known, **keys})).replace("\n  ", " ")


def test_a_judged_rule_that_costs_too_much_is_named_and_its_cost_is_not_the_total():
    said = page_for(rule="plan", budget=0.3)
    assert "It does not keep to the budget." in said and "no way of choosing" not in said
    assert "--total 3000 " in said


def test_a_budget_that_is_too_small_is_not_said_to_be_enough():
    assert re.search("Another [\\d,]+ would mean", page_for(budget=0, outcome_value=3))
    said = page_for(fixed_rules="plan", covariates=["z"], budget=0.6)
    assert "would add nothing, but much more would" in " ".join(said.split())


def test_harm_that_a_floor_forces_is_called_harm():
    floor = {"among": {"north": 1}, "at_least": 0.2}
    said = page_for(lambda f: -1, budget=0.3, limits=floor)
    assert "shows clearly that this plan does harm" in " ".join(said.split())


def test_levels_that_end_alike_share_a_line():
    said = page_for(covariates=["kind"], budget=0.25)
    assert "by the checklist" in said and said.count("→") == 2


@pytest.mark.parametrize(
    ("price", "unit", "is_said"), [(10, "$", True), (0.1, "$", False), (10, "days", False)]
)
def test_a_plan_that_costs_more_money_than_it_brings_in_says_so(tmp_path, price, unit, is_said):
    x, noise = np.random.default_rng(0).normal(size=(2, 400))
    table = pd.DataFrame({"x": x, "t": np.arange(400) % 2, "gifts": np.arange(400) % 2 + noise / 9})
    keys = {"treatment": "t", "outcome": "gifts", "covariates": ["x"], "randomized": True}
    units = {"gifts": unit, "cost": "$"}
    result = costrule.analyze(table, **keys, prices=price, budget=price / 2, units=units)
    result.report(tmp_path / "report.html")
    said = re.search(
        rf"costs more than it brings in, so go ahead only if .*? more than ({NUMBER})",
        text_of((tmp_path / "report.html").read_text()),
    )
    assert bool(said) == is_said
    assert not said or value(said[1]) == pytest.approx(price, rel=0.1)
