"""Pseudo-values against `plain_censoring`, in arms whose hazards differ a great deal."""

import functools

import numpy as np
import pandas as pd
import pytest

import costrule
from plain_censoring import Curves, Person

HORIZON = 6
EVENT_RATE, LEAVING_RATE = np.array([0.3, 0.06, 0.15]), np.array([0.04, 0.25, 0.12])
YEARLY_COST, COST_OF_EVENT = np.array([1.0, 4.0, 2.5]), np.array([3.0, 8.0, 0.5])
CHANCE_OF_A_BILL = np.array([0.9, 0.5, 0.7])
KEYS = {
    "treatment": "t",
    "control": 0,
    "covariates": ["z"],
    "cluster": "family",
    "weights": "w",
    "outcome": "years",
    "follow_up": "years",
    "event": "died",
    "horizon": HORIZON,
    "cost": "c",
    "accrued": "c",
    "budget": 5,
    "alpha": 0,
    "learners": ["glm"],
    "folds": 2,
    "repeats": 1,
}
CASES = {
    "years": {},
    "risk": {"outcome": "died"},
    "minimised risk": {"outcome": "died", "minimize": True},
    "levels": {"cost": "c_by_z", "accrued": "c_by_z"},
    "lost bills": {"cost": "c_lost", "accrued": "c_lost"},
}


def usual_cost(arm, time, event):
    return 2 + YEARLY_COST[arm] * time + COST_OF_EVENT[arm] * event


@functools.cache
def study(families=450):
    """Return families of four, who share an arm, a weight and a fate in whole years.

    Each has both values of z with both good and bad luck in costs, and stays in one fold. So in
    every fold z has exactly no bearing on the hazards, and the luck has a mean of exactly 0.
    """
    generator, arm = np.random.default_rng(0), np.arange(families) % 3
    life, stay = (np.ceil(generator.exponential(1 / r[arm])) for r in (EVENT_RATE, LEAVING_RATE))
    frame = pd.DataFrame(
        {
            "family": np.arange(families),
            "t": arm,
            "years": np.minimum(life, stay),
            "died": 1 * (life <= stay),
            "w": generator.uniform(0.3, 3, families),
            "has_bill": generator.random(families) < CHANCE_OF_A_BILL[arm],
        }
    )
    frame["usual"] = usual_cost(
        arm, frame["years"].clip(upper=HORIZON), frame["died"] * (frame["years"] <= HORIZON)
    )
    members = pd.DataFrame({"z": [0, 0, 1, 1], "luck": [-1, 1, -1, 1]})
    frame = frame.merge(members, how="cross")
    cost = frame["usual"] + frame["luck"]
    return frame.assign(
        c=cost, c_by_z=frame["usual"] * (0.5 + frame["z"]), c_lost=cost.where(frame["has_bill"])
    )


@functools.cache
def tables(case):
    return costrule.analyze(study(), **{**KEYS, **CASES[case]}, threads=1)._pipeline


def held_out(case):
    """Yield each person's row, with their arm's curves and rows outside their fold."""
    frame = study().assign(fold=tables(case)["folds"]["fold"])
    for (arm, fold), rows in frame.groupby(["t", "fold"]):
        others = frame[(frame["t"] == arm) & (frame["fold"] != fold)]
        curves = Curves([person_of(row) for row in others.itertuples()], HORIZON)
        for row in rows.itertuples():
            yield row, curves, others


def person_of(row):
    return Person(row.years, bool(row.died), row.w)


def assert_same(stored, expected_by_row, tolerance=1e-6):
    expected = [expected_by_row[row] for row in range(len(stored))]
    np.testing.assert_allclose(stored, expected, rtol=0, atol=tolerance)


def test_the_chance_of_being_followed_is_that_of_the_persons_own_arm():
    expected = {
        row.Index: curves.followed_to(min(row.years, HORIZON))
        for row, curves, _ in held_out("years")
    }
    assert_same(tables("years")["uncensored/further"]["followed"], expected)
    least_by_arm = pd.Series(expected).groupby(study()["t"]).min()
    assert least_by_arm[0] > 2 * least_by_arm[1]


@pytest.mark.parametrize(
    ("case", "value_at"),
    [
        ("years", lambda time, event: time),
        ("risk", lambda time, event: 1 * event),
        ("minimised risk", lambda time, event: -1 * event),
    ],
    ids=["years", "risk", "minimised risk"],
)
def test_the_pseudo_values_of_the_outcome(case, value_at):
    expected = {}
    for row, curves, _ in held_out(case):
        person = curves.cut_off(person_of(row))
        value = value_at(person.time, person.event)
        expected[row.Index] = curves.pseudo_value(person, value, value_at)
    assert_same(tables(case)["uncensored/measures"]["outcome"], expected)


def test_a_cost_accrues_along_the_curve_of_the_persons_own_arm():
    expected = {
        row.Index: curves.pseudo_value(person_of(row), row.c, functools.partial(usual_cost, row.t))
        for row, curves, _ in held_out("years")
    }
    assert_same(tables("years")["uncensored/measures"]["cost"], expected)


def test_a_persons_own_level_multiplies_that_curve():
    expected = {}
    for row, curves, _ in held_out("levels"):
        usual = curves.pseudo_value(person_of(row), row.usual, functools.partial(usual_cost, row.t))
        expected[row.Index] = usual * (0.5 + row.z)
    # The package's regression shrinks the levels a little.
    assert_same(tables("levels")["uncensored/measures"]["cost"], expected, 0.05)


def test_those_who_have_a_bill_stand_for_those_who_lack_one():
    expected, chances = {}, {}
    for row, curves, others in held_out("lost bills"):
        if curves not in chances:
            complete = others[(others["died"] == 1) | (others["years"] >= HORIZON)]
            chances[curves] = np.average(complete["has_bill"], weights=complete["w"])
        value = row.usual + row.has_bill * row.luck / chances[curves]
        mean_value = functools.partial(usual_cost, row.t)
        expected[row.Index] = curves.pseudo_value(person_of(row), value, mean_value)
    # The package's regression draws the arms' chances together a little.
    assert_same(tables("lost bills")["uncensored/measures"]["cost"], expected, 0.05)
