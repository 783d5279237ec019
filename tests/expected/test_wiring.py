"""The scores and signals that reach the regression, in studies whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import sqrtm

from costrule.allocate.floor import Floor
from costrule.allocate.limits import Limits
from costrule.allocate.people import bounds_of
from costrule.expected.fit import SignalNames
from costrule.policy.people import People
from costrule.policy.policy import Policy
from costrule.policy.values import ByEffects
from costrule.results.evaluation import Evaluator
from costrule.results.options import Options
from costrule.results.signals import HeldOut, StudyPeople
from costrule.scores.scores import Scores
from costrule.scores.study import Response, Sample, Study

ROWS, MODELS = 3000, ["model:gain", "model:extra_cost"]
ARM, FOLD = np.arange(ROWS) % 2, np.arange(ROWS) // 2 % 3
X, NOISE, OTHER = np.random.default_rng(0).normal(size=(3, ROWS))
EVEN, LIMITS = np.full((2, ROWS), 0.5), Limits([], np.ones(ROWS), 2)


def study_of(benefit, modelled=0.0, possible=None):
    """Treatment costs 1. The outcome's model has `modelled` as its effect, and 0 under control."""
    arm = ARM if possible is None else ARM * possible[1]
    means = [np.outer([0, 1], np.ones(ROWS)) * effect for effect in (1, modelled)]
    responses = [
        Response(arm, values, mean, EVEN)
        for values, mean in zip((1.0 * arm, arm * benefit + NOISE), means, strict=True)
    ]
    if possible is not None:
        responses = [each.within(possible) for each in responses]
    return Study(Sample(arm, np.ones(ROWS)), EVEN, *responses, np.ones(1, bool), possible=possible)


def evaluator_of(study, deployed, held_out, could_get=None, fold=FOLD):
    def people(gain):
        signals = {MODELS[0]: gain[None], MODELS[1]: np.ones((1, ROWS)), "model:ratio": gain[None]}
        return People(signals, LIMITS, LIMITS, could_get)

    names, floor = SignalNames(MODELS, ratio="model:ratio"), Floor([0.01], True)
    splits = [HeldOut(people(held_out), fold)]
    return Evaluator([study], StudyPeople(people(deployed), splits, names, floor), 0.0)


def expected_gains(study, deployed, held_out):
    return evaluator_of(study, deployed, held_out).expected[0].values[0]


def test_a_model_that_only_fits_its_own_rows_promises_little_more_than_the_mean():
    study = study_of(1.0)
    scores = study.outcome.effect_scores[0]
    overfitted = 1 + (scores - scores.mean()) / scores.std()
    values = expected_gains(study, overfitted, 1 + OTHER)
    assert values.mean() == pytest.approx(scores.mean())
    assert values.std() < 0.1 * overfitted.std()


def test_a_treatment_that_does_nothing_is_promised_less_than_its_luck():
    study = study_of(0.0)
    luck = study.outcome.effect_scores.mean()
    assert 0 < expected_gains(study, OTHER, X).mean() / luck < 0.8


@pytest.mark.parametrize("slope", [0.5, 1, 2])
def test_a_real_signal_is_given_its_true_size(slope):
    values = expected_gains(study_of(1 + slope * X), 1 + X, 1 + X)
    # The slope's standard error is at most 0.08.
    assert np.polyfit(X, values, 1)[0] == pytest.approx(slope, abs=0.2)


def test_the_levels_of_the_folds_models_do_not_matter():
    study, held_out = study_of(1 + X), X + 0.3 * OTHER
    level, uneven = (expected_gains(study, 1 + X, held_out + step * FOLD) for step in (0, 5))
    np.testing.assert_allclose(level, uneven, atol=1e-6)


def test_expected_gains_move_with_the_costs_as_the_rescaled_measured_gains_do():
    study = study_of(1.0)
    study = replace(study, cost=replace(study.cost, value=ARM + 0.3 * NOISE))
    policies = {
        name: Policy(values=ByEffects(signals=MODELS), offered=[True], threshold=threshold)
        for name, threshold in (("few", 10), ("half", 9))
    }
    options = Options(evaluator_of(study, 9 + X, 9 + X), policies, ["0", "1"], None, None, 0.95)
    rules = np.array([X > 1, X > 0])
    gains, costs = (rules * each.effect_scores for each in (study.outcome, study.cost))
    measured, found = np.cov(gains, costs) / ROWS, options.expected_covariance
    assert found[0, 0] < 0.6 * measured[0, 0], "The rescaling must be large to be tested."
    rescaling = sqrtm(found[:2, :2]) @ np.linalg.inv(sqrtm(measured[:2, :2]))
    np.testing.assert_allclose(found[:2, 2:], rescaling @ measured[:2, 2:], rtol=1e-4)


def test_the_spread_is_that_of_the_residuals_and_of_the_modelled_effects():
    study = study_of(1 + X, modelled=1 + X)
    seen = OTHER > -0.5
    outcome = replace(study.outcome, value=np.where(seen, study.outcome.value, np.nan))
    spread = Scores.of([replace(study, outcome=outcome)]).gain.spread
    assert spread == pytest.approx(np.sqrt(np.mean(NOISE[seen] ** 2) + X.var()))


@pytest.mark.parametrize("by_kind", [True, False], ids=["kept out by kind", "kept out by a site"])
def test_those_who_had_no_chance_of_an_arm_that_a_list_would_give_them(by_kind):
    """The benefit is 2, and the model of the outcome says 0.5."""
    had_a_chance = (X if by_kind else OTHER) < 0.5
    is_open = (0.55 if by_kind else 2) > X
    possible, could_get = (np.array([np.ones(ROWS, bool), e]) for e in (had_a_chance, is_open))
    study = study_of(2.0, 0.5, possible)
    evaluator = evaluator_of(study, 9 + X, 9 + X, could_get, fold=0 * FOLD)
    policy = Policy(values=ByEffects(signals=MODELS), offered=[True], bars_arms=True)
    policy = policy.stopping_at(
        policy.allocator(evaluator.people.deployed, None).stop_within(bounds_of(LIMITS, 9))
    )
    chances = policy.chances(evaluator.people.deployed)
    np.testing.assert_allclose(chances[0], is_open)

    surprises = np.where(ARM, 2 * (1.5 + NOISE), -2 * NOISE)
    benefit = 0.5 + surprises[is_open & had_a_chance].mean()
    counted = is_open & had_a_chance if by_kind else is_open
    assert evaluator.evaluate(policy, chances).gain.value == pytest.approx(benefit * counted.mean())
    np.testing.assert_array_equal(
        evaluator.scores.gain.informative[0], had_a_chance | (is_open & by_kind)
    )


def test_an_arm_that_some_could_not_get_is_measured_among_the_others():
    had_a_chance = X < 0.5
    study = study_of(2.0, 0.5, np.array([np.ones(ROWS, bool), had_a_chance]))
    scores = (0.5 + np.where(ARM, 2 * (1.5 + NOISE), -2 * NOISE))[had_a_chance]
    gain = evaluator_of(study, X, X).where_possible(0).gain
    assert gain.value == pytest.approx(scores.mean())
    assert gain.variance == pytest.approx(scores.var(ddof=1) / len(scores), rel=1e-3)
