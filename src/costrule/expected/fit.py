"""Fit the expected effects: which terms there are, and what is believed of each beforehand.

The largest of several estimates is too high. So every difference between people, and between arms,
is shrunk unless the data show it, and no option has a correction of its own. The mean effect is
left as it was measured, unless the treatment may well do nothing for anybody.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from costrule.allocate.priority import MISSING_PRIORITY, TAIL, knots_of
from costrule.base.arrays import Floats
from costrule.expected import tuning
from costrule.expected.lines import fit_line, least_amounts
from costrule.expected.model import ExpectedEffects, Regression
from costrule.expected.posterior import Prior
from costrule.expected.promise import PromisedGain, factor_prior
from costrule.expected.regression import Belief, Evidence, fit_regression
from costrule.expected.terms import Signals, Term
from costrule.scores.scores import Scores
from costrule.scores.study import Response, Study


@dataclass(frozen=True)
class SignalNames:
    """Which of the signals play which part."""

    models: Sequence[str] = ()
    """A model's effect on the gain, then on the extra cost, and then on any further resources."""
    tree: Sequence[str] = ()
    """The same, as the mean in each person's leaf."""
    ratio: str | None = None
    """The benefit per cost by which the rule ranks."""
    rankings: Mapping[str, float] = field(default_factory=dict)
    """The user's rankings, as priorities, each with the priority down to which the budget goes."""
    marks: Sequence[str] = ()
    """Chances that a guideline or a judged rule gives, and the groups that limits cover."""
    groups: Sequence[str] = ()
    """Those of the marks that are groups, which nobody chose for their gain."""
    promise_error: float | None = None
    """Given where `models` are what a judged rule's study expected of the same outcome. It is the
    standard error of that rule's promised gain, as a share of that gain."""
    doses: Sequence[float] = ()
    """Each arm's, the control's first, if the treatment is an amount."""


def fit_expected_effects(
    studies: Sequence[Study],
    scores: Scores,
    held_out: Sequence[Signals],
    deployed: Signals,
    names: SignalNames,
) -> ExpectedEffects:
    """Sequences have an entry for each random split, whose signals are at the deployed level."""
    sample, possible = studies[0].sample, studies[0].possible
    gains = Evidence(sample, scores.gain, held_out, deployed, possible)
    amounts = []
    for index, measure in enumerate(scores.amounts):
        evidence = Evidence(sample, measure, held_out, deployed, possible)
        amounts.append(
            _amount(evidence, [study.amounts[index] for study in studies], names, index + 1)
        )
    gain = _gain(gains, names) if names.promise_error is None else _promised_gain(gains, names)
    return ExpectedEffects(gain=gain, amounts=amounts)


def _promised_gain(evidence: Evidence, names: SignalNames) -> Regression:
    """In a check, the effects are those that were promised, unless the data show otherwise."""
    assert names.promise_error is not None
    arms, spread = evidence.shape[0], evidence.measure.spread
    promised = Term(shape="plain", signals=list(names.models[:1]))
    others = [Term(shape="plain"), *[Term(shape="by_arm")] * (arms > 1)]
    others += [Term(shape="plain", signals=[name]) for name in names.marks]
    new = Prior.of_unknown_size(spread, tuning.NEW_DIFFERENCE)
    beliefs = [
        Belief(promised, factor_prior(names.promise_error), is_the_models=True, is_centred=False),
        *(Belief(term, new) for term in others),
        *_refinements(evidence, names, 0, spread, []),
    ]
    return PromisedGain.fit(evidence, beliefs)


def _gain(evidence: Evidence, names: SignalNames) -> Regression:
    arms, spread = evidence.shape[0], evidence.measure.spread
    beliefs = [Belief(Term(shape="plain"), None), *_trend_in_the_dose(names.doses)]
    if arms > 1:
        beliefs.append(Belief(Term(shape="by_arm"), Prior.of_unknown_size(spread, 1.0)))
    if names.models:
        model = list(names.models[:1])
        beliefs.append(Belief(Term(shape="common", signals=model), _SLOPE, True))
        beliefs += [Belief(Term(shape="specific", signals=model), _SLOPE)] * (arms > 1)
    chosen = Prior.of(*np.multiply(tuning.GUIDELINE_LEAD, [1, spread, spread]))
    for name in names.marks:
        prior = (
            Prior.of_unknown_size(spread, tuning.TRAIT_MATTERS) if name in names.groups else chosen
        )
        beliefs.append(Belief(Term(shape="plain", signals=[name]), prior))
    beliefs += _refinements(evidence, names, 0, spread, [])
    return fit_regression(evidence, beliefs, [None] * arms, tuning.NO_EFFECT_AT_ALL)


def _trend_in_the_dose(doses: Sequence[float]) -> list[Belief]:
    """Doses are shrunk towards a parabola, since their common mean overrates the small ones."""
    beliefs = []
    for power in (1, 2)[: max(len(doses) - 2, 0)]:
        values = (np.subtract(doses[1:], doses[0]) / np.ptp(doses)) ** power
        beliefs.append(Belief(Term(shape="plain", scale=(values - values.mean()).tolist()), None))
    return beliefs


