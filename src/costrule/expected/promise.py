"""What treating the head of a list's queue gains and costs, as the held-out folds show it.

A list's total is the sum of its people's expected values, which follow a line. A line misleads in
its tail, and never promises nothing. So the queue is evaluated out of fold, as the rule is, and the
gap to the expected values is kept as a correction for each person who is treated.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from costrule.allocate.floor import Floor
from costrule.allocate.queue import Queue
from costrule.base.arrays import Flags, Floats
from costrule.base.lazy import lazy
from costrule.expected import tuning
from costrule.expected.lines import (
    Calibration,
    HeldOut,
    expected,
    held_out_gains,
)
from costrule.inference.errors.spend import Head, SpendError
from costrule.inference.steps.step2b_ranking import Modelled, Ranking, queue_mass


class Account(TypedDict):
    """Per person treated: what to add to the expected values, and the margins below and above."""

    gain: list[float]
    extra_cost: list[float]


class Point(Account):
    threshold: float
    """The expected gain per cost at which this head of the queue ends."""


def exact_floor(extra_cost: Floats) -> Floor:
    """Expected costs carry no noise, so this only keeps a ratio finite."""
    return Floor([1e-12 * float(np.abs(extra_cost).max()) or 1.0] * len(extra_cost), soft=True)


class _ByExpectation(Ranking):
    """A queue of expected values, in which each step takes up its own expected cost."""

    @lazy
    def queue(self) -> Queue:
        weight, steps, line = self.study.sample.weight, len(self.ladder.score), self.scores.line
        mass = queue_mass(self.ladder.increments(self.scores.extra_cost), weight)
        lines = None if line is None else np.tile(line, steps)
        return Queue.by_score(
            self.ladder.score.ravel(), mass.ravel(), np.tile(weight, steps), lines
        )


def heads(
    splits: Sequence[HeldOut], full: Modelled, lines: Calibration, offered: Flags, level: float
) -> list[Point]:
    """From the smallest head to the whole queue."""

    def ranking(split: HeldOut, scores: Modelled, held_out: bool) -> Ranking:
        cost = expected(lines["extra_cost"], scores.extra_cost, scores.benefit)
        gain = (
            held_out_gains(split)
            if held_out
            else expected(lines["gain"], full.benefit, full.benefit)
        )
        own = Modelled(gain, cost, exact_floor(cost), split.fold if held_out else None)
        return _ByExpectation(replace(split.study, offered=offered), own)

    deployed, sample = ranking(splits[0], full, held_out=False), splits[0].study.sample
    rankings = [ranking(split, split.scores, held_out=True) for split in splits]
    first = max(tuning.LEAST_HEAD, tuning.LEAST_PEOPLE_IN_A_HEAD / len(sample.weight))
    points = []
    for cut in np.geomspace(min(first, 0.5), 1, tuning.HEADS).tolist():
        rule = deployed.rule(cut)
        if not (treated := sample.mean(rule.sum(axis=0))):
            continue
        gain, evaluated, *errors = np.mean(
            [_head(r, deployed, cut) for r in rankings], axis=0
        ).tolist()
        offset = at_its_size(gain, evaluated, treated) - sample.mean_under(
            rule, deployed.scores.benefit
        )
        margins = [
            [
                SpendError(sample, variance**0.5, skew).margin((1 + level) / 2, side) / treated
                for side in (-1, 1)
            ]
            for variance, skew in (errors[:2], errors[2:])
        ]
        points.append(
            Point(
                threshold=deployed.queue.threshold(cut),
                gain=[offset / treated, *margins[0]],
                extra_cost=[0.0, *margins[1]],
            )
        )
    return points


def at_its_size(gain: float, evaluated: float, treated: float) -> float:
    """A gain that came from treating a larger share than the deployed rule does is cut to fit."""
    return gain * min(treated / evaluated, 1.0) if evaluated else 0.0


def _head(ranking: Ranking, deployed: Ranking, cut: float) -> list[float]:
    """The gain, the share treated, and the variance and skew of the gain and of the cost.

    A list's people are known, so only the noise in their costs makes its spend unsure.
    """
    study, head = ranking.study, Head.of(ranking, deployed, cut)
    gains, cost_noise = study.outcome.effect_scores, study.cost.effect_scores - study.cost.effect
    errors = head.error(gains, gains - study.outcome.effect), head.error(cost_noise, cost_noise)
    return [
        study.sample.mean_under(head.rule, gains),
        study.sample.mean(head.rule.sum(axis=0)),
        *(number for error in errors for number in (error.std_error**2, error.skew)),
    ]
