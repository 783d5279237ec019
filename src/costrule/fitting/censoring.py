"""The models that censoring needs, fitted without one fold, and that fold's pseudo-values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats, Integers
from costrule.base.lazy import lazy
from costrule.fitting import tuning
from costrule.learners import models
from costrule.learners.catalogue import resolve_library
from costrule.learners.features import Features
from costrule.learners.hazard import Hazard, Spells, fit_hazard
from costrule.learners.library import Regressand, fit_library
from costrule.scores.censoring import FollowUp, Grid, pseudo_values
from costrule.scores.study import Sample

ValueAt = Callable[[Floats, bool | Flags, Integers], Floats]
"""Some held-out people's mean value, if follow-up ends at a time, in an event or not."""


@dataclass(frozen=True)
class Censoring:
    sample: Sample
    features: Features
    seen: FollowUp
    training: Integers
    rows: Integers
    """The held-out people."""
    stopping: Flags
    trees: bool
    seed: int

    @lazy
    def _people(self) -> tuple[Features, Features]:
        return self.features.take(self.training), self.features.take(self.rows)

    def _hazard(self, of_censoring: bool) -> Hazard:
        sample, rows, seen = self.sample, self.training, self.seen.take(self.training)
        happened, first = (
            (seen.censored, seen.event) if of_censoring else (seen.event, seen.time < 0)
        )
        spells = Spells(
            self._people[0],
            sample.arm[rows],
            sample.arms,
            seen.time,
            happened,
            first,
            sample.weight[rows],
            self.stopping[rows],
        )
        return fit_hazard(spells, self._people[1], sample.arm[self.rows], self.trees, self.seed)

    def pseudo_values(self, values: Mapping[str, Floats], kinds: Mapping[str, str]) -> Columns:
        """A kind is `time`, `risk` or `accrued`. `followed` is G at each person's own end."""
        grid, own = Grid.of(self.seen.take(self.training)), self.seen.take(self.rows)
        lost, event, arms = self._hazard(True), self._hazard(False), self.sample.arm[self.rows]
        fits = {name: self._value_model(values[name], kind) for name, kind in kinds.items()}
        found = {name: np.empty(len(self.rows)) for name in (*kinds, "followed")}
        for arm in range(self.sample.arms):
            members = np.flatnonzero(arms == arm)
            for part in np.array_split(members, 1 + len(members) // 4_000):
                seen, baseline, risk = own.take(part), lost.baselines[arm], lost.risk[:, part]
                followed = np.exp(-baseline.at(grid.ends).T @ risk)
                at_end = np.exp(-np.sum(baseline.at(seen.time, just_before=True) * risk, axis=0))
                steps = np.diff(event.baselines[arm].at(grid.ends), prepend=0)
                staying, found["followed"][part] = np.exp(-steps.T @ event.risk[:, part]), at_end
                for name, (value, at) in fits.items():
                    ends = (
                        at[arm](grid.event_times[:, None], True, part),
                        at[arm](np.array(seen.horizon), False, part),
                    )
                    found[name][part] = pseudo_values(
                        grid, seen, value[part], followed, at_end, staying, *ends
                    )
        return found

    def _value_model(self, values: Floats, kind: str) -> tuple[Floats, list[ValueAt]]:
        """The held-out people's values, and each arm's model of them."""
        if kind != "accrued":
            sign = -1 if values.min() < 0 else 1  # It was negated, to be minimised.

            def known(time: Floats, event: bool | Flags, people: Integers) -> Floats:
                return sign * (time if kind == "time" else event * self._wanted_share[people])

            return values[self.rows], [known] * self.sample.arms
        at, own = self._accrual(values), self.seen.take(self.rows)
        if not np.isnan(values[~self.seen.censored]).any():
            return values[self.rows], at
        # Of those followed to the end, the ones who have the value stand for the rest.
        mean, arms = np.empty(len(self.rows)), self.sample.arm[self.rows]
        for arm, model in enumerate(at):
            part = np.flatnonzero(arms == arm)
            mean[part] = model(own.time[part], own.event[part], part)
        is_known = np.where(self.seen.censored, np.nan, ~np.isnan(values))[self.training]
        chance = np.maximum(
            self._regressed(is_known, self.sample.weight[self.training]), tuning.LEAST_CHANCE_SEEN
        )
        return mean + np.nan_to_num(values[self.rows] - mean) / chance, at

    @lazy
    def _wanted_share(self) -> Floats:
        """For each held-out person, the chance that an event of theirs is not a competing one."""
        seen = self.seen.take(self.training)
        if seen.competing is None or not seen.competing.any():
            return np.ones(len(self.rows))
        weight = self.sample.weight[self.training] * seen.event + 1e-9
        return np.clip(self._regressed(seen.wanted.astype(float), weight), 0, 1)

    def _accrual(self, values: Floats) -> list[ValueAt]:
        """In each arm a curve in time, with a lump at the event, times a person's own level.

        What the censored had run up when they left shows the curve and the levels too.
        """
        seen = self.seen.take(self.training)
        arm = self.sample.arm[self.training]
        own = values[self.training]
        weight = self.sample.weight[self.training] * ~np.isnan(own)
        curves = []
        fitted = np.zeros(len(own))

        def shape(time: Floats, event: bool | Flags) -> Floats:
            share = time / seen.horizon
            return np.stack(
                np.broadcast_arrays(
                    1.0, share, np.maximum(share - 1 / 3, 0), np.maximum(share - 2 / 3, 0), event
                ),
                -1,
            )

        for each in range(self.sample.arms):
            rows = np.flatnonzero(arm == each)
            terms, root = shape(seen.time[rows], seen.event[rows]), np.sqrt(weight[rows])
            curves.append(
                np.linalg.lstsq(terms * root[:, None], np.nan_to_num(own[rows]) * root, rcond=1e-3)[
                    0
                ]
            )
            fitted[rows] = terms @ curves[-1]
        size = np.abs(fitted)
        relative = np.divide(own - fitted, size, out=np.zeros(len(own)), where=size > 0)
        level = self._regressed(relative, weight * size / (size.mean() or 1.0) + 1e-9)

        def model(curve: np.ndarray) -> ValueAt:
            def at(time: Floats, event: bool | Flags, people: Integers) -> Floats:
                usual = shape(time, event) @ curve
                return usual + np.abs(usual) * level[people]

            return at

        return list(map(model, curves))

    def _regressed(self, values: Floats, weight: Floats) -> Floats:
        """From the training rows' values, for the held-out people in their own arms."""
        arm, theirs = self.sample.arm[self.training], self.sample.arm[self.rows]
        wanted, rows = Regressand(self._people[0], arm, values, weight), np.arange(len(arm))
        (model,) = fit_library(
            resolve_library(["ridge"]), wanted, rows, self.stopping[self.training], self.seed
        ).values()
        by_arm = models.predict_many(
            [(model, each) for each in range(self.sample.arms)], self._people[1]
        )
        return np.array(by_arm)[theirs, np.arange(len(theirs))]
