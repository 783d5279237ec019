"""The doubly robust scores of a study, by which every option is measured.

Censoring, dropout and chances of 0 change how these are made, and nothing after that. Arrays have a
row for each treatment, and a column for each person.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.base.arrays import Flags, Floats, mean_of
from costrule.scores import tuning
from costrule.scores.study import Response, Sample, Study


@dataclass(frozen=True)
class Measure:
    """The scores Γ of the outcome, of the cost or of a resource."""

    effects: Floats
    """Each treatment's effect against the control. Its mean among any people is theirs."""
    informative: Flags
    """Where the data, and not a model alone, say what that effect is."""
    spread: float
    """How much the measure varies among people who are alike, in its own unit."""

    @classmethod
    def of(cls, sample: Sample, splits: Sequence[Response]) -> "Measure":
        """The mean over the random splits. No split's models saw a person's own row."""
        first, effects = splits[0], mean_of([split.effect_scores for split in splits])
        compared = True if first.compared is None else first.compared
        noise = sample.mean(first.residual**2) / sample.mean(first.seen)
        spread = math.sqrt(noise + float(np.var(first.effect, axis=1).mean()))
        return cls(effects, np.broadcast_to(compared, effects.shape), spread)


@dataclass(frozen=True)
class Scores:
    sample: Sample
    gain: Measure
    amounts: Sequence[Measure]
    """The extra cost, and then each further resource."""
    control_outcome: Floats
    control_cost: Floats
    """With `control_outcome`, the scores of the mean without treatment."""
    carried_gain: Floats
    """The gain's scores for a policy that goes by a model of who could get each arm."""

    @classmethod
    def of(cls, splits: Sequence[Study], could_get: Flags | None = None) -> "Scores":
        """`could_get` says whom that model, out of fold, takes to be able to get each arm."""
        sample = splits[0].sample
        responses = list(zip(*([split.outcome, *split.amounts] for split in splits), strict=True))
        gain, *amounts = (Measure.of(sample, each) for each in responses)
        outcome, cost = (
            mean_of([split.control_scores for split in each]) for each in responses[:2]
        )
        carried_gain = gain.effects
        if could_get is not None:
            gain, carried_gain = _with_the_misjudged(splits, gain, could_get)
        return cls(sample, gain, amounts, outcome, cost, carried_gain)


def misjudged_shares(study: Study, could_get: Flags) -> Floats:
    """Of those taken to be able to get each treatment, the share who had no chance of it."""
    assert study.possible is not None
    means, is_open = study.sample.means, could_get[1:]
    return means(is_open & ~study.possible[1:]) / np.maximum(means(is_open), 1e-300)


def kept_out_by_kind(study: Study, could_get: Flags) -> Flags:
    """For each treatment, whether the covariates mostly tell who had no chance of it."""
    assert study.possible is not None
    kept_out = study.sample.means(~study.possible[1:])
    return misjudged_shares(study, could_get) < tuning.MISJUDGED_IF_BY_KIND * kept_out


def _with_the_misjudged(
    splits: Sequence[Study], gain: Measure, could_get: Flags
) -> tuple[Measure, Floats]:
    """The gain's scores, where a list may give an arm to people who had no chance of it.

    If they were kept out for what they are like, the study says nothing for them, and they count
    for no gain. If only a wave or a site kept them out, the others stand for them.
    """
    study, modelled = splits[0], mean_of([split.outcome.effect for split in splits])
    assert study.possible is not None
    means, misjudged = study.sample.means, could_get[1:] & ~study.possible[1:]
    by_kind = kept_out_by_kind(study, could_get)[:, None]
    compared = means(could_get[1:] & gain.informative)
    stands_for = 1 + means(misjudged) / np.where(compared > 0, compared, np.inf)
    carried = modelled + stands_for[:, None] * (gain.effects - modelled)
    effects = np.where(by_kind & ~study.possible[1:], 0.0, gain.effects)
    informative = gain.informative | (misjudged & by_kind)
    return Measure(effects, informative, gain.spread), np.where(by_kind, effects, carried)
