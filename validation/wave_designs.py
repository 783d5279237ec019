"""The designs of validation/waves.py: programmes that go on for years, and waves that differ."""

import numpy as np
import pandas as pd

COVARIATES = [f"x{index}" for index in range(8)]
CLUSTER_SIZE = 20


def at_arm(effects, arm):
    return np.array([np.zeros(len(arm)), *effects])[arm, np.arange(len(arm))]


class TwoArms:
    """Independent people and a linear effect. The baseline rises by 1 with each wave."""

    def __init__(self, generator):
        self.generator = generator

    def keys(self):
        return {"cost": "t", "budget": 0.3}

    def population(self, rows):
        return pd.DataFrame(self.generator.normal(size=(rows, len(COVARIATES))), columns=COVARIATES)

    def effects(self, people):
        """Return each treatment's true effect, given the covariates."""
        return [0.1 + 0.2 * people.x0]

    def trial_arms(self, people):
        return self.generator.integers(0, len(self.effects(people)) + 1, len(people))

    def noise(self, people, arm):
        return self.generator.normal(size=len(people))

    def observed(self, people, arm, wave):
        mean = wave + 0.6 * people.x7 + at_arm(self.effects(people), arm)
        return people.assign(t=arm, y=mean + self.noise(people, arm))


class SharedClusters(TwoArms):
    """Clusters have their own levels and effects in all waves. The trial draws them whole."""

    def __init__(self, generator):
        super().__init__(generator)
        self.levels, self.responses = generator.normal(size=(2, 10_000)) * [[0.5], [0.3]]

    def keys(self):
        return super().keys() | {"cluster": "village"}

    def population(self, rows):
        return super().population(rows).assign(village=np.arange(rows) // CLUSTER_SIZE)

    def trial_arms(self, people):
        return self.generator.permutation(people.village.max() + 1)[people.village] % 2

    def noise(self, people, arm):
        shared = self.levels[people.village] + arm * self.responses[people.village]
        return shared + super().noise(people, arm)


PROGRAMMES = {"two_arms": TwoArms, "shared_clusters": SharedClusters}


def curved_wave(generator, rows, shift=0, effect=1):
    """Return a trial whose effects no linear learner can follow."""
    people = pd.DataFrame(generator.normal(size=(rows, 3)), columns=COVARIATES[:3])
    people["x0"] += shift
    arm = generator.integers(3, size=rows)
    gain = effect * at_arm([0.8 * (people.x0**2 - 0.5), 1.5 * (people.x1.abs() < 0.7)], arm)
    return people.assign(t=arm, y=people.x2 + gain + generator.normal(size=rows))


LATER_WAVES = {
    "other_people": [{"shift": 1}],
    "smaller_effect": [{"effect": 0.6}],
}
"""For the test of a change: how the waves after the first `curved_wave` differ from it."""
