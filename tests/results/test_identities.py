"""What holds of every option of every study, on random studies with random combinations of keys."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from random_studies import STUDIES, people, random_study

import costrule
from costrule.cli.score import Choices, score_file
from costrule.readers import batches


@dataclass
class Case:
    frame: pd.DataFrame
    keys: dict
    arms: list
    is_barred: bool
    result: costrule.Result

    def __post_init__(self):
        table = self.result.options.set_index("option")
        self.options = table[table["gain"].notna()].drop("observed")
        self.weight = self.frame["w"] if "weights" in self.keys else None
        self.own_lists = {name: self.scored(self.frame, name) for name in self.options.index}
        self.others = people(300, np.random.default_rng(99))

    def scored(self, listed, option, **how):
        return self.result.predict(listed, option=option, **how)

    def by_arm(self, scored, name="probability", with_two_arms="treat_probability"):
        columns = [f"{name}.{arm}" for arm in self.arms[1:]]
        return scored[columns if len(self.arms) > 2 else [with_two_arms]].to_numpy()

    def shares(self, option):
        return self.by_arm(self.options.loc[[option]], "share", "treated_share")[0]

    def by_person(self, scored, name):
        """Each person's expected gain or cost, over the arms that they may get."""
        return np.sum(self.by_arm(scored) * self.by_arm(scored, name, name), axis=1)


@pytest.fixture(
    scope="module",
    params=[pytest.param(s, marks=pytest.mark.xdist_group(f"identities {s}")) for s in STUDIES],
)
def case(request):
    frame, keys, *rest = random_study(request.param)
    return Case(frame, keys, *rest, costrule.analyze(frame, **keys, threads=1))


def close(value):
    return pytest.approx(value, rel=1e-7, abs=1e-7)


def test_the_table_multiplies_out(case):
    for name, row in case.options.iterrows():
        assert row["treated_share"] == close(case.shares(name).sum())
        if prices := case.keys.get("prices"):
            assert row["extra_cost"] == close(case.shares(name) @ list(prices.values()))
    names = [f"everybody:{arm}" for arm in case.arms[1:]] if len(case.arms) > 2 else ["everybody"]
    for_all = case.result.options.set_index("option").loc[names]
    # A limit may give a lottery other chances in some groups than in others.
    if "random" in case.own_lists and not np.ptp(case.by_arm(case.own_lists["random"]), 0).any():
        for column in ("gain", "expected_gain", "extra_cost"):
            by_arm = case.shares("random") @ for_all[column].fillna(0)
            assert case.options.loc["random", column] == close(by_arm)


def test_a_list_of_the_studys_own_people_is_the_options_row(case):
    for name, scored in case.own_lists.items():
        assert np.average(case.by_arm(scored), 0, case.weight) == close(case.shares(name))
        for of_a_person, of_the_row in (("gain", "expected_gain"), ("extra_cost", "extra_cost")):
            theirs = case.by_person(scored, f"expected_{of_a_person}")
            assert np.average(theirs, 0, case.weight) == close(case.options.loc[name, of_the_row])


def test_a_lists_totals_are_the_sums_of_its_rows(case):
    for name in case.options.index:
        whole, *halves = (
            case.scored(part, name) for part in (case.others, case.others[:100], case.others[100:])
        )
        pd.testing.assert_frame_equal(pd.concat(halves), whole, rtol=0, atol=1e-9)
        for total, column in (("gain", "expected_gain"), ("spend", "expected_extra_cost")):
            assert whole.attrs["account"][total] == close(case.by_person(whole, column).sum())
            assert whole.attrs["account"][total] == close(
                sum(half.attrs["account"][total] for half in halves)
            )


def test_a_total_that_does_not_bind_changes_nobody(case):
    """The study's own spend is such a total, and so is any larger one if the budget was slack."""
    if case.weight is not None or {"limits", "assign_by"} & set(case.keys):
        return  # A total solves the limits afresh, for people who each count once.
    is_slack = case.keys["budget"] == 5
    for name, plain in case.own_lists.items():
        totals = [plain.attrs["account"]["spend"], *[1e9] * is_slack]
        for total in totals:
            scored = case.scored(case.frame, name, total=total)
            np.testing.assert_allclose(case.by_arm(scored), case.by_arm(plain), atol=1e-6)


def test_a_limit_that_does_not_bind_changes_nobody(case):
    idle = {"among": {"north": 0}, "at_most_total": 1e6}
    limits = [*case.keys.get("limits", []), idle]
    keys = case.keys | {"limits": limits, "population": 1000}
    other = costrule.analyze(case.frame, **keys, threads=1)
    for name, plain in case.own_lists.items():
        scored = other.predict(case.frame, option=name)
        np.testing.assert_allclose(case.by_arm(scored), case.by_arm(plain), atol=1e-6, err_msg=name)


