"""The hazard of an event or of being censored, given the arm and the covariates.

Each arm has a baseline of its own, which is Kaplan and Meier's where covariates do not matter. It
is multiplied by a relative risk that may differ between a few periods, so hazards need not be
proportional. The risk is a Poisson regression on each person's exposure in each period: a ridge
regression that learns its penalties, and then boosted trees.
"""

from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.learners import tuning
from costrule.learners.features import Features


@dataclass(frozen=True)
class Spells:
    """How long some people were at risk, and whether that ended in what is modelled."""

    features: Features
    arm: Integers
    arms: int
    time: Floats
    happened: Flags
    left_first: Flags
    """Whether somebody is no longer at risk at their own last instant. An event comes first."""
    weight: Floats
    stopping: Flags

    @lazy
    def edges(self) -> Floats:
        """The periods' inner ends. Each period has about as many cases."""
        times = self.time[self.happened]
        periods = int(np.clip(len(times) // tuning.CASES_IN_A_PERIOD, 1, tuning.MOST_PERIODS))
        return (
            np.unique(np.quantile(times, np.arange(1, periods) / periods)) if len(times) else times
        )

    @lazy
    def by_arm(self) -> list[tuple[Integers, Floats, Integers]]:
        """Its people, the times of its cases, and at how many of those each person is at risk."""
        found: list[tuple[Integers, Floats, Integers]] = []
        for arm in range(self.arms):
            own = np.flatnonzero(self.arm == arm)
            times = np.unique(self.time[own[self.happened[own]]])
            until, before = (
                np.searchsorted(times, self.time[own], side) for side in ("right", "left")
            )
            found.append((own, times, np.where(self.left_first[own], before, until)))
        return found


@dataclass(frozen=True)
class Baseline:
    """One arm's cumulative hazard at a relative risk of 1."""

    times: Floats
    levels: Floats
    """From 0, and then at each of the times."""
    edges: Floats

    def by_period(self, level: Floats) -> Floats:
        """How much of each of these levels falls in each period."""
        ends = np.concatenate(
            [[0], self.levels[np.searchsorted(self.times, self.edges, "right")], [np.inf]]
        )
        return np.clip(level, ends[:-1, None], ends[1:, None]) - ends[:-1, None]

    def at(self, times: Floats, just_before: bool = False) -> Floats:
        return self.by_period(
            self.levels[np.searchsorted(self.times, times, "left" if just_before else "right")]
        )


@dataclass(frozen=True)
class Hazard:
    """Some people's cumulative hazard is `risk` times the baseline, summed over the periods."""

    baselines: list[Baseline]
    risk: Floats
    """By period and person."""


def fit_hazard(spells: Spells, people: Features, arm: Integers, trees: bool, seed: int) -> Hazard:
    """Fitted to the `spells`, for other `people` in their own arms."""
    periods = len(spells.edges) + 1
    risk, theirs = np.ones((periods, len(spells.time))), np.zeros((periods, people.rows))
    if spells.happened.sum() >= tuning.LEAST_CASES_FOR_A_RISK and spells.features.specs:
        exposure = _exposure(spells, risk)
        period, person = np.nonzero(exposure > 0)
        in_period = np.searchsorted(spells.edges, spells.time[person]) == period
        cases, weight = 1.0 * (spells.happened[person] & in_period), spells.weight[person]
        terms = _Terms.chosen(spells, period, person, weight * (cases - exposure[period, person]))
        design, ridge = terms.of(spells.features, spells.arm, period, person), _Ridge(terms.kinds)
        for _ in range(2):  # The baseline that ignores the covariates flattens their effect.
            line = ridge.fit(design, cases, exposure[period, person], weight)
            risk[period, person] = np.exp(line)
            exposure = _exposure(spells, risk)
        every = tuple(np.indices(theirs.shape).reshape(2, -1))
        theirs[every] = ridge.coefficients @ terms.of(people, arm, *every)
        if trees:
            start = np.log(exposure[period, person]) + line
            inputs = [_raw(spells.features, spells.arm, period, person), _raw(people, arm, *every)]
            if added := _boosted(spells, inputs, cases, start, person, seed):
                risk[period, person] *= np.exp(added[0])
                theirs[every] += added[1]
        theirs = np.clip(theirs, np.log(risk.min()), np.log(risk.max()))
    return Hazard(_baselines(spells, risk, product_limit=True), np.exp(theirs))


def _baselines(spells: Spells, risk: Floats, product_limit: bool) -> list[Baseline]:
    """Breslow's, or with steps of −log(1 − the share who fail), which ties do not bias."""
    found = []
    for own, times, reach in spells.by_arm:
        weight, places = spells.weight[own], np.arange(len(times))
        masses = (weight, *(weight * risk[:, own]))
        people, *risks = (
            np.cumsum(np.bincount(reach, m, len(times) + 1)[::-1])[-2::-1] for m in masses
        )
        share = np.bincount(reach, weight * spells.happened[own], len(times) + 1)[1:] / people
        steps = -np.log1p(-np.minimum(share, 1 - 1e-9)) if product_limit else share
        steps = steps * people / np.array(risks)[np.searchsorted(spells.edges, times), places]
        found.append(Baseline(times, np.append(0, np.cumsum(steps)), spells.edges))
    return found


def _exposure(spells: Spells, risk: Floats) -> Floats:
    exposure = np.zeros(risk.shape)
    for (own, _, reach), baseline in zip(
        spells.by_arm, _baselines(spells, risk, False), strict=True
    ):
        exposure[:, own] = baseline.by_period(baseline.levels[reach])
    return exposure


@dataclass(frozen=True)
class _Terms:
    """The best of the basis, its curves, and the basis times the arm and times the period."""

    kept: list[Integers]
    treated: float
    periods: int

    @staticmethod
    def _columns(people: Features) -> list[Floats]:
        return [people.basis, people.curves, people.basis, people.basis]

    def _factors(self, arm: Integers, period: Integers) -> list[np.ndarray | float]:
        return [1.0, 1.0, (arm > 0) - self.treated, period - (self.periods - 1) / 2]

    @classmethod
    def chosen(
        cls, spells: Spells, period: Integers, person: Integers, residual: Floats
    ) -> "_Terms":
        terms = cls([], float(np.mean(spells.arm > 0)), len(spells.edges) + 1)
        factors = terms._factors(spells.arm[person], period)
        for columns, factor in zip(cls._columns(spells.features), factors, strict=True):
            own = np.bincount(person, factor * residual, spells.features.rows)
            score = np.abs(columns @ own) / (columns.std(axis=1) + 1e-9)
            most = tuning.MOST_HAZARD_TERMS * bool(np.any(factor))
            terms.kept.append(np.sort(np.argsort(-score, kind="stable")[:most]))
        return terms

    @property
    def kinds(self) -> Integers:
        """For each term. The periods' intercepts come first, as kind 0."""
        return np.repeat(np.arange(5), [self.periods, *map(len, self.kept)])

    def of(self, people: Features, arm: Integers, period: Integers, person: Integers) -> Floats:
        parts = zip(
            self._columns(people), self.kept, self._factors(arm[person], period), strict=True
        )
        blocks = (np.clip(columns[kept], -4, 4).take(person, 1) * by for columns, kept, by in parts)
        return np.vstack([period == np.arange(self.periods)[:, None], *blocks])


class _Ridge:
    """Poisson regression by Newton's steps. Each kind of term learns its penalty (MacKay, 1992)."""

    def __init__(self, kinds: Integers) -> None:
        self.kinds, self.coefficients = kinds, np.zeros(len(kinds))
        self.penalties = np.array([1e-6, *[tuning.FIRST_HAZARD_PENALTY] * 4])

    def fit(self, design: Floats, cases: Floats, exposure: Floats, weight: Floats) -> Floats:
        """The log of each row's relative risk. A second call starts where the first ended."""
        for _ in range(tuning.MOST_HAZARD_STEPS):
            mean = exposure * np.exp(self.coefficients @ design)
            scaled = design * np.sqrt(weight * mean)
            information = scaled @ scaled.T
            target = information @ self.coefficients + design @ (weight * (cases - mean))
            for _ in range(5):
                inverse = np.linalg.inv(information + np.diag(self.penalties[self.kinds]))
                wanted = inverse @ target
                freedom = np.bincount(
                    self.kinds, 1 - self.penalties[self.kinds] * np.diag(inverse), 5
                )
                sizes = np.bincount(self.kinds, wanted**2, 5) + 1e-12
                self.penalties[1:] = np.clip(freedom / sizes, 1, 1e6)[1:]
            change = (wanted - self.coefficients) @ design
            self.coefficients += (wanted - self.coefficients) / max(np.abs(change).max() / 2, 1)
            if change.std() < 0.05:
                break
        return self.coefficients @ design


def _raw(people: Features, arm: Integers, period: Integers, person: Integers) -> Floats:
    return np.column_stack([people.raw(None)[person], arm[person], period])


def _boosted(
    spells: Spells, inputs: list[Floats], cases: Floats, start: Floats, person: Integers, seed: int
) -> list[Floats] | None:
    """What trees add to the log risk at each of `inputs`, if they improve the rows set aside."""
    import lightgbm

    from costrule.learners.boosting import BASE_PARAMETERS, grown, training_set

    aside, specs = spells.stopping[person], spells.features.specs
    if min(cases[aside].sum(), cases[~aside].sum()) < tuning.LEAST_CASES_FOR_A_RISK:
        return None
    categories = [*(index for index, spec in enumerate(specs) if spec.categorical), len(specs)]
    parameters = {**BASE_PARAMETERS, "bin_construct_sample_cnt": 2_000}
    whole = lightgbm.Dataset(
        inputs[0], cases, categorical_feature=categories, params=parameters
    ).construct()
    train, check = (
        training_set(
            whole, np.flatnonzero(side), cases[side], spells.weight[person][side], start[side]
        )
        for side in (~aside, aside)
    )
    own = {**tuning.HAZARD_TREES, "objective": "poisson", "seed": seed}
    booster, best = grown(train, check, own, tuning.MOST_HAZARD_TREES)
    if not best:
        return None
    return [
        np.asarray(booster.predict(each, num_iteration=best, raw_score=True, num_threads=1))
        for each in inputs
    ]
