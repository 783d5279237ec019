"""The designs of validation/waves.py: programmes that go on for years, and waves that differ."""

import numpy as np
import pandas as pd

COVARIATES = [f"x{index}" for index in range(8)]
CLUSTER_SIZE = 20
HORIZON = 2


def at_arm(effects, arm):
    return np.array([np.zeros(len(arm)), *effects])[arm, np.arange(len(arm))]


class TwoArms:
    """Independent people and a linear effect. The baseline rises by 1 with each wave.

    The other programmes change parts of this one.
    """

    def __init__(self, generator):
        self.generator = generator

    def keys(self, waves):
        return {"cost": "t", "budget": 0.3}

    def population(self, rows):
        return pd.DataFrame(self.generator.normal(size=(rows, len(COVARIATES))), columns=COVARIATES)

    def sampled(self, rows, wave):
        return self.population(rows)

    def effects(self, people):
        """Return each treatment's true effect, given the covariates."""
        return [0.1 + 0.2 * people.x0]

    def true_spend(self, people, chances, waves):
        """Return what these chances spend, where the cost is random."""
        return np.nan

    def trial_arms(self, people):
        return self.generator.integers(0, len(self.effects(people)) + 1, len(people))

    def noise(self, people, arm, wave):
        return self.generator.normal(size=len(people))

    def observed(self, people, arm, wave):
        mean = wave + 0.6 * people.x7 + at_arm(self.effects(people), arm)
        return people.assign(t=arm, y=mean + self.noise(people, arm, wave))


class ThreeArms(TwoArms):
    def keys(self, waves):
        return {"prices": {"1": 1, "2": 2}, "budget": 0.5}

    def effects(self, people):
        return [0.1 + 0.2 * people.x0, 0.2 + 0.3 * people.x1]


class NoisyYears(TwoArms):
    """The lists' outcomes have four times the trial's standard deviation."""

    def noise(self, people, arm, wave):
        return (4 if wave else 1) * super().noise(people, arm, wave)


class NewClusters(TwoArms):
    """Each wave has new clusters, with their own levels and effects. The trial draws them whole."""

    def __init__(self, generator):
        super().__init__(generator)
        self.levels, self.responses = generator.normal(size=(2, 10_000)) * [[0.5], [0.3]]

    def keys(self, waves):
        return super().keys(waves) | {"cluster": "village"}

    def population(self, rows):
        return super().population(rows).assign(village=np.arange(rows) // CLUSTER_SIZE)

    def sampled(self, rows, wave):
        return self.population(rows).assign(village=(wave * rows + np.arange(rows)) // CLUSTER_SIZE)

    def trial_arms(self, people):
        return self.generator.permutation(people.village.max() + 1)[people.village] % 2

    def noise(self, people, arm, wave):
        shared = self.levels[people.village] + arm * self.responses[people.village]
        return shared + super().noise(people, arm, wave)


class SharedClusters(NewClusters):
    """The same clusters come in every wave, and keep their levels and effects."""

    def sampled(self, rows, wave):
        return self.population(rows)


class TreatedClusters(SharedClusters):
    """The lists too treat clusters whole, and the effect goes by a covariate of the cluster."""

    def __init__(self, generator):
        super().__init__(generator)
        self.modifiers = generator.normal(size=10_000)

    def keys(self, waves):
        return super().keys(waves) | {"assign_by": "village"}

    def population(self, rows):
        people = super().population(rows)
        return people.assign(x0=self.modifiers[people.village])


class Weights(TwoArms):
    """Each wave takes four times as many from one side of x0, and the side alternates."""

    def keys(self, waves):
        return super().keys(waves) | {"weights": "weight"}

    def sampled(self, rows, wave):
        people, is_common = self.population(rows), self.generator.random(rows) < 0.8
        x0 = people.x0.abs() * np.where(is_common, 1, -1) * (-1) ** wave
        return people.assign(x0=x0, weight=np.where(is_common, 1.0, 4.0))


class Censoring(TwoArms):
    """The outcome is the time free of an event. Later waves lose more people, by x7 and the arm."""

    def keys(self, waves):
        return super().keys(waves) | {"follow_up": "y", "event": "event", "horizon": HORIZON}

    def _rate(self, people, arm):
        return 0.6 * np.exp(0.3 * people.x7 - arm * (0.2 + 0.4 * people.x0))

    def effects(self, people):
        control, treated = (self._rate(people, arm) for arm in (0, 1))
        return [np.expm1(-HORIZON * control) / control - np.expm1(-HORIZON * treated) / treated]

    def observed(self, people, arm, wave):
        event = self.generator.exponential(1 / self._rate(people, arm))
        lost = self.generator.exponential(np.exp(0.3 * arm - 0.3 * people.x7) / (0.15 * (wave + 1)))
        return people.assign(t=arm, y=np.minimum(event, lost), event=event < lost)


class Limits(ThreeArms):
    """A limit on a random resource, and one on the places in an arm."""

    def keys(self, waves):
        limits = [{"resource": "hours", "at_most": 0.25}, {"arm": "2", "at_most": 0.1}]
        return super().keys(waves) | {"limits": limits}

    def observed(self, people, arm, wave):
        hours = (arm > 0) * self.generator.exponential(np.exp(0.3 * people.x2))
        return super().observed(people, arm, wave).assign(hours=hours)


class UsualCosts(TwoArms):
    """The budget covers the whole cost. The usual cost rises by 10 a wave, and costs are skewed."""

    def keys(self, waves):
        return {"cost": "paid", "alpha": 1, "budget": self._usual(waves) + 0.3}

    def _usual(self, waves):
        return 1 + 10 * (waves - 1) / 2

    def true_spend(self, people, chances, waves):
        return self._usual(waves) + float(np.mean(chances[0] * np.exp(0.3 * people.x2)))

    def observed(self, people, arm, wave):
        usual, extra = self.generator.lognormal(-0.32, 0.8, (2, len(people)))  # Their mean is 1.
        paid = 10 * wave + usual + arm * extra * np.exp(0.3 * people.x2)
        return super().observed(people, arm, wave).assign(paid=paid)


PROGRAMMES = {
    "two_arms": TwoArms,
    "three_arms": ThreeArms,
    "noisy_years": NoisyYears,
    "new_clusters": NewClusters,
    "shared_clusters": SharedClusters,
    "treated_clusters": TreatedClusters,
    "weights": Weights,
    "censoring": Censoring,
    "limits": Limits,
    "usual_costs": UsualCosts,
}


def curved_wave(generator, rows, arms=(0, 1, 2), shift=0, tail_weight=1, effect=1):
    """Return a trial whose effects no linear learner can follow."""
    people = pd.DataFrame(generator.normal(size=(rows, 3)), columns=COVARIATES[:3])
    people["x0"] += shift
    arm = generator.choice(arms, rows)
    gain = effect * at_arm([0.8 * (people.x0**2 - 0.5), 1.5 * (people.x1.abs() < 0.7)], arm)
    weight = np.where(people.x0.abs() > 1, tail_weight, 1.0)
    return people.assign(t=arm, y=people.x2 + gain + generator.normal(size=rows), weight=weight)


LATER_WAVES = {
    "other_arms": [{"arms": (0, 1)}, {"arms": (0, 2)}],
    "other_weights": [{"tail_weight": 4}],
    "other_people": [{"shift": 1}],
    "smaller_effect": [{"effect": 0.6}],
}
"""For the test of a change: how the waves after the first `curved_wave` differ from it."""