def _amount(
    evidence: Evidence, responses: Sequence[Response], names: SignalNames, place: int
) -> Regression:
    """No option is picked for a lucky cost, so the arms and the marks are left as measured."""
    sample, (arms, _), first = evidence.sample, evidence.shape, evidence.measure
    possible = np.ones((arms + 1, 1), bool) if evidence.possible is None else evidence.possible
    has_both = np.broadcast_to(possible[1:] & possible[0], evidence.shape)
    by_arm = [scores[among] for scores, among in zip(first.effects, has_both, strict=True)]
    spreads = np.array([scores.std() if len(scores) else 0.0 for scores in by_arm])
    is_known = spreads <= 1e-9 * np.array([np.abs(scores).max(initial=0) for scores in by_arm])
    if is_known.all():
        # They are rounded, so that a price stands in a list as it was given.
        prices = [float(f"{cost:.12g}") for cost in responses[0].effect[:, possible[0].argmax()]]
        return arm_constants(prices, np.zeros((arms, arms)))
    scale = np.where(is_known, 0.0, spreads / spreads.max()).tolist()
    beliefs = [Belief(Term(shape="by_arm"), None)]
    if len(names.models) > place:
        signals = [names.models[place], names.models[0]]
        deployed, *held_out = (
            np.array([s[n] for n in signals]) for s in (evidence.deployed, *evidence.held_out)
        )
        line = fit_line(sample, responses[: len(held_out)], np.array(held_out), deployed)
        term = Term(shape="plain", signals=signals, line=line, scale=(1.0 * ~is_known).tolist())
        beliefs.append(Belief(term, _SLOPE, True))
    beliefs += [
        Belief(Term(shape="plain", signals=[name], scale=scale), None) for name in names.marks
    ]
    beliefs += _refinements(evidence, names, place, first.spread, scale)
    fitted = fit_regression(evidence, beliefs, least_amounts(responses[0]))
    is_unsure = np.append(~is_known, np.ones(len(fitted.coefficients) - arms))
    covariance = np.array(fitted.covariance) * np.outer(is_unsure, is_unsure)
    return fitted.model_copy(update={"covariance": covariance.tolist()})


def arm_constants(means: Sequence[float], covariance: Floats) -> Regression:
    """The regression that gives everybody the same effect of each treatment."""
    arms = len(means)
    return Regression(
        terms=[Term(shape="by_arm")],
        centres=np.zeros((arms, arms)).tolist(),
        coefficients=list(means),
        covariance=covariance.tolist(),
        products=np.eye(arms).tolist(),
        least=[None] * arms,
    )


def _refinements(
    evidence: Evidence, names: SignalNames, place: int, spread: float, scale: list[float]
) -> list[Belief]:
    """The terms that let the tree, and any part of the rule's queue or of a ranking, differ."""
    (arms, people), beliefs = evidence.shape, []
    pieces = round(min(max(people ** (1 / 3) * tuning.PIECES_PER_CUBE_ROOT, 4), tuning.MOST_PIECES))
    shares = np.linspace(0, 1, pieces + 1)
    edges = (1 + np.union1d(shares, [shares[1] / 3, 1 - shares[1] / 3])).tolist()
    curve = Prior.of_unknown_size(spread / math.sqrt(pieces), tuning.CURVE_BENDS)
    if names.tree:
        term = Term(
            shape="plain", signals=[names.tree[place]], scale=[1.0 * bool(each) for each in scale]
        )
        beliefs.append(Belief(term, _TREE_SLOPE))
    if names.ratio:
        knots = knots_of(evidence.deployed[names.ratio].ravel())
        term = Term(shape="curve", signals=[names.ratio], knots=knots, edges=edges, scale=scale)
        beliefs.append(Belief(term, curve))
    for name, cut in names.rankings.items():
        slope, with_the_missing = (
            Prior.of_unknown_size(spread, tuning.TRAIT_MATTERS),
            [MISSING_PRIORITY, 1 - TAIL, *edges[1:]],
        )
        beliefs.append(Belief(Term(shape="plain", signals=[name], scale=scale), slope))
        beliefs.append(
            Belief(Term(shape="curve", signals=[name], edges=with_the_missing, scale=scale), curve)
        )
        # As under a guideline, those whom it treats may differ from the others by a step.
        step = [cut - tuning.WIDTH_OF_A_STEP / 2, cut + tuning.WIDTH_OF_A_STEP / 2]
        beliefs.append(Belief(Term(shape="curve", signals=[name], edges=step, scale=scale), slope))
        if arms > 1:
            by_arm = Prior.of_unknown_size(spread, tuning.CURVE_BENDS)
            beliefs.append(Belief(Term(shape="by_arm", signals=[name], scale=scale), by_arm))
    return beliefs


_SLOPE, _TREE_SLOPE = Prior.of(*tuning.MODEL_SLOPE), Prior.of(*tuning.TREE_SLOPE)