def test_one_allocation_has_one_set_of_numbers(case):
    numbers = case.options.filter(regex="gain|cost|spend|share").filter(regex="^(?!incremental)")
    for first, second in itertools.combinations(case.own_lists, 2):
        if np.allclose(*(case.by_arm(case.own_lists[n]) for n in (first, second)), atol=1e-12):
            np.testing.assert_allclose(numbers.loc[first], numbers.loc[second], atol=1e-9)
    # On a list, a person's expected values are the same under every option.
    first, *others = (case.scored(case.others, name) for name in case.options.index)
    for scored, column in itertools.product(others, ("expected_gain", "expected_extra_cost")):
        np.testing.assert_array_equal(*(case.by_arm(s, column, column) for s in (first, scored)))


def test_a_promise_depends_on_who_is_on_the_list(case):
    name = next(n for n in case.options.index if n.startswith(("everybody", "plan")))
    dearer = case.others.assign(z=case.others["z"] + 1)
    usual, more = (case.scored(each, name).attrs["account"] for each in (case.others, dearer))
    assert "assumes" not in usual
    assert more["spend"] > 1.15 * usual["spend"] or "prices" in case.keys
    bare = case.scored(case.others.drop(columns="z"), name).attrs["account"]
    assert "'z'" in bare["assumes"] and "people like the study's" in bare["assumes"]
    without, empty = case.others.drop(columns="risk"), case.others.assign(risk=np.nan)
    assert case.scored(empty, name).attrs["account"] == case.scored(without, name).attrs["account"]


def test_a_query_gives_the_same_chances(case):
    with pytest.importorskip("duckdb").connect() as connection:
        connection.register("people", case.others.reset_index())
        for name in case.options.index:
            if "assign_by" in case.keys and name != "unlimited":
                continue  # tests/sql has what a query does for households.
            queried = connection.sql(case.result.rule.to_sql("people", option=name)).df()
            chances = case.by_arm(queried.sort_values("index"))
            expected = case.by_arm(case.scored(case.others, name))
            np.testing.assert_allclose(chances, expected, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("how", [{}, {"total": 90}, {"total": 90, "holdout": 0.2, "seed": 1}])
def test_a_streamed_list_gets_the_same_chances_and_warnings(
    case, tmp_path, monkeypatch, capsys, how
):
    case.result.rule.save(rule := tmp_path / "rule.json")
    case.others.to_parquet(path := tmp_path / "people.parquet")

    def through_a_file(option):
        choices = Choices(**dict.fromkeys(Choices.__annotations__) | how | {"option": option})
        score_file(rule, path, out := tmp_path / "scored.parquet", choices, {})
        # Batches say that they judged how the list differs on a sample, and are otherwise the same.
        warned = capsys.readouterr().err
        return case.by_arm(pd.read_parquet(out)), warned

    for name in case.options.index.intersection(["rule", "random", "ranking:risk", "plan"]):
        monkeypatch.setattr(batches, "MOST_ROWS_AT_ONCE", 1000)
        _, warned = through_a_file(name)
        monkeypatch.setattr(batches, "MOST_ROWS_AT_ONCE", 100)
        monkeypatch.setattr(batches, "ROWS_IN_A_BATCH", 170)
        chances, warned_in_batches = through_a_file(name)
        in_memory = case.by_arm(case.scored(case.others, name, **how))
        np.testing.assert_allclose(chances, in_memory, atol=1e-8, err_msg=name)
        assert warned_in_batches == warned


def test_a_holdout_gives_nobody_an_arm_that_they_had_no_chance_of(case):
    for name in case.options.index:
        chances = case.by_arm(case.scored(case.others, name, holdout=0.3, seed=1))
        assert chances[case.others["frail"] == 1, -1].any() != case.is_barred, name


def test_the_advice_fits_the_budget_and_the_limits(case):
    scored = case.own_lists[case.result.summary["advice"]]
    spend = np.average(case.by_person(scored, "expected_extra_cost"), 0, case.weight)
    assert spend <= case.keys["budget"] + 1e-7

    def share(among, column=None):
        members = (case.frame[list(among)] == pd.Series(among)).all(axis=1)
        chances = scored[column or "treat_probability"][members]
        return np.average(chances, 0, None if case.weight is None else case.weight[members])

    for limit in case.keys.get("limits", ()):
        if "equal_across" in limit:
            assert share({"north": 0}) == pytest.approx(share({"north": 1}), abs=1e-6)
            continue
        column = f"probability.{limit['arm']}" if "arm" in limit and len(case.arms) > 2 else None
        used = share(limit.get("among", {}), column)
        assert limit.get("at_least", 0) - 1e-6 <= used <= limit.get("at_most", 1) + 1e-6


def test_an_empty_list_gets_an_empty_answer(case):
    for name in case.options.index:
        for how in ({}, {"total": 10, "seed": 1}):
            scored = case.scored(case.others[:0], name, **how)
            assert scored.empty and not scored.attrs["account"]["spend"]
