"""Out of fold, a policy with prices is held to what the deployed one uses. Against `linprog`."""

import numpy as np
import pytest

import plain_limits
from costrule.allocate.allocator import Allocator, Values
from costrule.allocate.limits import Limit, Limits
from costrule.allocate.people import bounds_of
from costrule.results.evaluation import _with_the_same_uses
from plain_limits import Trial, held_to, under

ROWS, LEAST, CAP = 120, 0.25, 0.15
EVERYBODY, BOTH_ARMS = np.ones(ROWS, bool), np.ones(2, bool)
CEILING, FLOOR, EXACTLY, FREE = [1], [-1], [1, -1], []
# Whether some treatment is free, the budget, the bounds on the hours, and how the two are held.
CASES = {
    "a budget that binds": (False, 0.5, {"high": 9}, EXACTLY, FREE),
    "an idle budget is still the size": (False, 9, {"high": 9}, EXACTLY, FREE),
    "a budget that binds, and free treatments": (True, 0.4, {"high": 9}, CEILING, FREE),
    "an idle budget, and free treatments": (True, 9, {"high": 9}, FREE, FREE),
    "a ceiling on hours": (True, 9, {"high": 0.4}, FREE, CEILING),
    "a floor on hours": (True, 9, {"low": 0.9}, FREE, FLOOR),
    "an idle floor on hours": (True, 9, {"low": 0.5}, FREE, FREE),
}


def by_person(effects):
    return np.vstack([np.zeros(ROWS), effects]).T


@pytest.mark.parametrize("shift", [-1.2, 1.5], ids=["folds that want fewer", "that want more"])
@pytest.mark.parametrize("case", CASES)
def test_each_fold_is_held_to_the_deployed_use_of_what_has_a_price(case, shift):
    has_free, room, hours, *held = CASES[case]
    generator = np.random.default_rng(0)
    weight, fold = generator.uniform(0.5, 1.5, ROWS), np.arange(ROWS) % 3
    trial = Trial(None, None, weight / weight.mean(), fold)
    benefit, amounts = (
        generator.normal(0.4, 1, (2, ROWS)),
        generator.uniform(0.5, 1.5, (2, 2, ROWS)),
    )
    amounts[0, 0, :6] *= not has_free
    fold_benefit = benefit + generator.normal(shift, 0.4, benefit.shape)
    fold_amounts = amounts * generator.uniform(0.9, 1.3, amounts.shape)
    stated = [
        Limit("hours", EVERYBODY, BOTH_ARMS, resource=1, **hours),
        Limit("the first arm", EVERYBODY, np.array([True, False]), low=LEAST),
        Limit("the second arm", EVERYBODY, np.array([False, True]), high=CAP),
    ]
    limits = Limits(stated, trial.weight, 3)
    deployed, held_out = (
        Allocator(values, limits, values.amounts)
        for values in (
            Values(benefit, list(amounts), BOTH_ARMS),
            Values(fold_benefit, list(fold_amounts), BOTH_ARMS),
        )
    )
    prices = deployed.stop_within(bounds_of(limits, room))
    chances = deployed.at(prices).chances

    less_first, second = (np.tile(use, (ROWS, 1)) for use in ([0.0, -1, 0], [0.0, 0, 1]))
    plain = [
        plain_limits.Limit(use, use, EVERYBODY, bound)
        for use, bound in ((less_first, -LEAST), (second, CAP))
    ]
    for signs, amount, in_the_folds in zip(held, amounts, fold_amounts, strict=True):
        use = trial.mean(under(by_person(chances), by_person(amount)))
        plain += [held_to(trial, by_person(in_the_folds), use, sign) for sign in signs]
    expected, _ = plain_limits.allocate(trial, by_person(fold_benefit), plain)
    found = _with_the_same_uses(deployed, prices, chances, held_out, fold)
    np.testing.assert_allclose(found.T, expected[:, 1:], atol=1e-6)
