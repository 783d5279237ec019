"""Simulated programmes with several outcomes, whose people can be shifted away from the study's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

COVARIATES = [*(f"x{index}" for index in range(5)), "region"]
HORIZON = 2.0


def people_of(generator, rows, shift=(), household=1):
    """`shift` is added to the first covariates. A household shares half of their variance."""
    home = np.arange(rows) // household
    values = generator.normal(size=(rows, 5))
    if household > 1:
        values = (values + generator.normal(size=(rows, 5))[home]) / np.sqrt(2)
    values[:, : len(shift)] += shift
    region = generator.choice(["north", "south", "west"], rows, p=[0.3, 0.5, 0.2])
    return pd.DataFrame(values, columns=COVARIATES[:5]).assign(region=region, home=home)


def _nothing(people):
    return [0 * people.x0]


@dataclass(frozen=True)
class Programme:
    """Each function takes people, and returns a true mean for each treatment."""

    keys: dict
    gains: Callable
    costs: Callable = _nothing
    """Those that are measured, beside any prices."""
    harms: Callable = _nothing
    harm_is_a_case: bool = False
    household: int = 1
    is_weighted: bool = False
    """Whether the study drew more people with a high x2, and has weights that undo this."""
    is_confounded: bool = False
    is_censored: bool = False
    """Then the outcome is the time alive up to `HORIZON`, and `gains` are log hazard ratios."""
    shift: tuple = ()
    eligible: str | None = None
    """A query that the target's people meet."""

    def target(self, generator, rows):
        people = people_of(generator, rows, self.shift, self.household)
        return people.query(self.eligible) if self.eligible else people

    def study(self, generator, rows):
        people = people_of(generator, rows, household=self.household)
        if self.is_weighted:
            people["x2"] += 0.4
            people["weight"] = np.exp(-0.4 * people.x2)
        arm = generator.integers(0, len(self.gains(people)) + 1, rows)[people.home]
        if self.is_confounded:
            arm = (generator.random(rows) < expit(0.5 * people.x0 - 0.4 * people.x3)).astype(int)

        def under_their_arm(means):
            by_arm = [0 * people.x0, *means(people)]
            return np.array(by_arm)[arm, np.arange(rows)] if len(by_arm) > arm.max() else 0 * arm

        shared = generator.normal(size=rows)[people.home] * (self.household > 1)
        gain, harm = under_their_arm(self.gains), under_their_arm(self.harms)
        people = people.assign(
            t=arm,
            y=0.5 * people.x3
            + 0.3 * people.x0**2
            + gain
            + shared / 2
            + generator.normal(size=rows),
            c=under_their_arm(self.costs) * generator.gamma(2, 0.5, rows),
            harm=1 * (generator.random(rows) < 0.03 + harm)
            if self.harm_is_a_case
            else harm + 0.3 * people.x1 + shared / 2 + generator.normal(size=rows),
        )
        if self.is_censored:
            death = generator.exponential(1 / _hazard(people, gain))
            lost = generator.exponential(4 * np.exp(0.3 * people.x3))
            people = people.assign(y=np.minimum(death, lost), died=1 * (death <= lost))
        return people

    @property
    def all_keys(self):
        keys = {"treatment": "t", "outcome": "y", "covariates": COVARIATES, **self.keys}
        keys |= {"randomized": not self.is_confounded}
        keys |= {"cluster": "home"} if self.household > 1 else {}
        keys |= {"weights": "weight"} if self.is_weighted else {}
        timed = {"follow_up": "y", "event": "died", "horizon": HORIZON}
        return keys | (timed if self.is_censored else {})

    def truth(self, result, option, people):
        """Return the true gain, spend and harm of a saved option, per person."""
        scored = result.predict(people, option=option)
        chances = scored.filter(like="probability.").to_numpy().T[1:]
        chances = chances if len(chances) else scored.treat_probability.to_numpy()[None]
        gains = np.array(self.gains(people))
        if self.is_censored:
            gains = np.array([_time_alive(people, each) - _time_alive(people, 0) for each in gains])
        prices = list(self.keys.get("prices", {}).values()) or [1.0 * (self.keys["cost"] == "t")]
        costs = np.array(self.costs(people)) + np.c_[prices]
        means = {"gain": gains, "spend": costs, "harm": np.array(self.harms(people))}
        return {name: float(np.sum(chances * own, axis=0).mean()) for name, own in means.items()}


def _hazard(people, gain):
    return 0.5 * np.exp(0.3 * people.x3 - gain)


def _time_alive(people, gain):
    return -np.expm1(-HORIZON * _hazard(people, gain)) / _hazard(people, gain)


PLACES = {"cost": "t", "budget": 0.3}
PRICED = {"prices": {"1": 1.0, "2": 2.0}, "budget": 0.5}


def linear(people):
    return [0.2 + 0.25 * people.x0]


def stepped(people):
    return [0.1 + 0.5 * (people.x0 > 0.3) + 0.2 * np.tanh(people.x1 * people.x2)]


def two_treatments(people):
    return [0.2 + 0.2 * people.x0, 0.3 + 0.3 * people.x1]


def varying_cost(people):
    return [np.exp(0.4 * people.x1 - 0.2 * people.x0)]
